import itertools
import math
import subprocess
import sys

import cotengra
import numpy as np
import pytest

from tests.regroup.networks import assert_close, expected, plain, random_network, random_tensor
from zxcontract import InputError
from zxcontract.execution.regrouping import regroup
from zxcontract.regroup.minpair import minpair
from zxcontract.regroup.order import Regrouping, order_regrouping
from zxcontract.regroup.tensors import SegmentTensor

PAPER = [(0, 1, 2), (0, 1, 2, 3, 4, 5), (3, 4, 5, 6, 7, 8), (6, 7, 8)]
WEB = [(10, 11, 12), (12, 13, 14), (14, 15, 10), (11, 13, 15, 16), (16, 10, 17), (17, 12, 18)]


def test_the_papers_worked_example():
    regrouping = order_regrouping(PAPER)
    assert regrouping.steps == ((0, 1, (3, 4, 5), 6), (2, 3, (3, 4, 5), 6), (4, 5, (), 3))
    assert (regrouping.operations, regrouping.width) == (136, 6)
    assert regrouping.peak_entries == 144 + 8 + 8 + 1
    assert regrouping.tree().contraction_cost() == 136


def test_every_step_takes_a_cheapest_connected_pair():
    rng = np.random.default_rng(0)
    for _ in range(100):
        inputs, output = random_network(rng, 12, 16)
        sizes = dict(enumerate(rng.integers(1, 6, 16).tolist()))
        alive = dict(enumerate(map(set, inputs)))
        for result, pair in enumerate(minpair(inputs, output, sizes), len(inputs)):
            costs = {
                (a, b): math.prod(sizes[index] for index in alive[a] | alive[b])
                for a, b in itertools.combinations(alive, 2)
                if alive[a] & alive[b]
            }
            assert not costs or costs[pair] == min(costs.values())
            between = alive.pop(pair[0]) | alive.pop(pair[1])
            alive[result] = between & set(output).union(*alive.values())
        assert len(alive) == 1


def test_thousands_of_tensors_on_one_index():
    assert order_regrouping([(7,)] * 3000 + [()] * 1000).operations == 2 * 2999 + 1000


@pytest.mark.parametrize(
    "optimize",
    [
        lambda: "greedy",
        lambda: "optimal",
        lambda: cotengra.HyperOptimizer(methods=["greedy"], max_repeats=2, parallel=False, optlib="random"),
        lambda: order_regrouping(WEB, (18,)).tree(),
    ],
)
def test_cotengra_orders(optimize):
    tensors = [random_tensor(np.random.default_rng(i), indices) for i, indices in enumerate(WEB)]
    regrouping = order_regrouping(WEB, (18,), optimize())
    wanted = expected(tensors, (18,))
    assert_close(plain(regroup(tensors, regrouping)), wanted)
    assert_close(regrouping.tree().contract([tensor.array() for tensor in tensors]), wanted)
    assert regrouping.tree().contraction_cost() == regrouping.operations


@pytest.mark.parametrize("inputs", [[()], [(3,)], [(), ()], [(1,), (1, 2)], [(), (), ()], [(1,), (), (2,)]])
def test_trivial_networks_through_cotengra(inputs):
    regrouping = order_regrouping(inputs, (), "greedy")
    assert order_regrouping(inputs, (), regrouping.tree()).operations == regrouping.operations


@pytest.mark.parametrize("ours", [False, True])
def test_the_slices_of_a_tree_sum_to_the_whole(ours):
    tensors = [random_tensor(np.random.default_rng(i), indices) for i, indices in enumerate(WEB)]
    shapes = [(2,) * len(indices) for indices in WEB]
    tree = order_regrouping(WEB).tree() if ours else cotengra.array_contract_tree(WEB, (), shapes=shapes)
    tree = tree.remove_ind(tree.inputs[0][0]).remove_ind(tree.inputs[1][1])
    regrouping = order_regrouping(WEB, (), tree)
    assert regrouping.sliced == (10, 13)
    assert regrouping.tree().nslices == 4
    one = regrouping.without(regrouping.sliced)
    assert (one.pairs, one.sliced) == (regrouping.pairs, ())
    total = 0
    for bits in itertools.product((0, 1), repeat=2):
        fixed = dict(zip(regrouping.sliced, bits, strict=True))
        arrays = [t.array()[tuple(fixed.get(index, slice(None)) for index in t.indices)] for t in tensors]
        parts = [SegmentTensor(indices, array.T.ravel()) for indices, array in zip(one.inputs, arrays, strict=True)]
        total += plain(regroup(parts, one))
    assert_close(total, expected(tensors, ()))


@pytest.mark.parametrize(
    "pairs",
    [
        [(0, 1)],
        [(0, 1), (0, 2), (3, 5)],
        [(0, 0), (1, 2), (4, 5)],
        [(0, 4), (1, 2), (3, 5)],
        [(0, 1, 2), (3,), (4, 5)],
        [(0, -1), (1, 2), (4, 5)],
        [(0, 1.0), (2, 3), (4, 5)],
        [0, 1, 2],
        None,
    ],
)
def test_bad_pairs(pairs):
    with pytest.raises(InputError):
        Regrouping.from_pairs(PAPER, (), pairs)


def test_bad_networks_and_optimisers():
    other = order_regrouping([(0,), (0, 1), (1, 2), (2,)]).tree()
    for arguments in [
        ([(0, 0)],),
        ([(0,)], (1,)),
        ([("a",)],),
        (PAPER, (), "best"),
        (PAPER, (), 3),
        (PAPER, (), other),
    ]:
        with pytest.raises(InputError):
            order_regrouping(*arguments)


def test_the_default_imports_no_other_library():
    script = (
        "import sys, zxcontract.execution.regrouping, zxcontract.regroup.order as order\n"
        "order.order_regrouping([(0,), (0, 1), (1,)])\n"
        "assert not {'cotengra', 'opt_einsum', 'cupy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True, timeout=60)
