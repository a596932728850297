import json
import multiprocessing
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from tests import samples
from zxcontract.partition import mtkahypar_client
from zxcontract.partition.hypergraph import SpiderHypergraph

pytest.importorskip("mtkahypar")

GRAPH = SpiderHypergraph.of(samples.random_diagram(0, 150, density=0.3, reach=20, angles="t"))
REQUEST = GRAPH.weights, GRAPH.nets, 5, 0.3, 0


def splits(question):
    return [mtkahypar_client.split(question, *REQUEST) for _ in range(3)]


def in_a_new_thread(work):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(work).result()


def test_every_question_gets_the_splits_of_a_new_process():
    script = (
        "import json, sys; from zxcontract.partition.mtkahypar_server import split;"
        "request = json.load(sys.stdin); print([split(*request) for _ in range(3)])"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], input=json.dumps(REQUEST), text=True)
    assert splits("first") == splits("second") == in_a_new_thread(lambda: splits("second")) == json.loads(printed)
    assert splits(None) == json.loads(printed)[:1] * 3


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_fork_neither_uses_nor_ends_its_parents_helper():
    expected = splits("before")
    first = mtkahypar_client.split("across", *REQUEST)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply(splits, ["across"]) == expected
    assert [first, *splits("across")[:2]] == expected


def test_a_helper_ends_with_its_thread():
    before = set(psutil.Process().children())
    during = in_a_new_thread(lambda: splits("any") and set(psutil.Process().children()))
    assert len(during - before) == 1
    assert not set(psutil.Process().children()) - before


@pytest.mark.parametrize("python", [None, "/no/such/python", "false"])
def test_the_library_runs_here_when_no_helper_starts(python, monkeypatch):
    monkeypatch.setattr(sys, "executable", python)
    blocks = in_a_new_thread(lambda: mtkahypar_client.split(None, *REQUEST))
    assert len(blocks) == len(GRAPH.weights) and set(blocks) == set(range(5))
