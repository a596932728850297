"""Rows of angles for one energy program, as pieces for the runner."""

from __future__ import annotations

import functools
import io
import json
import math

import numpy as np
from numpy.typing import NDArray

from zxcontract.device import Device
from zxcontract.native import _core
from zxcontract.rotations.energy_program import GRADIENT_COST, EnergyRecipe, Tape

_PIECE_SECONDS = 0.5  # long enough to hide what sending or saving a piece costs
_LEAST_SHARED_SECONDS = 3e-4  # starting threads costs more than they would save


class EnergyJob:
    """Each group is one piece: a few rows of slots. Its result has each row's energy, and then any derivatives."""

    def __init__(
        self,
        recipe: EnergyRecipe,
        native: _core.Energy,
        rows: NDArray[np.float64],
        gradient: bool,
        threads: int,
        memory: int,
    ) -> None:
        self._recipe, self._native, self._rows, self._gradient = recipe, native, rows, gradient
        self._row_seconds = max(native.seconds(), 1e-7) * (GRADIENT_COST if gradient else 1)
        # Threads take a row each while there is room for their tables, and otherwise share one.
        least = int(native.bytes(gradient))
        self._threads, self.piece_bytes = threads, max(least, min(memory, least * threads))
        self._chunk = min(math.ceil(_PIECE_SECONDS / self._row_seconds), max(len(rows), 1))
        self.groups = [1] * math.ceil(len(rows) / self._chunk)
        self.piece_seconds = [self._chunk * self._row_seconds] * len(self.groups)

    @property
    def seconds(self) -> float:
        """On one thread."""
        return len(self._rows) * self._row_seconds

    def run_piece(self, group: int, index: int, threads: int, seconds: float) -> NDArray[np.float64]:
        rows = self._rows[group * self._chunk : (group + 1) * self._chunk]
        threads = threads if len(rows) * self._row_seconds > _LEAST_SHARED_SECONDS else 1
        energies, slopes = self._native.evaluate(rows, self._gradient, self.piece_bytes, threads, seconds)
        return np.hstack([energies[:, None], slopes.reshape(len(rows), -1)])

    def fingerprint(self) -> str:
        import hashlib

        parts = _encoded(self._recipe), self._rows.tobytes(), f"{self._gradient} {self._chunk}".encode()
        return "energy-" + hashlib.sha256(b"".join(parts)).hexdigest()

    def to_bytes(self) -> bytes:
        settings = json.dumps([self._gradient, self._threads, self.piece_bytes, self._chunk])
        return _packed(settings, self._rows) + _encoded(self._recipe)

    @staticmethod
    def from_bytes(data: bytes) -> EnergyJob:
        stream = io.BytesIO(data)
        gradient, threads, memory, chunk = json.loads(stream.readline())
        rows = np.load(stream)
        job = EnergyJob(*_compiled(stream.read()), rows, gradient, threads, memory)
        job._chunk = chunk  # other vectors may project another time
        return job


def _packed(line: str, *arrays: NDArray[np.generic]) -> bytes:
    stream = io.BytesIO()
    stream.write(line.encode() + b"\n")
    for array in arrays:
        np.save(stream, array, allow_pickle=False)
    return stream.getvalue()


def _encoded(recipe: EnergyRecipe) -> bytes:
    return _packed(json.dumps({**vars(recipe), "tape": len(vars(recipe.tape))}), *vars(recipe.tape).values())


@functools.lru_cache(maxsize=2)
def _compiled(data: bytes) -> tuple[EnergyRecipe, _core.Energy]:
    """A worker compiles once for a whole variational run."""
    stream = io.BytesIO(data)
    fields = json.loads(stream.readline())
    recipe = EnergyRecipe(**{**fields, "tape": Tape(*(np.load(stream) for _ in range(fields["tape"])))})
    return recipe, recipe.compiled(Device())
