"""MQT Bench circuits in each form that we read, with Qiskit's state vector for each form."""

from typing import Any

from mqt.bench import BenchmarkLevel, get_benchmark
from mqt.bench.benchmarks import get_available_benchmark_names
from networkx import NetworkXError
from qiskit import QiskitError, QuantumCircuit, qasm2, qasm3, transpile
from qiskit.quantum_info import Statevector

NAMES = get_available_benchmark_names()
FORMS = ("object", "qasm2", "qasm3")
_AER_GATES = {"u", "id", "x", "z", "h", "s", "sdg", "t", "tdg", "p", "rz", "cx", "cz", "cp", "ccx", "swap"}


def benchmark(name: str, qubits: int) -> Any:
    """The circuit with its final measurements, or None if the benchmark has no such size."""
    try:
        return get_benchmark(name, BenchmarkLevel.ALG, qubits)
    except (ValueError, IndexError, AssertionError, QiskitError, NetworkXError):
        return None


def is_unitary(circuit: Any) -> bool:
    """False for the dynamic benchmarks, which must be refused."""
    operations = circuit.remove_final_measurements(inplace=False).count_ops()
    return not circuit.has_control_flow_op() and not {"measure", "reset"} & set(operations)


def source_and_state(circuit: Any, form: str) -> tuple[Any, Any]:
    """What to give zxcontract, and the state that it makes from all zeros, with qubit 0 most significant.

    Exporting drops global phases, so the state of a text is that of Qiskit's own reading of it.
    """
    source = circuit
    if form != "object":
        exporter = qasm2 if form == "qasm2" else qasm3
        try:
            source = exporter.dumps(circuit)
        except (QiskitError, TypeError):
            # The exporters fail on a few gates, such as a controlled UnitaryGate, until these are spelled out.
            spelled_out = transpile(circuit, basis_gates=["u", "cx"], optimization_level=0)
            source = exporter.dumps(spelled_out)
        if form == "qasm2":
            circuit = qasm2.loads(source, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
        else:
            circuit = qasm3.loads(source)
    return source, _state(circuit.remove_final_measurements(inplace=False)).reverse_qargs().data


def _state(circuit: Any) -> Any:
    if circuit.num_qubits <= 8:
        return Statevector(circuit)
    # Statevector would build the whole matrix of a wide gate. Aer's gate fusion is off, since it can give wrong states.
    from qiskit_aer import AerSimulator

    flat = QuantumCircuit(circuit.num_qubits)
    _flatten(circuit, flat.qubits, flat)
    flat.save_statevector()
    return AerSimulator(method="statevector", fusion_enable=False).run(flat).result().get_statevector()


def _flatten(circuit: Any, qubits: list[Any], flat: Any) -> None:
    """Spells gates out by their definitions, since `transpile` can change the global phase."""
    flat.global_phase += circuit.global_phase
    wires = dict(zip(circuit.qubits, qubits, strict=True))
    for instruction in circuit.data:
        operands = [wires[qubit] for qubit in instruction.qubits]
        if instruction.is_standard_gate() and instruction.name in _AER_GATES:
            flat._append(instruction.replace(qubits=operands))
        elif not instruction.is_directive():
            _flatten(_definition(instruction.operation), operands, flat)


def _definition(operation: Any) -> Any:
    if (definition := getattr(operation, "definition", None)) is not None:
        return definition
    # Only the transpiler can spell out some gates, such as a permutation.
    alone = QuantumCircuit(operation.num_qubits)
    alone.append(operation, alone.qubits)
    return transpile(alone, basis_gates=sorted(_AER_GATES), optimization_level=0)
