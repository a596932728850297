"""Contracting two arrays of one dtype, by the native kernel or by NumPy's matrix products."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zxcontract.native import _core
from zxcontract.networks.equation import Term
from zxcontract.networks.threads import thread_count

Array = NDArray[Any]

KERNEL_DTYPES = frozenset(map(np.dtype, (np.float32, np.float64, np.complex64, np.complex128)))


def contract_pair(left: Array, left_term: Term, right: Array, right_term: Term, output: Term) -> Array:
    """The result has its axes in the order of `output`, but its memory in whichever order was cheapest."""
    left, left_term = reduce_alone(left, left_term, {*right_term, *output})
    right, right_term = reduce_alone(right, right_term, {*left_term, *output})
    result = _core.contract(left, left_term, right, right_term, output, thread_count)
    return _by_matrices(left, left_term, right, right_term, output) if result is None else result


def reduce_alone(array: Array, term: Term, needed: Collection[int]) -> tuple[Array, Term]:
    """Take diagonals and sum the indices that are not needed, which is cheaper before a product than inside it."""
    kept = tuple(label for label in dict.fromkeys(term) if label in needed)
    if kept == term:
        return array, term
    numbers = {label: number for number, label in enumerate(dict.fromkeys(term))}
    reduced = np.einsum(array, [numbers[label] for label in term], [numbers[label] for label in kept])
    return np.asarray(reduced, array.dtype), kept


def arranged(array: Array, term: Sequence[int], order: Sequence[int]) -> Array:
    return array.transpose([term.index(label) for label in order])


def _by_matrices(left: Array, left_term: Term, right: Array, right_term: Term, output: Term) -> Array:
    sizes = dict(zip(left_term + right_term, left.shape + right.shape, strict=True))
    batch = [label for label in left_term if label in right_term and label in output]
    summed = [label for label in left_term if label not in output]
    rows = [label for label in left_term if label not in right_term]
    columns = [label for label in right_term if label not in left_term]

    def stacked(array: Array, term: Term, *groups: list[int]) -> Array:
        order = [label for group in groups for label in group]
        return arranged(array, term, order).reshape([math.prod(sizes[label] for label in group) for group in groups])

    multiply = np.matmul if summed else np.multiply
    product = multiply(
        stacked(left, left_term, batch, rows, summed), stacked(right, right_term, batch, summed, columns)
    )
    order = batch + rows + columns
    return arranged(product.reshape([sizes[label] for label in order]), order, output)
