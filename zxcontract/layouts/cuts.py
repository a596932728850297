"""Searching for the cut of the method `partition`: several starts, each refined for as long as that pays."""

from __future__ import annotations

import itertools
import math
import random
from collections.abc import Iterator

import numpy as np

from zxcontract.diagram.diagram import Diagram
from zxcontract.layouts.budget import Budget
from zxcontract.layouts.component import STEP_SECONDS, fresh_operations
from zxcontract.layouts.rates import Rates
from zxcontract.partition.partitioners import split_spiders, splitting_seconds
from zxcontract.partition.refinement import MOST_BLOCKS, EdgePartition, PartitionPrices
from zxcontract.partition.segments import Outline, outline_segments
from zxcontract.stabiliser.decomposed import PASSES_A_TERM, VERTICES_A_TERM, term_bits

PLANNING_SHARE = 0.25  # of the best time so far
_T_COUNTS = (24, 14, 45, 9, 90)  # of a start's blocks, in turn
_DENSER = 1.1  # the segments that cost the most are dense, and have more terms than the usual exponent gives
_PRICED_WIDTHS = 64
# Moves for each edge, and the first and last temperature. A start is far from good; a division needs only repair.
_FIRST_ANNEALING, _REPAIR = (120, (0.06, 0.008)), (12, (0.02, 0.003))
_MISSES = 12  # divisions in a row that gain little, before the next start
_GAIN = 0.95
# Of a round of annealing and of its moves, on the reference machine.
_ROUND_SECONDS, _MOVE_SECONDS, _MOVE_SECONDS_A_BLOCK = 2e-3, 2e-7, 2e-8


class CutSearch:
    """Its time is counted and not measured, so that the same question gives the same cut."""

    def __init__(self, diagram: Diagram, open_count: int, partitioner: str, budget: Budget) -> None:
        self._diagram, self._open_count, self._partitioner, self._budget = diagram, open_count, partitioner, budget
        self._term_bits = _DENSER * term_bits(diagram, budget.options.decomposition)
        self._prices = _prices(budget.options.rates)
        self._draws = random.Random(budget.seed)
        self._spent = 0.0
        self.at_stake = math.inf  # the caller lowers it to the best time that it knows

    def cuts(self) -> Iterator[tuple[list[Outline], str]]:
        """The best from each start that is worth projecting in full, with the partitioner that started it."""
        spiders = self._diagram.edges >= self._diagram.parameters
        if not (self._diagram.t_count and spiders.all(axis=1).any()):
            return
        cheapest, declined = math.inf, 0
        for partitioner, parts in self._starts():
            if not self._affords(splitting_seconds(self._diagram, parts, partitioner)):
                if (declined := declined + 1) > len(_T_COUNTS):
                    return
                continue
            declined = 0
            started = self._budget.options.clock.started
            blocks = split_spiders(self._diagram, parts, partitioner, self._draws.getrandbits(31), started)
            outlines = outline_segments(self._diagram, blocks)
            if len(outlines) > MOST_BLOCKS:
                yield outlines, partitioner
                continue
            split = self._improved(
                EdgePartition.of(self._diagram, self._open_count, outlines, self._term_bits, self._prices)
            )
            if split.seconds < 1.5 * cheapest:  # prices follow a formula, which walks may overrule
                yield split.outlines(), partitioner
            cheapest = min(cheapest, split.seconds)

    def _starts(self) -> Iterator[tuple[str, int]]:
        """Unless a partitioner is forced, ours goes first: a short job is done before a library has loaded."""
        forced = self._budget.options.partitioner
        for t_count in itertools.cycle(_T_COUNTS):
            parts = max(self._diagram.t_count // t_count, 2)
            if not forced and self._partitioner != "builtin":
                yield "builtin", min(parts, MOST_BLOCKS)
            yield self._partitioner, parts

    def _improved(self, start: EdgePartition) -> EdgePartition:
        best, misses = self._annealed(start, *_FIRST_ANNEALING), 0
        while misses < _MISSES and self._affords(0.0, best.seconds):
            trial = self._annealed(best.divided(self._draws.choice((2, 3)), self._draws), *_REPAIR)
            misses = 0 if trial.seconds < _GAIN * best.seconds else misses + 1
            best = min(best, trial, key=lambda split: split.seconds)
        return best

    def _annealed(self, split: EdgePartition, moves_an_edge: int, temperatures: tuple[float, float]) -> EdgePartition:
        moves = moves_an_edge * len(split.edges)
        self._spent += _ROUND_SECONDS + moves * (_MOVE_SECONDS + _MOVE_SECONDS_A_BLOCK * split.count)
        return split.refined(moves, temperatures, self._draws.getrandbits(64), self._seconds_left())

    def _affords(self, seconds: float, row_seconds: float = math.inf) -> bool:
        """Whether the search may go on, by a step that is then paid for."""
        budget = self._budget
        self._seconds_left()
        at_stake = min(self.at_stake, budget.rows * row_seconds, budget.alternative, budget.limit)
        if self._spent + seconds >= min(PLANNING_SHARE * at_stake, budget.search_seconds / 4):
            return False
        self._spent += seconds
        return True

    def _seconds_left(self) -> float:
        if (left := self._budget.options.clock.seconds_left()) <= 0:
            raise TimeoutError
        return left


def _prices(rates: Rates) -> PartitionPrices:
    """The parts of `Component.seconds`."""
    widths = range(_PRICED_WIDTHS)
    table = np.array([rates.terms_seconds(width, 0, 0) for width in widths])
    term = np.array([rates.terms_seconds(width, PASSES_A_TERM, VERTICES_A_TERM) for width in widths]) - table
    result = np.array([float(fresh_operations(width)) for width in widths]) / rates.crossref
    return PartitionPrices(term, table + STEP_SECONDS, np.exp2(widths) / rates.crossref, result)
