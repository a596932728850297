"""Runs a job's pieces and adds them up."""

from __future__ import annotations

import math
from collections.abc import Iterator
from os import PathLike
from time import monotonic
from typing import Any

from zxcontract.errors import BudgetError
from zxcontract.running.job import Job
from zxcontract.running.progress import Progress
from zxcontract.running.sums import OrderedSum
from zxcontract.running.units import duration, number, size
from zxcontract.scaled import Scaled

_MOST_COUNTED = 2**900  # more pieces than this would overflow the floats that projections are made in


def run_job(
    job: Job,
    *,
    threads: int,
    memory: int,
    seconds: float = math.inf,
    checkpoint: str | PathLike[str] | None = None,
    client: Any = None,
    progress: bool | None = None,
) -> list[Scaled]:
    """The sum of each group's pieces. Its bits do not depend on where, when or in what order they ran.

    Pieces run one after another on this thread, each with `threads` threads and within `memory` bytes, or on the
    workers of the Dask `client`, when `memory` bounds the results that wait here for their turn.
    Beside the piece under way, this holds one result a group, and a few copies of one while adding.
    Raises BudgetError once `seconds` have passed.
    """
    run = Run(job, threads, seconds, checkpoint, progress)
    if run.complete:
        return run.results()
    try:
        with run.bar:
            if client is None:
                _run_here(run, threads, memory)
            else:
                from zxcontract.running.dispatch import run_on_cluster

                run_on_cluster(run, client, memory)
    except TimeoutError:
        raise BudgetError(run.out_of_time_message()) from None
    except MemoryError:
        raise BudgetError(
            f"ran out of memory in a piece projected to need {size(job.piece_bytes)}; "
            "a lower memory budget cuts the job into smaller pieces"
        ) from None
    return run.results()


def _run_here(run: Run, threads: int, memory: int) -> None:
    job = run.job
    if job.piece_bytes > memory:
        raise BudgetError(
            f"a piece of this job needs {size(job.piece_bytes)}, over the memory budget of {size(memory)}; "
            "raise the budget, or plan the job again within it"
        )
    for group, index in run.missing():
        run.bar.expect(run.piece_work[group])
        run.add(group, index, job.run_piece(group, index, threads, run.seconds_left()))
        run.save(group)


class Run:
    """The state of one job under way: its sums, checkpoint, clock and bar. Work is in projected one-thread seconds."""

    def __init__(
        self, job: Job, threads: int, seconds: float, checkpoint: str | PathLike[str] | None, progress: bool | None
    ) -> None:
        self.job = job
        self.threads = threads
        self._seconds = seconds
        self._started = monotonic()
        self._checkpoint = None
        if checkpoint is None:
            self.sums = [OrderedSum(pieces) for pieces in job.groups]
        else:
            from zxcontract.running.checkpoint import Checkpoint

            self._checkpoint = Checkpoint(checkpoint, job.fingerprint())
            self.sums = [self._checkpoint.load(group, pieces) for group, pieces in enumerate(job.groups)]
            if not self.complete:
                self._checkpoint.prepare()
        self.piece_work = [max(projected, 1e-9) for projected in job.piece_seconds]
        self._work = self._work_in([state.pieces for state in self.sums])
        self._resumed_work = 0.0 if checkpoint is None else self._finished_work()
        self.bar = Progress(self._work, progress, seconds=self._work / threads)
        self.bar.skip(self._resumed_work)

    @property
    def complete(self) -> bool:
        return all(state.added == state.pieces for state in self.sums)

    def missing(self) -> Iterator[tuple[int, int]]:
        return ((group, index) for group, state in enumerate(self.sums) for index in state.missing())

    def seconds_left(self) -> float:
        """Raises TimeoutError if there are none."""
        left = self._seconds - (monotonic() - self._started)
        if left <= 0:
            raise TimeoutError
        return left

    def add(self, group: int, index: int, value: Scaled) -> None:
        self.sums[group].add(index, value)
        self.bar.advance(self.piece_work[group])

    def save(self, group: int) -> None:
        if self._checkpoint is not None:
            self._checkpoint.save(group, self.sums[group])

    def results(self) -> list[Scaled]:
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
