import functools
import itertools
import math
import random
import time

import numpy as np
import pytest

from zxcontract import InputError
from zxcontract.device import Device
from zxcontract.networks.network import TensorNetwork
from zxcontract.networks.search import find_order


def random_network(seed, tensors, sizes=(1, 2, 2, 3, 5)):
    """With hyper-indices, repeated and open ones, indices of one tensor, scalars, and often several parts."""
    rng = random.Random(seed)
    count = rng.randint(1, 2 * tensors)
    inputs = tuple(tuple(rng.choices(range(count), k=rng.randint(0, 4))) for _ in range(tensors))
    used = sorted({index for term in inputs for index in term})
    output = rng.sample(used, rng.randint(0, min(len(used), 3)))
    return TensorNetwork(inputs, tuple(output), tuple(rng.choices(sizes, k=count)))


def lattice(rows, columns, size=2):
    edges = [(v, v + 1) for v in range(rows * columns) if (v + 1) % columns]
    edges += [(v, v + columns) for v in range((rows - 1) * columns)]
    inputs = [[] for _ in range(rows * columns)]
    for index, ends in enumerate(edges):
        for end in ends:
            inputs[end].append(index)
    random.Random(0).shuffle(inputs)
    return TensorNetwork(tuple(map(tuple, inputs)), (), (size,) * len(edges))


def entries(network, indices):
    return math.prod(network.sizes[index] for index in indices)


def legs(network, tensors):
    outside = [term for at, term in enumerate(network.inputs) if at not in tensors]
    return {index for at in tensors for index in network.inputs[at]} & set(itertools.chain(network.output, *outside))


def recounted(network, order):
    """The multiplications of all slices, and the entries of each merge's result in one."""
    nodes, sliced = [frozenset([at]) for at in range(len(network.inputs))], set(order.sliced)
    assert sorted(itertools.chain(*order.merges)) == list(range(2 * len(nodes) - 2))
    terms, results = 0, []
    for left, right in order.merges:
        nodes.append(nodes[left] | nodes[right])
        terms += entries(network, (legs(network, nodes[left]) | legs(network, nodes[right])) - sliced)
        results.append(entries(network, legs(network, nodes[-1]) - sliced))
    return terms * entries(network, sliced), results


def least(network, cost_of):
    @functools.cache
    def best(tensors):
        if len(tensors) == 1:
            return 0
        parts = [frozenset(part) for k in range(1, len(tensors)) for part in itertools.combinations(tensors, k)]
        return min(cost_of(part, tensors - part, best(part), best(tensors - part)) for part in parts)

    return best(frozenset(range(len(network.inputs))))


@pytest.mark.parametrize("minimize", ["time", "flops", "size"])
def test_any_network_gets_a_tree_with_true_figures_within_the_limit(minimize):
    for seed in range(60):
        network, limit = random_network(seed, 1 + seed % 30), [None, 1, 6, 9, 40][seed % 5]
        order = find_order(network, Device(2), minimize=minimize, most_entries=limit, repeats=0)
        operations, results = recounted(network, order)
        assert order.operations == pytest.approx(operations)
        assert max(results, default=1) <= round(2**order.width) <= (limit or math.inf)
        if entries(network, network.output) <= (limit or math.inf):
            assert not set(order.sliced) & set(network.output)
        assert limit or not order.sliced


@pytest.mark.parametrize("seed", range(12))
def test_small_networks_get_the_best_order(seed):
    network = random_network(seed, 3 + seed % 5, sizes=(2, 4, 8))
    fewest = least(network, lambda a, b, x, y: x + y + entries(network, legs(network, a) | legs(network, b)))
    assert find_order(network, Device(), minimize="flops").operations == fewest
    narrowest = least(network, lambda a, b, x, y: max(x, y, entries(network, legs(network, a | b))))
    assert max(recounted(network, find_order(network, Device(), minimize="size"))[1]) == narrowest


def test_a_long_chain_of_matrices_costs_what_the_textbook_method_finds():
    sizes = [int(size) for size in np.random.default_rng(0).integers(2, 60, 31)]

    @functools.cache
    def best(i, j):
        return min((best(i, k) + best(k, j) + sizes[i] * sizes[k] * sizes[j] for k in range(i + 1, j)), default=0)

    chain = TensorNetwork(tuple((at, at + 1) for at in range(30)), (0, 30), tuple(sizes))
    assert find_order(chain, Device(), minimize="flops").operations <= 1.02 * best(0, 30)


def test_a_lattice_is_no_wider_than_its_side_and_slices_cost_little():
    network = lattice(14, 14)
    whole = find_order(network, Device(2), minimize="flops")
    assert whole.operations < 14 * 14 * 2**16  # a sweep, one tensor at a time
    assert find_order(network, Device(2), minimize="size").width <= 15
    sliced = find_order(network, Device(2), minimize="flops", most_entries=2**12)
    assert sliced.width <= 12 and sliced.operations < 8 * whole.operations


def test_a_complete_bipartite_model_is_summed_one_side_at_a_time():
    network = TensorNetwork(tuple(itertools.product(range(14), range(14, 28))), (), (2,) * 28)
    assert find_order(network, Device(), minimize="flops").operations < 2 * 14 * 2**15


def test_a_network_of_thousands_of_indices_is_annealed_in_windows():
    network = lattice(6, 400, size=3)
    first = find_order(network, Device(2), minimize="flops", seconds=0)
    better = find_order(network, Device(2), minimize="flops", repeats=1000)
    assert sorted(itertools.chain(*better.merges)) == list(range(2 * 2400 - 2))
    assert better.operations < min(first.operations, 2400 * 3**9)


def test_the_seed_decides_the_order_and_the_threads_do_not():
    network = lattice(16, 16)
    orders = [find_order(network, Device(threads), seed=seed, repeats=20) for threads, seed in ((1, 1), (3, 1), (3, 2))]
    assert orders[0] == orders[1] != orders[2]


def test_each_goal_wins_by_its_own_measure():
    fastest, fewest = (find_order(lattice(12, 12, 3), Device(2), minimize=goal) for goal in ("time", "flops"))
    assert fastest.seconds < fewest.seconds and fewest.operations < fastest.operations


def test_the_seconds_and_the_devices_deadline_end_an_endless_job():
    network, start = lattice(50, 50), time.monotonic()
    assert find_order(network, Device(2), seconds=0.1, most_entries=2**20).width <= 20
    with pytest.raises(TimeoutError):
        find_order(network, Device(2, seconds=0.05), seconds=100)
    assert time.monotonic() - start < 20


def test_an_index_of_size_zero_gets_an_order():
    assert len(find_order(TensorNetwork(((0, 1), (1, 2), (2,)), (0,), (3, 0, 2)), Device()).merges) == 2


@pytest.mark.parametrize(
    "options", [{"minimize": "speed"}, {"seconds": -1}, {"seconds": math.nan}, {"seed": 0.5}, {"most_entries": 0}]
)
def test_bad_options_are_refused(options):
    with pytest.raises(InputError, match=str(*options.values())):
        find_order(lattice(2, 2), Device(), **options)


def test_the_search_itself_keeps_the_memory_budget():
    ends = np.random.default_rng(0).permutation(3000) // 2
    network = TensorNetwork(tuple(map(tuple, ends.reshape(-1, 3).tolist())), (), (2,) * 1500)
    with pytest.raises(MemoryError):
        find_order(network, Device(1, 100_000), seconds=0)
