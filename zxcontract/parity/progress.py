"""What a search tells of its progress. Whoever draws the bar passes one down."""

from __future__ import annotations

from typing import Protocol


class SearchBar(Protocol):
    def expect(self, work: float, seconds: float | None = None) -> None:
        """So much work is now under way."""

    def advance(self, work: float) -> None:
        """So much work is done."""
