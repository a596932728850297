"""The transforms that bring a tape into the form that the device runs."""

from __future__ import annotations

import operator
from typing import Any

import pennylane as qml
from pennylane.devices.default_qubit import stopping_condition
from pennylane.devices.preprocess import decompose, null_postprocessing, validate_device_wires, validate_measurements
from pennylane.measurements import ExpectationMP, ProbabilityMP, VarianceMP

from zxcontract.plugins.pennylane.decomposition import decomposed
from zxcontract.plugins.pennylane.linear import has_traced_weights, is_direct, linearised
from zxcontract.plugins.pennylane.markers import is_linearised
from zxcontract.plugins.pennylane.readings import has_a_reading
from zxcontract.plugins.pennylane.tracing import has_traced, is_trainable

NAME = "zxcontract.qubit"
DIFFERENTIATED_DIRECTLY = (ExpectationMP, VarianceMP, ProbabilityMP)


def preparation(wires: Any, differentiating: bool, by_shifts: bool = False) -> Any:
    """With `differentiating`, the framework differentiates these transforms, and the device or the shifts the rest."""
    program = qml.CompilePipeline()
    program.add_transform(validate_measurements, name=NAME)
    program.add_transform(_prepared, wires, differentiating)
    program.add_transform(qml.transforms.broadcast_expand)
    if differentiating:
        program.add_transform(_made_linear, by_shifts)
    return program


@qml.transform
def _prepared(tape: Any, wires: Any, differentiating: bool) -> Any:
    """With only the operations that the device takes, and wires for each measurement."""
    if is_linearised(tape):
        return [tape], null_postprocessing
    with qml.QueuingManager.stop_recording():
        operations = decomposed(tape.operations, differentiating)
        measurements = [_without_marks(each) for each in tape.measurements] if differentiating else tape.measurements
        prepared = tape
        if _differ(operations, tape.operations) or _differ(measurements, tape.measurements):
            prepared = tape.copy(operations=operations, measurements=measurements)
        if not wires and any(each.obs is None and not each.wires for each in tape.measurements):
            order = _default_order(tape)
            measurements = validate_device_wires(qml.tape.QuantumScript([], measurements), order)[0][0].measurements
            prepared = tape.copy(operations=operations, measurements=measurements)
        (prepared,), _ = validate_device_wires(prepared, wires, NAME)
    if differentiating and prepared is not tape:
        prepared.trainable_params = qml.math.get_trainable_indices(prepared.get_parameters(trainable_only=False))
    return [prepared], null_postprocessing


@qml.transform
def _made_linear(tape: Any, by_shifts: bool) -> Any:
    is_constant = not tape.trainable_params and not any(map(has_traced_weights, tape.measurements))
    if is_constant or is_direct(tape, () if by_shifts or tape.shots else _kinds_as_they_are(tape)):
        return [tape], null_postprocessing
    return linearised(tape)


def _kinds_as_they_are(tape: Any) -> tuple[type, ...]:
    """The device differentiates a variance only in a sweep, and not when other measurements make it use shifts."""
    return DIFFERENTIATED_DIRECTLY if all(map(has_a_reading, tape.measurements)) else (ExpectationMP, ProbabilityMP)


def _differ(first: list[Any], second: list[Any]) -> bool:
    return len(first) != len(second) or any(map(operator.is_not, first, second))


def _without_marks(measurement: Any) -> Any:
    """An observable that is marked trainable, as `qml.numpy` marks all arrays, is a constant unless it is traced."""
    observable = measurement.obs
    if observable is None or not is_trainable(observable) or has_traced(observable):
        return measurement
    measurement = measurement.map_wires({})  # a copy
    measurement.obs = qml.ops.functions.bind_new_parameters(observable, qml.math.unwrap(observable.data))
    return measurement


def _default_order(tape: Any) -> Any:
    """The wires of a default.qubit that has none of its own, which depend on what it decomposes."""
    (tape,), _ = decompose(tape, _is_kept_by_default_qubit, name=NAME)
    return qml.wires.Wires(sorted(tape.wires)) if tape.map_to_standard_wires() is tape else tape.wires


def _is_kept_by_default_qubit(operation: Any) -> bool:
    return bool(stopping_condition(operation)) or not operation.has_decomposition
