"""The minpair order (Sutcliffe's pairwise regrouping), for segment tensors and for any other tensor network."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

from zxcontract.errors import InputError
from zxcontract.native import _core


def minpair(
    inputs: Iterable[Iterable[Hashable]], output: Iterable[Hashable] = (), sizes: Mapping[Any, float] | None = None
) -> list[tuple[int, int]]:
    """Pairs of ids to join, where the result of pair i has the id `len(inputs) + i`.

    Each pair is the connected one with the fewest parameters between them, or with `sizes` the smallest product of
    sizes; ties go to the smaller result. An index is kept while a third tensor or the output has it. Tensors that
    share nothing are joined last, smallest first.
    """
    numbers: dict[Hashable, int] = {}
    tensors = [[numbers.setdefault(index, len(numbers)) for index in indices] for indices in inputs]
    try:
        kept = [numbers[index] for index in output]
    except KeyError as error:
        raise InputError(f"the output index {error} is in no tensor") from None
    try:
        weights = [1.0] * len(numbers) if sizes is None else [math.log2(max(sizes[index], 1)) for index in numbers]
    except KeyError as error:
        raise InputError(f"the index {error} has no size") from None
    return _core.minpair(tensors, kept, weights)
