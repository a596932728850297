"""Choosing and tuning the engine for one diagram that is not cut into segments."""

from __future__ import annotations

import math
from contextlib import nullcontext

from zxcontract.diagram.diagram import Diagram
from zxcontract.layouts.budget import Budget
from zxcontract.parity.contraction import Contraction
from zxcontract.parity.rounds import LONG_SEARCH_SHARE, SEARCH_SHARE
from zxcontract.parity.search import TreeSearch
from zxcontract.stabiliser.decomposed import Decomposed

NANOSECONDS = 1e9
_SAMPLING_SHARE = 0.04
_MOST_WALKS = 64
# Searching gains a few bits at most, so a job this far over its limit gets only a short search for its projection.
_HOPELESS = 1000
_SHORT_SEARCH = 3.0
_SPEED_SEARCH = 0.25  # cuts for speed gain most from being made at all, and little from long annealing
_LONGEST_SEARCH = 5  # times the usual, for a job of many hours
_WORTH_A_BAR = 100.0  # seconds of the job; the search for a shorter one is over in a few
# Pieces that are saved or sent are kept short. Any others need only be short enough for a plan that is saved first.
_SHARED_PIECE, _LONGEST_PIECE, _ENOUGH_PIECES = 20.0, 120.0, 16


def decomposed(diagram: Diagram, open_count: int, budget: Budget, at_stake: float | None = None) -> Decomposed:
    """Projected from walks if they cost little beside the seconds at stake, which by default are its own."""
    engine = Decomposed.by_formula(diagram, open_count, budget.options.decomposition)
    if at_stake is None:
        at_stake = budget.rows * budget.options.rates.engine_seconds(engine)
    walks = affordable_walks(diagram, min(at_stake, budget.alternative, budget.search_seconds / 2))
    return engine.sampled(walks, budget.seed) if walks and open_count <= 40 else engine


def affordable_walks(diagram: Diagram, at_stake: float) -> int:
    walk_seconds = (diagram.t_count / 4 + 1) * (1e-5 + 2e-8 * len(diagram) ** 2)
    walks = min(int(_SAMPLING_SHARE * at_stake / walk_seconds), _MOST_WALKS)
    return walks if walks >= 3 else 0


def begin_search(search: TreeSearch, budget: Budget, alternative: float, pause_at: float = math.inf) -> None:
    """The part of the search that every job gets, whatever its time limit."""
    search.improve(
        min(budget.search_seconds, _SHORT_SEARCH) * NANOSECONDS, alternative * NANOSECONDS, pause_at * NANOSECONDS
    )


def finish_search(search: TreeSearch, budget: Budget, alternative: float) -> Contraction:
    """Searches for as long as it pays, then slices to fit the memory and to make pieces."""
    begin_search(search, budget, min(alternative, budget.alternative))
    alternative = min(alternative, budget.alternative) * NANOSECONDS
    limit = budget.limit * NANOSECONDS
    usual, longest = _efforts(search, budget)
    effort = min(max(LONG_SEARCH_SHARE * min(search.work, alternative, limit) / 2, usual), longest)
    at_stake = min(search.likely_work, alternative)
    make_bar = budget.options.search_bar if min(at_stake, 10 * effort) > _WORTH_A_BAR * NANOSECONDS else None
    # The bar allows for the longest slicing, since only slicing shows how long the job is.
    slicing = longest if make_bar and search.contraction().bytes > budget.memory else 0.0
    expected = min((1 + _SPEED_SEARCH) * effort + slicing, SEARCH_SHARE * at_stake)
    with make_bar(expected) if make_bar else nullcontext() as bar:
        search.bar = bar
        is_over_limit = search.contraction().work * budget.rows > limit
        search.improve(effort, min(alternative, limit) if is_over_limit else alternative)
        search.slice_to_fit(
            min(usual, limit), min(_HOPELESS * limit, 2 * alternative), min(longest, LONG_SEARCH_SHARE * limit)
        )
        if search.likely_work <= min(limit, alternative):
            search.slice_for_speed(_SPEED_SEARCH * min(effort, limit))
        if search.work <= min(limit, alternative):
            fine = max(min(search.work / _ENOUGH_PIECES, _SHARED_PIECE * NANOSECONDS), NANOSECONDS)
            search.slice_into_pieces(fine if budget.options.short_pieces else _LONGEST_PIECE * NANOSECONDS)
    search.bar = None
    return search.contraction()


def _efforts(search: TreeSearch, budget: Budget) -> tuple[float, float]:
    """The most that a stage of the search usually takes, and the most for a job of many hours."""
    usual, limit = budget.search_seconds * NANOSECONDS, budget.limit * NANOSECONDS
    work = search.contraction().work * budget.rows
    if work > limit:
        # A refusal should come within seconds, and well within the limit.
        short = min(usual, _SHORT_SEARCH * NANOSECONDS * (1 if work > _HOPELESS * limit else 3))
        return short, short
    return usual, usual if budget.search_seconds < Budget.search_seconds else _LONGEST_SEARCH * usual
