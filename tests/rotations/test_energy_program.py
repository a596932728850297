"""Energy programs: wide gates and projectors, huge angles, and the device's budget and deadline."""

import math
import pickle

import numpy as np
import pytest

import zxcontract
from zxcontract.circuits.read import read_circuit
from zxcontract.device import Device
from zxcontract.native import _core
from zxcontract.observables.observable import Observable, string_of
from zxcontract.observables.read import read_observable
from zxcontract.rotations import energy_program
from zxcontract.rotations.energy_program import EnergyProgram

HEAD = 'OPENQASM 3; include "stdgates.inc"; input float a; input float b; '
STATES = {"0": [1, 0], "1": [0, 1], "+": [1, 1], "-": [1, -1], "r": [1, 1j], "l": [1, -1j]}


def planned(text, observable, device=None):
    circuit = read_circuit(HEAD + text, unbound=True)
    terms = read_observable(observable, circuit)
    return EnergyProgram.plan(circuit, "0" * circuit.qubits, terms, device or Device(), 1)


def evaluated(program, values):
    rows = np.array([values], float)
    result = program.evaluate(rows, True, Device(2))[0]
    assert program.evaluate(rows, False, Device())[0, 0] == pytest.approx(result[0], rel=1e-12, abs=1e-14)
    return result


def with_slopes(function, values):
    """By a difference of the fourth order."""
    values, step = np.array(values), 2e-4
    shares = {-2: 1, -1: -8, 1: 8, 2: -1}
    slopes = [
        sum(share * function(*(values + count * step * unit)) for count, share in shares.items()) / (12 * step)
        for unit in np.eye(len(values))
    ]
    return [function(*values), *slopes]


def ways_of(program):
    return {way for way, *_ in program.native.parts()}


@pytest.mark.parametrize("way", energy_program.WAYS)
def test_huge_angles_on_every_way(way, monkeypatch):
    monkeypatch.setattr(energy_program, "WAYS", (way,))
    huge = 1.2345678901234567e16
    program = planned("qubit[2] q; h q[0]; x q[1]; rz(a) q[0]; rz(0.3) q[0]; cp(a + 1e15) q[1], q[0]; p(b) q[0];", "X0")
    unit = np.exp(1j * np.array([huge, 0.3, huge, 1e15, 0.5])).prod()
    assert evaluated(program, [huge, 0.5]) == pytest.approx([unit.real, -2 * unit.imag, -unit.imag], abs=1e-12)
    assert ways_of(program) == {way}


def test_huge_factors_that_cancel_leave_their_neighbour():
    program = planned("qubit q; h q; p(1e17 * a) q; p(0.3 * a) q; p(-1e17 * a) q;", "X0")
    assert evaluated(program, [1, 0])[0] == pytest.approx(math.cos(0.3), abs=1e-12)


@pytest.mark.parametrize(("qubits", "ways"), [(15, ("whole",)), (16, ("trees",)), (40, energy_program.WAYS)])
def test_gates_with_many_controls_are_differentiated(qubits, ways, monkeypatch):
    """The target has its phase, or is flipped, with the chance that every control is 1."""
    monkeypatch.setattr(energy_program, "WAYS", ways)
    controls, operands = qubits - 1, ", ".join(f"q[{k}]" for k in range(qubits))
    start = f"qubit[{qubits}] q;" + "".join(f"ry(a + {k / 100}) q[{k}];" for k in range(controls))

    def chance(a):
        return np.prod(np.sin((a + np.arange(controls) / 100) / 2) ** 2)

    flipped = planned(f"{start} ry(b) q[{controls}]; ctrl({controls}) @ x {operands};", f"Z{controls}")
    expected = with_slopes(lambda a, b: math.cos(b) * (1 - 2 * chance(a)), [2.7, 0.4])
    assert evaluated(flipped, [2.7, 0.4]) == pytest.approx(expected, abs=1e-9)
    turned = planned(f"{start} h q[{controls}]; ctrl({controls}) @ p(b) {operands};", f"Y{controls}")
    expected = with_slopes(lambda a, b: math.sin(b) * chance(a), [2.7, 0.4])
    assert evaluated(turned, [2.7, 0.4]) == pytest.approx(expected, abs=1e-9)
    assert min(map(abs, expected)) > 0.01


