"""Measuring this machine's rates, on small seeded diagrams."""

from __future__ import annotations

from collections.abc import Callable
from time import perf_counter

import numpy as np

from zxcontract.diagram.diagram import Diagram
from zxcontract.execution.regrouping import regroup_pair
from zxcontract.layouts.layout import ONE_ROW
from zxcontract.layouts.rates import Rates
from zxcontract.parity.search import TreeSearch
from zxcontract.regroup.tensors import SegmentTensor
from zxcontract.stabiliser.decomposed import Decomposed


def measure_rates() -> Rates:
    contraction = TreeSearch(_banded(90, 22), 0, 1, 1 << 28, 0, 1).contraction()
    parity = (contraction.work + contraction.setup_work) / _seconds(lambda: contraction.evaluate(ONE_ROW))

    plain = Decomposed.by_formula(_banded(42, 42), 0, "cats").sampled(64, 0)
    decomposition = plain.vertices / _seconds(lambda: plain.evaluate(ONE_ROW))

    parametric = Decomposed.by_formula(_banded(36, 36, parameters=13), 13, "cats").sampled(64, 0)
    precomputation = parametric.passes * 2.0**13 / _seconds(lambda: parametric.evaluate(ONE_ROW))

    left, right = (SegmentTensor(tuple(range(first, first + 19)), np.ones(1 << 19, np.complex128)) for first in (0, 4))
    crossref = 2.0**23 / _seconds(lambda: regroup_pair(left, right, (*range(16), 19, 20, 21, 22)))
    return Rates(parity, decomposition, precomputation, crossref)


def _banded(vertices: int, reach: int, parameters: int = 0) -> Diagram:
    """T spiders, each joined at random to those within `reach` of it."""
    coins = np.random.default_rng(0).integers(0, 2, (vertices, vertices))
    edges = np.argwhere(np.triu(coins, 1) - np.triu(coins, reach + 1))
    return Diagram.from_arrays(edges, np.ones(vertices), parameters=parameters)


def _seconds(work: Callable[[], object]) -> float:
    """The best of a few runs, since anything else on the machine only adds time."""
    times = []
    for _ in range(3):
        started = perf_counter()
        work()
        times.append(perf_counter() - started)
    return min(times)
