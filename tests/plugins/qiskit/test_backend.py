"""Programs written for AerSimulator, run on both simulators."""

from collections import Counter

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, transpile
from qiskit.circuit import Parameter, library
from qiskit.circuit.classical import expr
from qiskit.primitives import BackendSamplerV2
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import DensityMatrix, Kraus, random_quantum_channel, random_unitary

import zxcontract
from comparisons.machinery import mqt_circuits as mqt
from tests.plugins.shots import assert_alike, assert_drawn_from
from zxcontract.plugins.qiskit import Backend, Sampler

qiskit_aer = pytest.importorskip("qiskit_aer")
Aer, noise = qiskit_aer.AerSimulator, qiskit_aer.noise


def teleportation():
    qubits, sent, seen = QuantumRegister(3), ClassicalRegister(2, "sent"), ClassicalRegister(2, "seen")
    circuit = QuantumCircuit(qubits, sent, seen, name="teleport", metadata={"angle": 1.1})
    circuit.ry(1.1, 0), circuit.h(1), circuit.cx(1, 2), circuit.cx(0, 1), circuit.h(0), circuit.measure([0, 1], sent)
    with circuit.if_test((sent[1], 1)):
        circuit.x(2)
    with circuit.if_test(expr.equal(expr.bit_and(sent, 1), 1)):
        circuit.z(2)
    circuit.measure(2, seen[1])
    return circuit


def noise_model():
    model = noise.NoiseModel()
    model.add_all_qubit_quantum_error(noise.thermal_relaxation_error(50, 70, 4), ["sx", "measure"])
    model.add_all_qubit_quantum_error(noise.depolarizing_error(0.1, 2), "cx")
    model.add_all_qubit_readout_error([[0.98, 0.02], [0.1, 0.9]])
    return model


SIMULATORS = {
    "ideal": lambda kind: kind(),
    "noisy": lambda kind: kind(noise_model=noise_model()),
    "coupled": lambda kind: kind(
        noise_model=noise_model(), coupling_map=[[0, 1], [1, 0], [1, 2], [2, 1]], basis_gates=noise_model().basis_gates
    ),
    "device": lambda kind: kind.from_backend(GenericBackendV2(5, control_flow=True, seed=2)),
}


@pytest.mark.parametrize("name", SIMULATORS)
def test_a_program_with_one_line_changed(name):
    if name == "coupled":
        pytest.importorskip("qiskit", minversion="2.3")  # older ones raise an AttributeError in VF2PostLayout

    def program(simulator):
        grover = QuantumCircuit(3)
        oracle = QuantumCircuit(3)
        oracle.x(0), oracle.ccz(0, 1, 2), oracle.x(0)
        grover.h(range(3)), grover.compose(library.grover_operator(oracle), inplace=True), grover.measure_all()
        circuits = [grover] if name == "coupled" else [grover, teleportation()]  # that Aer has no control flow
        compiled = transpile(circuits, simulator, seed_transpiler=1)
        result = simulator.run(compiled, shots=4000, seed_simulator=1, max_parallel_threads=1).result()
        return [result.get_counts(circuit) for circuit in compiled]

    for ours, theirs in zip(*(program(SIMULATORS[name](kind)) for kind in (Backend, Aer)), strict=True):
        assert_alike(ours, theirs)


@pytest.mark.parametrize("width", [3, 70])
def test_counts_and_memory_are_spelled_as_aer_s(width):
    first, second = ClassicalRegister(width, "first"), ClassicalRegister(2, "second")
    circuit = QuantumCircuit(QuantumRegister(3), first, second, metadata={"a": 1})
    circuit.x([0, 2]), circuit.measure([0, 1, 2, 2], [first[1], first[0], second[0], first[-1]])
    zeros, silent = circuit.copy_empty_like("zeros"), circuit.copy_empty_like("silent")
    zeros.measure(0, 0)
    for memory in (False, True):
        ours, theirs = (
            kind().run([circuit, zeros, silent], shots=3, memory=memory).result() for kind in (Backend, Aer)
        )
        first_reading = ours.get_counts(circuit)
        assert first_reading.int_outcomes() == theirs.get_counts(circuit).int_outcomes()
        assert [ours.data(at) for at in range(3)] == [theirs.data(at) for at in range(3)]
        assert first_reading == ours.get_counts(circuit) == theirs.get_counts(circuit)
        assert ours.results[0].header.items() <= theirs.results[0].header.items()
    assert ours.get_memory("zeros") == theirs.get_memory("zeros")


def test_seeds():
    backend, circuit = Backend(seed_simulator=4, memory=True, shots=200), teleportation()
    result = backend.run([circuit, circuit]).result()
    assert result.get_memory(0) != result.get_memory(1)
    assert Counter(result.get_memory(0)) == result.get_counts(0)
    assert backend.run(circuit).result().get_memory() == result.get_memory(0)
    again = backend.run(circuit, seed_simulator=result.results[1].seed_simulator).result()
    assert again.get_memory() == result.get_memory(1)
    backend.set_options(seed_simulator=None)
    assert backend.run(circuit).result().get_memory() != backend.run(circuit).result().get_memory()


