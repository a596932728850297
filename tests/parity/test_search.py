import math
from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest

from comparisons import generators
from tests import samples
from zxcontract.circuits.read import read_circuit
from zxcontract.device import Device
from zxcontract.diagram.diagram import Diagram
from zxcontract.diagram.question import Question
from zxcontract.layouts.layout import ONE_ROW
from zxcontract.native import _core
from zxcontract.parity.costs import PRICES
from zxcontract.parity.rounds import SEARCH_SHARE
from zxcontract.parity.search import TreeSearch


def searched(diagram, seed=0, threads=2, memory=1 << 32, rows=1, effort=1e9):
    search = TreeSearch(diagram, 0, rows, memory, seed, threads)
    search.improve(effort)
    return search


def shuffled(edges, count):
    order = np.random.default_rng(0).permutation(count)
    return Diagram.from_arrays(order[np.array(edges)], np.ones(count))


def test_graphs_of_known_rank_width():
    ring = shuffled([(v, (v + 1) % 40) for v in range(40)], 40)
    clique = shuffled([(u, v) for u in range(30) for v in range(u)], 30)
    across = [(6 * row + column, 6 * row + column + 1) for row in range(6) for column in range(5)]
    grid = shuffled(across + [(v, v + 6) for v in range(30)], 36)
    widths = [searched(diagram, rows=10**6, effort=5e7).contraction().width for diagram in (ring, clique, grid)]
    assert widths[:2] == [2, 1]
    assert widths[2] in (5, 6)


@pytest.mark.parametrize("generate", [generators.random_circuit, generators.toffoli])
def test_time_order_is_no_wider_than_a_state_vector(generate):
    circuit = read_circuit(generate(10, 3000, 1).qasm)
    diagram = Question("+" * 10, "+" * 10).diagram(circuit)
    assert diagram.t_count > 200
    assert searched(diagram, effort=0).contraction().width <= 10


def test_the_seed_decides_the_tree_and_the_threads_do_not():
    diagram = samples.random_diagram(2, 70, density=0.08, angles="t")
    trees = [
        searched(diagram, *case, rows=100).contraction().tree.merges().tolist() for case in ((1, 1), (1, 2), (2, 2))
    ]
    assert trees[0] == trees[1] != trees[2]


def test_effort_follows_the_projected_time():
    diagram = samples.random_diagram(2, 70, density=0.06, angles="t")
    once, often = searched(diagram), searched(diagram, rows=1000)
    assert once.spent < often.spent / 10
    assert often.contraction().work < once.contraction().work


