"""Deciding how hard to search for a tree, and where to cut it.

Effort is counted in moves and valued in nanoseconds of the reference machine, as tree costs are. So the result
depends on the seed, and not on the clock or the threads.
"""

from __future__ import annotations

import math
from collections.abc import Callable

from zxcontract.diagram.diagram import Diagram
from zxcontract.native import _core
from zxcontract.parity.contraction import MOST_CUTS, TOUCH_WORK, Contraction
from zxcontract.scaled import ENTRY_BYTES

# Ten times the moves make a tree about 2.5 times cheaper, which puts the least total time near this share.
SEARCH_SHARE = 0.35
_FIRST_BETA, _LAST_BETA = 3.5, 30.0
_GROWTH = 4
_LONGEST_RUN = 30_000  # moves a leaf; past this, more runs side by side do as well and use more cores
_MOST_RUNS = 64


class Search:
    """The best trees so far for one diagram, which will be evaluated `rows` times within `memory` bytes."""

    def __init__(
        self,
        diagram: Diagram,
        open_count: int,
        rows: int,
        memory: int,
        seed: int,
        threads: int,
        seconds_left: Callable[[], float] = lambda: math.inf,
    ) -> None:
        self._network = _core.Network(diagram.graph, open_count)
        self._rows, self._memory, self._seed, self._threads = rows, memory, seed, threads
        self._seconds_left = seconds_left
        self._target_width = max(memory // ENTRY_BYTES, 1).bit_length() - 1
        self._cuts: tuple[tuple[int, int], ...] = ()
        self._rounds = 0
        self._moves = 0.0
        self._tried_greedy = False
        self._pool: list[_core.Tree] = []
        self._cost = math.inf
        self._contraction: Contraction | None = None
        # Measuring a very wide order is slow, so that waits until no other has been found.
        self._keep(self._network.starts(False, 36, 1) or self._network.starts(False, _core.RANK_CEILING, threads))
        self.spent = 0.0

    @property
    def work(self) -> float:
        """Of the whole job with the best tree, with a guess at what slicing it to fit will add."""
        return self._cost * self._rows * 2.0 ** len(self._cuts)

    def contraction(self) -> Contraction:
        """With the best tree. It is the same object while that tree is, so it is compiled only once."""
        tree = self._pool[0]
        if self._contraction is None or self._contraction.tree is not tree:
            room = self._memory // ENTRY_BYTES - (3 << tree.width)
            spare = min(max(room, 0), 1 << tree.width) if self._rows > 1 or self._cuts else 0
            self._contraction = Contraction(self._network, tree, self._cuts, spare)
        return self._contraction

    def improve(self, most_effort: float, rival_work: float = math.inf, pause_at: float = math.inf) -> None:
        """Searches until the effort spent reaches `most_effort`, or its share of the cheaper of this and the rival.

        It pauses between rounds once `pause_at` has been spent, which does not change where the search will end.
        """
        leaves = self._network.leaves
        if leaves < 4 or not self._dense:
            return

        def left() -> float:
            return min(most_effort, SEARCH_SHARE * min(self.work, rival_work)) - self.spent

        greedy_effort = 6 * leaves * (600 + leaves * (4 + self._words))
        if not self._tried_greedy and left() > greedy_effort:
            self._tried_greedy = True
            ceiling = self._pool[0].width + (2 if self._pool[0].width < _core.RANK_CEILING else leaves)
            self._keep(self._network.starts(True, ceiling, self._threads if greedy_effort > 3e5 else 1))
            self.spent += greedy_effort
        while self.spent < pause_at and (affordable := left() / self._move_effort) > max(40 * leaves, self._moves / 2):
            # A round that would leave too little for another takes it all.
            wanted = max(_GROWTH * self._moves, 200 * leaves)
            self._moves = affordable if affordable < 2 * wanted else wanted
            self._anneal(self._moves, _FIRST_BETA)

    def slice_to_fit(self, most_effort: float, hopeless_work: float) -> None:
        """Cuts leaves until the tables fit. Stops short if the effort runs out, or the work becomes hopeless."""
        allowance = self.spent + most_effort
        while self.contraction().bytes > self._memory and self._can_cut:
            if self.spent > allowance or self.contraction().work * self._rows > hopeless_work:
                return
            # Several tables of the widest allowed size can be too much together.
            self._target_width = min(self._target_width, self._pool[0].width - 1)
            cuts_to_come = 2 * (self._pool[0].width - self._target_width) + 2
            self._cut(min(SEARCH_SHARE * self.work, allowance - self.spent) / (2 * cuts_to_come))
        if self._cuts:
            self._polish(min(SEARCH_SHARE * self.work / 2, allowance - self.spent))

    def slice_into_pieces(self, piece_work: float) -> None:
        """Cuts leaves until a slice takes `piece_work`, unless that would add more than half to the total."""
        ceiling = 1.5 * self.work
        while self._cost > piece_work and self._can_cut:
            before = self._network, self._cuts, self._pool, self._cost
            self._cut(min(self.work / 100, 1e9))
            if self.work > ceiling or self.contraction().bytes > self._memory:
                self._network, self._cuts, self._pool, self._cost = before
                return

    def _polish(self, effort: float) -> None:
        fitting = self._pool, self._cost
        self._anneal(effort / self._move_effort, _FIRST_BETA)
        if self.contraction().bytes > self._memory:
            self._pool, self._cost = fitting

    def _cut(self, effort: float) -> None:
        tree = self._pool[0]
        leaf, basis = self._network.best_cut(tree, self._target_width, self._threads)
        wide = int((tree.ranks() >= tree.width - 4).sum())
        self.spent += 3.0 * wide * self._network.leaves * tree.width * self._words
        self._network = self._network.cut(leaf, basis)
        self._cuts += ((leaf, basis),)
        self._pool = []
        self._keep([self._network.tree_without(tree, leaf)])
        self._anneal(effort / self._move_effort, 2 * _FIRST_BETA)

    def _anneal(self, moves: float, first_beta: float) -> None:
        runs = min(2 * math.ceil(max(moves, 1) / (2 * _LONGEST_RUN * max(self._network.leaves, 1))), _MOST_RUNS)
        starts = [self._pool[run % len(self._pool)] for run in range(runs)]
        self.spent += moves * self._move_effort
        self._rounds += 1
        seed = (self._seed * 1_000_003 + self._rounds) % 2**64
        # Each run under way holds a basis for every node.
        run_bytes = 16 * self._network.leaves * (self._pool[0].width + 4) * self._words
        threads = min(self._threads, max(self._memory, 4 << 20) // max(run_bytes, 1))
        if not threads:
            return
        schedule = max(int(moves / runs), 0), first_beta, _LAST_BETA
        self._keep(self._network.anneal(starts, *schedule, self._target_width, seed, threads, self._seconds_left()))

    def _keep(self, trees: list[_core.Tree]) -> None:
        evaluations = self._rows * 2.0 ** len(self._cuts)
        by_cost = {
            tree.cost(self._target_width) + TOUCH_WORK * 2.0**tree.width / evaluations: tree
            for tree in (*self._pool, *trees)
        }
        self._cost = min(by_cost)
        self._pool = [by_cost[cost] for cost in sorted(by_cost)[: max(len(trees), 2)] if cost <= 1.5 * self._cost]

    @property
    def _dense(self) -> bool:
        return self._network.leaves + self._network.open <= _core.MOST_COLUMNS_TO_ANNEAL

    @property
    def _can_cut(self) -> bool:
        return self._dense and len(self._cuts) < MOST_CUTS and self._pool[0].width > max(self._network.open, 1)

    @property
    def _words(self) -> int:
        return max(2, 1 << ((self._network.leaves + self._network.open - 1) // 64).bit_length())

    @property
    def _move_effort(self) -> float:
        return 110 + self._pool[0].width * (4.5 + 0.8 * self._words)
