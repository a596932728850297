"""Programs against density matrices: exactly, by following every branch, and by their shots."""

import pickle

import numpy as np
import pytest

from tests import oracle, samples, tape_oracle
from tests.shot_checks import LEAST_P_VALUE, SHOTS, counted, p_value, random_dynamic_circuit
from zxcontract.circuits.read import read_circuit
from zxcontract.device import Device
from zxcontract.rotations.shot_program import Batches, ShotProgram, unpacked
from zxcontract.rotations.shot_recipe import Draws, Readout, Settings, ShotRecipe

MEMORY = 1 << 30


def program_of(circuit, input=None, last=None, single=False, shot_bits=10, **settings):
    reported = tuple((2 * circuit.events.record).tolist())
    readout = Readout(
        input or "0" * circuit.qubits, "?" * circuit.qubits * (not reported) if last is None else last, reported
    )
    return ShotProgram(ShotRecipe(circuit, readout, Settings(single, MEMORY, 24, shot_bits, 0.05, **settings)))


def by_outcome(program, words, amounts):
    outcomes = (row.tobytes().decode() for row in unpacked(words, program.outputs) + np.uint8(48))
    return dict(zip(outcomes, amounts.tolist(), strict=True))


def exact(program):
    return by_outcome(program, *program.probabilities(Device(1, MEMORY, 60)))


def counts_of(program, shots, seed=0, size=1 << 16, threads=1):
    table = program.counts(Batches(seed, size, 0, shots), shots, Device(threads, MEMORY, 60))
    return by_outcome(program, table[:, :-1], table[:, -1])


def rows_of(program, shots, seed=0, size=1 << 14, threads=1):
    rows = np.empty((shots, -(-program.outputs // 8)), np.uint8)
    program.fill([rows], Batches(seed, size, 0, shots), Device(threads, MEMORY, 60))
    return unpacked(rows, program.outputs)


def assert_same(got, expected, tolerance=1e-9):
    assert max(abs(got.get(outcome, 0) - expected.get(outcome, 0)) for outcome in got | expected) < tolerance


def state_chances(circuit, input="0"):
    chances = np.abs(oracle.state_vector(circuit, input)) ** 2
    return {format(index, f"0{circuit.qubits}b"): chance for index, chance in enumerate(chances)}


@pytest.mark.parametrize("seed", range(30))
def test_every_branch_of_a_unitary_circuit(seed):
    qubits = 5 + seed % 6
    circuit, input = samples.random_circuit(seed, qubits, 20 + 5 * seed), ("+0-1" * 3)[:qubits]
    assert_same(
        exact(program_of(circuit, input, draws=Draws.NEVER, shot_bits=seed % 16)), state_chances(circuit, input)
    )


@pytest.mark.parametrize("seed", range(60))
def test_every_branch_of_a_dynamic_circuit(seed):
    circuit = random_dynamic_circuit(seed, noisy=seed % 2, loops=seed % 5 == 0, clifford=seed % 7 == 0, steps=30)
    expected = tape_oracle.distribution(circuit)
    for branches in (False, True):
        assert_same(exact(program_of(circuit, draws=Draws.NEVER, branches=branches)), expected)


@pytest.mark.parametrize("seed", range(24))
def test_the_shots_of_a_dynamic_circuit(seed):
    circuit = random_dynamic_circuit(100 + seed, noisy=seed % 2, loops=seed % 3 == 0, clifford=seed % 7 == 0)
    expected = tape_oracle.distribution(circuit)
    program = program_of(circuit, single=seed % 4 > 1, branches=seed % 5 == 0)
    assert p_value(counts_of(program, 100_000, seed), expected) > LEAST_P_VALUE
    assert p_value(counted(rows_of(program, 50_000, seed)), expected) > LEAST_P_VALUE


@pytest.mark.parametrize("seed", range(8))
def test_the_shots_of_a_table_that_is_wide_enough_for_dense_gates(seed):
    rng, qubits, lines = np.random.default_rng(seed), 13, []
    for _ in range(3 + seed):
        for a, b in rng.permutation(qubits)[:-1].reshape(-1, 2):
            for _ in range(3):
                lines += [f"u3({','.join(map(str, rng.uniform(-3, 3, 3)))}) q[{q}];" for q in (a, b)]
                lines.append(f"cx q[{a}], q[{b}];")
    circuit = read_circuit(f"qreg q[{qubits}];" + "".join(lines))
    expected = state_chances(circuit)
    assert_same(exact(program_of(circuit, draws=Draws.NEVER, shot_bits=16)), expected, 1e-12)
    program = program_of(circuit, single=seed % 2 == 1, shot_bits=16)
    assert p_value(counts_of(program, SHOTS, seed, SHOTS), expected) > LEAST_P_VALUE


@pytest.mark.parametrize("vectors", ["portable", "avx2", ""])
def test_small_programs_of_every_kind(vectors, monkeypatch):
    """On each kind of vector, and quick enough for the sanitisers."""
    monkeypatch.setenv("ZXCONTRACT_VECTORS", vectors)
    for seed in range(4):
        circuit = random_dynamic_circuit(
            seed, qubits=3 + 2 * seed, steps=30 + 30 * seed, noisy=seed == 1, loops=not seed
        )
        expected = exact(program_of(circuit, draws=Draws.NEVER, branches=True))
        assert (
            p_value(counted(rows_of(program_of(circuit, single=seed % 2 == 1), 500, threads=2)), expected)
            > LEAST_P_VALUE
        )
    circuit = samples.random_circuit(0, 9, 200)
    assert_same(exact(program_of(circuit, draws=Draws.NEVER)), state_chances(circuit))


def test_a_planted_bias_of_two_percent_fails():
    circuit = random_dynamic_circuit(3, noisy=True)
    expected, counts = tape_oracle.distribution(circuit), counts_of(program_of(circuit), SHOTS)
    assert p_value(counts, expected) > LEAST_P_VALUE
    biased = {outcome: chance * (1.02 if outcome[0] == "1" else 1) for outcome, chance in expected.items()}
    assert p_value(counts, biased) < LEAST_P_VALUE


@pytest.mark.parametrize("seed", range(6))
def test_shots_do_not_depend_on_the_threads(seed):
    circuit = random_dynamic_circuit(seed, qubits=11, steps=250, noisy=seed % 2, loops=seed % 3 == 0)
    program = program_of(circuit)
    for size in (256, 1 << 14):
        assert np.array_equal(*(rows_of(program, 2000, size=size, threads=threads) for threads in (1, 3)))
        assert counts_of(program, 2000, size=size) == counts_of(program, 2000, size=size, threads=3)


def test_a_recipe_survives_being_sent():
    program = program_of(random_dynamic_circuit(5, noisy=True, loops=True))
    assert np.array_equal(rows_of(pickle.loads(pickle.dumps(program)), 500), rows_of(program, 500))
