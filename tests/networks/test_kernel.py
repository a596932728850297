"""The backend's kernel against NumPy, on whole numbers, which every order of summing gives exactly."""

import math
import sys

import numpy as np
import pytest

import zxcontract
from tests.networks.expressions import assert_same, random_array
from tests.regroup.networks import random_complex
from zxcontract.native import _core

FLOATS = [np.float32, np.float64, np.complex64, np.complex128]

# The sizes of the batch, row, column and summed axes. Each is ragged, and larger than a block in a different way.
LARGE = [
    ((), (3, 3, 23), (3, 7), (5, 61)),
    ((), (2, 1607), (3,), (2,)),
    ((), (1601,), (1543,), ()),
    ((3, 7), (2, 13), (2, 5), (3, 47)),
    ((2, 301), (5,), (2,), (2, 2)),
    ((), (7,), (5,), (3, 2, 1601)),
    ((7, 1009), (), (), (3,)),
    ((3,), (), (), (7, 11, 1201)),
]


def random_product(rng, groups, dtype):
    """Two arrays with their labels, and the output's, all in random order."""
    sizes = [size for group in groups for size in group]
    labels = iter(range(len(sizes)))
    batch, rows, columns, summed = ([next(labels) for _ in group] for group in groups)
    left, right, output = (
        rng.permutation(batch + some).astype(int).tolist() for some in (rows + summed, columns + summed, rows + columns)
    )
    a, b = (random_array(rng, [sizes[label] for label in term], dtype) for term in (left, right))
    return a, left, b, right, output


@pytest.mark.parametrize("dtype", FLOATS)
def test_small_products(vectors, dtype):
    rng = np.random.default_rng(0)
    for _ in range(60):
        groups = [rng.choice([1, 2, 2, 3, 4, 5, 8], rng.integers(3)).tolist() for _ in range(4)]
        arguments = random_product(rng, groups, dtype)
        result = _core.contract(*arguments, lambda: 2)
        if result is not None or math.prod(map(math.prod, groups)) < 2**14:
            assert_same(result, np.einsum(*arguments))


@pytest.mark.parametrize("dtype", FLOATS)
@pytest.mark.parametrize("groups", LARGE, ids=str)
def test_large_products_on_any_threads(monkeypatch, groups, dtype):
    arguments = random_product(np.random.default_rng(1), groups, dtype)
    wanted = np.einsum(*arguments, optimize=True)
    for threads, vectors in enumerate(["portable", "widest", "avx2"], 1):
        monkeypatch.setenv("ZXCONTRACT_VECTORS", vectors)
        result = _core.contract(*arguments, lambda threads=threads: threads)
        assert result.dtype == dtype and np.array_equal(result, wanted)


@pytest.mark.parametrize("dtype", FLOATS)
def test_rounding_is_small_and_the_same_on_any_threads(dtype):
    rng = np.random.default_rng(2)
    for rows, depth in ((101, 300), (9, 5000)):
        a, b = (random_complex(rng, shape) for shape in ((depth, rows), (depth, 22)))
        a, b = (array.astype(dtype) if np.dtype(dtype).kind == "c" else array.real.astype(dtype) for array in (a, b))
        one, three = (_core.tensordot(a, b, ([0], [0]), lambda count=count: count) for count in (1, 3))
        assert np.array_equal(one, three)
        wanted = a.T.astype(np.clongdouble) @ b
        assert np.abs(one - wanted).max() < 20 * np.finfo(dtype).eps * np.abs(wanted).max()


def test_a_tiny_imaginary_part_keeps_its_precision():
    a, b, slope = np.random.default_rng(3).uniform(1, 2, (3, 64, 64))
    derivative = zxcontract.tensordot(a + 1e-30j * slope, b + 0j, 1).imag / 1e-30
    np.testing.assert_allclose(derivative, slope @ b, rtol=1e-13)


def test_values_that_are_not_finite_reach_only_their_own_entries():
    a, b = np.ones((13, 9)), np.ones((9, 7))
    a[12, 3], b[4, 6] = np.inf, np.nan
    assert_same(zxcontract.einsum("ij,jk->ik", a, b), np.einsum("ij,jk->ik", a, b))


def test_what_is_left_to_numpy():
    matrix, cube = np.ones((200, 200)), np.ones((30, 30, 30))
    assert _core.tensordot(cube, cube, ([0, 2], [2, 0]), lambda: 1) is not None
    for a, b, axes in [(matrix, matrix[0], 1), (matrix, matrix, 2), (matrix.astype(int), matrix.astype(int), 1)]:
        assert _core.tensordot(a, b, axes, lambda: 1) is None
        assert_same(zxcontract.tensordot(a, b, axes), np.tensordot(a, b, axes))


def test_labels_that_do_not_fit_are_declined():
    a = np.ones((2, 3))
    for left, right, output in [
        ((0,), (0, 1), ()),
        ((0, 1), (1, 0), ()),
        ((0, 0), (0, 1), (1,)),
        ((0, 1), (0, 1), (2,)),
        ((0, 1), (0, 1), (0, 0)),
        ((0, 1), (0, 2**70), ()),
        ((0, 1), (0, 1), tuple(range(65))),
        ((0, 1), None, ()),
    ]:
        assert _core.contract(a, left, a, right, output, lambda: 1) is None


def test_pooled_memory_is_reused_only_once_every_view_is_gone():
    def outer(value):
        return zxcontract.tensordot(np.full(300, value), np.ones(300), 0)

    first = outer(1.0)
    address, view = first.ctypes.data, first[5]
    assert first.flags.writeable
    del first
    second = outer(2.0)
    assert (view == 1).all() and (second == 2).all()
    del view
    assert outer(3.0).ctypes.data == address


def test_large_results_of_changing_sizes_never_share_memory():
    rng, alive = np.random.default_rng(4), []
    for value in range(30):
        rows = np.full(rng.integers(100, 1500), float(value))
        alive.append((value, zxcontract.tensordot(rows, np.ones(1000), 0)))
        if len(alive) > 3:
            wanted, result = alive.pop(rng.integers(4))
            assert result.min() == result.max() == wanted


def test_calls_keep_no_references():
    a = np.ones((4, 4))
    before = sys.getrefcount(a), sys.getrefcount(a.dtype)
    for axes in (1, 2, ((0,), (1,))):
        zxcontract.tensordot(a, a, axes)
    assert (sys.getrefcount(a), sys.getrefcount(a.dtype)) == before
