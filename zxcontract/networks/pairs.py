"""Contracting one or two arrays of one dtype, by the native kernel or by matrix products."""

from __future__ import annotations

import math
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
    result = _core.contract(left, left_term, right, right_term, output, thread_count)
    return by_matrices(np, left, left_term, right, right_term, output) if result is None else result


def reduce_alone(array: Array, term: Term, output: Term) -> Array:
    """Takes diagonals, and sums the indices that the output lacks."""
    if output == term:
        return array
    numbers = {index: number for number, index in enumerate(dict.fromkeys(term))}
    reduced = np.einsum(array, [numbers[index] for index in term], [numbers[index] for index in output])
    return np.asarray(reduced, array.dtype)


def by_matrices(functions: Any, left: Any, left_term: Term, right: Any, right_term: Term, output: Term) -> Any:
    """`functions` is NumPy, or a module with its functions."""
    sizes = dict(zip(left_term + right_term, left.shape + right.shape, strict=True))
    batch = [index for index in left_term if index in right_term and index in output]
    summed = [index for index in left_term if index not in output]
    rows = [index for index in left_term if index not in right_term]
    columns = [index for index in right_term if index not in left_term]

    def stacked(array: Any, term: Term, *groups: list[int]) -> Any:
        array = functions.transpose(array, [term.index(index) for group in groups for index in group])
        return functions.reshape(array, [math.prod(sizes[index] for index in group) for group in groups])

    multiply = functions.matmul if summed else functions.multiply
    product = multiply(
        stacked(left, left_term, batch, rows, summed), stacked(right, right_term, batch, summed, columns)
    )
    order = batch + rows + columns
    product = functions.reshape(product, [sizes[index] for index in order])
    return functions.transpose(product, [order.index(index) for index in output])
