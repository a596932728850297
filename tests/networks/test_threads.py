import _thread
import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import numpy as np
import pytest

from zxcontract.native import _core
from zxcontract.networks.threads import thread_count

MATRIX = np.arange(100.0 * 100).reshape(100, 100) % 7
SQUARE = np.einsum("ij,jk", MATRIX, MATRIX)


def squares_on_two_threads(_=None):
    return np.array_equal(_core.tensordot(MATRIX, MATRIX, 1, lambda: 2), SQUARE)


def test_threads_follow_the_environment(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert thread_count() == 1
    monkeypatch.setenv("OMP_NUM_THREADS", "many")
    assert thread_count() >= 1


@pytest.mark.parametrize(
    ("setting", "count"), [("3,2", 3), (" 2 , 1 ", 2), ("1,4", 1), ("99,1", 8), ("0,2", 8), (",", 8)]
)
def test_the_first_of_a_list_of_counts_holds(setting, count, monkeypatch):
    monkeypatch.setattr("zxcontract.networks.threads.available_threads", lambda: 8)
    monkeypatch.setenv("OMP_NUM_THREADS", setting)
    assert thread_count() == count


def test_a_local_cluster_limits_its_workers_but_not_its_parent(monkeypatch):
    from distributed import Client, LocalCluster

    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8), raising=False)
    with mock.patch.dict(os.environ):
        for name in ("MALLOC_TRIM_THRESHOLD_", "OMP_NUM_THREADS"):
            os.environ.pop(name, None)
        with LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None) as cluster, Client(cluster) as client:
            assert os.environ["OMP_NUM_THREADS"] == "1"
            assert (thread_count(), client.submit(thread_count).result(60)) == (8, 1)
        assert thread_count() == 8
        os.environ["OMP_NUM_THREADS"] = "3"
        assert thread_count() == 3

        # The user asks for one thread, and then a cluster makes its additions again.
        added = {"MALLOC_TRIM_THRESHOLD_": os.environ.pop("MALLOC_TRIM_THRESHOLD_"), "OMP_NUM_THREADS": "1"}
        os.environ["OMP_NUM_THREADS"] = "1"
        os.environ.update(added)
        assert thread_count() == 1


def test_calls_from_several_threads():
    with ThreadPoolExecutor(3) as pool:
        assert all(pool.map(squares_on_two_threads, range(30)))


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")  # other tests leave threads
def test_both_sides_of_a_fork_go_on():
    assert squares_on_two_threads()
    if not (child := os.fork()):
        try:
            signal.alarm(60)
            os._exit(0 if squares_on_two_threads() else 1)
        finally:
            os._exit(2)
    assert squares_on_two_threads() and os.waitpid(child, 0)[1] == 0


def test_an_interrupted_call_leaves_the_next_one_sound():
    endless = np.broadcast_to(1.0, (2**20, 2**20))
    with pytest.raises(KeyboardInterrupt):
        threading.Timer(0.05, _thread.interrupt_main).start()
        _core.tensordot(endless, endless, 2, lambda: 2)
    assert squares_on_two_threads()
