"""Qiskit circuits, with the matrices that qiskit.quantum_info.Operator gives them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit import circuit as qk
from qiskit.circuit import library
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Clifford, SparsePauliOp

from zxcontract.circuits.adapters.qiskit_angles import Angles
from zxcontract.circuits.adapters.qiskit_channels import Errors, is_plain
from zxcontract.circuits.adapters.qiskit_control import CONTROL, ControlFlow
from zxcontract.circuits.adapters.qiskit_expressions import Indices
from zxcontract.circuits.circuit import Circuit
from zxcontract.circuits.synthesis.building import Visits, build, library_classes, new_builder, overrides
from zxcontract.circuits.synthesis.controls import control_on, controlled
from zxcontract.circuits.synthesis.evolution import add_evolution, add_flow
from zxcontract.circuits.synthesis.matrices import NOISE, add_diagonal, add_unitary
from zxcontract.circuits.synthesis.noise import Noise
from zxcontract.errors import InputError
from zxcontract.native._reader import standard_gates

_LABEL = "Qiskit circuit, instruction "
_STANDARD = standard_gates()
_MEANING_METHODS = ("__array__", "to_matrix", "_define", "definition")
_MOST_PROJECTORS = 20  # in a term of an evolution, which is twice as many Pauli strings for each


def convert(circuit: qk.QuantumCircuit) -> Circuit:
    return Converter(circuit).convert()


def is_inert(operation: Any) -> bool:
    """True for a barrier, and for Aer's save instructions, which only look at the state."""
    return isinstance(operation, qk.Barrier) or "SaveData" in library_classes(operation, "qiskit_aer")


def _indices(circuit: qk.QuantumCircuit, qubits: Sequence[int], bits: Sequence[int]) -> dict[Any, int]:
    if (circuit.num_qubits, circuit.num_clbits) != (len(qubits), len(bits)):
        raise InputError("a gate and its definition differ in their number of qubits or bits")
    return dict(zip([*circuit.qubits, *circuit.clbits], [*qubits, *bits], strict=True))


def _control_values(control: Any) -> list[int]:
    return [control.ctrl_state >> index & 1 for index in range(control.num_ctrl_qubits)]


