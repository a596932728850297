"""A measurement without shots, as a function of the means of some operators. That gives its derivatives too."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pennylane.measurements import ExpectationMP, ProbabilityMP, VarianceMP

from zxcontract.plugins.pennylane.arrays import walsh_means
from zxcontract.plugins.pennylane.markers import Moments
from zxcontract.plugins.pennylane.observables import Sum, sum_of
from zxcontract.plugins.pennylane.sketch import Sketch
from zxcontract.plugins.pennylane.tracing import plain
from zxcontract.toolkit import multiply_terms

Array = NDArray[np.float64]
_WIDEST_PROBABILITIES = 6  # whose derivatives take a plan for each outcome


@dataclass(frozen=True)
class Reading:
    """`combine` takes a row for each operator, with its mean and then any derivatives, and gives the same."""

    operators: list[Sum]
    combine: Callable[[Array], Array]


def has_a_reading(measurement: Any) -> bool:
    if isinstance(measurement, ProbabilityMP):
        return measurement.obs is None and len(measurement.wires) <= _WIDEST_PROBABILITIES
    return isinstance(measurement, ExpectationMP | VarianceMP)


def reading_of(measurement: Any, sketch: Sketch) -> Reading:
    """Of a mean, a variance or probabilities in the computational basis, jointly with any postselections."""
    combine: Callable[[Array], Array]
    if isinstance(measurement, ProbabilityMP):
        operators: list[Sum] = [{tuple(sorted(chosen)): 1} for chosen in _subsets(measured_qubits(measurement, sketch))]
        combine = walsh_means
    elif isinstance(measurement, ExpectationMP):
        operators, combine = [_operator(measurement, sketch)], lambda means: means[0]
    else:
        operator = _operator(measurement, sketch)
        operators = [operator, multiply_terms(operator, operator)]
        combine = np.asarray if isinstance(measurement, Moments) else _variance
    if kept := tuple(sketch.kept().items()):
        operators = [multiply_terms(operator, {kept: 1}) for operator in operators]
    return Reading(operators, lambda means: combine(sketch.scale**2 * means))


def measured_qubits(measurement: Any, sketch: Sketch) -> tuple[int, ...]:
    """In the deferred circuit."""
    if measurement.mv is None:
        return sketch.qubits(measurement.wires)
    qubits: list[int] = []
    for value in measurement.mv if isinstance(measurement.mv, list) else [measurement.mv]:
        if sketch.is_deferred(value):
            qubits += sketch.qubits(each.wires[0] for each in value.measurements)
        else:
            qubits += [sketch.outline.qubits + number for number in sketch.numbers(value)]
    return tuple(qubits)


def _operator(measurement: Any, sketch: Sketch) -> Sum:
    if measurement.obs is not None:
        return sum_of(measurement.obs, sketch.qubit_of)
    diagonal = measurement.eigvals() if measurement.mv is None else sketch.branches(measurement.mv)
    weights = walsh_means(plain(diagonal))
    strings = _subsets(measured_qubits(measurement, sketch))
    return {tuple(sorted(string)): weight for string, weight in zip(strings, weights.tolist(), strict=True) if weight}


def _subsets(qubits: tuple[int, ...]) -> list[set[tuple[int, str]]]:
    """The strings of Z, counted with the first qubit as the most significant bit. A qubit may come twice."""
    subsets: list[set[tuple[int, str]]] = [set()]
    for qubit in qubits:
        subsets = [subset ^ added for subset, added in product(subsets, (set(), {(qubit, "Z")}))]
    return subsets


def _variance(means: Array) -> Array:
    first, second = means
    return np.hstack([second[0] - first[0] ** 2, second[1:] - 2 * first[0] * first[1:]])
