"""A compiled program of shots: what it costs, and running some of its batches."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from zxcontract.device import Device
from zxcontract.errors import BudgetError, InputError
from zxcontract.native import _core
from zxcontract.rotations.shot_recipe import WORD_BITS, ShotRecipe

# Nanoseconds of the reference machine that a shot costs apart from its tables.
_WORD_WORK, _HIT_WORK, _COIN_WORK, _STEP_WORK = 1.5, 6.0, 2.0, 15.0
_SMALLEST_BATCH, _LARGEST_BATCH, _UNBOUNDED_BATCH = 1 << 10, 1 << 20, 1 << 62
_LEAST_GAIN = 1.01  # of doubling a batch
_SMALLEST_NOISY_BATCH = 1 << 12
_SHOTS_A_NANOSECOND = 512  # of one noisy shot's work: the dearer a history, the more shots should share it
_LONG_BATCH_SECONDS, _GAIN_FOR_LONG = 20.0, 1.3  # a batch is the least that a checkpoint can keep


class TooWide(Exception):
    """The best order that was found needs a table of `width` bits, and would take `seconds`."""

    def __init__(self, width: int, seconds: float) -> None:
        self.width, self.seconds = width, seconds


class Batches(NamedTuple):
    """`shots` shots from the start of batch `first`. A batch's draws depend only on the seed and its number."""

    seed: int
    size: int
    first: int
    shots: int

    @property
    def length(self) -> int:
        return -(-self.shots // self.size)

    def part(self, start: int, count: int) -> Batches:
        shots = min(count * self.size, self.shots - start * self.size)
        return Batches(self.seed, self.size, self.first + start, shots)


class ShotProgram:
    """Times are those of one thread of the reference machine. Rows of outputs are packed, low bit first."""

    def __init__(self, recipe: ShotRecipe, device: Device | None = None) -> None:
        seconds = math.inf if device is None else device.seconds_left()
        self.recipe = recipe
        circuit, events, readout, settings = recipe.circuit, recipe.circuit.events, recipe.readout, recipe.settings
        script = _core.Script(
            circuit.qubits + events.ancillas,
            *(circuit.kinds, circuit.angles, circuit.offsets, circuit.operands),
            *(events.kinds, events.positions, events.offsets, events.operands),
            events.bits,
            events.channels,
        )
        self.has_choice = script.has_choice
        with self._explained():
            self._native = _core.ShotProgram(
                script,
                readout.input,
                readout.last,
                np.array(readout.reported, np.int64),
                np.array(readout.required, np.int64),
                *(settings.single, settings.memory, settings.widest, settings.shot_bits),
                *(1e9 * settings.search_seconds, settings.branches, int(settings.draws), seconds),
            )
        self.width, self.outputs = self._native.width, self._native.outputs
        self.words = -(-self.outputs // WORD_BITS)
        self._works = [(1 << draws, work) for draws, work in enumerate(self._native.work) if work]
        self.noisy = self._native.hits > 0

    def __reduce__(self) -> tuple[type[ShotProgram], tuple[ShotRecipe]]:
        return ShotProgram, (self.recipe,)

    @cached_property
    def history_bits(self) -> float:
        """The logarithm of a bound on the number of ways that a shot can go."""
        native = self._native
        return math.inf if self.noisy or native.blocks > 1 else native.draws + native.coins

    def seconds(self, shots: int, size: int) -> float:
        """As if no two shots with errors shared a table, so it overstates what rare errors cost."""
        whole, rest = divmod(shots, size)
        return 1e-9 * (whole * self._batch_work(size) + self._batch_work(rest))

    def table_bytes(self, size: int) -> float:
        return self._native.table_bytes(size)

    def bytes(self, size: int) -> int:
        """That one thread needs for a batch."""
        groups = min(size, 2 ** min(self.history_bits, 62)) if size > _LARGEST_BATCH else size
        return int(self.table_bytes(size) + self._native.shot_bytes * groups)

    def batch_size(self, counted: bool, memory: int) -> int:
        """Shots share work within a batch, and threads and checkpoints share out the batches."""
        native = self._native
        if counted and native.few_histories and 2 ** min(self.history_bits, 62) <= _LARGEST_BATCH:
            size = _UNBOUNDED_BATCH
        elif self.noisy:
            wanted = max(_SHOTS_A_NANOSECOND * sum(native.work), _SMALLEST_NOISY_BATCH)
            size = min(1 << math.ceil(math.log2(wanted)), _LARGEST_BATCH)
            while size > _SMALLEST_BATCH and self.seconds(size, size) > _LONG_BATCH_SECONDS:
                size //= 2
        else:
            size = _SMALLEST_BATCH
            while size < _LARGEST_BATCH and self._pays_to_double(size):
                size *= 2
        # The allocator may keep what a batch's groups took, while the answer is put together.
        while size > 1 and 2 * self.bytes(size) - self.table_bytes(size) > memory:
            size = min(size // 2, _LARGEST_BATCH)
        return size

    def fill(
        self,
        arrays: Sequence[NDArray[np.uint8]],
        batches: Batches,
        device: Device,
        support: bool = False,
    ) -> None:
        """Writes a row for each shot. Each array takes the outputs from the next whole word on.

        With `support` there is no noise, and at every measurement each possible outcome is as likely as the other.
        """
        with self._explained():
            self._native.rows(
                arrays,
                support,
                batches.seed,
                batches.first,
                batches.size,
                device.room,
                device.threads,
                device.seconds_left(),
            )

    def counts(self, batches: Batches, most: int, device: Device) -> NDArray[np.uint64]:
        """A row for each distinct output of the shots that were kept, of at most about `most`: its words and count."""
        with self._explained():
            words, counts = self._native.counts(
                batches.shots,
                most,
                batches.seed,
                batches.first,
                batches.size,
                device.room,
                device.threads,
                device.seconds_left(),
            )
        return np.column_stack([words.reshape(len(counts), self.words), counts.view(np.uint64)])

    def totals(self, batches: Batches, device: Device) -> NDArray[np.int64]:
        """How many shots were kept, and then how many of those had each output."""
        counts = self.counts(batches, 1 << 31, device)
        amounts = counts[:, -1].astype(np.int64)
        return np.concatenate([[amounts.sum()], amounts @ unpacked(counts[:, :-1], self.outputs)])

    def probabilities(self, device: Device) -> tuple[NDArray[np.uint64], NDArray[np.float64]] | None:
        """Of each output, by following every branch. None if there are too many."""
        try:
            with self._explained():
                words, chances = self._native.probabilities(device.room, device.seconds_left())
        except _core.TooManyBranches:
            return None
        return words.reshape(len(chances), self.words), chances

    @cached_property
    def _shot_work(self) -> float:
        native = self._native
        return _WORD_WORK * (self.words + 1) + _HIT_WORK * native.hits + _COIN_WORK * native.coins

    def _batch_work(self, shots: int) -> float:
        tables = sum([work * min(histories, shots) for histories, work in self._works])
        groups = min(shots, 2 ** min(self.history_bits, 62))
        drawn = groups if shots > _LARGEST_BATCH else shots
        return tables + _STEP_WORK * self._native.steps * groups + self._shot_work * drawn

    def _pays_to_double(self, size: int) -> bool:
        doubled = self._batch_work(2 * size)
        needed = _GAIN_FOR_LONG if doubled > 1e9 * _LONG_BATCH_SECONDS else _LEAST_GAIN
        return 2 * self._batch_work(size) > needed * doubled

    @contextmanager
    def _explained(self) -> Iterator[None]:
        """Branches are compiled as shots reach them, so running can fail in all the ways that compiling can."""
        try:
            yield
        except _core.TooWide as error:
            raise TooWide(error.args[0], 1e-9 * error.args[1]) from None
        except _core.TooLarge as error:
            raise BudgetError(f"this circuit is too large to sample: {error}; raise the budget (--memory)") from None
        except _core.EndlessLoop as error:
            raise InputError(
                f"{self.recipe.circuit.events.loop_places[error.args[0]]}: this loop did not end within the limit of "
                f"{_core.MOST_ROUNDS:,} rounds, or of {_core.MOST_LOOPED_STEPS:,} operations in all loops of a shot"
            ) from None


def unpacked(words: NDArray[Any], bits: int) -> NDArray[np.uint8]:
    """A byte for each of the first bits of each row."""
    if not bits:
        return np.zeros((len(words), 0), np.uint8)
    return np.unpackbits(np.ascontiguousarray(words).view(np.uint8), axis=1, count=bits, bitorder="little")
