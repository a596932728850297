"""Channels and noise models against Aer's density matrices."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import AnnotatedOperation, InverseModifier, library
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import DensityMatrix, Kraus, random_quantum_channel, random_unitary
from qiskit.transpiler.passes import RemoveBarriers

from tests import tape_oracle
from tests.circuits.references import non_clifford_angles
from zxcontract import InputError
from zxcontract.circuits.events import Event
from zxcontract.circuits.read import read_circuit

qiskit_aer = pytest.importorskip("qiskit_aer")
aer = qiskit_aer.noise


def entangled():
    circuit = QuantumCircuit(3)
    circuit.unitary(random_unitary(8, seed=1), range(3))
    return circuit


def assert_state_is(circuit, expected):
    expected = DensityMatrix(expected).reverse_qargs().data
    np.testing.assert_allclose(tape_oracle.density_matrix(circuit), expected, rtol=0, atol=1e-9)


def assert_as_in_aer(circuit, model):
    saving = circuit.copy()
    saving.save_density_matrix()
    simulator = qiskit_aer.AerSimulator(method="density_matrix", noise_model=model, max_parallel_threads=1)
    expected = simulator.run(saving, shots=1).result().data()["density_matrix"]
    assert_state_is(ours := read_circuit(saving, dynamic=True, noise=model), expected)
    return ours


ERRORS = {
    "pauli": lambda: aer.pauli_error([("XZ", 0.1), ("IY", 0.2), ("II", 0.7)]).compose(aer.depolarizing_error(0.1, 2)),
    "pauli class": lambda: aer.PauliError(["XZ", "IY", "II"], [0.1, 0.2, 0.7]),
    "lindblad": lambda: aer.PauliLindbladError(["XZ", "IY"], [0.1, 0.2]),
    "relaxation": lambda: aer.thermal_relaxation_error(5, 9, 1, 0.1).expand(aer.thermal_relaxation_error(5, 3, 1)),
    "coherent": lambda: aer.mixed_unitary_error([(random_unitary(4, seed=2).data, 0.3), (np.eye(4), 0.7)]),
    "damped, then depolarised": lambda: (
        aer.amplitude_damping_error(0.3)
        .tensor(aer.reset_error(0.1, 0.2))
        .compose(aer.pauli_error([("XY", 0.1), ("II", 0.9)]))
    ),
    "kraus": lambda: Kraus(random_quantum_channel(4, rank=2, seed=3)),
}


@pytest.mark.parametrize("name", ERRORS)
def test_a_channel_in_a_circuit(name):
    error, circuit = ERRORS[name](), entangled()
    expected = DensityMatrix(circuit).evolve(error if name == "kraus" else error.to_quantumchannel(), [2, 0])
    circuit.append(error, [2, 0])
    assert_state_is(ours := read_circuit(circuit, dynamic=True), expected)
    assert name not in ("pauli", "pauli class") or ours.events.kinds.tolist() == [Event.NOISE]


def test_names_labels_and_qubits_of_a_model():
    model, circuit = aer.NoiseModel(), entangled()
    model.add_all_qubit_quantum_error(aer.amplitude_damping_error(0.2), ["x", "reset"])
    model.add_quantum_error(aer.pauli_error([("X", 0.3), ("I", 0.7)]), "x", [1])
    model.add_quantum_error(ERRORS["pauli"](), "cx", [2, 0])
    model.add_all_qubit_quantum_error(aer.phase_damping_error(0.4), "special")
    model.add_all_qubit_quantum_error(aer.reset_error(0.1, 0.2), ["id", "delay"])
    circuit.x([0, 1]), circuit.x(2, label="special"), circuit.x(2, label="other"), circuit.barrier()
    circuit.cx(2, 0), circuit.cx(0, 2), circuit.cx(2, 0, ctrl_state=0), circuit.id(1), circuit.delay(3, 0)
    circuit.append(aer.pauli_error([("X", 0.5), ("Y", 0.5)]), [0])
    assert_as_in_aer(circuit, model)


def test_a_model_from_a_backend():
    model, circuit = aer.NoiseModel.from_backend(GenericBackendV2(2, seed=5)), QuantumCircuit(2)
    circuit.sx(0), circuit.cx(0, 1), circuit.delay(30, 1, "us"), circuit.sx(1)
    assert len(non_clifford_angles(assert_as_in_aer(circuit, model))) <= 2 * 5  # two for each qubit of each gate
    circuit.delay(30, [0, 1], "us"), circuit.delay(30, 1, "ns"), circuit.delay(70, 1, "us")
    assert_as_in_aer(circuit, model)


def test_a_composed_gate_has_the_errors_of_its_parts():
    model, inner, circuit = aer.NoiseModel(), QuantumCircuit(1, name="h"), QuantumCircuit(1, 1)
    model.add_all_qubit_quantum_error(aer.pauli_error([("X", 0.25), ("I", 0.75)]), "x")
    inner.x(0)
    with circuit.if_test((0, False)):
        circuit.append(inner.to_gate(), [0])
    assert_state_is(read_circuit(circuit, dynamic=True, noise=model), np.diag([0.25, 0.75]))


def test_errors_of_measurement():
    model, circuit = aer.NoiseModel(), QuantumCircuit(2, 2)
    model.add_quantum_error(aer.pauli_error([("X", 0.1), ("I", 0.9)]), "measure", [0])
    model.add_all_qubit_readout_error([[1, 0], [0.5, 0.5]])
    model.add_readout_error([[0, 1], [1, 0]], [1])
    circuit.x(0), circuit.measure([0, 1], [1, 0])
    found = tape_oracle.distribution(read_circuit(circuit, dynamic=True, noise=model))
    assert found == pytest.approx({"11": 0.45, "10": 0.55})
    circuit.append(aer.ReadoutError(np.eye(4)[[0, 0, 0, 1]]), [], [0, 1])
    assert tape_oracle.distribution(read_circuit(circuit, dynamic=True)) == pytest.approx({"00": 1})
    circuit.data.insert(0, circuit.data[0].replace(qubits=circuit.qubits[1:]))
    assert tape_oracle.distribution(read_circuit(circuit, dynamic=True)) == pytest.approx({"10": 1})


def test_refusals():
    model, circuit = aer.NoiseModel(), QuantumCircuit(2)
    circuit.append(AnnotatedOperation(library.SGate(), InverseModifier()), [0])
    with pytest.raises(InputError, match="'annotated'; transpile"):
        read_circuit(circuit, dynamic=True, noise=model)
    with pytest.raises(InputError, match="NoiseModel needs a Qiskit circuit"):
        read_circuit("1\n0 h 0", dynamic=True, noise=model)
    with pytest.raises(InputError, match="not a value of type float"):
        read_circuit(circuit, dynamic=True, noise=0.1)
    model._custom_noise_passes.append(RemoveBarriers())
    with pytest.raises(InputError, match="RemoveBarriers"):
        read_circuit(circuit, dynamic=True, noise=model)
    model.add_readout_error(np.eye(4)[::-1], [0, 1])
    with pytest.raises(InputError, match="several qubits"):
        read_circuit(circuit, dynamic=True, noise=model)
    circuit.set_statevector([0, 1, 0, 0])
    with pytest.raises(InputError, match="Aer's instruction 'set_statevector'"):
        read_circuit(circuit, dynamic=True)
