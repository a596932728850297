"""The circuit that every reader produces: flat arrays over five primitive operations."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zxcontract.circuits.events import Events
from zxcontract.circuits.parameters import Unbound, checked_values
from zxcontract.errors import InputError
from zxcontract.native import _core

_LARGEST_ADDED_ANGLE = 1e3


class Op(IntEnum):
    """The primitives. `native/common/ops.hpp` has the same numbers."""

    H = 0  # Hadamard on one qubit
    NOT = 1  # flips the last operand when all the others are 1: x, cx, ccx, ...
    SWAP = 2  # exchanges two qubits
    PHASE = 3  # e^{i angle} when all operands are 1: a global phase (no operands), p, cp, cz, ccz, ...
    PARITY = 4  # e^{i angle} when an odd number of the operands are 1


@dataclass(frozen=True, eq=False)
class Circuit:
    """Gates, global phase included, and events among them. Gate i acts on `operands[offsets[i]:offsets[i + 1]]`."""

    qubits: int
    kinds: NDArray[np.uint8]
    angles: NDArray[np.float64]
    offsets: NDArray[np.int64]
    operands: NDArray[np.int32]
    # The qubit that each classical bit finally holds, in the bits' declared order; -1 if none is measured into it.
    measured: tuple[int, ...] = ()
    # Qubits reset before any gate, each with its place in the source. They must start in state 0.
    resets: Mapping[int, str] = field(default_factory=dict)
    events: Events = field(default_factory=Events.none)
    # Why the gates alone are not the whole circuit, with the place. If None, `measured` and `resets` sum up the events.
    why_dynamic: str | None = None
    # What the parameters add to `angles`, which are incomplete until the circuit is bound.
    unbound: Unbound | None = None
    # What the source library calls each qubit, if not by its number. Its observables use these names.
    qubit_names: tuple[Hashable, ...] = ()
    bit_names: tuple[Hashable, ...] = ()  # the same for each bit of a record

    @property
    def dynamic(self) -> bool:
        """Whether it has noise, or measures, resets or branches before its end."""
        return self.why_dynamic is not None

    @property
    def parameters(self) -> tuple[str, ...]:
        return self.unbound.names if self.unbound else ()

    def bound(self, values: Any) -> Circuit:
        """This circuit without parameters. `values` is a sequence in their order, or a mapping by name."""
        if values is None and self.unbound is None:
            return self
        row, unbound = checked_values(values, self.parameters), self.unbound
        if unbound is None:
            return self
        with np.errstate(over="ignore"):
            added = unbound.scales * unbound.evaluate(row[None], unbound.nodes)[0]
        if not np.isfinite(added).all():
            raise InputError("the values are so large that an angle is not a finite number")
        angles = self.angles.copy()
        angles[unbound.gates] = _sums_of_angles(angles[unbound.gates], added)
        return replace(self, angles=angles, unbound=None)

    def __len__(self) -> int:
        return len(self.kinds)

    def prefix(self, count: int) -> Circuit:
        """The first `count` operations, without copying."""
        return Circuit(self.qubits, self.kinds[:count], self.angles[:count], self.offsets[: count + 1], self.operands)


def _sums_of_angles(first: NDArray[np.float64], second: NDArray[np.float64]) -> NDArray[np.float64]:
    """Where one is huge, both are first reduced by whole turns, or it would swamp the other."""
    huge = (np.maximum(abs(first), abs(second)) > _LARGEST_ADDED_ANGLE) & (first != 0) & (second != 0)
    with np.errstate(over="ignore"):
        sums = first + second
    if huge.any():
        sums[huge] = _core.principal_angles(first[huge]) + _core.principal_angles(second[huge])
    return sums