@pytest.mark.parametrize("seed", range(3))
def test_slicing_fits_the_memory_and_keeps_the_value(seed):
    diagram = samples.random_diagram(seed, 90, density=0.06, angles="generic")
    whole = searched(diagram).contraction()
    search = searched(diagram, memory=whole.bytes // 6)
    search.slice_to_fit(1e9, math.inf)
    sliced = search.contraction()
    assert sliced.cuts and sliced.bytes <= whole.bytes // 6
    samples.assert_close(
        sliced.evaluate(ONE_ROW, device=Device(2)).values(), whole.evaluate(ONE_ROW, device=Device(2)).values()
    )


def grid_diagram(side, cycles):
    return Question("0" * side**2, "+" * side**2).diagram(read_circuit(generators.grid(side, cycles, 0).qasm))


def test_a_job_that_fits_is_sliced_when_that_is_faster_and_keeps_its_value(monkeypatch):
    monkeypatch.setattr("zxcontract.parity.search._WORTH_SLICING", 0)  # so that a small job will do
    search = searched(grid_diagram(6, 20), effort=5e7)
    whole, work = search.contraction(), search.work
    search.slice_for_speed(1e8)
    sliced = search.contraction()
    assert sliced.cuts and sliced.width < whole.width and search.work < work
    samples.assert_close(
        sliced.evaluate(ONE_ROW, device=Device(2)).values(), whole.evaluate(ONE_ROW, device=Device(2)).values()
    )


def test_tables_that_stay_in_the_caches_are_not_sliced():
    search = searched(grid_diagram(5, 12), rows=10**6, effort=1e7)
    spent = search.spent
    search.slice_for_speed(1e9)
    assert search.contraction().cuts == () and search.spent == spent


def test_a_search_that_gains_nothing_stops_long_before_its_share():
    clique = shuffled([(u, v) for u in range(60) for v in range(u)], 60)
    search = searched(clique, rows=10**6, effort=math.inf)
    assert 0 < search.spent < SEARCH_SHARE * search.work / 3


def test_a_pause_does_not_change_where_the_search_ends():
    diagram = samples.random_diagram(2, 70, density=0.08, angles="t")
    paused, direct = TreeSearch(diagram, 0, 100, 1 << 32, 0, 2), searched(diagram, rows=100)
    paused.improve(1e9, pause_at=1.0)
    assert 0 < paused.spent < direct.spent
    paused.improve(1e9)
    assert paused.contraction().tree.merges().tolist() == direct.contraction().tree.merges().tolist()


def test_costs_follow_the_precision_and_count_what_slices_share():
    search = searched(grid_diagram(6, 16), memory=1 << 16, effort=1e7)
    search.slice_to_fit(1e7, math.inf)
    unshared = replace(search.contraction(), spare_entries=0)
    assert len(unshared.cuts) > 2
    assert replace(unshared, spare_entries=1 << 20).work < unshared.work
    assert replace(unshared, precision="single").work < unshared.work


def band_with_a_knot(length):
    """A long strip of triangles, in which twelve spiders each have an edge across to another twelve."""
    edges = {(v, v + step) for v in range(length - 2) for step in (1, 2)}
    edges |= {(length // 2 + v, length // 2 + 40 + 5 * v % 12) for v in range(12)}
    return Diagram.from_arrays(sorted(edges), np.ones(length))


def test_a_diagram_too_large_for_dense_rows_is_annealed_and_sliced():
    diagram = band_with_a_knot(4500)
    plain = searched(diagram, effort=0).contraction()
    annealed = searched(diagram, rows=10**4, effort=1.5e8).contraction()
    assert annealed.width < plain.width and annealed.work < plain.work
    search = searched(diagram, effort=0, memory=plain.bytes // 4)
    search.slice_to_fit(1e9, math.inf)
    sliced = search.contraction()
    assert sliced.cuts and sliced.bytes <= plain.bytes // 4
    expected = plain.evaluate(ONE_ROW)
    for contraction in (annealed, sliced):
        found = contraction.evaluate(ONE_ROW)
        samples.assert_close(found.mantissas * 2.0 ** (found.exponents - expected.exponents), expected.mantissas)


def test_annealing_in_windows_sees_true_ranks_and_never_makes_a_tree_dearer():
    network = _core.ParityNetwork(grid_diagram(7, 80).graph, 0)
    costs, start = _core.MergeCosts(PRICES["double"], 99, 1), network.starts(False, 96, 1)[0]
    assert network.leaves > 500
    schedule = _core.Schedule(40 * network.leaves, 7, 30, 1, in_windows=True)
    assert all(tree.cost(costs) < start.cost(costs) for tree in network.anneal([start] * 3, schedule, costs, 0, 2, 99))


def test_a_long_job_is_sliced_side_by_side_alike_on_any_threads_and_reports_its_effort():
    diagram = samples.random_diagram(1, 70, density=0.08, angles="generic")
    whole, found = searched(diagram).contraction(), []
    for threads in (1, 3):
        search = searched(diagram, threads=threads, rows=10**6, memory=whole.bytes // 6, effort=3e7)
        search.bar, spent = Mock(), search.spent
        search.slice_to_fit(5e8, math.inf)
        assert sum(call.args[0] for call in search.bar.advance.mock_calls) == pytest.approx(search.spent - spent)
        found.append(search.contraction())
    assert found[0].cuts == found[1].cuts != () and found[0].tree.merges().tolist() == found[1].tree.merges().tolist()
    assert found[0].bytes <= whole.bytes // 6
    samples.assert_close(found[0].evaluate(ONE_ROW).values(), whole.evaluate(ONE_ROW).values())


def test_slicing_ends_when_every_new_attempt_is_given_up_at_once(monkeypatch):
    edges = np.argwhere(np.triu(np.random.default_rng(27).random((70, 70)) < 0.12, 1))
    search = TreeSearch(Diagram.from_arrays(edges, np.ones(70)), 0, 10**7, 1 << 22, 27, 1)
    fitted, attempts = search._fitted, []

    def only_the_first(start, *given):
        attempts.append(start)
        assert len(attempts) < 2000
        return fitted(start, *given) if len(attempts) == 1 else start

    search.improve(2e7)
    monkeypatch.setattr(search, "_fitted", only_the_first)
    search.slice_to_fit(4e7, math.inf, 1e11)
    assert len(attempts) > 1 and search.contraction().bytes <= 1 << 22
