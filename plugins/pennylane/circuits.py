"""From an outline to a Circuit, with its mid-circuit measurements either drawn or deferred."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

import numpy as np
import pennylane as qml

from zxcontract.circuits.circuit import Circuit
from zxcontract.circuits.synthesis.building import build, new_builder
from zxcontract.circuits.synthesis.controls import controlled
from zxcontract.circuits.synthesis.matrices import add_unitary
from zxcontract.circuits.synthesis.symbolic import Angle, declare
from zxcontract.plugins.pennylane.operations import GATES, GENERATED, LINEAR, kind_of
from zxcontract.plugins.pennylane.sketch import Outline, Step


def deferred_circuit(outline: Outline) -> Circuit:
    """Unitary. Measurement k is copied to the k-th qubit after the outline's own."""
    return _Writer(outline, None).circuit


def measured_circuit(outline: Outline, last: Sequence[int]) -> Circuit:
    """Its record has the mid-circuit measurements, and then the qubits `last`."""
    return _Writer(outline, last).circuit


class _Writer:
    def __init__(self, outline: Outline, last: Sequence[int] | None) -> None:
        self._outline, self._defers = outline, last is None
        steps, count = outline.steps, outline.measurements
        if last is None:
            self._builder = new_builder(outline.qubits + count)
        else:
            self._builder = new_builder(outline.qubits, count + len(last), "operation ")
            steps = (*steps, Step("Measure", tuple(last), (), (count, False)))
        self._symbols = iter(declare(self._builder, (f"angle {at}" for at in range(outline.parameters))))
        self.circuit = build(self._builder, "operation ", steps, lambda step: self._add(step, self._angles(step)))

    def _angles(self, step: Step) -> list[Angle]:
        if step.base is not None:
            return self._angles(step.base)
        return [next(self._symbols) if angle is None else angle for angle in step.angles]

    def _add(self, step: Step, angles: list[Angle]) -> None:
        builder, (kind, qubits, _, detail, base) = self._builder, step
        if kind in GATES:
            builder.gate(GATES[kind], qubits, angles)
        elif base is not None:
            self._add_modified(step, base, angles)
        elif kind in ("MultiRZ", "PauliRot"):
            self._rotate(detail or "Z" * len(qubits), qubits, angles[0])
        elif kind in GENERATED:
            for letters, scale in _generator(kind, len(qubits)):
                self._rotate(letters, qubits, scale * angles[0])
        elif kind in LINEAR:
            self._add_linear(step, angles[0])
        elif kind == "Rot":
            for name, angle in zip(("rz", "ry", "rz"), angles, strict=True):
                builder.gate(name, qubits, [angle])
        elif kind == "GlobalPhase":
            builder.gate("gphase", [], [-angles[0]])
        elif kind == "QubitUnitary":
            add_unitary(builder, np.frombuffer(detail, complex), qubits)
        else:
            assert kind == "Measure", kind
            self._measure(qubits, *detail)

    def _add_modified(self, step: Step, base: Step, angles: list[Angle]) -> None:
        builder = self._builder
        if step.kind == "Adjoint":
            builder.open()
            self._add(base, angles)
            builder.invert()
            builder.close()
        elif step.kind == "Controlled":
            with controlled(builder, step.qubits, step.detail):
                self._add(base, angles)
        elif self._defers:
            copies = [self._outline.qubits + number for number in step.qubits]
            for outcomes in np.argwhere(np.reshape(step.detail, [2] * len(copies))).tolist():
                with controlled(builder, copies, outcomes):
                    self._add(base, angles)
        else:
            builder.begin_if(self._condition(step.qubits, step.detail))
            self._add(base, angles)
            builder.end()

    def _condition(self, bits: Sequence[int], truths: Sequence[bool]) -> int:
        """A new bit with that truth table, as a parity of products, so that a parity stays linear."""
        builder, table, terms = self._builder, np.reshape(truths, [2] * len(bits)), []
        for axis in range(len(bits)):
            table = np.logical_xor.accumulate(table, axis)
        for chosen in np.argwhere(table).tolist():
            factors = [bit for bit, taken in zip(bits, chosen, strict=True) if taken]
            while len(factors) > 1:
                builder.conjoin(both := builder.new_bit(), factors.pop(), factors.pop())
                factors.append(both)
            terms += factors
        builder.xor(result := builder.new_bit(), terms, truths[0])
        return result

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

    def _rotate(self, letters: Iterable[str], qubits: Sequence[int], angle: Angle) -> None:
        acting = {qubit: letter for qubit, letter in zip(qubits, letters, strict=True) if letter != "I"}
        if acting:
            self._builder.pauli_rotation("".join(acting.values()), list(acting), angle)
        else:
            self._builder.gate("gphase", [], [-0.5 * angle])

    def _add_linear(self, step: Step, angle: Angle) -> None:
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
