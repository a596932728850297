"""Puts gates under quantum controls."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from zxcontract.native._reader import Builder


def control_on(builder: Builder, controls: Sequence[int], values: Sequence[int]) -> None:
    """Make the open block act only when each control has its value."""
    pairs = list(zip(controls, values, strict=True))
    builder.control([qubit for qubit, value in pairs if value], [qubit for qubit, value in pairs if not value])


@contextmanager
def controlled(builder: Builder, controls: Sequence[int], values: Sequence[int]) -> Iterator[None]:
    builder.open()
    yield
    control_on(builder, controls, values)
    builder.close()
