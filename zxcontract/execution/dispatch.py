"""Keeps the workers of a Dask cluster busy with a bounded number of pieces."""

from __future__ import annotations

import hashlib
import itertools
import pickle
import queue
import uuid
import warnings
from collections import Counter
from concurrent.futures import CancelledError
from contextlib import suppress
from time import monotonic
from typing import Any, NamedTuple

from zxcontract.errors import BudgetError, InputError
from zxcontract.execution import worker
from zxcontract.execution.cluster import Capacity, capacities, watched, while_connected
from zxcontract.execution.run import Run

_SURVEY_SECONDS = 1.0  # how often to look for workers that came or went
_WARNING_SECONDS = 10.0
_SHORT_PIECE_SECONDS = 0.5  # after a shorter piece, the wait for the next would be a noticeable loss
_MOST_DEATHS = 3  # of workers that hold one piece; Dask allows as many
_EARLY_PIECES_A_SLOT = 16  # how far the others may run ahead of a slow piece


class _Share(NamedTuple):
    """How one worker is used."""

    slots: int  # pieces at once
    threads: int  # for each


class _Piece(NamedTuple):
    group: int
    number: int


class _Task(NamedTuple):
    piece: _Piece
    address: str


def run_on_cluster(run: Run, client: Any, memory: int) -> None:
    workers = capacities(client)  # refuses what is not a working client
    with while_connected(client):
        dispatcher = _Dispatcher(run, client, memory, workers)
        try:
            dispatcher.finish()
        finally:
            dispatcher.release()


