"""The slices of a tensor network as pieces for the runner."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from zxcontract.device import Device
from zxcontract.execution.job import Job
from zxcontract.networks.libraries import NUMPY, Library
from zxcontract.networks.program import MOST_COUNTED, Assembly, NetworkProgram, SliceSums, unscaled
from zxcontract.scaled import ENTRY_BYTES
from zxcontract.storage.sums import Value

# For each entry of a block, while the runner adds a piece to a sum.
ADDING_BYTES = 3 * ENTRY_BYTES

_PIECE_SECONDS = 0.25  # long enough to hide what sending or saving a piece costs
_CONSTANTS_A_PIECE = 20  # a worker computes the constants for each piece, so a piece takes this many times as long
_MOST_ADDED_HERE = 1 << 12  # a larger block that stays in this process is one piece, which needs no copies


class ContractionJob(Job[Any]):
    """Each block of the result is a group, and a piece is some of its slices.

    `digest` stands for the arrays' contents. It is None unless pieces are saved or sent. A `pooled` arena stays
    with the process for the next job.
    """

    def __init__(
        self, program: NetworkProgram, arrays: Sequence[Any], library: Library, digest: str | None, pooled: bool
    ) -> None:
        self._program, self._arrays, self._library, self._digest = program, arrays, library, digest
        self._piece_slices = program.block_slices
        if digest is not None or (library is NUMPY and math.prod(program.block_shape) <= _MOST_ADDED_HERE):
            seconds = _PIECE_SECONDS
            if digest is not None:
                seconds = max(seconds, _CONSTANTS_A_PIECE * program.constant_seconds)
            self._piece_slices = min(math.ceil(seconds / max(program.slice_seconds, 1e-9)), program.block_slices)
        pieces = -(-program.block_slices // self._piece_slices)
        self.groups = [pieces] * program.blocks
        self.piece_seconds = [program.seconds / min(pieces * program.blocks, MOST_COUNTED)] * program.blocks
        self.piece_bytes = program.bytes
        self._assembly = Assembly(program, library, arrays[0].dtype)
        self._assembles_at_once = digest is None and pieces == 1
        self._sums: SliceSums | None = None
        self._pooled, self._is_sent = pooled, False

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_library": None, "_assembly": None, "_sums": None, "_is_sent": True}

    def identity(self) -> list[Any]:
        program, equation = self._program, self._program.equation
        network = [equation.inputs, equation.output, equation.sizes, self._digest]
        return ["contraction", network, program.dtype.name, program.merges, program.sliced, self._piece_slices]

    def run_piece(self, group: int, index: int, device: Device) -> Value:
        program, start = self._program, index * self._piece_slices
        sums = self._sums or program.bind(
            self._arrays, self._library or NUMPY, device, self._pooled and not self._is_sent
        )
        if not self._is_sent:  # a worker runs pieces side by side, and keeps its jobs after they end
            self._sums = sums
        count = min(self._piece_slices, program.block_slices - start)
        values, exponent = sums.sum(group * program.block_slices + start, count, device)
        if self._assembles_at_once:
            self._assembly.put(group, values, exponent)
            return np.empty(0)
        return unscaled(values, exponent, _piece_dtype(self._arrays[0].dtype)).reshape(-1)

    def answer(self, sums: list[Any], device: Device) -> Any:
        self._sums = None
        while sums and not self._assembles_at_once:
            values = sums.pop().reshape(self._program.block_shape)
            self._assembly.put(len(sums), values, 0)
        return self._assembly.whole()


def _piece_dtype(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """A piece needs no exponent: if it is out of this range, so is the result, or else all its digits cancel."""
    if dtype.kind in "iu":
        return np.dtype(np.uint64)  # integers of every width wrap around as these do
    return np.promote_types(dtype, np.float64) if dtype.kind in "fc" else dtype
