"""Derivatives by shift rules: with shots, to higher orders, and of whole tables.

PennyLane's own `param_shift` applies its rules also where they do not hold, so the device brings a transform that
linearises the tape first. Then each result is a trigonometric polynomial in an angle, with the frequencies 1/2 and 1
at most, and a quadratic in an entry of a state or a matrix. So every rule here is exact.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import islice
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.devices.preprocess import null_postprocessing
from pennylane.exceptions import DeviceError
from pennylane.measurements import CountsMP, ExpectationMP, ProbabilityMP, SampleMP, StateMP

from zxcontract.plugins.pennylane.linear import is_direct, squeezed, traced_outside_parameters
from zxcontract.plugins.pennylane.markers import Entries, RealState, Singularity, is_joint, is_linearised
from zxcontract.plugins.pennylane.operations import ROTATIONS, innermost, kind_of, postselects, takes_angles
from zxcontract.plugins.pennylane.preparation import NAME, preparation
from zxcontract.plugins.pennylane.tracing import boxed_once, is_trainable, with_clean_cotangent

Rule = Sequence[Sequence[float]]  # weights, each with its shift
_ONE_FREQUENCY: Rule = ((0.5, np.pi / 2), (-0.5, -np.pi / 2))
# Near pi/2 and 3pi/2, which suit shots best. PennyLane's cache would take those for equal, though the sign differs.
_TWO_FREQUENCIES: Rule = qml.gradients.generate_shift_rule((0.5, 1.0), (1.5, 4.7)).tolist()
_QUADRATIC: Rule = ((0.5, 1.0), (-0.5, -1.0))
_CONSTANT: Rule = ((0.0, 0.0),)


def suits_pennylane_s_rules(tape: Any) -> bool:
    """Whether `param_shift` and `hadamard_grad` are sure to be right for it."""
    if tape.batch_size is not None:
        return False
    trainable = filter(is_trainable, tape.operations)
    has_rules = all(takes_angles(operation) and operation.grad_method == "A" for operation in trainable)
    is_static = not any(isinstance(operation, qml.ops.Conditional) for operation in tape.operations)
    is_linear = is_direct(tape, (ExpectationMP, ProbabilityMP, SampleMP))
    return has_rules and is_static and is_linear and not traced_outside_parameters(tape)


def shifted(tape: Any, **_: Any) -> tuple[list[Any], Callable[[Sequence[Any]], Any]]:
    """The tapes to run, and the function that makes the Jacobian of their results."""
    if tape.trainable_params:
        _check(tape)
    has_phase = any(isinstance(each, RealState) or type(each) is StateMP for each in tape.measurements)
    rules = [_rule(tape, place, has_phase) for place in tape.trainable_params]
    tapes = [
        tape.bind_new_parameters([value + shift], [place])
        for place, value, rule in zip(tape.trainable_params, tape.get_parameters(), rules, strict=True)
        for _, shift in rule
    ]

    def of_one_run(results: Sequence[Any]) -> Any:
        jacobian = []
        for at in range(len(tape.measurements)):
            values = (result[at] if len(tape.measurements) > 1 else result for result in results)
            pairs = (zip(rule, islice(values, len(rule)), strict=True) for rule in rules)
            jacobian.append(squeezed([sum(weight * value for (weight, _), value in each) for each in pairs]))
        return squeezed(jacobian)

    def combined(results: Sequence[Any]) -> Any:
        if not tape.shots.has_partitioned_shots:
            return of_one_run(results)
        return tuple(of_one_run([result[at] for result in results]) for at in range(tape.shots.num_copies))

    return tapes, combined


def _expanded(tape: Any, device_wires: Any = None, order: int = 1) -> Any:
    has_trainable = any(map(qml.math.requires_grad, tape.get_parameters(trainable_only=False)))
    if is_linearised(tape) or not (has_trainable or traced_outside_parameters(tape)):
        return [tape], null_postprocessing
    program = preparation(device_wires, differentiating=True, by_shifts=True)
    if order > 1:
        program.add_transform(_for_higher_orders)
    tapes, combined = program([tape])
    return tapes, lambda results: combined(results)[0]


@qml.transform
def _for_higher_orders(tape: Any) -> Any:
    """With autograd, PennyLane's second derivative of a tape with several results fails, or is zero."""
    values = tape.get_parameters()
    if qml.math.get_interface(*values) != "autograd":
        return [tape], null_postprocessing
    tape = tape.bind_new_parameters(list(map(with_clean_cotangent, values)), tape.trainable_params)
    if not is_joint(tape):
        return [tape], null_postprocessing
    tapes = [tape.copy(measurements=[each], trainable_params=tape.trainable_params) for each in tape.measurements]

    def combined(results: Sequence[Any]) -> Any:
        runs = zip(*results, strict=True) if tape.shots.has_partitioned_shots else [results]
        return squeezed([squeezed(list(map(boxed_once, run))) for run in runs])

    return tapes, combined


exact_shifts = qml.transform(shifted, expand_transform=_expanded)


def _check(tape: Any) -> None:
    if any(isinstance(each, CountsMP) for each in tape.measurements):
        raise DeviceError(f"the derivative of counts is not supported with {NAME}")
    if not is_joint(tape) and any(map(postselects, tape.operations)):
        raise DeviceError(f"the derivative of postselected samples is not supported with {NAME}")


def _rule(tape: Any, place: int, has_phase: bool) -> Rule:
    owner, index = tape.par_info[place]["op"], tape.par_info[place]["op_idx"]
    base = innermost(owner)
    if isinstance(base, Singularity):
        base.check()
        return _CONSTANT
    if isinstance(base, Entries):
        return _QUADRATIC
    if index >= len(tape.operations) or not takes_angles(base):
        raise DeviceError(f"the derivative by a parameter of {owner.name} is not supported here with {NAME}")
    while isinstance(owner, qml.ops.Conditional | qml.ops.Adjoint):
        owner = owner.base
    # A control, like an amplitude, shows the sign that a rotation takes on after a whole turn.
    return _ONE_FREQUENCY if kind_of(owner) in ROTATIONS and not has_phase else _TWO_FREQUENCIES
