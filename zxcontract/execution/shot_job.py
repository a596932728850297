"""Batches of shots as pieces for the runner."""

from __future__ import annotations

import pickle
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from zxcontract.device import Device
from zxcontract.rotations.shot_program import Batches, ShotProgram

Kind = Literal["rows", "counts", "totals"]


@dataclass(frozen=True)
class Order:
    """What is wanted of the batches.

    A piece of "rows" has a packed row a shot, in parts of `row_bytes` side by side. One of "counts" is as
    `ShotProgram.counts` gives it. One of "totals" is the number of shots kept, and how many of them had each output.
    """

    kind: Kind
    batches: Batches
    batches_a_piece: int
    row_bytes: tuple[int, ...] = ()
    most_distinct: int = 1 << 31


class ShotJob:
    """`seconds` is the projected time of all pieces, and `memory` what one may use.

    Rows are written straight `into` arrays if those are given, and the pieces are then empty.
    """

    def __init__(
        self, program: ShotProgram, order: Order, seconds: float, memory: int, into: Sequence[NDArray[np.uint8]] = ()
    ) -> None:
        self._program, self._order, self._memory, self._into = program, order, memory, into
        pieces = -(-order.batches.length // order.batches_a_piece)
        self._summed = order.kind == "totals" or bool(into)
        self.groups = [pieces] if self._summed else [1] * pieces
        self.piece_seconds = [seconds / pieces] * len(self.groups)
        self.piece_bytes = program.bytes(min(order.batches.size, order.batches.shots))

    def run_piece(self, group: int, index: int, threads: int, seconds: float) -> NDArray[Any]:
        order, program = self._order, self._program
        start = (index if self._summed else group) * order.batches_a_piece
        batches = order.batches.part(start, order.batches_a_piece)
        device = Device(threads, self._memory, seconds)
        if order.kind == "counts":
            return program.counts(batches, order.most_distinct, device)
        if order.kind == "totals":
            return program.totals(batches, device)
        if self._into:
            arrays = [array[start * batches.size :][: batches.shots] for array in self._into]
        else:
            arrays = [np.empty((batches.shots, width), np.uint8) for width in order.row_bytes]
        program.fill(arrays, batches, device)
        return np.empty(0, np.uint8) if self._into else np.hstack(arrays)

    def fingerprint(self) -> str:
        """Batches are independent whatever program draws them, so its settings are left out."""
        from zxcontract.storage.fingerprints import digest_of

        recipe, order = self._program.recipe, self._order
        wanted = [order.kind, order.batches, order.batches_a_piece, order.row_bytes, recipe.settings.single]
        return "shots " + digest_of([recipe.circuit, vars(recipe.readout), wanted])

    def to_bytes(self) -> bytes:
        return pickle.dumps((self._program, self._order))

    @staticmethod
    def from_bytes(data: bytes) -> ShotJob:
        program, order = pickle.loads(data)
        return ShotJob(program, order, 0.0, program.bytes(min(order.batches.size, order.batches.shots)))
