"""Workers that are small, paused or gone. They are threads of this process, so they start at once."""

import logging
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from tests.execution.jobs import NoisyJob, bits, expected_bits, run, wait_until
from zxcontract.errors import BudgetError
from zxcontract.execution import cluster, dispatch
from zxcontract.planning.options import Options

distributed = pytest.importorskip("distributed")
LARGE, SMALL, PIECE = 2 << 30, 400 << 20, 512 << 20


@pytest.fixture
def client(tmp_path, monkeypatch):
    import dask

    monkeypatch.setattr(dispatch, "_SURVEY_SECONDS", 0.05)
    # The workers would otherwise judge their memory by the size of the whole test process.
    unwatched = {f"distributed.worker.memory.{name}": False for name in ("target", "spill", "pause")}
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        dask.config.set(unwatched | {"temporary-directory": str(tmp_path)}),
        distributed.LocalCluster(
            n_workers=0,
            protocol="tcp://",
            processes=False,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs=scheduler,
        ) as local,
        distributed.Client(local, set_as_default=False) as client,
    ):
        client.started = []
        yield client
        for worker in client.started:
            client.sync(worker.close, executor_wait=False)


def start(client, memory):
    async def started():
        address = client.scheduler.address
        return await distributed.Worker(
            address, nthreads=1, memory_limit=memory, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        )

    client.started.append(worker := client.sync(started))
    wait_until(
        lambda: worker.address in [address for address, each in cluster.capacities(client).items() if each.running]
    )
    return worker


def test_a_small_worker_gets_no_large_piece_even_while_the_large_one_is_gone(client, log):
    large, small = start(client, LARGE), start(client, SMALL)
    options = Options({"client": client, "memory": "64GiB"})
    assert options.run.worker_memory() < PIECE < options.planning.slice_memory <= options.planning.memory < LARGE
    job = NoisyJob([30], piece_bytes=PIECE, log=log, pause=0.01, slow_piece=20)
    with ThreadPoolExecutor(1) as pool:
        outcome = pool.submit(run, job, client=client, seconds=30)
        wait_until(lambda: len(job.events("start")) > 20 or outcome.done())
        client.sync(large.close, executor_wait=False)
        Path(f"{log}.go").touch()
        with pytest.raises(TimeoutError):
            outcome.result(0.3)
        start(client, LARGE)
        assert bits(outcome.result()) == expected_bits(job)
    assert not [event for event in small.state.log if event[0].startswith("zxcontract-piece")]


def test_a_paused_worker_s_pieces_go_to_the_others(client, log):
    workers = [start(client, LARGE) for _ in range(2)]
    job = NoisyJob([12], log=log, pause=0.01, slow_piece=0)
    with ThreadPoolExecutor(1) as pool:
        outcome = pool.submit(run, job, client=client, seconds=10)
        wait_until(lambda: len(job.events("end")) == 10)  # the eleventh is queued behind the slow one
        [held_up] = [worker for worker in workers if worker.state.ready]
        client.loop.add_callback(setattr, held_up, "status", distributed.core.Status.paused)
        wait_until(lambda: not cluster.capacities(client)[held_up.address].running)
        Path(f"{log}.go").touch()
        assert bits(outcome.result()) == expected_bits(job)


def test_a_piece_that_keeps_losing_its_worker_ends_the_job(client, log, monkeypatch):
    monkeypatch.setattr(dispatch, "_MOST_DEATHS", 1)
    job = NoisyJob([1], log=log, slow_piece=0)
    with ThreadPoolExecutor(1) as pool:
        outcome = pool.submit(run, job, client=client, seconds=30)
        for count in (1, 2):
            worker = start(client, LARGE)
            wait_until(lambda count=count: len(job.events("start")) == count)
            client.sync(worker.close, executor_wait=False)
        with pytest.raises(BudgetError, match="workers died"):
            outcome.result()
    Path(f"{log}.go").touch()


@pytest.mark.parametrize("old", [True, False], ids=["without n_workers", "listing few by default"])
def test_every_worker_is_seen_and_the_scheduler_logs_no_error(old, client, monkeypatch):
    addresses = {start(client, LARGE).address for _ in range(2)}
    scheduler, errors = client.cluster.scheduler, []

    def identity_of_2025_1():
        return {key: value for key, value in scheduler.identity().items() if key != "n_workers"}

    def identity_of_few(n_workers=1):
        workers = list(scheduler.identity()["workers"].items())
        listed = workers if n_workers == -1 else workers[:n_workers]
        return scheduler.identity() | {"n_workers": len(workers), "workers": dict(listed)}

    monkeypatch.setitem(scheduler.handlers, "identity", identity_of_2025_1 if old else identity_of_few)
    monkeypatch.setattr(logging.getLogger("distributed.core"), "exception", lambda *what: errors.append(what))
    assert cluster.capacities(client).keys() == addresses
    assert not errors
