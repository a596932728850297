"""Programs written for cirq.Simulator, run on both simulators."""

from collections import Counter
from functools import partial

import cirq
import numpy as np
import pytest
import sympy

import zxcontract
from tests.plugins.shots import assert_alike, assert_drawn_from
from tests.samples import assert_close
from zxcontract.plugins.cirq import Simulator

A, B, C = QUBITS = cirq.GridQubit.rect(1, 3)
S, T = sympy.symbols("s t")
THEIRS = cirq.Simulator(dtype=np.complex128, seed=1)
ANSATZ = cirq.Circuit(cirq.H.on_each(*QUBITS), cirq.ZZ(A, B) ** S, cirq.FSimGate(S, T)(B, C), cirq.rx(T * S)(A))
SWEEP = cirq.Linspace("s", 0.1, 0.9, 3) * cirq.Points("t", [0, 1.3])


def test_a_program_with_one_line_changed():
    def max_cut(simulator):
        edges = [(A, B), (B, C)]
        qaoa = cirq.Circuit(cirq.H.on_each(*QUBITS), (cirq.ZZ(*edge) ** S for edge in edges))
        qaoa += (cirq.X**T).on_each(*QUBITS)
        cost = sum(cirq.Z(first) * cirq.Z(second) for first, second in edges)
        grid = cirq.Linspace("s", 0.1, 0.45, 4) * cirq.Linspace("t", -0.4, 0.3, 4)
        energies = simulator.simulate_expectation_values_sweep(qaoa, cost, grid)
        best = grid[int(np.argmin(np.real(energies)))]
        result = simulator.run(qaoa + cirq.measure(*QUBITS, key="cut"), best, repetitions=20_000)
        return energies, result.params, result.histogram(key="cut")

    ours, theirs = max_cut(Simulator(seed=1)), max_cut(THEIRS)
    assert_close(ours[0], theirs[0])
    assert ours[1] == theirs[1]
    assert_alike(ours[2], theirs[2])


def test_records_have_cirq_s_keys_and_shapes():
    inner = cirq.FrozenCircuit(cirq.X(C), cirq.measure(C, key="inner"))
    circuit = cirq.Circuit(
        cirq.X(A),
        cirq.measure(B, A, key="m", invert_mask=(True,)),
        cirq.X(B).with_classical_controls("m"),
        cirq.reset(A),
        cirq.measure(B, A, key="m"),
        cirq.CircuitOperation(inner, repetitions=2, use_repetition_ids=True),
        cirq.measure_single_paulistring(cirq.Z(A) * cirq.Z(B), key="parity"),
    )
    ours, theirs = (simulator.run(circuit, repetitions=3) for simulator in (Simulator(), THEIRS))
    assert ours == theirs
    assert Simulator().run(circuit, repetitions=0).records["m"].shape == (0, 2, 2)


def test_a_sweep_of_samples_and_its_seed():
    circuit = ANSATZ + cirq.measure(*QUBITS, key="m")
    results = Simulator(seed=2).run_sweep(circuit, SWEEP, 20_000)
    assert results == Simulator(seed=2).run_sweep(circuit, SWEEP, 20_000)
    for result, resolver in zip(results, SWEEP, strict=True):
        chances = abs(THEIRS.simulate(ANSATZ, resolver).final_state_vector) ** 2
        assert_drawn_from(dict(enumerate(chances)), result.histogram(key="m"))
    simulator = Simulator(seed=2)
    assert simulator.run(circuit, SWEEP[1], 100) != simulator.run(circuit, SWEEP[1], 100)


def test_symbols_that_only_cirq_can_resolve():
    circuit = cirq.Circuit(
        cirq.CircuitOperation(cirq.FrozenCircuit(cirq.X(A)), repetitions=S), cirq.measure(A, key="m")
    )
    results = Simulator().run_sweep(circuit, [{"s": 2}, {"s": T + 1, "t": 2}], 5)
    assert [result.histogram(key="m") for result in results] == [{0: 5}, {1: 5}]


