import subprocess
import sys

import numpy as np
import pytest

import zxcontract
from tests.networks.expressions import DTYPES, KNOWN, assert_same, random_array, random_expression


def test_random_expressions_equal_numpy():
    rng = np.random.default_rng(0)
    for _ in range(1200):
        equation, arrays = random_expression(rng)
        if rng.random() < 0.2:
            equation = equation.partition("->")[0]
        actual, wanted = zxcontract.einsum(equation, *arrays), np.einsum(equation, *arrays)
        assert type(actual) is type(wanted), equation
        assert_same(actual, wanted)


@pytest.mark.parametrize("name", KNOWN)
def test_known_values(name):
    equation, operands, value = KNOWN[name]
    assert np.array_equal(zxcontract.einsum(equation, *operands), value)


@pytest.mark.parametrize(
    ("equation", "shapes"),
    [
        ("...ij,...jk->...ik", [(3, 1, 2, 4), (5, 4, 2)]),
        ("i...j, j... ", [(2, 2, 2, 2), (2, 1)]),
        ("...,...", [(), (3,)]),
        ("i...i->...i", [(2, 3, 2)]),
        ("a...,a->", [(2,), (2,)]),
    ],
)
def test_ellipses(equation, shapes):
    arrays = [random_array(np.random.default_rng(1), shape, complex) for shape in shapes]
    assert_same(zxcontract.einsum(equation, *arrays), np.einsum(equation, *arrays))


@pytest.mark.parametrize("output", [(), ([3, ..., 30],)])
def test_interleaved_form(output):
    a, b = np.arange(24).reshape(2, 3, 4), np.arange(8).reshape(4, 2)
    arguments = (a, [30, ..., 1], b, [1, 3], *output)
    assert_same(zxcontract.einsum(*arguments), np.einsum(*arguments))


@pytest.mark.parametrize("casting", ["safe", "same_kind"])
@pytest.mark.parametrize("option", ["out", "dtype"])
def test_out_and_dtype_follow_numpy(option, casting):
    for given in DTYPES:
        a = np.array([[100, 3], [1, 90]]).astype(given)
        for asked in DTYPES:
            ours, theirs = ({option: np.zeros((2, 2), asked).T if option == "out" else asked} for _ in range(2))
            try:
                wanted = np.einsum("ij,jk", a, a, casting=casting, **theirs)
            except TypeError:
                # NumPy reads `out` as well as writing it, so it refuses a few casts that we have no need to.
                if option == "dtype" or not np.can_cast(given, asked, casting):
                    with pytest.raises(TypeError):
                        zxcontract.einsum("ij,jk", a, a, casting=casting, **ours)
                continue
            actual = zxcontract.einsum("ij,jk", a, a, casting=casting, **ours)
            assert_same(actual, wanted)
            assert option == "dtype" or actual is ours["out"]


def test_out_may_be_an_operand_and_order_is_kept():
    a = np.array([[1, 2j], [3, 4]])
    wanted = a @ a
    assert zxcontract.einsum("ij,jk", a, a, order="F").flags.f_contiguous
    assert zxcontract.einsum("ij,jk", a, a, order="C").flags.c_contiguous
    assert_same(zxcontract.einsum("ij,jk", a, a, out=a), wanted)


def test_unusual_memory_and_dtypes():
    values = np.array([[1, 2j], [3, 4]])
    for padding in ("u1", "f8"):
        records = np.zeros((2, 2), [("padding", padding), ("value", complex)])
        records["value"] = values
        assert_same(zxcontract.tensordot(records["value"], values, 1), values @ values)
    assert_same(zxcontract.einsum("ij,jk", values.astype(">c16"), values), values @ values)
    big = np.array([10**30, 1], object)
    assert zxcontract.einsum("i,i,j->", big, big, big) == (10**60 + 1) * (10**30 + 1)
    overlapping = np.lib.stride_tricks.as_strided(np.arange(18) * (1 + 2j), (2,) * 17, (16,) * 17)
    assert_same(zxcontract.tensordot(overlapping, overlapping, 14), np.tensordot(overlapping, overlapping, 14))


def test_tensordot_equals_numpy():
    rng = np.random.default_rng(2)
    for _ in range(200):
        size, dtype = [(2, complex), (2, complex), (2, np.float32), (3, complex)][rng.integers(4)]
        a, b = (random_array(rng, (size,) * rng.integers(12 - 2 * size), dtype) for _ in range(2))
        count = int(rng.integers(min(a.ndim, b.ndim) + 1))
        lists = (rng.permutation(a.ndim)[:count].tolist(), (rng.permutation(b.ndim)[:count] - b.ndim).tolist())
        for axes in (count, lists, *([(0, -1)] if count else [])):
            assert_same(zxcontract.tensordot(a, b, axes), np.tensordot(a, b, axes))


def test_tensordot_of_mixed_empty_and_unit_operands():
    rng = np.random.default_rng(3)
    for _ in range(150):
        left, summed, right = (rng.integers(4, size=rng.integers(3)).tolist() for _ in range(3))
        a, b = (random_array(rng, shape, DTYPES[rng.integers(8)]) for shape in (left + summed, summed + right))
        assert_same(zxcontract.tensordot(a, b, np.int64(len(summed))), np.tensordot(a, b, len(summed)))


@pytest.mark.parametrize(
    "equation", ["ij", "ij,jk,kl", "i,jk", "ij,ik", "ii,jk", "ij,jk->ii", "ij,jk->z", "i-,-k", "...j,jk->k", "i.j,jk"]
)
def test_bad_equations(equation):
    arrays = np.ones((2, 3)), np.ones((3, 4))
    with pytest.raises(ValueError):
        np.einsum(equation, *arrays)
    with pytest.raises(zxcontract.InputError):
        zxcontract.einsum(equation, *arrays)


def assert_refused_like_numpy(name, *arguments, **options):
    with pytest.raises((TypeError, ValueError, IndexError)) as theirs:
        getattr(np, name)(*arguments, **options)
    with pytest.raises(theirs.type) as ours:
        getattr(zxcontract, name)(*arguments, **options)
    assert isinstance(ours.value, zxcontract.InputError)
    return str(ours.value)


@pytest.mark.parametrize("dtype", [complex, int])
def test_bad_axes(dtype):
    a, b = np.ones((2, 2), dtype), np.ones((2, 1), dtype)
    for axes in [3, 2, ([0], [0, 1]), ([0, 0], [0, 1]), ([2], [0]), ([0], [-3]), (0, 1), ([0.0], [0]), None, 1.0, [0]]:
        assert "axes" in assert_refused_like_numpy("tensordot", a, b, axes)


def test_bad_arguments_raise_numpys_types_and_ours():
    a = np.ones((2, 2))
    for out in ([[0, 0], [0, 0]], 0, np.ones(3)):
        assert "out" in assert_refused_like_numpy("einsum", "ij,jk->ik", a, a, out=out)
    for arguments in [(), ("ij",), (a, [0, "j"]), (a, 1), (a, [0, 1], [0.5]), (b"i,j->", a, a)]:
        assert_refused_like_numpy("einsum", *arguments)


def test_the_backend_names_are_lazy_and_unlisted():
    script = "import sys, zxcontract; assert 'zxcontract.networks' not in sys.modules"
    subprocess.run([sys.executable, "-c", script], check=True, timeout=60)
    assert "einsum" not in zxcontract.__all__
    assert not hasattr(zxcontract, "amplitud")
    assert not hasattr(zxcontract, "sin")
