"""What PennyLane asks of a device: to prepare tapes, to run them, and to differentiate them."""

from __future__ import annotations

import operator
import sys
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import pennylane as qml
from pennylane.devices import ExecutionConfig
from pennylane.devices.modifiers import simulator_tracking, single_tape_support
from pennylane.devices.preprocess import null_postprocessing, validate_device_wires, validate_measurements
from pennylane.exceptions import DeviceError
from pennylane.measurements import ExpectationMP, ProbabilityMP, VarianceMP

from zxcontract.planning.options import CommonKeywords, Options, checked_integer
from zxcontract.plugins.pennylane.exact import Exact
from zxcontract.plugins.pennylane.operations import MEASUREMENTS, decomposed, is_trainable, kind_of
from zxcontract.plugins.pennylane.sampled import Sampled

_NAME = "zxcontract.qubit"
_OWN_METHODS = ("best", "device", "adjoint")
_MCM_METHODS = (None, "device", "deferred", "one-shot", "tree-traversal")  # all have the same distribution
_WIDEST_PROBABILITIES = 6  # whose derivatives, a plan for each outcome, are taken here rather than by shifts


@simulator_tracking
@single_tape_support
class Device(qml.devices.Device):
    """Exact results and derivatives without shots, and exact samples with them. Wire order is PennyLane's.

    `seed` is an integer, a NumPy generator, None for fresh entropy, or "global" to follow `np.random.seed`. The other
    keywords are zxcontract's options. Plans are kept, and serve every tape with the same gates.

    Example:
        >>> import pennylane as qml
        >>> @qml.qnode(Device(wires=100))
        ... def mean(angle):
        ...     qml.RY(angle, 99)
        ...     return qml.expval(qml.X(99))
        >>> float(qml.grad(mean)(qml.numpy.array(0.0)))
        1.0

    Raises:
        DeviceError: PennyLane's, for an operation or a measurement that is not supported.
        InputError: If an option, an angle or an observable cannot be used.
        BudgetError: If a job is over the time or memory budget.
    """

    name = _NAME

    def __init__(
        self, wires: Any = None, shots: Any = None, seed: Any = "global", **options: Unpack[CommonKeywords]
    ) -> None:
        super().__init__(wires, shots)
        Options(options)
        if isinstance(seed, str) and seed == "global":
            seed = np.random.randint(1 << 31)
        elif seed is not None and not isinstance(seed, np.random.Generator):
            seed = checked_integer("seed", seed, 0)
        self._exact, self._sampled = Exact(dict(options)), Sampled(dict(options), np.random.default_rng(seed))

    def supports_derivatives(self, execution_config: Any = None, circuit: Any = None) -> bool:
        if execution_config is None:
            return True
        if execution_config.gradient_method not in _OWN_METHODS or execution_config.derivative_order > 1:
            return False
        if circuit is None:
            return not self.shots
        # Shifts are wrong for a quotient, so postselected probabilities stay here however many they are.
        widest = np.inf if any(map(_postselects, circuit.operations)) else _WIDEST_PROBABILITIES
        wires = len(self.wires or circuit.wires)
        return not circuit.shots and all(_has_derivative(each, wires, widest) for each in circuit.measurements)

    supports_vjp = supports_derivatives

    def setup_execution_config(self, config: Any = None, circuit: Any = None) -> Any:
        config = config or ExecutionConfig()
        if config.device_options:
            raise DeviceError(f"{_NAME} takes its options when it is made, not {min(config.device_options)} in a call")
        if (method := config.mcm_config.mcm_method) not in _MCM_METHODS:
            raise DeviceError(f"mcm_method {method} is not supported with {_NAME}")
        postselects = circuit is not None and circuit.shots and any(map(_postselects, circuit.operations))
        if postselects and config.mcm_config.postselect_mode == "fill-shots":
            raise DeviceError(f"postselect_mode 'fill-shots' is not supported with {_NAME}, which drops failed shots")
        if config.gradient_method not in _OWN_METHODS:
            return config
        at_once = config.grad_on_execution
        return replace(
            config,
            gradient_method="device",
            use_device_gradient=True,
            use_device_jacobian_product=bool(config.use_device_jacobian_product),
            grad_on_execution=circuit is not None and _is_recorded(circuit) if at_once is None else at_once,
        )

    def preprocess_transforms(self, execution_config: Any = None) -> Any:
        program = qml.CompilePipeline()
        program.add_transform(validate_measurements, name=_NAME)
        program.add_transform(_prepared, self.wires, _differentiates(execution_config))
        program.add_transform(qml.transforms.broadcast_expand)
        return program

    def execute(self, circuits: Sequence[Any], execution_config: Any = None) -> tuple[Any, ...]:
        with qml.QueuingManager.stop_recording():
            without_shots = [tape for tape in circuits if not tape.shots]
            exact = iter(self._exact.results(without_shots, _differentiates(execution_config)))
            return tuple(self._drawn(tape) if tape.shots else _squeezed(next(exact)) for tape in circuits)

    def compute_derivatives(self, circuits: Sequence[Any], execution_config: Any = None) -> tuple[Any, ...]:
        return tuple(_jacobian(tables) for tables in self._derivatives(circuits))

    def execute_and_compute_derivatives(self, circuits: Sequence[Any], execution_config: Any = None) -> Any:
        derivatives = self._derivatives(circuits)
        results = tuple(_squeezed([table[0] for table in tables]) for tables in derivatives)
        return results, tuple(map(_jacobian, derivatives))

    def compute_vjp(self, circuits: Sequence[Any], cotangents: Sequence[Any], execution_config: Any = None) -> Any:
        products = []
        for tables, weights in zip(self._derivatives(circuits), cotangents, strict=True):
            pairs = zip(tables, weights if len(tables) > 1 else [weights], strict=True)
            products.append(tuple(np.sum([_product(table[1:], weight) for table, weight in pairs], axis=0)))
        return tuple(products)

    def _derivatives(self, tapes: Sequence[Any]) -> list[list[Any]]:
        for tape in tapes:
            if tape.shots or not all(_has_derivative(each, 0, np.inf) for each in tape.measurements):
                raise DeviceError(f"{_NAME} has derivatives only of expval, var and probs, and only without shots")
        with qml.QueuingManager.stop_recording():
            return self._exact.derivatives(tapes)

    def _drawn(self, tape: Any) -> Any:
        results = tuple(map(_squeezed, self._sampled.results(tape)))
        return results if tape.shots.has_partitioned_shots else results[0]


