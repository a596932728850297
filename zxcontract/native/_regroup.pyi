from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

MAX_BITS: int
MAX_PARTIAL_BITS: int

def regroup(
    left: NDArray[np.complex128],
    left_indices: Sequence[int],
    right: NDArray[np.complex128],
    right_indices: Sequence[int],
    result: NDArray[np.complex128],
    keep: Sequence[int],
    threads: int,
    seconds: float,
) -> int:
    """Fill `result` with the summed product over 2^shift, and return the shift. Index j is bit j of a position."""

def contract(
    left: NDArray[np.complex128],
    left_labels: Sequence[int],
    right: NDArray[np.complex128],
    right_labels: Sequence[int],
    result: NDArray[np.complex128],
    output: Sequence[int],
    threads: int,
) -> list[int]:
    """The same without rescaling, for operands with any strides and one axis of size 2 for each label.

    It chooses the layout of `result`, and returns the stride in bytes of each label of `output`.
    """

def minpair(inputs: Sequence[Sequence[int]], output: Sequence[int], weights: Sequence[float]) -> list[tuple[int, int]]:
    """Pairs in single-assignment numbering. Indices are positions in `weights`, the log2 of their sizes."""
