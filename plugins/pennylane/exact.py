"""Results without shots, and their derivatives. A tape that postselects must be linearised first."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.exceptions import DeviceError
from pennylane.measurements import ExpectationMP, ProbabilityMP, VarianceMP

from zxcontract import BudgetError, ExpectationPlan, amplitudes, expectation, plan_expectation
from zxcontract.plugins.pennylane.circuits import deferred_circuit
from zxcontract.plugins.pennylane.decomposition import decomposed
from zxcontract.plugins.pennylane.markers import RealDensityMatrix, RealState
from zxcontract.plugins.pennylane.readings import Array, Reading, measured_qubits, reading_of
from zxcontract.plugins.pennylane.sketch import Outline, SizedKey, Sketch
from zxcontract.toolkit import PlanCache, ReadCircuit, fits_in_memory, marginal_probabilities, observable_from_terms

_TERM_BYTES, _FACTOR_BYTES = 150, 64  # of the tuples that name an operator


class _Deferred:
    """An outline's unitary circuit. In the keys of its plans, `token` stands for it without keeping it alive."""

    def __init__(self, outline: Outline) -> None:
        self.circuit, self.token = deferred_circuit(outline), object()
        self.nbytes = self.circuit.nbytes


class _ValueAskedOnce:
    nbytes = 0


class Exact:
    """Tapes that differ only in their angles are rows of one call."""

    def __init__(self, options: dict[str, Any]) -> None:
        self._options = options
        self._cache = PlanCache()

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

    def _deferred(self, outline: Outline) -> _Deferred:
        key = SizedKey(outline, outline.nbytes)
        deferred: _Deferred = self._cache.take(key) or _Deferred(outline)
        self._cache.put(key, deferred)
        return deferred

    def _means(
        self, deferred: _Deferred, terms: tuple[Any, ...], rows: Array, derivatives: bool, looping: bool
    ) -> Array:
        """For each row of values, the mean and then any derivatives."""
        key = SizedKey((deferred.token, terms), sum(_TERM_BYTES + _FACTOR_BYTES * len(string) for string, _ in terms))
        plan = self._cache.take(key)
        if not isinstance(plan, ExpectationPlan):
            circuit, observable = deferred.circuit, observable_from_terms(dict(terms), deferred.circuit.qubits)
            # A plan for a whole run searches for longer than one value is worth.
            if plan is None and len(rows) == 1 and circuit.parameters and not looping:
                self._cache.put(key, _ValueAskedOnce())
                return np.array([[expectation(circuit.bound(rows[0]), observable, **self._options)]])
            plan = plan_expectation(circuit, observable, **self._options)
        columns = plan.value_and_gradient(rows) if derivatives else [plan.value(rows)]
        self._cache.put(key, plan)
        return np.column_stack(columns)

    def _read(
        self, sketches: list[Sketch], readings: list[list[Reading]], derivatives: bool, looping: bool
    ) -> list[list[Array]]:
        asked: dict[tuple[_Deferred, tuple[Any, ...]], list[tuple[int, int, int]]] = defaultdict(list)
        for tape, sketch in enumerate(sketches):
            deferred = self._deferred(sketch.outline) if readings[tape] else None
            for at, reading in enumerate(readings[tape]):
                for number, operator in enumerate(reading.operators):
                    assert deferred is not None
                    asked[deferred, tuple(operator.items())].append((tape, at, number))
        means = [[[np.empty(0)] * len(reading.operators) for reading in each] for each in readings]
        for (deferred, terms), places in asked.items():
            rows = np.array([sketches[tape].values for tape, _, _ in places], float)
            found = self._means(deferred, terms, rows, derivatives, looping)
            for (tape, at, number), row in zip(places, found, strict=True):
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
        circuit: Any = self._deferred(sketch.outline).circuit.bound(sketch.values)
        kept = sketch.kept()
        qubits = measured_qubits(measurement, sketch)
        if isinstance(measurement, ProbabilityMP):
            table = self._probabilities(circuit, qubits, kept)
            table *= sketch.scale**2
            return table
        if isinstance(measurement, RealDensityMatrix):
            if not fits_in_memory(np.dtype(complex).itemsize << 2 * len(qubits), **self._options):
                raise BudgetError(f"the density matrix of {len(qubits)} qubits does not fit the memory budget")
            rows = self._amplitudes(circuit, qubits, kept, sketch.scale)
            return (rows @ rows.conj().T).ravel().view(float)
        if len(sketch.postselected) < sketch.outline.measurements:
            raise DeviceError("state() after a mid-circuit measurement is not supported, as the state is then mixed")
        # A wire that the measurement lacks is one that default.qubit's decomposition leaves idle.
        idle = dict.fromkeys(set(range(circuit.qubits)) - {*qubits, *kept}, "0")
        state = self._amplitudes(circuit, qubits, kept | idle, sketch.scale).ravel()
        return state.view(float) if isinstance(measurement, RealState) else state

    def _amplitudes(self, circuit: ReadCircuit, qubits: tuple[int, ...], kept: dict[int, str], scale: float) -> Any:
        """A row for each outcome of the qubits, and a column for each of the others that are not postselected."""
        output = "".join(kept.get(qubit, ".") for qubit in range(circuit.qubits))
        state = np.asarray(amplitudes(circuit, output, **self._options), complex)
        state *= scale
        free = [qubit for qubit in range(circuit.qubits) if qubit not in kept]
        table = np.moveaxis(state.reshape([2] * len(free)), list(map(free.index, qubits)), range(len(qubits)))
        return table.reshape(1 << len(qubits), -1)

    def _probabilities(self, circuit: ReadCircuit, qubits: tuple[int, ...], kept: dict[int, str]) -> Array:
        opened = sorted(set(qubits) - kept.keys())
        wanted = dict.fromkeys(opened, "?") | kept
        output = "".join(wanted.get(qubit, ".") for qubit in range(circuit.qubits))
        table = marginal_probabilities(circuit, output, **self._options)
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
