"""Contracting two arrays of one dtype, by the native kernel or by matrix products."""

from __future__ import annotations

import math
import os
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zxcontract.native import _regroup
from zxcontract.regroup.backend.equation import Term
from zxcontract.regroup.tensors import COMPLEX

Array = NDArray[Any]

_THREADED_AXES = 32  # a smaller step has too little work to share


def suits_kernel(left: Array, right: Array) -> bool:
    return left.dtype == right.dtype == COMPLEX and {*left.shape, *right.shape} == {2}


def contract_pair(left: Array, left_term: Term, right: Array, right_term: Term, output: Term) -> Array:
    """The result has its axes in the order of `output`, but its memory in whichever order was cheapest."""
    left, left_term = reduce_alone(left, left_term, {*right_term, *output})
    right, right_term = reduce_alone(right, right_term, {*left_term, *output})
    if suits_kernel(left, right) and len({*left_term, *right_term}) <= _regroup.MAX_BITS:
        return by_kernel(left, left_term, right, right_term, output)
    return _by_matrices(left, left_term, right, right_term, output)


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


def by_kernel(left: Array, left_term: Term, right: Array, right_term: Term, output: Term) -> Array:
    memory = np.empty(1 << len(output), COMPLEX)
    threads = thread_count() if left.ndim + right.ndim + len(output) >= _THREADED_AXES else 1
    strides = _regroup.contract(_addressable(left), left_term, _addressable(right), right_term, memory, output, threads)
    return np.ndarray((2,) * len(output), COMPLEX, memory, 0, strides)


def thread_count() -> int:
    """All cores, or OMP_NUM_THREADS: an einsum call has no argument for it, and BLAS reads the same variable."""
    asked = os.environ.get("OMP_NUM_THREADS", "")
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(int(asked), cores) if asked.isdecimal() and int(asked) else cores


def _addressable(array: Array) -> Array:
    """The kernel counts strides in entries, which a field of a structured array may not allow."""
    return array if array.flags.aligned and math.gcd(*array.strides) % array.itemsize == 0 else array.copy()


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
