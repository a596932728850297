"""einsum and tensordot with NumPy's signatures and dtype rules."""

from __future__ import annotations

import operator
from collections import Counter
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple
from numpy.typing import ArrayLike, DTypeLike

from zxcontract.errors import InputError
from zxcontract.native import _core
from zxcontract.networks.equation import Equation, Term, parse, plain_pair, split_arguments
from zxcontract.networks.errors import InputIndexError, InputTypeError
from zxcontract.networks.pairs import KERNEL_DTYPES, Array, arranged, contract_pair, reduce_alone
from zxcontract.networks.threads import thread_count
from zxcontract.regroup.minpair import minpair


def einsum(
    *arguments: Any,
    out: Array | None = None,
    dtype: DTypeLike | None = None,
    order: Any = "K",
    casting: Any = "safe",
    optimize: Any = False,
) -> Any:
    """`numpy.einsum` with any number of labels, and with the result's memory in any order unless `order` names one.

    Operands are always joined in minpair order, whatever `optimize` is. Bad subscripts or a bad `out` raise an
    InputError that is also of NumPy's type for that mistake.

    >>> einsum("ij,j->i", [[1.0, 2.0], [3.0, 4.0]], [1.0, 1.0]).tolist()
    [3.0, 7.0]
    """
    # A network's steps nearly all take this path, which leaves their checks to the kernel.
    defaults = out is None and dtype is None and order == "K" and casting == "safe"
    if defaults and len(arguments) == 3 and type(arguments[0]) is str and (terms := plain_pair(arguments[0])):
        result = _core.contract(arguments[1], terms[0], arguments[2], terms[1], terms[2], thread_count)
        if result is not None:
            return result if terms[2] else result[()]
    subscripts, operands = split_arguments(arguments)
    arrays = [np.asarray(operand) for operand in operands]
    equation = parse(subscripts, tuple([array.shape for array in arrays]))
    dtypes = {array.dtype for array in arrays}
    if out is not None:
        if not isinstance(out, np.ndarray):
            raise InputTypeError(f"out must be an array of shape {equation.shape}, not a {type(out).__name__}")
        if out.shape != equation.shape:
            raise InputError(f"out must be an array of shape {equation.shape}, not of shape {out.shape}")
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
    """`numpy.tensordot`, except that the result's memory may be in any order.

    Axes that do not pair raise an InputError that is also of NumPy's type for that mistake.

    >>> tensordot([[1.0, 2.0], [3.0, 4.0]], [1.0, 1.0], axes=1).tolist()
    [3.0, 7.0]
    """
    result = _core.tensordot(a, b, axes, thread_count)
    if result is not None:
        return result
    left, right = np.asarray(a), np.asarray(b)
    try:
        left_axes, right_axes = _paired_axes(axes)
        left_term, right_term, output = _tensordot_terms(left.ndim, left_axes, right.ndim, right_axes)
        if [left.shape[axis] for axis in left_axes] != [right.shape[axis] for axis in right_axes]:
            raise ValueError("the sizes of summed axes differ")
    except (TypeError, ValueError) as error:
        kind = InputTypeError if isinstance(error, TypeError) else InputError
        refusal = InputIndexError if isinstance(error, IndexError) else kind
        raise refusal(f"axes={axes!r} does not pair axes of shapes {left.shape} and {right.shape}") from error
    numeric = left.dtype.kind in "biufc" and right.dtype.kind in "biufc"
    if not (numeric and left.size and right.size and (common := np.result_type(left, right)) in KERNEL_DTYPES):
        return np.tensordot(left, right, (left_axes, right_axes))
    left, right = left.astype(common, copy=False), right.astype(common, copy=False)
    return contract_pair(left, left_term, right, right_term, output)


def _paired_axes(axes: Any) -> tuple[Term, Term]:
    if not np.iterable(axes):
        return tuple(range(-operator.index(axes), 0)), tuple(range(axes))
    left, right = (tuple(map(operator.index, some if np.iterable(some) else (some,))) for some in axes)
    return left, right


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
