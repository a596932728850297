"""The time limit of one question."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from time import monotonic

DEFAULT_TIME_LIMIT = 86_400.0


@dataclass(frozen=True)
class Clock:
    """It starts when it is made. Planning and execution share one, so the limit covers both."""

    time_limit: float | None = None
    started: float = field(default_factory=monotonic)

    @property
    def limit(self) -> float:
        """The longest projected time that is not refused."""
        return DEFAULT_TIME_LIMIT if self.time_limit is None else self.time_limit

    def elapsed(self) -> float:
        return monotonic() - self.started

    def seconds_left(self) -> float:
        """Only a limit that the user set stops a job that is under way."""
        return math.inf if self.time_limit is None else self.time_limit - self.elapsed()

    def check(self) -> None:
        if self.seconds_left() <= 0:
            raise TimeoutError("the time limit has passed")
