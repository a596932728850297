"""The backend's results. Qiskit turns hexadecimal into bit strings key by key, which can take longer than the shots."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from qiskit import result as qk
from qiskit.result.models import ExperimentResultData

from zxcontract.plugins.qiskit.records import Packed, big_endian


class CountsData(ExperimentResultData):
    """Our counts of the `written` bits among all `slots`, which become Qiskit's when they are first asked for."""

    def __init__(self, counts: Mapping[str, int], written: Sequence[Any], slots: int) -> None:
        super().__init__()
        self._data_attributes.append("counts")
        self._digits = np.frombuffer("".join(counts).encode(), np.uint8).reshape(len(counts), -1)
        self._amounts, self._written, self._slots = list(counts.values()), list(written), slots

    @cached_property
    def counts(self) -> dict[str, int]:
        records = np.packbits(self._digits & 1, axis=1, bitorder="little")
        keys = _hexadecimal(big_endian(records, self._written, range(self._slots)))
        return dict(zip(keys, self._amounts, strict=True))

    def with_memory(self, seed: int | None) -> ExperimentResultData:
        """The same shots, also listed in a random order. As in Aer, asking for them does not change a seed's counts."""
        memory = np.repeat(np.array(list(self.counts), object), self._amounts)
        np.random.default_rng(seed).shuffle(memory)
        return ExperimentResultData(counts=self.counts, memory=memory.tolist())

    def spelled(self, sizes: Sequence[int]) -> dict[str, int]:
        """With bit 0 rightmost, and a space between registers of these sizes."""
        places = np.arange(self._slots) + np.repeat(np.arange(len(sizes)), sizes)
        blank = np.full(self._slots + len(sizes), ord(" "), np.uint8)
        blank[places], blank[-1] = ord("0"), ord("\n")
        text = np.tile(blank[::-1], (len(self._digits), 1))
        columns = places[self._written]
        starts = np.flatnonzero(np.diff(columns, prepend=-2) != 1).tolist()
        for start, stop in zip(starts, [*starts[1:], len(columns)], strict=True):  # runs copy far faster than columns
            text[:, ::-1][:, columns[start] : columns[start] + stop - start] = self._digits[:, start:stop]
        return dict(zip(str(text.ravel()[1:].data, "ascii").split("\n"), self._amounts, strict=True))


class Result(qk.Result):
    def get_counts(self, experiment: Any = None) -> Any:
        if experiment is None:
            each = [self.get_counts(index) for index in range(len(self.results))]
            return each[0] if len(each) == 1 else each
        found = self._get_experiment(experiment)
        data, header = found.data, found.header
        sizes = [size for _, size in header["creg_sizes"]]
        # Once the hexadecimal counts exist, the user may have changed them.
        if not isinstance(data, CountsData) or "counts" in vars(data) or sum(sizes) != header["memory_slots"]:
            return super().get_counts(experiment)
        counts = qk.Counts(data.spelled(sizes))
        counts.creg_sizes, counts.memory_slots = header["creg_sizes"], header["memory_slots"]
        return counts


def _hexadecimal(numbers: Packed) -> list[str]:
    if (width := numbers.shape[1]) <= 8:
        words = np.zeros((len(numbers), 8), np.uint8)
        words[:, 8 - width :] = numbers
        return list(map(hex, words.view(">u8").ravel().tolist()))
    return ["0x" + (digits.lstrip("0") or "0") for digits in numbers.tobytes().hex(" ", width).split()]
