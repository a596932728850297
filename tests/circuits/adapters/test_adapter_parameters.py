"""Binding after reading against the library's own binding, global phase included."""

import random

import cirq
import numpy as np
import pytest
import sympy
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter, ParameterVector, library
from qiskit.quantum_info import SparseObservable, SparsePauliOp

from tests import oracle
from tests.circuits.references import qiskit_matrix
from zxcontract import InputError
from zxcontract.circuits.read import read_circuit

pytestmark = pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")
ROWS = [[0.3, -4.7, 2.2], [-7.1, 0.0, np.pi / 2]]
P, Q, R = ParameterVector("p", 3)


def assert_binds_as(source, matrix_at):
    circuit = read_circuit(source, unbound=True)
    for row in ROWS:
        values = row[: len(circuit.parameters)]
        found = oracle.unitary(circuit.bound(values))
        np.testing.assert_allclose(found, matrix_at(dict(zip(circuit.parameters, values, strict=True))), atol=1e-10)


def assert_binds_as_qiskit(circuit):
    assert_binds_as(circuit, lambda values: qiskit_matrix(circuit.assign_parameters(values)))


def composed():
    inner = QuantumCircuit(2, global_phase=P / 3)
    inner.rx(P * Q, 0), inner.cp(R, 0, 1)
    return inner.to_gate()


def test_qiskit_standard_gates():
    circuit = QuantumCircuit(3, global_phase=Q - 1)
    for gate in library.get_standard_gate_name_mapping().values():
        if gate.params and gate.name != "delay":
            circuit.append(type(gate)(*[P, Q + 1, 2 * R, P - Q][: len(gate.params)]), [2, 0][: gate.num_qubits])
    assert_binds_as_qiskit(circuit)


QISKIT_GATES = {
    "arithmetic": lambda: library.UGate((2 - P * Q / 3) ** 2, 1 / P + 2**R - (Q - P), (P * Q + 1).subs({Q: R + 2})),
    "functions": lambda: library.UGate(
        P.sin() * Q.cos().arctan(), (P.abs().log() + R.exp()).tan(), (P / 9).arcsin() + (R / 9).arccos() * P.sign()
    ),
    "composed": composed,
    "inverse": lambda: composed().inverse(),
    "controlled": lambda: composed().control(1, ctrl_state=0, annotated=False),
    "annotated": lambda: composed().inverse(annotated=True).control(1, annotated=True),
    "mcphase": lambda: library.MCPhaseGate(P, 2),
    "commuting": lambda: library.PauliEvolutionGate(SparsePauliOp(["XYI", "ZZZ", "III"], [0.3, -1, 2]), P * Q),
    "noncommuting": lambda: library.PauliEvolutionGate(SparsePauliOp(["XY", "ZI"], [0.3, -1]), P),
    "projector": lambda: library.PauliEvolutionGate(SparseObservable("1+Z"), P),
    "hamiltonian": lambda: library.HamiltonianGate(SparsePauliOp(["XY", "ZI"]).to_matrix(), P),
}


@pytest.mark.parametrize("name", QISKIT_GATES)
def test_qiskit_gate(name):
    circuit, gate = QuantumCircuit(3), QISKIT_GATES[name]()
    circuit.append(gate, [2, 0, 1][: gate.num_qubits])
    assert_binds_as_qiskit(circuit)


def random_expression(rng, depth):
    if not depth:
        return rng.choice([P, Q, R])
    first, second = random_expression(rng, depth - 1), random_expression(rng, rng.randrange(depth))
    number, positive = rng.choice([2, 3, 0.7, -1.5]), 2 + second.sin()
    return rng.choice(
        [
            *(first + second, first - second, first * second, first / positive, positive ** first.cos()),
            *(number - first, first - number, number / positive, first / number, number * first, positive**number),
            *(-first, first.cos(), 2 ** first.sin()),
        ]
    )


