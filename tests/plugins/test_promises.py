"""What every plug-in promises: copies, resumption, and no use of what an outside plug-in could not use."""

import ast
import copy
import pickle
import shutil
from pathlib import Path

import cirq
import numpy as np
import pytest
import sinter
import stim
import sympy
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter

import zxcontract
from zxcontract import stages, toolkit
from zxcontract.execution.runner import run_job
from zxcontract.plugins import qiskit
from zxcontract.plugins.cirq import Simulator
from zxcontract.plugins.sinter import Sampler

PLUGINS = Path(__file__).parents[2] / "plugins"
QUBIT = cirq.LineQubit(0)


@pytest.mark.parametrize("pattern", ["*.py", "qiskit/*.py", "pennylane/*.py"])
def test_only_public_names_are_imported(pattern):
    public = {f"{module.__name__}.{name}" for module in (zxcontract, stages, toolkit) for name in module.__all__}
    imported = set()
    for node in (node for path in PLUGINS.glob(pattern) for node in ast.walk(ast.parse(path.read_text()))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            imported |= {prefix + alias.name for alias in node.names}
    ours = {name for name in imported if name.startswith("zxcontract") and not name.startswith("zxcontract.plugins.")}
    assert ours and ours <= public


def turned(angle):
    circuit = QuantumCircuit(1)
    circuit.rx(angle, 0)
    return circuit


def use_backend(backend):
    assert "sx" in backend.target
    return backend.run(turned(np.pi).measure_all(inplace=False)).result().get_counts() == {"1": 1024}


def use_sampler(sampler):
    return sampler.run([turned(np.pi).measure_all(inplace=False)]).result()[0].data.meas.get_counts() == {"1": 1024}


def use_estimator(estimator):
    values = estimator.run([(turned(Parameter("t")), "Z", [[0], [1]])]).result()[0].data.evs
    return np.allclose(values, np.cos([0, 1]))


def use_simulator(simulator):
    circuit, sweep = cirq.Circuit(cirq.X(QUBIT) ** sympy.Symbol("t")), cirq.Points("t", [0, 1])
    values = simulator.simulate_expectation_values_sweep(circuit, cirq.Z(QUBIT), sweep)
    result = simulator.run(circuit + cirq.measure(QUBIT, key="m"), sweep[1], 5)
    return np.allclose(values, [[1], [-1]]) and result.histogram(key="m") == {1: 5}


def compiled(sampler):
    circuit = stim.Circuit("X_ERROR(0.2) 0\nM 0\nDETECTOR rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-1]")
    task = sinter.Task(circuit=circuit, detector_error_model=circuit.detector_error_model())
    return sampler.compiled_sampler_for_task(task)


def use_compiled(sampler):
    stats = sampler.sample(5e1)
    return (stats.shots, stats.errors) == (50, 0)


@pytest.mark.parametrize(
    ("make", "use"),
    [
        (qiskit.Backend, use_backend),
        (qiskit.Sampler, use_sampler),
        (qiskit.Estimator, use_estimator),
        (Simulator, use_simulator),
        (lambda: Sampler("pymatching"), lambda sampler: use_compiled(compiled(sampler))),
        (lambda: compiled(Sampler("pymatching")), use_compiled),
    ],
)
def test_an_object_that_has_run_can_be_copied_and_pickled(make, use):
    used = make()
    assert use(used)
    assert use(copy.deepcopy(used))
    assert use(pickle.loads(pickle.dumps(used)))


def coins():
    circuit = QuantumCircuit(8)
    circuit.ry(1.5, range(8))
    return circuit.measure_all(inplace=False)


def backend_twice(folder):
    return qiskit.Backend(checkpoint=folder).run([coins()] * 2).result().get_counts()


def sampler_twice(folder):
    return [pub.data.meas.get_bitstrings() for pub in qiskit.Sampler(checkpoint=folder).run([coins()] * 2).result()]


def simulator_twice(folder):
    circuit = cirq.Circuit(cirq.ry(1.5)(QUBIT), cirq.measure(QUBIT, key="m"))
    return [one.records["m"].tolist() for one in Simulator(checkpoint=folder).run_sweep(circuit, [{}, {}], 200)]


@pytest.mark.parametrize("twice", [backend_twice, sampler_twice, simulator_twice])
def test_an_unseeded_run_resumes_and_its_equal_circuits_differ(twice, tmp_path, monkeypatch):
    def interrupted(*arguments):
        run_job(*arguments)
        raise InterruptedError

    with monkeypatch.context() as patch, pytest.raises(InterruptedError):
        patch.setattr("zxcontract.planning.submit.run_job", interrupted)
        twice(tmp_path / "first")
    shutil.copytree(tmp_path / "first", tmp_path / "second")
    resumed, again = twice(tmp_path / "first"), twice(tmp_path / "second")
    assert resumed[0] == again[0]
    assert resumed[0] != resumed[1] != again[1]
