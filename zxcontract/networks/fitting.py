"""Choosing an order whose slices fit in memory, and remembering it."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from zxcontract.device import Device
from zxcontract.networks.equation import Equation, Term
from zxcontract.networks.network import ContractionOrder, TensorNetwork
from zxcontract.networks.program import MOST_COUNTED, NetworkProgram, entry_bytes
from zxcontract.networks.search import find_order
from zxcontract.networks.stepwise import Merges

_TENSORS_AT_ONCE = 3  # two operands and their product
_MOST_TRIES = 8
_MOST_REMEMBERED, _MOST_REMEMBERED_BYTES = 128, 32 << 20


class ProgramRequest(NamedTuple):
    """What a program is for. It is to run about `repeats` times."""

    equation: Equation
    dtype: np.dtype[Any]
    stepwise: bool
    seed: int = 0
    repeats: int = 1


class SliceLimits(NamedTuple):
    """A slice may take `room` bytes, which include `copy_bytes` for each entry of its result.

    It should not take over `seconds`, unless there are `enough` slices already.
    """

    room: int
    copy_bytes: int = 0
    seconds: float = math.inf
    enough: float = math.inf

    def excess(self, program: NetworkProgram) -> float:
        """How many times too large its slices are."""
        seconds = program.slice_seconds if program.sliced else program.seconds
        too_long = min(seconds / self.seconds, self.enough / min(program.slices, MOST_COUNTED))
        return max(self.bytes(program) / self.room, too_long)

    def bytes(self, program: NetworkProgram) -> int:
        return program.bytes + self.copy_bytes * math.prod(program.block_shape)


_remembered: dict[ProgramRequest, tuple[SliceLimits, NetworkProgram]] = {}


def fitted_program(
    request: ProgramRequest, limits: SliceLimits, order_within: Callable[[int], tuple[Merges, Term]]
) -> NetworkProgram:
    """`order_within` gives the merges and the sliced indices for a limit on the entries of an intermediate.

    Only compiling tells how many intermediates are held at once, so the limit is lowered until they fit. If they never
    do, the last program is returned for its caller to refuse.
    """
    equation = request.equation
    most = max(limits.room // (_TENSORS_AT_ONCE * entry_bytes(request.dtype)), math.prod(equation.shape), 1)
    for _ in range(_MOST_TRIES):
        program = NetworkProgram(equation, *order_within(most), request.dtype, request.stepwise)
        if (excess := limits.excess(program)) <= 1 or most == 1 or program.costs.own_bytes > limits.room:
            break
        most = max(int(min(most, program.costs.largest) / max(excess, 2)), 1)
    return program


def first_order(request: ProgramRequest, device: Device) -> ContractionOrder:
    """The one that the search would start from, with no slices."""
    equation, dtype = request.equation, request.dtype
    network = TensorNetwork(equation.inputs, equation.output, equation.sizes)
    return find_order(network, device, seconds=0, entry_bytes=dtype.itemsize, is_complex=dtype.kind == "c")


def searched_program(request: ProgramRequest, limits: SliceLimits, device: Device) -> NetworkProgram:
    """By our own search, unless the last such request gave a program that will do."""
    known = _remembered.get(request)
    if known is not None and (known[0] == limits or (not known[1].sliced and limits.excess(known[1]) <= 1)):
        return _remember(request, *known)
    equation, dtype = request.equation, request.dtype

    def order_within(most_entries: int) -> tuple[Merges, Term]:
        order = find_order(
            TensorNetwork(equation.inputs, equation.output, equation.sizes),
            device,
            seed=request.seed,
            most_entries=most_entries,
            entry_bytes=dtype.itemsize,
            is_complex=dtype.kind == "c",
            repeats=request.repeats,
        )
        return order.merges, order.sliced

    return _remember(request, limits, fitted_program(request, limits, order_within))


def remembered_program(request: ProgramRequest) -> NetworkProgram | None:
    """The last one for this request if it has no slices, whatever its limits were."""
    known = _remembered.get(request)
    return None if known is None or known[1].sliced else known[1]


def _remember(request: ProgramRequest, limits: SliceLimits, program: NetworkProgram) -> NetworkProgram:
    """The least recently used are forgotten. Each change to the dictionary is one step, so threads need no lock."""
    is_new = _remembered.pop(request, None) != (limits, program)
    _remembered[request] = limits, program
    if not is_new:
        return program
    held = 0.0
    for count, (key, (_, each)) in enumerate(reversed(_remembered.copy().items())):
        held += each.costs.own_bytes
        if count >= _MOST_REMEMBERED or (count > 0 and held > _MOST_REMEMBERED_BYTES):
            _remembered.pop(key, None)
    return program
