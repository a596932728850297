"""Expectation values of Pauli strings and their weighted sums."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zxcontract.circuits.circuit import Circuit
from zxcontract.circuits.read import read_circuit
from zxcontract.diagram.question import checked_input
from zxcontract.errors import within_budget
from zxcontract.planning.job import check_time, run_layout
from zxcontract.planning.layout import Layout
from zxcontract.planning.options import Options
from zxcontract.queries.observables import read_observable
from zxcontract.queries.sketches import Sketch, preparation_seconds, symbols_of, table_seconds
from zxcontract.running.progress import Progress

_SECONDS_AN_ENTRY = 1.2e-8  # of one term, read off the table of the state
_BLOCK = 1 << 15


def expectation(circuit: Any, observable: Any, input: str | None = None, **options: Any) -> float:
    """The expectation value of `observable` in the circuit's final state.

    It is text such as "Z0 X3" or "0.5 Z0 Z1 - X2", a list of (weight, text) pairs, a dict from text to weight, or a
    Qiskit SparsePauliOp.
    """
    return plan_expectation(circuit, observable, input, **options).evaluate()


def plan_expectation(circuit: Any, observable: Any, input: str | None = None, **options: Any) -> ExpectationPlan:
    """What `expectation` would run, for a loop that calls `with_circuit(new_angles).run()`."""
    with within_budget():
        chosen, read = Options.of(options), read_circuit(circuit)
        weights = read_observable(observable, read.qubits)
        return ExpectationPlan(weights, _layouts(read, checked_input(input, read), list(weights), chosen), chosen)


@dataclass(frozen=True, eq=False, repr=False)
class ExpectationPlan:
    """A doubled diagram for each Pauli string, or one diagram for the table of the whole state."""

    _weights: dict[str, float]
    _layouts: list[Layout]
    _options: Options

    def with_circuit(self, circuit: Any) -> ExpectationPlan:
        """This plan for the same gates with other angles, as `Plan.with_circuit`."""
        with within_budget():
            options, read = self._options.changed({}), read_circuit(circuit)
            return replace(
                self, _layouts=[layout.for_circuit(read, options) for layout in self._layouts], _options=options
            )

    def run(self, **options: Any) -> float:
        return replace(self, _options=self._options.for_run(options)).evaluate()

    def evaluate(self) -> float:
        """`run`, with the time limit counted from when the plan was made."""
        if not self._layouts:
            return 0.0
        with within_budget():
            values = self._from_doubled() if self._layouts[0].question.doubled else self._from_table()
            return math.fsum(weight * value for weight, value in zip(self._weights.values(), values, strict=True))

    def _from_doubled(self) -> list[float]:
        layouts, options, values = self._layouts, self._options, []
        seconds = [layout.seconds for layout in layouts]
        check_time(layouts[seconds.index(max(seconds))], options, sum(seconds))
        with Progress(sum(seconds), options.progress, seconds=sum(seconds) / options.cores) as bar:
            for layout, work in zip(layouts, seconds, strict=True):
                bar.expect(work)
                values.append(float(run_layout(layout, options.quiet()).values(warn=False)[0, 0].real))
                bar.advance(work)
        return values

    def _from_table(self) -> list[float]:
        state, values = run_layout(self._layouts[0], self._options).values()[0], []
        for paulis in self._weights:
            if self._options.seconds_left() <= 0:
                raise TimeoutError
            values.append(_in_state(state, paulis))
        return values


def _layouts(circuit: Circuit, input: str, strings: list[str], options: Options) -> list[Layout]:
    reading = table_seconds(circuit.qubits, options, _SECONDS_AN_ENTRY * max(len(strings), 1))
    sketches, table, spent = [], None, 0.0
    for paulis in strings:
        sketches.append(Sketch(circuit, input, symbols_of(paulis), options, doubled=True))
        spent += sketches[-1].seconds + preparation_seconds(circuit)
        projected = spent * len(strings) / len(sketches)
        if table is None and projected > reading + 2 * preparation_seconds(circuit):
            table = Sketch(circuit, input, symbols_of("?" * circuit.qubits), options, rival=projected)
        if table is not None and table.seconds + reading < projected:
            return [table.finished()]
    layouts = []
    for sketch in sketches:
        layouts.append(sketch.finished())
        check_time(layouts[-1], options)  # one hopeless term spares searching for the others
    return layouts


def _in_state(state: NDArray[np.complex128], paulis: str) -> float:
    flips, signs = (sum(1 << at for at, p in enumerate(paulis[::-1]) if p in letters) for letters in ("XY", "YZ"))
    total = 0j
    for start in range(0, len(state), _BLOCK):
        indices = np.arange(start, min(start + _BLOCK, len(state)))
        signed = np.where(np.bitwise_count(indices & signs) & 1, -1.0, 1.0) * state[start : start + _BLOCK]
        total += (state[indices ^ flips].conj() * signed).sum()
    return (total * 1j ** (paulis.count("Y") % 4)).real
