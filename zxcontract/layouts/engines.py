"""Choosing and tuning the engine for one diagram that is not cut into segments."""

from __future__ import annotations

import math

from zxcontract.diagram.diagram import Diagram
from zxcontract.layouts.budget import Budget
from zxcontract.parity.contraction import Contraction
from zxcontract.parity.search import Search
from zxcontract.stabiliser.decomposed import Decomposed

NANOSECONDS = 1e9
_SAMPLING_SHARE = 0.04
_MOST_WALKS = 64
# Searching gains a few bits at most, so a job this far over its limit gets only a short search for its projection.
_HOPELESS = 1000
_SHORT_SEARCH = 3.0
_SPEED_SEARCH = 0.25  # cuts for speed gain most from being made at all, and little from long annealing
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


def begin_search(search: Search, budget: Budget, alternative: float, pause_at: float = math.inf) -> None:
    """The part of the search that every job gets, whatever its time limit."""
    search.improve(
        min(budget.search_seconds, _SHORT_SEARCH) * NANOSECONDS, alternative * NANOSECONDS, pause_at * NANOSECONDS
    )


def finish_search(search: Search, budget: Budget, alternative: float) -> Contraction:
    """Searches for as long as it pays, then slices to fit the memory and to make pieces."""
    begin_search(search, budget, min(alternative, budget.alternative))
    alternative = min(alternative, budget.alternative) * NANOSECONDS
    search_seconds, limit = budget.search_seconds * NANOSECONDS, budget.limit * NANOSECONDS
    short = min(search_seconds, _SHORT_SEARCH * NANOSECONDS)
    if search.contraction().work * budget.rows > limit:
        # A refusal should come within seconds, and well within the limit.
        search_seconds = (
            short if search.contraction().work * budget.rows > _HOPELESS * limit else min(search_seconds, 3 * short)
        )
        search.improve(search_seconds, min(alternative, limit))
    else:
        search.improve(search_seconds, alternative)
    search.slice_to_fit(min(search_seconds, limit), min(_HOPELESS * limit, 2 * alternative))
    if search.likely_work <= min(limit, alternative):
        search.slice_for_speed(_SPEED_SEARCH * min(search_seconds, limit))
    if search.work <= min(limit, alternative):
        fine = max(min(search.work / _ENOUGH_PIECES, _SHARED_PIECE * NANOSECONDS), NANOSECONDS)
        search.slice_into_pieces(fine if budget.options.short_pieces else _LONGEST_PIECE * NANOSECONDS)
    return search.contraction()