class Converter:
    def __init__(self, circuit: qk.QuantumCircuit) -> None:
        self.builder = new_builder(circuit.num_qubits, circuit.num_clbits, _LABEL)
        self.noise = Noise(self.builder)
        self.errors = Errors(self.noise, self.add_error_term)
        self._circuit, self._visits = circuit, Visits()
        self._angles = Angles(self.builder, circuit)
        self._control = ControlFlow(self.builder, circuit, self._visits)

    def convert(self) -> Circuit:
        circuit = self._circuit
        indices = _indices(circuit, range(circuit.num_qubits), range(circuit.num_clbits))
        self._add_global_phase(circuit)
        return build(self.builder, _LABEL, circuit.data, lambda item: self.add_instruction(item, indices))

    def add_instruction(self, instruction: qk.CircuitInstruction, indices: Indices) -> None:
        qubits = [indices[qubit] for qubit in instruction.qubits]
        if self._add_if_standard(instruction, qubits):
            return
        operation, bits = instruction.operation, [indices[bit] for bit in instruction.clbits]
        if isinstance(operation, CONTROL):
            self._control.add(operation, indices, lambda block: self.add_circuit(block, qubits, bits))
        else:
            self._add_other(operation, qubits, bits)

    def add_operation(self, operation: Any, qubits: list[int], bits: list[int]) -> None:
        if not self._add_if_standard(qk.CircuitInstruction(operation), qubits):
            self._add_other(operation, qubits, bits)

    def add_circuit(self, circuit: qk.QuantumCircuit, qubits: Sequence[int], bits: Sequence[int]) -> None:
        self._visits.add(len(circuit.data) + 1)
        indices = _indices(circuit, qubits, bits)
        self._add_global_phase(circuit)
        for instruction in self._control.guarded(circuit.data):
            self.add_instruction(instruction, indices)

    def add_definition(self, definition: qk.QuantumCircuit, qubits: list[int], bits: list[int]) -> None:
        """It may leave out the last qubits, as that of MCXVChain does with the ancillas that it can spare."""
        self.add_circuit(definition, qubits[: definition.num_qubits], bits[: definition.num_clbits])

    def add_error_term(self, circuit: qk.QuantumCircuit, qubits: Sequence[int]) -> None:
        self.add_circuit(circuit, qubits, [])

    def _add_global_phase(self, circuit: qk.QuantumCircuit) -> None:
        self.builder.gate("gphase", [], self._angles.of([circuit.global_phase], "global_phase"))

    def _add_if_standard(self, instruction: qk.CircuitInstruction, qubits: list[int]) -> bool:
        name = instruction.name
        # The name alone proves nothing, since a user's gate may have any.
        if not instruction.is_standard_gate() or name not in _STANDARD:
            return False
        self.builder.gate(name, qubits, self._angles.of(instruction.params, name))
        return True

    def _add_other(self, operation: Any, qubits: list[int], bits: list[int]) -> None:
        try:
            if not self._add_if_not_a_gate(operation, qubits, bits) and not self._add_if_structured(operation, qubits):
                self._add_by_matrix_or_definition(operation, qubits, bits)
        except QiskitError as error:
            raise InputError(f"Qiskit cannot expand '{operation.name}': {error}") from None

    def _add_if_not_a_gate(self, operation: Any, qubits: list[int], bits: list[int]) -> bool:
        if isinstance(operation, qk.Measure):
            self.builder.measure(qubits[0], bits[0])
        elif isinstance(operation, qk.Reset):
            self.builder.reset(qubits[0])
        elif "QuantumChannelInstruction" in library_classes(operation, "qiskit_aer"):
            self.errors.add(operation._quantum_error, qubits)
        elif is_plain(operation, "kraus"):
            self.noise.add_kraus(operation.params, qubits[::-1])
        elif is_plain(operation, "roerror"):
            self.noise.add_readout(operation.params, bits[::-1])
        else:
            return isinstance(operation, qk.Delay) or is_inert(operation)
        return True

    def _add_if_structured(self, operation: Any, qubits: list[int]) -> bool:
        if overrides(operation, "qiskit", *_MEANING_METHODS):
            return False
        if isinstance(operation, qk.AnnotatedOperation):
            self._add_annotated(operation, qubits)
        elif isinstance(operation, Clifford):
            self.add_circuit(operation.to_circuit(), qubits, [])
        elif isinstance(operation, library.PauliEvolutionGate):
            self._add_evolution(operation, qubits)
        elif isinstance(operation, library.HamiltonianGate) and operation.is_parameterized():
            add_flow(self.builder, operation.params[0], self._angles.of(operation.params[1:], "time")[0], qubits[::-1])
        elif isinstance(operation, library.DiagonalGate):
            add_diagonal(self.builder, np.angle(np.array(operation.params, complex)), qubits[::-1])
        elif isinstance(operation, library.PermutationGate):
            self._add_permutation(list(operation.pattern), qubits)
        elif isinstance(operation, qk.ControlledGate) and _is_its_base_controlled(operation):
            count = operation.num_ctrl_qubits
            with controlled(self.builder, qubits[:count], _control_values(operation)):
                self.add_operation(operation.base_gate, qubits[count:], [])
        else:
            return False
        return True

    def _add_by_matrix_or_definition(self, operation: Any, qubits: list[int], bits: list[int]) -> None:
        if (matrix := _outranking_matrix(operation)) is not None:
            add_unitary(self.builder, matrix, qubits[::-1])
        elif getattr(operation, "definition", None) is not None:
            self.add_definition(operation.definition, qubits, bits)
        elif library_classes(operation, "qiskit_aer"):
            raise InputError(f"Aer's instruction '{operation.name}' is not supported")
        else:
            raise InputError(f"'{operation.name}' has neither a definition nor a matrix")

    def _add_annotated(self, operation: qk.AnnotatedOperation, qubits: list[int]) -> None:
        start = len(qubits) - operation.base_op.num_qubits
        self.builder.open()
        self.add_operation(operation.base_op, qubits[start:], [])
        for modifier in operation.modifiers:
            if isinstance(modifier, qk.InverseModifier):
                self.builder.invert()
            elif isinstance(modifier, qk.PowerModifier):
                self.builder.power(*self._angles.of([modifier.power], "power"))
            elif not isinstance(modifier, qk.ControlModifier):
                raise InputError(f"the modifier {type(modifier).__name__} is not supported")
        # Controls commute with the other modifiers. Each one's qubits come before those of the one before.
        for modifier in operation.modifiers:
            if isinstance(modifier, qk.ControlModifier):
                end, start = start, start - modifier.num_ctrl_qubits
                control_on(self.builder, qubits[start:end], _control_values(modifier))
        self.builder.close()

    def _add_evolution(self, gate: library.PauliEvolutionGate, qubits: list[int]) -> None:
        terms = []
        for part in gate.operator if isinstance(gate.operator, list) else [gate.operator]:
            for letters, sites, coefficient in _as_paulis(part).to_sparse_list():
                if abs(complex(coefficient).imag) > NOISE:
                    raise InputError("the operator of the evolution is not Hermitian")
                on_qubits = {qubits[site]: letter for site, letter in zip(sites, letters, strict=True)}
                terms.append((on_qubits, complex(coefficient).real))
        add_evolution(self.builder, terms, *self._angles.of([gate.time], gate.name))

    def _add_permutation(self, pattern: list[int], qubits: list[int]) -> None:
        """Position i ends up with the state of qubit pattern[i]."""
        for start in range(len(pattern)):
            here = start
            while (source := pattern[here]) != start:
                self.builder.gate("swap", [qubits[here], qubits[source]])
                pattern[here], here = here, source
            pattern[here] = here


