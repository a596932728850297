"""The paper's method one phase at a time, with each result open to inspection.

simplify(circuit) -> Diagram;  partition(diagram) -> Partition;  precompute(partition) -> Network;  .step()
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Unpack

from zxcontract.diagram.diagram import Diagram
from zxcontract.diagram.pyzx_graphs import to_pyzx
from zxcontract.diagram.question import Question
from zxcontract.drawing.panels import diagram_panel, regrouping_panel
from zxcontract.drawing.picture import Picture
from zxcontract.errors import InputError, within_budget
from zxcontract.execution.evaluation import Evaluator
from zxcontract.execution.regrouping import regroup, regroup_pair
from zxcontract.layouts.budget import Budget
from zxcontract.layouts.component import Component
from zxcontract.layouts.layout import ONE_ROW, Layout
from zxcontract.layouts.partitioned import plan_partitioned
from zxcontract.machine import available_threads
from zxcontract.planning.layout_runs import projection_of
from zxcontract.planning.options import Options, PartitionKeywords
from zxcontract.planning.submit import check_time
from zxcontract.queries.amplitude import amplitude_draft
from zxcontract.regroup.order import Regrouping, RegroupingStep, order_regrouping
from zxcontract.regroup.tensors import SegmentTensor
from zxcontract.scaled import Scaled

__all__ = ["Network", "Partition", "SegmentTensor", "partition", "precompute", "simplify", "to_pyzx"]


def simplify(circuit: Any, output: str | None = None, input: str | None = None) -> Diagram:
    """The simplified diagram of one amplitude. It has `t_count`, `edges`, `phases` and `scalar`.

    The arguments are those of `amplitude`, with qubit 0 leftmost in a state.

    Raises:
        InputError: The circuit or a state cannot be used.
        BudgetError: The circuit is too large for the free memory.

    Examples:
        >>> stages.simplify('OPENQASM 3; include "stdgates.inc"; qubit q; h q; s q; h q;').t_count
        0
    """
    with within_budget():
        return amplitude_draft(circuit, output, input, Options({})).diagram


def partition(diagram: Diagram, parts: int | None = None, **options: Unpack[PartitionKeywords]) -> Partition:
    """Cuts the diagram into `parts` segments, or as many as is projected fastest.

    Raises:
        InputError: The diagram is not from `simplify`, or an option cannot be used.
        BudgetError: The time limit has passed.

    Examples:
        >>> diagram = stages.simplify("docs/example.qasm", "+", "+")
        >>> len(stages.partition(diagram, 4, partitioner="builtin").segments)
        4
    """
    if not isinstance(diagram, Diagram) or diagram.parameters:
        raise InputError(f"partition takes a diagram from simplify, not {diagram!r:.60}")
    with within_budget():
        chosen = Options({"method": "partition", **options, "parts": parts})
        if chosen.choices.method not in ("partition", "auto"):
            raise InputError(f"the stages are those of the methods partition and auto, not {chosen.choices.method}")
        budget = Budget(chosen.planning, 1, chosen.planning.memory)
        return Partition(plan_partitioned(diagram.thinned(), 0, chosen.choices.method, budget), chosen)


def precompute(partition: Partition) -> Network:
    """Turns each segment into a tensor over its cut parameters. Its `indices[j]` is bit j of the position.

    Raises:
        InputError: The argument is not from `partition`.
        BudgetError: The tensors are over the partition's time or memory budget.

    Examples:
        >>> diagram = stages.simplify("docs/example.qasm", "+", "+")
        >>> network = stages.precompute(stages.partition(diagram))
        >>> abs(network.value() / zxcontract.amplitude("docs/example.qasm", "+", "+") - 1) < 1e-9
        True
    """
    if not isinstance(partition, Partition):
        raise InputError(f"precompute takes the result of partition, not {partition!r:.60}")
    component, options = partition._component, partition._options.changed({})
    with within_budget():
        layout = Layout(Question("", ""), component.diagram, ONE_ROW, (), (component,))
        check_time(projection_of(layout, options), options)
        evaluator = Evaluator(component, options.planning.device())
        return replace(
            Network.of(evaluator.whole_tensors(options.planning.memory), options.choices.optimize),
            _precision=component.precision,
        )


@dataclass(frozen=True, eq=False)
class Partition:
    """A diagram cut into segments. Vertices are numbered as in `diagram`."""

    _component: Component
    _options: Options

    @property
    def diagram(self) -> Diagram:
        """The one that was cut: the one given, with some Clifford spiders added in place of many edges."""
        return self._component.diagram

    @property
    def segments(self) -> list[tuple[int, ...]]:
        """The spiders of each segment."""
        return [segment.spiders for segment in self._component.segments]

    @property
    def parameters(self) -> list[tuple[int, ...]]:
        """The cut vertices that each segment depends on."""
        return [segment.open + segment.given for segment in self._component.segments]

    @property
    def cuts(self) -> list[int]:
        """The vertices that segments share."""
        return sorted(set().union(*self.parameters))

    @property
    def s_precomp(self) -> float:
        """The sum over segments of their projected terms times their entries."""
        return self._component.s_precomp

    @property
    def s_crossref(self) -> int:
        """The products that regrouping takes."""
        return self._component.s_crossref

    def draw(self) -> Picture:
        return Picture([diagram_panel(self.diagram, self.segments)])

    def __repr__(self) -> str:
        return f"<Partition: {len(self.segments)} segments, {len(self.cuts)} cuts>"


@dataclass(frozen=True, eq=False)
class Network:
    """Segment tensors part of the way through regrouping. `tensors` holds those that are left, by their ids."""

    tensors: dict[int, SegmentTensor]
    _regrouping: Regrouping
    _done: int = 0
    _precision: str = "double"

    @staticmethod
    def of(tensors: Sequence[SegmentTensor], optimize: Any = "minpair") -> Network:
        """Any tensors, to be summed over all their indices in the order that `optimize` finds."""
        return Network(dict(enumerate(tensors)), order_regrouping([t.indices for t in tensors], (), optimize))

    @property
    def scalars(self) -> int:
        """The entries of the tensors that are left."""
        return sum(len(tensor.values) for tensor in self.tensors.values())

    @property
    def operations(self) -> int:
        """The products that regrouping them will take."""
        return sum(1 << step.parameters for step in self._regrouping.steps[self._done :])

    @property
    def next_pair(self) -> RegroupingStep | None:
        """The ids `left` and `right`, the number of `parameters` between them, and the `indices` that are kept."""
        return self._regrouping.steps[self._done] if self._done < len(self._regrouping.steps) else None

    def step(self) -> Network:
        """The network after regrouping the next pair. This one is left as it is."""
        if (pair := self.next_pair) is None:
            raise InputError("there is no pair left to regroup; value() gives the amplitude")
        tensors = dict(self.tensors)
        with within_budget():
            operands = tensors.pop(pair.left), tensors.pop(pair.right)
            merged = regroup_pair(*operands, pair.indices, available_threads(), precision=self._precision)
        tensors[len(self._regrouping.inputs) + self._done] = merged
        return replace(self, tensors=tensors, _done=self._done + 1)

    def value(self) -> complex:
        """The amplitude, by the steps that remain."""
        network = self
        while network.next_pair is not None:
            network = network.step()
        last = list(network.tensors.values())
        result = regroup(last, order_regrouping([tensor.indices for tensor in last]))
        return complex(Scaled.of(result.values[0], result.exponent).values()[0, 0])

    def segment_tensors(self) -> list[SegmentTensor]:
        return list(self.tensors.values())

    def draw(self) -> Picture:
        return Picture([regrouping_panel(self._regrouping, self._done)])

    def __repr__(self) -> str:
        return f"<Network: {len(self.tensors)} tensors, {self.scalars} scalars, {self.operations} operations to go>"
