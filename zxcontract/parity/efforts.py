"""What the steps of a search cost, in nanoseconds of the reference machine, from counts alone.

The factors were fitted to the processor time of each step, on circuits of 200 to 3,000 leaves.
"""

from __future__ import annotations

from zxcontract.native import _core

_GREEDY_ORDERS, _GREEDY_LEAF, _GREEDY_PAIR = 6, 600, 4
_MOVE, _MOVE_PER_WORD, _MOVE_PER_BASIS_WORD = 90, 18, 0.8
_CUT_PER_ROW, _LEAVES_TO_CUT = 3.2, 500  # a network that is not dense tries about so many leaves
_WIDE_WITHIN = 4  # the tables that decide a cut, as in slicing.cpp
_GATE_MOVE, _GATE_MOVE_PER_WORD = 50, 5
# With more columns, annealing goes by windows, which have about the second number.
_MOST_COLUMNS_AT_ONCE, _WINDOW_COLUMNS = 1024, 384

# Finding dense gates and their bonds: for each leaf, and for a try at a network that has none.
GATES_PER_LEAF, GATES_IN_VAIN = 6e3, 1.5e6


def row_words(columns: int) -> int:
    """The words of the native row that holds this many columns."""
    return 6 if 256 < columns <= 384 else max(2, 1 << ((columns - 1) // 64).bit_length())


def in_windows(network: _core.ParityNetwork) -> bool:
    return network.leaves + network.open > _MOST_COLUMNS_AT_ONCE


def is_dense(network: _core.ParityNetwork) -> bool:
    """Whether the network is small enough for dense rows, which greedy orders need."""
    return network.leaves + network.open <= _core.MOST_COLUMNS_TO_ANNEAL


def greedy_starts(network: _core.ParityNetwork) -> float:
    """In each order, every leaf is compared with every other."""
    words = row_words(network.leaves + network.open)
    return _GREEDY_ORDERS * network.leaves * (_GREEDY_LEAF + network.leaves * (_GREEDY_PAIR + words))


def leaf_sweep(network: _core.ParityNetwork, tree: _core.Tree) -> float:
    """A move looks up a few rows, and copies a basis when it is taken."""
    return network.leaves * (_MOVE + _words(network) * (_MOVE_PER_WORD + _MOVE_PER_BASIS_WORD * tree.width))


def gate_sweep(gates: int, bonds: int) -> float:
    return gates * (_GATE_MOVE + _GATE_MOVE_PER_WORD * (bonds // 64))


def cut(network: _core.ParityNetwork, tree: _core.Tree) -> float:
    """Each table near the widest has its rows reduced anew."""
    wide = int((tree.ranks() >= tree.width - _WIDE_WITHIN).sum())
    tried = network.leaves if is_dense(network) else _LEAVES_TO_CUT
    return _CUT_PER_ROW * (wide * (tried * tree.width + network.leaves) + tried * network.leaves)


def run_bytes(network: _core.ParityNetwork, tree: _core.Tree) -> int:
    """A run of annealing holds a basis for every node, with room to grow, and where in it each column is."""
    leaves = _WINDOW_COLUMNS if in_windows(network) else network.leaves
    bases = 8 * network.leaves * (tree.width + 16) if in_windows(network) else 0
    return bases + leaves * (16 * (tree.width + 4) * _words(network) + 2 * leaves)


def _words(network: _core.ParityNetwork) -> int:
    return row_words(_WINDOW_COLUMNS if in_windows(network) else network.leaves + network.open)
