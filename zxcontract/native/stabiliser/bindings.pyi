from zxcontract.native.common.bindings import Bytes, Complexes, Longs, Words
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
    threads: int,
    seconds: float,
) -> tuple[Complexes, Longs, float]: ...
def list_terms(
    graph: Graph, decomposition: int, share: int, shares: int, seconds: float
) -> tuple[Complexes, Bytes, Words, Longs, Words, Complexes, int]: ...
def estimate_effort(graph: Graph, decomposition: int, walks: int, seed: int) -> tuple[float, float, float]: ...
