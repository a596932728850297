"""The best trees that a search has found under one set of cuts, and what each would cost the job."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

from zxcontract.native import _core
from zxcontract.parity import efforts
from zxcontract.parity.contraction import MOST_CUTS, Contraction, entry_bytes
from zxcontract.parity.costs import CACHED_PRICES, PRICES, TOUCH_WORK, merge_costs, readout_work
from zxcontract.parity.rounds import COLD, runs_for

_EXCESS_TO_SLICE = 1.25  # what a bit past the memory costs beyond its size: the usual overhead of a cut
_PRODUCT_SURCHARGE = 4.0  # while slicing to fit, since one product that is too large costs the whole tree a cut
# A tree that costs more than these times the best is no use as a start for annealing, and for slicing.
_START_WITHIN, _POOL_WITHIN = 1.5, 3.0
# In tables of the widest size: those that an evaluation works on, and the most that evaluations keep for each other.
_WORKING_TABLES, _KEPT_TABLES = 3, 4
# What is left of products' overheads, in alternate runs. The first suits lattices, and the second dense blocks.
_PRODUCT_OVERHEADS = 0.3, 0.05
_LEAST_SEARCH_BYTES = 4 << 20


@dataclass(frozen=True, eq=False)
class Candidates:
    """Trees over the `network` that `cuts` leave, best first, for `rows` evaluations within `memory` bytes.

    `cost` is the best tree's, for the mean slice. Each bit of a table past `target_width` is charged `excess` times.
    """

    network: _core.ParityNetwork
    rows: int
    memory: int
    precision: str
    target_width: int
    excess: float = _EXCESS_TO_SLICE
    room: _core.ProductRoom | None = None
    cuts: tuple[tuple[int, int], ...] = ()
    pool: tuple[_core.Tree, ...] = ()
    good_starts: int = 0  # how many of them are worth annealing
    cost: float = math.inf
    before_last_cut: Candidates | None = None

    @staticmethod
    def of(network: _core.ParityNetwork, rows: int, memory: int, precision: str, trees: list[_core.Tree]) -> Candidates:
        width = max(memory // entry_bytes(precision), 1).bit_length() - 1
        return Candidates(network, rows, memory, precision, width).with_trees(trees)

    def with_trees(self, trees: list[_core.Tree]) -> Candidates:
        costs, touch = self.costs(trees), TOUCH_WORK[self.precision] / self.evaluations
        by_cost = {tree.cost(costs) + touch * 2.0**tree.width: tree for tree in (*self.pool, *trees)}
        best = sorted(by_cost)[: max(2 * len(trees), 2)]
        pool = tuple(by_cost[cost] for cost in best if cost <= _POOL_WITHIN * best[0])
        good_starts = sum(cost <= _START_WITHIN * best[0] for cost in best[: max(len(trees), 2)])
        return replace(self, pool=pool, good_starts=good_starts, cost=best[0])

    def with_cut(self, threads: int, passed_over: int = 0) -> Candidates:
        """The best tree, without the leaf whose cut lowers its cost the most, once so many are passed over."""
        leaf, basis = self.network.best_cut(self.tree, self.costs(), threads, passed_over)
        network = self.network.cut(leaf, basis)
        bare = replace(self, network=network, cuts=(*self.cuts, (leaf, basis)), pool=(), before_last_cut=self)
        return bare.with_trees([network.tree_without(self.tree, leaf)])

    def annealed(self, sweeps: float, first_beta: float, seed: int, threads: int, seconds: float) -> Candidates:
        """After runs side by side from the trees of the pool, which share the sweeps."""
        if not self.runs_that_fit:
            return self
        runs = runs_for(sweeps)
        starts = [self.pool[run % self.good_starts] for run in range(runs)]
        schedule = _core.Schedule(
            moves=int(sweeps * self.network.leaves / runs),
            first_beta=first_beta,
            last_beta=COLD,
            product_overhead=_PRODUCT_OVERHEADS[0],
            other_product_overhead=_PRODUCT_OVERHEADS[1],
            in_windows=efforts.in_windows(self.network),
        )
        threads = min(threads, self.runs_that_fit)
        return self.with_trees(self.network.anneal(starts, schedule, self.costs(), seed, threads, seconds))

    def stages(self) -> list[Candidates]:
        """What this was before each of its cuts."""
        return [*self.before_last_cut.stages(), self.before_last_cut] if self.before_last_cut else []

    def apart(self) -> list[Candidates]:
        """Each tree of the pool by itself."""
        return [replace(self, pool=()).with_trees([tree]) for tree in self.pool]

    def narrower(self, excess: float) -> Candidates:
        """With costs that press the tree to fit. Near the goal they press first on the products that do not fit.

        Without such products it aims below the present width, since tables that wait take room too.
        """
        pressed = replace(self, excess=excess, room=None)
        if self.tree.width > self.target_width + 1:
            return pressed
        with_room = replace(pressed, room=_core.ProductRoom(self.entries, _PRODUCT_SURCHARGE))
        if self.tree.cost(with_room.costs()) > self.tree.cost(pressed.costs()):
            return with_room
        return replace(with_room, target_width=min(self.target_width, self.tree.width - 1))

    def costs(self, trees: list[_core.Tree] | None = None) -> _core.MergeCosts:
        spare = self._spare_entries(min((self.pool or trees or ())[0].width, self.target_width))
        return merge_costs(self.network, PRICES[self.precision], spare, self.target_width, self.excess, self.room)

    @property
    def tree(self) -> _core.Tree:
        return self.pool[0]

    @property
    def entries(self) -> int:
        return max(self.memory // entry_bytes(self.precision), 1)

    @property
    def memory_width(self) -> int:
        return self.entries.bit_length() - 1

    @property
    def evaluations(self) -> float:
        return self.rows * 2.0 ** len(self.cuts)

    @property
    def work(self) -> float:
        """Of the whole job, with a guess at what slicing it to fit will add."""
        return (self.cost + readout_work(self.network.open)) * self.evaluations

    def work_with(self, excess: float) -> float:
        """As `work`, but with costs that do not depend on how this tree was pressed, so that trees can be compared."""
        costs = replace(self, target_width=self.memory_width, excess=excess, room=None).costs()
        return self.tree.cost(costs) * self.evaluations

    @cached_property
    def cached_work(self) -> float:
        """What the job would take if no table left the caches, which is the most that further cuts can achieve."""
        costs = merge_costs(self.network, CACHED_PRICES[self.precision], self._spare_entries(self.tree.width))
        return (self.tree.cost(costs) + readout_work(self.network.open)) * self.evaluations

    @cached_property
    def contraction(self) -> Contraction:
        return Contraction(self.network, self.tree, self.cuts, self._spare_entries(self.tree.width), self.precision)

    @property
    def fits(self) -> bool:
        return self.contraction.bytes <= self.memory

    @property
    def sweep_effort(self) -> float:
        return efforts.leaf_sweep(self.network, self.tree)

    @property
    def runs_that_fit(self) -> int:
        return max(self.memory, _LEAST_SEARCH_BYTES) // max(efforts.run_bytes(self.network, self.tree), 1)

    @property
    def can_cut(self) -> bool:
        return len(self.cuts) < MOST_CUTS and self.tree.width > max(self.network.open, 1)

    def _spare_entries(self, width: int) -> int:
        room = max(self.entries - (_WORKING_TABLES << width), 0)
        return min(room, _KEPT_TABLES << width) if self.evaluations > 1 else 0
