"""Expectation values from diagrams, and the choice between those and a program of rotations."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TypeAlias

from zxcontract.circuits.circuit import Circuit
from zxcontract.execution.progress import Progress
from zxcontract.layouts.layout import Layout
from zxcontract.observables.observable import Observable
from zxcontract.observables.tables import mean_in_state
from zxcontract.planning.drafts import Draft, for_circuit, preparation_seconds, symbols_of, table_seconds
from zxcontract.planning.options import Options
from zxcontract.planning.runs import check_time, decided, run_layout, work_seconds
from zxcontract.rotations.energy_program import EnergyProgram

_SECONDS_AN_ENTRY = 1.2e-8  # of one term, read off the table of the state
_FIRST_LOOK_SECONDS = 0.01  # a program that is this quick is not worth comparing with diagrams
# Rotations are planned as if diagrams cost this many times their preparation, and again if they cost far more.
_GUESS = 4
_LONGEST_PIECE = 10.0  # seconds; a program's row is one piece, while diagrams can be cut up to be saved or sent


@dataclass(frozen=True, eq=False)
class Diagrams:
    """A doubled diagram for each string, or one diagram for the table of the whole state."""

    observable: Observable
    layouts: list[Layout]

    @property
    def way(self) -> str:
        return "doubled" if not self.layouts or self.layouts[0].question.doubled else "table"

    def for_circuit(self, circuit: Circuit, options: Options) -> Diagrams:
        return replace(self, layouts=[for_circuit(layout, circuit, options) for layout in self.layouts])

    def value(self, options: Options) -> float:
        if not self.layouts:
            return 0.0
        means = self._from_doubled(options) if self.way == "doubled" else self._from_table(options)
        return math.fsum(weight * mean for weight, mean in zip(self.observable.weights.values(), means, strict=True))

    def _from_doubled(self, options: Options) -> list[float]:
        layouts, means = self.layouts, []
        seconds = [work_seconds(layout) for layout in layouts]
        check_time(layouts[seconds.index(max(seconds))], options, sum(seconds))
        with Progress(sum(seconds), options.run.progress, seconds=sum(seconds) / options.run.cores) as bar:
            for layout, work in zip(layouts, seconds, strict=True):
                bar.expect(work)
                means.append(float(run_layout(layout, options.quiet()).values(warn=False)[0, 0].real))
                bar.advance(work)
        return means

    def _from_table(self, options: Options) -> list[float]:
        state, means = run_layout(self.layouts[0], options).values()[0], []
        for string in self.observable.strings():
            if options.clock.seconds_left() <= 0:
                raise TimeoutError
            means.append(mean_in_state(state, string))
        return means


Way: TypeAlias = EnergyProgram | Diagrams


def allows_rotations(options: Options) -> bool:
    """A method or a device that the user names is one for diagrams."""
    return options.choices.method == "auto" and options.choices.parts is None and options.run.device == "cpu"


class Contest:
    """The ways to the expectation value of a circuit without parameters. `program` is already planned in earnest."""

    def __init__(
        self,
        circuit: Circuit,
        input: str,
        observable: Observable,
        options: Options,
        program: EnergyProgram | None = None,
    ) -> None:
        self._circuit, self._input, self._observable, self._options = circuit, input, observable, options
        self._strings = list(observable.strings())
        self._program = program
        self._drafts: list[Draft] = []
        self._table: Draft | None = None

    def winner(self) -> Way:
        way = decided(self._options, self._cheapest_way, "expectation", self._circuit, self._input, self._strings)
        if way == "rotations" and (program := self._program or self._planned(math.inf)).native is not None:
            return program
        if way == "table":
            return Diagrams(self._observable, [(self._table or self._table_draft(math.inf)).finished()])
        layouts = []
        for draft in self._doubled_drafts():
            layouts.append(draft.finished())
            check_time(layouts[-1], self._options)  # one hopeless term spares searching for the others
        return Diagrams(self._observable, layouts)

    def _cheapest_way(self) -> str:
        circuit, count = self._circuit, len(self._strings)
        preparing, spent = preparation_seconds(circuit), 0.0
        if self._rotation_seconds(_GUESS * count * preparing) <= count * preparing + _FIRST_LOOK_SECONDS:
            return "rotations"
        reading = table_seconds(circuit.qubits, self._options, _SECONDS_AN_ENTRY * max(count, 1))
        for done, draft in enumerate(self._doubled_drafts(), 1):
            spent += draft.seconds + preparing
            projected = spent * count / done
            rotations = self._rotation_seconds(projected)
            if self._table is None and min(projected, rotations) > reading + 2 * preparing:
                self._table = self._table_draft(min(projected, rotations))
            table = self._table.seconds + reading if self._table else math.inf
            if min(table, rotations) < projected:
                return "table" if table < rotations else "rotations"
        return "doubled"

    def _rotation_seconds(self, rival: float) -> float:
        if not allows_rotations(self._options):
            return math.inf
        program = self._program
        if program is None or min(rival, program.seconds) > _GUESS * program.recipe.rival:
            program = self._program = self._planned(rival)
        too_long = self._options.planning.short_pieces and program.seconds > _LONGEST_PIECE
        return math.inf if too_long else program.seconds

    def _planned(self, rival: float) -> EnergyProgram:
        return EnergyProgram.plan(
            self._circuit, self._input, self._observable, self._options.planning.device(), 1, rival
        )

    def _doubled_drafts(self) -> Iterator[Draft]:
        """Made on demand, since the other ways win early over a long sum."""
        for at, string in enumerate(self._strings):
            if at == len(self._drafts):
                symbols = symbols_of(string)
                self._drafts.append(Draft.of_states(self._circuit, self._input, symbols, self._options, doubled=True))
            yield self._drafts[at]

    def _table_draft(self, rival: float) -> Draft:
        symbols = symbols_of("?" * self._circuit.qubits)
        return Draft.of_states(self._circuit, self._input, symbols, self._options, rival=rival)
