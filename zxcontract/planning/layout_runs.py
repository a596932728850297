"""From a diagram's layout to its answer. A checkpoint's own plan goes before a new one."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from zxcontract.circuits.circuit import Circuit
from zxcontract.device import Device
from zxcontract.diagram.diagram import Diagram
from zxcontract.diagram.question import Question
from zxcontract.execution.layout_job import LayoutJob
from zxcontract.layouts.layout import Layout
from zxcontract.planning.options import Options
from zxcontract.planning.route import warn_unhonoured
from zxcontract.planning.submit import Projection, admit, over_budget, submit
from zxcontract.scaled import Scaled
from zxcontract.storage.calibration import current_rates
from zxcontract.units import number, size


def run_layout(layout: Layout, options: Options) -> Scaled:
    layout = _as_stored(layout, options)
    if options.run.device != "cpu" and all(component.method == "parity" for component in layout.components):
        warn_unhonoured("device", options.run.device, "the method parity", "cpu")

    def job(device: Device) -> LayoutJob:
        return LayoutJob(_kept(layout, options), device.name, in_turn=options.run.client is None)

    return submit(projection_of(layout, options), job, options)


def admitted(layout: Layout, options: Options) -> Layout:
    """The layout as its checkpoint keeps it, for a job that is run some rows at a time."""
    layout = _as_stored(layout, options)
    admit(projection_of(layout, options), options)
    return _kept(layout, options)


def stored_layout(
    source: Circuit | Diagram, question: Question, values: NDArray[np.uint8], open: tuple[int, ...], options: Options
) -> Layout | None:
    """The plan that the checkpoint holds for this question, if there is one."""
    if options.folder is None or (layout := options.folder.layout(source, question, values, open)) is None:
        return None
    if layout.bytes > (room := options.run.within_a_worker(options.run.room())):
        raise over_budget(
            f"the checkpoint's plan needs {size(layout.bytes)} for tables (width {layout.width})",
            room,
            f"to resume, give it {size(layout.bytes - room)} more (--memory); to start again within this budget, "
            f"use another folder or delete {options.folder.plan_path(source, question, values, open)}",
        )
    return layout


def work_seconds(layout: Layout) -> float:
    """On one thread of this machine."""
    return layout.seconds(current_rates())


def projection_of(layout: Layout, options: Options, seconds: float | None = None) -> Projection:
    """`seconds`, on one thread, is for a question that takes many jobs like this one."""
    seconds, slices = work_seconds(layout) if seconds is None else seconds, layout.slices
    figures = [f"T-count {layout.diagram.t_count}", f"{number(slices)} slice{'s' if slices > 1 else ''}"]
    ways_to_speed = [] if options.choices.method == "auto" else ["try --method auto"]
    # The search does not slice a job that is far over its time limit.
    unsliced = seconds > options.clock.limit and layout.bytes > options.planning.memory
    if unsliced:
        figures.append("before slicing to fit")
    if unsliced or slices > 1:
        ways_to_speed.append("give it more memory (--memory)")
    return Projection(layout.width, seconds, layout.bytes, figures=tuple(figures), ways_to_speed=tuple(ways_to_speed))


def _as_stored(layout: Layout, options: Options) -> Layout:
    if layout.source is None:
        return layout
    return stored_layout(layout.source, layout.question, layout.values, layout.open, options) or layout


def _kept(layout: Layout, options: Options) -> Layout:
    return layout if options.folder is None or layout.source is None else options.folder.keep(layout)
