"""Whole trees against NumPy, in any order and with any indices sliced."""

import math
from fractions import Fraction

import numpy as np
import pytest

from tests.networks.expressions import assert_same, chain, random_array, random_expression
from zxcontract.device import Device
from zxcontract.native import _core
from zxcontract.networks.equation import parse
from zxcontract.networks.libraries import NUMPY
from zxcontract.networks.program import NetworkProgram, working_dtype

FLOATS = [np.float32, np.float64, np.complex64, np.complex128]


def random_merges(rng, count):
    left, merges = list(range(count)), []
    while len(left) > 1:
        merges.append((left.pop(rng.integers(len(left))), left.pop(rng.integers(len(left)))))
        left.append(count + len(merges) - 1)
    return merges


def compiled(subscripts, arrays, merges=None, sliced="", precision=None):
    """Without merges, from left to right."""
    equation = parse(subscripts, tuple(array.shape for array in arrays))
    count = len(arrays)
    merges = merges or [(count + at - 2 if at > 1 else 0, at) for at in range(1, count)]
    indices = tuple(equation.labels.index(label) for label in sliced if label in equation.labels)
    return NetworkProgram(equation, merges, indices, working_dtype(arrays[0].dtype, precision))


def contracted(subscripts, arrays, *order, threads=1, **options):
    return compiled(subscripts, arrays, *order, **options).run(arrays, NUMPY, Device(threads))


@pytest.mark.parametrize("dtype", [*FLOATS, bool, np.int8, np.uint64, np.longdouble, np.clongdouble, object])
def test_any_tree_with_any_slices(dtype):
    rng = np.random.default_rng(0)
    for _ in range(80):
        subscripts, arrays = random_expression(rng, [np.int64])
        if any(array.size == 0 for array in arrays):
            continue
        arrays = [random_array(rng, array.shape, dtype) for array in arrays]
        sliced = rng.permutation(list("abcdE"))[: rng.integers(3)].tolist()
        result = contracted(subscripts, arrays, random_merges(rng, len(arrays)), sliced)
        assert_same(result, np.asarray(np.einsum(subscripts, *arrays), dtype))


@pytest.mark.parametrize("dtype", FLOATS)
def test_trees_of_large_steps_give_the_same_bits_on_any_threads(dtype):
    rng = np.random.default_rng(1)
    for _ in range(8):
        sizes = dict(zip("abcdefghijkl", rng.choice([2, 2, 2, 3, 4, 5], 12).tolist(), strict=True))
        terms = ["".join(rng.permutation(list(sizes))[: rng.integers(3, 8)]) for _ in range(6)]
        subscripts = ",".join(terms) + "->" + "".join(rng.permutation(sorted(set("".join(terms))))[: rng.integers(5)])
        arrays = [random_array(rng, [sizes[label] for label in term], dtype) for term in terms]
        arrays[0] = arrays[0] / 7
        order = random_merges(rng, 6), rng.permutation(list(sizes))[: rng.integers(4)].tolist()
        one, three = (contracted(subscripts, arrays, *order, threads=threads) for threads in (1, 3))
        assert_same(one, three)
        wanted = np.einsum(subscripts, *(array.astype(complex) for array in arrays), optimize=("greedy", 1 << 22))
        np.testing.assert_allclose(one, wanted, atol=1e3 * np.finfo(dtype).eps * np.abs(wanted).max(), rtol=0)


def test_a_program_follows_the_strides_of_each_call():
    a, b, c = np.random.default_rng(2).integers(-3, 4, (3, 20, 20)).astype(float)
    program = compiled("ij,jk,kl->il", [a, b, c], sliced="k")
    for arrays in ([a, b, c], [a.T, b[::-1], np.broadcast_to(c[0], (20, 20))], [a, b, c]):
        assert_same(program.run(arrays, NUMPY, Device()), np.linalg.multi_dot(arrays))