def _as_paulis(operator: Any) -> SparsePauliOp:
    if isinstance(operator, SparsePauliOp):
        return operator
    if any(sum(letter not in "XYZ" for letter in term[0]) > _MOST_PROJECTORS for term in operator.to_sparse_list()):
        raise InputError(f"a term of the evolution is over the limit of {_MOST_PROJECTORS} projectors")
    return SparsePauliOp.from_sparse_observable(operator)


def _is_its_base_controlled(gate: qk.ControlledGate) -> bool:
    """False for gates with ancillas or several targets, and for CU, whose fourth angle its base U does not apply."""
    base = gate.base_gate
    if base is None or isinstance(gate, library.CUGate) or (isinstance(base, library.UGate) and len(base.params) != 3):
        return False
    # Binding parameters reaches the controlled gate's definition, but not one that its base already holds.
    if getattr(getattr(base, "_definition", None), "parameters", None):
        return False
    return bool(gate.num_qubits == gate.num_ctrl_qubits + base.num_qubits)


def _outranking_matrix(operation: Any) -> Any:
    """A matrix outranks a definition, but Qiskit's own definitions agree with theirs and are narrower."""
    is_foreign = overrides(operation, "qiskit", "to_matrix")
    if not is_foreign and not (hasattr(operation, "__array__") and isinstance(operation, qk.Gate)):
        return None
    is_foreign = is_foreign or not operation.base_class.__module__.startswith("qiskit.")
    if not (is_foreign or isinstance(operation, library.UnitaryGate | library.HamiltonianGate)):
        return operation.to_matrix() if operation.definition is None else None
    if not operation.is_parameterized():
        return operation.to_matrix()
    if operation.definition is None or type(operation)._define.__module__.startswith("qiskit."):
        raise InputError(f"'{operation.name}' is given by its matrix, so its parameters must be bound")
    return None