@qml.transform
def _prepared(tape: Any, wires: Any, differentiating: bool) -> Any:
    """With only the operations that the device takes, and wires for each measurement."""
    try:
        with qml.QueuingManager.stop_recording():
            operations = [part for operation in tape.operations for part in decomposed(operation, differentiating)]
    except RecursionError:
        raise DeviceError("the decomposition of an operation does not end") from None
    if len(operations) != len(tape.operations) or any(map(operator.is_not, operations, tape.operations)):
        tape = tape.copy(operations=operations)
        if differentiating:
            tape.trainable_params = qml.math.get_trainable_indices(tape.get_parameters(trainable_only=False))
    if not wires and any(each.obs is None and not each.wires for each in tape.measurements):
        tape = tape.map_to_standard_wires()  # the order of default.qubit
        wires = qml.wires.Wires(sorted(tape.wires))
    return validate_device_wires(tape, wires, _NAME)[0], null_postprocessing


def _differentiates(config: Any) -> bool:
    return config is not None and bool(config.use_device_gradient) and config.interface != qml.math.Interface.NUMPY


def _is_recorded(tape: Any) -> bool:
    """Whether a derivative is about to be asked for, which then brings the value at no cost. JAX asks for both."""
    for value in tape.get_parameters():
        interface = qml.math.get_interface(value)
        if interface == "autograd" and qml.math.in_backprop(value):
            return True
        if interface == "torch" and value.requires_grad:
            return bool(sys.modules["torch"].is_grad_enabled())
    return False


def _postselects(operation: Any) -> bool:
    return kind_of(operation) in MEASUREMENTS and getattr(operation, "postselect", True) is not None


def _has_derivative(measurement: Any, all_wires: int, widest: float) -> bool:
    if isinstance(measurement, ProbabilityMP):
        plain = measurement.obs is None
        return plain and (len(measurement.wires) or all_wires) <= widest
    fixed = measurement.obs is None or not is_trainable(measurement.obs)
    return isinstance(measurement, ExpectationMP | VarianceMP) and fixed


def _squeezed(results: Sequence[Any]) -> Any:
    return results[0] if len(results) == 1 else tuple(results)


def _jacobian(tables: list[Any]) -> Any:
    return _squeezed([_squeezed([np.asarray(row) for row in table[1:]]) for table in tables])


def _product(slopes: Any, weight: Any) -> Any:
    """A weight may have a last axis for a batch of cotangents."""
    return np.tensordot(slopes, np.asarray(qml.math.toarray(weight), float), slopes.ndim - 1)
