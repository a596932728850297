"""A tensor network without its values, and an order in which to contract it."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class TensorNetwork:
    """The indices of each tensor and of the result. An index is a position in `sizes`."""

    inputs: tuple[tuple[int, ...], ...]
    output: tuple[int, ...]
    sizes: tuple[int, ...]


@dataclass(frozen=True)
class ContractionOrder:
    """A tree of merges, to be run once for each value of the `sliced` indices.

    The inputs are the first nodes, and each merge of two nodes makes the next one. An index that only one input has
    is summed before that input is merged.
    """

    merges: tuple[tuple[int, int], ...]
    sliced: tuple[int, ...]
    width: float
    """log2 of the entries of the largest intermediate of one slice, which may be its result."""
    operations: float
    """The multiplications of all slices."""
    seconds: float
    """The projected time of all slices on one thread."""
