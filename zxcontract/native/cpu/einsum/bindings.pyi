from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zxcontract.native.common.bindings import Device

MAX_BITS: int
MAX_PARTIAL_BITS: int

def regroup(
    left: NDArray[np.complexfloating],
    left_indices: Sequence[int],
    right: NDArray[np.complexfloating],
    right_indices: Sequence[int],
    result: NDArray[np.complexfloating],
    keep: Sequence[int],
    device: Device,
    any_order: bool = False,
) -> tuple[int, list[int]]:
    """Fill `result` with the summed product over 2^shift. Index j is bit j of a position, and all have one dtype.

    Returns the shift and the result's indices: `keep`, or with `any_order` whichever order of it was cheapest.
    The three arrays count against the device meanwhile.
    """

def contract(
    left: object,
    left_labels: Sequence[int],
    right: object,
    right_labels: Sequence[int],
    output: Sequence[int],
    thread_count: Callable[[], int],
) -> NDArray[Any] | None:
    """The einsum of two arrays of one floating-point dtype, with any strides. Only long work calls `thread_count`.

    Returns None for what it leaves to the caller: other operands, labels that do not fit them, empty axes, an index
    that one operand could sum alone, and products that NumPy does faster.
    """

def tensordot(left: object, right: object, axes: object, thread_count: Callable[[], int]) -> NDArray[Any] | None:
    """The same for tensordot's `axes`, as a count or as two tuples or lists."""

def stop_threads() -> None:
    """End the threads that wait for the next long call."""

class CompiledTree:
    """A network's tree of merges as products. Merge k makes tensor `len(inputs) + k`, and every size is at least 2.

    Raises OverflowError if a tensor is too large to address.
    """

    def __init__(
        self,
        inputs: Sequence[Sequence[int]],
        output: Sequence[int],
        sizes: Sequence[int],
        merges: Sequence[tuple[int, int]],
        sliced: Sequence[int],
        single: bool,
        complex: bool,
    ) -> None: ...
    def costs(self) -> list[float]:
        """The fields of `zxcontract.networks.program.TreeCosts`."""
    def sequence(self) -> list[int]:
        """The merges, in the order that holds the least memory."""

class BoundTree:
    """A compiled tree with its operands, and an arena that counts against the device while this object lives.

    The arrays have the tree's type, any strides, and any further axes of size 1. A `pooled` arena stays with the
    process afterwards, so that the next one need not wait for fresh pages.
    """

    def __init__(self, tree: CompiledTree, arrays: list[NDArray[Any]], device: Device, pooled: bool) -> None: ...
    def result_indices(self) -> list[int]:
        """The open indices that are not sliced, in the order of a total's memory from the slowest on."""
    def log_loss(self) -> float:
        """log2 of an estimate of the error that underflow left in an entry of the last sum, or -inf if none did."""
    def sum(self, first: int, count: int, total: NDArray[Any], device: Device) -> int:
        """Fills the flat `total` with the sum of these slices over 2^exponent, and returns the exponent.

        The first sliced index runs fastest. `total` is in double precision, or in the tree's if nothing is sliced.
        """

def minpair(inputs: Sequence[Sequence[int]], output: Sequence[int], weights: Sequence[float]) -> list[tuple[int, int]]:
    """Pairs in single-assignment numbering. Indices are positions in `weights`, the log2 of their sizes."""
