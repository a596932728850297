"""From an outline to a circuit, with its mid-circuit measurements either drawn or deferred."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import pennylane as qml

from zxcontract.plugins.pennylane.operations import GATES, GENERATED, LINEAR, kind_of
from zxcontract.plugins.pennylane.sketch import Outline, Step
from zxcontract.toolkit import CircuitBuilder, ReadCircuit


def deferred_circuit(outline: Outline) -> ReadCircuit:
    """Unitary. Measurement k is copied to the k-th qubit after the outline's own."""
    return _Writer(outline, None).circuit


def measured_circuit(outline: Outline, last: Sequence[int]) -> ReadCircuit:
    """Its record has the mid-circuit measurements, and then the qubits `last`."""
    return _Writer(outline, last).circuit


class _Writer:
    def __init__(self, outline: Outline, last: Sequence[int] | None) -> None:
        self._outline, self._defers = outline, last is None
        steps, count = outline.steps, outline.measurements
        if last is None:
            self._builder = CircuitBuilder(outline.qubits + count)
        else:
            self._builder = CircuitBuilder(outline.qubits, count + len(last))
            steps = (*steps, Step("Measure", tuple(last), (), (count, False)))
        self._symbols = iter([self._builder.parameter(f"angle {at}") for at in range(outline.parameters)])
        for step in steps:
            self._add(step, self._angles(step))
        self.circuit = self._builder.finish()

    def _angles(self, step: Step) -> list[Any]:
        if step.base is not None:
            return self._angles(step.base)
        return [next(self._symbols) if angle is None else angle for angle in step.angles]

    def _add(self, step: Step, angles: list[Any]) -> None:
        builder, (kind, qubits, _, detail, base) = self._builder, step
        if kind in GATES:
            builder.gate(GATES[kind], qubits, angles)
        elif base is not None:
            self._add_modified(step, base, angles)
        elif kind in ("MultiRZ", "PauliRot"):
            builder.pauli_rotation(detail or "Z" * len(qubits), qubits, angles[0])
        elif kind in GENERATED:
            for letters, scale in _generator(kind, len(qubits)):
                builder.pauli_rotation(letters, qubits, scale * angles[0])
        elif kind in LINEAR:
            self._add_linear(step, angles[0])
        elif kind == "Rot":
            for name, angle in zip(("rz", "ry", "rz"), angles, strict=True):
                builder.gate(name, qubits, [angle])
        elif kind == "GlobalPhase":
            builder.gate("gphase", [], [-angles[0]])
        elif kind == "QubitUnitary":
            builder.unitary(np.frombuffer(detail, complex), qubits)
        else:
            assert kind == "Measure", kind
            self._measure(qubits, *detail)

    def _add_modified(self, step: Step, base: Step, angles: list[Any]) -> None:
        builder = self._builder
        if step.kind == "Adjoint":
            with builder.inverted():
                self._add(base, angles)
        elif step.kind == "Controlled":
            with builder.controlled(step.qubits, step.detail):
                self._add(base, angles)
        elif self._defers:
            copies = [self._outline.qubits + number for number in step.qubits]
            for outcomes in np.argwhere(np.reshape(step.detail, [2] * len(copies))).tolist():
                with builder.controlled(copies, outcomes):
                    self._add(base, angles)
        else:
            with builder.condition(step.qubits, step.detail):
                self._add(base, angles)

    def _measure(self, qubits: Sequence[int], first: int, reset: bool) -> None:
        for number, qubit in enumerate(qubits, first):
            if self._defers:
                self._builder.gate("cx", [qubit, copy := self._outline.qubits + number])
                if reset:
                    self._builder.gate("cx", [copy, qubit])
            else:
                self._builder.measure(qubit, number)
                if reset:
                    self._builder.reset(qubit)

    def _add_linear(self, step: Step, angle: Any) -> None:
        groups = {name: qml.wires.Wires(qubits) for name, qubits in step.detail}
        decompose, wires = getattr(qml, step.kind).compute_decomposition, qml.wires.Wires(step.qubits)
        for at_zero, at_one in zip(decompose(0.0, wires, **groups), decompose(1.0, wires, **groups), strict=True):
            pairs = zip(map(float, at_zero.data), map(float, at_one.data), strict=True)
            angles = [zero if zero == one else zero + (one - zero) * angle for zero, one in pairs]
            self._builder.gate(GATES[kind_of(at_zero)], at_zero.wires.labels, angles)


@cache
def _generator(kind: str, qubits: int) -> list[tuple[str, float]]:
    """Strings, each with the multiple of the angle by which it turns."""
    sentence: Any = getattr(qml, kind)(0.0, range(qubits)).generator().pauli_rep
    return [("".join(word[at] for at in range(qubits)), -2 * complex(weight).real) for word, weight in sentence.items()]
