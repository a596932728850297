"""One job under way."""

from __future__ import annotations

from collections.abc import Iterator
from time import monotonic
from typing import TYPE_CHECKING, Any

from zxcontract.device import Device
from zxcontract.execution.job import Job
from zxcontract.execution.progress import Progress
from zxcontract.storage.sums import OrderedSum, Value
from zxcontract.units import duration, number

if TYPE_CHECKING:
    from zxcontract.storage.checkpoint import Checkpoint

_MOST_COUNTED = 2**900  # more pieces than this would overflow the floats that projections are made in


class Run:
    """The state of one job under way: its sums, checkpoint, clock and bar. Work is in projected one-thread seconds."""

    def __init__(self, job: Job[Any], device: Device, checkpoint: Checkpoint | None, progress: bool | None) -> None:
        self.job, self.threads, self.device = job, device.threads, device.name
        self.seconds_left = device.check_time
        self._started, self._checkpoint = monotonic(), checkpoint
        if checkpoint is None:
            self.sums = [OrderedSum(pieces) for pieces in job.groups]
        else:
            self.sums = [checkpoint.load(group, pieces) for group, pieces in enumerate(job.groups)]
            if not self.complete:
                checkpoint.prepare()
        self.piece_work = [max(projected, 1e-9) for projected in job.piece_seconds]
        self._work = self._work_in([state.pieces for state in self.sums])
        self._resumed_work = 0.0 if checkpoint is None else self._finished_work()
        self.bar = Progress(self._work, progress, seconds=self._work / self.threads)
        self.bar.skip(self._resumed_work)

    @property
    def complete(self) -> bool:
        return all(state.added == state.pieces for state in self.sums)

    def missing(self) -> Iterator[tuple[int, int]]:
        return ((group, index) for group, state in enumerate(self.sums) for index in state.missing())

    def add(self, group: int, index: int, value: Value) -> None:
        self.sums[group].add(index, value)
        self.bar.advance(self.piece_work[group])

    def save(self, group: int) -> None:
        if self._checkpoint is not None:
            self._checkpoint.save(group, self.sums[group])

    def results(self) -> list[Any]:
        return [state.result() for state in self.sums]

    def out_of_time_message(self) -> str:
        elapsed = monotonic() - self._started
        finished_work = self._finished_work()
        measured, left = finished_work - self._resumed_work, self._work - finished_work
        if measured > 0:
            outlook = f"at the rate measured, the rest needs about {duration(left * elapsed / measured)}"
        else:
            outlook = f"the rest was projected to take {duration(left / self.threads)}"
        if self._checkpoint is None:
            resuming = "keep finished pieces with a checkpoint (--checkpoint DIR)"
        else:
            resuming = "run again to resume from the checkpoint"
        finished, pieces = sum(state.finished for state in self.sums), sum(state.pieces for state in self.sums)
        return (
            f"the time limit passed after {duration(elapsed)} of running, with {number(finished)} of {number(pieces)} "
            f"pieces done; {outlook}. Raise the limit (--time-limit), use more cores (--threads, --scheduler), "
            f"or {resuming}"
        )

    def _finished_work(self) -> float:
        return self._work_in([state.finished for state in self.sums])

    def _work_in(self, counts: list[int]) -> float:
        return sum([min(count, _MOST_COUNTED) * work for count, work in zip(counts, self.piece_work, strict=True)])