def test_repeat_until_gives_the_last_round():
    body = cirq.FrozenCircuit(cirq.H(A), cirq.measure(A, key="m"))
    loop = cirq.CircuitOperation(
        body, use_repetition_ids=False, repeat_until=cirq.KeyCondition(cirq.MeasurementKey("m"))
    )
    with pytest.warns(UserWarning, match="'m'.* last round"):
        assert Simulator().run(cirq.Circuit(loop), repetitions=50).histogram(key="m") == {1: 50}


@pytest.mark.parametrize("order", [cirq.QubitOrder.DEFAULT, [C, cirq.NamedQubit("idle"), A, B]])
def test_amplitudes_and_expectation_values(order):
    observables = [cirq.X(A) * cirq.Y(B) - 2 * cirq.Z(C) + 0.5, cirq.Y(C)]
    for params in (SWEEP, SWEEP[3]):
        assert_close(*(one.compute_amplitudes_sweep(ANSATZ, [1, 6, 3], params, order) for one in (Simulator(), THEIRS)))
        assert_close(
            *(
                one.simulate_expectation_values_sweep(ANSATZ, observables, params, order, initial_state=3)
                for one in (Simulator(), THEIRS)
            )
        )


def test_terminal_measurements_are_averaged_over():
    circuit = cirq.Circuit(cirq.ry(1).on_each(A, B), cirq.measure(A))
    observables = [cirq.X(A), cirq.Z(A) * cirq.X(B)]
    with pytest.raises(ValueError, match="permit_terminal_measurements"):
        Simulator().simulate_expectation_values(circuit, observables)
    values = Simulator().simulate_expectation_values(circuit, observables, permit_terminal_measurements=True)
    assert values == pytest.approx([0, np.cos(1) * np.sin(1)])


@pytest.mark.parametrize("noise", [None, cirq.amplitude_damp(0.1)])
@pytest.mark.parametrize("after", [[], [cirq.I(A)], [cirq.H(A)], [cirq.H(C), cirq.reset(C)]], ids=str)
def test_expectation_values_are_averaged_over_trajectories(noise, after):
    def circuit(middle):
        return cirq.Circuit.from_moments(cirq.ry(1).on_each(A, B), cirq.CZ(A, B), middle, *after)

    observables = [cirq.X(A), cirq.Z(A) * cirq.X(B), cirq.X(B)]
    ours = Simulator(noise=noise).simulate_expectation_values(
        circuit(cirq.measure(A)), observables, permit_terminal_measurements=True
    )
    exact = cirq.DensityMatrixSimulator(noise=noise, dtype=np.complex128)
    assert_close(ours, exact.simulate_expectation_values(circuit(cirq.phase_damp(1)(A)), observables))


def test_a_circuit_too_wide_for_cirq():
    qubits = cirq.LineQubit.range(80)
    circuit = cirq.Circuit(cirq.ry(1)(qubits[0]), map(cirq.CX, qubits, qubits[1:]))
    assert_close(Simulator().compute_amplitudes(circuit, [0, 2**80 - 1]), [np.cos(0.5), np.sin(0.5)])


class AfterHalfTurns(cirq.NoiseModel):
    def noisy_operation(self, operation):
        return [operation, cirq.bit_flip(0.25).on(A)] if operation.gate == cirq.X else operation


def test_a_noise_model_sees_resolved_gates():
    circuit = cirq.Circuit(cirq.X(A) ** S, cirq.measure(A, key="m"))
    results = Simulator(noise=AfterHalfTurns(), seed=1).run_sweep(circuit, cirq.Points("s", [0, 1]), 2000)
    assert results[0].histogram(key="m") == {0: 2000}
    assert_drawn_from({0: 0.25, 1: 0.75}, results[1].histogram(key="m"))
    assert_drawn_from(
        {"0": 0.25, "1": 0.75}, zxcontract.sample(circuit, 2000, seed=1, values=[1], noise=AfterHalfTurns())
    )


