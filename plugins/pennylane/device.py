"""What PennyLane asks of a device: to prepare tapes, to run them, and to differentiate them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.devices import ExecutionConfig
from pennylane.devices.modifiers import simulator_tracking, single_tape_support
from pennylane.devices.preprocess import null_postprocessing
from pennylane.exceptions import DeviceError
from pennylane.measurements import ExpectationMP, ProbabilityMP, StateMP

from zxcontract import InputError
from zxcontract.plugins.arguments import whole_number
from zxcontract.plugins.pennylane.exact import Exact
from zxcontract.plugins.pennylane.linear import is_direct, linearised, squeezed, traced_outside_parameters
from zxcontract.plugins.pennylane.operations import postselects
from zxcontract.plugins.pennylane.preparation import DIFFERENTIATED_DIRECTLY, NAME, preparation
from zxcontract.plugins.pennylane.readings import has_a_reading
from zxcontract.plugins.pennylane.sampled import Sampled
from zxcontract.plugins.pennylane.shifts import exact_shifts, shifted, suits_pennylane_s_rules
from zxcontract.plugins.pennylane.tracing import is_traced
from zxcontract.toolkit import check_options

_OWN_METHODS = ("best", "device", "adjoint")
_PENNYLANE_S_RULES = (qml.gradients.param_shift, qml.gradients.hadamard_grad)
_MCM_METHODS = (None, "device", "deferred", "one-shot", "tree-traversal")  # all have the same distribution


@simulator_tracking
@single_tape_support
class Device(qml.devices.Device):
    """Exact results and derivatives without shots, and exact samples with them. Wire order is PennyLane's.

    `seed` is an integer, a NumPy generator, None for fresh entropy, or "global" to follow `np.random.seed` unless
    there is a checkpoint to resume. The other keywords are zxcontract's options. Plans are kept, and serve every tape
    with the same gates.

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

    name = NAME

    def __init__(self, wires: Any = None, shots: Any = None, seed: Any = "global", **options: Any) -> None:
        super().__init__(wires, _whole(shots))
        check_options(**options)
        if "values" in options:
            raise InputError(f"the option values is not for {NAME}; a tape has its own")
        if isinstance(seed, str) and seed == "global":
            seed = np.random.randint(1 << 31) if options.get("checkpoint") is None else None
        elif seed is not None and not isinstance(seed, np.random.Generator):
            seed = whole_number("seed", seed, 0)
        generator = None if seed is None else np.random.default_rng(seed)
        self._exact, self._sampled = Exact(dict(options)), Sampled(dict(options), generator)

    def supports_derivatives(self, execution_config: Any = None, circuit: Any = None) -> bool:
        # If a device declines "best", PennyLane falls back on shift rules, also where they are wrong.
        if execution_config is None or execution_config.gradient_method == "best":
            return True
        return execution_config.gradient_method in _OWN_METHODS and not (self if circuit is None else circuit).shots

    def supports_vjp(self, execution_config: Any = None, circuit: Any = None) -> bool:
        if execution_config is None:
            return True
        return execution_config.gradient_method in _OWN_METHODS and not self._needs_shifts(execution_config, circuit)

    def setup_execution_config(self, config: Any = None, circuit: Any = None) -> Any:
        config = config or ExecutionConfig()
        if config.device_options:
            raise DeviceError(f"{NAME} takes its options when it is made, not {min(config.device_options)} in a call")
        if (method := config.mcm_config.mcm_method) not in _MCM_METHODS:
            raise DeviceError(f"mcm_method {method} is not supported with {NAME}")
        is_untraced = config.interface == qml.math.Interface.NUMPY and circuit is not None
        if is_untraced and config.gradient_method is not None and (numbers := traced_outside_parameters(circuit)):
            # PennyLane chose the interface by the parameters alone.
            interface = "jax-jit" if any(map(qml.math.is_abstract, numbers)) else qml.math.get_interface(*numbers)
            config = replace(config, interface=qml.math.Interface(interface))
        if config.gradient_method in _OWN_METHODS and not self._needs_shifts(config, circuit):
            at_once = config.grad_on_execution
            return replace(
                config,
                gradient_method="device",
                use_device_gradient=True,
                use_device_jacobian_product=bool(config.use_device_jacobian_product),
                grad_on_execution=circuit is not None and _is_recorded(circuit) if at_once is None else at_once,
            )
        if config.gradient_method not in _OWN_METHODS:
            is_rule = any(config.gradient_method is rule for rule in _PENNYLANE_S_RULES)
            if not is_rule or circuit is None or suits_pennylane_s_rules(circuit):
                return config
        if own_rules := config.gradient_keyword_arguments.keys() & {"argnum", "gradient_recipes"}:
            if circuit is not None and any(map(postselects, circuit.operations)):
                raise DeviceError(f"{min(own_rules)} is not supported with {NAME} in a circuit that postselects")
            is_named = config.gradient_method in _OWN_METHODS
            return replace(config, gradient_method=qml.gradients.param_shift) if is_named else config
        keywords = {"device_wires": self.wires, "order": config.derivative_order}
        return replace(config, gradient_method=exact_shifts, gradient_keyword_arguments=keywords)

    def preprocess_transforms(self, execution_config: Any = None) -> Any:
        return preparation(self.wires, _differentiates(execution_config))

    def execute(self, circuits: Sequence[Any], execution_config: Any = None) -> tuple[Any, ...]:
        return self._run(circuits, execution_config)

    def _run(self, circuits: Sequence[Any], execution_config: Any) -> tuple[Any, ...]:
        """`execute`, which a tracker does not count."""
        mode = execution_config and execution_config.mcm_config.postselect_mode
        with qml.QueuingManager.stop_recording():
            forms = [_as_exact_runs_it(tape) for tape in circuits if not tape.shots]
            linear = [tape for tapes, _ in forms for tape in tapes]
            results = map(squeezed, self._exact.results(linear, _differentiates(execution_config)))
            exact = (combined([next(results) for _ in tapes]) for tapes, combined in forms)
            return tuple(self._drawn(tape, mode) if tape.shots else next(exact) for tape in circuits)

    def compute_derivatives(self, circuits: Sequence[Any], execution_config: Any = None) -> tuple[Any, ...]:
        return self._differentiated(circuits, execution_config, with_results=False)[1]

    def execute_and_compute_derivatives(self, circuits: Sequence[Any], execution_config: Any = None) -> Any:
        return self._differentiated(circuits, execution_config, with_results=True)

    def compute_vjp(self, circuits: Sequence[Any], cotangents: Sequence[Any], execution_config: Any = None) -> Any:
        # A batch comes only from `jax.vmap`, since preprocessing expands any other.
        batches = [qml.transforms.broadcast_expand(tape)[0] for tape in circuits]
        flat = [tape for batch in batches for tape in batch]
        jacobians = iter(self._differentiated(flat, execution_config, with_results=False)[1])
        return tuple(
            _product(tape, [next(jacobians) for _ in batch], weights)
            for tape, batch, weights in zip(circuits, batches, cotangents, strict=True)
        )

    def _needs_shifts(self, config: Any, circuit: Any) -> bool:
        return config.derivative_order > 1 or bool((self if circuit is None else circuit).shots)

    def _differentiated(self, tapes: Sequence[Any], config: Any, with_results: bool) -> tuple[Any, Any]:
        """The results and the Jacobians. The sweep of a gradient brings its result at no cost."""
        swept = [at for at, tape in enumerate(tapes) if _suits_a_sweep(tape)]
        with qml.QueuingManager.stop_recording():
            tables_at = dict(zip(swept, self._exact.derivatives([tapes[at] for at in swept]), strict=True))
        results, jacobians = [], []
        for at, tape in enumerate(tapes):
            if at in tables_at:
                results.append(squeezed([table[0] for table in tables_at[at]]))
                jacobians.append(squeezed([squeezed(list(map(np.asarray, table[1:]))) for table in tables_at[at]]))
                continue
            if tape.trainable_params and not is_direct(tape, (ExpectationMP, ProbabilityMP, StateMP)):
                raise DeviceError(f"the derivative of this tape needs the preprocessing of {NAME}")
            copies, combined = shifted(tape)
            results.append(self._run([tape], config)[0] if with_results else None)
            jacobians.append(combined(self._run(copies, config)))
        return tuple(results), tuple(jacobians)

    def _drawn(self, tape: Any, postselect_mode: str | None) -> Any:
        results = tuple(map(squeezed, self._sampled.results(tape, postselect_mode)))
        return results if tape.shots.has_partitioned_shots else results[0]


