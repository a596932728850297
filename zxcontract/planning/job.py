"""A layout as groups of independent pieces for the runner, and the answer put together from their sums."""

from __future__ import annotations

import functools
import operator
from dataclasses import dataclass
from time import monotonic

import numpy as np
from numpy.typing import NDArray

from zxcontract.errors import BudgetError
from zxcontract.planning import files
from zxcontract.planning.evaluation import Evaluator, as_tensor
from zxcontract.planning.layout import Layout
from zxcontract.planning.options import Options
from zxcontract.planning.planner import Part
from zxcontract.planning.rates import current_rates, wall_seconds
from zxcontract.running.run import run_job
from zxcontract.running.units import duration, number, size
from zxcontract.scaled import Scaled


def run_layout(layout: Layout, options: Options) -> Scaled:
    """The layout's answer. A job over its budget is refused before anything is allocated."""
    check_time(layout, options)
    memory = check_memory(layout, options)
    job = LayoutJob(layout, options.device)
    sums = run_job(
        job,
        threads=options.thread_count,
        memory=memory,
        seconds=options.seconds_left(),
        checkpoint=options.checkpoint,
        client=options.client,
        progress=options.progress,
    )
    return job.combine(sums, options.thread_count, options.seconds_left())


def check_time(layout: Layout, options: Options, seconds: float | None = None) -> None:
    """`seconds`, on one thread, is for a question that takes many jobs like this one."""
    seconds = wall_seconds(layout.seconds if seconds is None else seconds, options.cores)
    if seconds <= options.limit:
        return
    remedies = "raise the limit (--time-limit, or inf) or use more cores (--threads, --scheduler)"
    if any(part.component.slices > 1 for part in layout.parts) or layout.bytes > options.table_memory:
        remedies = "give it more memory (--memory), " + remedies
    unsliced = " before slicing to fit" if layout.bytes > options.table_memory else ""
    if options.method != "auto":
        remedies = "try --method auto, " + remedies
    raise BudgetError(
        f"this job is projected to take {duration(seconds)} on {options.cores} threads{unsliced} ({_figures(layout)}), "
        f"over the time limit of {duration(options.limit)}; {remedies}"
    )


def check_memory(layout: Layout, options: Options) -> int:
    """Returns the bytes that there is room for."""
    if layout.bytes > (room := options.running_memory()):
        raise BudgetError(
            f"this job is projected to need {size(layout.bytes)} for tables ({_figures(layout)}), and "
            f"the memory budget leaves {size(room)}; raise the budget (--memory), or if the plan was made for other "
            "limits, plan again with these"
        )
    return room


def _figures(layout: Layout) -> str:
    components = [part.component for part in layout.parts]
    width, slices = max(c.width for c in components), max(c.slices for c in components)
    return f"T-count {layout.diagram.t_count}, width {width}, {number(slices)} slice{'s' * (slices > 1)}"


@dataclass(frozen=True)
class _Group:
    part: Part
    rows: slice
    pieces: int
    seconds: float
    segment: int | None = None  # set when the group is one segment's tensor, to be regrouped at the end


class LayoutJob:
    def __init__(self, layout: Layout, device: str) -> None:
        self._layout, self._device = layout, device
        self._groups = [group for part in layout.parts for group in self._groups_of(part)]
        self.groups = [group.pieces for group in self._groups]
        self.piece_seconds = [group.seconds / group.pieces for group in self._groups]
        self.piece_bytes = max(part.component.bytes for part in layout.parts)

    def run_piece(self, group: int, index: int, threads: int, seconds: float) -> Scaled:
        chosen = self._groups[group]
        component, values = chosen.part.component, self._values(chosen.part, chosen.rows)
        evaluator = Evaluator(component, threads, self._device, monotonic() + seconds)
        if chosen.segment is None:
            return evaluator.evaluate(values, index, chosen.pieces)
        segment = component.segments[chosen.segment]
        return segment.engine.evaluate(evaluator.given_to(segment, values), index, chosen.pieces, threads, seconds)

    def combine(self, sums: list[Scaled], threads: int, seconds: float) -> Scaled:
        """Takes the sums out of the list, so that each is freed once used."""
        factors, groups = [], list(self._groups)
        while groups:
            first = groups[0]
            count = sum(group.part is first.part for group in groups)
            mine, component = sums[:count], first.part.component
            del sums[:count], groups[:count]
            if first.segment is None:
                value = mine[0] if count == 1 else Scaled.stack(mine)
            else:
                tensors = [as_tensor(segment.open, row) for segment, row in zip(component.segments, mine, strict=True)]
                value = Evaluator(component, threads, deadline=monotonic() + seconds).regroup(tensors)
            factors.append(self._spread(value, first.part))
        return functools.reduce(operator.mul, factors)

    def fingerprint(self) -> str:
        import hashlib

        return hashlib.sha256(self.to_bytes()).hexdigest()

    def to_bytes(self) -> bytes:
        return self._device.encode() + b" " + files.encode(self._layout)

    @staticmethod
    def from_bytes(data: bytes) -> LayoutJob:
        device, _, layout = data.partition(b" ")
        return LayoutJob(files.decode(layout), device.decode())

    def _groups_of(self, part: Part) -> list[_Group]:
        component, rows, rates = part.component, len(self._layout.values), current_rates()
        # On a GPU the tensors stay where they are made, so their segments are not separate pieces.
        if component.regrouping is not None and rows == 1 and not component.sliced and self._device == "cpu":
            return [
                _Group(part, slice(1), segment.shares, rates.engine_seconds(segment.engine), at)
                for at, segment in enumerate(component.segments)
            ]
        pieces = component.segments[0].shares if component.regrouping is None else component.shares
        chunks = (slice(start, min(start + component.chunk, rows)) for start in range(0, rows, component.chunk))
        return [_Group(part, chunk, pieces, component.seconds(chunk.stop - chunk.start, rates)) for chunk in chunks]

    def _values(self, part: Part, rows: slice) -> NDArray[np.uint8]:
        return np.ascontiguousarray(self._layout.values[rows][:, list(part.parameters[part.component.open_count :])])

    def _spread(self, value: Scaled, part: Part) -> Scaled:
        """A part's table, repeated along the open parameters that it does not depend on."""
        everything = self._layout.open
        if part.component.open_count == len(everything):
            return value
        rows = len(value.exponents)
        own = value.mantissas.reshape(rows, *(2 if p in part.parameters else 1 for p in reversed(everything)))
        return Scaled(np.broadcast_to(own, (rows, *(2,) * len(everything))).reshape(rows, -1), value.exponents)