def test_random_qiskit_expressions():
    rng = random.Random(0)
    for _ in range(40):
        circuit = QuantumCircuit(1)
        circuit.rx(random_expression(rng, 3), 0)
        assert_binds_as_qiskit(circuit)


def test_qiskit_order_and_loop_variables():
    circuit, vector = QuantumCircuit(1), ParameterVector("v", 11)
    circuit.rx(vector[10], 0), circuit.rx(vector[2], 0)
    with circuit.for_loop(range(1, 3)) as index:
        circuit.rx(index * Parameter("a"), 0)
    assert read_circuit(circuit, unbound=True).parameters == ("a", "v[2]", "v[10]")
    found = oracle.unitary(read_circuit(circuit, values=[0.1, 0.2, 0.4]))
    np.testing.assert_allclose(found, qiskit_matrix(library.RXGate(0.9)), atol=1e-12)


S, T, U = sympy.symbols("s t u")
A, B, C = QUBITS = cirq.LineQubit.range(3)
POWERED = [cirq.X, cirq.Y, cirq.Z, cirq.H, cirq.CX, cirq.CZ, cirq.SWAP, cirq.ISWAP, cirq.XX, cirq.YY, cirq.ZZ, cirq.CCX]
CIRQ_GATES = [
    *(gate**S for gate in [*POWERED, cirq.CCZ]),
    cirq.rx(sympy.sin(S) * T**2 - sympy.pi / S + sympy.Abs(U) % 2),
    cirq.CZPowGate(exponent=S + T, global_shift=0.2),
    cirq.ms(S),
    cirq.givens(S),
    cirq.FSimGate(S, T),
    cirq.PhasedFSimGate(S, T, U, 0.3, S * T),
    cirq.PhasedXPowGate(phase_exponent=S, exponent=T, global_shift=0.3),
    cirq.PhasedXZGate(x_exponent=S, z_exponent=T, axis_phase_exponent=U),
    cirq.PhasedISwapPowGate(phase_exponent=S, exponent=T),
    cirq.PauliInteractionGate(cirq.X, True, cirq.Y, False, exponent=S),
    cirq.DiagonalGate([S, 1, T, U]),
    cirq.TwoQubitDiagonalGate([S, 1, T, U]),
    cirq.ThreeQubitDiagonalGate([S, 1, T, U, 2, 3, S, 0]),
    cirq.PhaseGradientGate(num_qubits=2, exponent=S),
    cirq.PauliStringPhasorGate(cirq.DensePauliString("XY"), exponent_neg=S, exponent_pos=T),
    cirq.GlobalPhaseGate(sympy.exp(sympy.I * S)),
    cirq.ParallelGate(cirq.ry(S), 2),
    cirq.ControlledGate(cirq.FSimGate(S, T), control_values=[0]),
]
CIRQ_OPERATIONS = [
    *(gate.on(*[C, A, B][: cirq.num_qubits(gate)]) for gate in CIRQ_GATES),
    cirq.CircuitOperation(cirq.FrozenCircuit(cirq.H(A) ** S), repetitions=-2, param_resolver={S: 2 * T}),
]


@pytest.mark.parametrize("operation", CIRQ_OPERATIONS, ids=lambda operation: type(operation.gate).__name__)
def test_cirq_operation(operation):
    circuit = cirq.Circuit(cirq.I.on_each(*QUBITS), operation)
    assert_binds_as(circuit, lambda values: cirq.resolve_parameters(circuit, values).unitary())


def test_cirq_order_and_refusal():
    circuit = cirq.Circuit(cirq.X(A) ** U, cirq.X(A) ** S)
    assert read_circuit(circuit, unbound=True).parameters == ("s", "u")
    with pytest.raises(InputError, match=r"operation 2: 'erf\(t\)'"):
        read_circuit(circuit + (cirq.X(A) ** sympy.erf(T)), unbound=True)
