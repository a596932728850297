"""An energy as a program of Pauli rotations, compiled once for all values of its angles."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from zxcontract.circuits.circuit import Circuit
from zxcontract.circuits.parameters import Unbound
from zxcontract.device import Device
from zxcontract.errors import InputError
from zxcontract.native import _core
from zxcontract.observables.observable import Observable

# One state for all terms; or a light cone for each, through a state or along a tree.
WAYS = ("whole", "states", "trees")
GRADIENT_COST = 3.5  # in values: the way back works on two tables, and takes their inner products


@dataclass(frozen=True, eq=False)
class GatePattern:
    """A circuit without its values. Its fields are arguments of `CompiledEnergy.compile`.

    `angles` has only the Clifford ones. Gate `added_gates[i]` also turns by `added_scales[i]` times the base angle
    `added_bases[i]`.
    """

    kinds: NDArray[np.uint8]
    angles: NDArray[np.float64]
    offsets: NDArray[np.int64]
    operands: NDArray[np.int32]
    added_gates: NDArray[np.int32]
    added_bases: NDArray[np.int32]
    added_scales: NDArray[np.float64]

    def same_as(self, other: GatePattern) -> bool:
        return all(np.array_equal(array, getattr(other, name)) for name, array in vars(self).items())


@dataclass(frozen=True, eq=False)
class BaseAngles:
    """What the rotations' angles are multiples of: fixed numbers, of which the first is 1, and then formulas."""

    fixed: NDArray[np.float64]
    unbound: Unbound
    nodes: NDArray[np.int32]
    largest_scale: float

    def __len__(self) -> int:
        return len(self.fixed) + len(self.nodes)

    def at(self, rows: NDArray[np.float64]) -> NDArray[np.float64]:
        """For each row of the parameters' values."""
        angles = np.empty((len(rows), len(self)))
        angles[:, : len(self.fixed)] = self.fixed
        angles[:, len(self.fixed) :] = self.unbound.evaluate(rows, self.nodes)
        if not math.isfinite(float(abs(angles).max(initial=0)) * self.largest_scale):
            raise InputError("the values are so large that an angle is not a finite number")
        return angles

    def pulled_back(self, rows: NDArray[np.float64], slopes: NDArray[np.float64]) -> NDArray[np.float64]:
        """Derivatives by the parameters, from those by the base angles."""
        return self.unbound.pull_back(rows, self.nodes, slopes[:, len(self.fixed) :])


def clifford_gates(circuit: Circuit) -> NDArray[np.bool_]:
    """Which gates have a Clifford angle, or none."""
    return _clifford_turns(circuit) >= 0


def _clifford_turns(circuit: Circuit) -> NDArray[np.int8]:
    qubits = circuit.qubits + circuit.events.ancillas
    return _core.clifford_turns(qubits, circuit.kinds, circuit.angles, circuit.offsets, circuit.operands)


def split_angles(circuit: Circuit) -> tuple[GatePattern, BaseAngles]:
    """Fixed angles of one size share a base, so that equal cones are seen to be equal, as with parameters."""
    unbound, angles, turns = circuit.unbound or Unbound(), circuit.angles, _clifford_turns(circuit)
    turning = np.flatnonzero((turns < 0) & (np.diff(circuit.offsets) > 0))

    # Bases are numbered as they first appear, so other angles in the same places make the same pattern.
    _, firsts, sizes = np.unique(abs(angles[turning]), return_index=True, return_inverse=True)
    fixed = angles[turning[np.sort(firsts)]]
    fixed_bases = np.argsort(np.argsort(firsts))[sizes]
    signs = angles[turning] / fixed[fixed_bases]
    nodes, node_bases = np.unique(unbound.nodes, return_inverse=True)

    gates = np.concatenate([turning, unbound.gates]).astype(np.int32)
    bases = np.concatenate([1 + fixed_bases, 1 + len(fixed) + node_bases]).astype(np.int32)
    scales, order = np.concatenate([signs, unbound.scales]), np.argsort(gates, kind="stable")
    clifford = np.maximum(turns, 0).astype(np.float64) * (np.pi / 2)
    pattern = GatePattern(
        circuit.kinds, clifford, circuit.offsets, circuit.operands, gates[order], bases[order], scales[order]
    )
    return pattern, BaseAngles(np.concatenate([[1.0], fixed]), unbound, nodes, float(abs(scales).max(initial=0)))


