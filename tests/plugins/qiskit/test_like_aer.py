"""Corners of Aer's interface and of its noise models. Outcomes are certain, so counts are compared exactly."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter, library
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import SparseObservable

import zxcontract
from zxcontract.plugins.qiskit import Backend, Estimator, Sampler

qiskit_aer = pytest.importorskip("qiskit_aer")


def measured(qubits, *steps):
    circuit = QuantumCircuit(qubits)
    for operation, places in steps:
        circuit.append(operation, places)
    circuit.measure_all()
    return circuit


def labelled(gate):
    gate.label = "mine"
    return gate


def counts(backend, circuit, **options):
    return backend.run(circuit, **{"shots": 6, **options}).result().get_counts()


@pytest.mark.parametrize(
    ("operation", "noisy", "expected"),
    [
        (library.Initialize("01"), "x", "00"),
        (library.Initialize(2, 2), "reset", "10"),
        (library.Initialize("01"), "initialize", "10"),
        (library.Initialize([0, 1, 0, 0]), "initialize", "00"),
        (library.Initialize([0, 1, 0, 0]), "reset", "10"),
        (library.UnitaryGate(np.eye(4)), "unitary", "10"),
        (library.CXGate(ctrl_state=0), "x", "00"),
        (library.CXGate(ctrl_state=0, label="mine"), "x", "01"),
        (library.CXGate(ctrl_state=0, label="mine"), "mine", "10"),
        (labelled(library.DiagonalGate([1, 1, 1, -1])), "diagonal", "10"),
        (labelled(library.DiagonalGate([1, 1, 1, -1])), "mine", "00"),
        (labelled(library.UCGate([np.eye(2)] * 2, mux_simp=False)), "mine", "00"),
        (labelled(library.PauliGate("ZZ")), "mine", "00"),
        (library.PauliGate("ZZ"), "pauli", "00"),
        (library.PauliGate("ZZ"), "ZZ", "10"),
    ],
)
def test_where_an_error_goes(operation, noisy, expected):
    model, circuit = qiskit_aer.noise.NoiseModel(), measured(2, (operation, [1, 0]))
    model.add_all_qubit_quantum_error(qiskit_aer.noise.pauli_error([("X", 1)]), noisy)
    for kind in (qiskit_aer.AerSimulator, Backend):
        assert counts(kind(noise_model=model), circuit) == {expected: 6}


@pytest.mark.parametrize(
    "options",
    [
        {"shots": 6.0},
        {"shots": np.float32(6)},
        {"seed_simulator": -7, "memory": True},
        {"max_memory_mb": 1},
        {"max_memory_mb": -1, "max_parallel_threads": 0},
        {"method": "statevector"},
    ],
    ids=str,
)
def test_values_that_aer_takes(options):
    assert counts(Backend(), measured(2, (library.XGate(), [0])), **options) == {"01": 6}


def test_the_sampler_takes_whole_floats():
    circuit = measured(1, (library.XGate(), [0]))
    jobs = Sampler(default_shots=2e1, seed=-1).run([circuit, (circuit, None, 3e1)]), Sampler().run([circuit], shots=4e1)
    assert [pub.data.meas.get_counts() for job in jobs for pub in job.result()] == [{"1": 20}, {"1": 30}, {"1": 40}]
    for shots in (2.5, float("inf"), float("nan"), "3", True):
        with pytest.raises(zxcontract.InputError, match="shots"):
            Sampler().run([circuit], shots=shots)


def test_options_go_back_to_their_defaults():
    backend = Backend(shots=5, memory=True)
    backend.set_option("shots", None)
    assert (backend.options.shots, backend.options.memory) == (1024, True)
    backend.clear_options()
    assert not backend.options.memory


def test_memory_lists_the_counts_of_the_same_seed_in_a_random_order():
    circuit = measured(1, (library.HGate(), [0]))
    job = Backend().run(circuits=circuit, shots=4000, seed_simulator=2, memory=True)
    assert job.result().get_counts() == counts(Backend(), circuit, shots=4000, seed_simulator=2)
    assert np.diff(list(map(int, job.result().get_memory()))).astype(bool).mean() == pytest.approx(0.5, abs=0.05)
    assert (job.circuits(), job.result().metadata) == ([circuit], {})
    with pytest.raises(zxcontract.BudgetError, match="memory=True"):
        Backend().run(circuit, shots=1e14, memory=True)


def test_one_mapping_of_binds_serves_circuits_with_other_parameters():
    first, second = Parameter("first"), Parameter("second")
    circuits = [measured(1, (library.RXGate(angle), [0])) for angle in (first, second, np.pi)]
    binds = [{first: [0, np.pi], second: [np.pi, 0]}] * 3
    assert counts(Backend(), circuits, parameter_binds=binds) == [{bit: 6} for bit in "01101"]
    for value in (np.nan, 1j, "half"):
        with pytest.raises(zxcontract.InputError, match=r"finite|real"):
            Backend().run(circuits[0], [{first: [value]}])


def test_the_target_leaves_out_basis_gates_that_it_does_not_know():
    backend = Backend(basis_gates=["u", "cx", "global_phase", "reset_2"])
    with pytest.warns(UserWarning, match="basis_gates: reset_2$"):
        assert transpile(measured(1, (library.HGate(), [0])), backend).count_ops()["u"] == 1


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_gate_that_the_device_lacks_is_warned_of():
    backend = Backend.from_backend(GenericBackendV2(3, coupling_map=[[0, 1], [1, 2]], control_flow=True, seed=3))
    circuit = measured(3, (library.CXGate(), [0, 1]), (library.CXGate(), [0, 2]))
    with circuit.if_test((0, False)):
        circuit.t(2)
    with pytest.warns(UserWarning, match=r"lacks 'cx' on qubits \(0, 2\), 't', and .* without noise"):
        backend.run(circuit, shots=1)
    assert backend.run(measured(3, (library.CXGate(), [1, 2]), (library.SXGate(), [0])), shots=1).result().success


def test_the_estimator_averages_over_resets_and_ignores_final_measurements():
    angle, circuit = Parameter("angle"), QuantumCircuit(2, 1)
    circuit.ry(angle, 0), circuit.cx(0, 1), circuit.reset(0)
    estimator = Estimator(seed=np.random.default_rng(1))
    values = estimator.run([(circuit, [["ZI"], ["IZ"], ["XI"]], [[0.4], [2.0]])]).result()[0].data.evs
    np.testing.assert_allclose(values, [np.cos([0.4, 2]), [1, 1], [0, 0]], atol=1e-12)
    circuit = QuantumCircuit(3, 1)
    circuit.ry(1, range(3)), circuit.measure([0, 1], [0, 0])
    values = estimator.run([(circuit, ["IIX", "IXI", "XIZ", SparseObservable("II+")])]).result()[0].data.evs
    np.testing.assert_allclose(values, [np.sin(1), np.sin(1), np.sin(1) * np.cos(1), (1 + np.sin(1)) / 2], atol=1e-12)
