"""A tape's results, as functions of results that are linear in the density matrix, or in the amplitudes.

Shift rules and the device's derivatives hold only for those. The functions are left to the framework to differentiate:
quotients by the chance of a postselection, variances, purities, entropies, and the weights of an observable.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.measurements import (
    CountsMP,
    DensityMatrixMP,
    ExpectationMP,
    MutualInfoMP,
    ProbabilityMP,
    PurityMP,
    SampleMP,
    StateMP,
    VarianceMP,
    VnEntropyMP,
)

from zxcontract.plugins.pennylane.markers import Linearised, Moments, RealDensityMatrix, RealState, is_linearised, like
from zxcontract.plugins.pennylane.observables import Factors, WeightedStrings, weighted_product, weighted_strings
from zxcontract.plugins.pennylane.operations import MEASUREMENTS, innermost, kind_of, postselects, takes_angles
from zxcontract.plugins.pennylane.tracing import hidden_numbers, is_traced, times

LEAST_CHANCE = 1e-14  # of a postselection; a smaller one may be what rounding leaves of zero
_OF_DENSITY_MATRIX = (DensityMatrixMP, PurityMP, VnEntropyMP, MutualInfoMP)

Reduction = tuple[list[Any], Callable[[Sequence[Any]], Any]]  # linear measurements, and the function of their results


def is_direct(tape: Any, kinds: tuple[type, ...]) -> bool:
    """Whether the tape is linearised, or has only these kinds of measurement, no traced weight and no postselection."""
    if is_linearised(tape):
        return True
    fixed = all(type(each) in kinds and not has_traced_weights(each) for each in tape.measurements)
    return fixed and not any(map(postselects, tape.operations))


def weights_of(measurement: Any) -> Sequence[Any]:
    """Numbers that are traced if any of the values that it can have is."""
    if measurement.obs is not None:
        return measurement.obs.data
    if not isinstance(measurement, ExpectationMP | VarianceMP):
        return ()
    value = measurement.mv
    return [measurement.eigvals() if value is None else value.concretize(dict.fromkeys(value.measurements, 1))]


def has_traced_weights(measurement: Any) -> bool:
    return any(map(is_traced, weights_of(measurement)))


def traced_outside_parameters(tape: Any) -> list[Any]:
    """The traced numbers that PennyLane does not count among the tape's parameters."""
    numbers = [
        each for operation in tape.operations if not takes_angles(operation) for each in hidden_numbers(operation)
    ]
    numbers += [
        each for measurement in tape.measurements if measurement.obs is None for each in weights_of(measurement)
    ]
    return list(filter(is_traced, numbers))


def linearised(tape: Any) -> tuple[list[Any], Callable[[Sequence[Any]], Any]]:
    """Of a decomposed tape without a batch, in the form of a PennyLane transform."""
    with qml.QueuingManager.stop_recording():
        reductions = [_reduction(each, tape) for each in tape.measurements]
        measurements = [each for linear, _ in reductions for each in linear]
        joint = not any(isinstance(each, SampleMP | CountsMP) for each in measurements)
        ends = [at + 1 for at, operation in enumerate(tape.operations) if joint and postselects(operation)]
        chance = [qml.expval(qml.Identity(tape.wires[:1]))] if ends else []
        # default.qubit normalises at each postselection, so a matrix after the last one may still change the norm.
        apart = bool(ends) and not tape.shots and not all(map(_keeps_norm, tape.operations[ends[-1] :]))
        tapes = [_tape(tape.operations, measurements if apart else measurements + chance, tape.shots, joint)]
        if apart:
            tapes.append(_tape(tape.operations[: ends[-1]], chance, None, joint))

    def of_one_run(result: Any, *chances: Any) -> Any:
        values = [*(result if len(tapes[0].measurements) > 1 else [result]), *chances]
        if chance:
            values = [_divided(value, values[-1], each) for value, each in zip(values[:-1], measurements, strict=True)]
        left = iter(values)
        return squeezed([function([next(left) for _ in linear]) for linear, function in reductions])

    def combined(results: Sequence[Any]) -> Any:
        return tuple(map(of_one_run, results[0])) if tape.shots.has_partitioned_shots else of_one_run(*results)

    return tapes, combined


def squeezed(results: Sequence[Any]) -> Any:
    """PennyLane leaves out a level of its nested results that has only one item."""
    return results[0] if len(results) == 1 else tuple(results)


