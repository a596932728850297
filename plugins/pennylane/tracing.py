"""Numbers that autograd, JAX or PyTorch is tracing, and arithmetic that all three can differentiate."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pennylane as qml
from autograd.extend import defvjp, primitive
from autograd.tracer import isbox, new_box
from numpy.typing import NDArray
from scipy.sparse import issparse

_SQUARINGS = 32


def is_traced(value: Any) -> bool:
    """Whether a derivative by it may be asked for. An autograd array that is only marked trainable is not traced."""
    if type(value) in (float, int, np.float64, np.ndarray):
        return False
    interface = qml.math.get_interface(value)
    if interface == "torch":
        return bool(value.requires_grad and sys.modules["torch"].is_grad_enabled())
    return interface in ("autograd", "jax") and bool(qml.math.in_backprop(value))


def hidden_numbers(operator: Any) -> Iterator[Any]:
    """Those that are not among its `data`: the weights of an evolution's generator, and the exponent of a power."""
    if isinstance(operator, qml.ops.Evolution):
        yield from operator.base.data
    elif isinstance(operator, qml.ops.Pow):
        yield operator.z
    if isinstance(operator, qml.ops.SymbolicOp):
        yield from hidden_numbers(operator.base)
    elif isinstance(operator, qml.ops.CompositeOp):
        for operand in operator.operands:
            yield from hidden_numbers(operand)


def has_traced(operator: Any) -> bool:
    return any(map(is_traced, operator.data))


def has_traced_inside(operation: Any) -> bool:
    return has_traced(operation) or any(map(is_traced, hidden_numbers(operation)))


def is_trainable(operator: Any) -> bool:
    return any(qml.math.requires_grad(value) for value in operator.data)


def is_complex(value: Any) -> bool:
    return "complex" in str(getattr(value, "dtype", type(value)))


def plain(value: Any) -> NDArray[Any]:
    """As a dense NumPy array, which nobody traces."""
    if isinstance(value, tuple | list):
        return np.array([plain(each) for each in value])
    return np.asarray(value.toarray() if issparse(value) else qml.math.toarray(value))


def times(left: Any, right: Any) -> Any:
    """The product entry by entry. PyTorch does not multiply by a NumPy array as it is."""
    if qml.math.get_interface(left, right) == "torch":
        left, right = qml.math.coerce([left, right], like="torch")
    return left * right


def transposed(matrices: Any) -> Any:
    *batch, rows, columns = range(qml.math.ndim(matrices))
    return qml.math.transpose(matrices, (*batch, columns, rows))


@primitive
def with_clean_cotangent(value: Any) -> Any:
    """The identity, for autograd's higher derivatives.

    Where a result is used nonlinearly, PennyLane returns cotangents that are still boxed for a trace that has ended.
    """
    return value


def boxed_once(number: Any, trace: float = np.inf) -> Any:
    """With one of autograd's boxes for each trace up to this one. PennyLane's nested runs box their results twice."""
    if not isbox(number):
        return number
    if number._trace > trace:
        return boxed_once(number._value, trace)
    return new_box(boxed_once(number._value, number._trace - 1), number._trace, number._node)


defvjp(with_clean_cotangent, lambda _, value: partial(boxed_once, trace=value._trace if isbox(value) else -1))


def exponential(matrices: Any) -> Any:
    """By scaling and squaring, which takes only products, and so has no singular point.

    The identity is added last, so that it does not round the small scaled matrix away.
    """
    small = matrices * 2.0**-_SQUARINGS
    rest = small + qml.math.matmul(small, small) / 2
    for _ in range(_SQUARINGS):
        rest = 2 * rest + qml.math.matmul(rest, rest)
    return rest + qml.math.convert_like(np.eye(qml.math.shape(matrices)[-1]), rest)
