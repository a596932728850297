"""Rows of values for one energy program, as pieces for the runner."""

from __future__ import annotations

import functools
import math
import pickle
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zxcontract.device import Device
from zxcontract.execution.job import Job
from zxcontract.rotations.energy_program import GRADIENT_COST, EnergyProgram

Rows = NDArray[np.float64]

_PIECE_SECONDS = 0.5  # long enough to hide what sending or saving a piece costs
_PIECE_BYTES = 4 << 20  # of angles and derivatives
_LEAST_SHARED_SECONDS = 3e-4  # starting threads costs more than they would save


def row_seconds(program: EnergyProgram, gradient: bool) -> float:
    return max(program.seconds, 1e-7) * (GRADIENT_COST if gradient else 1)


def rows_a_piece(program: EnergyProgram, gradient: bool, rows: int) -> int:
    by_time = math.ceil(_PIECE_SECONDS / row_seconds(program, gradient))
    return max(min(by_time, _PIECE_BYTES // max(program.row_bytes(gradient), 1), rows), 1)


class EnergyJob(Job[Rows]):
    """Each group is one piece of `chunk` rows. The answer has each row's energy, and then any derivatives.

    `asked` is the circuit, input and observable that the program was compiled from.
    """

    def __init__(
        self, program: EnergyProgram, asked: object, rows: Rows, gradient: bool, chunk: int, device: Device
    ) -> None:
        self._program, self._asked, self._rows, self._gradient, self._chunk = program, asked, rows, gradient, chunk
        self._row_seconds = row_seconds(program, gradient)
        self.groups = [1] * math.ceil(len(rows) / chunk)
        self.piece_seconds = [chunk * self._row_seconds] * len(self.groups)
        # Threads take a row each while there is room for their tables, and otherwise share one.
        tables, angles = program.bytes(gradient), chunk * program.row_bytes(gradient)
        self.piece_bytes = angles + max(tables, min(device.room - angles, tables * device.threads))

    def identity(self) -> list[Any]:
        return ["energy", self._asked, self._rows, self._gradient, self._chunk]

    def run_piece(self, group: int, index: int, device: Device) -> Rows:
        rows = self._rows[group * self._chunk : (group + 1) * self._chunk]
        if len(rows) * self._row_seconds <= _LEAST_SHARED_SECONDS:
            device = device.on_one_thread()
        return self._program.evaluate(rows, self._gradient, device)

    def answer(self, sums: list[Rows], device: Device) -> Rows:
        return sums[0] if len(sums) == 1 else np.vstack(sums)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_program": pickle.dumps(self._program), "_asked": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _program=_compiled(state["_program"]))


@functools.lru_cache(maxsize=2)
def _compiled(data: bytes) -> EnergyProgram:
    """A worker compiles once for a whole variational run."""
    program: EnergyProgram = pickle.loads(data)
    return program
