"""Cirq's measurements, conditions and noise, against Cirq's own rules and density matrices."""

from itertools import product

import cirq
import numpy as np
import pytest
import sympy

from tests import tape_oracle
from zxcontract import InputError
from zxcontract.circuits.events import Event
from zxcontract.circuits.read import read_circuit

A, B, C, D = QUBITS = cirq.LineQubit.range(4)
M, N, BITS = *sympy.symbols("m n"), sympy.IndexedBase("m")


def chances(*operations, noise=None):
    return tape_oracle.distribution(read_circuit(cirq.Circuit(*operations), dynamic=True, noise=noise))


CONDITIONS = [
    cirq.KeyCondition(cirq.MeasurementKey("m")),
    cirq.BitMaskKeyCondition("m", target_value=2, equal_target=True),
    cirq.BitMaskKeyCondition("m", target_value=1, bitmask=5),
    *map(
        cirq.SympyCondition,
        [
            M > N,
            sympy.Eq(M, 6),
            M - 3 * N <= -1,
            sympy.Ne(M * N + M**2, 2),
            sympy.Eq((N - M) % 3, 1),
            sympy.Xor(BITS[0], N),
            sympy.Eq((BITS[0] + BITS[1] + N) % 2, 1),
            sympy.Or(sympy.And(M >= 2, sympy.Not(sympy.Eq(N, 1))), M < 1),
            M - N,
        ],
    ),
]


@pytest.mark.parametrize("condition", CONDITIONS, ids=str)
def test_condition(condition):
    expected = {}
    for a, b, c in product((0, 1), repeat=3):
        data = cirq.ClassicalDataDictionaryStore()
        data.record_measurement(cirq.MeasurementKey("m"), (a, b), (A, B))
        data.record_measurement(cirq.MeasurementKey("n"), (c,), (C,))
        expected[f"{a}{b}{c}{condition.resolve(data):d}"] = 1 / 8
    measurements = cirq.measure(A, B, key="m"), cirq.measure(C, key="n")
    found = chances(
        cirq.H.on_each(A, B, C), measurements, cirq.X(D).with_classical_controls(condition), cirq.measure(D)
    )
    assert found == pytest.approx(expected)


def test_repeated_keys_and_tags():
    first = cirq.KeyCondition(cirq.MeasurementKey("m"), 0)
    steps = [cirq.measure(A, key="m", invert_mask=(True,)).with_tags("tag"), cirq.measure(A, key="m")]
    steps += [cirq.X(B).with_classical_controls(first).with_tags("tag"), cirq.X(C).with_classical_controls("m", first)]
    assert chances(steps, cirq.measure(B, C)) == pytest.approx({"1010": 1})


def test_confusion_comes_before_inversion():
    confusion = {(2, 0): np.array([[1, 0, 0, 0], [0, 0.75, 0.25, 0], [0, 0, 1, 0], [0, 0, 0, 1]])}
    found = chances(cirq.X(A), cirq.measure(A, B, C, invert_mask=(True,), confusion_map=confusion))
    assert found == pytest.approx({"000": 0.75, "101": 0.25})


def test_a_pauli_measurement():
    found = chances(
        cirq.H(A), cirq.CX(A, B), cirq.measure_single_paulistring(-cirq.Y(A) * cirq.Y(B)), cirq.measure(A, B)
    )
    assert found == pytest.approx({"000": 0.5, "011": 0.5})


def test_a_subcircuit_with_maps_and_repetitions():
    body = cirq.FrozenCircuit(cirq.X(A), cirq.measure(A, key="m"), cirq.X(B).with_classical_controls("m"))
    mapped = cirq.CircuitOperation(body, 3, {A: C}, {"m": "n"}, use_repetition_ids=True)
    assert chances(mapped, cirq.measure(B)) == pytest.approx({"1010": 1})


def test_repeat_until():
    """Each round after the first flips B, since the outcome before it was 1."""
    body = cirq.FrozenCircuit(
        cirq.X(B).with_classical_controls("m"), cirq.reset(A), cirq.H(A), cirq.measure(A, key="m")
    )
    loop = cirq.CircuitOperation(body, use_repetition_ids=False, repeat_until=cirq.SympyCondition(sympy.Eq(M, 0)))
    assert chances(cirq.measure(A, key="m"), loop, cirq.measure(B)) == pytest.approx({"000": 2 / 3, "001": 1 / 3})