@pytest.mark.parametrize("way", energy_program.WAYS)
@pytest.mark.parametrize("letters", ["0+r1-l0+r1-l0+rY", "0+0+0+0+0+0+0+0Z"])
def test_a_term_with_many_projectors(letters, way, monkeypatch):
    monkeypatch.setattr(energy_program, "WAYS", (way,))
    qubits, real = len(letters), "r" not in letters
    text = f"qubit[{qubits}] q; ry(a) q;" + "".join(f"cz q[{k}], q[{k + 1}];" for k in range(0, qubits - 1, 2))
    text += "ry(b) q;" if real else "rx(b) q;"
    matrices = {letter: np.outer(state, np.conj(state)) / np.vdot(state, state) for letter, state in STATES.items()}
    matrices |= {"X": np.array([[0, 1], [1, 0]]), "Y": np.array([[0, -1j], [1j, 0]]), "Z": np.diag([1, -1])}

    def energy(a, b):
        single = [math.cos(a / 2), math.sin(a / 2)]
        turn = math.cos(b / 2) * np.eye(2) - 1j * math.sin(b / 2) * matrices["Y" if real else "X"]
        pair = np.kron(turn, turn) @ (np.kron(single, single) * [1, 1, 1, -1])
        halves = zip(letters[::2], letters[1::2], strict=True)
        means = [np.vdot(pair, np.kron(matrices[first], matrices[second]) @ pair).real for first, second in halves]
        return 1e5 * math.prod(means) + 0.5 * np.vdot(pair, np.kron(matrices["Z"], np.eye(2)) @ pair).real

    terms = [(1e5, string_of(enumerate(letters), qubits)), (0.5, string_of([(0, "Z")], qubits))]
    program = planned(text, Observable.of(terms))
    assert evaluated(program, [0.9, 0.4]) == pytest.approx(with_slopes(energy, [0.9, 0.4]), rel=1e-7)


def test_a_tiny_probability_keeps_its_digits():
    program = planned("qubit[200] q; ry(a) q;", Observable.of([(1, string_of(enumerate("1" * 200), 200))]))
    chance = math.sin(0.5) ** 400
    assert evaluated(program, [1, 0]) == pytest.approx([chance, 200 * chance / math.tan(0.5), 0], rel=1e-9, abs=0)


def test_a_sparse_hamiltonian_on_many_qubits_takes_little_memory():
    qubits, device = 20_000, Device(memory=40 << 20)
    program = planned(f"qubit[{qubits}] q; ry(a) q;", " + ".join(f"Z{k} Z{k + 1}" for k in range(qubits - 1)), device)
    expected = (qubits - 1) * np.array([math.cos(0.3) ** 2, -math.sin(0.6), 0])
    assert evaluated(program, [0.3, 0]) == pytest.approx(expected)
    assert device.peak > 100 * qubits
    assert len(pickle.dumps(program.recipe.observable)) < 30 * qubits


def test_rotations_that_do_not_fit_are_an_obstacle():
    staircase = "qubit[3000] q;" + "".join(f"cx q[{k}], q[{k + 1}];" for k in range(2999)) + "rz(a) q;"
    program = planned(staircase, "X0", Device(memory=2 << 20))
    assert program.native is None
    assert "do not fit the memory budget" in program.obstacle


@pytest.mark.parametrize("threads", [1, 3])
def test_a_program_runs_in_the_bytes_that_it_names_and_not_in_less(threads, monkeypatch):
    monkeypatch.setattr(energy_program, "WAYS", ("whole",))
    program, rows = planned("qubit[16] q; ry(a) q; rx(b) q;", "Z0 Z15"), np.array([[0.3, 0.4], [1, 2]])
    needed = program.bytes(True) + len(rows) * program.row_bytes(True)
    assert program.evaluate(rows, True, Device(threads, needed))[:, 0] == pytest.approx(np.cos(rows).prod(1) ** 2)
    with pytest.raises(_core.OverBudget):
        program.evaluate(rows, True, Device(threads, needed - 1000))
    restored = pickle.loads(pickle.dumps(program))
    assert restored.evaluate(rows, True, Device()).tolist() == program.evaluate(rows, True, Device()).tolist()


def test_compiling_stops_at_the_deadline():
    layers = 4 * ("ry(a) q;" + "".join(f"cx q[{k}], q[{k + 1}];" for k in range(2999)))
    with pytest.raises(TimeoutError):
        planned("qubit[3000] q;" + layers, [f"Z{k}" for k in range(3000)], Device(seconds=0))
    with pytest.raises(zxcontract.BudgetError, match="time limit"):
        zxcontract.sample("qreg q[3000];" + layers.replace("(a)", "(0.4)"), 1, threads=1, time_limit=0.2)
