"""A diagram as the hypergraph that the partitioners take: edges become nodes, and spiders become nets."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from zxcontract.diagram.diagram import Diagram

CUT = -1
_T_WEIGHT = 1000


@dataclass(frozen=True, eq=False)
class SpiderHypergraph:
    """Every net has two or more distinct nodes, and every weight is positive: the partitioners crash otherwise."""

    edges: NDArray[np.int32]
    nets: list[list[int]]
    weights: list[int]

    @staticmethod
    def of(diagram: Diagram) -> SpiderHypergraph:
        edges = diagram.edges[diagram.edges[:, 0] >= diagram.parameters]
        degrees = np.bincount(edges.ravel(), minlength=len(diagram))
        # A T spider's weight is shared among its edges, so balancing nodes balances T-count.
        shares = _T_WEIGHT * diagram.non_clifford / np.maximum(degrees, 1)
        weights = np.maximum(np.rint(shares[edges].sum(axis=1)), 1).astype(int)
        by_spider = np.split(np.argsort(edges.ravel(), kind="stable") // 2, np.cumsum(degrees)[:-1])
        return SpiderHypergraph(edges, [net.tolist() for net in by_spider if len(net) >= 2], weights.tolist())

    def spider_blocks(self, node_blocks: list[int], vertices: int) -> NDArray[np.int64]:
        """The block of each vertex, or CUT if its edges lie in several."""
        ends, blocks = self.edges.ravel(), np.repeat(node_blocks, 2)
        lowest, highest = np.full(vertices, max(node_blocks) + 1), np.zeros(vertices, np.int64)
        np.minimum.at(lowest, ends, blocks)
        np.maximum.at(highest, ends, blocks)
        return np.where(lowest < highest, CUT, highest)
