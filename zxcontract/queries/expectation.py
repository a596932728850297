"""Expectation values of weighted sums of Pauli strings, and their gradients."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from zxcontract.circuits.circuit import Circuit
from zxcontract.circuits.parameters import checked_values
from zxcontract.circuits.read import read_circuit
from zxcontract.diagram.question import checked_input
from zxcontract.errors import InputError, within_budget
from zxcontract.observables.observable import Observable
from zxcontract.observables.read import read_observable
from zxcontract.planning.branches import branch_mean
from zxcontract.planning.energies import run_energies
from zxcontract.planning.expectation_ways import Contest, Diagrams, Way, allows_rotations
from zxcontract.planning.options import GradientKeywords, Keywords, Options, RunKeywords, with_noise
from zxcontract.planning.runs import decided
from zxcontract.rotations.energy_program import GRADIENT_COST, EnergyProgram, clifford_gates

_EXPECTED_EVALUATIONS = 100  # of a plan with parameters
_UNRIVALLED_SECONDS = 1.0  # a program that is quicker than this is not compared with diagrams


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
        return math.fsum(
            weight * branch_mean(read, state, string, chosen)
            for string, weight in zip(terms.strings(), terms.weights.values(), strict=True)
        )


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
    return ExpectationPlan(circuit, state, terms, options, *_ways(circuit, state, terms, options, evaluations))


def _ways(
    circuit: Circuit, input: str, observable: Observable, options: Options, evaluations: float
) -> tuple[EnergyProgram | None, Way | None]:
    if circuit.parameters:
        return EnergyProgram.plan(circuit, input, observable, options.planning.device(), evaluations), None
    return None, Contest(circuit, input, observable, options).winner()


@dataclass(eq=False, repr=False)
class ExpectationPlan:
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

    _circuit: Circuit
    _input: str
    _observable: Observable
    _options: Options
    _program: EnergyProgram | None  # for a circuit with parameters
    _way: Way | None  # to values; with parameters, it is chosen only if the program is slow

    @property
    def parameters(self) -> tuple[str, ...]:
        """Their names."""
        return self._circuit.parameters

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
            if read.qubits != self._circuit.qubits:
                raise InputError(f"the plan is for {self._circuit.qubits} qubits, but this circuit has {read.qubits}")
            self._observable.check_same_qubits(read)
            checked_input(self._input, read)
            if not read.parameters:
                options.given.pop("values", None)
            plan = replace(self, _circuit=read, _options=options)
            known = self._program or self._way
            if isinstance(known, Diagrams) and not read.parameters:
                return replace(plan, _way=known.for_circuit(read, options))
            if isinstance(known, EnergyProgram) and (program := known.for_circuit(read)):
                return replace(plan, _program=program, _way=None) if read.parameters else replace(plan, _way=program)
            plan._program, plan._way = _ways(read, self._input, self._observable, options, _EXPECTED_EVALUATIONS)
            return plan

    def run(self, **options: Unpack[RunKeywords]) -> float:
        """The value, at the option `values` if the circuit has parameters."""
        return replace(self, _options=self._options.for_run(options)).evaluate()

    def evaluate(self) -> float:
        """`run`, with the time limit counted from when the plan was made."""
        with within_budget():
            return float(self._energies(self._checked(None)[None], self._options)[0])

    def _checked(self, values: Any) -> NDArray[np.float64]:
        given = self._options.values if values is None else values
        return checked_values(given, self.parameters, rows=True)

    def _with_gradient(self, array: NDArray[np.float64], options: Options) -> tuple[Any, NDArray[np.float64]]:
        rows = np.atleast_2d(array)
        if self._program is not None:
            results = run_energies(self._program, rows, True, options)
        else:
            results = self._energies(rows, options)[:, None]
        return (results[:, 0], results[:, 1:]) if array.ndim == 2 else (float(results[0, 0]), results[0, 1:])

    def _energies(self, rows: NDArray[np.float64], options: Options) -> NDArray[np.float64]:
        if not self.parameters:
            return np.full(len(rows), _value(self._as_checkpointed(options), options))
        assert self._program is not None
        energies, left = np.zeros(len(rows)), np.ones(len(rows), bool)
        if self._program.seconds >= _UNRIVALLED_SECONDS or not allows_rotations(options):
            for at, row in enumerate(rows):
                if (way := self._way_at(row, options)) is not self._program:
                    energies[at], left[at] = _value(way, options), False
        if left.any():
            energies[left] = run_energies(self._program, rows[left], False, options)[:, 0]
        return energies

    def _way_at(self, row: NDArray[np.float64], options: Options) -> Way:
        """Values that make gates Clifford may make a slow job easy. All others share the way that the first found."""
        bound, unbound = self._circuit.bound(row), self._circuit.unbound
        assert unbound is not None
        if clifford_gates(bound)[unbound.gates].any():
            return Contest(bound, self._input, self._observable, options).winner()
        if self._way is None:
            self._way = Contest(bound, self._input, self._observable, options, self._program).winner()
            return self._way
        return self._way.for_circuit(bound, options) if isinstance(self._way, Diagrams) else self._way

    def _as_checkpointed(self, options: Options) -> Way:
        """The plan's way, unless the checkpoint was given only to `run` and began by another."""
        assert self._way is not None
        own = self._way.way if isinstance(self._way, Diagrams) else "rotations"
        circuit, input, observable = self._circuit, self._input, self._observable
        if decided(options, lambda: own, "expectation", circuit, input, list(observable.strings())) == own:
            return self._way
        return Contest(circuit, input, observable, options).winner()


def _value(way: Way, options: Options) -> float:
    """Of a circuit without parameters."""
    if isinstance(way, Diagrams):
        return way.value(options)
    return float(run_energies(way, np.zeros((1, 0)), False, options)[0, 0])