def _whole(shots: Any) -> Any:
    """PennyLane refuses a number of shots that is written as 1e6."""
    if isinstance(shots, list | tuple):
        return tuple(map(_whole, shots))
    return int(shots) if isinstance(shots, float | np.number) and float(shots).is_integer() else shots


def _as_exact_runs_it(tape: Any) -> Any:
    return ([tape], null_postprocessing) if is_direct(tape, (*DIFFERENTIATED_DIRECTLY, StateMP)) else linearised(tape)


def _differentiates(config: Any) -> bool:
    return config is not None and bool(config.use_device_gradient) and config.interface != qml.math.Interface.NUMPY


def _is_recorded(tape: Any) -> bool:
    """Whether a derivative is about to be asked for, which then brings the value at no cost. JAX asks for both."""
    return any(is_traced(value) and qml.math.get_interface(value) != "jax" for value in tape.get_parameters())


def _suits_a_sweep(tape: Any) -> bool:
    """Whether a few sweeps back through the circuit give all its derivatives, which otherwise take shifts."""
    if tape.shots or not is_direct(tape, DIFFERENTIATED_DIRECTLY):
        return False
    return all(map(has_a_reading, tape.measurements))


def _product(tape: Any, jacobians: list[Any], cotangents: Any) -> tuple[Any, ...]:
    """There is a Jacobian for each tape of the batch. A cotangent may have a first axis for a batch too."""
    count, many = len(tape.trainable_params), len(tape.measurements) > 1
    if not count:
        return ()
    total: Any = 0
    for at, cotangent in enumerate(cotangents if many else [cotangents]):
        weights = np.asarray(qml.math.toarray(cotangent), float)
        slopes = np.array([jacobian[at] if many else jacobian for jacobian in jacobians])
        if count == 1:
            slopes = slopes[:, None]
        if slopes.ndim == 2:
            slopes, weights = slopes[..., None], weights[..., None]
        total = total + np.einsum("...po,...o->...p", slopes if tape.batch_size else slopes[0], weights)
    return tuple(np.moveaxis(total, -1, 0))
