"""The routes to an expectation value of a unitary circuit. Only the list of rotations also gives gradients."""

from __future__ import annotations

import copy
import math
from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from zxcontract.circuits.circuit import Circuit
from zxcontract.diagram.outputs import symbols_of
from zxcontract.errors import BudgetError
from zxcontract.execution.energy_job import EnergyJob, row_seconds, rows_a_piece
from zxcontract.execution.progress import Progress
from zxcontract.layouts.layout import Layout
from zxcontract.observables.observable import Observable
from zxcontract.observables.tables import mean_in_state
from zxcontract.planning.drafts import Draft, for_circuit, preparation_seconds, table_bytes, table_seconds
from zxcontract.planning.layout_runs import projection_of, run_layout, work_seconds
from zxcontract.planning.options import Options
from zxcontract.planning.route import Route, cheapest, decided
from zxcontract.planning.submit import Projection, admit, check_time, submit
from zxcontract.rotations.energy_program import EnergyProgram

Rows = NDArray[np.float64]

_SECONDS_AN_ENTRY = 1.2e-8  # of one term, read off the table of the state
_LEAST_COMPARED_SECONDS = 0.01  # rotations that are this quick are not worth comparing with diagrams
# Rotations are planned as if diagrams cost this many times their preparation, and again if they cost far more.
_GUESS = 4
_LONGEST_PIECE = 10.0  # seconds; a row of rotations is one piece, while diagrams can be cut up to be saved or sent
_COMPILED_GATE_BYTES = 400
_MOST_LETTERS = 1 << 22
_NO_VALUES = np.zeros((1, 0))


@dataclass(frozen=True, eq=False)
class ExpectationRequest:
    circuit: Circuit
    input: str
    observable: Observable

    def asked(self) -> tuple[Any, ...]:
        """Earlier releases knew the terms by their strings, which is kept up while those are short."""
        observable = self.observable
        short = observable.term_count * observable.qubits <= _MOST_LETTERS
        return "expectation", self.circuit, self.input, list(observable.strings()) if short else observable

    @property
    def preparation_seconds(self) -> float:
        """Of a diagram for each term."""
        return self.observable.term_count * preparation_seconds(self.circuit)


def expectation_route(
    request: ExpectationRequest, options: Options, rotations: ByRotations | None = None
) -> ExpectationRoute:
    """The best route for a circuit without parameters, planned in full. `rotations` are planned already."""
    rotations, doubled = rotations or ByRotations(request, options), DoubledTerms(request, options)
    route = cheapest([rotations, doubled, TermsInTable(request, options)], options, request.asked)
    route.finish()
    if route is rotations and rotations.program.native is None:  # a checkpoint chose it, under a larger budget
        doubled.finish()
        return doubled
    return route


class ExpectationRoute(Route):
    """It is planned under the options that it is made with, and may be run under others."""

    def __init__(self, request: ExpectationRequest, options: Options) -> None:
        self._request, self._options = request, options

    @property
    @abstractmethod
    def held_bytes(self) -> int:
        """About what it takes itself, once it is finished."""

    @abstractmethod
    def finish(self) -> None:
        """Plans for as long as that pays, once the route is chosen."""

    @abstractmethod
    def projection(self, options: Options) -> Projection: ...

    @abstractmethod
    def value(self, options: Options) -> float: ...

    @abstractmethod
    def for_circuit(self, circuit: Circuit, options: Options) -> Self | None:
        """For the same gates with other angles, or None if that needs a new choice."""


