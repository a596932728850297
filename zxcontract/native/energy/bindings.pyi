from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

class Energy:
    """Terms in a state of Pauli rotations, for any values of the slots. `planning/energy.py` has the arguments."""

    @staticmethod
    def compile(
        tape: tuple[NDArray[np.generic], ...],
        input: str,
        terms: Sequence[str],
        weights: NDArray[np.float64],
        memory: float,
        evaluations: float,
        rival: float,
        gradient: bool,
        ways: Sequence[str],
        threads: int,
        seconds: float,
        /,
    ) -> Energy: ...
    def seconds(self) -> float:
        """Of one value on one thread, or infinite if nothing fits."""
    def bytes(self, gradient: bool, /) -> float: ...
    def parts(self) -> list[tuple[str, int, int, float]]:
        """The way, the width, the number of rows and a row's seconds, for each shape of cone."""
    def evaluate(
        self, slots: NDArray[np.float64], gradient: bool, memory: float, threads: int, seconds: float, /
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Each row's energy, and its derivatives by the slots, flattened."""
