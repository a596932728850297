"""What execution is told: where a job runs, within what, and who hears of it."""

from __future__ import annotations

import os
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from zxcontract.clock import Clock
from zxcontract.errors import BudgetError
from zxcontract.machine import available_memory, resident_bytes
from zxcontract.units import size

_MIB = 1 << 20
_THREAD_BYTES = 3 * _MIB  # panels for a product, or the rounding of large pages
_SHARE_OF_FREE = 0.75  # more than a plan counts on, so that one just made is not refused


@dataclass(frozen=True)
class RunOptions:
    """`docs/api.md` says what each one does."""

    clock: Clock
    threads: int
    memory: int | None = None
    device: str = "cpu"
    client: Any = None
    checkpoint: str | os.PathLike[str] | None = None
    progress: bool | None = None

    @cached_property
    def cores(self) -> int:
        """The threads that will run the job, here or on the cluster."""
        if self.client is None:
            return self.threads
        from zxcontract.execution.cluster import capacities

        return max(sum(worker.threads for worker in capacities(self.client).values()), 1)

    def room(self, share_of_free: float = _SHARE_OF_FREE, reserve: int = 0) -> int:
        """The bytes that this process can take now. A budget covers `reserve` too; without one, the share applies."""
        if self.memory is None:
            room = int(share_of_free * available_memory())
        else:
            taken = resident_bytes() + reserve + _THREAD_BYTES * (self.threads + 1)
            room = self.memory - taken
            if room < _MIB:
                raise BudgetError(
                    f"the memory budget of {size(self.memory)} is for the whole process, "
                    f"which needs {size(taken + _MIB)} before any table"
                )
        return room

    def within_a_worker(self, room: int) -> int:
        """As much of the room as one piece can have where it runs."""
        if self.client is None:
            return room
        from zxcontract.execution.cluster import largest_worker_memory

        return min(room, largest_worker_memory(self.client) or room)

    def slice_memory(self, room: int) -> int:
        """As much of the room as a job that can be sliced should count on."""
        if self.client is None:
            return room
        from zxcontract.execution.cluster import best_slice_memory

        return min(room, best_slice_memory(self.client) or room)

    def worker_memory(self) -> int | None:
        """What a piece may use on any worker, or None if there is no cluster or no limit."""
        if self.client is None:
            return None
        from zxcontract.execution.cluster import worker_memory

        return worker_memory(self.client)
