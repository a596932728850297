"""Each library's circuits against that library's own matrices."""

from fractions import Fraction

import cirq
import numpy as np
import pytest
import pyzx
import quimb.tensor as qtn
import sympy
from pyzx.circuit import gates as zx
from qiskit import QuantumCircuit
from qiskit.circuit import AnnotatedOperation, ControlModifier, Gate, InverseModifier, Parameter, PowerModifier, library
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import SparseObservable, SparsePauliOp, random_clifford, random_statevector, random_unitary
from quimb.tensor.circuit import ALL_GATES, GATE_SIZE, PARAM_GATES

from tests import oracle
from tests.circuits.references import assert_reads_as, qiskit_matrix
from zxcontract import InputError
from zxcontract.circuits.read import read_circuit

pytestmark = pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")


def nested_gate(name="nested"):
    circuit = QuantumCircuit(2, global_phase=0.4, name=name)
    circuit.ry(0.3, 0), circuit.ecr(0, 1), circuit.sx(1)
    return circuit.to_gate()


QISKIT_OPERATIONS = {
    "nested": nested_gate,
    "standard name": lambda: nested_gate("cx"),
    "controlled nested": lambda: nested_gate().control(2, ctrl_state=1, annotated=False),
    "open control": lambda: library.CCXGate(ctrl_state=1),
    "open cu": lambda: library.CUGate(0.1, 0.2, 0.3, 0.4, ctrl_state=0),
    "controlled cu": lambda: library.CUGate(0.1, 0.2, 0.3, 0.4).control(1, annotated=False),
    "controlled u": lambda: library.UGate(0.1, 0.2, 0.3).control(2, annotated=False),
    "controlled twice": lambda: library.CRYGate(0.3, ctrl_state=0).control(2, ctrl_state=2, annotated=False),
    "controlled phase": lambda: library.GlobalPhaseGate(0.3).control(2, annotated=False),
    "mcx": lambda: library.MCXGate(4, ctrl_state=5),
    "c3x": library.C3XGate,
    "mcphase": lambda: library.MCPhaseGate(0.3, 3),
    "mcmt": lambda: library.MCMTGate(library.HGate(), 2, 2),
    "annotated": lambda: AnnotatedOperation(
        nested_gate(), [ControlModifier(2, 1), InverseModifier(), PowerModifier(0.3), ControlModifier(1, 0)]
    ),
    "unitary": lambda: library.UnitaryGate(random_unitary(8, seed=1)),
    "controlled unitary": lambda: library.UnitaryGate(random_unitary(4, seed=1)).control(1, annotated=False),
    "diagonal": lambda: library.DiagonalGate(np.exp(1j * np.arange(8) ** 3)),
    "permutation": lambda: library.PermutationGate([2, 0, 1, 4, 3]),
    "qft": lambda: library.QFTGate(3),
    "linear": lambda: library.LinearFunction([[1, 1], [0, 1]]),
    "pauli": lambda: library.PauliGate("XYZ"),
    "clifford": lambda: random_clifford(3, seed=2),
    "preparation": lambda: library.StatePreparation(random_statevector(8, seed=1)),
    "hamiltonian": lambda: library.HamiltonianGate(SparsePauliOp(["XY", "ZI"]).to_matrix(), 0.3),
    "commuting": lambda: library.PauliEvolutionGate(SparsePauliOp(["XYI", "ZZZ", "III"], [0.3, -1, 2]), 0.7),
    "noncommuting": lambda: library.PauliEvolutionGate([SparsePauliOp(["XYI", "IIZ"]), SparsePauliOp("ZII")], 0.7),
    "projector": lambda: library.PauliEvolutionGate(SparseObservable("1+Z"), 0.7),
}


@pytest.mark.parametrize("name", QISKIT_OPERATIONS)
def test_qiskit_operation(name):
    operation = QISKIT_OPERATIONS[name]()
    circuit = QuantumCircuit(5, global_phase=1.1)
    circuit.append(operation, [3, 0, 4, 1, 2][: operation.num_qubits])
    before = repr(circuit.data), circuit.global_phase
    assert_reads_as(circuit, qiskit_matrix(circuit), 1e-10)
    assert (repr(circuit.data), circuit.global_phase) == before


@pytest.mark.parametrize("annotated", [False, True])
def test_qiskit_parameters_bound_after_controlling(annotated):
    angle, inner, circuit = Parameter("angle"), QuantumCircuit(1), QuantumCircuit(3)
    inner.rx(angle, 0), inner.p(2 * angle, 0)
    circuit.append(inner.to_gate().control(2, annotated=annotated), [0, 1, 2])
    circuit.append(library.RZGate(angle).control(2, annotated=annotated), [2, 1, 0])
    bound = circuit.assign_parameters([0.3])
    assert_reads_as(bound, qiskit_matrix(bound))


