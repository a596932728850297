"""Probabilities and expectation values, from the doubled diagram and from the table of amplitudes."""

import functools
import random

import cirq
import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Pauli, SparsePauliOp, Statevector

import zxcontract
from comparisons import generators
from tests import oracle, samples
from zxcontract.circuits.read import read_circuit
from zxcontract.planning import drafts, expectation_routes
from zxcontract.queries import probability

MATRICES = {".": np.eye(2), "X": [[0, 1], [1, 0]], "Y": [[0, -1j], [1j, 0]], "Z": np.diag([1, -1])}
MATRICES |= {symbol: np.outer(*[oracle.product_state(symbol, 1)] * 2) for symbol in "01+-"}
METHODS = [{}, {"method": "direct"}, {"method": "partition", "parts": 3}, {"method": "naive", "parts": 2}]


def mean_of(letters, state):
    return np.vdot(state, functools.reduce(np.kron, (MATRICES[letter] for letter in letters)) @ state).real


@pytest.fixture(params=["doubled", "table"])
def way(request, monkeypatch):
    seconds = property(lambda self: 1.0 if self.layout.question.doubled == (request.param == "doubled") else 1e6)
    monkeypatch.setattr(drafts.Draft, "seconds", seconds)
    monkeypatch.setattr(expectation_routes.ByRotations, "methods", ())
    run, doubled = drafts.run_layout, set()
    for module in (drafts, expectation_routes):
        monkeypatch.setattr(
            module, "run_layout", lambda layout, options: doubled.add(layout.question.doubled) or run(layout, options)
        )
    yield
    assert doubled == {request.param == "doubled"}


@pytest.mark.parametrize("options", METHODS)
def test_both_ways_match_the_state_vector(options, way):
    for seed in range(4 if options else 40):
        rng, circuit = (
            random.Random(seed),
            samples.random_circuit(seed, 5, 35 if options else 60, wide_gates=not options),
        )
        state = oracle.state_vector(circuit, "+0-+1")
        output = "".join(rng.choices("01+-..", k=4)) + "."
        assert zxcontract.probability(circuit, output, "+0-+1", **options) == pytest.approx(
            mean_of(output, state), 1e-10, 1e-14
        )
        terms = [(rng.uniform(-1, 1), "".join(rng.choices("XYZ..", k=5))) for _ in range(3)] + [(3, ".....")]
        observable = [
            (weight, " ".join(f"{p}{q}" for q, p in enumerate(letters) if p != ".")) for weight, letters in terms
        ]
        value = zxcontract.expectation(circuit, observable, "+0-+1", **options)
        samples.assert_close(value, sum(weight * mean_of(letters, state) for weight, letters in terms))


def test_a_full_outcome_is_the_squared_amplitude():
    circuit, output, input, amplitude = samples.nonzero_case(1, 6, 80)
    samples.assert_close(zxcontract.probability(circuit, output, input), abs(amplitude) ** 2)
    assert probability.scaled_probability("qreg q[1500]; h q;", "0", None, {}).normalised().exponents[0] == -1500


def test_a_wide_qaoa_energy_has_its_closed_form():
    """One layer on a ring: <Z Z> = sin(2 beta) sin(2 gamma) / 2, with rzz(gamma) and rx(beta)."""
    count, gamma, beta = 300, 0.4, 0.9
    text = (
        f"qreg q[{count}];"
        + "".join(f"rzz({gamma}) q[{q}],q[{(q + 1) % count}];" for q in range(count))
        + f"rx({beta}) q;"
    )
    energy = zxcontract.expectation(text, [f"Z{q} Z{(q + 1) % count}" for q in range(count)], "+")
    samples.assert_close(energy, count * np.sin(2 * beta) * np.sin(2 * gamma) / 2)


