"""States and matrices as gates, and the derivatives by their entries. The first qubit is the most significant.

No decomposition is differentiated. A change of a unitary U is U times a sum of Pauli strings P, with complex weights.
The derivative by the imaginary part of a weight is that of a rotation about P by the angle 0, put before U. That by
the real part is that of a rotation about Y⊗P, where Y acts on an ancilla that is postselected on |+> in the end.
Both are smooth at every U. For a state, U is its preparation, and the strings of X are enough.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[Any]
PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
_UNITARY_WITHIN = 1e-6  # admits matrices that were rounded to single precision
_ROUNDING = 1e-14


def words(letters: str, qubits: int) -> list[str]:
    return ["".join(word) for word in product(letters, repeat=qubits)]


def walsh_means(rows: Matrix) -> Matrix:
    """From the entries of a diagonal to the weights of `words("IZ", ...)`, along the first axis."""
    table = np.array(rows, float, order="C")
    for bit in range(len(rows).bit_length() - 1):
        low, high = table.reshape(len(rows) >> bit + 1, 2, -1).swapaxes(0, 1)
        low[:], high[:] = (low + high) / 2, (low - high) / 2
    return table


class StatePreparation:
    """Turns each qubit about Y, by an angle that depends on the qubits before it, and then sets the phases.

    It takes the state 0 to the given state divided by `scale`.
    """

    letters = "IX"

    def __init__(self, state: Matrix) -> None:
        is_real = not state.imag.any()
        self._phases = None if is_real else np.angle(state)
        self._turns: list[Matrix] = []
        sizes = state.real.astype(float) if is_real else np.abs(state.astype(complex))
        while len(sizes) > 1:
            self._turns.insert(0, 2 * np.arctan2(sizes[1::2], sizes[::2]))
            sizes = np.hypot(sizes[1::2], sizes[::2])
        self.scale = float(sizes[0])

    def rotations(self) -> Iterator[tuple[str, float]]:
        """Pauli words, each with its angle."""
        qubits = len(self._turns)
        for qubit, turns in enumerate(self._turns):
            ending = "Y".ljust(qubits - qubit, "I")
            yield from zip((word + ending for word in words("IZ", qubit)), _tidy(walsh_means(turns)), strict=True)
        if self._phases is not None:
            yield from zip(words("IZ", qubits), _tidy(-2 * walsh_means(self._phases)), strict=True)

    def entry_slopes(self, string_slopes: Matrix) -> Matrix:
        """Rows of slopes by the weights of the strings become rows of slopes by the entries."""
        table = string_slopes
        for turns in self._turns:
            cosines, sines = np.cos(turns / 2)[:, None], np.sin(turns / 2)[:, None]
            low, high = np.moveaxis(table.reshape(len(table), len(turns), 2, -1), 2, 0)
            table = np.stack([cosines * low - sines * high, sines * low + cosines * high], 2)
        table = table.reshape(string_slopes.shape) / (self.scale or 1)
        return table if self._phases is None else table * np.exp(-1j * self._phases)


class BlockEncoding:
    """A matrix as `scale` times what `unitary` does when an ancilla, its first qubit, ends in the state 0.

    The ancilla starts turned about Y by `turn`. So the factor 1 / `scale` arises also where a control keeps the
    unitary from acting. A unitary matrix needs no ancilla, and its `turn` is None.
    """

    letters = "IXYZ"

    def __init__(self, matrix: Matrix) -> None:
        self._size = len(matrix)
        self.unitary, self.scale = np.asarray(matrix, complex), 1.0
        self.turn: float | None = None
        if np.abs(matrix.conj().T @ matrix - np.eye(self._size)).max() <= _UNITARY_WITHIN:
            return
        left, sizes, right = np.linalg.svd(self.unitary)
        self.scale = max(float(sizes[0]), 1.0)
        kept, lost = self.unitary / self.scale, left * np.sqrt(1 - (sizes / self.scale) ** 2) @ right
        self.turn = 2 * float(np.arccos(1 / self.scale))
        self.unitary = np.block([[kept, lost], [lost, -kept]]) @ self._turned().T

    def entry_slopes(self, string_slopes: Matrix) -> Matrix:
        """Rows of slopes by the weights of the strings become rows of slopes by the entries."""
        size, qubits = len(self.unitary), len(self.unitary).bit_length() - 1
        table = string_slopes.reshape(-1, *[4] * qubits)
        for _ in range(qubits):
            table = np.tensordot(table, PAULIS / 2, (1, 0))
        sums = table.transpose(0, *range(1, 2 * qubits, 2), *range(2, 2 * qubits + 1, 2)).reshape(-1, size, size)
        slopes = (sums @ self.unitary.conj().T).swapaxes(1, 2)
        if self.turn is not None:
            slopes = (slopes @ self._turned())[:, : self._size, : self._size] / self.scale
        return slopes.reshape(len(slopes), -1)

    def _turned(self) -> Matrix:
        assert self.turn is not None
        cosine, sine = np.cos(self.turn / 2), np.sin(self.turn / 2)
        return np.kron([[cosine, -sine], [sine, cosine]], np.eye(self._size))


def _tidy(angles: Matrix) -> list[float]:
    """With those that rounding moved off a multiple of pi/4 put back, because such gates simplify."""
    nearest = np.rint(angles / (np.pi / 4)) * (np.pi / 4)
    return list(np.where(np.abs(angles - nearest) < _ROUNDING, nearest, angles).tolist())
