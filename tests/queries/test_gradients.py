"""Energies and gradients on every route, against the parameter-shift rule on a plain state vector."""

import itertools
import json
import math
import random

import numpy as np
import pytest

import zxcontract
from tests import oracle, samples
from zxcontract.circuits.circuit import Circuit
from zxcontract.circuits.synthesis.building import new_builder
from zxcontract.circuits.synthesis.symbolic import declare
from zxcontract.cli.main import main
from zxcontract.execution import energy_job
from zxcontract.rotations import energy_program as energy

PAULIS = {"X": [[0, 1], [1, 0]], "Y": [[0, -1j], [1j, 0]], "Z": [[1, 0], [0, -1]]}
MATRICES = PAULIS | {
    state: (np.eye(2) + sign * np.array(PAULIS[pauli])) / 2
    for state, pauli, sign in zip("01+-rl", "ZZXXYY", [1, -1] * 3, strict=True)
}
FIXED = {
    "h": np.array([[1, 1], [1, -1]]) / math.sqrt(2),
    "s": np.diag([1, 1j]),
    "sdg": np.diag([1, -1j]),
    "t": np.diag([1, 1j**0.5]),
    "y": np.array(PAULIS["Y"]),
    "cx": np.eye(4)[[0, 1, 3, 2]],
    "cz": np.diag([1, 1, 1, -1]),
    "iswap": np.diag([1, 1j, 1j, 1])[[0, 2, 1, 3]],
    "ccx": np.eye(8)[[0, 1, 2, 3, 4, 5, 7, 6]],
}


def applied(matrix, qubits, state):
    count = len(qubits)
    tensor = np.reshape(matrix, [2] * 2 * count)
    return np.moveaxis(np.tensordot(tensor, state, (range(count, 2 * count), qubits)), range(count), qubits)


def times_string(letters, qubits, state):
    for letter, qubit in zip(letters, qubits, strict=True):
        state = applied(MATRICES[letter], [qubit], state)
    return state


class Case:
    """A step is (name, qubits), or (letters, qubits, scale, parameter). A term is (weight, letters, qubits)."""

    def __init__(self, qubits, parameters, steps, terms, input="0"):
        self.qubits, self.parameters, self.steps, self.terms, self.input = qubits, parameters, steps, terms, input

    def circuit(self):
        builder = new_builder(self.qubits)
        symbols = declare(builder, (f"t{at}" for at in range(self.parameters)))
        for name, qubits, *turn in self.steps:
            if turn:
                builder.pauli_rotation(name, qubits, turn[0] * symbols[turn[1]])
            else:
                builder.gate(name, qubits)
        return Circuit(*builder.finish())

    def observable(self):
        if all(set(letters) <= set("XYZ") for _, letters, _ in self.terms):
            return [(w, " ".join(map("{}{}".format, letters, qubits))) for w, letters, qubits in self.terms]
        from qiskit.quantum_info import SparseObservable

        return SparseObservable.from_sparse_list([(s, q, w) for w, s, q in self.terms], self.qubits)

    def plan(self, **options):
        return zxcontract.plan_expectation(self.circuit(), self.observable(), self.input, **options)

    def energy(self, values, shifted=None, shift=0):
        state = oracle.product_state(self.input, self.qubits).reshape([2] * self.qubits)
        for at, (name, qubits, *turn) in enumerate(self.steps):
            if turn:
                half = (turn[0] * values[turn[1]] + shift * (at == shifted)) / 2
                state = math.cos(half) * state - 1j * math.sin(half) * times_string(name, qubits, state)
            else:
                state = applied(FIXED[name], qubits, state)
        return sum(weight * np.vdot(state, times_string(*string, state)).real for weight, *string in self.terms)

    def slope(self, values, parameter):
        return sum(
            turn[0] * (self.energy(values, at, math.pi / 2) - self.energy(values, at, -math.pi / 2)) / 2
            for at, (_, _, *turn) in enumerate(self.steps)
            if turn and turn[1] == parameter
        )

    def check(self, plan, values, parameters=None):
        value, gradient = plan.value_and_gradient(values)
        assert [value, plan.value(values)] == pytest.approx([self.energy(values)] * 2, abs=1e-11)
        chosen = list(range(self.parameters) if parameters is None else parameters)
        assert gradient[chosen] == pytest.approx([self.slope(values, at) for at in chosen], abs=1e-11)
        return gradient


