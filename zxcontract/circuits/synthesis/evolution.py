"""The exact time evolution exp(-i t H) under a sum of Pauli strings."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from zxcontract.circuits.synthesis.controls import controlled
from zxcontract.circuits.synthesis.matrices import Matrix, add_unitary, pauli_matrix
from zxcontract.circuits.synthesis.symbolic import Angle, Symbolic
from zxcontract.errors import InputError
from zxcontract.native._reader import Builder

Term = tuple[dict[int, str], float]  # a letter X, Y or Z for some qubits, and a coefficient

_WIDEST_GROUP = 8


def add_evolution(builder: Builder, terms: Iterable[Term], time: Angle) -> None:
    for group in _noncommuting_groups([term for term in terms if term[1] != 0]):
        if len(group) == 1:
            [(letters, coefficient)] = group
            builder.pauli_rotation("".join(letters.values()), list(letters), 2 * time * coefficient)
            continue
        qubits = sorted({qubit for letters, _ in group for qubit in letters})
        if len(qubits) > _WIDEST_GROUP:
            raise InputError(
                f"the evolution has non-commuting terms on {len(qubits)} qubits, and the limit for its exact matrix "
                f"is {_WIDEST_GROUP}; decompose the gate to use its product formula"
            )
        hamiltonian = sum(
            weight * pauli_matrix([letters.get(qubit, "I") for qubit in qubits]) for letters, weight in group
        )
        add_flow(builder, np.asarray(hamiltonian), time, qubits)


def add_flow(builder: Builder, hamiltonian: Matrix, time: Angle, qubits: Sequence[int]) -> None:
    """exp(-i time H) for a Hermitian matrix. An unbound time appears only in phases between two changes of basis."""
    if not np.isfinite(hamiltonian if isinstance(time, Symbolic) else time * hamiltonian).all():
        raise InputError("the time or a coefficient of the evolution is not a finite number")
    energies, vectors = np.linalg.eigh(hamiltonian)
    if not isinstance(time, Symbolic):
        return add_unitary(builder, (vectors * np.exp(-1j * time * energies)) @ vectors.conj().T, qubits)
    add_unitary(builder, vectors.conj().T, qubits)
    add_phases(builder, [time * -energy for energy in energies.tolist()], qubits)
    add_unitary(builder, vectors, qubits)


def add_phases(builder: Builder, angles: list[Angle], qubits: Sequence[int]) -> None:
    """The diagonal matrix with the entries e^{i angle}, for angles that may be unbound."""
    if not qubits:
        return builder.gate("gphase", [], angles)
    half = len(angles) // 2
    add_phases(builder, angles[:half], qubits[1:])
    with controlled(builder, qubits[:1], [1]):
        add_phases(builder, [one - zero for zero, one in zip(angles[:half], angles[half:], strict=True)], qubits[1:])


def _noncommuting_groups(terms: list[Term]) -> Iterator[list[Term]]:
    """The smallest groups such that terms of different groups commute."""
    # Bit i of holders[qubit, letter] is set when term i has that letter there.
    holders: defaultdict[tuple[int, str], int] = defaultdict(int)
    for index, (letters, _) in enumerate(terms):
        for site in letters.items():
            holders[site] |= 1 << index
    unplaced = (1 << len(terms)) - 1
    while unplaced:
        group, waiting = [], unplaced & -unplaced
        while waiting:
            index = (waiting & -waiting).bit_length() - 1
            unplaced ^= 1 << index
            group.append(terms[index])
            anticommuting = 0
            for qubit, letter in terms[index][0].items():
                for other in "XYZ".replace(letter, ""):
                    anticommuting ^= holders[qubit, other]
            waiting = (waiting | anticommuting) & unplaced
        yield group
