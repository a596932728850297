"""minpair for opt_einsum: pass `optimize=MinPair()`, or `optimize="minpair"` once this module is imported."""

from __future__ import annotations

import contextlib
import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from opt_einsum import paths

from zxcontract.errors import BudgetError
from zxcontract.regroup.minpair import minpair

__all__ = ["MinPair"]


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
        pairs = minpair(terms, output, size_dict)
        if (
            memory_limit is not None
            and (largest := _largest_intermediate(terms, output, size_dict, pairs)) > memory_limit
        ):
            raise BudgetError(
                f"minpair needs an intermediate of {largest} entries, but memory_limit is {memory_limit}: "
                "raise the limit, or slice the contraction with cotengra"
            )
        return list(paths.ssa_to_linear(pairs))


def _largest_intermediate(
    inputs: Sequence[Collection[Any]], output: Collection[Any], sizes: Mapping[Any, int], pairs: list[tuple[int, int]]
) -> int:
    terms = [set(term) for term in inputs]
    uses = Counter(label for term in (*terms, output) for label in term)
    for left, right in pairs[:-1]:
        uses.subtract([*terms[left], *terms[right]])
        terms.append({label for label in terms[left] | terms[right] if uses[label]})
        uses.update(terms[-1])
    return max((math.prod(sizes[label] for label in term) for term in terms[len(inputs) :]), default=0)


with contextlib.suppress(KeyError):  # already registered, if this module is reloaded
    paths.register_path_fn("minpair", MinPair())