def random_case(seed, letters="XYZ"):
    rng = random.Random(seed)
    qubits, steps = rng.randint(1, 6), []

    def string(alphabet):
        chosen = rng.sample(range(qubits), rng.randint(1, min(qubits, 3)))
        return "".join(rng.choices(alphabet, k=len(chosen))), chosen

    for _ in range(rng.randint(8, 20)):
        name = rng.choice(list(FIXED))
        if rng.random() < 0.5 or len(FIXED[name]) > 2**qubits:
            steps.append((*string("XYZ"), rng.choice([1, -1, 0.5, 2]), rng.randrange(3)))
        else:
            steps.append((name, rng.sample(range(qubits), len(FIXED[name]).bit_length() - 1)))
    terms = [(rng.uniform(-1, 1), *string(letters)) for _ in range(5)]
    return Case(qubits, 3, steps, [*terms, (0.3, "", [])], "".join(rng.choices("01+-", k=qubits)))


def qaoa(qubits, edges, layers, shared=True):
    steps = []
    for layer in range(layers):
        steps += [("ZZ", edge, 1, 2 * layer) for edge in edges] + [("X", [q], 1, 2 * layer + 1) for q in range(qubits)]
    steps = steps if shared else [(*step[:3], at) for at, step in enumerate(steps)]
    terms = [(0.5 + 0.01 * at, "ZZ", edge) for at, edge in enumerate(edges)] + [(0.7, "X", [1]), (0.2, "YZ", [0, 1])]
    return Case(qubits, 2 * layers if shared else len(steps), steps, terms, "+")


def ring(qubits):
    return [[qubit, (qubit + 1) % qubits] for qubit in range(qubits)]


def parts(plan):
    return plan._rotations.program.native.parts()


@pytest.fixture(params=energy.WAYS)
def way(request, monkeypatch):
    monkeypatch.setattr(energy, "WAYS", (request.param,))
    return request.param


@pytest.fixture(params=["portable", "avx2", "widest"])
def vectors(request, monkeypatch):
    monkeypatch.setenv("ZXCONTRACT_VECTORS", request.param)


def test_every_route_obeys_the_parameter_shift_rule(way):
    taken, moving = set(), 0
    for seed in range(10):
        case = random_case(seed, "XYZ" if seed % 3 else "XYZ01+-rl")
        plan = case.plan()
        taken |= {part[0] for part in parts(plan)}
        special = [(0, 0, 0), (math.pi / 2, 0, math.pi), (math.pi / 2,) * 3][seed % 3]
        for values in (special, np.random.default_rng(seed).uniform(-4, 4, 3)):
            moving += abs(case.check(plan, values)).max() > 1e-3
    assert way in taken
    assert moving >= 12


def test_all_vector_widths_on_small_tables(vectors):
    for seed in range(20, 26):
        case = random_case(seed)
        case.check(case.plan(), [0.3, math.pi, -2.1], [seed % 3])


@pytest.mark.parametrize("kind", ["mixers", "real", "scrambled"])
def test_a_state_of_several_tiles_agrees_with_itself_and_the_oracle(kind, monkeypatch):
    rng = random.Random(1)
    if kind == "mixers":
        case = qaoa(16, [*ring(16), [0, 7], [3, 12]], 1, shared=False)
    elif kind == "real":
        turns = [[("Y", [q], 1, 15 * layer + q) for q in range(15)] for layer in range(2)]
        case = Case(15, 30, turns[0] + [("cx", edge) for edge in ring(15)[:6]] + turns[1], [])
    else:
        steps = [("".join(rng.choices("XYZ", k=3)), rng.sample(range(15), 3), 1, at) for at in range(15)]
        case = Case(15, 15, [("Y", [q], 0.7, q) for q in range(15)] + steps, [])
    case.terms = case.terms[-3:] + [
        (rng.random(), "".join(rng.choices("XZZY", k=3)), rng.sample(range(15), 3)) for _ in range(14)
    ]
    values = np.random.default_rng(2).uniform(-3, 3, case.parameters)
    monkeypatch.setattr(energy, "WAYS", ("trees",))
    expected = np.hstack(case.plan().value_and_gradient(values))
    assert expected[0] == pytest.approx(case.energy(values), abs=1e-11)
    monkeypatch.setattr(energy, "WAYS", ("whole",))
    monkeypatch.setattr(energy_job, "_LEAST_SHARED_SECONDS", 0)
    for vectors in ("portable", "avx2", "widest"):
        monkeypatch.setenv("ZXCONTRACT_VECTORS", vectors)
        alone, shared = (np.hstack(case.plan(threads=count).value_and_gradient(values)) for count in (1, 3))
        samples.assert_close(alone, expected)
        assert alone.tolist() == shared.tolist()
        assert case.plan().value(values) == pytest.approx(expected[0], abs=1e-11)


