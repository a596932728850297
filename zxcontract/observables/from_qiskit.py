"""Qiskit's operators. Their labels have qubit 0 on the right."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import Instruction, QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Pauli, PauliList, ScalarOp, SparseObservable, SparsePauliOp

from zxcontract.circuits.circuit import Circuit
from zxcontract.errors import InputError
from zxcontract.observables.observable import (
    FACTOR_CODES,
    LETTERS,
    Observable,
    SparseString,
    Term,
    checked_weight,
    not_understood,
    string_of,
)

_UNDERSTOOD = "a SparsePauliOp, a Pauli or a SparseObservable"
# SparsePauliOp converts these, and raises unless they are made of Paulis.
_PAULI_KINDS = (SparsePauliOp, Pauli, PauliList, ScalarOp, Instruction, QuantumCircuit)
_LETTERS_AT_ONCE = 1 << 18


def convert(source: Any, circuit: Circuit) -> Observable:
    operator = source if isinstance(source, SparseObservable) else _as_paulis(source)
    if operator.num_qubits != circuit.qubits:
        raise InputError(f"the observable has {operator.num_qubits} qubits, but the circuit has {circuit.qubits}")
    return Observable.of(_sparse_terms(operator) if isinstance(source, SparseObservable) else _pauli_terms(operator))


def _as_paulis(source: Any) -> Any:
    if isinstance(source, _PAULI_KINDS):
        try:
            return SparsePauliOp(source)
        except (QiskitError, TypeError, ValueError):
            pass
    raise not_understood(source, "Qiskit", _UNDERSTOOD)


def _pauli_terms(operator: Any) -> Iterator[Term]:
    if operator.coeffs.dtype == object and operator.parameters:
        names = ", ".join(sorted(parameter.name for parameter in operator.parameters))
        raise InputError(f"the observable has unbound parameters: {names}")
    paulis, qubits = operator.paulis, operator.num_qubits
    rows_at_once = max(_LETTERS_AT_ONCE // max(qubits, 1), 1)
    strings = chain.from_iterable(
        _strings(paulis.x[first : first + rows_at_once], paulis.z[first : first + rows_at_once])
        for first in range(0, len(paulis), rows_at_once)
    )
    for weight, phase, string in zip(operator.coeffs.tolist(), paulis.phase.tolist(), strings, strict=True):
        yield checked_weight(weight) * (-1j) ** phase, string


def _strings(x: NDArray[np.bool_], z: NDArray[np.bool_]) -> Iterator[SparseString]:
    acts = x | z
    qubits = np.nonzero(acts)[1]
    places = np.where(z[acts], np.where(x[acts], LETTERS.index("Y"), LETTERS.index("Z")), LETTERS.index("X"))
    factors = (qubits * FACTOR_CODES + places).astype(np.int32).tobytes()
    ends = (4 * np.cumsum(np.count_nonzero(acts, axis=1))).tolist()
    return ((x.shape[1], factors[start:end]) for start, end in pairwise([0, *ends]))


def _sparse_terms(operator: Any) -> Iterator[Term]:
    for letters, qubits, weight in operator.to_sparse_list():
        if unknown := set(letters).difference(LETTERS):
            raise InputError(f"the SparseObservable has the factor {min(unknown)!r}, which is not understood")
        yield weight, string_of(zip(qubits, letters, strict=True), operator.num_qubits)
