"""The released search for a tree, with its counts of work and bytes. Work is in nanoseconds."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from zxcontract.diagram.diagram import Diagram
from zxcontract.native import _core

SEARCH_SHARE = 0.35
_SPILL = _core.Spill(last_cached_rank=15, first_uncached_rank=22, traffic=2.13, arithmetic=2.13)
_PRICES = _core.Prices(
    per_merge=40, step=0.5, per_product=150, gather=2, rotate=0.25, write=3, multiply=0.14, spill=_SPILL
)


def _costs(target_width: int) -> _core.MergeCosts:
    return _core.MergeCosts(_PRICES, target_width, 2.0)


@dataclass
class Guesses:
    """The release did not count a peak of rank that came and went within one pass, which its compiler alone knew.

    Where that decides whether a tree fits, these are the answers to give, in turn. Past their end the peak counts.
    """

    answers: tuple[bool, ...] = ()
    asked: int = 0

    def peak_was_brief(self) -> bool:
        self.asked += 1
        return self.asked <= len(self.answers) and self.answers[self.asked - 1]

    def others(self) -> list[Guesses]:
        return [Guesses((*self.answers, *[False] * at, True)) for at in range(self.asked - len(self.answers))]


@dataclass(frozen=True, eq=False)
class Tree:
    diagram: Diagram
    open_count: int
    tree: _core.Tree
    cuts: tuple[tuple[int, int], ...]
    spare: int
    memory: int
    guesses: Guesses

    @cached_property
    def work(self) -> float:
        return (self.tree.cost(_costs(1 << 30)) + 8.0 * 2.0**self.open_count + 300) * (1 << len(self.cuts))

    def seconds(self, rates: dict[str, float], rows: int = 1) -> float:
        return (rows * self.work + 8.0 * 2.0**self.tree.width) / rates["parity"]

    def content(self) -> dict[str, Any]:
        merges = self.tree.merges().tolist()
        return {"engine": "parity", "merges": merges, "cuts": self.cuts, "spare_entries": self.spare}

    @cached_property
    def bytes(self) -> int:
        result = (2 if self.cuts else 1) * (16 << self.open_count)
        if max(self.tree.width, self.open_count) > 40:
            return result + (16 << self.tree.width)
        most = result + self._stack_bytes()
        least = most - (8 << self.tree.width)
        return least if least <= self.memory < most and self.guesses.peak_was_brief() else most

    def _stack_bytes(self) -> int:
        """Tables lay on a stack, above those that were kept for every slice."""
        ranks, merges = self.tree.ranks().tolist(), self.tree.merges().reshape(-1, 2).tolist()
        leaves, sizes = len(ranks) - len(merges), [max(16 << rank, 128) for rank in ranks]
        kept = self._kept(ranks, merges) if self.spare else set()
        peak, count, used, most = [0] * leaves, [1] * leaves, sizes[:leaves], 128
        for node, (a, b) in enumerate(merges, leaves):
            urgency = [(min(ranks[n], 2), peak[n] - (1 << ranks[n]), count[n]) for n in (a, b)]
            first, second = (b, a) if urgency[1] > urgency[0] else (a, b)
            merging, needed = 1 << ranks[node], sizes[node]
            if ranks[second] > 1:
                merging = (1 << ranks[first]) + max(peak[second], (1 << ranks[second]) + merging)
                needed = sizes[first] + max(used[second], sizes[second] + needed)
            peak.append(max(peak[first] if ranks[first] > 1 else 0, merging))
            count.append(count[a] + count[b])
            most = max(most, needed := max(needed, used[first]))
            used.append(sizes[node] if ranks[node] <= 1 or node in kept else needed)
        return most + sum(sizes[node] for node in kept)

    def _kept(self, ranks: list[int], merges: list[list[int]]) -> set[int]:
        varying, spare, kept, covered = self._varying_leaves(), self.spare, set(), set()
        leaves = len(varying)
        for a, b in merges:
            varying.append(varying[a] or varying[b])
        for node in range(len(ranks) - 2, leaves - 1, -1):
            if node not in covered and not varying[node] and ranks[node] > 1 and 1 << ranks[node] <= spare:
                kept.add(node)
                spare -= 1 << ranks[node]
            if node in covered or node in kept or (not varying[node] and ranks[node] <= 1):
                covered.update(merges[node - leaves])
        return kept

    def _varying_leaves(self) -> list[bool]:
        """Which leaves touch a cut or a given parameter. docs/plan-files.md says what the leaves and cuts are."""
        parameters, rows = self.diagram.parameters, [set[int]() for _ in range(len(self.diagram))]
        for u, v in self.diagram.edges.tolist():
            rows[u].add(v)
            rows[v].add(u)
        absorbed, given = set(), set(range(self.open_count, parameters))
        for vertex in range(parameters, len(rows)):
            while vertex >= parameters and len(rows[vertex]) == 1:
                absorbed.add(vertex)
                rows[host := rows[vertex].pop()].remove(vertex)
                vertex = host
        leaves = [vertex for vertex in range(parameters, len(rows)) if vertex not in absorbed]
        for leaf, basis in self.cuts:
            vertex = leaves.pop(leaf)
            pivot = [other for other in leaves if other in rows[vertex]][: basis == 2]
            for centre in pivot + [vertex] * (basis > 0):
                for other in rows[centre]:
                    rows[other] ^= rows[centre] - {other}
            given.add(vertex)
        return [not given.isdisjoint(rows[vertex]) for vertex in leaves]


class Search:
    def __init__(
        self,
        diagram: Diagram,
        open_count: int,
        rows: int,
        memory: int,
        seed: int,
        threads: int,
        seconds_left: Callable[[], float],
        guesses: Guesses,
    ) -> None:
        self._guesses = guesses
        self._diagram, self._network = diagram, _core.ParityNetwork(diagram.graph, open_count)
        self._rows, self._memory, self._seed = rows, memory, seed
        self._threads, self._seconds_left = threads, seconds_left
        self._target = max(memory // 16, 1).bit_length() - 1
        self._cuts: tuple[tuple[int, int], ...] = ()
        self._pool: list[_core.Tree] = []
        self._best: Tree | None = None
        self._rounds, self._moves, self._spent, self._cost, self._tried_greedy = 0, 0.0, 0.0, math.inf, False
        self._keep(self._network.starts(False, 36, 1) or self._network.starts(False, _core.RANK_CEILING, threads))

    @property
    def work(self) -> float:
        return self._cost * self._rows * 2.0 ** len(self._cuts)

    def best(self) -> Tree:
        tree = self._pool[0]
        if self._best is None or self._best.tree is not tree:
            room = self._memory // 16 - (3 << tree.width)
            spare = min(max(room, 0), 1 << tree.width) if self._rows > 1 or self._cuts else 0
            self._best = Tree(self._diagram, self._network.open, tree, self._cuts, spare, self._memory, self._guesses)
        return self._best

    def improve(self, most: float, rival: float, pause_at: float = math.inf) -> None:
        leaves = self._network.leaves
        if leaves < 4 or not self._dense:
            return

        def left() -> float:
            return min(most, SEARCH_SHARE * min(self.work, rival)) - self._spent

        greedy = 6 * leaves * (600 + leaves * (4 + self._words))
        if not self._tried_greedy and left() > greedy:
            self._tried_greedy = True
            ceiling = self._pool[0].width + (2 if self._pool[0].width < _core.RANK_CEILING else leaves)
            self._keep(self._network.starts(True, ceiling, self._threads))
            self._spent += greedy
        while self._spent < pause_at and (affordable := left() / self._move) > max(40 * leaves, self._moves / 2):
            wanted = max(4 * self._moves, 200 * leaves)
            self._moves = affordable if affordable < 2 * wanted else wanted
            self._anneal(self._moves, 3.5)

    def slice_to_fit(self, most: float, hopeless: float) -> None:
        allowance = self._spent + most
        while self.best().bytes > self._memory and self._can_cut:
            if self._spent > allowance or self.best().work * self._rows > hopeless:
                return
            self._target = min(self._target, self._pool[0].width - 1)
            to_come = 2 * (self._pool[0].width - self._target) + 2
            self._cut(min(SEARCH_SHARE * self.work, allowance - self._spent) / (2 * to_come))
        if self._cuts:
            fitting = self._pool, self._cost
            self._anneal(min(SEARCH_SHARE * self.work / 2, allowance - self._spent) / self._move, 3.5)
            if self.best().bytes > self._memory:
                self._pool, self._cost = fitting

    def slice_into_pieces(self, piece_work: float) -> None:
        ceiling = 1.5 * self.work
        while self._cost > piece_work and self._can_cut:
            before = self._network, self._cuts, self._pool, self._cost
            self._cut(min(self.work / 100, 1e9))
            if self.work > ceiling or self.best().bytes > self._memory:
                self._network, self._cuts, self._pool, self._cost = before
                return

    def _cut(self, effort: float) -> None:
        tree = self._pool[0]
        leaf, basis = self._network.best_cut(tree, _costs(self._target), self._threads)
        wide = int((tree.ranks() >= tree.width - 4).sum())
        self._spent += 3.0 * wide * self._network.leaves * tree.width * self._words
        self._network, self._cuts, self._pool = self._network.cut(leaf, basis), (*self._cuts, (leaf, basis)), []
        self._keep([self._network.tree_without(tree, leaf)])
        self._anneal(effort / self._move, 7.0)

    def _anneal(self, moves: float, first_beta: float) -> None:
        runs = min(2 * math.ceil(max(moves, 1) / (60_000 * max(self._network.leaves, 1))), 64)
        starts = [self._pool[run % len(self._pool)] for run in range(runs)]
        self._spent += moves * self._move
        self._rounds += 1
        seed = (self._seed * 1_000_003 + self._rounds) % 2**64
        run_bytes = 16 * self._network.leaves * (self._pool[0].width + 4) * self._words
        if threads := min(self._threads, max(self._memory, 4 << 20) // max(run_bytes, 1)):
            schedule = _core.Schedule(max(int(moves / runs), 0), first_beta, 30.0, 0.05, bound_first=True)
            self._keep(
                self._network.anneal(starts, schedule, _costs(self._target), seed, threads, self._seconds_left())
            )

    def _keep(self, trees: list[_core.Tree]) -> None:
        evaluations = self._rows * 2.0 ** len(self._cuts)
        by_cost = {
            tree.cost(_costs(self._target)) + 8.0 * 2.0**tree.width / evaluations: tree
            for tree in (*self._pool, *trees)
        }
        self._cost = min(by_cost)
        self._pool = [by_cost[cost] for cost in sorted(by_cost)[: max(len(trees), 2)] if cost <= 1.5 * self._cost]

    @property
    def _dense(self) -> bool:
        return self._network.leaves + self._network.open <= _core.MOST_COLUMNS_TO_ANNEAL

    @property
    def _can_cut(self) -> bool:
        return self._dense and len(self._cuts) < 62 and self._pool[0].width > max(self._network.open, 1)

    @property
    def _words(self) -> int:
        return max(2, 1 << ((self._network.leaves + self._network.open - 1) // 64).bit_length())

    @property
    def _move(self) -> float:
        return 110 + self._pool[0].width * (4.5 + 0.8 * self._words)