class LeakyX(cirq.XPowGate):
    def _has_unitary_(self):
        return False

    def _kraus_(self):
        return cirq.kraus(cirq.amplitude_damp(0.3))


CHANNELS = [
    cirq.depolarize(0.2, n_qubits=2),
    cirq.asymmetric_depolarize(error_probabilities={"XZ": 0.1, "IY": 0.2}),
    cirq.bit_flip(0.1),
    cirq.phase_damp(0.3),
    cirq.generalized_amplitude_damp(0.3, 0.4),
    cirq.ResetChannel(),
    cirq.CX.with_probability(0.3),
    cirq.bit_flip(0.2).controlled(control_values=[0]),
    cirq.ParallelGate(cirq.amplitude_damp(0.2), 2),
    cirq.StatePreparationChannel(np.array([0.6, 0.8j])),
    LeakyX(),
]
START = cirq.MatrixGate(cirq.testing.random_unitary(8, random_state=1)).on(A, B, C)


@pytest.mark.parametrize("channel", CHANNELS, ids=lambda channel: type(channel).__name__)
def test_channel(channel):
    operation = channel.on(*[C, A][: cirq.num_qubits(channel)])
    state = cirq.density_matrix_from_state_vector(cirq.unitary(START)[:, 0])
    for part in cirq.decompose_once(operation) if isinstance(channel, cirq.ParallelGate) else [operation]:
        order = [qubit.x for qubit in (*part.qubits, *sorted({A, B, C} - set(part.qubits)))]
        moved = np.eye(8).reshape(2, 2, 2, 8).transpose(*order, 3).reshape(8, 8)
        whole = [moved.T @ np.kron(one, np.eye(8 // len(one))) @ moved for one in cirq.kraus(part)]
        state = sum(one @ state @ one.conj().T for one in whole)
    found = tape_oracle.density_matrix(read_circuit(cirq.Circuit(START, operation), dynamic=True))
    np.testing.assert_allclose(found, state, rtol=0, atol=1e-10)


@pytest.mark.parametrize(
    "model",
    [
        cirq.amplitude_damp(0.1),
        cirq.devices.InsertionNoiseModel(
            {cirq.devices.OpIdentifier(cirq.HPowGate): cirq.bit_flip(0.2).on(B)}, require_physical_tag=False
        ),
        cirq.devices.ThermalNoiseModel(
            {A, B}, {cirq.HPowGate: 25, cirq.CXPowGate: 40}, 1e-4, 3e-3, 1e-3, require_physical_tag=False
        ),
    ],
    ids=lambda model: type(model).__name__,
)
def test_noise_model(model):
    circuit = cirq.Circuit(cirq.H(A), cirq.CX(A, B), cirq.H(B))
    expected = cirq.DensityMatrixSimulator(noise=model, dtype=np.complex128).simulate(circuit).final_density_matrix
    found = tape_oracle.density_matrix(read_circuit(circuit, dynamic=True, noise=model))
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-10)


def test_a_parity_needs_no_conjunction():
    control = cirq.X(C).with_classical_controls(sympy.Eq((BITS[0] + BITS[1]) % 2, 1))
    assert Event.AND not in read_circuit(cirq.Circuit(cirq.measure(A, B, key="m"), control), dynamic=True).events.kinds


@pytest.mark.parametrize(
    ("operation", "message"),
    [
        (cirq.X(B).with_classical_controls("n"), "'n' before it is measured"),
        (cirq.X(B).with_classical_controls(sympy.sin(M) > 0.5), r"'sin\(m\)' in a condition"),
        (cirq.KrausChannel(cirq.kraus(cirq.bit_flip(0.1)), key="k").on(A), "has a measurement key"),
        (cirq.X(A).with_probability(N), "without symbols"),
        (cirq.CircuitOperation(cirq.FrozenCircuit(cirq.X(A)), N), "repetitions"),
    ],
)
def test_refusals(operation, message):
    with pytest.raises(InputError, match=f"(?s)operation 1: .*{message}"):
        read_circuit(cirq.Circuit(cirq.measure(A, B, key="m"), operation), dynamic=True, unbound=True)
