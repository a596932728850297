"""Everything that decides a job's answer and its pieces: the data of a plan."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from zxcontract.circuits.circuit import Circuit
from zxcontract.diagram.diagram import Diagram
from zxcontract.diagram.question import Question, checked_input
from zxcontract.errors import BudgetError, InputError
from zxcontract.planning.component import Component
from zxcontract.planning.demands import Demands
from zxcontract.planning.options import Options
from zxcontract.planning.planner import Part, plan_parts
from zxcontract.planning.rates import current_rates
from zxcontract.running.units import size
from zxcontract.scaled import ENTRY_BYTES

ONE_ROW = np.zeros((1, 0), np.uint8)
_OPERATION_BYTES = 300
_MOST_EDGES_TO_THIN = 30_000  # about a second's work
_RESULT_COPIES = 3  # the answer, a factor and their product


@dataclass(frozen=True, eq=False)
class Layout:
    """The answer has a row for each row of `values`, which has a bit for each parameter of the diagram.

    A row is a table in which `open[j]` is bit j of the position; those parameters' values are ignored.
    """

    question: Question
    diagram: Diagram
    values: NDArray[np.uint8]
    open: tuple[int, ...]
    parts: tuple[Part, ...]

    @staticmethod
    def plan(
        question: Question,
        diagram: Diagram,
        options: Options,
        values: NDArray[np.uint8] = ONE_ROW,
        open: tuple[int, ...] = (),
        rival: float = math.inf,
        patience: float = Demands.patience,
    ) -> Layout:
        memory = max(options.table_memory - _result_bytes(len(values), len(open)), 1 << 16)
        diagram = _prepared(diagram, options)
        parts = plan_parts(diagram, open, Demands(options, len(values), memory, rival, patience))
        return Layout(question, diagram, values, open, parts)

    def for_circuit(self, circuit: Circuit, options: Options) -> Layout:
        """The same decisions if the circuit's diagram has the same shape, and otherwise a new plan."""
        if circuit.qubits != len(self.question.last):
            raise InputError(f"the plan is for {len(self.question.last)} qubits, but this circuit has {circuit.qubits}")
        checked_input(self.question.input, circuit)
        diagram = simplified(self.question, circuit, options)
        ready = _prepared(diagram, options)
        # Decomposition, unlike a tree, costs more when a T spider takes another angle.
        other_angles = [each.graph.rests() != 0 for each in (ready, self.diagram)]
        if ready.same_shape(self.diagram) and (self.method == "parity" or np.array_equal(*other_angles)):
            return self._for_diagram(ready)
        return Layout.plan(self.question, diagram, options, self.values, self.open)

    def for_rows(self, rows: slice) -> Layout:
        return replace(self, values=self.values[rows])

    def _for_diagram(self, diagram: Diagram) -> Layout:
        parts = tuple(
            replace(part, component=part.component.for_diagram(diagram.part(part.parameters, part.spiders, not at)))
            for at, part in enumerate(self.parts)
        )
        return replace(self, diagram=diagram, parts=parts)

    def by_cost(self) -> list[Component]:
        """The components, costliest first."""
        rates = current_rates()
        return sorted((part.component for part in self.parts), key=lambda component: -component.seconds(1, rates))

    @property
    def method(self) -> str:
        return self.parts[0].component.method if len(self.parts) == 1 else self.by_cost()[0].method

    @property
    def seconds(self) -> float:
        """On one thread."""
        rates, rows = current_rates(), len(self.values)
        combining = 1e-8 * len(self.parts) * rows * 2.0 ** min(len(self.open), 400)
        return sum(part.component.seconds(rows, rates) for part in self.parts) + combining

    @property
    def bytes(self) -> int:
        return max(part.component.bytes for part in self.parts) + _result_bytes(len(self.values), len(self.open))


def simplified(question: Question, circuit: Circuit, options: Options) -> Diagram:
    """The question's diagram, unless building it would already pass the memory budget."""
    needed = _OPERATION_BYTES * len(circuit)
    if needed > 1 << 22 and needed > (room := options.running_memory()):
        raise BudgetError(
            f"simplifying {len(circuit):,} operations needs about {size(needed)}, and the memory budget leaves "
            f"{size(room)}; raise it (--memory)"
        )
    return question.diagram(circuit, options.seconds_left())


def _prepared(diagram: Diagram, options: Options) -> Diagram:
    """A simplified diagram in the form that suits the method."""
    worthwhile = options.cuts_vertices and len(diagram.edges) <= _MOST_EDGES_TO_THIN
    return diagram.thinned(options.seconds_left()) if worthwhile else diagram


def _result_bytes(rows: int, open_count: int) -> int:
    return _RESULT_COPIES * rows * (ENTRY_BYTES << open_count)
