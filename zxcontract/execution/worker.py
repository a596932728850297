"""What runs on a Dask worker."""

from __future__ import annotations

import pickle
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic
from typing import Any

from zxcontract.device import Device
from zxcontract.errors import BudgetError
from zxcontract.execution.job import Job
from zxcontract.storage.sums import Value
from zxcontract.units import size

_OWN_BYTES = 128 * 2**20  # Python, NumPy and Dask
_SPARE_BYTES = 32 * 2**20  # for the scratch of a piece's threads; the worker's margin covers it
_USABLE_SHARE = 0.8  # Dask pauses a worker at this share of its limit
_JOBS_KEPT = 2

_parsing = threading.Lock()
_jobs: dict[str, Job[Any]] = {}
_room = threading.Condition()
_reserved_bytes: dict[str, int] = {}  # by worker, since one process may hold several


def usable_memory(limit: int | None) -> int | None:
    """What pieces may use of a worker's limit. It ignores present use, so that a rerun makes the same plan."""
    return max(int(limit * _USABLE_SHARE) - _OWN_BYTES, 0) if limit else None


def too_small(piece_bytes: int, usable: int) -> BudgetError:
    return BudgetError(
        f"a piece of this job needs {size(piece_bytes)}, but a worker has room for {size(usable)}; "
        "use fewer or larger workers, or plan the job again with a lower memory budget"
    )


def hold(data: bytes) -> bytes:
    """Makes the job a task's result: Dask rebuilds that when a worker dies, unlike scattered data."""
    return data


def run_piece(digest: str, data: bytes, group: int, index: int, device: str, threads: int, seconds: float) -> Value:
    from distributed import get_worker

    deadline = monotonic() + seconds
    job = _parsed(digest, data)
    worker = get_worker()
    with _reservation(worker.address, job.piece_bytes, usable_memory(worker.memory_manager.memory_limit)):
        threads, seconds = min(threads, worker.state.nthreads), max(deadline - monotonic(), 0.0)
        return job.run_piece(group, index, Device(threads, job.piece_bytes + _SPARE_BYTES, seconds, device))


def _parsed(digest: str, data: bytes) -> Job[Any]:
    with _parsing:
        job = _jobs[digest] = _jobs.pop(digest) if digest in _jobs else pickle.loads(data)
        while len(_jobs) > _JOBS_KEPT:
            del _jobs[next(iter(_jobs))]
        return job


@contextmanager
def _reservation(worker: str, needed: int, usable: int | None) -> Iterator[None]:
    """Waits for room: Dask starts a task on every free thread, whatever memory it needs."""
    if usable is not None and needed > usable:
        raise too_small(needed, usable)
    with _room:
        _room.wait_for(lambda: usable is None or _reserved_bytes.get(worker, 0) + needed <= usable)
        _reserved_bytes[worker] = _reserved_bytes.get(worker, 0) + needed
    try:
        yield
    finally:
        with _room:
            _reserved_bytes[worker] -= needed
            _room.notify_all()
