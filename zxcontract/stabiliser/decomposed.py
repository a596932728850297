"""A diagram to be evaluated by stabiliser decomposition, with its open parameters symbolic."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from zxcontract.device import Device
from zxcontract.diagram.diagram import Diagram
from zxcontract.native import _core
from zxcontract.scaled import ENTRY_BYTES, Scaled

# Each with its usual exponent: t non-Clifford spiders make about 2^(alpha t) terms. The order is the native one.
ALPHAS = {"cats": 0.32, "bss": 0.42, "pairs": 0.45, "cut": 0.6}
PASSES_A_TERM, VERTICES_A_TERM = 2.0, 16.0  # typical, where no walk has measured them
_TASKS = 256


def term_bits(diagram: Diagram, decomposition: str) -> NDArray[np.float64]:
    """What each vertex adds to log2 of the terms. Spiders of other angles than T's have to be cut."""
    bits = np.where(diagram.graph.rests() != 0, ALPHAS["cut"], ALPHAS[decomposition] * diagram.non_clifford)
    bits[: diagram.parameters] = 0
    return bits


def tiles(open_count: int) -> float:
    """A wide table is filled in this many parts, each of which goes through all the terms."""
    return 2.0 ** max(open_count - _core.TILE_BITS, 0)


def thread_bytes(open_count: int) -> int:
    """What each thread holds: a few tiles for the sums and products under way."""
    return 8 * ENTRY_BYTES << min(open_count, _core.TILE_BITS)


class TermArrays(NamedTuple):
    """Terms as arrays. `cuda/terms.py` says how they are evaluated."""

    coefficients: NDArray[np.complex128]
    eighths: NDArray[np.uint8]
    couplings: NDArray[np.uint64]
    factor_offsets: NDArray[np.int64]
    factor_masks: NDArray[np.uint64]
    factor_values: NDArray[np.complex128]
    exponent: int


@dataclass(frozen=True, eq=False)
class Decomposed:
    """The stabiliser engine for one diagram, whose first `open_count` parameters index the result.

    The last three are projections for one evaluation: the terms reached, the passes over a table that those take,
    and the sizes of all the graphs simplified on the way.
    """

    diagram: Diagram
    open_count: int
    decomposition: str
    terms: float
    passes: float
    vertices: float

    @staticmethod
    def by_formula(diagram: Diagram, open_count: int, decomposition: str) -> Decomposed:
        """Projects 2^(alpha t) terms, as the paper does."""
        terms = 2.0 ** min(float(term_bits(diagram, decomposition).sum()), 600)
        vertices = VERTICES_A_TERM * terms + len(diagram)
        return Decomposed(diagram, open_count, decomposition, terms, PASSES_A_TERM * terms, vertices)

    def sampled(self, walks: int, seed: int) -> Decomposed:
        """Projects from random walks down the real tree of terms, which sees the structure that a formula cannot."""
        zeros = self._assigned([0] * (self.diagram.parameters - self.open_count))
        terms, passes, vertices = _core.estimate_effort(zeros.graph, self._code, walks, seed)
        return replace(self, terms=max(terms, 1.0), passes=passes, vertices=vertices + len(self.diagram))

    def for_diagram(self, diagram: Diagram) -> Decomposed:
        return replace(self, diagram=diagram)

    @property
    def width(self) -> int:
        return self.open_count

    @property
    def slices(self) -> int:
        return 1

    @property
    def bytes(self) -> int:
        """On one thread."""
        return (ENTRY_BYTES << self.open_count) + thread_bytes(self.open_count)

    def evaluate(
        self, values: NDArray[np.uint8], share: int = 0, shares: int = 1, device: Device | None = None
    ) -> Scaled:
        """A table for each row of `values` of the other parameters, summed over one of `shares` sets of terms."""
        return self.evaluate_counting(values, share, shares, device)[0]

    def evaluate_counting(
        self, values: NDArray[np.uint8], share: int = 0, shares: int = 1, device: Device | None = None
    ) -> tuple[Scaled, float]:
        """The same, with the number of terms that it reached."""
        # Each task walks down from the root, which only pays when it then has many terms.
        tasks = int(min(max(self.terms / shares / 100, 1), _TASKS))
        mantissas, exponents, terms = _core.decompose(
            self.diagram.graph,
            self.open_count,
            values.ravel(),
            len(values),
            self._code,
            share,
            shares,
            tasks,
            device or Device(),
        )
        return Scaled(mantissas.reshape(len(values), -1), exponents), terms

    def list_terms(
        self, values: NDArray[np.uint8], share: int, shares: int, device: Device | None = None
    ) -> TermArrays:
        """One share of the terms, unevaluated, for one row of values."""
        graph = self._assigned(values.tolist()).graph
        coefficients, eighths, couplings, offsets, masks, factors, exponent = _core.list_terms(
            graph, self._code, share, shares, device or Device()
        )
        shape = len(coefficients), self.open_count
        return TermArrays(
            coefficients,
            eighths.reshape(shape),
            couplings.reshape(shape),
            offsets,
            masks,
            factors.reshape(-1, 2),
            exponent,
        )

    @property
    def _code(self) -> int:
        return list(ALPHAS).index(self.decomposition)

    def _assigned(self, values: list[int]) -> Diagram:
        return self.diagram.assigned([None] * self.open_count + list(values))
