"""A Qiskit circuit under an Aer noise model, with each error where Aer puts it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qiskit import circuit as qk
from qiskit.circuit import library
from qiskit_aer import noise as aer
from qiskit_aer.backends.backend_utils import BASIS_GATES

from zxcontract.circuits.adapters.from_qiskit import Converter, is_inert
from zxcontract.circuits.adapters.qiskit_channels import is_plain
from zxcontract.circuits.adapters.qiskit_control import CONTROL
from zxcontract.circuits.adapters.qiskit_expressions import Indices
from zxcontract.circuits.circuit import Circuit
from zxcontract.circuits.parameters import checked_values
from zxcontract.errors import InputError

# Aer runs these as they stand. Any other instruction needs a transpiler, which would expand it.
_NATIVE = {*BASIS_GATES["automatic"], "measure", "reset", "delay", "initialize", "quantum_channel"}


def convert(circuit: qk.QuantumCircuit, model: aer.NoiseModel, values: Any = None) -> Circuit:
    if values is not None:
        circuit = circuit.assign_parameters(checked_values(values, [one.name for one in circuit.parameters]))
    if any(len(qubits) > 1 for qubits in model._local_readout_errors):
        raise InputError("the noise model has a readout error on several qubits, but Qiskit measures one at a time")
    if None in model.noise_instructions:
        raise InputError("the noise model has an error for an instruction without a label; give it the name instead")
    for custom in model._custom_noise_passes:
        if not isinstance(custom, aer.LocalNoisePass) or type(custom).run is not aer.LocalNoisePass.run:
            raise InputError(f"the noise model's custom pass {type(custom).__name__} is not supported")
    return _NoisyConverter(circuit, model).convert()


class _NoisyConverter(Converter):
    def __init__(self, circuit: qk.QuantumCircuit, model: aer.NoiseModel) -> None:
        super().__init__(circuit)
        self._model, self._is_ideal = model, False
        self._noisy_names = set(model.noise_instructions)
        self._has_passes_on_gates = not all(one._ops == (qk.Delay,) for one in model._custom_noise_passes)
        self._relaxations: dict[tuple[Any, ...], Any] = {}

    def add_instruction(self, instruction: qk.CircuitInstruction, indices: Indices) -> None:
        if not self._is_ideal and self._add_if_plain_gate(instruction, indices):
            return
        if self._is_ideal or isinstance(instruction.operation, CONTROL):
            return super().add_instruction(instruction, indices)
        qubits, bits = ([indices[wire] for wire in wires] for wires in (instruction.qubits, instruction.clbits))
        self._add_through(self._model._custom_noise_passes, instruction.operation, qubits, bits)

    def add_error_term(self, circuit: qk.QuantumCircuit, qubits: Sequence[int]) -> None:
        was_ideal, self._is_ideal = self._is_ideal, True
        super().add_error_term(circuit, qubits)
        self._is_ideal = was_ideal

    def _add_if_plain_gate(self, instruction: qk.CircuitInstruction, indices: Indices) -> bool:
        """Most instructions, without the Python object of each, which takes longer to make than all the rest."""
        if self._has_passes_on_gates or instruction.label or instruction.name not in _NATIVE:
            return False
        qubits = [indices[qubit] for qubit in instruction.qubits]
        if not self._add_if_standard(instruction, qubits):
            return False
        self._add_error(instruction.name, qubits)
        return True

    def _add_error(self, key: str, qubits: list[int]) -> None:
        """An error on fewer qubits than its instruction acts on the first of them."""
        model = self._model
        error = model._local_quantum_errors.get(key, {}).get(tuple(qubits), model._default_quantum_errors.get(key))
        if error is not None:
            self.errors.add(error, qubits[: error.num_qubits])

    def _added_by(self, custom: Any, operation: Any, qubits: list[int]) -> Any:
        if isinstance(operation, qk.Instruction) and operation.is_parameterized():
            raise InputError(f"the noise on '{operation.name}' may depend on its parameters, so they must be bound")
        if type(custom) is not aer.RelaxationNoisePass or not isinstance(operation, qk.Delay):
            return custom._func(operation, qubits)
        # A scheduled circuit repeats a few delays many times, and each new error is slow to make and to lower.
        if (key := (id(custom), operation.duration, operation.unit, *qubits)) not in self._relaxations:
            self._relaxations[key] = custom._func(operation, qubits)
        return self._relaxations[key]

    def _add_through(self, passes: list[Any], operation: Any, qubits: list[int], bits: list[int]) -> None:
        """Each pass sees what those before it added."""
        if not passes:
            return self._add_noisy(operation, qubits, bits)
        custom, *later = passes
        if custom._ops and not isinstance(operation, custom._ops):
            return self._add_through(later, operation, qubits, bits)
        added = self._added_by(custom, operation, qubits)
        if custom._method == "append":
            self._add_through(later, operation, qubits, bits)
        if added is not None:
            added = added if isinstance(added, qk.QuantumCircuit | qk.Instruction) else added.to_instruction()
            if added.num_qubits != len(qubits) or added.num_clbits:
                raise InputError(f"the noise that {type(custom).__name__} adds does not fit '{operation.name}'")
            if isinstance(added, qk.Instruction):
                self._add_through(later, added, qubits, [])
            else:
                for part in added.data:
                    self._add_through(later, part.operation, [qubits[added.find_bit(q).index] for q in part.qubits], [])
        if custom._method == "prepend":
            self._add_through(later, operation, qubits, bits)

    def _add_noisy(self, operation: Any, qubits: list[int], bits: list[int]) -> None:
        model = self._model
        if is_inert(operation) or is_plain(operation, "kraus") or is_plain(operation, "roerror"):
            return self._add_ideal(operation, qubits, bits)
        key = _key_of(operation)
        if isinstance(operation, qk.Measure):
            self._add_error(key, qubits)
            self._add_ideal(operation, qubits, bits)
            if (readout := model._local_readout_errors.get(tuple(qubits), model._default_readout_error)) is not None:
                self.noise.add_readout(readout.probabilities, bits)
        elif isinstance(operation, library.Initialize) and _is_from_label_or_integer(operation):
            self.add_definition(operation.definition, qubits, bits)
        elif _has_open_controls(operation):
            self._add_with_open_controls(operation, qubits)
        elif key in self._noisy_names or (operation.name in _NATIVE and not _is_composed(operation)):
            self._add_ideal(operation, qubits, bits)
            self._add_error(key, qubits)
        elif getattr(operation, "definition", None) is not None:
            self.add_definition(operation.definition, qubits, bits)
        else:
            raise InputError(f"the noise model cannot apply to '{operation.name}'; transpile the circuit first")

    def _add_with_open_controls(self, gate: qk.ControlledGate, qubits: list[int]) -> None:
        """Aer puts an X on each side of an open control. The gate's label, if it has one, names all these gates."""
        closed = gate.to_mutable()
        closed.ctrl_state = None
        controls = enumerate(qubits[: gate.num_ctrl_qubits])
        flips = [(library.XGate(), [qubit]) for place, qubit in controls if not gate.ctrl_state >> place & 1]
        for part, places in [*flips, (closed, qubits), *flips]:
            self._add_ideal(part, places, [])
            self._add_error(gate.label or part.name, places)

    def _add_ideal(self, operation: Any, qubits: list[int], bits: list[int]) -> None:
        self._is_ideal = True
        self.add_operation(operation, qubits, bits)
        self._is_ideal = False


def _key_of(operation: Any) -> str:
    """What Aer looks up an instruction's errors by."""
    if isinstance(operation, library.PauliGate):
        return str(operation.params[0])
    label_counts = isinstance(operation, qk.Gate | qk.Delay) and operation.name not in ("diagonal", "multiplexer")
    return str(operation.label if label_counts and operation.label else operation.name)


def _is_from_label_or_integer(initialize: library.Initialize) -> bool:
    """Aer expands such an instruction into resets and gates, and runs one with amplitudes as it stands."""
    return len(initialize.params) == 1 or isinstance(initialize.params[0], str)


def _has_open_controls(operation: Any) -> bool:
    """True for a gate that Aer runs, such as cx, with a control on 0."""
    if not isinstance(operation, qk.ControlledGate) or operation.ctrl_state == (1 << operation.num_ctrl_qubits) - 1:
        return False
    return operation.name.rpartition("_o")[0] in _NATIVE


def _is_composed(operation: Any) -> bool:
    """True for one made from a circuit, whatever its name."""
    return type(operation) in (qk.Gate, qk.Instruction) and operation.definition is not None
