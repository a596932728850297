"""The peers for gradients. Each gives the energy followed by its derivative by each parameter."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from comparisons.whole_jobs.ansatze import Rotation, Term, Word
from comparisons.whole_jobs.task import Task, Timed, training

Vector = NDArray[np.float64]
_WIDEST_CONE = 26


def _by_parameter(rotations: Sequence[Rotation], energy_and_slopes: Callable[[list[float]], Any]) -> Any:
    """From a function of each rotation's angle to one of the parameters."""
    parameters = np.array([parameter for _, parameter, _ in rotations], np.intp)
    factors = np.array([factor for _, _, factor in rotations])

    def evaluate(values: Vector) -> Vector:
        energy, slopes = energy_and_slopes((factors * values[parameters]).tolist())
        return np.append(energy, np.bincount(parameters, factors * np.array(slopes), len(values)))

    return evaluate


def _qulacs(start: dict[int, str], rotations: Sequence[Rotation], hamiltonian: Sequence[Term]) -> Any:
    """On the qubits that `start` names. Qulacs turns the other way."""
    import qulacs

    wires = {qubit: wire for wire, qubit in enumerate(start)}
    circuit, observable = qulacs.ParametricQuantumCircuit(len(wires)), qulacs.Observable(len(wires))
    for qubit, state in start.items():
        if state == "1":
            circuit.add_X_gate(wires[qubit])
        elif state != "0":
            circuit.add_H_gate(wires[qubit])
    for (letters, qubits), _, _ in rotations:
        on = [wires[qubit] for qubit in qubits]
        if len(on) == 1:
            getattr(circuit, f"add_parametric_R{letters}_gate")(on[0], 0)
        else:
            circuit.add_parametric_multi_Pauli_rotation_gate(on, list(map("IXYZ".index, letters)), 0)
    for (letters, qubits), weight in hamiltonian:
        observable.add_operator(weight, " ".join(map("{} {}".format, letters, map(wires.get, qubits))))

    def energy_and_slopes(angles: list[float]) -> Any:
        for at, angle in enumerate(angles):
            circuit.set_parameter(at, -angle)
        state = qulacs.QuantumState(len(wires))
        circuit.update_quantum_state(state)
        return observable.get_expectation_value(state).real, np.negative(circuit.backprop(observable))

    return _by_parameter(rotations, energy_and_slopes)


def qulacs(task: Task) -> Timed:
    facts = task.facts
    return training(task, lambda: _qulacs(dict(enumerate(facts["start"])), facts["rotations"], facts["hamiltonian"]))


def light_cone(word: Word, rotations: Sequence[Rotation]) -> tuple[list[int], list[Rotation]]:
    """The qubits and rotations that a term depends on. One is left out if it commutes letter by letter."""
    seen: dict[int, set[str]] = defaultdict(set)
    inside: list[Rotation] = []
    for rotation in [(word, 0, 0.0), *reversed(rotations)]:
        factors = list(zip(*rotation[0], strict=True))
        if not inside or any(qubit in seen and seen[qubit] != {letter} for letter, qubit in factors):
            inside.append(rotation)
            for letter, qubit in factors:
                seen[qubit].add(letter)
    return sorted(seen), inside[:0:-1]


def qulacs_cones(task: Task) -> Timed:
    """No peer differentiates a wide circuit, so this baseline is ours: Qulacs on each term's light cone."""

    def of_term(term: Term) -> Any:
        qubits, rotations = light_cone(term[0], task.facts["rotations"])
        if len(qubits) > _WIDEST_CONE:
            raise MemoryError(f"a light cone has {len(qubits)} qubits")
        return _qulacs({qubit: task.facts["start"][qubit] for qubit in qubits}, rotations, [term])

    def prepare() -> Any:
        terms = [of_term(term) for term in task.facts["hamiltonian"]]
        return lambda values: sum(term(values) for term in terms)

    return training(task, prepare)


def lightning(task: Task) -> Timed:
    """Its adjoint method on a bare tape, without the cost of a QNode."""
    import pennylane as qml

    start, rotations = task.facts["start"], task.facts["rotations"]

    def gates(word: Word, angle: float) -> list[Any]:
        letters, qubits = word
        if len(letters) <= 2 and len(set(letters)) == 1:
            return [getattr(qml, ("R", "Ising")[len(letters) - 1] + letters)(angle, qubits)]
        into = [{"X": qml.H, "Y": qml.SX}[letter](qubit) for letter, qubit in zip(*word, strict=True) if letter != "Z"]
        return [*into, qml.MultiRZ(angle, qubits), *(gate if gate.name != "SX" else qml.adjoint(gate) for gate in into)]

    def prepare() -> Any:
        device = qml.device("lightning.qubit", wires=len(start))
        terms = {
            qml.pauli.PauliWord(dict(zip(qubits, letters, strict=True))): weight
            for (letters, qubits), weight in task.facts["hamiltonian"]
        }
        measured = [qml.expval(qml.pauli.PauliSentence(terms).operation())]
        prepared = [qml.X(qubit) if state == "1" else qml.H(qubit) for qubit, state in enumerate(start) if state != "0"]

        def energy_and_slopes(angles: list[float]) -> Any:
            turns = [gate for turn, angle in zip(rotations, angles, strict=True) for gate in gates(turn[0], angle)]
            tape = qml.tape.QuantumScript(prepared + turns, measured, trainable_params=list(range(len(angles))))
            energies, slopes = device.execute_and_compute_derivatives([tape])
            return energies[0], slopes[0]

        return _by_parameter(rotations, energy_and_slopes)

    return training(task, prepare)


def qiskit(task: Task) -> Timed:
    """Shifts of each angle, with Qiskit's matrices. Too slow to race, it checks the tiny jobs."""
    from qiskit.quantum_info import SparsePauliOp, Statevector

    start, rotations = task.facts["start"], task.facts["rotations"]

    def matrix(terms: Sequence[Term]) -> Any:
        return SparsePauliOp.from_sparse_list([(*word, weight) for word, weight in terms], len(start)).to_matrix()

    hamiltonian, paulis = matrix(task.facts["hamiltonian"]), [matrix([(word, 1)]) for word, _, _ in rotations]

    def energy(angles: Vector) -> float:
        state = Statevector.from_label(start[::-1]).data
        for pauli, angle in zip(paulis, angles, strict=True):
            state = np.cos(angle / 2) * state - 1j * np.sin(angle / 2) * (pauli @ state)
        return float(np.vdot(state, hamiltonian @ state).real)

    def energy_and_slopes(angles: Any) -> Any:
        shifts = np.pi / 2 * np.eye(len(angles))
        return energy(angles), [(energy(angles + shift) - energy(angles - shift)) / 2 for shift in shifts]

    return training(task, lambda: _by_parameter(rotations, energy_and_slopes))