def test_every_way_to_write_an_observable():
    circuit = QuantumCircuit(3)
    for qubit in range(3):
        circuit.u(0.4 + qubit, 0.9 * qubit + 0.2, 0.1, qubit)
    circuit.cx(0, 2)
    operator = SparsePauliOp(["IYZ", "XII", "III"], [0.5, -1, 2e-1])
    expected = Statevector(circuit).expectation_value(operator).real
    for observable in (
        operator,
        "0.5 Z0 Y1 - X2 + 2e-1",
        "+.5*z0*y1-IIX+0.2 I",
        [(0.5, "Y1 Z0"), ("X2", -1), (0.2, "")],
        {"ZYI": 0.5, "X2 I0": np.float64(-1), "I": 0.2},
    ):
        samples.assert_close(zxcontract.expectation(circuit, observable), expected)
    samples.assert_close(
        zxcontract.expectation(circuit, Pauli("-ZIX")), Statevector(circuit).expectation_value(Pauli("-ZIX")).real
    )
    assert zxcontract.expectation(circuit, "Z0 - Z0") == 0


@pytest.mark.parametrize(
    ("observable", "message"),
    [
        ("Z3", "Z3.*from 0 to 2"),
        ("Z0 X0", "qubit 0 comes twice"),
        ("Z0 Q1", "position 3"),
        ("Z0 +", "position 4"),
        ("", "position 0"),
        ("ZZ", "2 letters"),
        ("Z0 X", "X in the observable"),
        ([(1j, "Z0")], "not Hermitian"),
        ([(float("nan"), "Z0")], "not finite"),
        ([(1, 2)], "a weight and a Pauli string"),
        (7, "an observable is"),
        (SparsePauliOp("ZZ"), "2 qubits"),
    ],
)
def test_bad_observables_are_refused(observable, message):
    with pytest.raises(zxcontract.InputError, match=message):
        zxcontract.expectation("qreg q[3];", observable)


@pytest.mark.parametrize("method", ["auto", "parity"])
def test_a_variational_loop_plans_once(method, monkeypatch):
    texts = [generators.qaoa(8, 2, 1).qasm.replace("rx(", f"rx({shift}+") for shift in (0.1, 0.37, 0.5)]
    plan = zxcontract.plan_expectation(texts[0], "Z0 Z1 + 2 X3", "+", method=method)
    monkeypatch.delattr("zxcontract.rotations.energy_program.EnergyRecipe.compiled")
    monkeypatch.delattr("zxcontract.layouts.layout.plan_components")
    for text in texts:
        state = oracle.state_vector(read_circuit(text), "+")
        samples.assert_close(plan.with_circuit(text).run(), mean_of("ZZ......", state) + 2 * mean_of("...X....", state))


def test_a_dynamic_circuit_gives_its_mean_over_the_branches():
    text = "qreg q[2]; creg c[1]; ry(0.8) q[0]; measure q[0] -> c[0]; if (c == 1) h q[1];"
    chance = np.sin(0.4) ** 2
    samples.assert_close(zxcontract.expectation(text, "X0 + 2 Z0 X1 + 5 Z1 + 1"), -2 * chance + 5 * (1 - chance) + 1)
    with pytest.raises(zxcontract.InputError, match="needs a unitary circuit"):
        zxcontract.gradient(text, "Z1", [])


def test_nothing_is_remembered_of_a_circuit_that_changes():
    circuit = QuantumCircuit(1)
    assert zxcontract.expectation(circuit, "Z0") == 1
    circuit.x(0)
    assert zxcontract.expectation(circuit, "Z0") == -1


@pytest.mark.parametrize("channel", [cirq.amplitude_damp(0.2), cirq.depolarize(0.1)], ids=str)
def test_noise_gives_the_values_of_the_density_matrix(channel):
    a, b = qubits = cirq.LineQubit.range(2)
    circuit = cirq.Circuit(cirq.ry(0.7)(a), cirq.CX(a, b), cirq.T(b))
    observable = cirq.X(a) * cirq.Y(b) + 0.5 * cirq.Z(a)
    density = cirq.DensityMatrixSimulator(noise=channel, dtype=np.complex128).simulate(circuit).final_density_matrix
    mean = np.trace(observable.matrix(qubits) @ density).real
    assert zxcontract.expectation(circuit, observable, noise=channel) == pytest.approx(mean, abs=1e-12)
    chances = [zxcontract.probability(circuit, f"{outcome:02b}", noise=channel) for outcome in range(4)]
    assert chances == pytest.approx(density.diagonal().real, abs=1e-12)
    with pytest.raises(zxcontract.InputError, match="no plan of an energy"):
        zxcontract.plan_expectation(circuit, observable, noise=channel)