def test_qiskit_standard_gates():
    circuit = random_circuit(4, 120, seed=3)
    circuit.append(library.GlobalPhaseGate(0.2), [])
    assert_reads_as(circuit, qiskit_matrix(circuit))


def test_qiskit_loops_measurements_and_resets():
    circuit, plain = QuantumCircuit(2, 3), QuantumCircuit(2)
    circuit.reset(1), circuit.barrier(), circuit.delay(5, 0)
    with circuit.for_loop(range(1, 4)) as index, circuit.box():
        circuit.rx(index / 2, 0)
    circuit.measure([0, 1], [2, 0])
    plain.rx(3, 0)
    assert_reads_as(circuit, qiskit_matrix(plain))
    assert read_circuit(circuit).measured == (1, -1, 0)
    assert read_circuit(circuit).resets == {1: "Qiskit circuit, instruction 0"}


def add_branch(circuit):
    with circuit.if_test((0, 1)):
        circuit.x(1)


@pytest.mark.parametrize(
    ("add", "message"),
    [
        (lambda circuit: circuit.rx(2 * Parameter("theta"), 1), "unbound parameters: theta"),
        (lambda circuit: circuit.x(0), "instruction 2: mid-circuit measurement.*instruction 1"),
        (lambda circuit: circuit.reset(0), "instruction 2: a reset after gates"),
        (lambda circuit: circuit.append(Gate("mystery", 1, []), [1]), "instruction 2: 'mystery'"),
        (lambda circuit: circuit.rx(np.inf, 1), "finite"),
        (add_branch, "instruction 2: classical control"),
        (
            lambda circuit: circuit.append(library.PauliEvolutionGate(SparsePauliOp(["X" * 9, "Z" * 9])), range(1, 10)),
            "non-commuting terms on 9 qubits",
        ),
    ],
)
def test_qiskit_refusals(add, message):
    circuit = QuantumCircuit(10, 1)
    circuit.h(0), circuit.measure(0, 0), add(circuit)
    with pytest.raises(InputError, match=message):
        read_circuit(circuit)


A, B, C, D = QUBITS = cirq.LineQubit.range(4)
POWERED = [cirq.X, cirq.Y, cirq.Z, cirq.H, cirq.CX, cirq.CZ, cirq.SWAP, cirq.ISWAP, cirq.XX, cirq.YY, cirq.ZZ, cirq.CCX]
CIRQ_GATES = [
    *(gate**exponent for gate in [*POWERED, cirq.CCZ] for exponent in (1, -0.5, 2.3)),
    cirq.rx(0.3),
    cirq.ms(0.3),
    cirq.CZPowGate(exponent=0.3, global_shift=0.2),
    cirq.CSWAP,
    cirq.FSimGate(0.3, 0.4),
    cirq.PhasedFSimGate(0.1, 0.2, 0.3, 0.4, 0.5),
    cirq.PhasedXZGate(x_exponent=0.1, z_exponent=0.2, axis_phase_exponent=0.3),
    cirq.givens(0.3),
    cirq.MatrixGate(random_unitary(4, seed=1).data),
    cirq.DiagonalGate(list(np.arange(8) ** 2 / 7)),
    cirq.QuantumFourierTransformGate(3),
    cirq.QubitPermutationGate([1, 2, 0]),
    cirq.DensePauliString("XYZ", coefficient=1j),
    cirq.ControlledGate(cirq.ry(0.3), control_values=[0, (0, 1), 1]),
    cirq.ControlledGate(cirq.ISWAP, control_values=cirq.SumOfProducts([[0, 1], [1, 0]])),
    cirq.GlobalPhaseGate(1j),
]
CIRQ_OPERATIONS = [
    *(gate.on(*[C, A, D, B][: cirq.num_qubits(gate)]) for gate in CIRQ_GATES),
    cirq.H(A).with_tags("tag").controlled_by(C),
    cirq.PauliStringPhasor(cirq.X(A) * cirq.Y(C), exponent_neg=0.3, exponent_pos=0.1),
    cirq.CircuitOperation(cirq.FrozenCircuit(cirq.H(A), cirq.CZ(A, B) ** 0.3), repetitions=-2, qubit_map={A: D}),
]


@pytest.mark.parametrize("operation", CIRQ_OPERATIONS, ids=lambda operation: type(operation.gate).__name__)
def test_cirq_operation(operation):
    circuit = cirq.Circuit(cirq.I.on_each(*QUBITS), operation)
    assert_reads_as(circuit, circuit.unitary())


def test_cirq_measurements():
    assert read_circuit(cirq.FrozenCircuit(cirq.X(B), cirq.measure(D, B))).measured == (1, 0)