class ByRotations(ExpectationRoute):
    name = "rotations"
    summary = "The list of rotations, as one state or a light cone for each term"
    methods = ("auto",)
    precisions = ("double",)
    devices = ("cpu",)

    program: EnergyProgram

    def __init__(self, request: ExpectationRequest, options: Options, evaluations: float | None = None) -> None:
        """With the number of `evaluations` that are expected, it is planned in full at once."""
        super().__init__(request, options)
        self._planned_against: float | None = None  # the seconds that the other routes were taken to need
        self._released: Any = None
        if evaluations is not None:
            self._plan(evaluations, math.inf)

    @property
    def held_bytes(self) -> int:
        return _COMPILED_GATE_BYTES * (len(self._request.circuit) + self._request.observable.term_count)

    def refine(self, alternative: float) -> None:
        first = self._planned_against is None
        self._plan(1, _GUESS * self._request.preparation_seconds if first else alternative)
        worth_more = _GUESS * _GUESS * self._request.preparation_seconds
        if first and self.program.seconds > worth_more:
            self.seconds, self.settled = worth_more, False

    def finish(self) -> None:
        if self._planned_against is None:
            self._plan(1, math.inf)

    def projection(self, options: Options, rows: int = 1, gradient: bool = False) -> Projection:
        program, columns = self.program, 1 + (len(self._request.circuit.parameters) if gradient else 0)
        if program.native is None:
            return Projection(0, math.inf, 0)
        needed = program.bytes(gradient) + rows_a_piece(program, gradient, rows) * program.row_bytes(gradient)
        return Projection(program.width, rows * row_seconds(program, gradient), needed, 2 * 8 * rows * columns)

    def value(self, options: Options) -> float:
        return float(self.rows(_NO_VALUES, False, options)[0, 0])

    def rows(self, values: Rows, gradient: bool, options: Options) -> Rows:
        """For each row of the parameters' values, the energy and, if asked for, its derivatives after it."""
        if self.program.native is None:
            raise BudgetError(f"this gradient is out of reach: {self.program.obstacle}")
        if not len(values):
            return np.zeros((0, 1 + values.shape[1] if gradient else 1))
        if options.folder is None or (stored := self._stored_by_a_release(values, gradient, options)) is None:
            return self._submitted(values, gradient, options)
        results, missing = stored
        if missing.any():
            results[missing] = self._submitted(values[missing], gradient, options)
        return results

    def for_circuit(self, circuit: Circuit, options: Options) -> Self | None:
        if (program := self.program.for_circuit(circuit)) is None:
            return None
        route = copy.copy(self)
        route.program, route._request, route._released = program, replace(self._request, circuit=circuit), None
        return route

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_released": None}

    def _plan(self, evaluations: float, alternative: float) -> None:
        request, planning = self._request, self._options.planning
        self.program = EnergyProgram.plan(
            request.circuit, request.input, request.observable, planning.device(), evaluations, alternative
        )
        too_long = planning.short_pieces and self.program.seconds > _LONGEST_PIECE
        self.seconds = math.inf if too_long else self.program.seconds
        self.settled, self._planned_against = True, alternative

    def _submitted(self, values: Rows, gradient: bool, options: Options) -> Rows:
        program, request, asked = self.program, self._request, None
        if options.folder is not None:
            from zxcontract.storage.fingerprints import digest_of, whole_circuit

            asked = digest_of([whole_circuit(request.circuit), request.input, request.observable])
        chunk = decided(options, lambda: rows_a_piece(program, gradient, len(values)), "chunk", asked, values, gradient)
        projection = self.projection(options, len(values), gradient)
        return submit(projection, lambda device: EnergyJob(program, asked, values, gradient, chunk, device), options)

    def _stored_by_a_release(self, values: Rows, gradient: bool, options: Options) -> tuple[Rows, Any] | None:
        """The results that the checkpoint has from release 0.2.0, and which rows are still missing."""
        assert options.folder is not None
        if not (jobs := options.folder.released_energies):
            return None
        from zxcontract.storage.released.energies import ReleasedEnergies

        request = self._request
        self._released = self._released or ReleasedEnergies(request.circuit, request.input, request.observable)
        stored: tuple[Rows, Any] | None = self._released.finished_rows(options.folder, jobs, values, gradient)
        return stored


class _ByDiagrams(ExpectationRoute):
    _layouts: list[Layout]

    @property
    def held_bytes(self) -> int:
        return sum(layout.held_bytes for layout in self._layouts)

    def for_circuit(self, circuit: Circuit, options: Options) -> Self:
        route = copy.copy(self)
        route._request = replace(self._request, circuit=circuit)
        route._layouts = [for_circuit(layout, circuit, options) for layout in self._layouts]
        return route

    def _weighted(self, means: list[float]) -> float:
        weights = self._request.observable.coefficients.tolist()
        return math.fsum(weight * mean for weight, mean in zip(weights, means, strict=True))


