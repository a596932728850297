import pickle
import signal

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Parameter, ParameterVector
from qiskit.circuit.library import HamiltonianGate, efficient_su2
from qiskit.primitives import StatevectorEstimator, StatevectorSampler
from qiskit.quantum_info import SparsePauliOp

import zxcontract
from tests import samples
from zxcontract.plugins.qiskit import Estimator, Sampler


def test_the_estimator_broadcasts_as_qiskit_s_does():
    circuit = efficient_su2(4, reps=2)
    angles = np.random.default_rng(0).uniform(-3, 3, (3, circuit.num_parameters))
    angles[0] = 0
    observables = [[SparsePauliOp(["ZZII", "IXYZ"], [0.5, -2])], ["IIIZ"]]
    pubs = [(circuit, observables, angles), (circuit.assign_parameters(angles[1]), "XIIY")]
    for ours, theirs in zip(Estimator().run(pubs).result(), StatevectorEstimator().run(pubs).result(), strict=True):
        samples.assert_close(ours.data.evs, theirs.data.evs)
        assert ours.metadata == theirs.metadata


def test_the_estimator_plans_once_for_a_loop(monkeypatch):
    circuit, estimator, rng = efficient_su2(4, reps=1), Estimator(), np.random.default_rng(1)
    for call in range(4):
        pub = circuit, "ZIXZ", rng.uniform(-3, 3, circuit.num_parameters)
        samples.assert_close(
            estimator.run([pub]).result()[0].data.evs, StatevectorEstimator().run([pub]).result()[0].data.evs
        )
        monkeypatch.setattr("zxcontract.layouts.layout.plan_components", None)
        if call:
            monkeypatch.setattr("zxcontract.rotations.energy_program.EnergyRecipe.compiled", None)


def test_the_estimator_tells_apart_circuits_of_one_size():
    first, second = ParameterVector("t", 2)
    estimator = Estimator()
    for angles in [(first, second), (second, first), (first * second, first.sin()), (first + 1, second), (0.4, second)]:
        circuit = QuantumCircuit(2)
        circuit.ry(angles[0], 0)
        circuit.crx(angles[1], 0, 1)
        pub = (
            circuit,
            [["YZ"], ["ZX"]],
            {tuple(circuit.parameters): np.array([[0.3, 1.1], [2, 0]])[:, : circuit.num_parameters]},
        )
        ours, theirs = (each.run([pub]).result()[0].data.evs for each in (estimator, StatevectorEstimator()))
        samples.assert_close(ours, theirs)


def test_the_estimator_binds_a_gate_that_needs_numbers():
    circuit = QuantumCircuit(1)
    circuit.append(HamiltonianGate([[1, 2j], [-2j, 0]], Parameter("t")), [0])
    pub = circuit, [["X"], ["Z"]], [[0.3], [1.1], [2]]
    samples.assert_close(*(each().run([pub]).result()[0].data.evs for each in (Estimator, StatevectorEstimator)))


def test_the_sampler_keeps_qiskit_s_registers_and_bit_order():
    first, second = ClassicalRegister(3, "first"), ClassicalRegister(10, "second")
    circuit = QuantumCircuit(QuantumRegister(5), first, second)
    circuit.x([0, 3])
    circuit.measure([0, 1, 3, 4, 0], [first[0], first[2], second[8], second[1], second[3]])
    ours, theirs = (sampler.run([circuit], shots=5).result()[0] for sampler in (Sampler(), StatevectorSampler()))
    assert (ours.data.first, ours.data.second, ours.metadata) == (
        theirs.data.first,
        theirs.data.second,
        theirs.metadata,
    )


def test_the_sampler_sweeps_parameters_and_shuffles_its_shots():
    circuit = efficient_su2(1, ["ry"], reps=0)
    circuit.measure_all()
    results = [Sampler(seed=3).run([(circuit, [[1.0], [2.0]], 4000)]).result()[0].data.meas for _ in range(2)]
    assert results[0] == results[1]
    first_halves = results[0].array[:, :2000, 0].mean(axis=1)
    assert first_halves == pytest.approx(np.sin([0.5, 1.0]) ** 2, abs=0.04)


def test_a_circuit_too_wide_for_a_state_vector():
    circuit = QuantumCircuit(120)
    circuit.ry(1, 0)
    circuit.cx(range(119), range(1, 120))
    samples.assert_close(Estimator().run([(circuit, "Z" + "I" * 119)]).result()[0].data.evs, np.cos(1))
    circuit.measure_all()
    assert set(Sampler(seed=0).run([circuit]).result()[0].data.meas.get_counts()) == {"0" * 120, "1" * 120}


def test_bad_options_are_refused_at_once():
    for primitive in (Sampler, Estimator):
        with pytest.raises(zxcontract.InputError, match="method"):
            primitive(method="quick")


def test_a_finished_job_can_be_pickled():
    circuit = QuantumCircuit(1)
    circuit.x(0)
    estimated, sampled = Estimator().run([(circuit, "Z")]), Sampler().run([circuit.measure_all(inplace=False)], shots=9)
    copies = pickle.loads(pickle.dumps([estimated, sampled]))
    assert [copy.job_id() for copy in copies if copy.done()] == [estimated.job_id(), sampled.job_id()]
    assert copies[0].result()[0].data.evs == -1
    assert copies[1].result()[0].data.meas.get_counts() == {"1": 9}


def test_ctrl_c_reaches_a_primitive_s_work(monkeypatch):
    monkeypatch.setattr("zxcontract.planning.submit.run_job", lambda *_: signal.raise_signal(signal.SIGINT))
    circuit = QuantumCircuit(1)
    circuit.rx(1, 0)
    for primitive, pub in (Estimator(), (circuit, "Z")), (Sampler(), circuit.measure_all(inplace=False)):
        with pytest.raises(KeyboardInterrupt):
            primitive.run([pub])
