"""Qiskit's state vector, with qubit 0 leftmost in every state."""

from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector


def final_state(qasm, input):
    return Statevector.from_label(input[::-1]).evolve(QuantumCircuit.from_qasm_str(qasm))


def amplitude(qasm, output, input):
    return complex(Statevector.from_label(output[::-1]).inner(final_state(qasm, input)))
