"""What `transpile` may leave in a circuit for the backend."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from qiskit import circuit as qk
from qiskit.circuit import library
from qiskit.transpiler import CouplingMap, Target

_STANDARD = library.get_standard_gate_name_mapping()
# A class stands for an instruction on any number of qubits.
_GATES: dict[str, Any] = {
    **{name: gate for name, gate in _STANDARD.items() if isinstance(gate, qk.Gate) and gate.num_qubits},
    "diagonal": library.DiagonalGate,
    "mcphase": library.MCPhaseGate,
    "mcx": library.MCXGate,
    "pauli": library.PauliGate,
    "unitary": library.UnitaryGate,
}
_OTHERS: dict[str, Any] = {
    **{name: _STANDARD[name] for name in ("measure", "reset", "delay")},
    **dict.fromkeys(("kraus", "quantum_channel", "roerror"), qk.Instruction),
    "initialize": library.Initialize,
    "box": qk.BoxOp,
    "break_loop": qk.BreakLoopOp,
    "continue_loop": qk.ContinueLoopOp,
    "for_loop": qk.ForLoopOp,
    "if_else": qk.IfElseOp,
    "store": qk.Store,
    "switch_case": qk.SwitchCaseOp,
    "while_loop": qk.WhileLoopOp,
}
_FREE = {"barrier", "global_phase"}  # that no target needs to list


def target_for(basis_gates: Iterable[str] | None, coupling_map: Any, noise_model: Any) -> Target:
    """Under a noise model the gates are its own, as in Aer, so that none escapes its errors."""
    if basis_gates is not None:
        names = set(basis_gates)
        if unknown := names - _GATES.keys() - _OTHERS.keys() - _FREE:
            warnings.warn(f"the target leaves out these basis_gates: {', '.join(sorted(unknown))}", stacklevel=3)
    else:
        names = set(_GATES if noise_model is None else noise_model.basis_gates)
    instructions = {name: gate for name, gate in _GATES.items() if name in names} | _OTHERS
    if coupling_map is None:
        target = Target(num_qubits=None)
        for name, instruction in instructions.items():
            target.add_instruction(instruction, name=name)
        return target
    coupling = CouplingMap(list(coupling_map))
    sites = {1: [(qubit,) for qubit in range(coupling.size())], 2: list(coupling.get_edges())}
    target = Target(num_qubits=coupling.size())
    for name, instruction in instructions.items():
        if isinstance(instruction, type):
            if name in _OTHERS:
                target.add_instruction(instruction, name=name)
        elif instruction.num_qubits in sites:
            target.add_instruction(instruction, dict.fromkeys(sites[instruction.num_qubits]), name=name)
    return target


def lacking_gates(circuit: qk.QuantumCircuit, target: Target, noise_model: Any) -> list[str]:
    """The gates that a device does not have on their qubits, and for which its noise model thus has no error."""
    lacking = []
    for name, qubits in dict.fromkeys(_placed_gates(circuit, range(circuit.num_qubits))):
        if name not in target and name not in noise_model.noise_instructions:
            lacking.append(f"'{name}'")
        elif name in target and not target.instruction_supported(name, qubits):
            lacking.append(f"'{name}' on qubits {qubits}")
    return list(dict.fromkeys(lacking))


def _placed_gates(circuit: qk.QuantumCircuit, places: Sequence[int]) -> Iterator[tuple[str, tuple[int, ...]]]:
    numbers = dict(zip(circuit.qubits, places, strict=True))
    for instruction in circuit.data:
        qubits = tuple(numbers[qubit] for qubit in instruction.qubits)
        if instruction.is_control_flow():
            for block in instruction.operation.blocks:
                yield from _placed_gates(block, qubits)
        elif instruction.name not in _OTHERS and instruction.name not in _FREE:
            yield instruction.name, qubits
