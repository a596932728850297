"""Every kind of merge, on every kind of vector, against the plain merge and the defining sum."""

import dataclasses
import random
from collections import Counter

import numpy as np
import pytest

from tests import samples
from tests.parity import plain
from zxcontract.device import Device
from zxcontract.diagram.diagram import Diagram
from zxcontract.layouts.layout import ONE_ROW
from zxcontract.native import _core
from zxcontract.parity.contraction import Contraction

pytestmark = pytest.mark.usefixtures("vectors")


def random_merges(rng, leaves, chain_odds):
    """Joins neighbours in the order, going on with the last result at the given odds."""
    nodes, merges, at = list(range(leaves)), [], 0
    while len(nodes) > 1:
        at = min(at, len(nodes) - 2) if rng.random() < chain_odds else rng.randrange(len(nodes) - 1)
        merges.append(nodes[at : at + 2])
        nodes[at : at + 2] = [leaves + len(merges) - 1]
    return merges


def random_contraction(diagram, seed, open_count=0, cut_count=0, chain_odds=0.5):
    rng, leaves = random.Random(seed), _core.ParityNetwork(diagram.graph, open_count).leaves
    cuts = tuple((rng.randrange(leaves - at), rng.randrange(3)) for at in range(min(cut_count, leaves)))
    merges = random_merges(rng, leaves - len(cuts), chain_odds)
    return Contraction.restore(diagram, open_count, merges, cuts, rng.choice([0, 1000]))


def test_the_fallback_is_really_chosen(vectors):
    lane_bits = random_contraction(samples.random_diagram(0, 8), 0).program.lane_bits
    assert lane_bits <= {"portable": 1, "avx2": 2, "widest": 3}[vectors]


def test_small_trees_with_parameters_and_cuts_give_the_defining_sum():
    counts, ranks = Counter(), set()
    for seed in range(200):
        parameters = seed % 5
        diagram = samples.random_diagram(seed, seed % 13, parameters, 0.15 + seed % 3 * 0.17, angles="generic")
        open_count = seed // 5 % (parameters + 1)
        contraction = random_contraction(diagram, seed, open_count, seed % 3)
        values = contraction.evaluate(samples.all_rows(parameters - open_count), device=Device(2)).values()
        samples.assert_close(values.ravel(), samples.summed(diagram))
        counts.update(contraction.program.counts)
        ranks.update(contraction.tree.ranks()[contraction.network.leaves : -1].tolist())
    assert {0, 1, 2, 3} <= ranks
    kinds = [
        "steps",
        "grows",
        "folds",
        "rotations",
        "direct_products",
        "batched_products",
        "summing_products",
        "kept_tables",
    ]
    assert all(counts[kind] for kind in kinds), counts


@pytest.mark.parametrize("chain_odds", [0, 0.8, 1])
def test_wide_trees_give_the_plain_merge(chain_odds):
    counts = Counter()
    for seed in range(10):
        reach = 15 if chain_odds == 1 else 9
        diagram = samples.random_diagram(seed, 50, density=(0.5, 0.25)[seed % 2], reach=reach, angles="generic")
        contraction = random_contraction(diagram, seed, chain_odds=chain_odds)
        samples.assert_close(contraction.evaluate(ONE_ROW, device=Device(2)).values()[0, 0], plain.contract(diagram))
        counts.update(contraction.program.counts)
    assert counts["folds"] and (counts["vector_products"] > 0) == (chain_odds < 1)


@pytest.mark.parametrize(
    ("left", "right", "outside"), [(17, 17, 0), (16, 16, 16), (15, 3, 15), (9, 9, 16), (14, 14, 3), (11, 11, 26)]
)
def test_large_products_agree_with_the_chain(left, right, outside):
    diagram = samples.random_diagram(left + outside, left + right + outside, density=0.5, angles="generic")
    leaves, merges = len(diagram), []

    def joined(nodes):
        for node in nodes[1:]:
            merges.append([nodes[0], node])
            nodes[0] = leaves + len(merges) - 1
        return nodes[0]

    joined([joined(list(range(left))), joined(list(range(left, left + right))), *range(left + right, leaves)])
    product = Contraction.restore(diagram, 0, merges, (), 0)
    assert product.program.counts["multiply_adds"] >= 2**13
    # A chain over 48 dense leaves is too wide for the plain merge, and has been checked against it above.
    chain = random_contraction(diagram, 0, chain_odds=1)
    one, two = (product.evaluate(ONE_ROW, device=Device(threads)).values()[0, 0] for threads in (1, 2))
    samples.assert_close(one, chain.evaluate(ONE_ROW, device=Device(2)).values()[0, 0])
    assert one == two