@pytest.mark.parametrize(
    ("operation", "message"),
    [
        (cirq.X(B) ** sympy.Symbol("theta"), "unbound parameters: theta"),
        (cirq.X(A), "operation 1: mid-circuit measurement"),
        (cirq.X(B).with_classical_controls("m"), "classical control"),
        (cirq.depolarize(0.1).on(B), "operation 1: noise"),
        (cirq.IdentityGate(qid_shape=[3]).on(cirq.LineQid(5, 3)), "qudit"),
    ],
)
def test_cirq_refusals(operation, message):
    with pytest.raises(InputError, match=message):
        read_circuit(cirq.Circuit(cirq.measure(A, key="m"), operation))


def quimb_parameter_count(label):
    for count in (1, 2, 3, 5, 15) if label in PARAM_GATES else ():
        try:
            PARAM_GATES[label](np.ones(count))
        except (IndexError, ValueError):
            continue
        return count
    return 0


@pytest.mark.parametrize("label", sorted(ALL_GATES))
def test_quimb_gate(label):
    circuit = qtn.Circuit(GATE_SIZE[label], gate_contract=False)
    angles = np.random.default_rng(2).uniform(-4, 4, quimb_parameter_count(label))
    circuit.apply_gate(label, params=list(angles), qubits=range(circuit.N))
    expected = np.eye(2) if label == "IDEN" else np.reshape(circuit.gates[0].array, (2**circuit.N, -1))
    assert_reads_as(circuit, expected)


@pytest.mark.parametrize("kind", [qtn.Circuit, qtn.CircuitMPS])
def test_quimb_controls_and_raw_arrays(kind):
    circuit = kind(3)
    circuit.h(0), circuit.ry(0.4, 2)
    circuit.apply_gate("RX", params=[0.3], qubits=[1], controls=[0, 2])
    circuit.apply_gate_raw(random_unitary(4, seed=1).data, [2, 0])
    expected = np.ravel(circuit.psi.to_dense())
    if kind is qtn.CircuitMPS:
        with pytest.raises(InputError, match=r"CircuitMPS .*psi0.*from_gates"):
            read_circuit(circuit)
        circuit = qtn.Circuit.from_gates(circuit.gates, circuit.N)
    np.testing.assert_allclose(oracle.state_vector(read_circuit(circuit)), expected, atol=1e-10)


def test_quimb_parametrised_gate_and_initial_state():
    circuit = qtn.Circuit(2)
    circuit.apply_gate("CU2", params=[0.3, 0.4], qubits=[0, 1], parametrize=True)
    assert_reads_as(circuit, np.reshape(PARAM_GATES["CU2"]([0.3, 0.4]), (4, 4)))
    started = qtn.Circuit(psi0=qtn.MPS_computational_state("01"))
    started.cx(0, 1)
    with pytest.raises(InputError, match="psi0"):
        read_circuit(started)


P, Q, R = Fraction(2, 7), Fraction(-3, 5), Fraction(5, 4)
PYZX_GATES = [
    *(kind(1) for kind in (zx.NOT, zx.Y, zx.Z, zx.S, zx.T, zx.SX, zx.HAD)),
    *(kind(1, P) for kind in (zx.XPhase, zx.YPhase, zx.ZPhase)),
    *(kind(2, 0) for kind in (zx.CNOT, zx.CY, zx.CZ, zx.XCX, zx.SWAP, zx.CSX, zx.CHAD)),
    *(kind(2, 0, Q) for kind in (zx.CRX, zx.CRY, zx.CRZ, zx.CPhase, zx.RXX, zx.RZZ)),
    *(kind(2, 0, 1) for kind in (zx.CCZ, zx.Tofolli, zx.CSWAP)),
    zx.T(0, adjoint=True),
    zx.ParityPhase(P, 0, 1, 2),
    zx.FSim(2, 0, Fraction(1, 2), P),
    zx.U2(0, P, Q),
    zx.U3(0, P, Q, R),
    zx.CU(1, 0, P, Q, R, P),
]


@pytest.mark.parametrize("gate", PYZX_GATES, ids=lambda gate: gate.name)
def test_pyzx_gate(gate):
    circuit = pyzx.Circuit(3)
    circuit.add_gate(gate)
    assert_reads_as(circuit, circuit.to_matrix(preserve_scalar=True))


@pytest.mark.parametrize(
    ("gate", "message"),
    [
        (zx.CRZ(0, 1, pyzx.symbolic.new_var("alpha", False)), "gate 0: .*alpha.*unbound"),
        (zx.PostSelect(0), "PostSelect"),
        (zx.HAD(7), "no qubit 7"),
    ],
)
def test_pyzx_refusals(gate, message):
    circuit = pyzx.Circuit(2)
    circuit.gates.append(gate)
    with pytest.raises(InputError, match=message):
        read_circuit(circuit)


def test_pyzx_measurements():
    text = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[2];\ncreg c[2];\nmeasure q[0] -> c[1];\nmeasure q[1] -> c[0];'
    assert read_circuit(pyzx.Circuit.from_qasm(text)).measured == (1, 0)
