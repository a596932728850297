from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zxcontract.native.common.bindings import Bytes, Longs, Words

MOST_ROUNDS: int
MOST_LOOPED_STEPS: int

class TooWide(Exception):
    """Its arguments are the width and the nanoseconds of the best order."""

class TooLarge(Exception): ...
class TooManyBranches(Exception): ...

class EndlessLoop(Exception):
    """Its argument is the loop's number."""

class Script:
    """The arrays of a Circuit and of its Events."""

    def __init__(self, qubits: int, *arrays_bits_and_channels: Any) -> None: ...
    @property
    def has_choice(self) -> bool: ...

class ShotProgram:
    """rotations/recipe.py explains the arguments. The figures are of one likely path through the branches."""

    def __init__(
        self, script: Script, input: str, last: str, reported: Longs, required: Longs, *settings_and_seconds: Any
    ) -> None: ...
    outputs: int
    width: int
    blocks: int
    draws: int  # measurements that can go either way
    steps: float
    hits: float  # errors expected in a shot
    coins: float
    shot_bytes: float
    few_histories: bool  # whether shots can be counted without drawing each
    work: list[float]  # nanoseconds for one table, by the number of draws before
    def table_bytes(self, shots: float) -> float: ...
    def rows(
        self,
        arrays: Sequence[Bytes],
        support: bool,
        seed: int,
        first: int,
        size: int,
        memory: int,
        threads: int,
        seconds: float,
    ) -> None: ...
    def counts(
        self, shots: int, most: int, seed: int, first: int, size: int, memory: int, threads: int, seconds: float
    ) -> tuple[Words, Longs]: ...
    def probabilities(self, memory: int, seconds: float) -> tuple[Words, NDArray[np.float64]]: ...