class _Dispatcher:
    """Places pieces itself: Dask knows nothing of their memory, and would put them all where the job already is.

    A task may run only where it was sent, lest a small worker steal it. So moving it on from a worker that has died or
    paused falls to this class too.
    """

    def __init__(self, run: Run, client: Any, memory: int, workers: dict[str, Capacity]) -> None:
        self._run = run
        self._client = client
        self._memory = memory
        self._missing = map(_Piece._make, run.missing())
        self._next = next(self._missing, None)
        self._pieces = sum(state.pieces - state.finished for state in run.sums)
        self._tasks: dict[Any, _Task] = {}
        self._load: Counter[str] = Counter()
        self._stranded: set[_Piece] = set()
        self._deaths: Counter[_Piece] = Counter()
        self._shares: dict[str, _Share] = {}
        self._has_fitted = False
        self._finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._result_bytes = 1
        self._staffed_at = monotonic()
        self._share_out(workers)
        data = pickle.dumps(run.job)
        self._digest = hashlib.sha256(data).hexdigest()
        self._serials = itertools.count()
        self._name = uuid.uuid4().hex
        # While there is no worker this task waits, which makes an adaptive cluster start one.
        self._data = client.submit(worker.hold, data, key=f"zxcontract-job-{self._name}")

    def finish(self) -> None:
        while self._tasks or self._stranded or self._next is not None:
            self._survey_if_due()
            self._fill()
            self._collect()

    def release(self) -> None:
        for future in (*self._tasks, self._data):
            future.release()

    def _survey_if_due(self) -> None:
        if monotonic() - self._surveyed_at <= _SURVEY_SECONDS:
            return
        workers = capacities(self._client)
        self._share_out(workers)
        for future, (piece, address) in list(self._tasks.items()):
            if address not in workers:
                self._forget(future)
                self._deaths[piece] += 1
                if self._deaths[piece] > _MOST_DEATHS:
                    raise _killer()
            # A paused worker may be in the middle of the piece, so its task stays, and the first to finish counts.
            if address not in self._shares:
                self._stranded.add(piece)
        self._stranded -= {task.piece for task in self._tasks.values() if task.address in self._shares}

    def _share_out(self, workers: dict[str, Capacity]) -> None:
        needed = max(self._run.job.piece_bytes, 1)
        fitting = {address: each for address, each in workers.items() if each.memory is None or each.memory >= needed}
        self._has_fitted |= bool(fitting)
        if workers and not self._has_fitted:
            raise worker.too_small(needed, max(each.memory or 0 for each in workers.values()))
        ready = {address: each for address, each in fitting.items() if each.running}
        self._shares = {}
        for address, (threads, memory, _) in ready.items():
            slots = min(threads, -(-self._pieces // len(ready)), threads if memory is None else memory // needed)
            self._shares[address] = _Share(slots, threads // slots)
        self._surveyed_at = monotonic()
        if ready:
            self._staffed_at = self._surveyed_at
            self._run.threads = sum(share.slots * share.threads for share in self._shares.values())
        elif self._surveyed_at - self._staffed_at > _WARNING_SECONDS:
            lacking = "running workers with room for a piece" if workers else "workers"
            warnings.warn(f"the Dask cluster has no {lacking}; waiting for one", RuntimeWarning, stacklevel=1)
            self._staffed_at = float("inf")

    def _fill(self) -> None:
        """Gives each worker with a free slot a piece in turn, so that a few pieces spread over many workers."""
        run = self._run
        slots = sum(share.slots for share in self._shares.values())
        most_held = min(_EARLY_PIECES_A_SLOT * slots, self._memory // (2 * self._result_bytes))
        room = most_held - len(self._tasks) - sum(len(state.early) for state in run.sums)
        # The early pieces wait for the stranded ones, or else for the next.
        room = max(room, len(self._stranded), not self._tasks)
        free = list(self._shares)
        while free and room > 0 and (piece := self._upcoming()) is not None:
            depth = 2 if run.piece_work[piece.group] < _SHORT_PIECE_SECONDS else 1
            free = [address for address in free if self._load[address] < depth * self._shares[address].slots]
            for address in sorted(free, key=self._load.__getitem__)[:room]:
                if (piece := self._upcoming()) is not None:
                    self._submit(_Task(piece, address))
                    room -= 1
        under_way = sum(run.piece_work[task.piece.group] for task in self._tasks.values())
        run.bar.expect(under_way, under_way / run.threads)

    def _upcoming(self) -> _Piece | None:
        return min(self._stranded, default=self._next)

    def _submit(self, task: _Task) -> None:
        future = self._client.submit(
            worker.run_piece,
            self._digest,
            self._data,
            *task.piece,
            self._run.device,
            self._shares[task.address].threads,
            self._run.seconds_left(),
            key=f"zxcontract-piece-{self._name}-{next(self._serials)}",
            workers=[task.address],
        )
        self._tasks[future] = task
        self._load[task.address] += 1
        future.add_done_callback(self._finished.put)
        if task.piece == self._next:
            self._next = next(self._missing, None)
        self._stranded.discard(task.piece)

    def _forget(self, future: Any) -> None:
        self._load[self._tasks.pop(future).address] -= 1
        future.release()

    def _collect(self) -> None:
        """Waits a moment for pieces, and records all that have finished, even if one of them failed."""
        futures = []
        with suppress(queue.Empty):
            futures.append(self._finished.get(timeout=min(self._run.seconds_left(), _SURVEY_SECONDS)))
            while True:
                futures.append(self._finished.get_nowait())
        changed = set()
        failure: Exception | None = None
        for future in futures:
            try:
                if future not in self._tasks or (value := self._result(future)) is None:
                    continue
            except Exception as error:
                failure = failure or error
                continue
            piece = self._tasks[future].piece
            for attempt in [each for each, task in self._tasks.items() if task.piece == piece]:
                self._forget(attempt)
            self._stranded.discard(piece)
            self._result_bytes = max(self._result_bytes, value.nbytes)
            self._run.add(*piece, value)
            changed.add(piece.group)
        for group in changed:
            self._run.save(group)
        if failure is not None:
            raise failure

    def _result(self, future: Any) -> Any:
        """None if the task was given up meanwhile."""
        from distributed import KilledWorker

        def still_wanted() -> bool:
            """The result never comes if its worker died just after finishing."""
            self._run.seconds_left()
            self._survey_if_due()
            return future in self._tasks

        try:
            return watched(self._client, future.result, still_wanted)
        except KilledWorker:
            raise _killer() from None
        except ImportError as error:
            raise InputError(f"the cluster needs the same version of zxcontract as this process: {error}") from None
        except TimeoutError:
            raise
        except (CancelledError, OSError) as error:
            raise InputError(f"the Dask cluster was lost or cancelled the job: {error}") from None


def _killer() -> BudgetError:
    return BudgetError(
        "several workers died while running the same piece, most likely for lack of memory; "
        "use larger workers, or a lower memory budget to get smaller pieces"
    )
