"""Reaches or starts a Dask cluster, and reads what its workers offer."""

from __future__ import annotations

import logging
import math
import os
import tempfile
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, NamedTuple

from zxcontract.errors import BudgetError, Error, InputError
from zxcontract.execution.worker import usable_memory
from zxcontract.units import size

CONNECT_SECONDS = 5.0
_SMALLEST_WORKER_BYTES = 192 * 2**20
_STOP_SECONDS = 0.5
_WATCH_SECONDS = 0.1
_CLOSED = "the Dask client is closed or has lost its scheduler"


class Capacity(NamedTuple):
    threads: int
    memory: int | None  # for pieces; None if the worker has no limit
    running: bool  # a worker that is paused or closing starts nothing


@contextmanager
def connect(scheduler: str | None, workers: int | None, memory: int, threads: int) -> Iterator[Any]:
    """A client of `scheduler`, or of `workers` new local processes that share `memory` and `threads`.

    With neither it gives None, which `run_job` takes to mean this process.
    """
    if scheduler is not None and workers is not None:
        raise InputError("give either a scheduler or a number of workers, not both")
    if scheduler is not None:
        with _remote_client(scheduler) as client:
            yield client
    elif workers is not None:
        with _local_client(workers, memory, threads) as client:
            yield client
    else:
        yield None


def worker_memory(client: Any) -> int | None:
    """The memory that one piece may use on any worker, or None if no worker has a limit.

    A worker runs as many pieces at once as fit, and shares its threads among them.
    """
    return min((worker.memory for worker in capacities(client).values() if worker.memory is not None), default=None)


def largest_worker_memory(client: Any) -> int | None:
    """The memory that one piece may use on some worker, or None if that has no limit."""
    memories = [worker.memory for worker in capacities(client).values()]
    return None if None in memories else max(filter(None, memories), default=None)


def best_slice_memory(client: Any) -> int | None:
    """The memory that slices should fit, or None if that has no limit.

    Smaller slices let more workers help, but add work: about twice as much for a quarter of the memory.
    """
    workers = capacities(client).values()

    def speed(memory: int) -> float:
        return math.sqrt(memory) * sum(each.threads for each in workers if each.memory is None or each.memory >= memory)

    return max((worker.memory for worker in workers if worker.memory is not None), key=speed, default=None)


def capacities(client: Any) -> dict[str, Capacity]:
    """The workers of the cluster now, by address."""
    if not isinstance(client, _distributed().Client) or client.asynchronous:
        raise InputError(f"client must be a synchronous distributed.Client, not {client!r}")
    if _is_closed(client):
        raise InputError(_CLOSED)
    with while_connected(client):
        try:
            identity = watched(client, lambda: _identity(client))
        except OSError as error:
            raise InputError(f"the Dask client has lost its scheduler: {error}") from None
    return {
        address: Capacity(worker["nthreads"], usable_memory(worker["memory_limit"]), worker["status"] == "running")
        for address, worker in identity["workers"].items()
    }


@contextmanager
def while_connected(client: Any) -> Iterator[None]:
    """Names the cause when `client` closes during a call, where Dask raises whatever its half-closed parts do."""
    try:
        yield
    except Error:
        raise
    except Exception:
        if _is_closed(client):
            raise InputError(_CLOSED) from None
        raise


def watched(client: Any, call: Callable[[], Any], still_wanted: Callable[[], bool] = lambda: True) -> Any:
    """The result of a blocking call to `client`. Dask never returns from one that is under way when it closes.

    The result is None if it stops being wanted meanwhile.
    """
    outcome: Future[Any] = Future()

    def attempt() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)

    # Not an executor's thread, which the interpreter would wait for at exit.
    threading.Thread(target=attempt, daemon=True).start()
    while not wait([outcome], _WATCH_SECONDS).done:
        if _is_closed(client):
            raise InputError(_CLOSED)
        if not still_wanted():
            return None
    return outcome.result()


def _identity(client: Any) -> Any:
    """A scheduler that does not know `n_workers` logs an error if given it, so it goes only to one that held back."""
    identity = client.sync(client.scheduler.identity)
    if identity.get("n_workers", 0) > len(identity["workers"]):
        return client.sync(client.scheduler.identity, n_workers=-1)
    return identity


def _is_closed(client: Any) -> bool:
    return client.status != "running" or client.scheduler is None


def _distributed() -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError(
            "running on a cluster needs Dask: install the dask extra, or pip install distributed"
        ) from None
    return distributed


@contextmanager
def _remote_client(address: str) -> Iterator[Any]:
    distributed = _distributed()
    if not address.strip():
        raise InputError("the scheduler's address is empty; give one such as tcp://HOST:8786")
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, AssertionError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {address!r} ({error}); give its address as tcp://HOST:PORT"
        ) from None
    try:
        try:
            client.wait_for_workers(1, timeout=CONNECT_SECONDS)
        except TimeoutError:
            raise InputError(f"the Dask scheduler at {address} has no workers; start some and run again") from None
        yield client
    finally:
        client.close()


@contextmanager
def _local_client(workers: int, memory: int, threads: int) -> Iterator[Any]:
    if workers < 1:
        raise InputError(f"workers must be at least 1, not {workers}")
    if memory // workers < _SMALLEST_WORKER_BYTES:
        raise BudgetError(
            f"a worker needs at least {size(_SMALLEST_WORKER_BYTES)}, so {workers} do not fit the memory budget of "
            f"{size(memory)}; use fewer workers or raise the budget"
        )
    distributed = _distributed()
    import dask

    with ExitStack() as stack:
        scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="zxcontract-", ignore_cleanup_errors=True))
        restore_environment = _environment_restorer()
        stack.callback(restore_environment)  # a worker that is started again sets the variables again
        # By default a worker that takes 15 s to start again is closed for good, as happens on a busy machine.
        stack.enter_context(dask.config.set({"distributed.deploy.lost-worker-timeout": "10 minutes"}))
        try:
            cluster = distributed.LocalCluster(
                n_workers=workers,
                threads_per_worker=max(threads // workers, 1),
                memory_limit=memory // workers,
                processes=True,
                host="127.0.0.1",
                dashboard_address=None,
                # Even with no dashboard the scheduler serves HTTP, by default on a fixed port.
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                local_directory=scratch,
                silence_logs=logging.CRITICAL,
            )
        except (OSError, RuntimeError) as error:
            raise InputError(f"cannot start {workers} local Dask workers: {error}") from None
        restore_environment()
        stack.callback(_stop, cluster)
        client = distributed.Client(cluster, set_as_default=False)
        stack.callback(client.close)
        yield client


def _environment_restorer() -> Callable[[], None]:
    """Dask sets OMP_NUM_THREADS=1 and its like in this process, for workers to inherit, and leaves them set."""
    import dask

    names = [*dask.config.get("distributed.nanny.pre-spawn-environ"), "PYTHONHASHSEED"]
    before = {name: os.environ.get(name) for name in names}

    def restore() -> None:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value

    return restore


def _stop(cluster: Any) -> None:
    """Closes a local cluster without waiting for pieces under way, which cannot be interrupted on a worker."""
    import asyncio

    async def stop_workers() -> None:
        closings = [nanny.close(timeout=_STOP_SECONDS) for nanny in cluster.workers.values()]
        await asyncio.gather(*closings, return_exceptions=True)

    cluster.sync(stop_workers)
    with suppress(TimeoutError):
        cluster.close()
