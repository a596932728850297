"""The closed, graph-like ZX-diagram that every method starts from."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from zxcontract.native import _core
from zxcontract.scaled import Scaled

# No rewrite joins more non-Clifford spiders than this to each other, so a deep circuit stays a sparse graph.
FILL_CAP = 192


class Diagram:
    """Z spiders joined by Hadamard edges. With a Boolean x_v for each spider, its value is

        scalar * sum over x of  prod_v exp(i phase_v x_v) * prod_{uv in edges} (-1)^(x_u x_v).

    The first `parameters` vertices are not summed over, so the value is a function of them: an edge to one adds pi
    times that parameter to a spider's phase. A Diagram never changes.
    """

    def __init__(self, graph: _core.Graph) -> None:
        self.graph = graph

    @staticmethod
    def from_arrays(
        edges: ArrayLike,
        eighths: ArrayLike,
        rests: ArrayLike | None = None,
        origins: ArrayLike | None = None,
        parameters: int = 0,
        scalar: tuple[complex, int] = (1, 0),
    ) -> Diagram:
        """Vertex v has the phase `eighths[v] * pi/4 + rests[v]`. The scalar is a mantissa and a binary exponent."""
        turns = np.ascontiguousarray(eighths, np.uint8)
        places = np.repeat(np.arange(len(turns)), 2) if origins is None else origins
        return Diagram(
            _core.Graph.from_arrays(
                parameters,
                np.ascontiguousarray(edges, np.int32).ravel(),
                turns,
                np.zeros(len(turns)) if rests is None else np.ascontiguousarray(rests, np.float64),
                np.ascontiguousarray(places, np.int32).ravel(),
                complex(scalar[0]),
                scalar[1],
            )
        )

    def __len__(self) -> int:
        return self.graph.size

    def __repr__(self) -> str:
        spiders = len(self) - self.parameters
        return f"<Diagram: {spiders} spiders, {self.t_count} non-Clifford, {self.parameters} parameters>"

    @property
    def parameters(self) -> int:
        return self.graph.parameters

    @cached_property
    def t_count(self) -> int:
        """The number of non-Clifford spiders, whatever their angles."""
        return self.graph.t_count

    @property
    def scalar(self) -> Scaled:
        return Scaled.of(self.graph.mantissa, self.graph.exponent)

    @cached_property
    def edges(self) -> NDArray[np.int32]:
        """One row (u, v) with u < v for each edge, in order."""
        return self.graph.edges().reshape(-1, 2)

    @property
    def phases(self) -> NDArray[np.float64]:
        """In radians."""
        return self.graph.eighths() * (math.pi / 4) + self.graph.rests()

    @property
    def non_clifford(self) -> NDArray[np.bool_]:
        mask: NDArray[np.bool_] = (self.graph.eighths() % 2 == 1) | (self.graph.rests() != 0)
        return mask

    @property
    def origins(self) -> NDArray[np.int32]:
        """For each vertex, when the circuit made it and on which qubit."""
        return self.graph.origins().reshape(-1, 2)

    def simplified(self, seconds: float = math.inf) -> Diagram:
        """An equal diagram with the same parameters, its Clifford spiders removed and its phase gadgets fused."""
        return Diagram(self.graph.simplified(FILL_CAP, seconds))

    def thinned(self, seconds: float = math.inf) -> Diagram:
        """An equal diagram in which new Clifford spiders stand for many edges, so that fewer cuts split it."""
        return Diagram(self.graph.thinned(seconds))

    def assigned(self, values: Sequence[int | None]) -> Diagram:
        """The diagram with these bits for its parameters. None leaves one open."""
        return Diagram(self.graph.assigned(np.array([2 if value is None else value for value in values], np.uint8)))

    def scaled(self, mantissa: complex, exponent: int = 0) -> Diagram:
        graph = self.graph
        scalar = graph.mantissa * mantissa, graph.exponent + exponent
        return Diagram.from_arrays(self.edges, graph.eighths(), graph.rests(), self.origins, self.parameters, scalar)

    def part(self, parameters: Sequence[int], spiders: ArrayLike, with_rest: bool = False) -> Diagram:
        """These spiders and their edges to these parameters. The rest is the scalar and what the parameters carry."""
        kept = np.concatenate([np.array(parameters, np.int32), np.asarray(spiders, np.int32)])
        return Diagram(self.graph.part(kept, len(parameters), with_rest))

    def components(self) -> list[NDArray[np.int32]]:
        """The spiders of each connected part, where paths through parameters do not count."""
        labels = self.graph.component_labels()[self.parameters :]
        if not len(labels):
            return []
        order = np.argsort(labels, kind="stable").astype(np.int32) + np.int32(self.parameters)
        ends = np.cumsum(np.bincount(labels)).tolist()
        return [order[start:end] for start, end in zip([0, *ends], ends, strict=False)]

    def same_shape(self, other: Diagram) -> bool:
        """Whether the two differ at most in their phases and scalar."""
        sizes_agree = (len(self), self.parameters) == (len(other), other.parameters)
        return sizes_agree and np.array_equal(self.edges, other.edges)
