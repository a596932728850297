import _thread
import itertools
import threading
import tracemalloc

import numpy as np
import pytest

from tests.regroup.networks import assert_close, expected, plain, random_network, random_pair, random_tensor
from zxcontract import InputError
from zxcontract.device import Device
from zxcontract.execution.regrouping import regroup, regroup_pair
from zxcontract.native import _core
from zxcontract.regroup.order import order_regrouping
from zxcontract.regroup.tensors import SegmentTensor

# Batch, rows, columns, summed: each is larger than a tile in a different way.
LARGE = [(0, 8, 8, 7), (0, 0, 0, 19), (17, 0, 0, 1), (0, 15, 2, 2), (1, 2, 14, 3), (0, 9, 9, 0), (4, 5, 5, 7)]
LARGE += [(0, 3, 3, 15), (1, 1, 1, 16), (9, 2, 0, 7), (8, 4, 4, 4)]


def test_every_small_shape(vectors):
    rng = np.random.default_rng(0)
    for shape in itertools.product((0, 1, 2, 4), (0, 1, 2, 3, 5), (0, 1, 2, 3), (0, 1, 3, 7)):
        left, right, keep = random_pair(rng, *shape, private=rng.choice([0, 0, 1, 2]))
        result = regroup_pair(left, right, keep)
        assert result.indices == keep
        assert_close(plain(result), expected([left, right], keep))


@pytest.mark.parametrize("shape", LARGE, ids=str)
def test_large_pairs_are_right_and_the_same_on_any_threads(vectors, shape):
    left, right, keep = random_pair(np.random.default_rng(1), *shape)
    result = regroup_pair(left, right, keep)
    assert_close(plain(result), expected([left, right], keep))
    threaded = regroup_pair(left, right, keep, threads=3)
    assert threaded.exponent == result.exponent
    assert np.array_equal(threaded.values, result.values)


def test_random_networks():
    rng = np.random.default_rng(2)
    for _ in range(150):
        inputs, output = random_network(rng, rng.integers(1, 8), 11, rank=7)
        tensors = [random_tensor(rng, rng.permutation(indices), int(rng.integers(-9, 9))) for indices in inputs]
        result = regroup(tensors, order_regrouping(inputs, output))
        assert result.indices == output
        assert_close(plain(result), expected(tensors, output))


def test_the_product_of_no_tensors_is_one():
    assert plain(regroup([], order_regrouping([]))) == [1]


@pytest.mark.parametrize("power", [-7, 7])
def test_long_chains_stay_in_range(power):
    inputs = [(i, (i + 1) % 3000) for i in range(3000)]
    tensors = [SegmentTensor(indices, np.full(4, 1j * 2.0**power)) for indices in inputs]
    result = regroup(tensors, order_regrouping(inputs))
    assert (result.values[0], result.exponent) == (1, 3000 * (power + 1))


@pytest.mark.parametrize("power", [-1000, -300, 300, 1000])
@pytest.mark.parametrize("shape", [(0, 1, 1, 1), (1, 5, 6, 3), (0, 1, 0, 17)])
def test_operands_far_from_one(power, shape):
    left, right, keep = random_pair(np.random.default_rng(3), *shape)
    far = [SegmentTensor(t.indices, t.values * 2.0**power, t.exponent - power) for t in (left, right)]
    result = regroup_pair(*far, keep)
    assert 2.0**-65 < np.abs(result.values).max() < 2.0**65
    assert_close(plain(result), expected([left, right], keep))


def test_single_precision_agrees_with_double(vectors):
    rng = np.random.default_rng(5)
    for shape in [*rng.integers(5, size=(30, 4)), (0, 0, 0, 18), (1, 6, 4, 9), (0, 3, 3, 13), (10, 1, 0, 2)]:
        left, right, keep = random_pair(rng, *shape)
        result = regroup_pair(left, right, keep, threads=2, precision="single")
        assert (result.indices, result.values.dtype) == (keep, np.complex64)
        assert_close(plain(result), plain(regroup_pair(left, right, keep)), 3e-5)


