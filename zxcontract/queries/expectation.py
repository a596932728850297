"""Expectation values of weighted sums of Pauli strings, and their gradients."""

from __future__ import annotations

import copy
from contextlib import suppress
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from zxcontract.circuits.circuit import Circuit
from zxcontract.circuits.parameters import checked_values
from zxcontract.circuits.read import read_circuit
from zxcontract.diagram.question import checked_input
from zxcontract.errors import InputError, within_budget
from zxcontract.observables.read import read_observable
from zxcontract.planning.branch_route import mean_over_branches
from zxcontract.planning.expectation_routes import ByRotations, ExpectationRequest, ExpectationRoute, expectation_route
from zxcontract.planning.options import GradientKeywords, Keywords, Options, RunKeywords, with_noise
from zxcontract.planning.route import cheapest, decided, honours_method
from zxcontract.planning.submit import Projection
from zxcontract.queries.plans import SingleAnswerPlan, circuit_bytes
from zxcontract.rotations.energy_program import GRADIENT_COST, clifford_gates

_EXPECTED_EVALUATIONS = 100  # of a plan with parameters
_WORTH_COMPARING_SECONDS = 1.0  # rotations with parameters that are quicker than this are not compared with diagrams
_TERM_BYTES = 200


def expectation(circuit: Any, observable: Any, input: str | None = None, **options: Unpack[Keywords]) -> float:
    """The expectation value of `observable` in the circuit's final state.

    It is text such as "Z0 X3" or "0.5 Z0 Z1 - X2", a list of (weight, text) pairs, a dict from text to weight, the
    Path of a file of such text, or an operator of Qiskit, Cirq, PennyLane or OpenFermion. In `input`, and in a string
    without indices, qubit 0 is leftmost. For a dynamic or noisy circuit it is the exact mean over all branches.

    Example:
        >>> zxcontract.expectation("qreg q[2]; h q[0]; cx q[0], q[1];", "Z0 Z1 - 0.5 Y0 Y1")
        1.5

    Raises:
        InputError: If the circuit, observable, input or an option cannot be used.
        BudgetError: If the job is over the time or memory budget.
    """
    with within_budget():
        chosen, noise = with_noise(options)
        read = read_circuit(circuit, dynamic=True, values=chosen.given.pop("values", None), noise=noise)
        if not read.dynamic:
            return _planned(read, observable, input, chosen, 1).evaluate()
        terms, state = read_observable(observable, read), checked_input(input, read)
        return mean_over_branches(read, state, terms, chosen)


def gradient(
    circuit: Any, observable: Any, values: Any, input: str | None = None, **options: Unpack[GradientKeywords]
) -> NDArray[np.float64]:
    """The exact derivative of `expectation` by each of the circuit's parameters, in their order.

    `values` is a sequence in that order or a mapping by name, and a 2-D array gives a gradient for each row. The
    observable and the input are those of `expectation`, with qubit 0 leftmost.

    Example:
        >>> zxcontract.gradient("OPENQASM 3; input float t; qubit q; U(2 * t, 0, 0) q;", "X0", {"t": 0})
        array([2.])

    Raises:
        InputError: As `expectation`, and if a value is missing, surplus or not finite. The message names it.
        BudgetError: If the job is over the time or memory budget. A gradient is never sliced.
    """
    return value_and_gradient(circuit, observable, values, input, dict(options))[1]


def value_and_gradient(
    circuit: Any, observable: Any, values: Any, input: str | None, options: dict[str, Any]
) -> tuple[Any, NDArray[np.float64]]:
    """Planned for these values alone, with one time limit for planning and running."""
    with within_budget():
        chosen, read = Options(options), read_circuit(circuit, unbound=True)
        array = checked_values(values, read.parameters, rows=True)
        plan = _planned(read, observable, input, chosen, GRADIENT_COST * len(np.atleast_2d(array)))
        return plan._with_gradient(array, chosen)


