"""Operators as terms: a dict from each string to its complex weight.

A string is a tuple of (qubit, letter) pairs in rising order of qubits. X Y Z are Paulis, and 0 1 + - r l project on the
eigenstates of Z, X and Y.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from zxcontract.circuits.synthesis.building import library_classes
from zxcontract.errors import InputError
from zxcontract.observables.algebra import Factors, Sum, check_matrix_width, from_matrix, multiplied
from zxcontract.observables.from_pennylane import expanded
from zxcontract.observables.observable import LETTERS, Observable, checked_qubit, checked_weight, string_of

_LETTERS = frozenset(LETTERS)


def expand_terms(operator: Any, qubits: Sequence[int]) -> Sum:
    """The terms of a matrix on these qubits, with the first as the highest bit. It need not be Hermitian.

    It may also be a PennyLane operator, whose wires in their order stand for the qubits.

    Example:
        >>> expand_terms([[3, 0], [0, 1]], [5])
        {(): (2+0j), ((5, 'Z'),): (1+0j)}

    Raises:
        InputError: If the operator is not understood, is over a limit, or does not match the qubits.
    """
    if len(set(qubits)) < len(qubits):
        raise InputError(f"a qubit comes twice in {qubits!r:.60}")
    if not library_classes(operator, "pennylane") or hasattr(operator, "__array__"):
        check_matrix_width(len(qubits))
        return from_matrix(operator, qubits)
    if len(operator.wires) != len(qubits):
        raise InputError(f"an operator on {len(operator.wires)} wires cannot act on {len(qubits)} qubits")
    return expanded(operator.map_wires(dict(zip(operator.wires, qubits, strict=True))), max(qubits, default=0) + 1)


def multiply_terms(left: Sum, right: Sum) -> Sum:
    """The terms of the product of two operators.

    Example:
        >>> multiply_terms({((0, "X"),): 2}, {((0, "Y"), (1, "0")): 1})
        {((0, 'Z'), (1, '0')): 2j}

    Raises:
        InputError: If a string cannot be used, or the product has too many terms.
    """
    for factors in (*left, *right):
        _check_string(factors)
    return multiplied(left, right)


def observable_from_terms(terms: Sum, qubits: int) -> Any:
    """An observable that the questions take for a circuit of that many qubits. Its attributes are private.

    Example:
        >>> zxcontract.expectation("qreg q[2]; x q[1];", observable_from_terms({((0, "Z"), (1, "1")): 3}, 2))
        3.0

    Raises:
        InputError: If a string or a weight cannot be used, or the sum is not Hermitian.
    """
    for factors in terms:
        _check_string(factors)
        if factors:
            checked_qubit(factors[-1][0], qubits)
    return Observable.of((checked_weight(weight), string_of(factors, qubits)) for factors, weight in terms.items())


def _check_string(factors: Factors) -> None:
    previous = -1
    for qubit, letter in factors:
        if qubit <= previous or letter not in _LETTERS:
            raise InputError(f"the string {factors!r:.60} needs rising qubits from 0 on, and letters of {LETTERS}")
        previous = qubit
