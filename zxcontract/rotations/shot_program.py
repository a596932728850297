"""A compiled program of shots: what it costs, and running some of its batches."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from zxcontract.device import Device
from zxcontract.errors import BudgetError, InputError, warn
from zxcontract.native import _core
from zxcontract.rotations.shot_recipe import WORD_BITS, ShotRecipe

# Nanoseconds of the reference machine that a shot costs apart from its tables.
_WORD_WORK, _HIT_WORK, _COIN_WORK, _STEP_WORK = 1.5, 6.0, 2.0, 15.0
_BLOCK_WORK, _IMPORT_WORK = 100.0, 1.0  # the costed path runs a loop once, and these allow for two rounds
_SMALLEST_BATCH, _LARGEST_BATCH, _UNBOUNDED_BATCH = 1 << 10, _core.LARGEST_BATCH, 1 << 62
_MOST_BATCH_BYTES = 300 << 20  # apart from tables, so that any budget with this to spare gives the same batches
_LEAST_GAIN = 1.01  # of doubling a batch
_SMALLEST_NOISY_BATCH = 1 << 12
_SHOTS_A_NANOSECOND = 512  # of one noisy shot's work: the dearer a history, the more shots should share it
_LONG_BATCH_SECONDS, _GAIN_FOR_LONG = 20.0, 1.3  # a batch is the least that a checkpoint can keep
_MOST_FORKS = 1 << 20
_OMITTED_IN_DOUBLE, _OMITTED_IN_SINGLE = 1e-12, 1e-6  # the most, as a share of the probability that was found
_CUTOFFS = (1e-12, 1e-36, 1e-84, 1e-180, 1e-280)
_DEEPER_FORKS, _LEAST_DEEPER_FORKS = 16, 1 << 14  # for a lower cutoff: times those of the first, and at least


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


class _Followed(NamedTuple):
    outputs: NDArray[np.uint64]
    weights: NDArray[np.float64]
    omitted: float
    forks: int


class ShotProgram:
    """Times are those of one thread of the reference machine. Rows of outputs are packed, low bit first."""

    def __init__(self, recipe: ShotRecipe, device: Device | None = None) -> None:
        self.recipe = recipe
        circuit, events, readout, settings = recipe.circuit, recipe.circuit.events, recipe.readout, recipe.settings
        checked = _core.DynamicCircuit(
            qubits=circuit.qubits + events.ancillas,
            kinds=circuit.kinds,
            angles=circuit.angles,
            offsets=circuit.offsets,
            operands=circuit.operands,
            event_kinds=events.kinds,
            positions=events.positions,
            event_offsets=events.offsets,
            event_operands=events.operands,
            bits=events.bits,
            channels=events.channels,
        )
        self.has_choice = checked.has_choice
        try:
            with self._explained():
                self._native = _core.CompiledShots(
                    checked,
                    input=readout.input,
                    last=readout.last,
                    reported=np.array(readout.reported, np.int64),
                    required=np.array(readout.required, np.int64),
                    single=settings.single,
                    memory=settings.memory,
                    widest=settings.widest,
                    shot_bits=settings.shot_bits,
                    effort=1e9 * settings.search_seconds,
                    branches=settings.branches,
                    draws=int(settings.draws),
                    device=device or Device(),
                )
        except _core.OverBudget:
            raise _too_large("compiling it needs more memory than the budget leaves") from None
        costs = self._costs = self._native.costs
        self.width, self.outputs, self.steps = costs.width, self._native.outputs, int(costs.steps)
        self.words = -(-self.outputs // WORD_BITS)
        self.noisy = costs.hits > 0
        self.history_bits = costs.history_bits  # the logarithm of a bound on the number of ways that a shot can go
        self.program_bytes = costs.program_bytes
        self._works = [(1 << draws, work) for draws, work in enumerate(costs.work) if work]
        self._shot_work = _WORD_WORK * (self.words + 1) + _HIT_WORK * costs.hits + _COIN_WORK * costs.coins
        self._trajectory_work = (
            _STEP_WORK * costs.steps + _BLOCK_WORK * (costs.blocks - 1) + _IMPORT_WORK * costs.imports
        )

    def __reduce__(self) -> tuple[type[ShotProgram], tuple[ShotRecipe]]:
        return ShotProgram, (self.recipe,)

    def seconds(self, shots: int, size: int) -> float:
        """As if no two shots with errors shared a table, so it overstates what rare errors cost."""
        whole, rest = divmod(shots, size)
        return 1e-9 * (whole * self._batch_work(size) + self._batch_work(rest))

    def table_bytes(self, size: int) -> float:
        return self._costs.table_bytes(size)

    def bytes(self, size: int) -> int:
        """That one thread needs for a batch, with the program itself. A run counts all of it against its device."""
        return int(self.program_bytes + self.table_bytes(size) + self._costs.batch_bytes(size))

    def batch_size(self, counted: bool, memory: int) -> int:
        """Shots share work within a batch, and threads and checkpoints share out the batches."""
        if counted and self._costs.few_histories and self._histories <= _LARGEST_BATCH:
            size = _UNBOUNDED_BATCH
        elif self.noisy:
            wanted = max(_SHOTS_A_NANOSECOND * sum(self._costs.work), _SMALLEST_NOISY_BATCH)
            size = min(1 << math.ceil(math.log2(wanted)), _LARGEST_BATCH)
            while size > _SMALLEST_BATCH and self.seconds(size, size) > _LONG_BATCH_SECONDS:
                size //= 2
        else:
            size = _SMALLEST_BATCH
            while size < _LARGEST_BATCH and self._pays_to_double(size):
                size *= 2
        while 1 < size <= _LARGEST_BATCH and self._costs.batch_bytes(size) > _MOST_BATCH_BYTES:
            size //= 2
        while size > 1 and self.bytes(size) > memory:
            size = min(size // 2, _LARGEST_BATCH)
        return size

    def fill(
        self, arrays: Sequence[NDArray[np.uint8]], batches: Batches, device: Device, support: bool = False
    ) -> None:
        """Writes a row for each shot. Each array takes the outputs from the next whole word on.

        With `support` there is no noise, and rare outcomes are made common. So a row shows only what is possible.
        """
        with self._explained():
            self._native.fill(arrays, support, batches.seed, batches.first, batches.size, device)

    def counts(self, batches: Batches, most: int, device: Device) -> NDArray[np.uint64]:
        """A row for each distinct output of the shots that were kept, of at most about `most`: its words and count."""
        with self._explained():
            return self._native.counts(*batches, most, device).reshape(-1, self.words + 1)

    def totals(self, batches: Batches, device: Device) -> NDArray[np.int64]:
        """How many shots were kept, and then how many of those had each output."""
        with self._explained():
            return self._native.totals(*batches, device)

    def probabilities(self, device: Device) -> tuple[NDArray[np.uint64], NDArray[np.float64]] | None:
        """Of each output, by following every branch. None if there are too many.

        Branches that may be only rounding error are left out, and so are the last rounds of a loop. If they could
        matter beside what was found, the cutoff is lowered, for as long as that adds few branches. Past that it warns.
        """
        if (found := self._followed(False, 1.0, _MOST_FORKS, device)) is None:
            return None
        allowed = _OMITTED_IN_SINGLE if self.recipe.settings.single else _OMITTED_IN_DOUBLE
        most_forks = min(max(_DEEPER_FORKS * found.forks, _LEAST_DEEPER_FORKS), _MOST_FORKS)
        # A lower cutoff may reach a round or a branch that no shot ever would, and that is past some limit.
        with suppress(InputError, BudgetError, TooWide, _core.OverBudget):
            for cutoff in _CUTOFFS:
                if found.omitted <= allowed * found.weights.sum():
                    break
                if (deeper := self._followed(False, cutoff, most_forks, device)) is None:
                    break
                found = deeper
        if found.omitted > allowed * found.weights.sum():
            warn(
                f"this answer leaves out branches whose probability is at most {found.omitted:.1e} in all, "
                "which are too many to follow"
            )
        return found.outputs, found.weights

    def constant_outputs(self) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Which outputs the compiled logic shows to be 0 in every shot without noise, and which to be 1."""
        zeros, ones = unpacked(np.stack(self._native.constant_outputs()), self.outputs) == 1
        return zeros, ones

    def possible_outputs(self, most_forks: int, device: Device) -> NDArray[np.uint64] | None:
        """All that can occur without noise, by following every branch. None if there are too many."""
        found = self._followed(True, 1.0, most_forks, device)
        return None if found is None else found.outputs

    def _followed(self, support: bool, cutoff: float, most_forks: int, device: Device) -> _Followed | None:
        try:
            with self._explained():
                words, omitted, forks = self._native.follow_branches(support, cutoff, most_forks, device)
        except _core.TooManyBranches:
            return None
        rows = words.reshape(-1, self.words + 1)
        return _Followed(rows[:, :-1], rows[:, -1].copy().view(np.float64), omitted, forks)

    @property
    def _histories(self) -> float:
        return 2 ** min(self.history_bits, 62)

    def _batch_work(self, shots: int) -> float:
        tables = sum([work * min(histories, shots) for histories, work in self._works])
        trajectories = min(shots, self._histories)
        drawn = trajectories if shots > _LARGEST_BATCH else shots
        return tables + self._trajectory_work * trajectories + self._shot_work * drawn

    def _pays_to_double(self, size: int) -> bool:
        doubled = self._batch_work(2 * size)
        needed = _GAIN_FOR_LONG if doubled > 1e9 * _LONG_BATCH_SECONDS else _LEAST_GAIN
        return 2 * self._batch_work(size) > needed * doubled

    @contextmanager
    def _explained(self) -> Iterator[None]:
        """Branches are compiled as shots reach them, so running can fail in all the ways that compiling can."""
        try:
            yield
        except _core.OrderTooWide as error:
            raise TooWide(error.args[0], 1e-9 * error.args[1]) from None
        except _core.TooLarge as error:
            raise _too_large(str(error)) from None
        except _core.EndlessLoop as error:
            raise InputError(
                f"{self.recipe.circuit.events.loop_places[error.args[0]]}: this loop did not end within the limit of "
                f"{_core.MOST_ROUNDS:,} rounds, or of {_core.MOST_LOOPED_STEPS:,} operations in all loops of a shot"
            ) from None


def _too_large(reason: str) -> BudgetError:
    return BudgetError(f"this circuit is too large to sample: {reason}; raise the budget (--memory)")


def unpacked(words: NDArray[Any], bits: int) -> NDArray[np.uint8]:
    """A byte for each of the first bits of each row."""
    if not bits:
        return np.zeros((len(words), 0), np.uint8)
    return np.unpackbits(np.ascontiguousarray(words).view(np.uint8), axis=1, count=bits, bitorder="little")
