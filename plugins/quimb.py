"""A plan's segment tensors as a quimb TensorNetwork, or as arguments for any einsum."""

from __future__ import annotations

import math
import warnings
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import NDArray
from opt_einsum import get_symbol

from zxcontract import InputError
from zxcontract.stages import SegmentTensor

if TYPE_CHECKING:
    from quimb.tensor import TensorNetwork

__all__ = ["SegmentSource", "einsum_arguments", "tensor_network"]

# Two tensors with at most this exponent can be multiplied without leaving the range of a double.
_PRODUCT_SAFE_EXPONENT = 256
_DOUBLE_EXPONENT = 1022


class SegmentSource(Protocol):
    """Anything, such as a Plan, whose tensors give its amplitude when every index is summed."""

    def segment_tensors(self) -> list[SegmentTensor]: ...


def tensor_network(source: SegmentSource) -> TensorNetwork:
    """A network for which `contract(all, output_inds=())` is the amplitude.

    Parameter 3 is the index "p3", and segment 0 has the tag "SEGMENT0". For an amplitude outside the range of a
    double, contract with `strip_exponent=True`.
    """
    try:
        from quimb.tensor import Tensor, TensorNetwork
    except ImportError as error:
        raise InputError("a tensor network needs quimb: install the quimb extra, or pip install quimb") from error
    tensors, exponent = _normalised(source)
    limit = _PRODUCT_SAFE_EXPONENT * len(tensors)
    inside = min(max(exponent, -limit), limit)
    network = TensorNetwork(
        Tensor(array, [f"p{index}" for index in tensor.indices], tags=f"SEGMENT{number}")
        for number, (tensor, array) in enumerate(zip(tensors, _arrays(tensors, inside), strict=True))
    )
    network.exponent = (exponent - inside) * math.log10(2)
    return network


def einsum_arguments(source: SegmentSource) -> tuple[Any, ...]:
    """`(equation, *arrays)`, for which `opt_einsum.contract(*arguments)` is the amplitude.

    Exponents are multiplied into the arrays. `numpy.einsum` takes them too if there are at most 52 parameters.
    """
    tensors, exponent = _normalised(source)
    if abs(exponent) > _DOUBLE_EXPONENT * len(tensors):
        warnings.warn(
            f"a factor of 2^{exponent} does not fit in {len(tensors)} arrays of doubles; tensor_network() carries it",
            RuntimeWarning,
            stacklevel=2,
        )
    symbols: dict[int, str] = {}
    terms = ["".join(symbols.setdefault(index, get_symbol(len(symbols))) for index in t.indices) for t in tensors]
    return (",".join(terms) + "->", *_arrays(tensors, exponent))


def _normalised(source: SegmentSource) -> tuple[list[SegmentTensor], int]:
    """The tensors with their largest parts near 1, and the exponent of their product."""
    if not hasattr(source, "segment_tensors"):
        raise InputError(f"expected a plan, such as zxcontract.plan(circuit), not a {type(source).__name__}")
    tensors, exponent = [], 0
    for tensor in source.segment_tensors() or [SegmentTensor((), np.ones(1, np.complex128))]:
        parts = np.ascontiguousarray(tensor.on_host().values, np.complex128).view(np.float64)
        shift = math.frexp(np.abs(parts).max())[1] - 1
        tensors.append(SegmentTensor(tensor.indices, _shifted(parts, -shift)))
        exponent += tensor.exponent + shift
    return tensors, exponent if all(tensor.values.any() for tensor in tensors) else 0


def _arrays(tensors: list[SegmentTensor], exponent: int) -> list[NDArray[np.complexfloating]]:
    """The arrays with 2^exponent shared evenly among them, so that no partial product is far out of scale."""
    arrays = []
    for number, tensor in enumerate(tensors):
        share = exponent * (number + 1) // len(tensors) - exponent * number // len(tensors)
        arrays.append(SegmentTensor(tensor.indices, _shifted(tensor.values, share)).array())
    return arrays


def _shifted(values: NDArray[Any], shift: int) -> NDArray[np.complex128]:
    """Complex doubles, or their parts side by side, times 2^shift."""
    with np.errstate(over="ignore", under="ignore"):
        return np.asarray(np.ldexp(values.view(np.float64), shift)).view(np.complex128)
