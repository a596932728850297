"""Fractional powers of small compound gates, through their matrices."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from zxcontract.circuits.circuit import Circuit, Op
from zxcontract.circuits.synthesis.matrices import Matrix, add_unitary, eigensystem
from zxcontract.native._reader import Builder

if TYPE_CHECKING:
    from zxcontract.native._reader import _Fields

_BRANCH_CUT_WITHIN = 1e-11


def dense_power(fields: _Fields, exponent: float) -> Builder:
    """The principal power: each eigenvalue's angle is taken in (-pi, pi]."""
    circuit = Circuit(*fields)
    angles, vectors = eigensystem(_matrix_of(circuit))
    angles[angles < _BRANCH_CUT_WITHIN - np.pi] = np.pi  # rounding in a long gate must not carry -1 over the cut
    builder = Builder(circuit.qubits, 0, "", dense_power)
    add_unitary(builder, (vectors * np.exp(1j * exponent * angles)) @ vectors.conj().T, range(circuit.qubits))
    return builder


def _matrix_of(circuit: Circuit) -> Matrix:
    basis = np.arange(2**circuit.qubits)
    matrix = np.eye(len(basis), dtype=complex)
    for index, kind in enumerate(circuit.kinds.tolist()):
        operands = circuit.operands[circuit.offsets[index] : circuit.offsets[index + 1]].tolist()
        bits = [len(basis) >> (qubit + 1) for qubit in operands]
        mask = sum(bits)
        all_set, odd = basis & mask == mask, np.bitwise_count(basis & mask) % 2 == 1
        if kind == Op.H:
            matrix = (matrix[basis & ~mask] + np.where(odd, -1, 1)[:, None] * matrix[basis | mask]) / np.sqrt(2)
        elif kind == Op.NOT:
            matrix = matrix[basis ^ np.where((basis | bits[-1]) & mask == mask, bits[-1], 0)]
        elif kind == Op.SWAP:
            matrix = matrix[basis ^ np.where(odd, mask, 0)]
        else:
            matrix[all_set if kind == Op.PHASE else odd] *= np.exp(1j * circuit.angles[index])
    return matrix
