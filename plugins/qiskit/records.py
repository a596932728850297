"""Shots of Qiskit circuits, as the big-endian bytes in which Qiskit keeps them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Packed = NDArray[np.uint8]
_BLOCK_BITS = 1 << 22  # that are unpacked at a time


def big_endian(records: Packed, written: Sequence[Any], wanted: Sequence[int]) -> Packed:
    """From packed records of the `written` bits, the `wanted` bits as a number a row. Any other bit is 0."""
    columns = {bit: column for column, bit in enumerate(written)}
    chosen = [columns.get(bit, len(written)) for bit in wanted]
    if chosen == list(range(len(written))):
        return np.ascontiguousarray(records[:, ::-1])
    numbers = np.empty((len(records), -(-len(wanted) // 8)), np.uint8)
    step = max(_BLOCK_BITS // max(len(written), len(wanted)), 1)
    for start in range(0, len(records), step):
        bits = np.unpackbits(records[start : start + step], axis=1, count=len(written) + 1, bitorder="little")
        numbers[start : start + step] = np.packbits(bits.take(chosen, axis=1), axis=1, bitorder="little")[:, ::-1]
    return numbers
