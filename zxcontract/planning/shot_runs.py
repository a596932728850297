"""From a readout and a number of shots to its program, batches and pieces, within the budgets."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from time import monotonic
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zxcontract.circuits.circuit import Circuit
from zxcontract.device import Device
from zxcontract.errors import BudgetError, within_budget
from zxcontract.execution.progress import Progress
from zxcontract.execution.runner import run_job
from zxcontract.execution.shot_job import Kind, Order, ShotJob
from zxcontract.layouts.rates import Rates, wall_seconds
from zxcontract.planning.options import Options
from zxcontract.planning.runs import decided
from zxcontract.planning.shot_programs import FIRST_LOOK_SECONDS, planned, search_seconds_for, shot_bits_for, too_wide
from zxcontract.rotations.shot_program import Batches, ShotProgram, TooWide
from zxcontract.rotations.shot_recipe import Readout
from zxcontract.storage.calibration import current_rates
from zxcontract.units import duration, number, size

_KEPT_PROGRAMS = 16
_PIECE_SECONDS, _BATCHES_A_CORE = 2.0, 4
_MOST_SEPARATE_PIECES = 256  # of counts, which are held apart until the end
_BLOCK_BYTES = 16 << 20  # of rows that are handed on at a time
_PILOT_SECONDS, _WORTH_A_PILOT = 0.3, 3.0
_PILOT_SHOTS = 1 << 16
_OUTCOME_BYTES = 200  # beside its characters: the text, the count, their place in a dict and in the tally
_HOPELESS_WIDTH = 12  # bits past the memory, which more search will not remove
_SHARED_WIDTH = 12  # up to which noisy shots share so much that their projection earns no longer search
_SECOND_LOOK_SECONDS = 6.4


class Drawer:
    """Draws the shots of one circuit, and keeps its programs."""

    def __init__(self, circuit: Circuit) -> None:
        self.circuit = circuit
        self._programs: dict[tuple[Readout, int, float], ShotProgram | TooWide] = {}
        self._paces: dict[ShotProgram, float] = {}

    def first_look(self, readout: Readout, shots: int, options: Options) -> ShotProgram | TooWide:
        return self._program(readout, shots, FIRST_LOOK_SECONDS, options)

    def program(self, readout: Readout, shots: int, options: Options) -> ShotProgram:
        """Searched for as long as this many shots deserve."""
        found = self.first_look(readout, shots, options)
        if isinstance(found, TooWide) and 16 << max(found.width - _HOPELESS_WIDTH, 0) <= options.planning.memory:
            found = self._program(readout, shots, _SECOND_LOOK_SECONDS, options)
        while isinstance(found, ShotProgram):
            deserved = search_seconds_for(_work(found, shots, options))
            if deserved <= found.recipe.settings.search_seconds or (found.noisy and found.width <= _SHARED_WIDTH):
                return found
            better = self._program(readout, shots, 4 * found.recipe.settings.search_seconds, options)
            if isinstance(better, TooWide) or _work(better, shots, options) >= _work(found, shots, options):
                return found
            found = better
        raise too_wide(found, options.planning)

    def seconds(self, program: ShotProgram, shots: int, options: Options, counted: bool = False) -> float:
        """On one thread of this machine. How much noisy shots share is measured, where that matters."""
        batch = _batch_size(program, options, counted)
        seconds = program.seconds(shots, batch) * Rates.parity / current_rates().parity
        if not program.noisy or seconds < _WORTH_A_PILOT:
            return seconds
        if program not in self._paces:
            self._paces[program] = self._pace(program, batch, seconds / shots, options)
        return shots * self._paces[program]

    def counts(self, readout: Readout, shots: int, seed: int | None, options: Options) -> NDArray[np.uint64]:
        """As `ShotProgram.counts`, though an output may have several rows."""
        with self._drawing(readout, "counts", shots, seed, options) as (program, batches, seconds):
            most = options.planning.memory // (3 * program.outputs + _OUTCOME_BYTES)
            self._check_outcomes(program, shots, most, options)
            least = -(-batches.length // _MOST_SEPARATE_PIECES)
            each = self._batches_a_piece(readout, batches, seconds, least, options)
            if options.folder is None and options.run.client is None:
                each = batches.length  # one tally, so that memory follows the distinct outcomes
            return np.concatenate(self._run(program, Order("counts", batches, each, (), most), seconds, options))

    def totals(self, readout: Readout, shots: int, seed: int | None, options: Options) -> NDArray[np.int64]:
        """How many shots were kept, and how many of those had each output."""
        with self._drawing(readout, "totals", shots, seed, options) as (program, batches, seconds):
            order = Order("totals", batches, self._batches_a_piece(readout, batches, seconds, 1, options))
            totals: NDArray[np.int64] = self._run(program, order, seconds, options)[0]
            return totals

    def rows(
        self, readout: Readout, row_bytes: tuple[int, ...], shots: int, seed: int | None, options: Options
    ) -> list[NDArray[np.uint8]]:
        """Packed rows, in arrays of these widths."""
        with self._drawing(readout, "rows", shots, seed, options) as (program, batches, seconds):
            each = self._batches_a_piece(readout, batches, seconds, 1, options)
            return self._rows(program, Order("rows", batches, each, row_bytes), seconds, options)

    def blocks(
        self, readout: Readout, row_bytes: tuple[int, ...], shots: int, seed: int | None, options: Options
    ) -> Iterator[list[NDArray[np.uint8]]]:
        """The same rows, some at a time. A job that is refused is refused before this returns."""

        def stream() -> Iterator[Any]:
            with self._drawing(readout, "rows", shots, seed, options) as (program, batches, seconds):
                fitting = max(_BLOCK_BYTES // (batches.size * max(sum(row_bytes), 1)), 1)
                each = self._batches_a_piece(readout, batches, seconds, 1, options, fitting)
                step, quiet = each * (1 if options.run.client is None else options.run.cores), options.quiet()
                step = decided(options, lambda: step, "block", self.circuit, vars(readout), batches)
                yield None
                with Progress(shots, options.run.progress, seconds=wall_seconds(seconds, options.run.cores)) as bar:
                    for start in range(0, batches.length, step):
                        part = batches.part(start, step)
                        bar.expect(part.shots)
                        order = Order("rows", part, each, row_bytes)
                        yield self._rows(program, order, seconds * part.shots / shots, quiet)
                        bar.advance(part.shots)

        started = stream()
        next(started)
        return started

    @contextmanager
    def _drawing(
        self, readout: Readout, kind: Kind, shots: int, seed: int | None, options: Options
    ) -> Iterator[tuple[ShotProgram, Batches, float]]:
        with within_budget():
            program = self.program(readout, shots, options)
            counted, asked = kind != "rows", (self.circuit, vars(readout), kind, shots)
            seconds = self.seconds(program, shots, options, counted)
            self._check_time(program, shots, seconds, options)
            batch = decided(options, lambda: _batch_size(program, options, counted), "batch", *asked)
            # A checkpoint keeps a fresh seed only until its job is done, so that the next call draws other shots.
            word = _seed_word(seed) if seed is not None else decided(options, lambda: _seed_word(None), "seed", *asked)
            try:
                yield program, Batches(word, batch, 0, shots), seconds
            except TooWide as error:
                raise too_wide(error, options.planning) from None
            if seed is None and options.folder is not None:
                options.folder.forget("seed", *asked)

    def _program(self, readout: Readout, shots: int, search_seconds: float, options: Options) -> ShotProgram | TooWide:
        key = readout, shot_bits_for(self.circuit, shots), search_seconds
        if key not in self._programs:
            if len(self._programs) >= _KEPT_PROGRAMS:
                self._programs.clear()
                self._paces.clear()
            try:
                self._programs[key] = planned(self.circuit, readout, options.planning, *key[1:])
            except TooWide as error:
                self._programs[key] = error.with_traceback(None)
        return self._programs[key]

    def _pace(self, program: ShotProgram, batch: int, projected: float, options: Options) -> float:
        """Seconds a shot, from batches that grow until one takes a moment."""
        shots, pace = min(max(int(_PILOT_SECONDS / projected / 8), 1), batch), projected
        while shots * pace < _PILOT_SECONDS:
            started = monotonic()
            program.counts(
                Batches(0, shots, 0, shots), shots, Device(1, options.planning.memory, options.clock.seconds_left())
            )
            pace = (monotonic() - started) / shots
            if shots >= min(batch, _PILOT_SHOTS):
                break
            shots = min(8 * shots, batch)
        return pace

    def _batches_a_piece(
        self, readout: Readout, batches: Batches, seconds: float, least: int, options: Options, most: float = math.inf
    ) -> int:
        def decide() -> int:
            threads = options.run.threads if options.run.client is None else 1
            by_time = math.ceil(_PIECE_SECONDS * batches.length / max(seconds, 1e-9))
            # A checkpoint should lose little. Otherwise what matters is that no thread idles at a piece's end.
            each = by_time if options.folder or options.run.client else max(by_time, _BATCHES_A_CORE**2)
            return min(threads * max(int(min(each, most)), least), batches.length)

        return decided(options, decide, "piece", self.circuit, vars(readout), batches, least, min(most, 1 << 62))

    def _rows(self, program: ShotProgram, order: Order, seconds: float, options: Options) -> list[NDArray[np.uint8]]:
        in_place = options.folder is None and options.run.client is None
        check_room(order.batches.shots, sum(order.row_bytes) * (1 if in_place else 3), options)
        if in_place:
            arrays = [np.empty((order.batches.shots, width), np.uint8) for width in order.row_bytes]
            self._run(program, order, seconds, options, arrays)
            return arrays
        joined = np.concatenate(self._run(program, order, seconds, options))
        return [np.ascontiguousarray(part) for part in np.hsplit(joined, np.cumsum(order.row_bytes)[:-1])]

    def _run(
        self,
        program: ShotProgram,
        order: Order,
        seconds: float,
        options: Options,
        into: Sequence[NDArray[np.uint8]] = (),
    ) -> list[Any]:
        run = options.run
        memory = max(run.room() - sum(array.nbytes for array in into), 0)
        if options.folder is not None:
            options.folder.flush()
        return run_job(
            ShotJob(program, order, seconds, memory, into),
            threads=run.threads,
            memory=memory,
            seconds=options.clock.seconds_left(),
            checkpoint=run.checkpoint,
            client=run.client,
            progress=run.progress,
        )

    def _check_time(self, program: ShotProgram, shots: int, seconds: float, options: Options) -> None:
        cores, limit = options.run.cores, options.clock.limit
        if (wall := wall_seconds(seconds, cores)) > limit:
            raise BudgetError(
                f"{number(shots)} shots of {self.circuit.qubits} qubits are projected to take {duration(wall)} on "
                f"{cores} threads (width {program.width}), over the time limit of {duration(limit)}; "
                "raise the limit (--time-limit, or inf) or use more cores (--threads, --scheduler)"
            )

    def _check_outcomes(self, program: ShotProgram, shots: int, most: int, options: Options) -> None:
        """Refuses at once what would only fill the memory. Collisions among a few shots tell how many must differ."""
        if shots <= max(most, 16 * _PILOT_SHOTS) or min(program.history_bits, program.outputs) <= math.log2(most + 1):
            return
        pilot = Batches(0, min(_batch_size(program, options), _PILOT_SHOTS), 0, _PILOT_SHOTS)
        counts = program.counts(pilot, _PILOT_SHOTS, Device(1, options.planning.memory, options.clock.seconds_left()))[
            :, -1
        ]
        if min(shots, _PILOT_SHOTS**2 / (int(counts @ counts) - _PILOT_SHOTS + 2)) > 2 * most:
            raise BudgetError(
                f"{number(shots)} shots of {self.circuit.qubits} qubits have more distinct outcomes than the "
                f"{number(most)} that fit the memory budget; write them to a file as they come (sample --format b8)"
            )


def check_room(shots: int, row_bytes: int, options: Options) -> None:
    if (needed := shots * row_bytes) > 1 << 24 and needed > (room := options.run.room()):
        raise BudgetError(
            f"the rows of {number(shots)} shots need {size(needed)}, and the memory budget leaves {size(room)}; "
            "ask for fewer at a time or for packed rows, or write them to a file as they come (--out)"
        )


def _batch_size(program: ShotProgram, options: Options, counted: bool = False) -> int:
    return program.batch_size(counted, options.planning.memory)


def _work(program: ShotProgram, shots: int, options: Options) -> float:
    return program.seconds(shots, _batch_size(program, options))


def _seed_word(seed: int | None) -> int:
    """The native generator mixes it well. NumPy's would do too, but importing it takes as long as a small job."""
    if seed is not None and seed < 1 << 64:
        return seed
    return (
        int.from_bytes(os.urandom(8)) if seed is None else int(np.random.SeedSequence(seed).generate_state(1, "u8")[0])
    )
