"""Deciding how hard to search for a tree, and where to cut it. `docs/search.md` describes the method.

Effort is counted in moves and valued in nanoseconds of the reference machine, as tree costs are. So the result
depends on the seed, and not on the clock or the threads.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from random import Random

from zxcontract.diagram.diagram import Diagram
from zxcontract.native import _core
from zxcontract.parity import efforts
from zxcontract.parity.beam import (
    OTHER_STYLES,
    USUAL_STYLE,
    CutBranch,
    SlicingStyle,
    branch_count,
    branches_from,
    follow_all,
)
from zxcontract.parity.candidates import Candidates
from zxcontract.parity.contraction import Contraction
from zxcontract.parity.gates import GateSearch
from zxcontract.parity.progress import SearchBar
from zxcontract.parity.rounds import (
    HOT,
    LEAST_GAIN,
    LONG_SEARCH_SHARE,
    MELTED,
    RUNS_FOR_RESTARTS,
    SEARCH_SHARE,
    WARM,
    Rounds,
    runs_for,
)

_HOPEFUL_WIDTH = 36  # measuring a wider order is slow, so that waits until no other has been found
_GREEDY_FIRST = 3  # greedy orders may show the job to be small, so they go first unless they cost this many times more
_GREEDY_WITHIN = 2  # bits; an order that much wider than the best tree is given up
_AFTER_GATES = 0.005  # the expected gain of moving single leaves, which seldom improves on a tree of whole gates
_GATES_WITHIN = 0.05  # the search for gates may well be in vain, so it gets only this part of the effort that is left
# The shares of the job's work that go on annealing: over all the cuts that make it fit, and after each other cut.
_FITTING_SHARE, _SPEED_SHARE, _PIECE_SHARE = 0.02, 0.005, 0.005
_EFFORT_PER_ATTEMPT = 1e10  # at slicing to fit; past this, more attempts gain more than a wider beam
_LEAST_EFFORT_PER_ATTEMPT = _EFFORT_PER_ATTEMPT / 100
_CUTS_TO_COME = 4  # no cut for speed takes more than its part of the effort that is left, as if so many were to follow
_SLICING_OVERHEAD = 1.1  # the least that the cuts still to come are expected to multiply the arithmetic by
_SLICING_LOST = 1.2  # times the best work; cuts that have come to cost this much do not recover
_WORTH_SLICING = 1e8  # a smaller job loses more to choosing cuts than the caches give back
_MOST_PIECE_EFFORT = 1e9
_PIECES_MAY_COST = 1.5  # times the work without them
_WORTH_THREADS = 3e5  # less effort than this is over before a thread has started
# Up to this effort a search is the same on every machine. Beyond it, cores that a round leaves idle are charged for.
_SAME_ANYWHERE = 1e8
_SEEDS_APART = 1_000_003  # more rounds than any search makes


class TreeSearch:
    """The best trees so far for one diagram, which will be evaluated `rows` times within `memory` bytes on `cores`.

    While it has a `bar`, it reports its effort there.
    """

    def __init__(
        self,
        diagram: Diagram,
        open_count: int,
        rows: int,
        memory: int,
        seed: int,
        threads: int,
        seconds_left: Callable[[], float] = lambda: math.inf,
        precision: str = "double",
        cores: int = 1,
    ) -> None:
        network = _core.ParityNetwork(diagram.graph, open_count)
        starts = network.starts(False, _HOPEFUL_WIDTH, 1) or network.starts(False, _core.RANK_CEILING, threads)
        self._best = Candidates.of(network, rows, memory, precision, starts)
        self._seed, self._threads, self._seconds_left, self._cores = seed, threads, seconds_left, cores
        self._rounds, self._seeds_used = Rounds(), 0
        self._gates: GateSearch | None = None
        self._tried_gates = self._tried_greedy = False
        self.spent = 0.0
        self.bar: SearchBar | None = None

    @property
    def work(self) -> float:
        """Of the whole job with the best tree, with a guess at what slicing it to fit will add."""
        return self._best.work

    @property
    def likely_work(self) -> float:
        """Once sliced for speed, which wins back about half, in proportion, of what leaving the caches costs."""
        return self.work if self.work < _WORTH_SLICING else math.sqrt(self.work * self._best.cached_work)

    @property
    def has_dense_gates(self) -> bool:
        """Whether the search has found most of the diagram to be general two-qubit gates."""
        return self._gates is not None

    def contraction(self) -> Contraction:
        """With the best tree. It is the same object until the search goes on, so it is compiled only once."""
        return self._best.contraction

    def improve(self, most_effort: float, alternative_work: float = math.inf, pause_at: float = math.inf) -> None:
        """Searches while a round should save more than it costs, of the cheaper of this job and its alternative.

        The effort spent never passes `most_effort`, nor `SEARCH_SHARE` of that work. The search pauses between rounds
        once `pause_at` has been spent, which does not change where it will end.
        """
        while self._best.network.leaves >= 4 and self.spent < pause_at:
            at_stake = min(self.likely_work, alternative_work)
            left = min(most_effort, SEARCH_SHARE * at_stake) - self.spent
            if not (self._find_gates(left) or self._start_greedily(left, at_stake) or self._round(left, at_stake)):
                return

    def slice_to_fit(self, most_effort: float, hopeless_work: float, longest_effort: float = 0.0) -> None:
        """Cuts leaves until the tables fit. Stops short if the effort runs out, or the work becomes hopeless.

        A long job is sliced again and again, in other styles, from other trees and from stages of the best result. Its
        effort may rise to `longest_effort`, since only slicing shows how long it is.
        """
        start, spent_before = self._best, self.spent
        if start.fits:
            return
        self._best = self._fitted(start, min(most_effort, _EFFORT_PER_ATTEMPT), USUAL_STYLE, hopeless_work)
        if not self._best.fits and most_effort > _EFFORT_PER_ATTEMPT:
            self._best = self._fitted(self._best, most_effort - _EFFORT_PER_ATTEMPT, USUAL_STYLE, hopeless_work)
        random, best_style = Random(self._seed), USUAL_STYLE
        for attempt in itertools.count():
            work = self.contraction().work * start.rows
            allowed = min(_FITTING_SHARE * work, max(most_effort, min(LONG_SEARCH_SHARE * work, longest_effort)))
            stages = self._best.stages()[len(start.cuts) :]
            if not self._best.fits or not stages or self.spent - spent_before + _EFFORT_PER_ATTEMPT > allowed:
                return
            # Each style is tried once. After that, the one that did best is chosen half of the time.
            if attempt < len(OTHER_STYLES):
                origin, style = start, OTHER_STYLES[attempt]
            else:
                origin = random.choice([start, random.choice(start.apart()), random.choice(stages)])
                style = random.choice([best_style, random.choice(OTHER_STYLES)])
            # An origin that is already dearer than the best is given up at no cost, which must not go on for ever.
            least_spent = self.spent + _LEAST_EFFORT_PER_ATTEMPT
            found = self._fitted(origin, _EFFORT_PER_ATTEMPT, style, work)
            self.spent = max(self.spent, least_spent)
            if found.fits and found.contraction.work < self.contraction().work:
                self._best, best_style = found, style

    def slice_for_speed(self, most_effort: float) -> None:
        """Cuts on while tables that stay in the caches may make up for what slices repeat, and keeps the best stage.

        Any sliced tree is then annealed for as long as that pays.
        """
        allowance = self.spent + most_effort
        start = best = self._best
        while self._best.can_cut and self.spent < allowance and self._may_gain_on(best):
            self._cut(min(_SPEED_SHARE * best.work, (allowance - self.spent) / _CUTS_TO_COME))
            best = min(best, self._best, key=lambda stage: stage.work)
        self._best = fitting = best if best is start or best.fits else start
        if fitting.cuts:
            self._rounds = Rounds(_AFTER_GATES if self._gates else LEAST_GAIN)
            while self._round(min(allowance, SEARCH_SHARE * self.work) - self.spent, self.work):
                self._best = fitting = self._best if self._best.fits else fitting

    def slice_into_pieces(self, piece_work: float) -> None:
        """Cuts leaves until a slice takes `piece_work`, unless that would add more than half to the total."""
        ceiling = _PIECES_MAY_COST * self.work
        while self._best.cost > piece_work and self._best.can_cut:
            before = self._best
            self._cut(min(_PIECE_SHARE * self.work, _MOST_PIECE_EFFORT))
            if self.work > ceiling or not self._best.fits:
                self._best = before
                return

    def _fitted(self, start: Candidates, most_effort: float, style: SlicingStyle, most_work: float) -> Candidates:
        """The cheapest result that fits, or else the most hopeful one, of a beam that is cut one leaf at a time."""
        allowance = self.spent + most_effort
        beam, leader, fitting = [start], start, None
        while leader.can_cut and self.spent <= allowance:
            work = leader.contraction.work * start.rows
            excess_bits = max(leader.tree.width - leader.target_width, 1)
            effort = min(_FITTING_SHARE * work, (allowance - self.spent) / 2) / (excess_bits + 2)
            if work > most_work:
                break
            if leader is start and branch_count(start, effort) > 1:
                beam = start.apart()
            pressed = [member.narrower(style.excess) for member in beam]
            reached = self._follow(branches_from(pressed, effort, style.first_beta, self._next_seed))
            for member in reached:
                if member.fits and (fitting is None or member.contraction.work < fitting.contraction.work):
                    fitting = member
                    most_work = min(most_work, member.contraction.work * start.rows)
            beam = [
                member for member in reached if not member.fits and member.contraction.work * start.rows < most_work
            ]
            leader = min(beam or reached, key=lambda member: member.work_with(style.excess))
            if not beam:
                break
        return fitting or leader

    def _may_gain_on(self, best: Candidates) -> bool:
        if best.work < _WORTH_SLICING or self.work > _SLICING_LOST * best.work:
            return False
        return best.work - _SLICING_OVERHEAD * self._best.cached_work > efforts.cut(self._best.network, self._best.tree)

    def _find_gates(self, left: float) -> bool:
        network = self._best.network
        effort = efforts.GATES_IN_VAIN + efforts.GATES_PER_LEAF * network.leaves
        greedy_first = not self._tried_greedy and efforts.greedy_starts(network) < _GREEDY_FIRST * effort
        if self._tried_gates or greedy_first or effort > _GATES_WITHIN * left:
            return False
        self._tried_gates, self._gates = True, GateSearch.of(network)
        self.spent += effort if self._gates else efforts.GATES_IN_VAIN
        if self._gates:
            self._rounds.expected_gain = _AFTER_GATES
        return True

    def _start_greedily(self, left: float, at_stake: float) -> bool:
        best = self._best
        effort = efforts.greedy_starts(best.network)
        too_early = self._gates is not None and not self._gates.rounds.sweeps
        if (
            self._tried_greedy
            or too_early
            or not efforts.is_dense(best.network)
            or effort > min(left, self._rounds.expected_gain * at_stake)
        ):
            return False
        width = best.tree.width
        ceiling = width + (_GREEDY_WITHIN if width < _core.RANK_CEILING else best.network.leaves)
        self._best = best.with_trees(
            best.network.starts(True, ceiling, self._threads if effort > _WORTH_THREADS else 1)
        )
        self._tried_greedy = True
        self.spent += effort
        return True

    def _round(self, left: float, at_stake: float) -> bool:
        """Makes the round that should gain the most for its effort, over gates or over leaves, if any is worth it."""
        ways: list[tuple[Rounds, float, Callable[[float], None]]] = [
            (self._rounds, self._best.sweep_effort, self._anneal)
        ]
        if self._gates and not self._best.cuts:
            ways.append((self._gates.rounds, self._gates.sweep_effort, self._anneal_gates))
        for rounds, sweep_effort, anneal in sorted(ways, key=lambda way: way[0].wanted * way[1] / way[0].expected_gain):
            worth = rounds.expected_gain * at_stake
            worth = max(worth * min(runs_for(rounds.wanted) / self._cores, 1), min(worth, _SAME_ANYWHERE))
            if sweeps := rounds.next_sweeps(min(left, worth) / sweep_effort):
                before = self.work
                anneal(sweeps)
                rounds.record(sweeps, before, self.work)
                return True
        return False

    def _anneal_gates(self, sweeps: float) -> None:
        assert self._gates is not None
        with self._spending(sweeps * self._gates.sweep_effort):
            self._best = self._gates.improved(
                self._best, sweeps, self._next_seed(), self._threads, self._seconds_left()
            )

    def _anneal(self, sweeps: float) -> None:
        first_betas = [WARM if self._gates else HOT]
        if runs_for(sweeps) >= RUNS_FOR_RESTARTS and not self._gates and not self._best.cuts:
            first_betas.insert(0, MELTED)
        for first_beta in first_betas:
            part, seed = sweeps / len(first_betas), self._next_seed()
            with self._spending(part * self._best.sweep_effort):
                self._best = self._best.annealed(part, first_beta, seed, self._threads, self._seconds_left())

    def _cut(self, effort: float) -> None:
        reached = self._follow(branches_from([self._best], effort, WARM, self._next_seed))
        self._best = min(reached, key=lambda member: member.work)

    def _follow(self, branches: list[CutBranch]) -> list[Candidates]:
        with self._spending(sum(branch.effort for branch in branches)):
            return follow_all(branches, self._threads, self._seconds_left)

    @contextmanager
    def _spending(self, effort: float) -> Iterator[None]:
        if self.bar:
            self.bar.expect(effort)
        yield
        self.spent += effort
        if self.bar:
            self.bar.advance(effort)

    def _next_seed(self) -> int:
        self._seeds_used += 1
        return (self._seed * _SEEDS_APART + self._seeds_used) % 2**64
