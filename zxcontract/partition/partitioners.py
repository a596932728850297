"""Splitting a diagram's spiders k ways, with Mt-KaHyPar, KaHyPar or a simple method of our own."""

from __future__ import annotations

import math
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from zxcontract.diagram.diagram import Diagram
from zxcontract.errors import InputError
from zxcontract.forks import NO_FORK
from zxcontract.partition import mtkahypar_client
from zxcontract.partition.hypergraph import CUT, SpiderHypergraph

IMBALANCE = 0.3


def choose_partitioner(wanted: str | None) -> str:
    if wanted is None:
        return next((name for name in ("mtkahypar", "kahypar") if find_spec(name)), "builtin")
    if wanted != "builtin" and not find_spec(wanted):
        raise InputError(f"the partitioner {wanted} is not installed; run pip install {wanted}, or choose builtin")
    return wanted


def split_spiders(
    diagram: Diagram, parts: int, partitioner: str, seed: int, question: object = None
) -> NDArray[np.int64]:
    """A block for each vertex, or CUT. No edge joins two blocks. Entries for parameters mean nothing.

    The result depends only on the arguments, and on the earlier splits with an equal `question`.
    """
    hypergraph = SpiderHypergraph.of(diagram)
    parts = min(parts, len(hypergraph.weights))
    if parts < 2 or not hypergraph.nets:
        return np.zeros(len(diagram), np.int64)
    # With a node heavier than a block no split is balanced, which the libraries do not survive gracefully.
    balanced = max(hypergraph.weights) * parts <= sum(hypergraph.weights)
    if partitioner == "builtin" or not balanced:
        blocks = _by_sweeps(diagram, hypergraph.edges, parts)
    else:
        if partitioner == "mtkahypar":
            request = hypergraph.weights, hypergraph.nets, parts, IMBALANCE, seed % 2**31
            nodes = mtkahypar_client.split(question, *request)
        else:
            nodes = _by_kahypar(hypergraph, parts, seed % 2**31)
        blocks = hypergraph.spider_blocks(nodes, len(diagram))
    return _without_needless_cuts(blocks, hypergraph.edges)


def splitting_seconds(diagram: Diagram, parts: int, partitioner: str) -> float:
    """Roughly what `split_spiders` takes on the reference machine."""
    if partitioner == "builtin":
        return 2e-3 + 1e-8 * len(diagram.edges) * len(diagram)
    return 5e-3 + 4e-5 * len(diagram.edges) * math.log2(2 * parts)


def _by_kahypar(hypergraph: SpiderHypergraph, parts: int, seed: int) -> list[int]:
    import kahypar
    from cotengra.pathfinders.path_kahypar import get_kahypar_profile_dir

    # The package ships no settings, and ends the process if their file is missing.
    settings = Path(get_kahypar_profile_dir(), "cut_kKaHyPar_sea20.ini")
    if not settings.is_file():
        raise InputError(f"the kahypar partitioner needs cotengra's settings file {settings}; reinstall cotengra")
    context = kahypar.Context()
    context.loadINIconfiguration(str(settings))
    context.setK(parts)
    context.setEpsilon(IMBALANCE)
    context.setSeed(seed)
    context.suppressOutput(True)
    nodes, nets = len(hypergraph.weights), hypergraph.nets
    offsets = np.cumsum([0, *map(len, nets)]).tolist()
    pins = [node for net in nets for node in net]
    graph = kahypar.Hypergraph(nodes, len(nets), offsets, pins, parts, [1] * len(nets), hypergraph.weights)
    with NO_FORK:  # which also keeps threads apart, since the library has its seed in a global
        kahypar.partition(graph, context)
    return [graph.blockID(node) for node in range(nodes)]


def _by_sweeps(diagram: Diagram, edges: NDArray[np.int32], parts: int) -> NDArray[np.int64]:
    """Equal runs of T spiders in time order or qubit order, with the edges between runs covered greedily."""
    times, qubits = diagram.origins.T
    weights = diagram.non_clifford + 0.01
    weights[: diagram.parameters] = 0
    candidates = []
    for order in (np.argsort(times, kind="stable"), np.lexsort((times, qubits))):
        blocks = np.empty(len(diagram), np.int64)
        blocks[order] = (np.cumsum(weights[order]) - weights[order] / 2) * parts / (weights.sum() + 1e-9)
        crossing = edges[blocks[edges[:, 0]] != blocks[edges[:, 1]]]
        while len(crossing):
            busiest = np.bincount(crossing.ravel()).argmax()
            blocks[busiest] = CUT
            crossing = crossing[(crossing != busiest).all(axis=1)]
        candidates.append(blocks)
    return min(candidates, key=lambda blocks: np.count_nonzero(blocks == CUT))


def _without_needless_cuts(blocks: NDArray[np.int64], edges: NDArray[np.int32]) -> NDArray[np.int64]:
    """A cut vertex whose uncut neighbours are all in one block can join them."""
    for vertex in np.flatnonzero(blocks == CUT):
        around = set(blocks[edges[(edges == vertex).any(axis=1)]].ravel().tolist()) - {CUT}
        if len(around) == 1:
            blocks[vertex] = around.pop()
    return blocks