def test_parameter_binds():
    circuit, angle = QuantumCircuit(1, 1), Parameter("angle")
    circuit.rx(2 * angle, 0), circuit.measure(0, 0)
    job = Backend().run([circuit, teleportation()], [{angle: [0, np.pi / 2]}, {}], shots=7)
    assert job.done()
    assert job.result().get_counts()[:2] == [{"0": 7}, {"1": 7}]
    with pytest.raises(zxcontract.InputError, match="angle"):
        Backend().run(circuit)


def test_a_circuit_wider_than_aer_s_target_under_qiskit_s_own_sampler():
    circuit = QuantumCircuit(100)
    circuit.ry(1, 0), circuit.cx(range(99), range(1, 100)), circuit.measure_all()
    sampler = BackendSamplerV2(backend=Backend(), options={"seed_simulator": 1})
    counts = sampler.run([transpile(circuit, sampler.backend)]).result()[0].data.meas.get_counts()
    assert_drawn_from({"0" * 100: np.cos(0.5) ** 2, "1" * 100: np.sin(0.5) ** 2}, counts)


def test_the_target_follows_the_noise_model():
    backend, model = Backend(), noise.NoiseModel()
    assert "swap" in backend.target
    backend.set_options(noise_model=model)
    assert "swap" not in backend.target
    model.add_all_qubit_quantum_error(noise.depolarizing_error(0.1, 2), "swap")
    circuit = QuantumCircuit(2)
    circuit.append(noise.amplitude_damping_error(0.1), [0]), circuit.swap(0, 1)
    assert set(transpile(circuit, backend, optimization_level=0).count_ops()) == {"quantum_channel", "swap"}


@pytest.mark.parametrize(
    "option",
    [
        {"fusion_enable": False},
        {"method": "matrix_product_state"},
        {"device": "GPU"},
        {"precision": "half"},
        {"noise_model": 0.1},
        {"shots": 0},
        {"seed_simulator": 1.5},
    ],
    ids=str,
)
def test_an_option_is_refused_by_name(option):
    for call in (Backend, Backend().set_options, lambda **given: Backend().run(teleportation(), **given)):
        with pytest.raises(zxcontract.InputError, match=next(iter(option))):
            call(**option)


def test_a_save_instruction_is_refused():
    circuit = QuantumCircuit(1, 1)
    with circuit.if_test((0, False)):
        circuit.save_statevector()
    with pytest.raises(zxcontract.InputError, match="save_statevector"):
        Backend().run(circuit)


def test_the_sampler_runs_dynamic_and_noisy_circuits():
    circuit = transpile(teleportation(), Backend(noise_model=noise_model()), seed_transpiler=1)
    ours = Sampler(seed=1, noise=noise_model()).run([circuit], shots=20_000).result()[0].join_data().get_counts()
    theirs = Aer(noise_model=noise_model(), max_parallel_threads=1).run(circuit, shots=4000, seed_simulator=1)
    assert_alike(ours, {key.replace(" ", ""): count for key, count in theirs.result().get_counts().items()})


@pytest.mark.parametrize("seed", range(2))
def test_any_channel_matches_a_density_matrix(seed):
    rng, model, circuit = np.random.default_rng(seed), noise.NoiseModel(), QuantumCircuit(3)
    errors = {
        "u": noise.phase_amplitude_damping_error(0.2, 0.1, 0.3).compose(noise.reset_error(0.05, 0.1)),
        "cx": noise.kraus_error(Kraus(random_quantum_channel(4, rank=2, seed=seed)).data),
        "cz": noise.mixed_unitary_error([(random_unitary(4, seed=seed).data, 0.3), (np.eye(4), 0.7)]),
    }
    state = DensityMatrix.from_label("000")
    for name, error in errors.items():
        model.add_all_qubit_quantum_error(error, name)
    for name in ["u", "u", "cx", "u", "cz", "u"]:
        gate = {"u": library.UGate(*rng.uniform(0, 3, 3)), "cx": library.CXGate(), "cz": library.CZGate()}[name]
        qubits = rng.permutation(3)[: gate.num_qubits].tolist()
        circuit.append(gate, qubits)
        state = state.evolve(gate, qubits).evolve(errors[name].to_quantumchannel(), qubits)
    chances = {key[::-1]: chance for key, chance in state.probabilities_dict().items()}
    assert_drawn_from(chances, zxcontract.sample(circuit, 100_000, seed=seed, noise=model))


@pytest.mark.parametrize(
    ("name", "qubits"), [("ghz_dynamic", 5), ("dynamic_qft", 3), ("iqpe", 9), ("seven_qubit_steane_code", 13)]
)
def test_dynamic_benchmarks_agree_with_aer(name, qubits):
    circuit, aer = mqt.benchmark(name, qubits), Aer(max_parallel_threads=1)
    assert not mqt.is_unitary(circuit)
    theirs = (
        aer.run(transpile(circuit, aer, optimization_level=0), shots=1000 if qubits < 9 else 20, seed_simulator=1)
        .result()
        .get_counts()
    )
    assert_alike(Backend().run(circuit, shots=20_000, seed_simulator=1).result().get_counts(), theirs)
