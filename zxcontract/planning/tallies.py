"""Shots under way, kept as distinct rows of bits with a count each, so that equal shots share their work."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from zxcontract.clock import Clock
from zxcontract.execution.evaluation import bit_rows


class Tally:
    def __init__(self, qubits: int, shots: int, generator: np.random.Generator, clock: Clock) -> None:
        self.bits = np.zeros((1, qubits), np.uint8)
        self.counts = np.array([shots], np.int64)
        self._generator, self._clock = generator, clock

    def draw(self, qubits: Sequence[int], weights: NDArray[np.float64]) -> None:
        """Draws these qubits of each row from that row of `weights`. The first qubit is the most significant bit."""
        self._clock.check()
        # NumPy gives what rounding leaves over to the last outcome, so the likeliest one stands there meanwhile.
        rows, likeliest = np.arange(len(weights)), weights.argmax(axis=1)
        chances = weights / weights.sum(axis=1, keepdims=True)
        chances[rows, likeliest] = chances[:, -1]
        drawn = self._generator.multinomial(self.counts, chances)
        drawn[rows, likeliest], drawn[:, -1] = drawn[:, -1].copy(), drawn[rows, likeliest]
        sources, outcomes = np.nonzero(drawn)
        self.bits, self.counts = self.bits[sources], drawn[sources, outcomes]
        self.bits[:, list(qubits)] = bit_rows(outcomes, len(qubits))[:, ::-1]

    def draw_uniformly(self, qubits: Sequence[int]) -> None:
        for done, qubit in enumerate(qubits):
            if self.counts.max() == 1:
                self.bits[:, list(qubits[done:])] = self._generator.integers(
                    0, 2, (len(self.bits), len(qubits) - done), np.uint8
                )
                return
            self.draw([qubit], np.ones((len(self.bits), 2)))

    def keep(self, qubits: Sequence[int]) -> None:
        self.bits = self.bits[:, list(qubits)]
        self.merge()

    def forget(self, qubits: Sequence[int]) -> None:
        self.bits[:, list(qubits)] = 0
        self.merge()

    def merge(self) -> None:
        """Joins equal rows, and sorts them."""
        packed = np.ascontiguousarray(np.packbits(np.pad(self.bits, ((0, 0), (0, 1))), axis=1))
        _, first, groups = np.unique(packed.view(f"V{packed.shape[1]}").ravel(), True, True)
        counts = np.zeros(len(first), np.int64)
        np.add.at(counts, groups, self.counts)
        self.bits, self.counts = self.bits[first], counts
