"""How one connected part of a diagram is evaluated: its segments, their engines and the order of regrouping."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

from zxcontract.diagram.diagram import Diagram
from zxcontract.layouts.rates import Engine, Rates
from zxcontract.parity.contraction import Contraction
from zxcontract.partition.segments import Outline, segment_diagrams
from zxcontract.regroup.order import Regrouping
from zxcontract.scaled import ENTRY_BYTES

PIECE_SECONDS = 1.0
STEP_SECONDS = 2e-5  # of Python, around each native call
_FRESH_BITS, _FRESH_OPERATIONS = 20, 16  # a result this large is new memory, and an entry of it costs as many products
_CHUNK_BYTES = 1 << 22


@dataclass(frozen=True, eq=False)
class Segment:
    """Vertices are those of the component. `open` ones index the tensor; `given` ones are set for each evaluation."""

    spiders: tuple[int, ...]
    open: tuple[int, ...]
    given: tuple[int, ...]
    engine: Engine
    shares: int = 1  # the pieces that one evaluation is cut into

    @property
    def outline(self) -> Outline:
        return self.spiders, self.open + self.given


@dataclass(frozen=True, eq=False)
class Component:
    """The first `open_count` parameters of `diagram` index its value, and each row of the job gives the others.

    With no regrouping there is one segment, the diagram itself. Otherwise the vertices in `sliced` are summed outside
    the regrouping, in `shares` runs of slices. Rows are evaluated `chunk` at a time. `parameters` and `spiders`
    say where the component lies in the whole diagram.
    """

    diagram: Diagram
    open_count: int
    method: str
    segments: tuple[Segment, ...]
    regrouping: Regrouping | None = None
    sliced: tuple[int, ...] = ()
    partitioner: str | None = None
    shares: int = 1
    chunk: int = 1
    parameters: tuple[int, ...] = ()
    spiders: tuple[int, ...] = ()
    precision: str = "double"

    @staticmethod
    def whole(diagram: Diagram, open_count: int, method: str, engine: Engine) -> Component:
        given = tuple(range(open_count, diagram.parameters))
        segment = Segment(tuple(range(diagram.parameters, len(diagram))), tuple(range(open_count)), given, engine)
        return Component(diagram, open_count, method, (segment,))

    def for_diagram(self, diagram: Diagram) -> Component:
        """The same decisions, on a diagram of the same shape."""
        outlines = [segment.outline for segment in self.segments]
        diagrams = [diagram] if self.regrouping is None else segment_diagrams(diagram, outlines)
        segments = tuple(
            replace(segment, engine=segment.engine.for_diagram(own))
            for segment, own in zip(self.segments, diagrams, strict=True)
        )
        return replace(self, diagram=diagram, segments=segments)

    def in_pieces(self, rows: int) -> Component:
        """Cut into pieces of about a second. It uses the default rates, so calibrating does not change any sum."""
        rates = Rates()
        seconds = self.seconds(rows, rates) / rows
        if rows == 1 and seconds < PIECE_SECONDS:
            return self
        segments, shares = self.segments, 1
        if self.sliced:
            shares = _power_of_two_shares(seconds, 1 << len(self.sliced))
        else:
            segments = tuple(replace(segment, shares=_shares(segment.engine, rates)) for segment in segments)
        chunk = min(rows, int(PIECE_SECONDS / seconds), _CHUNK_BYTES // (ENTRY_BYTES << self.open_count))
        return replace(self, segments=segments, shares=shares, chunk=max(chunk, 1))

    @property
    def width(self) -> int:
        """The most index bits that any table has."""
        return max(0 if self.regrouping is None else self.regrouping.width, *(s.engine.width for s in self.segments))

    @property
    def slices(self) -> int:
        return max(segment.engine.slices for segment in self.segments) << len(self.sliced)

    @property
    def s_precomp(self) -> float:
        """The paper's sum of 2^(alpha t + c), over the segments that are decomposed and all their slices."""
        return sum(
            segment.engine.terms * 2.0 ** min(len(segment.open) + self._slice_bits(segment), 400)
            for segment in self.segments
            if not isinstance(segment.engine, Contraction)
        )

    @property
    def s_crossref(self) -> int:
        return 0 if self.regrouping is None else self.regrouping.operations << len(self.sliced)

    def seconds(self, rows: int, rates: Rates) -> float:
        """On one thread."""
        if self.regrouping is None:
            return rates.engine_seconds(self.segments[0].engine, rows)
        step = 0 if self.method == "naive" else STEP_SECONDS
        seconds = 2.0 ** min(len(self.sliced), 400) * step * len(self.segments)
        fresh = sum(fresh_operations(len(step.indices)) for step in self.regrouping.steps)
        seconds += min(self.s_crossref + (fresh << len(self.sliced)), 1 << 1000) / rates.crossref
        for segment in self.segments:
            seconds += rates.engine_seconds(segment.engine) * 2.0 ** min(self._slice_bits(segment), 400)
        return rows * seconds

    @cached_property
    def bytes(self) -> int:
        """The most that one evaluation holds."""
        filling = max(segment.engine.bytes for segment in self.segments)
        if self.regrouping is None:
            return filling
        tables = sum(ENTRY_BYTES << len(segment.open) for segment in self.segments)
        return max(tables + filling, tables + ENTRY_BYTES * self.regrouping.peak_entries)

    def _slice_bits(self, segment: Segment) -> int:
        """A table is kept while its own bits stay the same, and the first sliced vertex changes fastest."""
        if self.method == "naive":
            return len(self.sliced)
        changes = (at for at, vertex in enumerate(self.sliced) if vertex in segment.given)
        return len(self.sliced) - next(changes, len(self.sliced))


def fresh_operations(width: int) -> int:
    """What getting the memory for a result of regrouping costs, in products."""
    return _FRESH_OPERATIONS << width if width >= _FRESH_BITS else 0


def _shares(engine: Engine, rates: Rates) -> int:
    seconds = rates.engine_seconds(engine)
    if isinstance(engine, Contraction):
        return _power_of_two_shares(seconds, engine.slices)
    return int(min(max(seconds / PIECE_SECONDS, 1), 2**36))


def _power_of_two_shares(seconds: float, slices: int) -> int:
    return min(1 << max(int(seconds / PIECE_SECONDS).bit_length() - 1, 0), slices)
