"""Results without shots, and their derivatives. A tape that postselects must be linearised first."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.exceptions import DeviceError
from pennylane.measurements import ExpectationMP, ProbabilityMP, VarianceMP

from zxcontract.circuits.circuit import Circuit
from zxcontract.errors import BudgetError
from zxcontract.planning.options import Options
from zxcontract.plugins.pennylane.circuits import deferred_circuit
from zxcontract.plugins.pennylane.decomposition import decomposed
from zxcontract.plugins.pennylane.kept import Kept
from zxcontract.plugins.pennylane.markers import RealDensityMatrix, RealState
from zxcontract.plugins.pennylane.observables import observable_of
from zxcontract.plugins.pennylane.readings import Array, Reading, measured_qubits, reading_of
from zxcontract.plugins.pennylane.sketch import Outline, Sketch
from zxcontract.queries.amplitudes import amplitudes
from zxcontract.queries.expectation import ExpectationPlan, expectation, plan_expectation
from zxcontract.queries.probability import marginal

_KEPT_CIRCUITS, _KEPT_PLANS = 16, 4096  # the latter for each circuit


class Planned:
    """One circuit, and a plan for each operator that is measured in it."""

    def __init__(self, outline: Outline, options: dict[str, Any]) -> None:
        self.circuit, self._options = deferred_circuit(outline), options
        self._plans: Kept[list[ExpectationPlan]] = Kept(_KEPT_PLANS)

    def means(self, terms: tuple[Any, ...], rows: Array, derivatives: bool, looping: bool) -> Array:
        """For each row of values, the mean and then any derivatives."""
        first = terms not in self._plans
        held = self._plans.get(terms, list)
        if not held:
            observable = observable_of(dict(terms), self.circuit.qubits)
            # A plan for a whole run searches for longer than one value is worth.
            if first and len(rows) == 1 and self.circuit.parameters and not looping:
                return np.array([[expectation(self.circuit.bound(rows[0]), observable, **self._options)]])
            held.append(plan_expectation(self.circuit, observable, **self._options))
        return np.column_stack(held[0].value_and_gradient(rows) if derivatives else [held[0].value(rows)])


class Exact:
    """Tapes that differ only in their angles are rows of one call."""

    def __init__(self, options: dict[str, Any]) -> None:
        self._options = options
        self._circuits: Kept[Planned] = Kept(_KEPT_CIRCUITS)

    def results(self, tapes: Sequence[Any], differentiating: bool) -> list[list[Any]]:
        """For each tape and measurement. With `differentiating`, plans are made to serve the derivatives too."""
        sketches = [Sketch(tape, set(tape.trainable_params) if differentiating else ()) for tape in tapes]
        readings = [
            [reading_of(each, sketch) for each in tape.measurements if isinstance(each, ExpectationMP | VarianceMP)]
            for tape, sketch in zip(tapes, sketches, strict=True)
        ]
        results = []
        for tape, read in zip(tapes, self._read(sketches, readings, False, differentiating), strict=True):
            means = iter(read)
            results.append(
                [
                    next(means).T[0] if isinstance(each, ExpectationMP | VarianceMP) else self._table(tape, each)
                    for each in tape.measurements
                ]
            )
        return results

    def derivatives(self, tapes: Sequence[Any]) -> list[list[Array]]:
        """For each tape and measurement, the result and then its derivative by each trainable parameter."""
        sketches = [Sketch(tape, set(tape.trainable_params), varied=True) for tape in tapes]
        pairs = list(zip(tapes, sketches, strict=True))
        readings = [[reading_of(each, sketch) for each in tape.measurements] for tape, sketch in pairs]
        return [
            [_by_places(table, sketch, tape.trainable_params) for table in tables]
            for (tape, sketch), tables in zip(pairs, self._read(sketches, readings, True, True), strict=True)
        ]

    def _planned(self, outline: Outline) -> Planned:
        return self._circuits.get(outline, lambda: Planned(outline, self._options))

    def _read(
        self, sketches: list[Sketch], readings: list[list[Reading]], derivatives: bool, looping: bool
    ) -> list[list[Array]]:
        asked: dict[tuple[Planned, tuple[Any, ...]], list[tuple[int, int, int]]] = defaultdict(list)
        for tape, sketch in enumerate(sketches):
            planned = self._planned(sketch.outline) if readings[tape] else None
            for at, reading in enumerate(readings[tape]):
                for number, operator in enumerate(reading.operators):
                    assert planned is not None
                    asked[planned, tuple(operator.items())].append((tape, at, number))
        means = [[[np.empty(0)] * len(reading.operators) for reading in each] for each in readings]
        for (planned, terms), places in asked.items():
            rows = np.array([sketches[tape].values for tape, _, _ in places], float)
            for (tape, at, number), row in zip(places, planned.means(terms, rows, derivatives, looping), strict=True):
                means[tape][at][number] = row
        return [
            [reading.combine(np.array(rows)) for reading, rows in zip(*pair, strict=True)]
            for pair in zip(readings, means, strict=True)
        ]

    def _table(self, tape: Any, measurement: Any) -> Any:
        """Probabilities, the state or a density matrix."""
        if isinstance(measurement, ProbabilityMP) and (turns := measurement.diagonalizing_gates()):
            tape = qml.tape.QuantumScript([*tape.operations, *decomposed(turns, False)], tape.measurements)
        sketch = Sketch(tape)
        circuit, kept = self._planned(sketch.outline).circuit.bound(sketch.values), sketch.kept()
        qubits = measured_qubits(measurement, sketch)
        if isinstance(measurement, ProbabilityMP):
            table = self._probabilities(circuit, qubits, kept)
            table *= sketch.scale**2
            return table
        if isinstance(measurement, RealDensityMatrix):
            if np.dtype(complex).itemsize << 2 * len(qubits) > Options(self._options).planning.memory:
                raise BudgetError(f"the density matrix of {len(qubits)} qubits does not fit the memory budget")
            rows = self._amplitudes(circuit, qubits, kept, sketch.scale)
            return (rows @ rows.conj().T).ravel().view(float)
        if len(sketch.postselected) < sketch.outline.measurements:
            raise DeviceError("state() after a mid-circuit measurement is not supported, as the state is then mixed")
        # A wire that the measurement lacks is one that default.qubit's decomposition leaves idle.
        idle = dict.fromkeys(set(range(circuit.qubits)) - {*qubits, *kept}, "0")
        state = self._amplitudes(circuit, qubits, kept | idle, sketch.scale).ravel()
        return state.view(float) if isinstance(measurement, RealState) else state

    def _amplitudes(self, circuit: Circuit, qubits: tuple[int, ...], kept: dict[int, str], scale: float) -> Any:
        """A row for each outcome of the qubits, and a column for each of the others that are not postselected."""
        output = "".join(kept.get(qubit, ".") for qubit in range(circuit.qubits))
        state = np.asarray(amplitudes(circuit, output, **self._options), complex)
        state *= scale
        free = [qubit for qubit in range(circuit.qubits) if qubit not in kept]
        table = np.moveaxis(state.reshape([2] * len(free)), list(map(free.index, qubits)), range(len(qubits)))
        return table.reshape(1 << len(qubits), -1)

    def _probabilities(self, circuit: Circuit, qubits: tuple[int, ...], kept: dict[int, str]) -> Array:
        opened = sorted(set(qubits) - kept.keys())
        wanted = dict.fromkeys(opened, "?") | kept
        table = marginal(circuit, "".join(wanted.get(qubit, ".") for qubit in range(circuit.qubits)), self._options)
        if len(opened) == len(qubits):
            return table.reshape([2] * len(opened)).transpose([opened.index(qubit) for qubit in qubits]).ravel()
        # Some qubits are postselected or listed twice, and all outcomes that contradict this stay at zero.
        bits = dict(zip(opened, np.indices([2] * len(opened)).reshape(len(opened), len(table)), strict=True))
        spread = np.zeros([2] * len(qubits))
        spread[tuple(np.full(len(table), int(kept[at])) if at in kept else bits[at] for at in qubits)] = table
        return spread.ravel()


def _by_places(table: Array, sketch: Sketch, places: Sequence[int]) -> Array:
    rows = np.atleast_2d(table)
    columns = np.hstack([rows[:, :1], sketch.slopes(rows[:, 1:], places)]).T
    return columns if table.ndim == 2 else columns[:, 0]