def random_channel(seed):
    isometry = cirq.testing.random_unitary(6, random_state=seed)[:, :2]
    return cirq.KrausChannel(list(isometry.reshape(3, 2, 2)))


@pytest.mark.parametrize(
    "noise",
    [
        cirq.depolarize(0.05),
        cirq.generalized_amplitude_damp(0.8, 0.1),
        random_channel(1),
        cirq.devices.ThermalNoiseModel(
            set(QUBITS), {cirq.HPowGate: 25, cirq.ZZPowGate: 40}, 1e-3, 5e-3, 1e-3, require_physical_tag=False
        ),
    ],
    ids=lambda noise: type(noise).__name__,
)
def test_any_channel_matches_a_density_matrix(noise):
    circuit = cirq.resolve_parameters(ANSATZ, {"s": 0.4, "t": 2})
    state = cirq.DensityMatrixSimulator(noise=noise, dtype=np.complex128).simulate(circuit).final_density_matrix
    chances = dict(enumerate(np.diag(state).real))
    counts = zxcontract.sample(circuit, 100_000, seed=1, noise=noise)
    assert_drawn_from(chances, {int(key, 2): count for key, count in counts.items()})
    measured = circuit + cirq.Moment(cirq.measure(*QUBITS, key="m"))
    bits = Simulator(noise=noise, seed=1).run(measured, repetitions=100_000).measurements["m"]
    assert_drawn_from(chances, Counter((bits @ [4, 2, 1]).tolist()))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Simulator(split_untangled_states=False), "split_untangled_states"),
        (lambda: Simulator(seed="1"), "seed"),
        (lambda: Simulator(dtype=float), "dtype"),
        (lambda: Simulator(noise=0.1), "noise"),
        (lambda: Simulator().run(ANSATZ + cirq.measure(A), {"s": 1}), "parameters: .?t"),
        (lambda: Simulator().run(cirq.Circuit(cirq.X(A))), "no measurements"),
        (lambda: Simulator().compute_amplitudes(ANSATZ, [8], SWEEP[0]), "bitstrings"),
        (lambda: Simulator().compute_amplitudes(cirq.Circuit(cirq.measure(A)), [0]), "measures"),
        (lambda: Simulator().simulate_expectation_values(ANSATZ, cirq.Z(A), initial_state=np.ones(8)), "initial_state"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(zxcontract.InputError, match=message):
        call()


@pytest.mark.parametrize("seed", [None, np.random])
def test_numpy_s_global_seed_holds_when_it_is_set_later(seed, request):
    request.addfinalizer(partial(np.random.set_state, np.random.get_state()))
    simulator, results = Simulator(seed=seed), []
    for number in (5, 5, 6):
        np.random.seed(number)
        results.append(simulator.run(cirq.Circuit(cirq.H(A), cirq.measure(A)), repetitions=1e2))
    assert results[0] == results[1] != results[2]


@pytest.mark.parametrize(
    "phase", [sympy.exp(sympy.I * S) ** T, sympy.exp(2 * sympy.I * S) ** 0.25, -(1j**S), 1j * sympy.exp(sympy.I * S), T]
)
def test_a_swept_phase_is_the_number_that_cirq_makes_of_it(phase):
    circuit = cirq.Circuit(cirq.H(A), cirq.global_phase_operation(phase).controlled_by(A))
    sweep = [{"s": s, "t": 1j if phase == T else 0.3} for s in (0.5, 4, -9)]
    assert_close(*(one.compute_amplitudes_sweep(circuit, [1], sweep) for one in (Simulator(), THEIRS)))


def test_a_loop_over_values_compiles_once(monkeypatch):
    simulator = Simulator()
    for call, values in enumerate([{"s": 0.1 * k, "t": 0.7} for k in range(1, 5)]):
        assert_close(*(one.simulate_expectation_values(ANSATZ, cirq.X(A), values) for one in (simulator, THEIRS)))
        if call:
            monkeypatch.setattr("zxcontract.plugins.sweeps.plan_expectation", None)
            monkeypatch.setattr("zxcontract.plugins.sweeps.expectation", None)
