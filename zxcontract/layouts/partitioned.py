"""Planning the methods that cut vertices: how many parts, which engine for each, and what to slice."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from zxcontract.diagram.diagram import Diagram
from zxcontract.layouts.budget import Budget
from zxcontract.layouts.component import Component, Segment
from zxcontract.layouts.cuts import PLANNING_SHARE, CutSearch
from zxcontract.layouts.engines import NANOSECONDS, decomposed
from zxcontract.layouts.rates import Engine
from zxcontract.partition.partitioners import choose_partitioner, split_spiders, splitting_seconds
from zxcontract.partition.segments import Outline, outline_segments, segment_diagrams
from zxcontract.regroup.order import Regrouping, order_regrouping
from zxcontract.scaled import ENTRY_BYTES
from zxcontract.stabiliser.decomposed import Decomposed, thread_bytes

_MOST_SLICED = 62
_MISSES = 3  # values of k in a row that bring no gain, before larger ones are given up
_RETRIES = 4


def plan_partitioned(diagram: Diagram, open_count: int, method: str, budget: Budget) -> Component:
    """The best cut by projected time, or the partitioner's own if the options force a number of parts."""
    partitioner = choose_partitioner(budget.options.partitioner)
    if budget.options.parts is not None:
        component = _as_split(diagram, open_count, method, partitioner, budget, budget.options.parts, budget.seed)
    elif method == "partition":
        component = _best_refined(diagram, open_count, partitioner, budget)
    else:
        component = _best_as_split(diagram, open_count, method, partitioner, budget)
    return replace(component, precision=budget.options.precision)


def _as_split(
    diagram: Diagram, open_count: int, method: str, partitioner: str, budget: Budget, parts: int, seed: int
) -> Component:
    clock = budget.options.clock
    if clock.seconds_left() <= 0:
        raise TimeoutError
    outlines = outline_segments(diagram, split_spiders(diagram, parts, partitioner, seed, clock.started))
    return _Assembler(diagram, open_count, method, outlines, partitioner, budget).component()


def _best_refined(diagram: Diagram, open_count: int, partitioner: str, budget: Budget) -> Component:
    def whole(at_stake: float) -> Component:
        return Component.whole(diagram, open_count, "partition", decomposed(diagram, open_count, budget, at_stake))

    # Walks through the whole diagram are slow, so they wait until a cut has shown how little is at stake.
    best, walked = whole(0.0), False
    search = CutSearch(diagram, open_count, partitioner, budget)
    search.at_stake = budget.seconds(best)
    for outlines, started_by in search.cuts():
        candidate = _Assembler(diagram, open_count, "partition", outlines, started_by, budget).component()
        if not walked:
            best, walked = whole(min(budget.seconds(candidate), search.at_stake)), True
        best = min(best, candidate, key=budget.merit)
        search.at_stake = budget.seconds(best)
    return best if walked else whole(search.at_stake)


def _best_as_split(diagram: Diagram, open_count: int, method: str, partitioner: str, budget: Budget) -> Component:
    """For `naive` and `auto`, whose segments do not cost what refinement assumes: ever more parts, then more seeds."""
    attempt = partial(_as_split, diagram, open_count, method, partitioner, budget)
    label = "partition" if method == "auto" else method
    best = Component.whole(diagram, open_count, label, decomposed(diagram, open_count, budget))
    best_parts, misses, previous, spent = 2, 0, math.inf, 0.0

    def worth(parts: int) -> bool:
        nonlocal spent
        spent += splitting_seconds(diagram, parts, partitioner)
        at_stake = min(budget.seconds(best), budget.alternative, budget.limit)
        return spent < min(PLANNING_SHARE * at_stake, budget.search_seconds / 4)

    for parts in _part_counts(diagram.t_count):
        if misses >= _MISSES or not worth(parts):
            break
        candidate = attempt(parts, budget.seed)
        misses = misses + 1 if budget.seconds(candidate) >= previous else 0
        previous = min(previous, budget.seconds(candidate))
        if budget.merit(candidate) < budget.merit(best):
            best, best_parts = candidate, parts
    for retry in range(1, 1 + _RETRIES * (best.regrouping is not None)):
        if worth(best_parts):
            best = min(best, attempt(best_parts, budget.seed + retry), key=budget.merit)
    return best