@dataclass(frozen=True, eq=False)
class EnergyRecipe:
    """All that decides a program. Compiling it again, on any number of threads, gives the same one."""

    pattern: GatePattern
    input: str
    observable: Observable
    memory: int  # of the device that compiles it
    evaluations: float  # that are expected, in values; planning takes a share of their time
    alternative: float  # the seconds of one evaluation by other means
    gradient: bool
    ways: tuple[str, ...]

    def compiled(self, device: Device) -> _core.CompiledEnergy:
        return _core.CompiledEnergy.compile(
            input=self.input,
            **vars(self.pattern),
            term_offsets=self.observable.offsets,
            factors=self.observable.factors,
            weights=self.observable.coefficients,
            evaluations=self.evaluations,
            alternative=self.alternative,
            gradient=self.gradient,
            ways=self.ways,
            device=device,
        )


@dataclass(frozen=True, eq=False)
class EnergyProgram:
    """`native` is None where there is no program, and then `obstacle` says why."""

    recipe: EnergyRecipe
    bases: BaseAngles
    native: _core.CompiledEnergy | None
    obstacle: str = ""

    @staticmethod
    def plan(
        circuit: Circuit,
        input: str,
        observable: Observable,
        device: Device,
        evaluations: float,
        alternative: float = math.inf,
    ) -> EnergyProgram:
        pattern, bases = split_angles(circuit)
        gradient = bool(circuit.parameters)
        recipe = EnergyRecipe(pattern, input, observable, device.memory, evaluations, alternative, gradient, WAYS)
        try:
            native = recipe.compiled(device)
        except OverflowError as error:
            return EnergyProgram(recipe, bases, None, str(error))
        except _core.OverBudget:
            return EnergyProgram(recipe, bases, None, "the circuit's rotations do not fit the memory budget")
        if native.seconds() == math.inf:
            return EnergyProgram(recipe, bases, None, "neither its state nor its light cones fit the memory budget")
        return EnergyProgram(recipe, bases, native)

    @property
    def seconds(self) -> float:
        """Of one value, on one thread."""
        return math.inf if self.native is None else self.native.seconds()

    @property
    def width(self) -> int:
        """The bits of the widest table."""
        return max((width for _, width, _, _ in self.native.parts()), default=0) if self.native else 0

    def bytes(self, gradient: bool) -> int:
        """The least with which it evaluates, beside `row_bytes` for each row."""
        return math.ceil(self.native.bytes(gradient)) if self.native else 0

    def row_bytes(self, gradient: bool) -> int:
        """What `evaluate` holds for each row that it is given."""
        return self._numpy_row_bytes(gradient) + 8 * (1 + len(self.bases) if gradient else 1)

    def _numpy_row_bytes(self, gradient: bool) -> int:
        """The base angles and a copy. A gradient also has theirs, and two copies of its own."""
        angles, parameters = len(self.bases), len(self.bases.unbound.names)
        return 8 * (3 * angles + 2 * parameters if gradient else 2 * angles)

    def evaluate(self, rows: NDArray[np.float64], gradient: bool, device: Device) -> NDArray[np.float64]:
        """For each row of the parameters' values, the energy and, if asked for, its derivatives after it."""
        assert self.native is not None
        with device.holding(len(rows) * self._numpy_row_bytes(gradient)):
            energies, slopes = self.native.evaluate(self.bases.at(rows), gradient, device)
            if not gradient:
                return energies[:, None]
            slopes = slopes.reshape(len(rows), len(self.bases))
            return np.hstack([energies[:, None], self.bases.pulled_back(rows, slopes)])

    def __reduce__(self) -> tuple[object, ...]:
        return _restored, (self.recipe, self.bases, self.obstacle)

    def for_circuit(self, circuit: Circuit) -> EnergyProgram | None:
        """This program for other angles, unless they change which gates are Clifford or turn alike."""
        pattern, bases = split_angles(circuit)
        same = bool(circuit.parameters) == self.recipe.gradient and pattern.same_as(self.recipe.pattern)
        return replace(self, bases=bases) if same else None


def _restored(recipe: EnergyRecipe, bases: BaseAngles, obstacle: str) -> EnergyProgram:
    return EnergyProgram(recipe, bases, None if obstacle else recipe.compiled(Device(memory=recipe.memory)), obstacle)
