"""What one job runs on. It allocates the job's tables, so it is the one place that holds the memory budget."""

from __future__ import annotations

import math
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from zxcontract.native import _core

UNLIMITED_BYTES = 1 << 62


class Device(_core.Device):
    """Threads, bytes and seconds, which count from now. Native calls take it, and allocate against its budget.

    An allocation that would pass the budget raises `_core.OverBudget`, and work past the deadline TimeoutError.
    """

    def __init__(
        self, threads: int = 1, memory: int = UNLIMITED_BYTES, seconds: float = math.inf, name: str = "cpu"
    ) -> None:
        super().__init__(threads, min(max(memory, 0), UNLIMITED_BYTES), seconds)
        self.name = name

    def check_time(self) -> float:
        """Returns the seconds that are left, and raises TimeoutError if there are none."""
        if (left := self.seconds_left()) <= 0:
            raise TimeoutError("the time limit has passed")
        return left

    def on_one_thread(self) -> Device:
        """With the room and the time that are left, for work that is too short to share."""
        return self if self.threads == 1 else Device(1, self.room, self.seconds_left(), self.name)

    def on_the_processor(self) -> Device:
        """With the room and the time that are left, for results that are wanted in main memory."""
        return self if self.name == "cpu" else Device(self.threads, self.room, self.seconds_left())

    def empty(self, shape: int | tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
        """As NumPy's. The array counts against the budget until it and all its views are dropped."""
        entries = shape if isinstance(shape, int) else math.prod(shape)
        reservation = self.reserve(min(entries * np.dtype(dtype).itemsize, UNLIMITED_BYTES))
        array = np.empty(shape, dtype)
        weakref.finalize(array, reservation.release)
        return array

    @contextmanager
    def holding(self, size: int) -> Iterator[None]:
        """Counts this many bytes meanwhile, for memory that NumPy or Python allocates by itself."""
        reservation = self.reserve(min(size, UNLIMITED_BYTES))
        try:
            yield
        finally:
            reservation.release()
