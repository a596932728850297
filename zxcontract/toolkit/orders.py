"""Orders of contraction, for plug-ins of other tensor libraries.

An order is a list of merges. The tensors are numbered from 0, and each merge of two makes the next number.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import Any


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
    from zxcontract.networks.search import search_merges

    settings: dict[str, Any] = {"minimize": minimize, "seconds": seconds, "seed": seed, "most_entries": most_entries}
    return [(min(pair), max(pair)) for pair in search_merges(inputs, output, sizes, **settings)]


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
    from zxcontract.regroup.minpair import minpair

    return minpair(inputs, output, sizes)
