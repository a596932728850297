"""Choosing the method for each connected part of a diagram."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from zxcontract.diagram.diagram import Diagram
from zxcontract.parity.search import SEARCH_SHARE
from zxcontract.planning.component import Component
from zxcontract.planning.demands import Demands
from zxcontract.planning.engines import NANOSECONDS, affordable_walks, begin_search, decomposed, finish_search
from zxcontract.planning.options import ROOM_FOR_A_PARTITIONER
from zxcontract.stabiliser.decomposed import Decomposed

# Components up to this size are evaluated together, since Python would spend more on each than it is worth.
_SMALL = 24
_FIRST_LOOK, _SECOND_LOOK = 0.02, 1.0
# Loading a partitioner and trying a few values of k takes seconds.
_WORTH_PARTITIONING = 30.0


@dataclass(frozen=True, eq=False)
class Part:
    """A component and where it lies in the whole diagram. The first part also carries the scalar."""

    parameters: tuple[int, ...]
    spiders: tuple[int, ...]
    component: Component


def plan_parts(diagram: Diagram, open_parameters: tuple[int, ...], demands: Demands) -> tuple[Part, ...]:
    """The first part depends on every parameter. The value of the diagram is the product of all parts."""
    options = demands.options
    groups = diagram.components()
    small = 2 if options.parts else _SMALL
    large = [group for group in groups if len(group) > small]
    rest = [group for group in groups if len(group) <= small]
    # With nothing to tell the parts apart, the first may as well be one of the large ones.
    first_is_large = bool(large) and not rest and not diagram.parameters
    first = large.pop() if first_is_large else np.concatenate([np.empty(0, np.int32), *rest])
    everything = (*open_parameters, *(p for p in range(diagram.parameters) if p not in open_parameters))

    parts: list[Part] = []
    each = replace(demands, patience=demands.patience / max(len(large), 1))
    for spiders in (first, *large):
        parameters = _touched(diagram, spiders, everything) if parts else everything
        alone = not parts and not diagram.parameters and len(groups) <= 1
        piece = diagram if alone else diagram.part(parameters, spiders, with_rest=not parts)
        open_count = sum(p in open_parameters for p in parameters)
        plan = plan_component if parts or first_is_large else _plan_rest
        component = plan(piece, open_count, each).in_pieces(demands.rows)
        parts.append(Part(parameters, tuple(spiders.tolist()), component))
    return tuple(parts)


def plan_component(diagram: Diagram, open_count: int, demands: Demands) -> Component:
    method = demands.options.method
    if method == "direct":
        return _direct(diagram, open_count, demands)
    if demands.options.cuts_vertices:
        return _partitioned(diagram, open_count, method, demands)

    search = demands.search(diagram, open_count)
    rivals: list[Component] = []

    def fastest_rival() -> float:
        return min([demands.rival, *(demands.seconds(rival) for rival in rivals if rival.bytes <= demands.memory)])

    if method == "auto":
        begin_search(search, demands, demands.rival, _FIRST_LOOK)
        at_stake = SEARCH_SHARE * search.work / NANOSECONDS
        if affordable_walks(diagram, at_stake):
            rivals.append(_direct(diagram, open_count, demands, min(at_stake, 10.0)))
        begin_search(search, demands, fastest_rival(), _SECOND_LOOK)
        at_stake = min(search.work / NANOSECONDS, fastest_rival())
        roomy = demands.memory > ROOM_FOR_A_PARTITIONER
        if at_stake > _WORTH_PARTITIONING and demands.patience > _SECOND_LOOK and roomy:
            limited = replace(demands, rival=at_stake / 8, patience=demands.patience / 5)
            rivals.append(_partitioned(diagram, open_count, method, limited))
    parity = Component.whole(diagram, open_count, "parity", finish_search(search, demands, fastest_rival()))
    if not rivals:
        return parity
    best = min(parity, *rivals, key=demands.merit)
    # A job that will be refused should give the projection of its best hope, even if that was not sliced to fit.
    return best if demands.seconds(best) <= demands.limit else min(parity, *rivals, key=demands.seconds)


def _plan_rest(diagram: Diagram, open_count: int, demands: Demands) -> Component:
    method = demands.options.method
    if method in ("auto", "parity"):
        contraction = finish_search(demands.search(diagram, open_count), demands, math.inf)
        return Component.whole(diagram, open_count, "parity", contraction)
    # The formula would take the small components for one large one.
    engine = Decomposed.by_formula(diagram, open_count, demands.options.decomposition)
    return Component.whole(diagram, open_count, method, engine.sampled(2, demands.seed) if open_count <= 40 else engine)


def _direct(diagram: Diagram, open_count: int, demands: Demands, at_stake: float | None = None) -> Component:
    return Component.whole(diagram, open_count, "direct", decomposed(diagram, open_count, demands, at_stake))


def _partitioned(diagram: Diagram, open_count: int, method: str, demands: Demands) -> Component:
    from zxcontract.planning.partitioned import plan_partitioned

    return plan_partitioned(diagram, open_count, method, demands)


def _touched(diagram: Diagram, spiders: np.ndarray, parameters: tuple[int, ...]) -> tuple[int, ...]:
    if not parameters:
        return ()
    edges = diagram.edges[: np.searchsorted(diagram.edges[:, 0], diagram.parameters)]
    used = set(edges[np.isin(edges[:, 1], spiders), 0].tolist())
    return tuple(p for p in parameters if p in used)
