"""Orders of contraction, for plug-ins of other tensor libraries.

An order is a list of merges. The tensors are numbered from 0, and each merge of two makes the next number.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from zxcontract.device import Device
from zxcontract.errors import InputError
from zxcontract.networks.network import TensorNetwork
from zxcontract.networks.search import find_order
from zxcontract.networks.threads import thread_count
from zxcontract.regroup.minpair import minpair


def searched_order(
    inputs: Sequence[Collection[Any]],
    output: Collection[Any],
    sizes: Mapping[Any, int],
    *,
    minimize: str = "time",
    seconds: float | None = None,
    seed: int = 0,
    most_entries: int | None = None,
) -> list[tuple[int, int]]:
    """The search of `contract`, without slices. It may pass `most_entries`, if it finds no order that does not.

    Example:
        >>> searched_order(["ab", "bc", "c"], "a", {"a": 20, "b": 30, "c": 40})
        [(1, 2), (0, 3)]

    Raises:
        InputError: If an option cannot be used, or the output has an index that no tensor has.
    """
    numbers: dict[Any, int] = {}
    # Sets have no fixed order, and the numbers of the indices can break a tie.
    terms = [tuple(numbers.setdefault(label, len(numbers)) for label in sorted(term, key=str)) for term in inputs]
    if missing := [label for label in output if label not in numbers]:
        raise InputError(f"the output has the index {missing[0]!r}, which no operand has")
    network = TensorNetwork(
        tuple(terms), tuple(numbers[label] for label in output), tuple(sizes[label] for label in numbers)
    )
    # The arrays are not known here. Those of circuits are complex, in double precision.
    order = find_order(
        network,
        Device(thread_count()),
        minimize=minimize,
        seconds=seconds,
        seed=seed,
        most_entries=None if most_entries is None else max(most_entries, 1),
        entry_bytes=16,
        is_complex=True,
        may_slice=False,
    )
    return [(min(pair), max(pair)) for pair in order.merges]


def minpair_order(
    inputs: Sequence[Collection[Any]], output: Collection[Any], sizes: Mapping[Any, float]
) -> list[tuple[int, int]]:
    """The paper's greedy order, which always merges the connected pair that takes the fewest multiplications.

    Example:
        >>> minpair_order(["ab", "bc", "c"], "a", {"a": 20, "b": 30, "c": 40})
        [(1, 2), (0, 3)]

    Raises:
        InputError: If an index has no size, or the output has one that no tensor has.
    """
    return minpair(inputs, output, sizes)
