"""A tape's operations without the values of their angles, which is the key under which plans are kept."""

from __future__ import annotations

import itertools
import math
import sys
from collections.abc import Container, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pennylane as qml
from numpy.typing import NDArray
from pennylane.exceptions import DeviceError

from zxcontract import InputError
from zxcontract.plugins.pennylane.arrays import BlockEncoding, StatePreparation, words
from zxcontract.plugins.pennylane.markers import Entries, Linearised, Singularity, StateEntries
from zxcontract.plugins.pennylane.operations import IDLE, LINEAR, is_modified, kind_of, takes_angles
from zxcontract.plugins.pennylane.tracing import plain

_WIDEST_CONDITION = 16
_STEP_BYTES = 300  # with its tuples and the values of its angles
_EIGHTH = math.pi / 4


class Step(NamedTuple):
    """An angle is None where it is the next parameter. `base` is what a modifier or a condition acts on."""

    kind: str
    qubits: tuple[int, ...] = ()
    angles: tuple[float | None, ...] = ()
    detail: Any = None
    base: Step | None = None


class Outline(NamedTuple):
    """All that decides a circuit. Mid-circuit measurements are numbered in their order."""

    qubits: int
    parameters: int
    measurements: int
    steps: tuple[Step, ...]

    @property
    def nbytes(self) -> int:
        return sum(map(_step_bytes, self.steps))


@dataclass(frozen=True)
class SizedKey:
    """A key that states its size. A `PlanCache` would measure nested tuples item by item, at every call."""

    value: Hashable
    nbytes: int = field(compare=False)

    def __sizeof__(self) -> int:
        return self.nbytes


class _Variation(NamedTuple):
    """The places of an array's entries, and the parameters of the rotations that stand for their changes."""

    places: range
    parameters: slice
    gates: StatePreparation | BlockEncoding


