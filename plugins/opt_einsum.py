"""Contraction orders for opt_einsum, cotengra and quimb: pass `optimize=Search()` or `optimize=MinPair()`."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from opt_einsum import paths

from zxcontract import BudgetError
from zxcontract.toolkit import minpair_order, searched_order

__all__ = ["MinPair", "Search"]


class Search(paths.PathOptimizer):
    """Searches on all cores for the order with the least "time" on our kernel, "flops", or "size". It keeps no state.

    It takes at most `seconds`. Without them it stops when more search would not pay, and a seed then always gives the
    same order. If it finds none whose intermediates are within `memory_limit`, it raises BudgetError.
    """

    def __init__(self, seconds: float | None = None, minimize: str = "time", seed: int = 0) -> None:
        searched_order([()], (), {}, minimize=minimize, seconds=seconds, seed=seed)  # so that bad settings fail now
        self.seconds, self.minimize, self.seed = seconds, minimize, seed

    def __repr__(self) -> str:
        return f"Search(seconds={self.seconds!r}, minimize={self.minimize!r}, seed={self.seed!r})"

    def __call__(
        self,
        inputs: Sequence[Collection[Any]],
        output: Collection[Any],
        size_dict: Mapping[Any, int],
        memory_limit: int | None = None,
    ) -> list[tuple[int, ...]]:
        if len(inputs) == 1:
            return [(0,)]
        merges = searched_order(
            inputs,
            output,
            size_dict,
            minimize=self.minimize,
            seconds=self.seconds,
            seed=self.seed,
            most_entries=memory_limit,
        )
        _check_memory("the best order found", inputs, output, size_dict, merges, memory_limit)
        return list(paths.ssa_to_linear(merges))


class MinPair(paths.PathOptimizer):
    """Always contracts the connected pair that takes the fewest multiplications. It keeps no state.

    If an intermediate has more entries than `memory_limit`, it raises BudgetError. The usual alternative, one
    contraction of all that remains, takes time exponential in the number of indices.
    """

    def __call__(
        self,
        inputs: Sequence[Collection[Any]],
        output: Collection[Any],
        size_dict: Mapping[Any, int],
        memory_limit: int | None = None,
    ) -> list[tuple[int, ...]]:
        if len(inputs) == 1:
            return [(0,)]
        # Sets have no fixed order, and the order in which sizes are added up can break a tie.
        terms = [sorted(term, key=str) for term in inputs]
        pairs = minpair_order(terms, output, size_dict)
        _check_memory("minpair", terms, output, size_dict, pairs, memory_limit)
        return list(paths.ssa_to_linear(pairs))


def _check_memory(
    name: str,
    inputs: Sequence[Collection[Any]],
    output: Collection[Any],
    sizes: Mapping[Any, int],
    pairs: Sequence[tuple[int, int]],
    memory_limit: int | None,
) -> None:
    if memory_limit is None:
        return
    terms = [set(term) for term in inputs]
    uses = Counter(label for term in (*terms, output) for label in term)
    for left, right in pairs[:-1]:
        uses.subtract([*terms[left], *terms[right]])
        terms.append({label for label in terms[left] | terms[right] if uses[label]})
        uses.update(terms[-1])
    largest = max((math.prod(sizes[label] for label in term) for term in terms[len(inputs) :]), default=0)
    if largest > memory_limit:
        raise BudgetError(
            f"{name} needs an intermediate of {largest} entries, but memory_limit is {memory_limit}, so slices are "
            "needed: raise the limit, or call zxcontract.contract with `memory`, which slices by itself"
        )