def test_ranks_are_the_cut_ranks():
    diagram = samples.random_diagram(3, 40, density=0.3)
    contraction = random_contraction(diagram, 3)
    insides = [{leaf} for leaf in range(40)]
    for left, right in contraction.tree.merges().reshape(-1, 2):
        insides.append(insides[left] | insides[right])
    assert contraction.tree.ranks().tolist() == [plain.cut_rank(diagram, inside) for inside in insides]


@pytest.mark.parametrize(("precision", "tolerance"), [("double", 1e-8), ("single", 1e-3)])
def test_a_long_ring_neither_overflows_nor_underflows(precision, tolerance):
    count = 6000
    for eighths, rest in ((1, 0.0), (4, 0.01)):
        ring = Diagram.from_arrays([(v, (v + 1) % count) for v in range(count)], [eighths] * count, [rest] * count)
        unit = np.exp(1j * ring.phases[0])
        logarithms = count * np.log(np.linalg.eigvals([[1, 1], [unit, -unit]]))
        value = dataclasses.replace(random_contraction(ring, 0, chain_odds=1), precision=precision).evaluate(ONE_ROW)
        assert abs(value.exponents[0]) > 1100
        samples.assert_close(
            value.mantissas[0, 0], np.exp(logarithms - value.exponents[0] * np.log(2)).sum(), tolerance
        )


def test_shares_of_the_slices_add_up():
    diagram = samples.random_diagram(1, 14, angles="generic")
    contraction = random_contraction(diagram, 1, cut_count=3)
    shares = [contraction.evaluate(ONE_ROW, share, 4).values()[0, 0] for share in range(4)]
    samples.assert_close(sum(shares), samples.summed(diagram)[0])
    assert len(set(shares)) == 4


def single(contraction):
    return dataclasses.replace(contraction, precision="single")


def test_single_precision_gives_the_defining_sum():
    for seed in range(100):
        diagram = samples.random_diagram(seed, 3 + seed % 11, 3, 0.15 + seed % 3 * 0.17, angles="generic")
        contraction = single(random_contraction(diagram, seed, seed % 4, seed % 3))
        values = contraction.evaluate(samples.all_rows(3 - seed % 4), device=Device(2)).values()
        samples.assert_close(values.ravel(), samples.summed(diagram), 1e-5)


@pytest.mark.parametrize("chain_odds", [0, 0.8, 1])
def test_wide_tables_in_single_precision_are_near_double_at_8_bytes_an_entry(chain_odds):
    for seed in range(6):
        reach = 19 if chain_odds == 1 else 10
        diagram = samples.random_diagram(seed, 56, 2, (0.5, 0.25)[seed % 2], reach, angles="generic")
        double = random_contraction(diagram, seed, 2, chain_odds=chain_odds)
        expected = double.evaluate(ONE_ROW).values()
        one, two = (single(double).evaluate(ONE_ROW, device=Device(threads)).values() for threads in (1, 2))
        samples.assert_close(one, expected, 1e-5)
        assert np.abs(one - expected).max() > 1e-10 * np.abs(expected).max()
        assert (one == two).all()
        assert single(double).program.bytes < (1.1 if chain_odds == 1 else 4) * (8 << double.width)


def sliced(seed, spare_entries):
    diagram = samples.random_diagram(seed, 44, 2, 0.4, 7, angles="generic")
    contraction = random_contraction(diagram, seed, 1, 4, (0, 0.5, 0.8)[seed % 3])
    return dataclasses.replace(contraction, spare_entries=spare_entries)


def test_kept_tables_change_no_answer_and_stay_within_their_room():
    rows, kept = samples.all_rows(1), Counter()
    for seed in range(12):
        without = sliced(seed, 0)
        expected = without.evaluate(rows).values()
        for spare in (64, 1000, 1 << 20):
            contraction = sliced(seed, spare)
            one, two = (contraction.evaluate(rows, device=Device(threads)).values() for threads in (1, 2))
            samples.assert_close(one, expected)
            assert (one == two).all()
            kept[spare] += (count := contraction.program.counts["kept_tables"])
            assert contraction.program.bytes <= without.program.bytes + 16 * (spare + 16 * count)
    assert kept[64] and kept[1 << 20]


def test_a_runner_gives_the_same_bits_whatever_it_ran_before():
    rng = random.Random(0)
    for seed in range(6):
        contraction = sliced(seed, 1 << 20)
        runner = contraction.runner()
        for _ in range(20):
            row, shares = np.array([[rng.randrange(2)]], np.uint8), rng.choice([4, 16])
            share = rng.randrange(shares)
            fresh = contraction.evaluate(row, share, shares).values()
            assert (contraction.evaluate(row, share, shares, runner=runner).values() == fresh).all()


def test_few_products_have_their_result_moved():
    counts = Counter()
    for seed in range(12):
        counts.update(sliced(seed, 0).program.counts)
    assert 0 < counts["moves"] < (counts["vector_products"] + counts["direct_products"]) / 4