def test_half_turns_do_not_overflow_the_left_out_cosines(monkeypatch):
    monkeypatch.setattr(energy, "WAYS", ("whole",))
    case = Case(8, 41, [("Y", [q], 1, 0) for q in range(8)], [(1, "ZX", [5, 6]), (1, "Z", [7])])
    case.steps += [("XY"[at // 4 % 2], [4 + at % 4], 1, 1 + at) for at in range(40)]
    assert abs(case.check(case.plan(), [0.4] + [math.pi] * 40, [0, 7, 38])).max() > 0.1


def test_excitations_keep_their_symmetries_and_their_derivatives(monkeypatch):
    monkeypatch.setattr(energy, "WAYS", ("whole",))
    steps = [("y", [qubit]) for qubit in range(4)]
    excitations = [(i, j, a, b) for i in (0, 2) for j in (1, 3) for a, b in ((4, 5), (6, 7), (4, 7))][::2]
    for parameter, qubits in enumerate(excitations):
        for letters in map("".join, itertools.product("XY", repeat=4)):
            if letters.count("Y") % 2:
                sign = (1j ** letters[:2].count("Y") * (-1j) ** letters[2:].count("Y")).imag
                steps.append((letters, qubits, sign / 4, parameter))
    case = Case(8, 6, steps, [(1, "Z", [0]), (0.5, "XXYY", [0, 1, 4, 5]), (2, "X", [3]), (0.3, "YXXY", [2, 3, 4, 7])])
    plan = case.plan()
    assert parts(plan)[0][1] <= 6
    assert abs(case.check(plan, [0, 0.3, 0.7, -1, math.pi / 2, 0.5], [0, 2])).max() > 0.1


@pytest.mark.parametrize("shared", [True, False])
def test_equal_cones_are_rows_of_one_program(shared, monkeypatch):
    case = qaoa(9, ring(9), 2, shared)
    values = np.random.default_rng(0).uniform(-2, 2, case.parameters)
    monkeypatch.setattr(energy, "WAYS", ("whole",))
    expected = np.hstack(case.plan().value_and_gradient(values))
    assert expected[0] == pytest.approx(case.energy(values))
    for way in ("states", "trees"):
        monkeypatch.setattr(energy, "WAYS", (way,))
        plan = case.plan()
        samples.assert_close(np.hstack(plan.value_and_gradient(values)), expected)
        assert len(parts(plan)) <= 4
        assert (sum(part[2] for part in parts(plan)) <= 4) == shared


def test_a_wide_ring_has_its_closed_form():
    case = qaoa(300, ring(300), 1)
    case.terms = [(1, "ZZ", edge) for edge in ring(300)]
    gamma, beta = 0.8, 1.8
    slopes = [300 * math.cos(2 * gamma) * math.sin(2 * beta), 300 * math.sin(2 * gamma) * math.cos(2 * beta)]
    assert zxcontract.gradient(case.circuit(), case.observable(), [gamma, beta], "+") == pytest.approx(slopes)


def test_a_cone_too_wide_for_a_state_goes_along_a_tree():
    """A ladder copies every parity onto the last qubit. The tree is long enough to be rescaled."""
    steps = [("Y", [q], 1, q) for q in range(400)] + [("cx", edge) for edge in ring(400)[:-1]]
    plan, values = Case(400, 400, steps, [(1, "Z", [399])]).plan(), np.linspace(0.1, 1.2, 400)
    value, gradient = plan.value_and_gradient(values * 0.1)
    assert [part[0] for part in parts(plan)] == ["trees"]
    samples.assert_close(value, np.cos(values * 0.1).prod())
    samples.assert_close(gradient, -value * np.tan(values * 0.1))


def test_rows_match_single_calls_and_resume_from_a_checkpoint(tmp_path, monkeypatch):
    case, rows = qaoa(6, ring(6), 2), np.random.default_rng(0).uniform(-2, 2, (7, 4))
    monkeypatch.setattr(energy_job, "_PIECE_SECONDS", 1e-4)
    monkeypatch.setattr(energy_job, "_LEAST_SHARED_SECONDS", 0)
    plan, saving = case.plan(threads=3), case.plan(checkpoint=tmp_path)
    expected = np.array([np.hstack(plan.value_and_gradient(row)) for row in rows])
    assert np.column_stack(plan.value_and_gradient(rows)).tolist() == expected.tolist()
    samples.assert_close(plan.value(rows), expected[:, 0])
    assert plan.value(rows[:0]).shape == (0,)
    saving.value_and_gradient(rows)
    monkeypatch.delattr(energy_job.EnergyJob, "run_piece")
    samples.assert_close(np.column_stack(saving.value_and_gradient(rows)), expected)


def test_rows_on_a_cluster(monkeypatch):
    case, rows = qaoa(6, ring(6), 2), np.random.default_rng(0).uniform(-2, 2, (5, 4))
    monkeypatch.setattr(energy_job, "_PIECE_SECONDS", 1e-4)
    with pytest.importorskip("distributed").Client(processes=False, n_workers=1, dashboard_address=None) as client:
        there, here = (np.column_stack(case.plan(client=each).value_and_gradient(rows)) for each in (client, None))
    samples.assert_close(there, here)


def test_an_evaluation_plans_nothing(monkeypatch):
    case = random_case(3)
    plan = case.plan(values=[1, 2, 3])
    monkeypatch.delattr(energy.EnergyRecipe, "compiled")
    monkeypatch.delattr("zxcontract.diagram.question.Question.diagram")
    assert plan.parameters == ("t0", "t1", "t2")
    assert plan.run() == plan.with_circuit(case.circuit()).value({"t2": 3, "t0": 1, "t1": 2})
    case.check(plan, [1, 2, 3])


def test_values_fall_back_on_diagrams():
    case, values = random_case(5), [0.3, -1, 2]
    case.check(case.plan(method="parity"), values)
    builder = new_builder(20)
    builder.gate("mcp", range(20), declare(builder, "t"))
    plan = zxcontract.plan_expectation(Circuit(*builder.finish()), "X0", "+" + "1" * 19)
    assert plan.value([[0.3], [0], [1]]) == pytest.approx(np.cos([0.3, 0, 1]))
    assert np.hstack(plan.value_and_gradient([0.3])) == pytest.approx([math.cos(0.3), -math.sin(0.3)])


def test_budgets_are_kept(monkeypatch):
    monkeypatch.setattr(energy, "WAYS", ("whole", "states"))
    case = qaoa(24, [list(edge) for edge in itertools.combinations(range(24), 2)], 2)
    case.terms = case.terms[:1]
    with pytest.raises(zxcontract.BudgetError, match="memory budget"):
        case.plan(**samples.tight_memory(30)).value_and_gradient([1] * 4)
    with pytest.raises(zxcontract.BudgetError, match="over the time limit"):
        qaoa(16, ring(16), 12).plan(time_limit=10, threads=1).value(np.ones((50_000, 24)))


def test_plain_values_take_the_same_routes(way, monkeypatch):
    monkeypatch.delattr("zxcontract.diagram.question.Question.diagram")
    monkeypatch.setattr("zxcontract.planning.expectation_routes._GUESS", 1e3)
    for seed in range(30, 36):
        case, values = random_case(seed), [0.3, math.pi / 2, -40.0]
        value = zxcontract.expectation(case.circuit(), case.observable(), case.input, values=values)
        assert value == pytest.approx(case.energy(values), abs=1e-11)


def test_the_command_prints_the_gradient(tmp_path, capsys):
    path = tmp_path / "turn.qasm"
    path.write_text("OPENQASM 3; input float b; input float a; qubit q; U(a * b + sin(a), 0, 0) q;")
    words = ["expect", str(path), "--pauli", "X0", "--value", "a=0.5", "--value", "b=3", "--gradient"]
    angle = 1.5 + math.sin(0.5)
    expected = [math.sin(angle), 0.5 * math.cos(angle), (3 + math.cos(0.5)) * math.cos(angle)]
    assert main([*words, "--json"]) == main(words) == 0
    fields, value, *lines = capsys.readouterr().out.splitlines()
    assert [json.loads(fields)["expectation"], *json.loads(fields)["gradient"]] == pytest.approx(expected)
    assert [line.split()[0] for line in lines] == ["b", "a"]
    assert [float(line.split()[-1]) for line in [value, *lines]] == pytest.approx(expected)
    assert main([*words[:-3], "--gradient"]) == 2
    assert "unbound parameters: b" in capsys.readouterr().err


def test_missing_values_are_named():
    case = random_case(0)
    for ask in (case.plan().run, lambda: zxcontract.expectation(case.circuit(), "Z0", values={"t0": 1})):
        with pytest.raises(zxcontract.InputError, match="t1, t2"):
            ask()
    with pytest.raises(zxcontract.InputError, match="t1 in row 1 is inf"):
        case.plan().value([[0, 0, 0], [0, math.inf, 0]])
