"""PennyLane's observables as sums of strings, whose weights may be traced."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from functools import reduce
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pennylane as qml

from zxcontract import InputError
from zxcontract.plugins.pennylane.arrays import PAULIS
from zxcontract.plugins.pennylane.operations import kind_of
from zxcontract.plugins.pennylane.tracing import has_traced, plain, times
from zxcontract.toolkit import expand_terms, multiply_terms

Factors = tuple[tuple[int, str], ...]  # a string: qubits in rising order, each with its letter
Sum = dict[Factors, complex]  # the toolkit's terms

_WIDEST_MATRIX = 9  # as in `expand_terms`, but checked before PennyLane makes the matrix


def sum_of(operator: Any, qubit_of: Mapping[Hashable, int]) -> Sum:
    if (sentence := operator.pauli_rep) is not None:
        return {
            tuple(sorted((qubit_of[wire], letter) for wire, letter in word.items())): _checked_weight(weight)
            for word, weight in sentence.items()
        }
    qubits = [qubit_of[wire] for wire in operator.wires]
    try:
        return expand_terms(operator, qubits)
    except InputError:
        if not operator.has_matrix:
            raise
    _check_matrix_width(len(qubits))
    return expand_terms(plain(operator.matrix()), qubits)


def _checked_weight(weight: Any) -> complex:
    try:
        if not getattr(weight, "ndim", 0):
            return complex(weight)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"the observable has the weight {weight!s:.60}, which is unbound or not one finite number")


def _check_matrix_width(qubits: int) -> None:
    if qubits > _WIDEST_MATRIX:
        raise InputError(f"a matrix in the observable is over the limit of {_WIDEST_MATRIX} qubits")


class WeightedStrings(NamedTuple):
    """A vector with a complex weight for each string. A string may come twice.

    Which strings there are does not depend on any traced number, so a weight of zero keeps its derivative.
    """

    weights: Any
    strings: list[Factors]


def weighted_strings(operator: Any, qubit_of: Mapping[Hashable, int]) -> WeightedStrings:
    if not has_traced(operator):
        terms = sum_of(operator, qubit_of) or {(): 0}
        return WeightedStrings(np.array(list(terms.values()), complex), list(terms))
    kind = kind_of(operator)
    if kind in ("Sum", "LinearCombination"):
        parts = [weighted_strings(each, qubit_of) for each in operator.operands]
        weights = qml.math.concatenate([part.weights for part in parts])
        return WeightedStrings(weights, [string for part in parts for string in part.strings])
    if kind == "SProd":
        if qml.math.ndim(operator.scalar):
            raise InputError("the observable has a weight that is not one number")
        weights, strings = weighted_strings(operator.base, qubit_of)
        return WeightedStrings(times(weights, operator.scalar), strings)
    if kind == "Prod":
        return reduce(weighted_product, (weighted_strings(each, qubit_of) for each in operator.operands))
    if not operator.has_matrix:
        raise InputError(f"{operator.name} has a trainable parameter, and no matrix to differentiate")
    _check_matrix_width(width := len(operator.wires))
    table = qml.math.reshape(operator.matrix() + 0j, (2,) * 2 * width)
    for left in range(width, 0, -1):
        table = qml.math.tensordot(table, PAULIS / 2, [[0, left], [2, 1]])
    choices = [[(qubit_of[wire], letter) for letter in "IXYZ"] for wire in operator.wires]
    strings = [tuple(sorted(factor for factor in factors if factor[1] != "I")) for factors in product(*choices)]
    return WeightedStrings(qml.math.reshape(table, (-1,)), strings)


def weighted_product(left: WeightedStrings, right: WeightedStrings) -> WeightedStrings:
    terms = [
        (first, second, phase, string)
        for (first, one), (second, other) in product(enumerate(left.strings), enumerate(right.strings))
        for string, phase in (multiply_terms({one: 1}, {other: 1}) or {(): 0}).items()
    ]
    firsts, seconds, phases, strings = zip(*terms, strict=True)
    weights = times(left.weights[np.array(firsts)], right.weights[np.array(seconds)])
    return WeightedStrings(times(weights, np.array(phases, complex)), list(strings))
