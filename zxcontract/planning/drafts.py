"""Layouts in the making: planned briefly to compare routes, and in full for the route that is chosen."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from zxcontract.circuits.circuit import Circuit
from zxcontract.diagram.diagram import Diagram
from zxcontract.diagram.outputs import Symbols
from zxcontract.diagram.question import Question, checked_input
from zxcontract.errors import InputError
from zxcontract.layouts.budget import Budget
from zxcontract.layouts.layout import ONE_ROW, Layout, prepared
from zxcontract.parity.rounds import SEARCH_SHARE
from zxcontract.planning.layout_runs import run_layout, stored_layout, work_seconds
from zxcontract.planning.options import Options
from zxcontract.planning.route import Route
from zxcontract.planning.submit import require_room
from zxcontract.scaled import ENTRY_BYTES, Scaled

OPEN = ord("?")
_BRIEF_SEARCH_SECONDS = 0.03
_OPERATION_BYTES = 300  # while simplifying


def common_state(symbols: Symbols) -> tuple[Symbols, NDArray[np.bool_]]:
    """One state with a parameter on each qubit where these differ, and which qubits those are."""
    state, varying = symbols[0].copy(), (symbols != symbols[0]).any(axis=0)
    state[varying] = np.where(np.isin(state[varying], list(b"+-")), ord("~"), OPEN)
    return state, varying


def preparation_seconds(circuit: Circuit) -> float:
    """Roughly what simplifying and planning cost before any search."""
    return 3e-4 + 5e-7 * len(circuit)


def table_bytes(bits: int) -> int:
    """What going through a table of amplitudes holds: the table, and NumPy's arrays that are made from it."""
    return 8 * ENTRY_BYTES << bits


def table_seconds(bits: int, options: Options, seconds_an_entry: float = 3e-8) -> float:
    """What going through a table of amplitudes costs, which is infinite if the table does not fit."""
    return seconds_an_entry * 2**bits if table_bytes(bits) <= options.planning.memory else math.inf


def simplified(question: Question, source: Circuit | Diagram, options: Options) -> Diagram:
    """The question's diagram, unless building it would already pass the memory budget."""
    if isinstance(source, Diagram):
        return source.simplified(options.clock.seconds_left())
    require_room(_OPERATION_BYTES * len(source), options, f"simplifying {len(source):,} operations needs about")
    return question.diagram(source, options.clock.seconds_left())


def for_circuit(layout: Layout, circuit: Circuit, options: Options) -> Layout:
    """The same decisions if the circuit's diagram has the same shape, and otherwise a new plan."""
    if circuit.qubits != len(layout.question.last):
        raise InputError(f"the plan is for {len(layout.question.last)} qubits, but this circuit has {circuit.qubits}")
    checked_input(layout.question.input, circuit)
    draft = Draft(circuit, layout.question, options, layout.values, layout.open)
    if layout.suits(draft.diagram):
        return replace(layout.for_diagram(draft.diagram), source=circuit)
    return draft.finished()


class Draft:
    """A question about a circuit or a plugged graph. It is simplified and planned only as far as is asked for.

    `values` and `open` are those of `Layout`.
    """

    def __init__(
        self,
        source: Circuit | Diagram,
        question: Question,
        options: Options,
        values: NDArray[np.uint8] = ONE_ROW,
        open: tuple[int, ...] = (),
    ) -> None:
        self.source, self.question, self.values, self.open = source, question, values, open
        self._options, self._alternative = options, math.inf
        self._brief: Layout | None = None
        self._finished: Layout | None = None

    @staticmethod
    def of_states(circuit: Circuit, input: str, symbols: Symbols, options: Options, doubled: bool = False) -> Draft:
        """One diagram for many states, which must agree in their bases and in their open qubits.

        Qubits on which they differ become parameters. Each state gets a table over the open qubits, with the leftmost
        as the most significant bit.
        """
        last, varying = common_state(symbols)
        opened = np.isin(symbols[0], list(b"?~"))
        chosen = symbols[:, opened | varying]
        values = ((chosen == ord("1")) | (chosen == ord("-"))).astype(np.uint8)
        open_parameters = tuple(np.flatnonzero(opened[opened | varying])[::-1].tolist())
        return Draft(circuit, Question(input, last.tobytes().decode(), doubled), options, values, open_parameters)

    @cached_property
    def diagram(self) -> Diagram:
        options = self._options
        return prepared(simplified(self.question, self.source, options), options.choices, options.clock.seconds_left())

    @property
    def layout(self) -> Layout:
        """The best so far, which is at least a brief search."""
        if self._brief is None:
            self._brief = self._finished or self._planned(self._alternative, _BRIEF_SEARCH_SECONDS)
        return self._finished or self._brief

    @property
    def seconds(self) -> float:
        """Of running, with the search that is still to come, and a guess at any slicing."""
        excess = min(self.layout.bytes, 1 << 400) / self._options.planning.slice_memory
        return work_seconds(self.layout) * (1 + SEARCH_SHARE) * max(excess, 1)

    def projected(self, alternative: float) -> float:
        """`seconds`, from a search that is cut short if another route's time leaves it no hope."""
        self._alternative = alternative
        return self.seconds

    def finished(self) -> Layout:
        """The checkpoint's plan if it has one, and otherwise one that is searched for as long as that pays."""
        if self._finished is None:
            stored = stored_layout(self.source, self.question, self.values, self.open, self._options)
            self._finished = stored or self._good_enough() or self._planned(math.inf, Budget.search_seconds)
        return self._finished

    def run(self) -> Scaled:
        return run_layout(self.finished(), self._options)

    def _good_enough(self) -> Layout | None:
        brief = self._brief
        if brief is None or SEARCH_SHARE * work_seconds(brief) > _BRIEF_SEARCH_SECONDS:
            return None
        return brief if brief.bytes <= self._options.planning.slice_memory else None

    def _planned(self, alternative: float, search_seconds: float) -> Layout:
        layout = Layout.plan(
            self.question, self.diagram, self._options.planning, self.values, self.open, alternative, search_seconds
        )
        return replace(layout, source=self.source)


class DiagramRoute(Route):
    """A route whose cost is that of one diagram."""

    name = "diagram"
    summary = "The simplified diagram, along a tree or by the method asked for"

    def __init__(self, draft: Draft) -> None:
        self.draft = draft

    def refine(self, alternative: float) -> None:
        self.seconds, self.settled = self.draft.projected(alternative), True
