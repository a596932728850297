"""An energy as a program of Pauli rotations, compiled once for all values of its angles."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import NDArray

from zxcontract.circuits.circuit import Circuit, Op
from zxcontract.circuits.parameters import Unbound
from zxcontract.device import Device
from zxcontract.errors import InputError
from zxcontract.native import _core
from zxcontract.observables.observable import Observable

# One state for all terms; or a light cone for each, through a state or along a tree.
WAYS = ("whole", "states", "trees")
GRADIENT_COST = 3.5  # in values: the way back works on two tables, and takes their inner products

_ROUNDING = 4 * np.finfo(float).eps  # as the readers allow in a multiple of pi/4
_LARGEST_EXACT_ANGLE = 1e5


@dataclass(frozen=True, eq=False)
class Tape:
    """Gates whose angles are Clifford quarter turns plus multiples of slots, as in native/energy/absorb.hpp."""

    kinds: NDArray[np.uint8]
    quarters: NDArray[np.uint8]
    offsets: NDArray[np.int64]
    operands: NDArray[np.int32]
    gates: NDArray[np.int32]
    slots: NDArray[np.int32]
    scales: NDArray[np.float64]

    def same_as(self, other: Tape) -> bool:
        return all(np.array_equal(getattr(self, field.name), getattr(other, field.name)) for field in fields(self))


@dataclass(frozen=True, eq=False)
class Slots:
    """What fills the slots: first fixed angles, of which pi is the first, and then formulas in the parameters."""

    fixed: NDArray[np.float64]
    unbound: Unbound
    nodes: NDArray[np.int32]
    total_scale: float  # which bounds any sum of angles

    def filled(self, rows: NDArray[np.float64]) -> NDArray[np.float64]:
        filled = np.empty((len(rows), len(self.fixed) + len(self.nodes)))
        filled[:, : len(self.fixed)], filled[:, len(self.fixed) :] = self.fixed, self.unbound.evaluate(rows, self.nodes)
        if not math.isfinite(float(abs(filled).max(initial=0)) * self.total_scale):
            raise InputError("the values are so large that an angle is not a finite number")
        return filled

    def pulled_back(self, rows: NDArray[np.float64], slopes: NDArray[np.float64]) -> NDArray[np.float64]:
        """Derivatives by the parameters, from those by the slots."""
        return self.unbound.pull_back(rows, self.nodes, slopes[:, len(self.fixed) :])


def clifford_gates(circuit: Circuit) -> NDArray[np.bool_]:
    """Which gates have a Clifford angle, or none."""
    angles, operands = circuit.angles, np.diff(circuit.offsets)
    quarters = np.rint(angles / (np.pi / 2))
    exact = (abs(angles - quarters * (np.pi / 2)) <= _ROUNDING * abs(angles)) & (abs(angles) < _LARGEST_EXACT_ANGLE)
    period = np.where((circuit.kinds == Op.PARITY) | (operands == 1), 1, np.where(operands == 2, 2, 4))
    return np.asarray(exact & (quarters % period == 0))


def split_angles(circuit: Circuit) -> tuple[Tape, Slots]:
    """Fixed angles of one size share a slot, so that equal cones are seen to be equal, as with parameters."""
    unbound, angles, clifford = circuit.unbound or Unbound(), circuit.angles, clifford_gates(circuit)
    turning = np.flatnonzero(~clifford & (np.diff(circuit.offsets) > 0))

    # Slots are numbered as they first appear, so other angles in the same pattern make the same tape.
    _, firsts, sizes = np.unique(abs(angles[turning]), return_index=True, return_inverse=True)
    fixed = angles[turning[np.sort(firsts)]]
    fixed_slots = np.argsort(np.argsort(firsts))[sizes]
    signs = angles[turning] / fixed[fixed_slots]
    fixed = np.where(abs(fixed) > np.pi, np.angle(np.exp(1j * fixed)), fixed)  # or they would swamp what joins them
    nodes, node_slots = np.unique(unbound.nodes, return_inverse=True)

    gates = np.concatenate([turning, unbound.gates]).astype(np.int32)
    slots = np.concatenate([1 + fixed_slots, 1 + len(fixed) + node_slots]).astype(np.int32)
    scales, order = np.concatenate([signs, unbound.scales]), np.argsort(gates, kind="stable")
    whole = (np.where(clifford, np.rint(angles / (np.pi / 2)), 0) % 4).astype(np.uint8)
    tape = Tape(circuit.kinds, whole, circuit.offsets, circuit.operands, gates[order], slots[order], scales[order])
    return tape, Slots(np.concatenate([[np.pi], fixed]), unbound, nodes, float(abs(scales).sum()))


@dataclass(frozen=True, eq=False)
class EnergyRecipe:
    """All that decides a program. Compiling it again, on any number of threads, gives the same one."""

    tape: Tape
    input: str
    terms: dict[str, float]
    memory: int
    evaluations: float  # that are expected, in values; planning takes a share of their time
    rival: float  # the seconds of one evaluation by other means
    gradient: bool
    ways: tuple[str, ...]

    def compiled(self, device: Device) -> _core.Energy:
        """OverflowError says why the circuit or the terms cannot be made into rotations."""
        tape, weights = tuple(vars(self.tape).values()), np.array(list(self.terms.values()), float)
        demands = self.memory, self.evaluations, self.rival, self.gradient, self.ways
        return _core.Energy.compile(
            tape, self.input, list(self.terms), weights, *demands, device.threads, device.seconds_left()
        )


@dataclass(frozen=True, eq=False)
class EnergyProgram:
    """`native` is None where there is no program, and then `obstacle` says why."""

    recipe: EnergyRecipe
    slots: Slots
    native: _core.Energy | None
    obstacle: str = ""

    @staticmethod
    def plan(
        circuit: Circuit,
        input: str,
        observable: Observable,
        device: Device,
        evaluations: float,
        rival: float = math.inf,
    ) -> EnergyProgram:
        tape, slots = split_angles(circuit)
        gradient = bool(circuit.parameters)
        recipe = EnergyRecipe(tape, input, observable.weights, device.memory, evaluations, rival, gradient, WAYS)
        try:
            native = recipe.compiled(device)
        except OverflowError as error:
            return EnergyProgram(recipe, slots, None, str(error))
        if native.seconds() == math.inf:
            return EnergyProgram(recipe, slots, None, "neither its state nor its light cones fit the memory budget")
        return EnergyProgram(recipe, slots, native)

    @property
    def seconds(self) -> float:
        """Of one value, on one thread."""
        return math.inf if self.native is None else self.native.seconds()

    @property
    def width(self) -> int:
        """The bits of the widest table."""
        return max((width for _, width, _, _ in self.native.parts()), default=0) if self.native else 0

    def bytes(self, gradient: bool) -> int:
        """The least with which it evaluates a row."""
        return int(self.native.bytes(gradient)) if self.native else 0

    def row_bytes(self, gradient: bool) -> int:
        """What `evaluate` holds for each row that it is given."""
        return 8 * (len(self.slots.fixed) + len(self.slots.nodes)) * (5 if gradient else 3)

    def evaluate(self, rows: NDArray[np.float64], gradient: bool, device: Device) -> NDArray[np.float64]:
        """For each row of the parameters' values, the energy and, if asked for, its derivatives after it."""
        assert self.native is not None
        energies, slopes = self.native.evaluate(
            self.slots.filled(rows), gradient, device.room, device.threads, device.seconds_left()
        )
        if not gradient:
            return energies[:, None]
        return np.hstack([energies[:, None], self.slots.pulled_back(rows, slopes.reshape(len(rows), -1))])

    def __reduce__(self) -> tuple[object, ...]:
        return _restored, (self.recipe, self.slots, self.obstacle)

    def for_circuit(self, circuit: Circuit) -> EnergyProgram | None:
        """This program for other angles, unless they change which gates are Clifford or turn alike."""
        tape, slots = split_angles(circuit)
        same = bool(circuit.parameters) == self.recipe.gradient and tape.same_as(self.recipe.tape)
        return replace(self, slots=slots) if same else None


def _restored(recipe: EnergyRecipe, slots: Slots, obstacle: str) -> EnergyProgram:
    return EnergyProgram(recipe, slots, None if obstacle else recipe.compiled(Device()), obstacle)
