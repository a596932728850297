"""Batches of shots as pieces for the runner."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from zxcontract.device import Device
from zxcontract.execution.job import Job, ReleasedName
from zxcontract.rotations.shot_program import Batches, ShotProgram

Kind = Literal["rows", "counts", "totals"]

_TALLY_COPIES = 6  # of an outcome's words and count: a growing hash table, and the arrays made from it
_AMBIGUOUS = (
    "that release did not record which qubit each bit was measured from, so they may be the shots of another circuit "
    "with the same gates"
)


@dataclass(frozen=True)
class Wanted:
    """What is wanted of the batches, which is a list of arrays.

    For "rows" they have a packed row a shot, and the widths `row_bytes`. For "counts" and "totals" there is one, as
    the program's methods of those names give it, though an outcome may be counted in several rows.
    """

    kind: Kind
    batches: Batches
    batches_a_piece: int
    row_bytes: tuple[int, ...] = ()
    most_distinct: int = 1 << 31


class ShotJob(Job[list[NDArray[Any]]]):
    """`seconds` is the projected time of all pieces.

    Pieces that are neither saved nor sent write their rows straight into arrays of `local`, and are then empty.
    """

    def __init__(self, program: ShotProgram, wanted: Wanted, seconds: float, local: Device | None = None) -> None:
        self._program, self._wanted, batches = program, wanted, wanted.batches
        self._into = [local.empty((batches.shots, width), np.uint8) for width in wanted.row_bytes] if local else []
        pieces = -(-batches.length // wanted.batches_a_piece)
        self._summed = wanted.kind == "totals" or bool(self._into)
        self.groups = [pieces] if self._summed else [1] * pieces
        self.piece_seconds = [seconds / pieces] * len(self.groups)
        shots = min(batches.size * wanted.batches_a_piece, batches.shots)
        results = result_bytes(program, wanted.kind, sum(wanted.row_bytes), shots)
        self.piece_bytes = program.bytes(min(batches.size, batches.shots)) + results

    def identity(self) -> list[Any]:
        """Batches are independent whatever program draws them, so how it was compiled is left out."""
        from zxcontract.storage.fingerprints import whole_circuit

        return ["shots", whole_circuit(self._program.recipe.circuit), *self._asked()]

    def released_name(self) -> ReleasedName:
        from zxcontract.storage.fingerprints import digest_of

        circuit = self._program.recipe.circuit
        ambiguous = not circuit.dynamic and len(circuit.events.record) > 0
        return ReleasedName("shots " + digest_of([circuit, *self._asked()]), _AMBIGUOUS if ambiguous else "")

    def run_piece(self, group: int, index: int, device: Device) -> NDArray[Any]:
        wanted, program = self._wanted, self._program
        start = (index if self._summed else group) * wanted.batches_a_piece
        batches = wanted.batches.part(start, wanted.batches_a_piece)
        if wanted.kind == "counts":
            return program.counts(batches, wanted.most_distinct, device)
        if wanted.kind == "totals":
            return program.totals(batches, device)
        if self._into:
            program.fill([array[start * batches.size :][: batches.shots] for array in self._into], batches, device)
            return np.empty(0, np.uint8)
        arrays = [device.empty((batches.shots, width), np.uint8) for width in wanted.row_bytes]
        program.fill(arrays, batches, device)
        return np.hstack(arrays)

    def answer(self, sums: list[NDArray[Any]], device: Device) -> list[NDArray[Any]]:
        if self._into:
            return self._into
        joined = sums[0] if len(sums) == 1 else np.concatenate(sums)
        sums.clear()
        if self._wanted.kind != "rows":
            return [joined]
        return [np.ascontiguousarray(part) for part in np.hsplit(joined, np.cumsum(self._wanted.row_bytes)[:-1])]

    def _asked(self) -> list[Any]:
        recipe, wanted = self._program.recipe, self._wanted
        pieces = [wanted.kind, wanted.batches, wanted.batches_a_piece, wanted.row_bytes, recipe.settings.single]
        return [vars(recipe.readout), pieces]


def result_bytes(program: ShotProgram, kind: Kind, row_bytes: int, shots: int) -> int:
    """What a piece of this many shots holds beside its tables, if it is saved or sent."""
    if kind == "totals":
        return 0
    if kind == "rows":
        return 2 * shots * row_bytes
    distinct = min(shots, int(2 ** min(program.history_bits, program.outputs, 62)))
    return _TALLY_COPIES * 8 * (program.words + 1) * distinct
