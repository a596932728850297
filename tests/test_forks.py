"""A child is forked while another thread is at each place that takes a lock."""

import importlib
import multiprocessing
import os
import sys
import threading
from contextlib import contextmanager
from types import SimpleNamespace

import pytest

from tests import samples
from zxcontract.diagram.diagram import Diagram
from zxcontract.partition import mtkahypar_client
from zxcontract.partition.partitioners import split_spiders

pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")


class Pause:
    """Holds a thread of this process where it calls `here`, while `during` lasts."""

    def __init__(self):
        self._process, self._reached, self._over = os.getpid(), threading.Event(), threading.Event()

    def here(self):
        if os.getpid() == self._process:
            self._reached.set()
            self._over.wait(60)

    @contextmanager
    def during(self, work):
        thread = threading.Thread(target=work)
        thread.start()
        try:
            assert self._reached.wait(60)
            yield
        finally:
            self._over.set()
            thread.join()


def assert_ends_in_a_child(work):
    child = multiprocessing.get_context("fork").Process(target=work)
    child.start()
    child.join(60)
    child.kill()
    assert child.exitcode == 0


def test_amid_a_partition(monkeypatch):
    pytest.importorskip("mtkahypar")
    diagram, pause, splits = samples.random_diagram(0, 40, density=0.3, angles="t"), Pause(), []
    expected = split_spiders(diagram, 2, "mtkahypar", 0).tolist()

    def ask(helper, line, ask=mtkahypar_client._Helper.ask):
        pause.here()
        return ask(helper, line)

    def split():
        splits.append(split_spiders(diagram, 2, "mtkahypar", 0).tolist())
        assert splits == [expected]

    monkeypatch.setattr(mtkahypar_client._Helper, "ask", ask)
    with pause.during(split):
        assert_ends_in_a_child(split)
    assert splits == [expected]


def test_amid_a_cached_property():
    pause, other = Pause(), samples.random_diagram(0, 5)
    slow = Diagram(SimpleNamespace(edges=lambda: pause.here() or other.graph.edges()))
    with pause.during(lambda: slow.edges):
        assert_ends_in_a_child(lambda: other.edges)


def test_amid_an_import(tmp_path, monkeypatch):
    pause = Pause()
    (tmp_path / "slow_module.py").write_text("import pause\npause.here()\nWHOLE = True\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(sys.modules, "pause", pause)

    def use():
        assert importlib.import_module("slow_module").WHOLE

    with pause.during(use):
        assert_ends_in_a_child(use)
    del sys.modules["slow_module"]
