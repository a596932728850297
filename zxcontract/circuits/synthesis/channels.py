"""The linear algebra that finds the cheapest exact form of a channel. The first qubit is the most significant."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, reduce
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from zxcontract.circuits.synthesis.matrices import Matrix, nearest_isometry, pauli_matrix
from zxcontract.errors import InputError

WIDEST_RELAXATION = 3  # its transfer matrix has 16^qubits entries
ROUNDING = 1e-14  # a probability or an entry of a transfer matrix that is smaller is taken to be 0
_COMPLETE_WITHIN = 1e-6  # admits operators that were rounded to single precision
_COMMUTATION_SIGNS = np.array([[1, 1, 1, 1], [1, 1, -1, -1], [1, -1, 1, -1], [1, -1, -1, 1]])


@dataclass(frozen=True)
class Decay:
    """A qubit falls to 0 at a positive rate, or rises to 1 at a negative one: by a reset, or by amplitude damping."""

    rate: float
    is_damping: bool

    def transfer_matrix(self) -> Matrix:
        kept = 1 - abs(self.rate)
        coherence = np.sqrt(kept) if self.is_damping else kept
        matrix = np.diag([1, coherence, coherence, kept])
        matrix[3, 0] = self.rate
        return matrix


def checked_kraus(operators: Sequence[ArrayLike], qubits: int) -> Matrix:
    """The operators as one array, made to preserve the trace exactly."""
    size = 2**qubits
    arrays = [np.asarray(operator, complex) for operator in operators]
    if not arrays or any(array.shape != (size, size) for array in arrays):
        raise InputError(f"a channel on {qubits} qubits needs Kraus operators of {size} rows and columns")
    stacked = np.concatenate(arrays)
    excess = stacked.conj().T @ stacked - np.eye(size)
    if not np.abs(excess).max() <= _COMPLETE_WITHIN:
        raise InputError("the channel's Kraus operators do not preserve the trace")
    return (stacked - stacked @ excess / 2).reshape(-1, size, size)


def superoperator_of(kraus: Matrix) -> Matrix:
    """It acts on a density matrix that is flattened row by row."""
    return np.einsum("kab,kcd->acbd", kraus, kraus.conj()).reshape(kraus[0].size, -1)


def as_relaxation(superoperator: Matrix, qubits: int) -> tuple[dict[str, float], list[Decay]] | None:
    """A Pauli channel and then a decay of each qubit that together are the channel, with the fewest dampings.

    Pauli channels, damping, thermal relaxation and a device's depolarising followed by relaxation all have this form.
    """
    words, basis = _pauli_basis(qubits)
    transfer = (basis.conj() @ superoperator @ basis.T).real / 2**qubits
    rates = [float(np.clip(transfer[3 * 4**place, 0], -1, 1)) for place in reversed(range(qubits))]
    choices = [[Decay(rate, False), Decay(rate, True)] if abs(rate) > ROUNDING else [Decay(0, False)] for rate in rates]
    for decays in sorted(product(*choices), key=lambda decays: sum(decay.is_damping for decay in decays)):
        after = reduce(np.kron, [decay.transfer_matrix() for decay in decays])
        norms = (after * after).sum(axis=0)
        scales = np.divide((after * transfer).sum(axis=0), norms, out=np.ones(len(norms)), where=norms > ROUNDING**2)
        chances = reduce(np.kron, [_COMMUTATION_SIGNS / 4] * qubits) @ scales
        if np.abs(after * scales - transfer).max() < ROUNDING and chances.min() > -ROUNDING:
            errors = {word: chance for word, chance in zip(words, chances.tolist(), strict=True) if chance > ROUNDING}
            return errors, list(decays)
    return None


def as_mixture(kraus: Matrix) -> list[tuple[float, Matrix]] | None:
    """The chance of each unitary, if every operator is a multiple of one."""
    squares = kraus.conj().transpose(0, 2, 1) @ kraus
    chances = squares[:, 0, 0].real
    if np.abs(squares - chances[:, None, None] * np.eye(len(kraus[0]))).max() > ROUNDING:
        return None
    return [(chance, nearest_isometry(one)) for chance, one in zip(chances.tolist(), kraus, strict=True) if chance > 0]


def pauli_word(unitary: Matrix) -> str | None:
    """The letters of the Pauli product that the unitary is, up to a phase."""
    flips = int(np.abs(unitary[:, 0]).argmax())
    word = ""
    for place in reversed(range(len(unitary).bit_length() - 1)):
        changes_sign = (unitary[flips ^ 1 << place, 1 << place] / unitary[flips, 0]).real < 0
        word += "IXZY"[(flips >> place & 1) + 2 * int(changes_sign)]
    pauli = pauli_matrix(word)
    return word if np.abs(unitary - pauli * (unitary[flips, 0] / pauli[flips, 0])).max() < ROUNDING else None


def fewest_operators(kraus: Matrix) -> Matrix:
    """Kraus operators of the same channel, as many as its rank."""
    _, weights, rows = np.linalg.svd(kraus.reshape(len(kraus), -1), full_matrices=False)
    kept = weights > ROUNDING
    return kraus if kept.sum() == len(kraus) else (weights[:, None] * rows)[kept].reshape(-1, *kraus.shape[1:])


def halved(kraus: Matrix) -> tuple[Matrix, Matrix, list[Matrix]]:
    """A unitary V, angles t and channels A and B, such that the operators are those of A cos(t) V and B sin(t) V."""
    size = len(kraus[0])
    halves = [half.reshape(-1, size) for half in np.array_split(kraus, 2)]
    vectors = np.linalg.eigh(halves[1].conj().T @ halves[1])[1]
    cosines, sines = (np.linalg.norm(half @ vectors, axis=0) for half in halves)
    parts = [nearest_isometry(half @ vectors).reshape(-1, size, size) for half in halves]
    return vectors.conj().T, np.arctan2(sines, cosines), parts


@cache
def _pauli_basis(qubits: int) -> tuple[list[str], Matrix]:
    words = ["".join(letters) for letters in product("IXYZ", repeat=qubits)]
    return words, np.array([pauli_matrix(word).ravel() for word in words])
