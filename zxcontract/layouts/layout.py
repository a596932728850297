"""Everything that decides a job's answer and its pieces: the data of a plan."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zxcontract.circuits.circuit import Circuit
from zxcontract.diagram.diagram import Diagram
from zxcontract.diagram.question import Question
from zxcontract.layouts.budget import Budget
from zxcontract.layouts.component import Component
from zxcontract.layouts.options import Choices, PlanOptions
from zxcontract.layouts.planner import plan_components
from zxcontract.layouts.rates import Rates
from zxcontract.scaled import ENTRY_BYTES

ONE_ROW = np.zeros((1, 0), np.uint8)
_MOST_EDGES_TO_THIN = 30_000  # about a second's work
_RESULT_COPIES = 3  # the answer, a factor and their product
_VERTEX_BYTES, _EDGE_BYTES = 2048, 48
_COMBINING_SECONDS = 1e-8  # for each entry of the answer and each component


@dataclass(frozen=True, eq=False)
class Layout:
    """The answer has a row for each row of `values`, which has a bit for each parameter of the diagram.

    A row is a table in which `open[j]` is bit j of the position; those parameters' values are ignored. `source` is
    the circuit or plugged graph that was asked about, by which a checkpoint finds its plan. Files do not hold it.
    """

    question: Question
    diagram: Diagram
    values: NDArray[np.uint8]
    open: tuple[int, ...]
    components: tuple[Component, ...]
    source: Circuit | Diagram | None = None
    original: Mapping[str, Any] | None = None  # the content of its version 1 file, whose hash names its pieces

    @staticmethod
    def plan(
        question: Question,
        diagram: Diagram,
        options: PlanOptions,
        values: NDArray[np.uint8] = ONE_ROW,
        open: tuple[int, ...] = (),
        alternative: float = math.inf,
        search_seconds: float = Budget.search_seconds,
    ) -> Layout:
        """For a diagram that has been `prepared`."""
        memory = max(options.slice_memory - _result_bytes(len(values), len(open)), 1 << 16)
        components = plan_components(diagram, open, Budget(options, len(values), memory, alternative, search_seconds))
        return Layout(question, diagram, values, open, components)

    def suits(self, diagram: Diagram) -> bool:
        """Whether the same decisions serve this diagram too."""
        # Decomposition, unlike a tree, costs more when a T spider takes another angle.
        other_angles = [each.graph.rests() != 0 for each in (diagram, self.diagram)]
        return diagram.same_shape(self.diagram) and (self.method == "parity" or np.array_equal(*other_angles))

    def for_diagram(self, diagram: Diagram) -> Layout:
        components = tuple(
            component.for_diagram(diagram.part(component.parameters, component.spiders, not at))
            for at, component in enumerate(self.components)
        )
        return replace(self, diagram=diagram, components=components, source=None, original=None)

    def for_rows(self, rows: slice) -> Layout:
        return replace(self, values=self.values[rows], source=None)

    def by_cost(self) -> list[Component]:
        """The components, costliest first."""
        return sorted(self.components, key=lambda component: -component.seconds(1, Rates()))

    @property
    def method(self) -> str:
        return self.components[0].method if len(self.components) == 1 else self.by_cost()[0].method

    @property
    def width(self) -> int:
        return max(component.width for component in self.components)

    @property
    def slices(self) -> int:
        """The most that any component has."""
        return max(component.slices for component in self.components)

    @property
    def held_bytes(self) -> int:
        """About what the layout itself takes, with its trees and their programs."""
        return self.values.nbytes + _VERTEX_BYTES * len(self.diagram) + _EDGE_BYTES * len(self.diagram.edges)

    def seconds(self, rates: Rates) -> float:
        """On one thread."""
        rows = len(self.values)
        combining = _COMBINING_SECONDS * len(self.components) * rows * 2.0 ** min(len(self.open), 400)
        return sum(component.seconds(rows, rates) for component in self.components) + combining

    @property
    def bytes(self) -> int:
        return max(component.bytes for component in self.components) + _result_bytes(len(self.values), len(self.open))


def prepared(diagram: Diagram, choices: Choices, seconds: float = math.inf) -> Diagram:
    """A simplified diagram in the form that suits the method."""
    worthwhile = choices.cuts_vertices and len(diagram.edges) <= _MOST_EDGES_TO_THIN
    return diagram.thinned(seconds) if worthwhile else diagram


def _result_bytes(rows: int, open_count: int) -> int:
    return _RESULT_COPIES * rows * (ENTRY_BYTES << open_count)
