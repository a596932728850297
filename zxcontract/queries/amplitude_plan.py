"""The plan that users look at, run, save and draw."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Unpack

from zxcontract.circuits.circuit import Circuit
from zxcontract.circuits.read import read_circuit
from zxcontract.errors import InputError, within_budget
from zxcontract.execution.evaluation import Evaluator
from zxcontract.layouts.layout import Layout
from zxcontract.planning.drafts import DiagramRoute, for_circuit
from zxcontract.planning.layout_runs import projection_of, run_layout
from zxcontract.planning.options import Options, RunKeywords
from zxcontract.planning.report import layout_lines
from zxcontract.planning.submit import Projection, admit
from zxcontract.queries.plans import SingleAnswerPlan, circuit_bytes
from zxcontract.regroup.tensors import SegmentTensor
from zxcontract.scaled import Scaled
from zxcontract.storage import plans

if TYPE_CHECKING:
    from zxcontract.drawing.picture import Picture


@dataclass(frozen=True)
class Result:
    """An amplitude, as `mantissa * 2**exponent`, so that it may lie outside the range of a double.

    `output` has qubit 0 leftmost, and `seconds` is the time of the run.
    """

    output: str
    mantissa: complex
    exponent: int
    method: str
    seconds: float

    @property
    def amplitude(self) -> complex:
        """Warns if the value is outside the range of a double."""
        return complex(Scaled.of(self.mantissa, self.exponent).values()[0, 0])

    def __complex__(self) -> complex:
        return self.amplitude


class Plan(SingleAnswerPlan):
    """How one amplitude will be computed, decided before anything large is allocated. `print` gives a summary.

    Make one with `zxcontract.plan` or `Plan.load`.

    Examples:
        >>> circuit = 'OPENQASM 3; include "stdgates.inc"; qubit[2] q; x q[0]; h q[1]; s q[1];'
        >>> zxcontract.plan(circuit, "11").save("job.plan")
        >>> plan = zxcontract.Plan.load("job.plan")
        >>> print(f"{plan.run(threads=1).amplitude.imag:.4f}")
        0.7071
        >>> print(f"{plan.with_circuit(circuit.replace('s q', 'sdg q')).run().amplitude.imag:.4f}")
        -0.7071
    """

    def __init__(self, layout: Layout, options: Options) -> None:
        self._layout, self._options = layout, options

    @staticmethod
    def load(path: str | os.PathLike[str]) -> Plan:
        """A saved plan, of this release or an earlier one. Raises InputError if the file is not a sound one."""
        layout = plans.load(_checked_path(path))
        if layout.diagram.parameters or len(layout.values) != 1:
            raise InputError(f"{os.fspath(path)} is not the plan of one amplitude")
        return Plan(layout, Options({}))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes a file that needs neither the circuit nor another search. Raises InputError if it cannot."""
        plans.save(self._layout, _checked_path(path))

    def run(self, **options: Unpack[RunKeywords]) -> Result:
        """The options that the plan was made with hold, unless given again here.

        Raises:
            InputError: An option would shape the plan, or a checkpoint cannot be used.
            BudgetError: The job is over its time or memory budget.
        """
        with within_budget():
            chosen = self._options.for_run(options)
            value = run_layout(self._layout, chosen).normalised()
        mantissa, exponent = complex(value.mantissas[0, 0]), int(value.exponents[0])
        return Result(self._layout.question.last, mantissa, exponent, self.method, chosen.clock.elapsed())

    def with_circuit(self, circuit: Any) -> Plan:
        """This plan for the same gates with other angles, without a new search.

        If the new circuit simplifies to a different graph, as when an angle becomes Clifford, it is planned afresh.
        Raises InputError if it has another number of qubits.
        """
        with within_budget():
            options, read = self._options.changed({}), read_circuit(circuit, unbound=True)
            bound = read.bound(options.values) if read.parameters else read
            return Plan(for_circuit(self._layout, bound, options), options)

    def draw(self, path: str | os.PathLike[str] | None = None) -> Picture:
        """A picture of the costliest component, which a notebook shows inline. `path` ends in .png or .svg."""
        from zxcontract.drawing.layouts import draw_layout

        picture = draw_layout(self._layout)
        if path is not None:
            picture.save(_checked_path(path))
        return picture

    def segment_tensors(self) -> list[SegmentTensor]:
        """Evaluates the segments. Contracting them over all their indices gives the amplitude."""
        options, tensors = self._options.changed({}), []
        with within_budget():
            device = admit(projection_of(self._layout, options), options)
            for component in self._layout.components:
                evaluator = Evaluator(component, device.on_the_processor())
                for tensor in evaluator.whole_tensors(options.planning.memory // len(self._layout.components)):
                    tensors.append(
                        SegmentTensor(
                            tuple(component.spiders[v] for v in tensor.indices), tensor.values, tensor.exponent
                        )
                    )
        return tensors

    @property
    def route(self) -> str:
        return DiagramRoute.name

    @property
    def method(self) -> str:
        """That of the costliest component. It is `mixed` if the segments there use both engines."""
        return self._layout.method

    @property
    def t_count(self) -> int:
        """The non-Clifford spiders left after simplifying."""
        return self._layout.diagram.t_count

    @property
    def segments(self) -> int:
        """Of all components together."""
        return max(sum(len(component.segments) for component in self._layout.components if len(component.diagram)), 1)

    @property
    def slices(self) -> int:
        """The most that any component has."""
        return self._layout.slices

    def _title(self) -> str:
        return f"An amplitude of {len(self._layout.question.last)} qubits"

    def _projection(self) -> Projection:
        return projection_of(self._layout, self._options)

    def _lines(self) -> list[str]:
        return [*super()._lines(), *layout_lines(self._layout)]

    def _held_bytes(self) -> int:
        source = self._layout.source
        return self._layout.held_bytes + (circuit_bytes(source) if isinstance(source, Circuit) else 0)


def _checked_path(path: object) -> str:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a path must be text or a Path, not {path!r}")
    return os.fsdecode(path)
