"""The released choice of method, cuts and slices for each component."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from zxcontract.clock import Clock
from zxcontract.diagram.diagram import Diagram
from zxcontract.layouts.options import Choices
from zxcontract.partition.partitioners import choose_partitioner, split_spiders
from zxcontract.partition.segments import outline_segments, segment_diagrams
from zxcontract.regroup.order import order_regrouping
from zxcontract.storage.released.parts import Part, Segment, Terms, peak_entries
from zxcontract.storage.released.trees import SEARCH_SHARE, Guesses, Search, Tree


@dataclass(frozen=True, eq=False)
class Planner:
    choices: Choices
    rates: dict[str, float]
    clock: Clock
    threads: int
    cores: int
    memory: int
    shared: bool  # whether the checkpoint was given when planning, or only to `run`
    question: object  # splits with the same one share Mt-KaHyPar's random state
    guesses: Guesses = field(default_factory=Guesses)
    rows: int = 1
    rival: float = math.inf
    patience: float = 60.0

    def parts(self, diagram: Diagram, opened: tuple[int, ...]) -> list[tuple[dict[str, Any], Part]]:
        """Each with its place in the diagram."""
        groups, small = diagram.components(), 2 if self.choices.parts else 24
        large, rest = [g for g in groups if len(g) > small], [g for g in groups if len(g) <= small]
        first_is_large = bool(large) and not rest and not diagram.parameters
        first = large.pop() if first_is_large else np.concatenate([np.empty(0, np.int32), *rest])
        everything = (*opened, *(p for p in range(diagram.parameters) if p not in opened))
        each, parts = replace(self, patience=self.patience / max(len(large), 1)), []
        for at, spiders in enumerate((first, *large)):
            touched = diagram.edges[np.isin(diagram.edges[:, 1], spiders), 0] if everything else ()
            parameters = tuple(p for p in everything if not at or p in touched)
            alone = not at and not diagram.parameters and len(groups) <= 1
            piece = diagram if alone else diagram.part(parameters, spiders, not at)
            plan = each._component if at or first_is_large else each._rest
            place = {"parameters": parameters, "spiders": spiders.tolist()}
            parts.append((place, plan(piece, sum(p in opened for p in parameters))))
        return parts

    def wall_seconds(self, seconds: float) -> float:
        return min(seconds, 1e-3) + (seconds - min(seconds, 1e-3)) / (1 + 0.85 * (self.cores - 1))

    @property
    def _seed(self) -> int:
        return (self.choices.seed or 0) % 2**64

    @property
    def _limit(self) -> float:
        return self.clock.limit * 1e6 / self.wall_seconds(1e6)

    def _seconds(self, part: Part) -> float:
        return part.seconds(self.rates, self.rows)

    def _merit(self, part: Part) -> tuple[bool, float]:
        return part.bytes > self.memory, self._seconds(part)

    def _search(self, diagram: Diagram, open_count: int, repeats: int = 1) -> Search:
        rows = self.rows * min(repeats, 1 << 200)
        return Search(
            diagram, open_count, rows, self.memory, self._seed, self.threads, self.clock.seconds_left, self.guesses
        )

    def _rest(self, diagram: Diagram, open_count: int) -> Part:
        if self.choices.method in ("auto", "parity"):
            return Part.whole("parity", self._finish(self._search(diagram, open_count), math.inf))
        terms = Terms.by_formula(diagram, open_count, self.choices.decomposition)
        return Part.whole(self.choices.method, terms.sampled(2, self._seed))

    def _component(self, diagram: Diagram, open_count: int) -> Part:
        if self.choices.method == "direct":
            return Part.whole("direct", self._terms(diagram, open_count))
        if self.choices.cuts_vertices:
            return self._partitioned(diagram, open_count)
        search, rivals = self._search(diagram, open_count), list[Part]()

        def fastest() -> float:
            return min([self.rival, *(self._seconds(rival) for rival in rivals if rival.bytes <= self.memory)])

        if self.choices.method == "auto":
            search.improve(min(self.patience, 3.0) * 1e9, self.rival * 1e9, 0.02 * 1e9)
            if _walks(diagram, at_stake := SEARCH_SHARE * search.work / 1e9):
                rivals.append(Part.whole("direct", self._terms(diagram, open_count, min(at_stake, 10.0))))
            search.improve(min(self.patience, 3.0) * 1e9, fastest() * 1e9, 1e9)
            if (at_stake := min(search.work / 1e9, fastest())) > 30 and self.patience > 1 and self.memory > 512 << 20:
                limited = replace(self, rival=at_stake / 8, patience=self.patience / 5)
                rivals.append(limited._partitioned(diagram, open_count))
        parts = [Part.whole("parity", self._finish(search, fastest())), *rivals]
        best = min(parts, key=self._merit)
        return best if self._seconds(best) <= self._limit else min(parts, key=self._seconds)

    def _terms(self, diagram: Diagram, open_count: int, at_stake: float | None = None) -> Terms:
        terms = Terms.by_formula(diagram, open_count, self.choices.decomposition)
        at_stake = self.rows * terms.seconds(self.rates) if at_stake is None else at_stake
        return terms.sampled(_walks(diagram, min(at_stake, self.rival, self.patience / 2)), self._seed)

    def _finish(self, search: Search, rival: float) -> Tree:
        rival, patience, limit = min(rival, self.rival) * 1e9, self.patience * 1e9, self._limit * 1e9
        search.improve(short := min(patience, 3e9), rival)
        if (work := search.best().work * self.rows) > limit:
            patience = short if work > 1000 * limit else min(patience, 3 * short)
        search.improve(patience, min(rival, limit) if work > limit else rival)
        search.slice_to_fit(min(patience, limit), min(1000 * limit, 2 * rival))
        if search.work <= min(limit, rival):
            search.slice_into_pieces(max(min(search.work / 16, 2e10), 1e9) if self.shared else 1.2e11)
        return search.best()

    def _partitioned(self, diagram: Diagram, open_count: int) -> Part:
        method = self.choices.method
        if self.choices.parts is not None:
            return self._cut(diagram, open_count, self.choices.parts, self._seed)
        best = Part.whole("partition" if method == "auto" else method, self._terms(diagram, open_count))
        parts, best_parts, misses, previous, spent = 2, 2, 0, math.inf, 0.0

        def worth(parts: int) -> bool:
            nonlocal spent
            spent += 5e-3 + 4e-5 * len(diagram.edges) * math.log2(2 * parts)
            return spent < min(0.25 * min(self._seconds(best), self.rival, self._limit), self.patience / 4)

        while parts <= diagram.t_count // 4 and misses < 3 and worth(parts):
            candidate = self._cut(diagram, open_count, parts, self._seed)
            misses = misses + 1 if self._seconds(candidate) >= previous else 0
            previous = min(previous, self._seconds(candidate))
            if self._merit(candidate) < self._merit(best):
                best, best_parts = candidate, parts
            parts += 1 + parts // 4
        for retry in range(1, 1 + 4 * (best.regrouping is not None)):
            if worth(best_parts):
                best = min(best, self._cut(diagram, open_count, best_parts, self._seed + retry), key=self._merit)
        return best

    def _cut(self, diagram: Diagram, open_count: int, parts: int, seed: int) -> Part:
        if self.clock.seconds_left() <= 0:
            raise TimeoutError
        method, partitioner = self.choices.method, choose_partitioner(self.choices.partitioner)
        outlines = outline_segments(diagram, split_spiders(diagram, parts, partitioner, seed, self.question))
        cuts, naive = (
            sorted({v for _, border in outlines for v in border if v >= diagram.parameters}),
            method == "naive",
        )
        inputs = [tuple(v for v in border if v < open_count or (v in cuts and not naive)) for _, border in outlines]
        order = order_regrouping(inputs, tuple(range(open_count)), "minpair" if naive else self.choices.optimize)
        sliced = cuts if naive else [v for v in order.sliced if v in cuts]
        order = replace(order.without(sliced), sliced=())
        while len(sliced) < 62:
            tables, weights = [1 << len(indices) for indices in order.inputs], dict[int, int]()
            for indices, copies in [(i, 8) for i in order.inputs] + [(s.indices, 1) for s in order.steps]:
                for vertex in (v for v in indices if v >= diagram.parameters):
                    weights[vertex] = weights.get(vertex, 0) + (copies << len(indices))
            if not weights or 16 * (sum(tables) + max(8 * max(tables), peak_entries(order))) <= self.memory:
                break
            sliced = [*sliced, max(weights, key=weights.__getitem__)]
            order = order.without(sliced[-1:])
        rows = [
            (spiders, opened, tuple(v for v in border if v not in opened))
            for (spiders, border), opened in zip(outlines, order.inputs, strict=True)
        ]
        diagrams = segment_diagrams(diagram, [(spiders, opened + given) for spiders, opened, given in rows])
        each = replace(self, patience=self.patience / 8 / len(outlines))
        segments = [
            Segment(*row, each._engine(own, len(row[1]), 1 << len(sliced)))
            for row, own in zip(rows, diagrams, strict=True)
        ]
        mixed = any(isinstance(segment.engine, Tree) for segment in segments)
        label = "mixed" if mixed else "partition" if method == "auto" else method
        return Part(open_count, label, segments, order, tuple(sliced), partitioner)

    def _engine(self, diagram: Diagram, open_count: int, slices: int) -> Tree | Terms:
        terms = self._terms(diagram, open_count)
        if self.choices.method != "auto":
            return terms
        search, rival = self._search(diagram, open_count, slices), terms.seconds(self.rates)
        search.improve(self.patience * 1e9 / 8, min(rival * self.rows * min(slices, 1 << 200), self.rival / 8) * 1e9)
        tree = search.best()
        return tree if tree.seconds(self.rates) < rival and tree.bytes <= self.memory // 2 else terms


def _walks(diagram: Diagram, at_stake: float) -> int:
    walks = min(int(0.04 * at_stake / ((diagram.t_count / 4 + 1) * (1e-5 + 2e-8 * len(diagram) ** 2))), 64)
    return walks if walks >= 3 else 0
