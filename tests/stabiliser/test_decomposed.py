import itertools

import numpy as np
import pytest

from tests import samples
from zxcontract.device import Device
from zxcontract.diagram.diagram import Diagram
from zxcontract.layouts.layout import ONE_ROW
from zxcontract.native import _core
from zxcontract.parity.search import TreeSearch
from zxcontract.stabiliser.decomposed import ALPHAS, Decomposed


@pytest.mark.parametrize("decomposition", ALPHAS)
@pytest.mark.parametrize("angles", ["t", "eighths", "any"])
def test_every_assignment_gets_the_defining_sum(decomposition, angles):
    nonzero = 0
    for seed in range(40):
        parameters = seed % 8
        diagram = samples.random_diagram(seed, 6 + seed % 6, parameters, 0.2 + seed % 3 * 0.12, angles=angles)
        open_count = max(parameters - seed % 3, 0)
        engine, rows = (
            Decomposed.by_formula(diagram, open_count, decomposition),
            samples.all_rows(parameters - open_count),
        )
        values = sum(
            engine.evaluate(rows, share, 1 + seed % 5, device=Device(2)).values() for share in range(1 + seed % 5)
        )
        expected = samples.summed(diagram)
        np.testing.assert_allclose(values.ravel(), expected, rtol=1e-10, atol=1e-11)
        nonzero += np.abs(expected).max() > 1e-3
    assert nonzero > 30


@pytest.mark.parametrize(("legs", "odd", "parameters"), list(itertools.product([3, 4, 5, 6], [0, 1], [0, 1])))
def test_each_cat(legs, odd, parameters):
    body = samples.random_diagram(legs + odd, 11, parameters, 0.5, angles="t")
    hub = len(body)
    edges = [*body.edges.tolist(), *((hub, vertex) for vertex in range(parameters + legs - 1)), (hub, hub + 1)]
    diagram = Diagram.from_arrays(edges, [*body.graph.eighths(), 4 * odd, 3], parameters=parameters)
    samples.assert_close(
        Decomposed.by_formula(diagram, parameters, "cats").evaluate(ONE_ROW).values()[0], samples.summed(diagram)
    )


def test_many_factors_on_many_parameters():
    rng = np.random.default_rng(0)
    edges = [(p, v) for v in range(7, 21) for p in range(7) if rng.random() < 0.5]
    diagram = Diagram.from_arrays(edges, rng.integers(0, 8, 21), rng.uniform(-0.3, 0.3, 21), parameters=7)
    samples.assert_close(
        Decomposed.by_formula(diagram, 7, "cats").evaluate(ONE_ROW).values()[0], samples.summed(diagram)
    )


def test_decompositions_differ_in_their_terms_and_walks_project_them():
    diagram = samples.random_diagram(1, 30, density=0.5, angles="t")
    counts = {}
    for name in ALPHAS:
        engine = Decomposed.by_formula(diagram, 0, name)
        if name != "cut":
            counts[name] = engine.evaluate_counting(ONE_ROW)[1]
            assert 0.5 < engine.sampled(200, 1).terms / counts[name] < 2
    assert counts["cats"] < min(counts["bss"], counts["pairs"]) and counts["bss"] != counts["pairs"]
    assert counts["cats"] <= 2 ** (0.4 * 30)


def test_components_are_evaluated_apart():
    block = samples.random_diagram(4, 12, density=0.5, angles="t")
    edges = np.concatenate([block.edges + 12 * copy for copy in range(30)])
    diagram = Diagram.from_arrays(edges, np.tile(block.graph.eighths(), 30))
    value, terms = Decomposed.by_formula(diagram, 0, "cats").evaluate_counting(ONE_ROW, device=Device(2))
    samples.assert_close(value.values()[0, 0], (samples.summed(block)[0] / block.scalar.values()[0, 0]) ** 30)
    assert terms < 30 * 2**6


@pytest.mark.parametrize(("spiders", "copies"), [(9, 10), (7, 45)])
def test_large_graphs_that_one_cut_breaks_up(spiders, copies):
    block = samples.random_diagram(4, spiders, density=0.5, angles="t")
    edges = [*np.concatenate([block.edges + spiders * copy + 1 for copy in range(copies)]).tolist()]
    edges += [(0, vertex) for vertex in range(1, spiders * copies + 1, 2)]
    diagram = Diagram.from_arrays(edges, [1, *np.tile(block.graph.eighths(), copies)], [0.2] + [0] * spiders * copies)
    search = TreeSearch(diagram, 0, 1, 1 << 30, 0, 1)
    engine = Decomposed.by_formula(diagram, 0, "cut")
    one, two = (engine.evaluate(ONE_ROW, device=Device(threads)).values() for threads in (1, 2))
    samples.assert_close(one, search.contraction().evaluate(ONE_ROW).values())
    assert one == two


@pytest.mark.parametrize("angles", ["t", "eighths", "any"])
def test_a_table_of_several_tiles(angles):
    for seed in range(3):
        diagram = samples.random_diagram(seed, 5, _core.TILE_BITS + 2, 0.2 + 0.15 * seed, angles=angles)
        engine = Decomposed.by_formula(diagram, diagram.parameters, "cats")
        by_threads = [
            [engine.evaluate(ONE_ROW, share, 2, Device(threads)).values() for share in (0, 1)] for threads in (2, 5)
        ]
        np.testing.assert_array_equal(*by_threads)
        samples.assert_close(sum(by_threads[0])[0], samples.summed(diagram))