class Sketch:
    """A tape as an outline and the values of its parameters.

    An angle is a parameter unless it is a fixed multiple of pi/4, which simplifies. `trainable` has the places, among
    all the tape's parameters, of those that must not be fixed. With `varied`, their entries get derivatives too.

    The tape's state is `scale` times the part of the outline's in which all `ancillas` are 0.
    """

    def __init__(self, tape: Any, trainable: Container[int] = (), varied: bool = False) -> None:
        self.qubit_of: dict[Hashable, int] = {wire: at for at, wire in enumerate(tape.wires)}
        self.values: list[float] = []
        self.postselected: dict[int, int] = {}  # the outcome, by measurement
        self.ancillas: list[int] = []
        self.scale = 1.0
        self._tape, self._trainable, self._varied = tape, trainable, varied
        self._parameter_at: dict[int, int | None] = {}  # by place; None where the derivative is 0
        self._variations: list[_Variation] = []
        self._probe: int | None = None
        self._numbers: dict[Any, int] = {}
        self._places = self._measurements = 0
        self._steps: list[Step] = []
        for operation in tape.operations:
            self._steps.extend(self._steps_of(operation))
        if self._probe is not None:
            self._steps.append(Step("Hadamard", (self._probe,)))
            self.scale *= math.sqrt(2)
        qubits = max(len(self.qubit_of) + len(self.ancillas), 1)
        self.outline = Outline(qubits, len(self.values), self._measurements, tuple(self._steps))

    def kept(self) -> dict[int, str]:
        """The bit that each postselected qubit of the deferred circuit has, in rising order."""
        copies = {self.outline.qubits + number: str(bit) for number, bit in self.postselected.items()}
        return dict.fromkeys(self.ancillas, "0") | copies

    def slopes(self, by_parameter: NDArray[np.float64], places: Sequence[int]) -> NDArray[np.float64]:
        """From rows of derivatives by the outline's parameters, those by the tape's parameters at these places."""
        tables, column_at = [by_parameter, np.zeros((len(by_parameter), 1))], dict(self._parameter_at)
        columns = by_parameter.shape[1] + 1
        for entries, parameters, gates in self._variations:
            turning, stretching = np.split(by_parameter[:, parameters], 2, axis=1)
            slopes = 2 * gates.entry_slopes(stretching + 1j * turning)
            tables += [slopes.real, -slopes.imag]
            column_at.update(zip(entries, itertools.count(columns)))
            columns += 2 * slopes.shape[1]
        if lost := [place for place in places if place not in column_at]:
            owner = self._tape.par_info[lost[0]]["op"].name
            raise DeviceError(f"the derivative by a parameter of {owner} is not supported here with zxcontract.qubit")
        zero = by_parameter.shape[1]
        return np.hstack(tables)[:, [zero if (column := column_at[place]) is None else column for place in places]]

    def qubits(self, wires: Iterable[Hashable]) -> tuple[int, ...]:
        return tuple(self.qubit_of[wire] for wire in wires)

    def is_deferred(self, value: Any) -> bool:
        """Whether `qml.defer_measurements` has left the outcomes of a measurement value to be read from their wires."""
        return not any(each in self._numbers for each in value.measurements)

    def numbers(self, value: Any) -> tuple[int, ...]:
        """Of the mid-circuit measurements on which a measurement value depends."""
        if missing := [each for each in value.measurements if each not in self._numbers]:
            raise DeviceError(f"the outcome of {missing[0]} is used, but that measurement does not come before")
        return tuple(self._numbers[each] for each in value.measurements)

    def branches(self, value: Any) -> list[Any]:
        """What a measurement value is for each of the outcomes, of which the first is the most significant bit."""
        if len(value.measurements) > _WIDEST_CONDITION:
            raise DeviceError(
                f"a value of {len(value.measurements)} mid-circuit measurements is not supported here with "
                f"zxcontract.qubit: the limit is {_WIDEST_CONDITION}"
            )
        return [result for _, result in value.items()]

    def _steps_of(self, operation: Any) -> list[Step]:
        kind = kind_of(operation)
        if kind in IDLE:
            return []
        if kind == "Conditional":
            numbers, truths = self.numbers(operation.meas_val), tuple(map(bool, self.branches(operation.meas_val)))
            return [Step(kind, numbers, (), truths, base) for base in self._steps_of(operation.base)]
        if kind == "MidMeasure":
            self._numbers[operation] = self._measurements
            return [self._measurement(operation.wires, [operation.postselect], bool(operation.reset))]
        if kind == "BasisStateProjector":
            self._parameter_at[self._take_places(1)[0]] = None
            return [self._measurement(operation.wires, plain(operation.data[0]), False)]
        if kind not in ("CNOT", "CZ", "Toffoli") and is_modified(operation):
            if isinstance(operation, qml.ops.Controlled):
                controls, wanted = self.qubits(operation.control_wires), tuple(map(bool, operation.control_values))
                return [Step("Controlled", controls, (), wanted, base) for base in self._steps_of(operation.base)]
            if takes_angles(operation):
                return [Step("Adjoint", base=base) for base in self._steps_of(operation.base)]
        if not takes_angles(operation):
            return self._steps_of_array(operation)
        detail = None
        if kind == "PauliRot":
            detail = operation.hyperparameters["pauli_word"]
        elif kind in LINEAR:
            detail = tuple((name, self.qubits(wires)) for name, wires in operation.hyperparameters.items())
        angles = tuple(self._angle(value, operation) for value in operation.data)
        return [Step(kind, self.qubits(operation.wires), angles, detail)]

    def _steps_of_array(self, operation: Any) -> list[Step]:
        places, qubits = self._take_places(len(operation.data)), self.qubits(operation.wires)
        is_trainable = any(place in self._trainable for place in places)
        if isinstance(operation, Linearised):
            return []
        if isinstance(operation, Singularity):
            if self._varied and is_trainable:
                operation.check()
            self._parameter_at[places[0]] = None
            return []
        is_state = isinstance(operation, StateEntries) or kind_of(operation) == "StatePrep"
        if isinstance(operation, Entries):
            array = operation.array()
        else:
            array = plain(operation.data[0] if is_state else operation.matrix())
        if not np.isfinite(array).all():
            raise InputError(f"the state or matrix on {operation.wires.tolist()} has an entry that is not finite")
        gates = StatePreparation(array) if is_state else BlockEncoding(array)
        self.scale *= gates.scale
        if isinstance(gates, BlockEncoding) and gates.turn is not None:
            qubits = (self._ancilla(), *qubits)
            self._steps.append(Step("RY", qubits[:1], (gates.turn,)))  # outside any control or condition
        steps = []
        if self._varied and is_trainable and isinstance(operation, Entries):
            steps = self._variation(places, gates, qubits)
        if isinstance(gates, BlockEncoding):
            return [*steps, Step("QubitUnitary", qubits, (), gates.unitary.tobytes())]
        if any(not set(qubits).isdisjoint(_acted_on(step)) for step in self._steps):
            raise DeviceError("a StatePrep on wires that are in use needs the device's preprocessing")
        for word, angle in gates.rotations():
            if angle or is_trainable:
                steps.append(Step("PauliRot", qubits, (self._value(angle, is_trainable),), word))
        return steps

    def _variation(self, places: range, gates: StatePreparation | BlockEncoding, qubits: tuple[int, ...]) -> list[Step]:
        """The rotations by the angle 0 that `arrays` explains."""
        if self._probe is None:
            self._probe = self._ancilla()
        strings, first = words(gates.letters, len(qubits)), len(self.values)
        self.values += [0.0] * 2 * len(strings)
        self._variations.append(_Variation(places, slice(first, len(self.values)), gates))
        turning = [Step("PauliRot", qubits, (None,), word) for word in strings]
        return turning + [Step("PauliRot", (self._probe, *qubits), (None,), "Y" + word) for word in strings]

    def _ancilla(self) -> int:
        self.ancillas.append(len(self.qubit_of) + len(self.ancillas))
        return self.ancillas[-1]

    def _take_places(self, count: int) -> range:
        self._places += count
        return range(self._places - count, self._places)

    def _measurement(self, wires: Any, outcomes: Iterable[Any], reset: bool) -> Step:
        first = self._measurements
        for number, outcome in enumerate(outcomes, first):
            if outcome is not None:
                self.postselected[number] = int(outcome)
        self._measurements += len(wires)
        return Step("Measure", self.qubits(wires), (), (first, reset))

    def _angle(self, value: Any, operation: Any) -> float | None:
        place, self._places = self._places, self._places + 1
        number = complex(value if isinstance(value, float) else plain(value).item())
        if number.imag or not math.isfinite(angle := number.real):
            raise InputError(f"{operation.name} on {operation.wires.tolist()} has the angle {value}")
        if (fixed := self._value(angle, place in self._trainable)) is None:
            self._parameter_at[place] = len(self.values) - 1
        return fixed

    def _value(self, angle: float, is_trainable: bool) -> float | None:
        if not is_trainable and round(angle / _EIGHTH) * _EIGHTH == angle:
            return angle
        self.values.append(angle)
        return None


def _step_bytes(step: Step) -> int:
    own = _STEP_BYTES + 8 * len(step.qubits) + (0 if step.detail is None else sys.getsizeof(step.detail))
    return own if step.base is None else own + _step_bytes(step.base)


def _acted_on(step: Step) -> tuple[int, ...]:
    if step.kind == "GlobalPhase":
        return ()
    own = () if step.kind == "Conditional" else step.qubits
    return own if step.base is None else own + _acted_on(step.base)
