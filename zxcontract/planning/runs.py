"""From a layout to its answer: the checkpoint's own plan first, then the budgets, then execution."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from zxcontract.circuits.circuit import Circuit
from zxcontract.diagram.diagram import Diagram
from zxcontract.diagram.question import Question
from zxcontract.errors import BudgetError
from zxcontract.execution.layout_job import execute
from zxcontract.layouts.layout import Layout
from zxcontract.layouts.rates import wall_seconds
from zxcontract.planning.options import Options
from zxcontract.scaled import Scaled
from zxcontract.storage.calibration import current_rates
from zxcontract.units import duration, number, size

Decided = TypeVar("Decided", str, int)


def run_layout(layout: Layout, options: Options) -> Scaled:
    """The layout's answer. A job over its budget is refused before anything is allocated."""
    layout, memory = admitted(layout, options)
    return execute(layout, options.run, memory)


def admitted(layout: Layout, options: Options) -> tuple[Layout, int]:
    """The layout to run, which is the checkpoint's if it has one for the question, and the bytes there is room for."""
    if layout.source is not None:
        layout = stored_layout(layout.source, layout.question, layout.values, layout.open, options) or layout
    check_time(layout, options)
    memory = check_memory(layout, options)
    if options.folder is not None and layout.source is not None:
        layout = options.folder.keep(layout)
    return layout, memory


def stored_layout(
    source: Circuit | Diagram, question: Question, values: NDArray[np.uint8], open: tuple[int, ...], options: Options
) -> Layout | None:
    """The plan that the checkpoint holds for this question, if there is one."""
    if options.folder is None or (layout := options.folder.layout(source, question, values, open)) is None:
        return None
    if layout.bytes > (room := options.run.room()):
        path = options.folder.plan_path(source, question, values, open)
        raise BudgetError(
            f"the checkpoint's plan needs {size(layout.bytes)} for tables ({_figures(layout)}), and the memory budget "
            f"leaves {size(room)}. To resume, give it {size(layout.bytes - room)} more (--memory); to start again "
            f"within this budget, use another folder or delete {path}"
        )
    return layout


def decided(options: Options, decide: Callable[[], Decided], *asked: object) -> Decided:
    """What `decide` returns, or what it did when the checkpoint's job began.

    It is for whatever shapes the pieces and could come out otherwise on a rerun, such as the way to an answer.
    `asked` is the kind of question and all that tells it from others: circuits, arrays and what JSON can hold.
    """
    if options.folder is None:
        return decide()
    decision: Decided | None = options.folder.decision(*asked)
    if decision is None:
        decision = decide()
        options.folder.decide(decision, *asked)
    return decision


def work_seconds(layout: Layout) -> float:
    """On one thread of this machine."""
    return layout.seconds(current_rates())


def projected_seconds(layout: Layout, options: Options) -> float:
    return wall_seconds(work_seconds(layout), options.run.cores)


def check_time(layout: Layout, options: Options, seconds: float | None = None) -> None:
    """`seconds`, on one thread, is for a question that takes many jobs like this one."""
    cores, limit = options.run.cores, options.clock.limit
    seconds = wall_seconds(work_seconds(layout) if seconds is None else seconds, cores)
    if seconds <= limit:
        return
    remedies = "raise the limit (--time-limit, or inf) or use more cores (--threads, --scheduler)"
    too_large = layout.bytes > options.planning.memory
    if too_large or any(component.slices > 1 for component in layout.components):
        remedies = "give it more memory (--memory), " + remedies
    if options.choices.method != "auto":
        remedies = "try --method auto, " + remedies
    raise BudgetError(
        f"this job is projected to take {duration(seconds)} on {cores} threads{' before slicing to fit' * too_large} "
        f"({_figures(layout)}), over the time limit of {duration(limit)}; {remedies}"
    )


def check_memory(layout: Layout, options: Options) -> int:
    """Returns the bytes that there is room for."""
    if layout.bytes > (room := options.run.room()):
        raise BudgetError(
            f"this job is projected to need {size(layout.bytes)} for tables ({_figures(layout)}), and "
            f"the memory budget leaves {size(room)}; raise the budget (--memory), or if the plan was made for other "
            "limits, plan again with these"
        )
    return room


def _figures(layout: Layout) -> str:
    width, slices = max(c.width for c in layout.components), max(c.slices for c in layout.components)
    return f"T-count {layout.diagram.t_count}, width {width}, {number(slices)} slice{'s' * (slices > 1)}"
