"""Programs against density matrices: exactly, by following every branch, and by their shots."""

import pickle

import numpy as np
import pytest

from tests import oracle, samples, tape_oracle
from tests.shot_checks import LEAST_P_VALUE, SHOTS, counted, p_value, random_dynamic_circuit
from zxcontract.circuits.read import read_circuit
from zxcontract.device import Device
from zxcontract.errors import InputError
from zxcontract.rotations.shot_program import Batches, ShotProgram, unpacked
from zxcontract.rotations.shot_recipe import Draws, Readout, ShotRecipe, ShotSettings

MEMORY = 1 << 30


def program_of(circuit, input=None, last=None, single=False, shot_bits=10, **settings):
    reported = tuple((2 * circuit.events.record).tolist())
    readout = Readout(
        input or "0" * circuit.qubits, "?" * circuit.qubits * (not reported) if last is None else last, reported
    )
    return ShotProgram(ShotRecipe(circuit, readout, ShotSettings(single, MEMORY, 24, shot_bits, 0.05, **settings)))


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


def qasm_program(source, **settings):
    return program_of(read_circuit("OPENQASM 3; " + source, dynamic=True), **settings)


@pytest.mark.parametrize("single", [False, True])
@pytest.mark.parametrize("angle", [1e-6, 1e-12, 1e-17])
@pytest.mark.parametrize(
    "rest",
    [
        "h q[1]; c = measure q[1]; reset q[1];",
        "c = measure q[0]; ry(0.3) q[1]; c = measure q[1];",
        "c = measure q[0]; while (c) { reset q[1]; h q[1]; c = measure q[1]; }",
    ],
)
def test_a_tiny_probability_is_not_cut_to_zero(rest, angle, single):
    source = f"qubit[2] q; bit c; ry({angle}) q[0]; {rest}"
    program = qasm_program(source, last="1.", draws=Draws.NEVER, single=single)
    assert sum(exact(program).values()) == pytest.approx(angle**2 / 4, rel=1e-5 if single else 1e-10, abs=0)


def test_a_probability_that_needs_many_rounds_of_a_loop():
    count = "n = n + 1; reset q[0]; ry(0.02) q[0]; c = measure q[0];"
    source = f"qubit[2] q; bit c = 1; uint[4] n = 0; while (c) {{ {count} }} if (n == 9) x q[1];"
    again = np.sin(0.01) ** 2
    found = sum(exact(qasm_program(source, last=".1", draws=Draws.NEVER)).values())
    assert found == pytest.approx(again**8 * (1 - again), rel=1e-9, abs=0)


RETRIES = {
    "coin": "b = 1; while (b) { reset q[k]; h q[k]; b = measure q[k]; }",
    "turned": "b = 1; while (b) { reset q[k]; ry(1.3) q[k]; b = measure q[k]; }",
    "tested first": "h q[k]; b = measure q[k]; while (b) { x q[k]; rx(1.3) q[k]; b = measure q[k]; }",
    "one ancilla": "b = 1; while (b) { reset a; h a; t a; cx a, q[k]; h a; b = measure a; } reset q[k];",
}


@pytest.mark.parametrize("retry", RETRIES)
def test_loops_in_sequence_share_what_follows(retry):
    """Without that there would be a block for each round of each shot, and 2^30 branches."""
    source = f"qubit[30] q; qubit a; bit b; bit[30] c; for int k in [0:29] {{ {RETRIES[retry]} }}"
    program = qasm_program(source + "ry(1) q[0]; c = measure q;", draws=Draws.NEVER)
    expected = {"0" * 31: np.cos(0.5) ** 2, "01" + "0" * 29: np.sin(0.5) ** 2}
    device = Device(1, MEMORY, 20)
    table = program.counts(Batches(0, 4096, 0, 4096), 10, device)
    assert p_value(by_outcome(program, table[:, :-1], table[:, -1]), expected) > LEAST_P_VALUE
    assert device.peak < 16 << 20
    assert_same(exact(program), expected)


def test_rounds_are_counted_anew_each_time_that_a_loop_is_entered():
    inner = "b = 1; while (b) { reset q; ry(3.1216) q; b = measure q; }"  # about 10,000 rounds
    source = f"qubit q; bit b; uint[5] n = 0; while (n < 30) {{ {inner} n = n + 1; }}"
    assert sum(counts_of(qasm_program(source), 1).values()) == 1


def test_a_loop_whose_state_repeats_is_stopped_too():
    source = (
        "qubit[2] q; bit b = 1; while (b) { h q[0]; b = measure q[0]; reset q[1]; ry(3.14159) q[1]; b = measure q[1]; }"
    )
    with pytest.raises(InputError, match="did not end"):
        counts_of(qasm_program(source), 1)


@pytest.mark.parametrize("input", "01+-")
def test_an_idle_qubit_is_in_its_input_state(input):
    circuit = read_circuit("qreg q[3]; h q[2];")
    states = {"0": [1, 0], "1": [0, 1], "+": [1, 1], "-": [1, -1], "r": [1, 1j], "l": [1, -1j]}
    states = {symbol: np.array(state) / np.linalg.norm(state) for symbol, state in states.items()}
    chances = {symbol: abs(np.vdot(state, states[input])) ** 2 for symbol, state in states.items()}

    def found(last):
        return exact(program_of(circuit, f"0{input}1", last, draws=Draws.NEVER))

    for symbol, chance in chances.items():
        assert sum(found(f".{symbol}-").values()) == pytest.approx(chance)
    for pauli, (even, odd) in {"X": "+-", "Y": "rl", "Z": "01"}.items():
        assert_same(found(f"Z{pauli}X"), {"0": chances[odd], "1": chances[even]})
    assert_same(found(".?."), {"0": chances["0"], "1": chances["1"]})


