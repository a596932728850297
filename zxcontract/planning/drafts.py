"""Layouts in the making: planned briefly to compare the ways to an answer, and in earnest for the way chosen."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from zxcontract.circuits.circuit import Circuit
from zxcontract.diagram.diagram import Diagram
from zxcontract.diagram.question import Question, checked_input
from zxcontract.errors import BudgetError, InputError
from zxcontract.layouts.budget import Budget
from zxcontract.layouts.layout import ONE_ROW, Layout, prepared
from zxcontract.parity.rounds import SEARCH_SHARE
from zxcontract.planning.options import Options
from zxcontract.planning.runs import run_layout, stored_layout, work_seconds
from zxcontract.scaled import ENTRY_BYTES, Scaled
from zxcontract.units import size

Symbols = NDArray[np.uint8]  # a row of characters for each state, as `Question.last` has them
OPEN = ord("?")
_PATIENCE = 0.03  # seconds of search for a first look
_OPERATION_BYTES = 300  # while simplifying


def symbols_of(*states: str) -> Symbols:
    return np.frombuffer("".join(states).encode(), np.uint8).reshape(len(states), len(states[0])).copy()


def common_state(symbols: Symbols) -> tuple[Symbols, NDArray[np.bool_]]:
    """One state with a parameter on each qubit where these differ, and which qubits those are."""
    state, varying = symbols[0].copy(), (symbols != symbols[0]).any(axis=0)
    state[varying] = np.where(np.isin(state[varying], list(b"+-")), ord("~"), OPEN)
    return state, varying


def preparation_seconds(circuit: Circuit) -> float:
    """Roughly what simplifying and planning cost before any search."""
    return 3e-4 + 5e-7 * len(circuit)


def table_seconds(bits: int, options: Options, seconds_an_entry: float = 3e-8) -> float:
    """What going through a table of amplitudes costs, which is infinite if the table does not fit."""
    return seconds_an_entry * 2**bits if 8 * ENTRY_BYTES << bits <= options.planning.memory else math.inf


def simplified(question: Question, source: Circuit | Diagram, options: Options) -> Diagram:
    """The question's diagram, unless building it would already pass the memory budget."""
    if isinstance(source, Diagram):
        return source.simplified(options.clock.seconds_left())
    needed = _OPERATION_BYTES * len(source)
    if needed > 1 << 22 and needed > (room := options.run.room()):
        raise BudgetError(
            f"simplifying {len(source):,} operations needs about {size(needed)}, and the memory budget leaves "
            f"{size(room)}; raise it (--memory)"
        )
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

    `values` and `open` are those of `Layout`. `rival` is the time of another way to the same answer.
    """

    def __init__(
        self,
        source: Circuit | Diagram,
        question: Question,
        options: Options,
        values: NDArray[np.uint8] = ONE_ROW,
        open: tuple[int, ...] = (),
        rival: float = math.inf,
    ) -> None:
        self.source, self.question, self.values, self.open = source, question, values, open
        self._options, self._rival = options, rival
        self._brief: Layout | None = None
        self._finished: Layout | None = None

    @staticmethod
    def of_states(
        circuit: Circuit, input: str, symbols: Symbols, options: Options, doubled: bool = False, rival: float = math.inf
    ) -> Draft:
        """One diagram for many states, which must agree in their bases and in their open qubits.

        Qubits on which they differ become parameters. Each state gets a table over the open qubits, with the leftmost
        as the most significant bit.
        """
        last, varying = common_state(symbols)
        opened = np.isin(symbols[0], list(b"?~"))
        chosen = symbols[:, opened | varying]
        values = ((chosen == ord("1")) | (chosen == ord("-"))).astype(np.uint8)
        open_parameters = tuple(np.flatnonzero(opened[opened | varying])[::-1].tolist())
        return Draft(
            circuit, Question(input, last.tobytes().decode(), doubled), options, values, open_parameters, rival
        )

    @cached_property
    def diagram(self) -> Diagram:
        options = self._options
        return prepared(simplified(self.question, self.source, options), options.choices, options.clock.seconds_left())

    @property
    def layout(self) -> Layout:
        """The best so far, which is at least a first look."""
        if self._brief is None:
            self._brief = self._finished or self._planned(self._rival, _PATIENCE)
        return self._finished or self._brief

    @property
    def seconds(self) -> float:
        """Of running, with the search that is still to come, and a guess at any slicing."""
        excess = min(self.layout.bytes, 1 << 400) / self._options.planning.memory
        return work_seconds(self.layout) * (1 + SEARCH_SHARE) * max(excess, 1)

    def finished(self) -> Layout:
        """The checkpoint's plan if it has one, and otherwise one that is searched for as long as that pays."""
        if self._finished is None:
            stored = stored_layout(self.source, self.question, self.values, self.open, self._options)
            self._finished = stored or self._good_enough() or self._planned(math.inf, Budget.patience)
        return self._finished

    def run(self) -> Scaled:
        return run_layout(self.finished(), self._options)

    def _good_enough(self) -> Layout | None:
        brief = self._brief
        if brief is None or SEARCH_SHARE * work_seconds(brief) > _PATIENCE:
            return None
        return brief if brief.bytes <= self._options.planning.memory else None

    def _planned(self, rival: float, patience: float) -> Layout:
        layout = Layout.plan(
            self.question, self.diagram, self._options.planning, self.values, self.open, rival, patience
        )
        return replace(layout, source=self.source)
