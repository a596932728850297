"""One regrouping step on the GPU, by CuPy's einsum or the atomicAdd kernel. Not yet run on a GPU."""

from __future__ import annotations

import math
import string
import time
from typing import Any

import numpy as np

from zxcontract.cuda.device import launch, load_cupy, upload
from zxcontract.regroup.tensors import COMPLEX, SegmentTensor, largest_part, shift_for

# With this many summed parameters, threads would queue on the same entries, so a matrix product is preferred.
EINSUM_FROM_SUMMED = 4
_EINSUM_AXES = 32
_CUBLAS_SIDE_BITS = 31  # CuPy hands cuBLAS each size as a signed 32-bit integer


def regroup_on_device(
    left: SegmentTensor, right: SegmentTensor, keep: tuple[int, ...], seconds: float = math.inf
) -> SegmentTensor:
    """`regroup_pair` for checked arguments, with the result left on the GPU."""
    cupy = load_cupy()
    deadline = time.monotonic() + seconds
    left, right = _on_device(cupy, left), _on_device(cupy, right)
    result = _product(cupy, left, right, keep, deadline)
    largest = largest_part(result.values)
    if not 2.0**-500 < largest < math.inf:
        # Either the product is zero, or the operands were too far from 1 to be multiplied as they are.
        operands = [_rescaled(tensor, largest_part(tensor.values)) for tensor in (left, right)]
        if operands[0] is not left or operands[1] is not right:
            result = _product(cupy, operands[0], operands[1], keep, deadline)
            largest = largest_part(result.values)
    return _rescaled(result, largest)


def _on_device(cupy: Any, tensor: SegmentTensor) -> SegmentTensor:
    """The kernels take contiguous complex128."""
    values = tensor.values
    if isinstance(values, np.ndarray):
        values = upload(cupy, values)
    return SegmentTensor(tensor.indices, cupy.ascontiguousarray(values, COMPLEX), tensor.exponent)


def _rescaled(tensor: SegmentTensor, largest: float) -> SegmentTensor:
    shift = shift_for(largest)
    if abs(shift) < 64:
        return tensor
    return SegmentTensor(tensor.indices, tensor.values * 2.0**-shift, tensor.exponent + shift)


def suits_einsum(left: tuple[int, ...], right: tuple[int, ...], keep: tuple[int, ...]) -> bool:
    """Whether the step is worth a batched matrix product, and within the limits of CuPy's."""
    parameters, shared, kept = {*left, *right}, set(left) & set(right), set(keep)
    sides = shared & kept, shared - kept, kept.difference(left), kept.difference(right)
    return (
        len(parameters) - len(keep) >= EINSUM_FROM_SUMMED
        and len(parameters) <= len(string.ascii_letters)
        and max(len(left), len(right), len(keep)) <= _EINSUM_AXES
        and max(map(len, sides)) < _CUBLAS_SIDE_BITS
    )


def _product(
    cupy: Any, left: SegmentTensor, right: SegmentTensor, keep: tuple[int, ...], deadline: float
) -> SegmentTensor:
    parameters = tuple(dict.fromkeys((*keep, *left.indices, *right.indices)))
    if suits_einsum(left.indices, right.indices, keep):
        letters = dict(zip(parameters, string.ascii_letters, strict=False))
        terms = ("".join(letters[index] for index in reversed(some)) for some in (left.indices, right.indices, keep))
        arrays = (tensor.values.reshape((2,) * len(tensor.indices)) for tensor in (left, right))
        values = cupy.ascontiguousarray(cupy.einsum("{},{}->{}".format(*terms), *arrays)).reshape(-1)
    else:
        strides = np.zeros((len(parameters), 2), np.uint64)
        for side, tensor in enumerate((left, right)):
            for bit, index in enumerate(tensor.indices):
                strides[parameters.index(index), side] = 1 << bit
        values = cupy.zeros(1 << len(keep), np.complex128)
        arguments = upload(cupy, strides), np.uint64(values.size - 1), left.values, right.values, values
        launch(cupy, "regroup_pair", 1 << len(parameters), 1, deadline, *arguments)
    return SegmentTensor(keep, values, left.exponent + right.exponent)
