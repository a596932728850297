"""einsum and tensordot with NumPy's signatures and dtype rules."""

from __future__ import annotations

import math
import operator
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple
from numpy.typing import DTypeLike

from zxcontract.clock import DEFAULT_TIME_LIMIT
from zxcontract.device import Device
from zxcontract.errors import BudgetError, InputError, within_budget
from zxcontract.machine import available_memory
from zxcontract.native import _core
from zxcontract.networks.equation import Equation, Term, parse, plain_pair, split_arguments
from zxcontract.networks.errors import InputIndexError, InputTypeError
from zxcontract.networks.fitting import ProgramRequest, SliceLimits, remembered_program, searched_program
from zxcontract.networks.libraries import NUMPY, Library, checked_dtype, library_of
from zxcontract.networks.pairs import KERNEL_DTYPES, Array, contract_pair
from zxcontract.networks.program import NetworkProgram, working_dtype
from zxcontract.networks.stepwise import empty_result, squeezed
from zxcontract.networks.threads import thread_count
from zxcontract.units import duration, size


def einsum(
    *arguments: Any,
    out: Array | None = None,
    dtype: DTypeLike | None = None,
    order: Any = "K",
    casting: Any = "safe",
    optimize: Any = False,
) -> Any:
    """`numpy.einsum` with any labels, and with the result's memory in any order unless `order` names one.

    Three or more operands are joined in the order of our search, whatever `optimize` is. Arrays of JAX, PyTorch,
    autograd and CuPy are contracted by their own library. Bad subscripts or a bad `out` raise an InputError that is
    also of NumPy's type for that mistake.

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
    if (library := library_of(operands)) is not NUMPY:
        if out is not None:
            raise InputError(f"out is for NumPy's arrays, and these belong to {library.name}")
        arrays = library.adopt(operands, dtype)
        equation = parse(subscripts, tuple([tuple(array.shape) for array in arrays]))
        return library.finish(_contract(equation, arrays, library), operands)
    arrays = [np.asarray(operand) for operand in operands]
    equation = parse(subscripts, tuple([array.shape for array in arrays]))
    dtypes = {array.dtype for array in arrays}
    if out is not None:
        if not isinstance(out, np.ndarray):
            raise InputTypeError(f"out must be an array of shape {equation.shape}, not a {type(out).__name__}")
        if out.shape != equation.shape:
            raise InputError(f"out must be an array of shape {equation.shape}, not of shape {out.shape}")
        dtypes.add(out.dtype)
    common = checked_dtype(*dtypes) if dtype is None else checked_dtype(dtype)
    result = _contract(equation, [array.astype(common, casting=casting, copy=False) for array in arrays], NUMPY)
    if out is not None:
        np.copyto(out, result, casting=casting)
        return out
    if order in ("A", "a"):
        order = "F" if all(array.flags.f_contiguous for array in arrays) else "C"
    return np.asarray(result, order=order) if result.ndim else result[()]


def tensordot(a: Any, b: Any, axes: Any = 2) -> Any:
    """`numpy.tensordot`, except that the result's memory may be in any order.

    Axes that do not pair raise an InputError that is also of NumPy's type for that mistake.

    >>> tensordot([[1.0, 2.0], [3.0, 4.0]], [1.0, 1.0], axes=1).tolist()
    [3.0, 7.0]
    """
    result = _core.tensordot(a, b, axes, thread_count)
    if result is not None:
        return result
    library = library_of((a, b))
    left, right = (np.asarray(a), np.asarray(b)) if library is NUMPY else library.adopt((a, b))
    try:
        left_axes, right_axes = _paired_axes(axes)
        left_term, right_term, output = _tensordot_terms(left.ndim, left_axes, right.ndim, right_axes)
        if [left.shape[axis] for axis in left_axes] != [right.shape[axis] for axis in right_axes]:
            raise ValueError("the sizes of summed axes differ")
    except (TypeError, ValueError) as error:
        kind = InputTypeError if isinstance(error, TypeError) else InputError
        refusal = InputIndexError if isinstance(error, IndexError) else kind
        raise refusal(f"axes={axes!r} does not pair axes of shapes {left.shape} and {right.shape}") from error
    if library is not NUMPY:
        return library.finish(library.multiply(left, left_term, right, right_term, output), (a, b))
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


def _contract(equation: Equation, arrays: list[Any], library: Library) -> Any:
    if 0 in equation.sizes:
        return empty_result(equation, arrays, library)
    if len(arrays) > 2:
        device = Device(thread_count())
        return _program(equation, arrays[0], library, device).run(arrays, library, device)
    arrays, terms, output = squeezed(equation, arrays, library), equation.inputs, equation.output
    if len(arrays) == 1:
        result = library.reduce(arrays[0], terms[0], output)
    else:
        kept = [tuple(index for index in dict.fromkeys(terms[at]) if index in output + terms[1 - at]) for at in (0, 1)]
        left, right = map(library.reduce, arrays, terms, kept)
        result = library.multiply(left, kept[0], right, kept[1], output)
    return library.call("reshape", result, equation.shape) if 1 in equation.shape else result


def _program(equation: Equation, array: Any, library: Library, device: Device) -> NetworkProgram:
    request = ProgramRequest(equation, working_dtype(library.planning_dtype(array)), library is not NUMPY)
    if (program := remembered_program(request)) is None:
        free = available_memory()
        if library is NUMPY and (needed := math.prod(equation.shape) * array.itemsize) > free:
            raise BudgetError(f"the result of shape {equation.shape} needs {size(needed)}, and {size(free)} is free")
        # A power of two from a quarter to a half of what is free, so that the next call finds the same limits.
        room = 1 << max(free.bit_length() - 2, 0)
        with within_budget():
            program = searched_program(request, SliceLimits(room), device)
    if program.seconds > DEFAULT_TIME_LIMIT * device.threads:
        raise BudgetError(
            f"this contraction is projected to take {duration(program.seconds / device.threads)}; "
            "zxcontract.contract takes a time_limit, a checkpoint and a cluster"
        )
    return program