class DoubledTerms(_ByDiagrams):
    """Terms are projected one at a time, since another route wins early over a long sum."""

    name = "doubled"
    summary = "For each term, its light cone joined to the inverse"

    def __init__(self, request: ExpectationRequest, options: Options) -> None:
        super().__init__(request, options)
        self._drafts: list[Draft] = []
        self._drafted_seconds = 0.0
        self.seconds = request.preparation_seconds + _LEAST_COMPARED_SECONDS
        self.settled = not request.observable.term_count

    def refine(self, alternative: float) -> None:
        count = self._request.observable.term_count
        self._drafted_seconds += self._next_draft().seconds
        self.seconds = self._request.preparation_seconds + self._drafted_seconds * count / len(self._drafts)
        self.settled = len(self._drafts) == count

    def finish(self) -> None:
        self._layouts = []
        for at in range(self._request.observable.term_count):
            layout = (self._drafts[at] if at < len(self._drafts) else self._next_draft()).finished()
            check_time(projection_of(layout, self._options), self._options)  # a hopeless term spares the others' search
            self._layouts.append(layout)
        self._drafts = []

    def projection(self, options: Options) -> Projection:
        if not self._layouts:
            return Projection(0, 0.0, 0)
        dearest = projection_of(max(self._layouts, key=work_seconds), options, sum(map(work_seconds, self._layouts)))
        widest, largest = max(each.width for each in self._layouts), max(each.bytes for each in self._layouts)
        return replace(dearest, width=widest, bytes=largest)

    def value(self, options: Options) -> float:
        projection, means = self.projection(options), []
        check_time(projection, options)
        with Progress(projection.seconds, options.run.progress, seconds=projection.seconds / options.run.cores) as bar:
            for layout in self._layouts:
                bar.expect(seconds := work_seconds(layout))
                means.append(float(run_layout(layout, options.quiet()).values(warn=False)[0, 0].real))
                bar.advance(seconds)
        return self._weighted(means)

    def _next_draft(self) -> Draft:
        request = self._request
        symbols = symbols_of(request.observable.string(len(self._drafts)))
        self._drafts.append(Draft.of_states(request.circuit, request.input, symbols, self._options, doubled=True))
        return self._drafts[-1]


class TermsInTable(_ByDiagrams):
    name = "table"
    summary = "The table of the whole state, from one diagram"

    def __init__(self, request: ExpectationRequest, options: Options) -> None:
        super().__init__(request, options)
        circuit, count = request.circuit, max(request.observable.term_count, 1)
        self._draft: Draft | None = Draft.of_states(circuit, request.input, symbols_of("?" * circuit.qubits), options)
        self._reading_seconds = table_seconds(circuit.qubits, options, _SECONDS_AN_ENTRY * count)
        self.seconds = self._reading_seconds + 2 * preparation_seconds(circuit) + _LEAST_COMPARED_SECONDS

    def refine(self, alternative: float) -> None:
        assert self._draft is not None
        self.seconds, self.settled = self._draft.projected(alternative) + self._reading_seconds, True

    def finish(self) -> None:
        assert self._draft is not None
        self._layouts, self._draft = [self._draft.finished()], None

    def projection(self, options: Options) -> Projection:
        layout, qubits = self._layouts[0], self._request.circuit.qubits
        reading = _SECONDS_AN_ENTRY * self._request.observable.term_count * 2.0**qubits
        projection = projection_of(layout, options, work_seconds(layout) + reading)
        return replace(projection, answer_bytes=max(table_bytes(qubits) - layout.bytes, 0))

    def value(self, options: Options) -> float:
        device = admit(self.projection(options), options)
        state, means = run_layout(self._layouts[0], options).values()[0], []
        for string in self._request.observable.strings():
            device.check_time()
            means.append(mean_in_state(state, string))
        return self._weighted(means)
