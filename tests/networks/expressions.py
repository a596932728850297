"""Einsum expressions with known values, and random ones to compare with numpy.einsum."""

import numpy as np
from opt_einsum import get_symbol

from tests.regroup.networks import random_complex

DTYPES = [bool, np.uint8, np.int16, np.int64, np.float32, np.float64, np.complex64, np.complex128]


def chain(length, closed):
    symbols = [get_symbol(i % length if closed else i) for i in range(length + 1)]
    terms = ",".join(symbols[i] + symbols[i + 1] for i in range(length))
    return terms + "->" + ("" if closed else symbols[0] + symbols[-1])


KNOWN = {
    "scalar": ("->", [2.5], 2.5),
    "scalars": (",->", [2, 3], 6),
    "disconnected": ("a,b,c,d->", [[1, 2]] * 4, 81),
    "repeated": ("aab,bc,ca->", [np.ones((2, 2, 2)), np.ones((2, 2)), np.ones((2, 2))], 8),
    "chain": (chain(80, closed=False), [[[1, 1], [0, 1]]] * 80, [[1, 80], [0, 1]]),
    "ring": (chain(60, closed=True), [np.ones((2, 2))] * 60, 2**60),
}


def random_array(rng, shape, dtype):
    """Small whole numbers, so that every dtype is exact, in a view that is often not contiguous."""
    steps = rng.choice([1, 1, 2, -1], len(shape))
    order = rng.permutation(len(shape))
    values = np.round(0.6 * random_complex(rng, [shape[axis] * abs(steps[axis]) for axis in order]))
    if np.dtype(dtype).kind != "c":
        values = values.real.astype(np.int64)
    view = np.asarray(values).astype(dtype).transpose(np.argsort(order))
    view = view[(*(slice(None, None, step) for step in steps), ...)]
    return np.broadcast_to(view[:1], shape) if shape and rng.random() < 0.1 else view


def random_expression(rng, dtypes=DTYPES, broadcast=True):
    """Repeated, hyper- and private indices, scalars and empty axes. Half have only complex128 and size 2."""
    binary = rng.random() < 0.5
    letters = list("abcdefghiJK" if binary else "abcdE")
    sizes = {letter: 2 if binary else rng.choice([0, 1, 2, 3, 4], p=[0.04, 0.16, 0.3, 0.3, 0.2]) for letter in letters}
    terms = ["".join(rng.choice(letters, rng.integers(9 if binary else 5))) for _ in range(rng.integers(1, 5))]
    used = sorted(set("".join(terms)))
    output = "".join(rng.permutation(used)[: rng.integers(len(used) + 1)])
    arrays = []
    for term in terms:
        own = {letter: 1 if broadcast and rng.random() < 0.08 else int(size) for letter, size in sizes.items()}
        dtype = np.complex128 if binary else dtypes[rng.integers(len(dtypes))]
        arrays.append(random_array(rng, [own[letter] for letter in term], dtype))
    return ",".join(terms) + "->" + output, arrays


def assert_same(actual, wanted):
    np.testing.assert_array_equal(np.asarray(actual), np.asarray(wanted), strict=True)
