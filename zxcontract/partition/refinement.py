"""Improving a split by moving vertices between its blocks, against the time that it will take.

A partitioner keeps the total of cuts low and the T-counts level. But time goes with each segment's own
2^(alpha t + c), so one segment with a few cuts too many can cost a hundred times all the others.
"""

from __future__ import annotations

import math
import random
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from zxcontract.diagram.diagram import Diagram
from zxcontract.native import _core
from zxcontract.partition.hypergraph import CUT
from zxcontract.partition.segments import Outline, outline_segments
from zxcontract.regroup.minpair import minpair

MOST_BLOCKS = _core.MOST_BLOCKS
_BY_QUBITS = 0.2  # of divisions; the others go by time, which suits the deep blocks that cost the most


class PartitionPrices(NamedTuple):
    """Seconds, by the number of parameters. `native/diagram/refinement.hpp` says of what."""

    term: NDArray[np.float64]
    table: NDArray[np.float64]
    step: NDArray[np.float64]
    result: NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class EdgePartition:
    """A block for each edge that touches a spider and no given parameter. A vertex in several blocks is cut.

    Blocks are numbered from 0 without gaps.
    """

    diagram: Diagram
    open_count: int
    term_bits: NDArray[np.float64]  # for each vertex, what it adds to log2 of its segment's terms
    prices: PartitionPrices
    edges: NDArray[np.int32]
    blocks: NDArray[np.int32]

    @staticmethod
    def of(
        diagram: Diagram,
        open_count: int,
        outlines: list[Outline],
        term_bits: NDArray[np.float64],
        prices: PartitionPrices,
    ) -> EdgePartition:
        first, second = diagram.edges.T
        edges = diagram.edges[(second >= diagram.parameters) & ((first < open_count) | (first >= diagram.parameters))]
        holds = np.zeros((len(outlines), len(diagram)), np.bool_)
        for row, (spiders, border) in zip(holds, outlines, strict=True):
            row[list(spiders + border)] = True
        blocks = holds[:, edges].all(axis=2).argmax(axis=0)
        return EdgePartition(diagram, open_count, term_bits, prices, edges, _without_gaps(blocks))

    @property
    def count(self) -> int:
        return int(self.blocks.max()) + 1

    def refined(
        self, moves: int, temperatures: tuple[float, float], seed: int, seconds: float = math.inf
    ) -> EdgePartition:
        """The cheapest that annealing finds, for this one's order of regrouping. Blocks may vanish."""
        return replace(self, blocks=_without_gaps(self._annealed(moves, temperatures, seed, seconds)[0]))

    @cached_property
    def seconds(self) -> float:
        """By its prices, when it is regrouped in minpair's order."""
        return self._annealed(0, (1.0, 1.0), 0, math.inf)[1]

    def divided(self, ways: int, draws: random.Random) -> EdgePartition:
        """With one block, drawn in proportion to its time, cut into runs. Annealing alone never adds a block."""
        widths = np.minimum(self._borders.sum(axis=1), len(self.prices.term) - 1)
        bits = np.log2(self.prices.term[widths]) + (self._holds & ~self._borders) @ self.term_bits
        (block,) = draws.choices(range(self.count), np.exp2(bits - bits.max()).tolist())
        own = np.flatnonzero(self.blocks == block)
        places = self.diagram.origins[:, int(draws.random() < _BY_QUBITS)][self.edges[own]].sum(axis=1)
        runs = np.array_split(own[np.argsort(places, kind="stable")], min(ways, MOST_BLOCKS - self.count + 1))
        blocks = self.blocks.copy()
        for label, run in enumerate(runs[1:], self.count):
            blocks[run] = label
        return replace(self, blocks=_without_gaps(blocks))

    def outlines(self) -> list[Outline]:
        blocks = self._holds.argmax(axis=0)
        blocks[self._borders.any(axis=0)] = CUT
        return outline_segments(self.diagram, blocks, [np.flatnonzero(row).tolist() for row in self._borders])

    def _annealed(
        self, moves: int, temperatures: tuple[float, float], seed: int, seconds: float
    ) -> tuple[NDArray[np.int32], float]:
        kept = np.flatnonzero(self._borders[:, : self.open_count].any(axis=0)).tolist()
        pairs = np.array(minpair([np.flatnonzero(row).tolist() for row in self._borders], kept), np.int32).ravel()
        problem = self.edges.ravel(), self.term_bits, self.open_count, pairs, self.prices
        return _core.refine_cut(*problem, self.blocks, moves, temperatures, seed, seconds)

    @cached_property
    def _holds(self) -> NDArray[np.bool_]:
        """For each block and vertex, whether the vertex has an edge there."""
        holds = np.zeros((self.count, len(self.diagram)), np.bool_)
        holds[self.blocks[:, None], self.edges] = True
        return holds

    @cached_property
    def _borders(self) -> NDArray[np.bool_]:
        """The same for the vertices that are cut or open."""
        cut: NDArray[np.bool_] = self._holds.sum(axis=0) > 1
        cut[: self.open_count] = True
        return self._holds & cut


def _without_gaps(blocks: NDArray[np.integer]) -> NDArray[np.int32]:
    return (np.cumsum(np.bincount(blocks) > 0)[blocks] - 1).astype(np.int32)
