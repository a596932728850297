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
    def __init__(self, network: ParityNetwork, kept_width: int) -> None: ...

class ProductRoom:
    """A product whose operands and result have more than `entries` together costs `surcharge` times as much."""

    def __init__(self, entries: float, surcharge: float) -> None: ...

class MergeCosts:
    """Each bit of a table past `target_width` costs `excess` times more than it would."""

    def __init__(
        self,
        prices: Prices,
        target_width: int,
        excess: float,
        sharing: Sharing | None = None,
        room: ProductRoom | None = None,
    ) -> None: ...

class Schedule:
    def __init__(
        self,
        moves: int,
        first_beta: float,
        last_beta: float,
        product_overhead: float,
        bound_first: bool = False,
        other_product_overhead: float = 0.0,
        in_windows: bool = False,
    ) -> None: ...

class GateGroups:
    """The leaves with each label, as the tensors of a plain network."""

    def __init__(self, network: ParityNetwork, labels: Sequence[int]) -> None: ...
    def __len__(self) -> int: ...
    @property
    def bond_count(self) -> int: ...
    def trees(
        self,
        network: ParityNetwork,
        *,
        prices: tuple[float, float, float, float],
        cached_rank: int,
        target_width: int,
        work_seconds: float,
        count: int,
        seed: int,
        threads: int,
        seconds: float,
    ) -> list[Tree]:
        """Up to `count` trees over leaves, from so many seconds of counted work. The prices are as in `find_order`."""

class Tree:
    @property
    def width(self) -> int: ...
    def cost(self, costs: MergeCosts) -> float: ...
    def ranks(self) -> Ints: ...
    def merges(self) -> Ints: ...

class ParityNetwork:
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
    def best_cut(self, tree: Tree, costs: MergeCosts, threads: int, passed_over: int = 0) -> tuple[int, int]:
        """The leaf and basis whose cut lowers the cost the most, once so many better ones are passed over."""
    def gate_labels(self) -> list[int]: ...
    def cut(self, leaf: int, basis: int) -> ParityNetwork: ...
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
