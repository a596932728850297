"""Cirq circuits. Qubits are numbered in Cirq's sorted order, and bits in the order measured."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from numbers import Integral
from typing import Any

import cirq

from zxcontract.circuits.adapters.cirq_conditions import Keys
from zxcontract.circuits.adapters.cirq_gates import Gates, is_cirqs_own, symbol_names
from zxcontract.circuits.circuit import Circuit
from zxcontract.circuits.parameters import checked_values, listed
from zxcontract.circuits.synthesis.building import Visits, build, new_builder, real_angles
from zxcontract.circuits.synthesis.controls import controlled
from zxcontract.circuits.synthesis.logic import Logic
from zxcontract.circuits.synthesis.noise import Lowering, Noise
from zxcontract.circuits.synthesis.symbolic import declare
from zxcontract.errors import InputError

_LABEL = "Cirq circuit, operation "
_WIDEST_CHANNEL = 8  # whose Kraus operators are asked for


def convert(circuit: cirq.AbstractCircuit, noise: Any = None, values: Any = None) -> Circuit:
    if values is not None:
        names = symbols_of(circuit)
        circuit = cirq.resolve_parameters(
            circuit, dict(zip(names, checked_values(values, names).tolist(), strict=True))
        )
    if noise is not None and (names := symbols_of(circuit)):  # a model may tell gates apart by their angles
        raise InputError(f"a noise model needs values for the unbound parameters: {listed(names)}")
    return _CirqConverter(circuit).convert(noise)


def symbols_of(circuit: cirq.AbstractCircuit) -> list[str]:
    return sorted(set().union(*map(symbol_names, circuit.all_operations())))


class _CirqConverter:
    def __init__(self, circuit: cirq.AbstractCircuit) -> None:
        qubits = sorted(circuit.all_qubits())
        for qubit in qubits:
            if qubit.dimension != 2:
                raise InputError(f"the Cirq circuit has the qudit {qubit}; only qubits are supported")
        self.builder = builder = new_builder(len(qubits), 0, _LABEL)
        self._circuit, names = circuit, symbols_of(circuit)
        self._bit_names: list[tuple[str, int]] = []
        self._measurements: Counter[str] = Counter()  # of each key so far
        # By identity, since a noise model repeats one gate. Holding the gate keeps its id from being reused.
        self._channels: dict[int, tuple[cirq.Gate, Lowering]] = {}
        self._indices = {qubit: index for index, qubit in enumerate(qubits)}
        self._gates = Gates(builder, dict(zip(names, declare(builder, names), strict=True)), self.add)
        self._visits, self._logic, self._keys, self._noise = Visits(), Logic(builder), Keys(builder), Noise(builder)

    def convert(self, noise: Any) -> Circuit:
        circuit = self._circuit
        operations: Iterable[cirq.Operation] = circuit.all_operations()
        if noise is not None:
            try:
                moments = cirq.NoiseModel.from_noise_model_like(noise).noisy_moments(
                    circuit, sorted(circuit.all_qubits())
                )
                operations = list(cirq.flatten_to_ops(moments))
            except (ValueError, TypeError, KeyError) as error:
                raise InputError(f"Cirq cannot apply the noise model {type(noise).__name__}: {error}") from None
        built = build(self.builder, _LABEL, operations, self.add)
        return replace(built, qubit_names=tuple(self._indices), bit_names=tuple(self._bit_names))

    def add(self, operation: cirq.Operation) -> None:
        self._visits.add(1)
        operation = operation.untagged
        try:
            qubits = [self._indices[qubit] for qubit in operation.qubits]
        except KeyError as error:
            raise InputError(f"'{operation}' acts on {error}, which is not a qubit of the circuit") from None
        if type(operation) is cirq.GateOperation and (known := self._channels.get(id(operation.gate))):
            return known[1](qubits)
        if is_cirqs_own(operation) and is_cirqs_own(operation.gate) and self._add_if_known(operation, qubits):
            return
        if cirq.is_measurement(operation) or cirq.control_keys(operation):
            self._add_parts(operation, "has a measurement key, but does not decompose into measurements")
        elif cirq.has_unitary(operation) or _has_unitary_when_resolved(operation):
            self._gates.add_other(operation, qubits)
        elif len(qubits) <= _WIDEST_CHANNEL and (operators := cirq.kraus(operation, None)) is not None:
            self._add_channel(operation, self._noise.kraus(operators, len(qubits)), qubits)
        else:
            self._add_parts(operation, "is neither a unitary gate nor a narrow channel without symbols")

    def _add_if_known(self, operation: cirq.Operation, qubits: list[int]) -> bool:
        gate: Any = operation.gate
        if isinstance(operation, cirq.CircuitOperation):
            self._add_subcircuit(operation)
        elif isinstance(operation, cirq.ClassicallyControlledOperation):
            self.builder.make_dynamic(f"classical control is not supported: {operation}")
            holds = self._logic.all_of(map(self._keys.holds, sorted(operation.classical_controls, key=repr)))
            self._logic.branch(holds, partial(self.add, operation.without_classical_controls()))
        elif isinstance(operation, cirq.ControlledOperation):
            return self._add_controlled(operation.sub_operation, qubits, operation.control_values)
        elif isinstance(gate, cirq.ControlledGate):
            target = gate.sub_gate.on(*operation.qubits[gate.num_controls() :])
            return self._add_controlled(target, qubits, gate.control_values)
        elif isinstance(gate, cirq.MeasurementGate):
            self._add_measurement(gate, qubits)
        elif isinstance(gate, cirq.ResetChannel):
            self.builder.reset(qubits[0])
        elif isinstance(gate, cirq.DepolarizingChannel | cirq.AsymmetricDepolarizingChannel):
            asymmetric: Any = getattr(gate, "_delegate", gate)
            chances = asymmetric.error_probabilities
            mixture = self._noise.mixture(zip(real_angles(chances.values(), str(gate)), chances, strict=True))
            self._add_channel(operation, mixture, qubits)
        else:
            return self._gates.add_if_simple(gate, qubits)
        return True

    def _add_channel(self, operation: cirq.Operation, lowering: Lowering, qubits: list[int]) -> None:
        if type(operation) is cirq.GateOperation:
            self._channels[id(operation.gate)] = operation.gate, lowering
        lowering(qubits)

    def _add_parts(self, operation: cirq.Operation, otherwise: str) -> None:
        if (parts := cirq.decompose_once(operation, None)) is None:
            raise InputError(f"'{operation}' {otherwise}")
        for part in parts:
            self.add(part)

    def _add_subcircuit(self, operation: cirq.CircuitOperation) -> None:
        if not isinstance(operation.repetitions, Integral):
            raise InputError(f"the number of repetitions is '{operation.repetitions}'; resolve it first")
        self._visits.add(abs(int(operation.repetitions)) * len(operation.circuit))
        if operation.repeat_until is None:
            return self._add_all(operation.mapped_circuit())
        self.builder.make_dynamic("classical control (repeat_until) is not supported")
        body = operation._mapped_single_loop()
        keys = set(map(str, cirq.measurement_key_objs(body)))
        self._keys.repeat_until(operation._mapped_repeat_until, keys, partial(self._add_all, body))

    def _add_all(self, circuit: cirq.AbstractCircuit) -> None:
        for operation in circuit.all_operations():
            self.add(operation)

    def _add_controlled(self, target: cirq.Operation, qubits: list[int], values: Any) -> bool:
        if not (cirq.has_unitary(target) or cirq.is_parameterized(target)):
            return False
        for conjunction in values.expand():
            with controlled(self.builder, qubits[: len(conjunction)], conjunction):
                self.add(target)
        return True

    def _add_measurement(self, gate: cirq.MeasurementGate, qubits: list[int]) -> None:
        builder = self.builder
        bits = [builder.new_bit() for _ in qubits]
        for qubit, bit in zip(qubits, bits, strict=True):
            builder.measure(qubit, bit)
            builder.report(bit)
        confused = [place for places in gate.confusion_map for place in places]
        if len(set(confused)) < len(confused):
            raise InputError("a confusion map with two matrices for one qubit is not supported")
        for places, chances in gate.confusion_map.items():
            self._noise.add_readout(chances, [bits[place] for place in places])
        for bit, is_inverted in zip(bits, gate.full_invert_mask(), strict=True):
            if is_inverted:
                builder.make_dynamic("a measurement with an invert mask is not supported")
                builder.xor(bit, [bit], True)
        self._keys.record(gate.mkey, bits)
        self._bit_names += [(gate.key, self._measurements[gate.key])] * len(bits)
        self._measurements[gate.key] += 1


def _has_unitary_when_resolved(operation: cirq.Operation) -> bool:
    names = symbol_names(operation)
    try:
        return bool(names) and cirq.has_unitary(cirq.resolve_parameters(operation, dict.fromkeys(names, 0.5)))
    except ValueError:  # as for a coefficient, which must have modulus 1
        return False