@pytest.mark.parametrize("side", [2, 12])
@pytest.mark.parametrize("sliced", ["", "c", "ac"])
@pytest.mark.parametrize("dtype", FLOATS)
def test_nothing_leaves_the_range_on_the_way(dtype, sliced, side):
    rng, most = np.random.default_rng(3), np.finfo(dtype).maxexp - 8
    for _ in range(10):
        shifts = rng.choice([most, most // 2, most // 5, 0], 5) * rng.choice([-1, 1])
        matrices = [random_array(rng, (side, side), dtype) for _ in range(10)]
        arrays = [matrix * 2.0 ** int(shift) for matrix, shift in zip(matrices, [*shifts, *-shifts], strict=True)]
        before = [array.copy() for array in arrays]
        wanted = np.linalg.multi_dot([matrix.astype(complex) for matrix in matrices])
        result = contracted(chain(10, closed=False), arrays, None, sliced)
        np.testing.assert_allclose(result, wanted, atol=1e-5 * np.abs(wanted).max())
        assert all(map(np.array_equal, arrays, before))


@pytest.mark.parametrize("sliced", ["", "j"])
def test_entries_of_very_different_sizes_are_all_kept(sliced):
    wide, ones = np.array([1e200, 1e-200, 0]), np.ones((3, 2))
    assert_same(contracted("i,ij,ij->i", [wide, ones, ones], None, sliced), 2 * wide)
    assert_same(contracted("i,i,ij->i", [wide, np.array([1e-200, 1e200, 1]), ones], None, sliced), [2.0, 2.0, 0.0])


@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize("dtype", FLOATS)
def test_a_large_tensor_stays_in_range_under_many_small_ones(dtype, sparse):
    """Its peak is only bounded from step to step, and a sample of a sparse one shows nothing."""
    state = random_array(np.random.default_rng(5), (2048, 2), dtype).copy()
    if sparse:
        state[:] = 0
        state[1, 1] = 3
    factor = 2.0 ** (np.finfo(dtype).maxexp // 10)
    for first, second in ((factor, 1 / factor), (1 / factor, factor)):
        swaps = [np.array([[0, size], [size, 0]], dtype) for size in [first] * 30 + [second] * 30]
        inputs, output = chain(60, closed=False).split("->")
        assert_same(contracted(f"0{output[0]},{inputs}->0{output[1]}", [state, *swaps]), state)


def test_slices_of_very_different_sizes_are_added_in_range():
    sizes = np.array([1e-300, 1e300, 0, 2e300, 1])
    assert contracted("i,i,i,,->", [sizes] * 3 + [np.array(1e-300)] * 2, None, "i") == pytest.approx(9e300)


@pytest.mark.parametrize("sliced", ["", "j"])
def test_values_that_are_not_finite_reach_only_their_own_entries(sliced):
    a, small = np.array([np.inf, np.nan, 1e300]), np.full((3, 2), 1e-300)
    result = contracted("i,i,ij->i", [a, np.full(3, 1e300), small], None, sliced)
    np.testing.assert_allclose(result, [np.inf, np.nan, 2e300])


@pytest.mark.parametrize("sliced", ["", "j"])
@pytest.mark.parametrize("dtype", FLOATS)
def test_small_entries_that_were_lost_and_then_favoured_give_a_warning(dtype, sliced):
    """A spin in fields that pull one way and then the other. Both of its states weigh 1 in the end."""
    weight = 2.0 ** (np.finfo(dtype).maxexp // 2)
    for pull in ([weight, 1 / weight], [1, 1 / weight]):
        up = np.array([pull, pull], dtype)
        with pytest.warns(RuntimeWarning, match="may be wrong"):
            contracted(",".join(["ji"] * 8) + "->", [up] * 4 + [1 / up] * 4, None, sliced)


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("place", [0, 100_000, -1])
def test_a_loss_is_seen_whichever_thread_it_is_on(place, threads):
    small, large = np.ones(300_000), np.zeros(300_000)
    small[place], large[place] = 1e-200, 1e200
    with pytest.warns(RuntimeWarning, match="may be wrong"):
        contracted("i,i,i,i->", [small, small, large, large], threads=threads)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("dtype", FLOATS)
def test_a_loss_that_cannot_matter_gives_no_warning(dtype):
    tails = np.array([1, np.finfo(dtype).tiny * 3], dtype)
    assert contracted("i,i,i,i->", [tails] * 4) == 1
    assert contracted("i,i,i,i->", [tails] * 3 + [np.array([0, 1], dtype)]) == 0


def test_a_result_out_of_range_is_infinite_with_a_warning():
    with pytest.warns(RuntimeWarning, match="overflow"):
        assert contracted("i,i,i->", [np.full(2, 1e200)] * 3) == np.inf


def test_single_precision_takes_and_gives_any_double():
    rng = np.random.default_rng(4)
    arrays = [rng.uniform(1, 2, (9, 9)) * scale for scale in (1e200, 1e-90, 1j)]
    arrays = [array.astype(complex) for array in arrays]
    result = contracted("ij,jk,kl->il", arrays, precision="single")
    assert result.dtype == complex and 1e-9 < np.abs(result / np.linalg.multi_dot(arrays) - 1).max() < 1e-5


def test_fractions_stay_exact():
    third = np.full((2, 2), Fraction(1, 3))
    assert contracted("ij,jk,ki->", [third] * 3, None, "j") == Fraction(8, 27)


def test_constants_are_counted_once_and_the_arena_is_held_to_the_budget():
    arrays = [np.ones((50, 50))] * 3 + [np.ones((50, 7)), np.ones(7)]
    program = compiled("ab,bc,cd,de,e->a", arrays, sliced="e")
    assert program.operations == 2 * 50**3 + 7 * (50 * 50 + 50)
    device = Device(memory=int(program.costs.arena_bytes))
    assert_same(program.run(arrays, NUMPY, device), np.full(50, 7.0 * 50**3))
    assert device.peak == device.room == device.memory
    with pytest.raises(_core.OverBudget):
        program.run(arrays, NUMPY, Device(memory=device.memory - 1))


def test_a_long_chain_needs_no_deep_recursion():
    arrays = [np.full(2, 2.0)] * 20_000 + [np.full(2, 0.5)] * 20_000
    assert contracted(",".join("i" * len(arrays)) + "->", arrays) == 2


def test_the_deadline_stops_endless_slices():
    arrays = [np.broadcast_to(1.0, (2**20, 2**20))] * 2
    program = compiled("ij,ij->", arrays, sliced="ij")
    assert math.log2(program.slices) == 40
    with pytest.raises(TimeoutError):
        program.run(arrays, NUMPY, Device(2, seconds=0.01))


@pytest.mark.parametrize("merges", [[(0, 1)], [(0, 1), (0, 2)], [(0, 1), (2, 4)], [(0, 0), (1, 2)], [(-1, 0), (1, 2)]])
def test_merges_that_are_no_tree_are_refused(merges):
    with pytest.raises(ValueError, match="merges"):
        compiled("i,i,i->", [np.ones(2)] * 3, merges)