def _keeps_norm(operation: Any) -> bool:
    return takes_angles(innermost(operation)) or kind_of(operation) in MEASUREMENTS


def _tape(operations: list[Any], measurements: list[Any], shots: Any, joint: bool) -> Any:
    tape = qml.tape.QuantumScript([*operations, Linearised(joint)], measurements, shots)
    tape.trainable_params = qml.math.get_trainable_indices(tape.get_parameters(trainable_only=False))
    return tape


def _divided(joint: Any, chance: Any, measurement: Any) -> Any:
    """PennyLane's answer to an impossible postselection is NaN."""
    possible = qml.math.convert_like(np.array(1.0), chance), qml.math.convert_like(np.array(np.nan), chance)
    chance = chance * qml.math.where(chance > LEAST_CHANCE, *possible)
    return joint / (qml.math.sqrt(chance) if isinstance(measurement, RealState) else chance)


def _reduction(measurement: Any, tape: Any) -> Reduction:
    if isinstance(measurement, ExpectationMP | VarianceMP) and has_traced_weights(measurement):
        return _by_strings(measurement) if measurement.obs is not None else _by_probabilities(measurement)
    if isinstance(measurement, VarianceMP):
        return [like(measurement, Moments)], lambda results: results[0][1] - results[0][0] ** 2
    if tape.shots or isinstance(measurement, ExpectationMP | ProbabilityMP):
        return [measurement], squeezed
    if type(measurement) in _OF_DENSITY_MATRIX:
        return [RealDensityMatrix(measurement.wires)], partial(_of_density_matrix, measurement)
    if type(measurement) is StateMP:
        return [RealState(measurement.wires)], _complex
    return [RealState(tape.wires)], lambda results: measurement.process_state(_complex(results), tape.wires)


def _complex(results: Sequence[Any]) -> Any:
    return results[0][::2] + 1j * results[0][1::2]


def _of_density_matrix(measurement: Any, results: Sequence[Any]) -> Any:
    qubits = list(range(len(measurement.wires)))
    matrix = qml.math.reshape(_complex(results), (1 << len(qubits),) * 2)
    if isinstance(measurement, DensityMatrixMP):
        return matrix
    if isinstance(measurement, PurityMP):
        return qml.math.sum(results[0] ** 2)
    if not qml.math.is_abstract(matrix) and qml.math.any(results[0] != results[0]):
        return qml.math.sum(results[0])  # NaN has no eigenvalues
    if isinstance(measurement, VnEntropyMP):
        return qml.math.vn_entropy(matrix, qubits, measurement.log_base, c_dtype=matrix.dtype)
    first, second = ([measurement.wires.index(wire) for wire in wires] for wires in measurement.raw_wires)
    return qml.math.mutual_info(matrix, first, second, measurement.log_base, c_dtype=matrix.dtype)


def _by_strings(measurement: Any) -> Reduction:
    wires = measurement.wires
    sums = [weighted_strings(measurement.obs, {wire: at for at, wire in enumerate(wires)})]
    if isinstance(measurement, VarianceMP):
        sums.append(weighted_product(sums[0], sums[0]))
    places = {string: at for at, string in enumerate(dict.fromkeys(each for part in sums for each in part.strings))}

    def mean(part: WeightedStrings, means: Any) -> Any:
        chosen = means[np.array([places[string] for string in part.strings])]
        return qml.math.sum(times(qml.math.real(part.weights), chosen))

    def function(results: Sequence[Any]) -> Any:
        first, *second = (mean(part, qml.math.stack(results)) for part in sums)
        return second[0] - first**2 if second else first

    return [qml.expval(_operator(string, wires)) for string in places], function


def _operator(string: Factors, wires: Sequence[Hashable]) -> Any:
    factors = [
        qml.Projector([int(letter)], [wires[qubit]]) if letter in "01" else getattr(qml, letter)([wires[qubit]])
        for qubit, letter in string
    ]
    return qml.prod(*factors) if factors else qml.Identity(wires[:1])


def _by_probabilities(measurement: Any) -> Reduction:
    values, outcomes = measurement.eigvals(), measurement.mv
    if outcomes is None:
        linear = qml.probs(measurement.wires)
    else:
        linear = qml.probs(op=[type(outcomes)([each]) for each in outcomes.measurements])

    def function(results: Sequence[Any]) -> Any:
        mean = qml.math.sum(times(values, results[0]))
        return mean if isinstance(measurement, ExpectationMP) else qml.math.sum(times(values**2, results[0])) - mean**2

    return [linear], function
