"""einsum and tensordot with NumPy's signatures and dtype rules."""

from __future__ import annotations

from collections import Counter
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple
from numpy.typing import ArrayLike, DTypeLike

from zxcontract.errors import InputError
from zxcontract.regroup.backend.equation import Equation, Term, parse, split_arguments
from zxcontract.regroup.backend.pairs import Array, arranged, by_kernel, contract_pair, reduce_alone, suits_kernel
from zxcontract.regroup.minpair import minpair
from zxcontract.regroup.tensors import COMPLEX


def einsum(
    *arguments: Any,
    out: Array | None = None,
    dtype: DTypeLike | None = None,
    order: Any = "K",
    casting: Any = "safe",
    optimize: Any = False,
) -> Any:
    """`numpy.einsum` with any number of labels. Operands are always joined in minpair order, whatever `optimize` is."""
    subscripts, operands = split_arguments(arguments)
    arrays = [np.asarray(operand) for operand in operands]
    equation = parse(subscripts, tuple([array.shape for array in arrays]))
    dtypes = {array.dtype for array in arrays}
    if equation.binary_pair and dtypes == {COMPLEX} and equation.output and (out is dtype is None) and order == "K":
        return by_kernel(arrays[0], equation.inputs[0], arrays[1], equation.inputs[1], equation.output)
    if out is not None:
        if not isinstance(out, np.ndarray) or out.shape != equation.shape:
            raise InputError(f"out must be an array of shape {equation.shape}, not of shape {np.shape(out)}")
        dtypes.add(out.dtype)
    common = np.result_type(*dtypes) if dtype is None else np.dtype(dtype)
    if common.kind not in "biufcO":
        raise TypeError(f"einsum cannot multiply values of dtype {common}")
    arrays = [array.squeeze().astype(common, casting=casting, copy=False) for array in arrays]
    if 0 in equation.sizes.values():
        result = np.zeros(equation.shape, common)
    else:
        result = _contract(arrays, equation).reshape(equation.shape)
    if out is not None:
        np.copyto(out, result, casting=casting)
        return out
    if order in ("A", "a"):
        order = "F" if all(array.flags.f_contiguous for array in arrays) else "C"
    return np.asarray(result, order=order) if result.ndim else result[()]


def tensordot(a: ArrayLike, b: ArrayLike, axes: Any = 2) -> Array:
    """`numpy.tensordot`, except that the result's memory may be in any order."""
    left, right = np.asarray(a), np.asarray(b)
    if not suits_kernel(left, right):
        return np.tensordot(left, right, axes)
    try:
        pair = (range(-axes, 0), range(axes)) if isinstance(axes, int | np.integer) else axes
        left_axes, right_axes = [tuple(some) if np.iterable(some) else (some,) for some in pair]
        left_term, right_term, output = _tensordot_terms(left.ndim, left_axes, right.ndim, right_axes)
    except (TypeError, ValueError) as error:
        raise InputError(f"axes={axes!r} does not pair axes of shapes {left.shape} and {right.shape}") from error
    return by_kernel(left, left_term, right, right_term, output)


@lru_cache(maxsize=4096)
def _tensordot_terms(left_rank: int, left_axes: Term, right_rank: int, right_axes: Term) -> tuple[Term, Term, Term]:
    left_axes, right_axes = normalize_axis_tuple(left_axes, left_rank), normalize_axis_tuple(right_axes, right_rank)
    partners = dict(zip(right_axes, left_axes, strict=True))
    left_term = tuple(range(left_rank))
    right_term = tuple(partners.get(axis, left_rank + axis) for axis in range(right_rank))
    return left_term, right_term, tuple(label for label in left_term + right_term if label not in left_axes)


def _contract(arrays: list[Array], equation: Equation) -> Array:
    inputs, output = equation.inputs, equation.output
    if len(arrays) == 1:
        return arranged(*reduce_alone(arrays[0], inputs[0], output), output)
    if len(arrays) == 2:
        return contract_pair(arrays[0], inputs[0], arrays[1], inputs[1], output)
    uses = Counter(label for term in (*inputs, output) for label in set(term))
    shared = {label for label, count in uses.items() if count > 1}
    alive = {number: reduce_alone(array, inputs[number], shared) for number, array in enumerate(arrays)}
    for result, pair in enumerate(minpair([term for _, term in alive.values()], output, equation.sizes), len(arrays)):
        (left, left_term), (right, right_term) = map(alive.pop, pair)
        uses.subtract(left_term + right_term)
        kept = tuple(label for label in dict.fromkeys(left_term + right_term) if uses[label]) if alive else output
        uses.update(kept)
        alive[result] = contract_pair(left, left_term, right, right_term, kept), kept
    return alive.popitem()[1][0]