def test_idle_qubits_take_no_memory():
    circuit = read_circuit("H 7\nT 7\nH 7\nCX 7 900000\nX_ERROR(0.25) 31\nM 7 31 900000", dynamic=True)
    recipe = ShotRecipe(
        circuit, Readout("", "", (0, 2, 4)), ShotSettings(False, 1 << 20, 24, 10, 0.05, draws=Draws.NEVER)
    )
    one = np.sin(np.pi / 8) ** 2
    expected = {"000": 0.75 * (1 - one), "010": 0.25 * (1 - one), "101": 0.75 * one, "111": 0.25 * one}
    assert_same(exact(ShotProgram(recipe, Device(1, 1 << 20))), expected)


@pytest.mark.parametrize("seed", range(4))
def test_totals_are_the_sums_of_the_counts(seed):
    program = program_of(random_dynamic_circuit(seed, noisy=seed % 2, loops=seed == 1, clifford=seed == 3))
    counts = counts_of(program, 5000, size=1024)
    expected = [5000, *(sum(n for outcome, n in counts.items() if outcome[bit] == "1") for bit in range(4))]
    assert program.totals(Batches(0, 1024, 0, 5000), Device(2, MEMORY, 60)).tolist() == expected


def test_totals_take_constant_memory():
    program = qasm_program("qubit[50] q; bit[50] c; h q; c = measure q;")
    totals = program.totals(Batches(0, 1024, 0, 200_000), Device(2, 1 << 20, 60))
    assert totals.tolist() == pytest.approx([200_000] + 50 * [100_000], abs=1500)


@pytest.mark.parametrize("seed", range(2))
def test_a_tight_budget_gives_the_same_shots_or_none(seed):
    """Threads, parts of a batch and cached blocks all give way before the budget does."""
    circuit = random_dynamic_circuit(seed, qubits=9, steps=150, noisy=seed != 0, loops=seed % 2 == 0)
    program, batches = program_of(circuit), Batches(0, 2048, 0, 4096)
    ample = Device(2, MEMORY, 60)
    program.fill([expected := np.empty((4096, 1), np.uint8)], batches, ample)
    memory, attempts = ample.peak, 0
    with pytest.raises(MemoryError):
        while True:
            memory, attempts = memory * 2 // 3, attempts + 1
            program.fill([rows := np.empty_like(expected)], batches, Device(2, memory, 60))
            assert np.array_equal(rows, expected)
    assert attempts > 1


def test_a_wide_block_off_the_costed_path_keeps_the_budget():
    dense = 18 * ("ry(1) q; rz(2) q;" + "".join(f"cx q[{k}], q[{(k + 1) % 18}];" for k in range(18)))
    loop = "h a; b = measure a; c = b; while (c) { reset a; h a; c = measure a; }"
    rest = f"if (!b) {{ {dense} }} m = measure q;"
    program = qasm_program(f"qubit[18] q; qubit a; bit b; bit c; bit[18] m; {loop} {rest}", branches=True)
    assert program.width == 0
    with pytest.raises(MemoryError):
        program.counts(Batches(0, 16, 0, 16), 16, Device(2, 3 << 20, 60))


def test_batches_do_not_follow_a_budget_with_room_to_spare():
    for layers in (20, 2000):
        program = program_of(
            read_circuit(f"REPEAT {layers} {{\nH 0 1\nT 0 1\nCX 0 1\nDEPOLARIZE2(0.01) 0 1\n}}\nM 0 1", dynamic=True)
        )
        assert (
            len({program.batch_size(counted, memory) for counted in (False, True) for memory in (330 << 20, 1 << 40)})
            == 1
        )


def test_the_time_limit_stops_every_thread():
    circuit = random_dynamic_circuit(1, qubits=14, steps=400, noisy=True, loops=True)
    program = program_of(circuit)
    for size in (1 << 10, 1 << 20):  # threads take a batch each, or share one
        with pytest.raises(TimeoutError):
            program.totals(Batches(0, size, 0, 1 << 20), Device(2, MEMORY, 0.05))


@pytest.mark.parametrize("qubits", [100, 300, 1100])
def test_a_loop_on_a_long_entangled_state(qubits):
    """Each round turns a GHZ state's phase by 0.7, which the parity in the X basis shows."""
    ladder = "".join(f"cx q[{k}], q[{k + 1}];" for k in range(qubits - 1))
    loop = f"while (b) {{ rz(0.7) q[{qubits // 2}]; reset a; ry(0.02) a; b = measure a; }}"
    source = f"qubit[{qubits}] q; qubit a; bit b = 1; h q[0]; {ladder} {loop}"
    again = np.sin(0.01) ** 2
    odd = sum((1 - again) * again**k * np.sin(0.35 * (k + 1)) ** 2 for k in range(5))
    assert exact(qasm_program(source, last="X" * qubits, draws=Draws.NEVER))["01"] == pytest.approx(odd, abs=1e-13)
