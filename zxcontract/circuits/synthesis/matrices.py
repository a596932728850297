"""Turns a unitary matrix into gates, global phase included. The first qubit is the most significant.

Structure is looked for first, since it gives far fewer non-Clifford phases than the general decomposition.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from functools import cache, reduce
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from zxcontract.circuits.synthesis.controls import controlled
from zxcontract.errors import InputError
from zxcontract.native._reader import MAX_GATES, Builder

Matrix = NDArray[Any]

NOISE = 1e-13  # entries and angles this close to a special value are taken to be it
_UNITARY_WITHIN = 1e-6  # admits matrices that were rounded to single precision
_GATES_PER_ENTRY = 3  # of the general decomposition, roughly
_WIDEST_CLIFFORD_SEARCH = 3
_PAULIS = {"I": [[1, 0], [0, 1]], "X": [[0, 1], [1, 0]], "Y": [[0, -1j], [1j, 0]], "Z": [[1, 0], [0, -1]]}


def add_unitary(builder: Builder, entries: ArrayLike, qubits: Sequence[int]) -> None:
    size = 2 ** len(qubits)
    matrix = np.asarray(entries, complex)
    if matrix.size != size * size:
        raise InputError(f"a matrix of {matrix.size} entries cannot act on {len(qubits)} qubits")
    matrix = matrix.reshape(size, size)
    # Huge entries would overflow to NaN, which is not greater than any tolerance.
    if not np.abs(matrix).max() < 2 or np.abs(matrix.conj().T @ matrix - np.eye(size)).max() > _UNITARY_WITHIN:
        raise InputError("the gate's matrix is not unitary")
    if qubits:
        builder.gate("mcp", qubits, [0])  # adds nothing, but checks every qubit, even those that the matrix leaves idle
    _add(builder, matrix, list(qubits))


def add_diagonal(builder: Builder, angles: Matrix, qubits: Sequence[int]) -> None:
    """The diagonal matrix with the entries e^{i angle}, as phases on products or on parities of the qubits."""
    count = len(qubits)
    products, parities = angles.astype(float), angles.astype(float)
    for bit in range(count):
        pairs = products.reshape(-1, 2, 1 << bit)
        pairs[:, 1] = snapped(pairs[:, 1] - pairs[:, 0])
        pairs = parities.reshape(-1, 2, 1 << bit)
        pairs[:, 0], pairs[:, 1] = (pairs[:, 0] + pairs[:, 1]) / 2, (pairs[:, 0] - pairs[:, 1]) / 2
    products, parities = snapped(products), snapped(-2 * parities)

    builder.gate("gphase", [], [products[0]])
    is_exact = _near_zero(np.sin(4 * products[1:]))
    on_products = is_exact or np.count_nonzero(products[1:]) < np.count_nonzero(parities[1:])
    terms = products if on_products else parities
    for mask in (np.flatnonzero(terms[1:]) + 1).tolist():
        chosen = _chosen(qubits, mask)
        if on_products:
            builder.gate("mcp", chosen, [terms[mask]])
        else:
            builder.pauli_rotation("Z" * len(chosen), chosen, terms[mask])
            builder.gate("gphase", [], [terms[mask] / 2])


def snapped(angles: ArrayLike) -> Matrix:
    """The angles in (-pi, pi], with those within rounding of a multiple of pi/4 made exact."""
    angles = np.asarray(angles, float)
    eighths = np.rint(angles / (np.pi / 4))
    exact = (4 - (4 - eighths) % 8) * (np.pi / 4)
    wrapped = angles - 2 * np.pi * np.rint(angles / (2 * np.pi))
    return np.where(np.abs(angles - eighths * (np.pi / 4)) < NOISE, exact, wrapped)


def eigensystem(unitary: Matrix) -> tuple[Matrix, Matrix]:
    """The angles of the eigenvalues, and orthonormal eigenvectors as columns."""
    vectors = np.linalg.qr(np.linalg.eig(unitary)[1])[0]  # eig leaves those of a repeated eigenvalue skew
    return snapped(np.angle((vectors.conj() * (unitary @ vectors)).sum(axis=0))), vectors


def pauli_matrix(letters: Sequence[str]) -> Matrix:
    return reduce(np.kron, (np.array(_PAULIS[letter], complex) for letter in letters))


def nearest_isometry(matrix: Matrix) -> Matrix:
    left, _, right = np.linalg.svd(matrix, full_matrices=False)
    return left @ right


def _near_zero(values: Matrix) -> bool:
    return bool((np.abs(values) < NOISE).all())


def _chosen(qubits: Sequence[int], mask: int) -> list[int]:
    return [qubit for bit, qubit in enumerate(reversed(qubits)) if mask >> bit & 1]


def _add(builder: Builder, matrix: Matrix, qubits: list[int]) -> None:
    if len(qubits) == 1:
        _add_one_qubit(builder, matrix, qubits)
    elif np.count_nonzero(np.abs(matrix) > NOISE) == len(matrix):
        images = np.abs(matrix).argmax(axis=0)
        add_diagonal(builder, np.angle(matrix[images, np.arange(len(matrix))]), qubits)
        _add_permutation(builder, images, qubits)
    elif not (_split_off_qubit(builder, matrix, qubits) or _peel_quarter_turn(builder, matrix, qubits)):
        _add_general(builder, matrix, qubits)


def _add_one_qubit(builder: Builder, matrix: Matrix, qubits: list[int]) -> None:
    (a, b), (c, d) = matrix.tolist()
    overall = cmath.phase(a if abs(a) > NOISE else c)
    phi = cmath.phase(c) - overall if abs(c) > NOISE else 0.0
    # The phase of a small entry is mostly noise, so lambda comes from a large one.
    lam = cmath.phase(d) - overall - phi if abs(a) >= abs(c) else cmath.phase(-b) - overall
    *euler, overall = snapped([2 * math.atan2(abs(c), abs(a)), phi, lam, overall]).tolist()
    builder.gate("u", qubits, euler)
    builder.gate("gphase", [], [overall])


def _add_permutation(builder: Builder, images: Matrix, qubits: list[int]) -> None:
    """Sends each image home in turn, with controls that spare the basis states already done."""
    flips = []
    for state in range(len(images)):
        while (image := int(images[state])) != state:
            wrong = state & ~image or image & ~state
            target = wrong & -wrong
            controls = image & ~target
            while controls and controls & (controls - 1) >= state:
                controls &= controls - 1
            images[images & controls == controls] ^= target
            flips.append(_chosen(qubits, controls) + _chosen(qubits, target))
    for operands in reversed(flips):
        builder.gate("mcx", operands)


def _split_off_qubit(builder: Builder, matrix: Matrix, qubits: list[int]) -> bool:
    """Handles a matrix in which some qubit acts alone, or only as a control."""
    half = len(matrix) // 2
    views = []
    for index, qubit in enumerate(qubits):
        shape = (1 << index, 2, half >> index)
        blocks = matrix.reshape(shape + shape).transpose(1, 4, 0, 2, 3, 5).reshape(4, half * half)
        rest = qubits[:index] + qubits[index + 1 :]
        row, column = np.unravel_index(np.abs(blocks).argmax(), blocks.shape)
        factor = blocks[:, column] / blocks[row, column]
        if _near_zero(blocks - np.outer(factor, blocks[row])):
            scale = math.sqrt(2) / np.linalg.norm(factor)
            _add_one_qubit(builder, factor.reshape(2, 2) * scale, [qubit])
            _add(builder, blocks[row].reshape(half, half) / scale, rest)
            return True
        views.append((qubit, rest, blocks.reshape(4, half, half)))
    for qubit, rest, (at_zero, lowering, raising, at_one) in views:
        if _near_zero(raising) and _near_zero(lowering):
            value = 0 if _near_zero(at_one - np.eye(half)) else 1
            always, sometimes = (at_zero, at_one) if value else (at_one, at_zero)
            _add(builder, always, rest)
            with controlled(builder, [qubit], [value]):
                _add(builder, sometimes @ always.conj().T, rest)
            return True
    return False


@cache
def _quarter_turns(count: int) -> tuple[list[tuple[str, ...]], Matrix]:
    words = sorted(product("IXYZ", repeat=count), key=lambda word: -word.count("I"))[1:]
    return words, np.array([np.eye(2**count) + 1j * pauli_matrix(word) for word in words]) / math.sqrt(2)


def _peel_quarter_turn(builder: Builder, matrix: Matrix, qubits: list[int]) -> bool:
    """Removes a Clifford rotation that halves the non-zero entries, which takes any Clifford to a permutation."""
    if len(qubits) > _WIDEST_CLIFFORD_SEARCH:
        return False
    words, undoing = _quarter_turns(len(qubits))
    remainders = undoing @ matrix
    counts = (np.abs(remainders) > NOISE).sum(axis=(1, 2))
    best = counts.argmin()
    if 2 * counts[best] > np.count_nonzero(np.abs(matrix) > NOISE):
        return False
    _add(builder, remainders[best], qubits)
    support = [qubit for qubit, letter in zip(qubits, words[best], strict=True) if letter != "I"]
    builder.pauli_rotation("".join(words[best]).replace("I", ""), support, math.pi / 2)
    return True


def _add_general(builder: Builder, matrix: Matrix, qubits: list[int]) -> None:
    """The block-ZXZ decomposition of De Vos and De Baerdemacker: diag(A0, A1) H diag(1, B) H diag(1, C)."""
    if _GATES_PER_ENTRY * matrix.size > MAX_GATES:
        raise InputError(f"a dense matrix on {len(qubits)} qubits is over the limit of {MAX_GATES:,} gates")
    half = len(matrix) // 2
    left, right = matrix[:half, :half], matrix[:half, half:]
    c = -1j * nearest_isometry(left).conj().T @ nearest_isometry(right)
    a0 = left + right @ c.conj().T
    a1 = matrix[half:, :half] + matrix[half:, half:] @ c.conj().T
    b = 2 * a0.conj().T @ left - np.eye(half)

    # Each controlled block is a controlled diagonal between changes of basis, and neighbouring changes merge.
    pending = np.eye(half)
    for step, block in enumerate((c, b, a0.conj().T @ a1)):
        angles, vectors = eigensystem(block)
        if step:
            builder.gate("h", qubits[:1])
        _add(builder, vectors.conj().T @ pending, qubits[1:])
        add_diagonal(builder, np.concatenate([np.zeros(half), angles]), qubits)
        pending = vectors
    _add(builder, a0 @ pending, qubits[1:])