@pytest.mark.parametrize(("dtype", "power"), [(np.complex128, 900), (np.complex64, 100), (np.complex64, 35)])
@pytest.mark.parametrize("sign", [-1, 1])
def test_single_precision_keeps_its_range(dtype, power, sign):
    rng = np.random.default_rng(6)
    inputs = [tuple(range(i, i + 10)) for i in range(0, 8, 2)]
    tensors = [random_tensor(rng, indices) for indices in inputs]
    far = [SegmentTensor(t.indices, (t.values * 2.0 ** (sign * power)).astype(dtype), -sign * power) for t in tensors]
    regrouping = order_regrouping(inputs, tuple(range(3, 14)))
    assert_close(plain(regroup(far, regrouping, precision="single")), plain(regroup(tensors, regrouping)), 3e-5)


def test_zeros_and_strided_values():
    values = np.arange(8) * (1 + 1j)
    strided = SegmentTensor((0, 1), values[::-2])
    assert plain(regroup_pair(strided, strided, ())) == [2j * (49 + 25 + 9 + 1)]
    assert not regroup_pair(strided, SegmentTensor((1,), np.zeros(2, complex)), (0,)).values.any()


def test_peak_entries_matches_the_memory_used():
    inputs = [tuple(range(4 * i, 4 * i + 6)) for i in range(4)]
    regrouping = order_regrouping(inputs, tuple(range(18)))
    tensors = [random_tensor(np.random.default_rng(4), indices) for indices in inputs]
    tracemalloc.start()
    regroup(tensors, regrouping)
    used = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert used == pytest.approx(16 * regrouping.peak_entries, rel=0.01)


@pytest.fixture
def endless_pair():
    ones = np.ones(1 << 20, complex)
    return SegmentTensor(tuple(range(20)), ones), SegmentTensor(tuple(range(20, 40)), ones), ()


@pytest.mark.parametrize("threads", [1, 2])
def test_time_limit(endless_pair, threads):
    with pytest.raises(TimeoutError):
        regroup_pair(*endless_pair, threads=threads, seconds=0.01)


def test_interrupt(endless_pair):
    with pytest.raises(KeyboardInterrupt):
        threading.Timer(0.05, _thread.interrupt_main).start()
        regroup_pair(*endless_pair, threads=2, seconds=30)


def test_bad_input():
    tensor = SegmentTensor((0, 1), np.ones(4, complex))
    for call, message in [
        (lambda: SegmentTensor((0, 0), tensor.values), "repeat"),
        (lambda: SegmentTensor((0,), tensor.values), "2 values"),
        (lambda: SegmentTensor((0,), np.ones(2)), "complex128"),
        (lambda: regroup_pair(tensor, tensor, (2,)), "keep"),
        (lambda: regroup_pair(tensor, tensor, (0, 0)), "keep"),
        (lambda: regroup_pair(tensor, tensor, (), threads=0), "threads"),
        (lambda: regroup_pair(tensor, tensor, (), device="tpu"), "device"),
        (lambda: regroup_pair(tensor, tensor, (), precision="half"), "precision"),
        (lambda: regroup([tensor], order_regrouping([(0,), (1,)])), "2 tensors"),
        (lambda: regroup([tensor], order_regrouping([(0, 2)])), "tensor 0"),
    ]:
        with pytest.raises(InputError, match=message):
            call()


def test_the_extension_checks_its_arguments():
    two, out = np.ones(2, complex), np.empty(2, complex)
    for call in [
        lambda: _core.regroup(two, (0, 1), two, (0,), out, (0,), Device()),
        lambda: _core.regroup(two, (0,), two, (1,), out, (0, 1), Device()),
        lambda: _core.regroup(two, (0,), two, (1,), out, (2,), Device()),
        lambda: _core.regroup(two, (0,), two, (1,), np.empty(4, complex), (0, 0), Device()),
        lambda: _core.minpair([[1]], [], [1.0]),
        lambda: _core.minpair([[0]], [-1], [1.0]),
        lambda: _core.minpair([[0]], [], [np.nan]),
    ]:
        with pytest.raises(ValueError):
            call()
