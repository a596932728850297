"""Choosing the method for each connected part of a diagram."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from zxcontract.diagram.diagram import Diagram
from zxcontract.layouts.budget import Budget
from zxcontract.layouts.component import Component
from zxcontract.layouts.engines import NANOSECONDS, affordable_walks, begin_search, decomposed, finish_search
from zxcontract.layouts.options import ROOM_FOR_A_PARTITIONER
from zxcontract.parity.rounds import SEARCH_SHARE
from zxcontract.stabiliser.decomposed import Decomposed

# Components up to this size are evaluated together, since Python would spend more on each than it is worth.
_SMALL = 24
_FIRST_SEARCH, _SECOND_SEARCH = 0.02, 1.0
# Loading a partitioner and trying a few values of k takes seconds.
_WORTH_PARTITIONING = 30.0
# A partition seldom beats a tree, so it gets small parts of the search and of the time at stake, and is planned as
# if the tree were much faster than it is.
_PARTITION_SEARCH, _PARTITION_SHARE, _PARTITION_ALTERNATIVE = 0.2, 0.025, 0.125


def plan_components(diagram: Diagram, open_parameters: tuple[int, ...], budget: Budget) -> tuple[Component, ...]:
    """The diagram's value is their product. The first carries the scalar, and depends on every parameter."""
    options = budget.options
    groups = diagram.components()
    small = 2 if options.parts else _SMALL
    large = [group for group in groups if len(group) > small]
    rest = [group for group in groups if len(group) <= small]
    # With nothing to tell them apart, the first may as well be one of the large ones.
    first_is_large = bool(large) and not rest and not diagram.parameters
    first = large.pop() if first_is_large else np.concatenate([np.empty(0, np.int32), *rest])
    everything = (*open_parameters, *(p for p in range(diagram.parameters) if p not in open_parameters))

    components: list[Component] = []
    each = replace(budget, search_seconds=budget.search_seconds / max(len(large), 1))
    for spiders in (first, *large):
        parameters = _touched(diagram, spiders, everything) if components else everything
        alone = not components and not diagram.parameters and len(groups) <= 1
        piece = diagram if alone else diagram.part(parameters, spiders, with_rest=not components)
        open_count = sum(p in open_parameters for p in parameters)
        plan = plan_component if components or first_is_large else _plan_rest
        component = replace(plan(piece, open_count, each), precision=options.precision).in_pieces(budget.rows)
        components.append(replace(component, parameters=parameters, spiders=tuple(spiders.tolist())))
    return tuple(components)


def plan_component(diagram: Diagram, open_count: int, budget: Budget) -> Component:
    method = budget.options.method
    if method == "direct":
        return _direct(diagram, open_count, budget)
    if budget.options.cuts_vertices:
        return _partitioned(diagram, open_count, method, budget)

    search = budget.search(diagram, open_count)
    alternatives: list[Component] = []

    def fastest_alternative() -> float:
        fitting = [budget.seconds(other) for other in alternatives if other.bytes <= budget.memory]
        return min([budget.alternative, *fitting])

    if method == "auto":
        begin_search(search, budget, budget.alternative, _FIRST_SEARCH)
        at_stake = SEARCH_SHARE * search.work / NANOSECONDS
        if affordable_walks(diagram, at_stake):
            alternatives.append(_direct(diagram, open_count, budget, min(at_stake, 10.0)))
        begin_search(search, budget, fastest_alternative(), _SECOND_SEARCH)
        at_stake = min(search.likely_work / NANOSECONDS, fastest_alternative())
        roomy = budget.memory > ROOM_FOR_A_PARTITIONER
        # A general gate has too many non-Clifford spiders for any segment to be decomposed.
        promising = at_stake > _WORTH_PARTITIONING and not search.has_dense_gates
        if promising and budget.search_seconds > _SECOND_SEARCH and roomy:
            search_seconds = min(_PARTITION_SEARCH * budget.search_seconds, _PARTITION_SHARE * at_stake)
            limited = replace(budget, alternative=_PARTITION_ALTERNATIVE * at_stake, search_seconds=search_seconds)
            alternatives.append(_partitioned(diagram, open_count, method, limited))
    parity = Component.whole(diagram, open_count, "parity", finish_search(search, budget, fastest_alternative()))
    if not alternatives:
        return parity
    best = min(parity, *alternatives, key=budget.merit)
    # A job that will be refused should give the projection of its best hope, even if that was not sliced to fit.
    return best if budget.seconds(best) <= budget.limit else min(parity, *alternatives, key=budget.seconds)


def _plan_rest(diagram: Diagram, open_count: int, budget: Budget) -> Component:
    method = budget.options.method
    if method in ("auto", "parity"):
        contraction = finish_search(budget.search(diagram, open_count), budget, math.inf)
        return Component.whole(diagram, open_count, "parity", contraction)
    # The formula would take the small components for one large one.
    engine = Decomposed.by_formula(diagram, open_count, budget.options.decomposition)
    return Component.whole(diagram, open_count, method, engine.sampled(2, budget.seed) if open_count <= 40 else engine)


def _direct(diagram: Diagram, open_count: int, budget: Budget, at_stake: float | None = None) -> Component:
    return Component.whole(diagram, open_count, "direct", decomposed(diagram, open_count, budget, at_stake))


def _partitioned(diagram: Diagram, open_count: int, method: str, budget: Budget) -> Component:
    from zxcontract.layouts.partitioned import plan_partitioned

    return plan_partitioned(diagram, open_count, method, budget)


def _touched(diagram: Diagram, spiders: np.ndarray, parameters: tuple[int, ...]) -> tuple[int, ...]:
    if not parameters:
        return ()
    edges = diagram.edges[: np.searchsorted(diagram.edges[:, 0], diagram.parameters)]
    used = set(edges[np.isin(edges[:, 1], spiders), 0].tolist())
    return tuple(p for p in parameters if p in used)