def plan_expectation(
    circuit: Any, observable: Any, input: str | None = None, **options: Unpack[Keywords]
) -> ExpectationPlan:
    """What `expectation` would run, for a loop over the values of the circuit's parameters.

    The observable and the input are those of `expectation`, with qubit 0 leftmost.

    Example:
        >>> plan = zxcontract.plan_expectation("OPENQASM 3; input float t; qubit q; U(t, 0, 0) q;", "Z0")
        >>> plan.parameters, plan.value([0])
        (('t',), 1.0)

    Raises:
        InputError: If the circuit, observable, input or an option cannot be used.
        BudgetError: If planning is over the time or memory budget.
    """
    with within_budget():
        chosen, read = Options(options), read_circuit(circuit, unbound=True)
        if chosen.values is not None:
            checked_values(chosen.values, read.parameters)
        return _planned(read, observable, input, chosen, _EXPECTED_EVALUATIONS)


def _planned(
    circuit: Circuit, observable: Any, input: str | None, options: Options, evaluations: float
) -> ExpectationPlan:
    terms, state = read_observable(observable, circuit), checked_input(input, circuit)
    return ExpectationPlan(ExpectationRequest(circuit, state, terms), options, evaluations)


class ExpectationPlan(SingleAnswerPlan):
    """One plan for all values of a circuit's parameters. `plan_expectation` makes it.

    Values are a sequence in the order of `parameters`, or a mapping by name. A 2-D array gives a result for each row.
    Each call has the whole time limit.

    Example:
        >>> plan = zxcontract.plan_expectation("OPENQASM 3; input float t; qubit[2] q; U(t, 0, 0) q[0];", "ZI")
        >>> plan.value({"t": np.pi})
        -1.0

    Raises:
        InputError: If a value is missing, surplus or not finite. The message names it.
        BudgetError: If a call is over the time or memory budget.
    """

    def __init__(self, request: ExpectationRequest, options: Options, evaluations: float) -> None:
        self._request, self._options = request, options
        # With parameters the rotations give gradients, and a route to values is chosen only if they are slow.
        self._rotations: ByRotations | None = None
        self._route: ExpectationRoute | None = None
        if request.circuit.parameters:
            self._rotations = ByRotations(request, options, evaluations)
        else:
            self._route = expectation_route(request, options)

    @property
    def parameters(self) -> tuple[str, ...]:
        """Their names."""
        return self._request.circuit.parameters

    @property
    def route(self) -> str:
        """Of a value. Values that make gates Clifford may take another."""
        return self._known_route.name

    def value(self, values: Any = None) -> Any:
        """The expectation value: a float, or an array with one for each row.

        Example:
            >>> plan = zxcontract.plan_expectation("OPENQASM 3; input float t; qubit q; U(pi * t, 0, 0) q;", "Z0")
            >>> plan.value([[0], [1]])
            array([ 1., -1.])
        """
        with within_budget():
            array = self._checked(values)
            energies = self._energies(np.atleast_2d(array), self._options.changed({}))
            return energies if array.ndim == 2 else float(energies[0])

    def value_and_gradient(self, values: Any = None) -> tuple[Any, NDArray[np.float64]]:
        """The value and its exact derivative by each parameter, as SciPy's `minimize` wants with `jac=True`.

        Example:
            >>> plan = zxcontract.plan_expectation("OPENQASM 3; input float t; qubit q; U(t, 0, 0) q;", "X0")
            >>> plan.value_and_gradient([0])
            (0.0, array([1.]))
        """
        with within_budget():
            return self._with_gradient(self._checked(values), self._options.changed({}))

    def with_circuit(self, circuit: Any) -> ExpectationPlan:
        """This plan for the same gates with other angles, as `Plan.with_circuit`."""
        with within_budget():
            options, read = self._options.changed({}), read_circuit(circuit, unbound=True)
            qubits = self._request.circuit.qubits
            if read.qubits != qubits:
                raise InputError(f"the plan is for {qubits} qubits, but this circuit has {read.qubits}")
            self._request.observable.check_same_qubits(read)
            request = ExpectationRequest(read, checked_input(self._request.input, read), self._request.observable)
            if not read.parameters:
                options.given.pop("values", None)
            known, route = self._rotations or self._known_route, None
            if isinstance(known, ByRotations) or not read.parameters:
                route = known.for_circuit(read, options)
            if route is None:
                return ExpectationPlan(request, options, _EXPECTED_EVALUATIONS)
            plan = copy.copy(self)
            plan._request, plan._options, plan._route = request, options, route
            if read.parameters and isinstance(route, ByRotations):
                plan._rotations, plan._route = route, None
            return plan

    def run(self, **options: Unpack[RunKeywords]) -> float:
        """The value, at the option `values` if the circuit has parameters."""
        with within_budget():
            return float(self._energies(self._checked(None)[None], self._options.for_run(options))[0])

    def evaluate(self) -> float:
        """`run`, with the time limit counted from when the plan was made."""
        with within_budget():
            return float(self._energies(self._checked(None)[None], self._options)[0])

    @property
    def _known_route(self) -> ExpectationRoute:
        """Slow rotations are compared with diagrams at values that make no gate Clifford, as most do not."""
        if self._route is None and self._compares_routes(self._options):
            with within_budget(), suppress(InputError):  # a formula may be undefined there
                self._route_at(np.linspace(0.3, 0.7, len(self.parameters)), self._options.changed({}))
        route = self._route or self._rotations
        assert route is not None
        return route

    def _compares_routes(self, options: Options) -> bool:
        rotations = self._rotations
        assert rotations is not None
        return rotations.program.seconds >= _WORTH_COMPARING_SECONDS or not honours_method(rotations, options)

    def _title(self) -> str:
        request = self._request
        return (
            f"An expectation value of {request.observable.term_count} terms on {request.circuit.qubits} qubits, "
            f"with {len(self.parameters)} parameters"
        )

    def _projection(self) -> Projection:
        return self._known_route.projection(self._options)

    def _lines(self) -> list[str]:
        if self._rotations is None:
            return super()._lines()
        if self._rotations.program.native is None:
            return [*super()._lines(), f"its gradient is out of reach: {self._rotations.program.obstacle}"]
        gradient = self._summary(self._rotations.projection(self._options, gradient=True))
        return [*super()._lines(), f"with its gradient: {gradient}"]

    def _held_bytes(self) -> int:
        routes = {route for route in (self._rotations, self._route) if route is not None}
        terms = _TERM_BYTES * self._request.observable.term_count
        return circuit_bytes(self._request.circuit) + terms + sum(route.held_bytes for route in routes)

    def _checked(self, values: Any) -> NDArray[np.float64]:
        given = self._options.values if values is None else values
        return checked_values(given, self.parameters, rows=True)

    def _with_gradient(self, array: NDArray[np.float64], options: Options) -> tuple[Any, NDArray[np.float64]]:
        rows = np.atleast_2d(array)
        if self._rotations is not None:
            results = cheapest([self._rotations], options).rows(rows, True, options)
        else:
            results = self._energies(rows, options)[:, None]
        return (results[:, 0], results[:, 1:]) if array.ndim == 2 else (float(results[0, 0]), results[0, 1:])

    def _energies(self, rows: NDArray[np.float64], options: Options) -> NDArray[np.float64]:
        if (rotations := self._rotations) is None:
            return np.full(len(rows), self._as_checkpointed(options).value(options))
        energies, left = np.zeros(len(rows)), np.ones(len(rows), bool)
        if self._compares_routes(options):
            for at, row in enumerate(rows):
                if (route := self._route_at(row, options)) is not rotations:
                    energies[at], left[at] = route.value(options), False
        if left.any():
            energies[left] = cheapest([rotations], options).rows(rows[left], False, options)[:, 0]
        return energies

    def _route_at(self, row: NDArray[np.float64], options: Options) -> ExpectationRoute:
        """Values that make gates Clifford may make a slow job easy. All others share the route that the first found."""
        circuit = self._request.circuit
        assert circuit.unbound is not None
        request = ExpectationRequest(circuit.bound(row), self._request.input, self._request.observable)
        if clifford_gates(request.circuit)[circuit.unbound.gates].any():
            return expectation_route(request, options)
        if self._route is None:
            self._route = expectation_route(request, options, self._rotations)
            return self._route
        if isinstance(self._route, ByRotations):  # those with parameters, which serve every row
            return self._route
        return self._route.for_circuit(request.circuit, options) or expectation_route(request, options)

    def _as_checkpointed(self, options: Options) -> ExpectationRoute:
        """The plan's route, unless the checkpoint was given only to `run` and began on another."""
        route = self._known_route
        if options.folder is None or decided(options, lambda: route.name, *self._request.asked()) == route.name:
            return route
        return expectation_route(self._request, options)
