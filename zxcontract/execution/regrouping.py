"""Regrouping segment tensors, one pair or a whole order, on the CPU or a GPU."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from zxcontract.cuda import regroup_on_device, require_device
from zxcontract.device import Device
from zxcontract.errors import BudgetError, InputError
from zxcontract.native import _core
from zxcontract.regroup.order import Regrouping
from zxcontract.regroup.tensors import DTYPES, SegmentTensor

DEVICE_THRESHOLD = 1 << 18

_ONE = SegmentTensor((), np.ones(1, np.complex128))


def regroup_pair(
    left: SegmentTensor,
    right: SegmentTensor,
    keep: tuple[int, ...],
    threads: int = 1,
    device: str = "cpu",
    seconds: float = math.inf,
    device_threshold: float = DEVICE_THRESHOLD,
    *,
    precision: str = "double",
) -> SegmentTensor:
    """The product of two tensors, summed over every index that is not in `keep`, with indices in that order.

    With `device="cuda"`, a step of `device_threshold` operations or more runs on the GPU and its result stays there.
    With `precision="single"`, a step on the CPU converts its operands to complex64 and returns that type.
    Raises TimeoutError once `seconds` have passed. The result does not depend on `threads`.
    """
    dtype = _checked_options(threads, device, precision)
    between = {*left.indices, *right.indices}
    if len(between.intersection(keep)) != len(keep):
        raise InputError(f"keep={keep} must be distinct indices from {left.indices} and {right.indices}")
    within = Device(int(threads), seconds=seconds, name=device)
    return _step(left, right, tuple(keep), len(between), within, device_threshold, dtype)


def regroup(
    tensors: Sequence[SegmentTensor],
    regrouping: Regrouping,
    threads: int = 1,
    device: str = "cpu",
    seconds: float = math.inf,
    device_threshold: float = DEVICE_THRESHOLD,
    *,
    precision: str = "double",
) -> SegmentTensor:
    """The product of all tensors, summed down to `regrouping.output` and returned in main memory.

    A tensor may hold the indices of its entry in `regrouping.inputs` in any order. See `regroup_pair` for the options.
    """
    _checked_options(threads, device, precision)
    return regroup_within(
        Device(int(threads), seconds=seconds, name=device), tensors, regrouping, device_threshold, precision
    )


def regroup_within(
    device: Device, tensors: Sequence[SegmentTensor], regrouping: Regrouping, threshold: float, precision: str
) -> SegmentTensor:
    """As `regroup`, within a job's budget."""
    dtype = DTYPES[precision]
    if len(tensors) != len(regrouping.inputs):
        raise InputError(f"the regrouping is for {len(regrouping.inputs)} tensors, not {len(tensors)}")
    for position, (tensor, indices) in enumerate(zip(tensors, regrouping.inputs, strict=True)):
        if tensor.indices != indices and set(tensor.indices) != set(indices):
            raise InputError(f"tensor {position} has the indices {tensor.indices}, but the regrouping has {indices}")
    if not regrouping.steps:
        only = tensors[0] if tensors else _ONE
        return _step(only, _ONE, regrouping.output, len(only.indices), device, threshold, dtype).on_host()
    alive = dict(enumerate(tensors))
    for result, (left, right, keep, parameters) in enumerate(regrouping.steps, len(tensors)):
        any_order = len(alive) > 2  # only the last result's order is seen
        alive[result] = _step(alive.pop(left), alive.pop(right), keep, parameters, device, threshold, dtype, any_order)
    return alive.popitem()[1].on_host()


def _checked_options(threads: int, device: str, precision: str) -> np.dtype[Any]:
    """Returns the type of the precision."""
    if not isinstance(threads, int | np.integer) or not 1 <= threads <= 4096:
        raise InputError(f"threads must be an integer from 1 to 4096, not {threads!r}")
    if device != "cpu":
        require_device(device)
    if not isinstance(precision, str) or precision not in DTYPES:
        raise InputError(f"precision must be 'double' or 'single', not {precision!r}")
    return DTYPES[precision]


def _step(
    left: SegmentTensor,
    right: SegmentTensor,
    keep: tuple[int, ...],
    parameters: int,
    device: Device,
    device_threshold: float,
    dtype: np.dtype[Any],
    any_order: bool = False,
) -> SegmentTensor:
    seconds = device.check_time()
    if parameters > _core.MAX_BITS:
        raise BudgetError(f"a regrouping step of 2^{parameters} operations cannot finish")
    if device.name != "cpu" and 1 << parameters >= device_threshold:
        return regroup_on_device(left, right, keep, seconds)
    left, right = _ready(left, dtype), _ready(right, dtype)
    values = np.empty(1 << len(keep), dtype)
    shift, indices = _core.regroup(
        left.values, left.indices, right.values, right.indices, values, keep, device, any_order
    )
    return SegmentTensor.unchecked(tuple(indices), values, left.exponent + right.exponent + shift)


def _ready(tensor: SegmentTensor, dtype: np.dtype[Any]) -> SegmentTensor:
    values = tensor.values
    if isinstance(values, np.ndarray) and values.dtype == dtype and values.flags.c_contiguous:
        return tensor
    return tensor.converted(dtype)
