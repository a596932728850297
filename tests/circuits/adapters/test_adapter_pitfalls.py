"""Objects that look like ordinary circuits, but mean something else."""

import cirq
import numpy as np
import pytest
import pyzx
import quimb.tensor as qtn
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, library
from qiskit.quantum_info import SparseObservable

from tests import oracle
from tests.circuits.references import assert_reads_as, qiskit_matrix
from zxcontract import InputError
from zxcontract.circuits.read import read_circuit

ODD = np.array([[0.6, 0.8j], [0.8j, 0.6]]) * np.exp(0.2j)


class OddRotation(library.RZGate):
    """In a circuit, Qiskit takes this for the standard gate."""

    def __array__(self, dtype=None, copy=None):
        return ODD


class OddMatrix(Gate):
    def __init__(self):
        super().__init__("x", 1, [])

    def _define(self):
        self.definition = library.XGate().definition

    def to_matrix(self):
        return ODD


class OddControl(library.MCXGate):
    def _define(self):
        self.definition = QuantumCircuit(self.num_qubits)
        self.definition.h(0)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize(
    "gate",
    [
        lambda: OddRotation(0.3),
        OddMatrix,
        lambda: OddControl(5),
        lambda: library.MCXVChain(3, dirty_ancillas=True),
        lambda: library.MCXVChain(3, dirty_ancillas=True, relative_phase=True, action_only=True, ctrl_state=2),
        lambda: library.MCXVChain(3),
    ],
)
def test_qiskit(gate):
    gate = gate()
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits[::-1])
    assert_reads_as(circuit, qiskit_matrix(circuit))


def test_a_wide_projector_in_an_evolution_is_refused():
    circuit = QuantumCircuit(40)
    circuit.append(library.PauliEvolutionGate(SparseObservable("1" * 40)), range(40))
    with pytest.raises(InputError, match="20 projectors"):
        read_circuit(circuit)


class OddIdentity(cirq.IdentityGate):
    def _unitary_(self):
        return ODD


class WideWithPhase(cirq.Gate):
    def _num_qubits_(self):
        return 7

    def _unitary_(self):
        return 1j * np.eye(128)[::-1]

    def _decompose_(self, qubits):
        return cirq.X.on_each(*qubits)


@pytest.mark.parametrize(
    "gate",
    [
        OddIdentity(1),
        WideWithPhase(),
        cirq.DensePauliString("XYZIXYZ", coefficient=1j),
        cirq.PauliStringPhasorGate(cirq.DensePauliString("XYZZXYZ"), exponent_neg=0.3, exponent_pos=0.2),
        cirq.PhaseGradientGate(num_qubits=7, exponent=0.3),
        cirq.QubitPermutationGate([1, 2, 3, 4, 6, 5, 0]),
    ],
    ids=lambda gate: type(gate).__name__,
)
def test_cirq(gate):
    qubits = cirq.LineQubit.range(cirq.num_qubits(gate))
    circuit = cirq.Circuit(cirq.I.on_each(*qubits), gate.on(*qubits))
    assert_reads_as(circuit, cirq.unitary(circuit))


def with_gates(circuit, **options):
    circuit.ry(0.7, 0), circuit.ry(0.3, 1, **options), circuit.cx(0, 1), circuit.fsim(0.3, 0.2, 1, 2), circuit.t(2)
    return circuit


QUIMB_OPTIONS = [
    *({"gate_contract": mode} for mode in ("auto-split-gate", False, "swap-split-gate", True, "split", "reduce-split")),
    {"psi0_tag": "IN", "gate_tag_id": "G{}"},
    {"tag_gate_numbers": False, "gate_propagate_tags": True},
]


@pytest.mark.parametrize("options", QUIMB_OPTIONS, ids=str)
def test_quimb_start_states(options):
    for start in ({"N": 3}, {"psi0": qtn.MPS_computational_state("000")}):
        if options.get("gate_contract") in ("split", "reduce-split") and "N" in start:
            continue  # quimb splits only along a bond that is there
        circuit = with_gates(qtn.Circuit(**start, **options))
        np.testing.assert_allclose(
            oracle.state_vector(read_circuit(circuit)), np.ravel(circuit.psi.to_dense()), atol=1e-9
        )
    zeros = qtn.MPS_computational_state("000")
    tilted = qtn.MPS_product_state([np.array(pair) for pair in ([1, 0], [1, 1e-5], [1, 0])])
    for psi0 in (
        qtn.MPS_computational_state("100"),
        -zeros,
        tilted,
        with_gates(qtn.Circuit(psi0=zeros, **options)).psi,
    ):
        with pytest.raises(InputError, match="psi0"):
            read_circuit(with_gates(qtn.Circuit(psi0=psi0, **options)))


def test_quimb_options_of_one_gate():
    circuit = with_gates(qtn.Circuit(3), contract=True)
    circuit.swap(0, 2), circuit.apply_gate("H", qubits=[0], controls=[1, 2])
    np.testing.assert_allclose(oracle.state_vector(read_circuit(circuit)), np.ravel(circuit.psi.to_dense()), atol=1e-9)
    try:
        transposed = with_gates(qtn.Circuit(3), transpose=True)
    except TypeError:
        pytest.skip("this quimb cannot transpose a gate")
    if np.allclose(transposed.psi.to_dense(), with_gates(qtn.Circuit(3)).psi.to_dense()):
        pytest.skip("this quimb ignores the option")
    with pytest.raises(InputError, match="transpose"):
        read_circuit(transposed)


def test_pyzx_initialisation_and_postselection():
    circuit = pyzx.Circuit(2)
    circuit.add_gate(pyzx.circuit.gates.Measurement(0, 0))
    circuit.initialize_qubits([False, True])
    assert list(read_circuit(circuit).resets) == [1]
    circuit.postselect_qubits([0])
    with pytest.raises(InputError, match="postselect_qubits"):
        read_circuit(circuit)
