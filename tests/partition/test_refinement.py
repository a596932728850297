import random
from dataclasses import replace

import numpy as np
import pytest

import zxcontract
from comparisons import generators
from tests import samples
from zxcontract.diagram.diagram import Diagram
from zxcontract.native import _core
from zxcontract.partition.refinement import MOST_BLOCKS, EdgePartition, PartitionPrices
from zxcontract.partition.segments import segment_diagrams
from zxcontract.regroup.order import order_regrouping

WIDTHS = np.exp2(np.arange(6))  # short, so that prices are also taken past their ends
PRICES = PartitionPrices(3 * WIDTHS, 5 * WIDTHS, 0.1 * WIDTHS, 0.7 * WIDTHS)
COOLING = (0.1, 0.005)


def whole(diagram, open_count=0):
    outline = tuple(range(diagram.parameters, len(diagram))), tuple(range(diagram.parameters))
    return EdgePartition.of(diagram, open_count, [outline], 1.0 * diagram.non_clifford, PRICES)


@pytest.mark.parametrize("open_count", [0, 2])
def test_moves_keep_a_partition_whose_price_is_that_of_its_segments(open_count):
    cut = 0
    for seed in range(10):
        diagram = samples.random_diagram(seed, 24, open_count, density=0.9, reach=3, angles="t")
        start = whole(diagram, open_count)
        start = replace(start, blocks=np.random.default_rng(seed).integers(0, 4, len(start.edges), np.int32))
        split = start.refined(1000, COOLING, seed)
        outlines = split.outlines()
        assert sum(len(part.edges) for part in segment_diagrams(diagram, outlines)) == len(diagram.edges)
        steps = order_regrouping([border for _, border in outlines], tuple(range(open_count))).steps
        expected = sum((3 * 2 ** len(spiders) + 5) * 2 ** len(border) for spiders, border in outlines)
        expected += sum(0.1 * 2**step.parameters + 0.7 * 2 ** len(step.indices) for step in steps)
        assert split.seconds == pytest.approx(expected)
        cut += split.seconds < start.seconds and len(outlines) > 1
    assert cut >= 8


def test_a_cut_through_a_clique_moves_to_the_joint():
    edges = [(5 * block + u, 5 * block + v) for block in range(2) for u in range(6) for v in range(u)]
    diagram = Diagram.from_arrays(edges, np.ones(11))
    split = EdgePartition.of(
        diagram, 0, [((0,), (1, 2, 3, 4, 5)), ((6, 7, 8, 9, 10), (1, 2, 3, 4, 5))], np.ones(11), PRICES
    )
    assert split.refined(2000, COOLING, 0).outlines() == [((0, 1, 2, 3, 4), (5,)), ((6, 7, 8, 9, 10), (5,))]


def test_dividing_stops_at_the_most_blocks():
    split = whole(Diagram.from_arrays([(v, v + 1) for v in range(300)], np.ones(301)))
    split = split.divided(MOST_BLOCKS - 1, random.Random(0)).divided(5, random.Random(0))
    assert split.count == split.divided(2, random.Random(0)).count == MOST_BLOCKS
    assert split.refined(500, COOLING, 0).seconds < 1e6


@pytest.mark.parametrize(
    ("ends", "pairs", "blocks"),
    [([0, 2], [], [0]), ([0, 1], [], [1]), ([0], [], [0]), ([0, 1], [0, 2], [0]), ([0, 1], [0], [0]), ([], [], [])],
)
def test_an_impossible_problem_is_refused(ends, pairs, blocks):
    ends, pairs, blocks = (np.array(each, np.int32) for each in (ends, pairs, blocks))
    with pytest.raises(ValueError, match=r"block|pair"):
        _core.refine_cut(ends, np.ones(2), 0, pairs, PRICES, blocks, 10, COOLING, 0, 1.0)


def test_a_refined_cut_beats_the_partitioner_s_own_at_every_number_of_parts():
    workload = generators.compound(4, 10, 300, 8, 1)
    question = workload.qasm, generators.nonzero_output(workload, 0), "+"
    options = {"method": "partition", "partitioner": "builtin", "time_limit": 1e9}
    refined = zxcontract.plan(*question, **options)
    plain = [zxcontract.plan(*question, parts=parts, **options).projected_seconds for parts in (2, 4, 6, 8, 12)]
    assert refined.projected_seconds < min(plain) / 2
    assert zxcontract.plan(*question, threads=1, **options).run().amplitude == refined.run().amplitude
    samples.assert_close(refined.run().amplitude, zxcontract.amplitude(*question, method="parity"))