def _part_counts(t_count: int) -> Iterator[int]:
    parts = 2
    while parts <= t_count // 4:
        yield parts
        parts += 1 + parts // 4


class _Assembler:
    def __init__(
        self,
        diagram: Diagram,
        open_count: int,
        method: str,
        outlines: list[Outline],
        partitioner: str,
        budget: Budget,
    ) -> None:
        self._diagram, self._open_count, self._method = diagram, open_count, method
        self._outlines, self._partitioner, self._budget = outlines, partitioner, budget
        self._cuts = sorted({v for _, border in outlines for v in border if v >= diagram.parameters})

    def component(self) -> Component:
        kept = {*range(self._open_count), *(() if self._method == "naive" else self._cuts)}
        inputs = [tuple(v for v in border if v in kept) for _, border in self._outlines]
        optimize = "minpair" if self._method == "naive" else self._budget.options.optimize
        regrouping = order_regrouping(inputs, tuple(range(self._open_count)), optimize)
        sliced = self._cuts if self._method == "naive" else [v for v in regrouping.sliced if v in self._cuts]
        regrouping = replace(regrouping.without(sliced), sliced=())
        while self._bytes(regrouping) > self._budget.memory and len(sliced) < _MOST_SLICED:
            if (vertex := self._heaviest_cut(regrouping)) is None:
                break
            sliced = [*sliced, vertex]
            regrouping = regrouping.without([vertex])

        givens = [
            tuple(v for v in border if v not in indices)
            for (_, border), indices in zip(self._outlines, regrouping.inputs, strict=True)
        ]
        rows = list(zip((spiders for spiders, _ in self._outlines), regrouping.inputs, givens, strict=True))
        parts = segment_diagrams(self._diagram, [(spiders, indices + given) for spiders, indices, given in rows])
        segments = tuple(
            Segment(*row, self._engine(part, len(row[1]), 1 << len(sliced)))
            for row, part in zip(rows, parts, strict=True)
        )
        mixed = not all(isinstance(segment.engine, Decomposed) for segment in segments)
        method = "mixed" if mixed else "partition" if self._method == "auto" else self._method
        return Component(
            self._diagram, self._open_count, method, segments, regrouping, tuple(sliced), self._partitioner
        )

    def _engine(self, part: Diagram, open_count: int, slices: int) -> Engine:
        budget, rates = self._budget, self._budget.options.rates
        shared = replace(budget, search_seconds=budget.search_seconds / len(self._outlines))
        engine = decomposed(part, open_count, shared)
        if self._method != "auto":
            return engine
        search = budget.search(part, open_count, slices)
        alternative = rates.engine_seconds(engine) * budget.rows * min(slices, 1 << 200)
        search.improve(shared.search_seconds * NANOSECONDS / 64, min(alternative, budget.alternative / 8) * NANOSECONDS)
        contraction = search.contraction()
        faster = rates.engine_seconds(contraction) < rates.engine_seconds(engine)
        return contraction if faster and contraction.bytes <= budget.memory // 2 else engine

    @staticmethod
    def _bytes(regrouping: Regrouping) -> int:
        """An upper bound on `Component.bytes`, for before the engines are known."""
        tables = sum(1 << len(indices) for indices in regrouping.inputs)
        return ENTRY_BYTES * (tables + regrouping.peak_entries) + thread_bytes(regrouping.width)

    def _heaviest_cut(self, regrouping: Regrouping) -> int | None:
        """The cut vertex that the most entries depend on."""
        weights: dict[int, int] = {}
        for indices, copies in [(i, 2) for i in regrouping.inputs] + [(s.indices, 1) for s in regrouping.steps]:
            for vertex in indices:
                if vertex >= self._diagram.parameters:
                    weights[vertex] = weights.get(vertex, 0) + (copies << len(indices))
        return max(weights, key=weights.__getitem__, default=None)
