"""Parametric stabiliser terms evaluated at every assignment, on the GPU. Not yet run on a GPU."""

from __future__ import annotations

import math
import time
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from zxcontract.cuda.device import launch, load_cupy, upload
from zxcontract.errors import InputError

# Terms are shared among threads too, so that a segment with few parameters still fills the device.
_TERMS_PER_THREAD = 64


class Terms(Protocol):
    """T terms over `count` parameters, with F factors in all. At the assignment p, term t is the product of

    - `coefficients[t]`;
    - exp(i pi/4 * eighths[t, j]) * (-1)^popcount(couplings[t, j] & p), for each set bit j of p;
    - `factor_values[f, popcount(factor_masks[f] & p) & 1]`, for f from `factor_offsets[t]` up to the next offset.
    """

    @property
    def coefficients(self) -> NDArray[np.complex128]: ...
    @property
    def eighths(self) -> NDArray[np.uint8]: ...
    @property
    def couplings(self) -> NDArray[np.uint64]: ...
    @property
    def factor_offsets(self) -> NDArray[np.int64]: ...
    @property
    def factor_masks(self) -> NDArray[np.uint64]: ...
    @property
    def factor_values(self) -> NDArray[np.complex128]: ...


def evaluate_terms(terms: Terms, count: int, seconds: float = math.inf) -> Any:
    """The sum of the terms at each of the 2^count assignments, as a flat complex128 array on the GPU."""
    cupy = load_cupy()
    deadline = time.monotonic() + seconds
    arrays = _checked_arrays(terms, count)
    total, factors = len(terms.coefficients), len(terms.factor_masks)
    result = cupy.zeros(1 << count, np.complex128)
    if total:
        groups = -(-total // _TERMS_PER_THREAD)
        operations_each = (total * (count + 1) + factors) // groups
        sizes = map(np.uint64, (count, total, _TERMS_PER_THREAD))
        arguments = *sizes, *(upload(cupy, array) for array in arrays), result
        launch(cupy, "evaluate_terms", groups << count, operations_each, deadline, *arguments)
    return result


def _checked_arrays(terms: Terms, count: int) -> list[NDArray[Any]]:
    """The kernel's arrays, in order. It trusts their shapes and offsets, and ignores strides."""
    if not 0 <= count <= 48:
        raise InputError(f"a table can have from 0 to 48 parameters, not {count}")
    total, factors = np.size(terms.coefficients), np.size(terms.factor_masks)
    layout = {
        "coefficients": ("complex128", (total,)),
        "eighths": ("uint8", (total, count)),
        "couplings": ("uint64", (total, count)),
        "factor_offsets": ("int64", (total + 1,)),
        "factor_masks": ("uint64", (factors,)),
        "factor_values": ("complex128", (factors, 2)),
    }
    arrays = []
    for name, (dtype, shape) in layout.items():
        array = np.ascontiguousarray(getattr(terms, name))
        if array.dtype != dtype or array.shape != shape:
            raise InputError(f"{name} must be {dtype} of shape {shape}, not {array.dtype} of shape {array.shape}")
        arrays.append(array)
    offsets = np.asarray(terms.factor_offsets)
    if offsets[0] < 0 or offsets[-1] > factors or (offsets[1:] < offsets[:-1]).any():
        raise InputError(f"factor_offsets must not decrease, and must be from 0 to {factors}")
    return arrays
