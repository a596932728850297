from collections.abc import Sequence

from zxcontract.native.common.bindings import Device, Ints
from zxcontract.native.cpu.bindings import PackedProgram
from zxcontract.native.diagram.bindings import Graph

MOST_COLUMNS_TO_ANNEAL: int
RANK_CEILING: int
WIDEST_TABLE: int

class Spill:
    def __init__(self, last_cached_rank: int, first_uncached_rank: int, traffic: float, arithmetic: float) -> None: ...

class Prices:
    def __init__(
        self,
        per_merge: float,
        step: float,
        per_product: float,
        gather: float,
        rotate: float,
        write: float,
        multiply: float,
        pair: float = ...,
        spill: Spill = ...,
    ) -> None: ...

class Sharing:
    def __init__(self, network: Network, kept_width: int) -> None: ...

class MergeCosts:
    def __init__(self, prices: Prices, target_width: int, excess: float, sharing: Sharing = ...) -> None: ...

class Schedule:
    def __init__(
        self,
        moves: int,
        first_beta: float,
        last_beta: float,
        easing: float,
        bound_first: bool = False,
        other_easing: float = 0.0,
    ) -> None: ...

class CoarseTree:
    @property
    def sliced(self) -> list[int]: ...
    @property
    def cost(self) -> float: ...

class Groups:
    def __init__(self, network: Network, labels: Sequence[int]) -> None: ...
    def __len__(self) -> int: ...
    @property
    def group_of(self) -> list[int]: ...
    @property
    def bonds(self) -> list[list[int]]: ...
    def anneal(
        self,
        starts: Sequence[CoarseTree],
        schedule: Schedule,
        prices: Prices,
        target_width: int,
        seed: int,
        threads: int,
        seconds: float,
    ) -> list[CoarseTree]: ...
    def expanded(self, tree: CoarseTree, network: Network) -> Tree: ...

class Tree:
    @property
    def width(self) -> int: ...
    def cost(self, costs: MergeCosts) -> float: ...
    def ranks(self) -> Ints: ...
    def merges(self) -> Ints: ...

class Network:
    def __init__(self, graph: Graph, open_count: int) -> None: ...
    @property
    def leaves(self) -> int: ...
    @property
    def open(self) -> int: ...
    def tree(self, merges: Ints) -> Tree: ...
    def starts(self, greedy: bool, ceiling: int, threads: int) -> list[Tree]: ...
    def anneal(
        self, starts: Sequence[Tree], schedule: Schedule, costs: MergeCosts, seed: int, threads: int, seconds: float
    ) -> list[Tree]: ...
    def best_cut(self, tree: Tree, costs: MergeCosts, threads: int) -> tuple[int, int]: ...
    def gate_labels(self) -> list[int]: ...
    def cut(self, leaf: int, basis: int) -> Network: ...
    def tree_without(self, tree: Tree, leaf: int) -> Tree: ...
    def compile(
        self, tree: Tree, spare_entries: int, single: bool = False, device: Device | None = None
    ) -> PackedProgram: ...

def find_order(
    inputs: Sequence[Sequence[int]],
    output: Sequence[int],
    sizes: Sequence[float],
    device: Device,
    *,
    prices: tuple[float, float, float, float],
    cached_entries: float,
    count_only_multiplications: bool,
    narrowest: bool,
    most_entries: float,
    may_slice: bool,
    seconds: float,
    repeats: float,
    seed: int,
) -> tuple[list[list[int]], list[int], float, float, float]:
    """The merges, sliced indices, width, multiplications and seconds of an order for any tensor network.

    The prices are the seconds of a merge, of a multiplication, and of an entry of a result with at most
    `cached_entries` and with more. With infinite `seconds` the search stops when more of it would not pay.
    """
