from zxcontract.native.common.bindings import Bytes, Complexes, Device, Longs, Words
from zxcontract.native.diagram.bindings import Graph

TILE_BITS: int

def decompose(
    graph: Graph,
    open_count: int,
    values: Bytes,
    rows: int,
    decomposition: int,
    share: int,
    shares: int,
    tasks: int,
    device: Device,
) -> tuple[Complexes, Longs, float]:
    """One share of the terms, for each row of values: the mantissas, their exponents and the terms reached.

    The device needs room for the answer. Threads work only as far as there is room for their tiles.
    """

def list_terms(
    graph: Graph, decomposition: int, share: int, shares: int, device: Device
) -> tuple[Complexes, Bytes, Words, Longs, Words, Complexes, int]:
    """One share of the terms, unevaluated, as the fields of `zxcontract.stabiliser.decomposed.TermArrays`."""

def estimate_effort(graph: Graph, decomposition: int, walks: int, seed: int) -> tuple[float, float, float]:
    """The terms, the passes over a table and the vertices simplified, from random walks down the tree of terms."""
