"""Shots from the list of rotations: which program draws them, and in what batches and pieces."""

from __future__ import annotations

import math
from collections.abc import Callable, Generator
from dataclasses import replace
from functools import cached_property
from time import monotonic
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zxcontract.circuits.circuit import Circuit
from zxcontract.errors import BudgetError, within_budget
from zxcontract.execution.progress import Progress
from zxcontract.execution.shot_job import ShotJob, Wanted, result_bytes
from zxcontract.layouts.rates import Rates, wall_seconds
from zxcontract.planning.options import Options
from zxcontract.planning.route import decided
from zxcontract.planning.shot_programs import FIRST_SEARCH_SECONDS, planned, search_seconds_for, shot_bits_for, too_wide
from zxcontract.planning.shot_route import (
    OUTCOME_BYTES,
    Block,
    Packed,
    ShotRequest,
    ShotRoute,
    diagram_threshold,
)
from zxcontract.planning.submit import Projection, admit, check_time, submit
from zxcontract.rotations.shot_program import Batches, ShotProgram, TooWide, unpacked
from zxcontract.rotations.shot_recipe import Readout
from zxcontract.storage.calibration import current_rates
from zxcontract.units import number

_KEPT_PROGRAMS = 16
_PIECE_SECONDS, _LEAST_BATCHES_A_THREAD = 2.0, 16
_MOST_SEPARATE_PIECES = 256  # of counts, which are held apart until the end
_BLOCK_BYTES = 16 << 20  # of rows that are handed on at a time
_PIECE_BYTES = 32 << 20  # of results, for each thread of a piece that is saved or sent
_PILOT_SECONDS, _WORTH_A_PILOT = 0.3, 3.0
_PILOT_SHOTS = 1 << 16
_HOPELESS_WIDTH = 12  # bits past the memory, which more search will not remove
_SHARED_WIDTH = 12  # up to which noisy shots share so much that their projection earns no longer search
_LONGER_SEARCH_SECONDS = 6.4  # for a table that the first search left too wide
_TABLEAU_SECONDS = 1e-8  # for each pair of qubits, to measure them all


class ShotProgramCache:
    """The programs of one circuit, kept between calls. Compiling is deterministic, so a pickle leaves them out."""

    def __init__(self, circuit: Circuit) -> None:
        self._circuit = circuit
        self._programs: dict[tuple[Readout, int, float], ShotProgram | TooWide] = {}
        self.measured_seconds: dict[tuple[ShotProgram, bool], float] = {}  # of a shot, counted or in a row

    def __reduce__(self) -> tuple[type[ShotProgramCache], tuple[Circuit]]:
        return ShotProgramCache, (self._circuit,)

    @property
    def programs(self) -> list[ShotProgram]:
        return [program for program in list(self._programs.values()) if isinstance(program, ShotProgram)]

    def program(self, readout: Readout, shots: int, search_seconds: float, options: Options) -> ShotProgram | TooWide:
        key = readout, shot_bits_for(self._circuit, shots), search_seconds
        if (found := self._programs.get(key)) is None:
            if len(self._programs) >= _KEPT_PROGRAMS:
                self._programs.clear()
                self.measured_seconds.clear()
            try:
                found = planned(self._circuit, readout, options.planning, *key[1:])
            except TooWide as error:
                found = error.with_traceback(None)
            self._programs[key] = found
        return found


class ShotsByRotations(ShotRoute):
    name = "rotations"
    summary = "The list of rotations, with one table for all shots that agree so far"
    methods = ("auto", "parity")
    devices = ("cpu",)
    takes_dynamic_circuits = True

    def __init__(self, request: ShotRequest, compiled: ShotProgramCache) -> None:
        super().__init__(request)
        self._compiled, self._options, self._searched = compiled, request.options, False
        self._counted = request.kind != "rows"
        self.seconds = _TABLEAU_SECONDS * _used_qubits(request) ** 2

    def refine(self, alternative: float) -> None:
        """A table that is too wide gets a longer search only if every other route would be refused."""
        try:
            program = self._program if self._searched else self._searched_for(FIRST_SEARCH_SECONDS)
        except BudgetError:
            self._options.clock.check()
            self.seconds, self.settled = math.inf, True
            return
        if isinstance(program, TooWide):
            after_the_diagrams = 2 * diagram_threshold(self._request.circuit)
            self.seconds, self._searched = max(self._options.clock.limit, after_the_diagrams), True
        else:  # no route's projection counts writing out the rows
            self.seconds, self.settled = self._seconds(program, counted=True), True

    def projection(self, measured_above: float = _WORTH_A_PILOT) -> Projection:
        program, request = self._program, self._request
        seconds = self._seconds(program, self._counted, measured_above)
        return Projection(program.width, seconds, program.bytes(min(self._batch, request.shots)), 0, request.subject)

    def counts(self, seed: int | None) -> tuple[NDArray[np.uint8], NDArray[np.int64]]:
        projection, program, options = self._in_time(), self._program, self._options
        most = options.run.room() // (3 * program.outputs + OUTCOME_BYTES)
        self._check_outcomes(most)
        with self._seeded(seed) as chosen:
            batches = self._batches(chosen)
            # Here one tally serves, so that memory follows the distinct outcomes.
            each = batches.length
            if not self._local:
                each = self._batches_a_piece(batches, projection, least=-(-batches.length // _MOST_SEPARATE_PIECES))
            [counts] = self._submitted(Wanted("counts", batches, each, (), most), projection, options)
        return unpacked(counts[:, :-1], program.outputs), counts[:, -1].astype(np.int64)

    def totals(self, seed: int | None) -> NDArray[np.int64]:
        """How many shots were kept, and how many of those had each output."""
        projection = self._in_time()
        with self._seeded(seed) as chosen:
            batches = self._batches(chosen)
            wanted = Wanted("totals", batches, self._batches_a_piece(batches, projection))
            return self._submitted(wanted, projection, self._options)[0]

    def rows(self, seed: int | None) -> list[Packed]:
        projection = self._in_time()
        with self._seeded(seed) as chosen:
            batches = self._batches(chosen)
            wanted = Wanted("rows", batches, self._batches_a_piece(batches, projection), self._request.row_bytes)
            return self._submitted(wanted, projection, self._options)

    def blocks(self, seed: int | None, finish: Callable[[list[Packed]], Block]) -> Generator[Block, None, None]:
        projection = self.projection()
        admit(projection, self._options)
        return self._blocks(seed, finish, projection)

    def _blocks(
        self, seed: int | None, finish: Callable[[list[Packed]], Block], projection: Projection
    ) -> Generator[Block, None, None]:
        request, options, run = self._request, self._options, self._options.run
        with within_budget(), self._seeded(seed) as chosen:
            batches = self._batches(chosen)
            block_bytes = min(_BLOCK_BYTES, options.planning.memory // (8 * run.threads))
            fitting = max(_BLOCK_BYTES // (batches.size * max(sum(request.row_bytes), 1)), 1)
            each = self._batches_a_piece(batches, projection, most=fitting, most_bytes=2 * block_bytes)
            pieces = 1 if run.client is None else run.cores
            step = decided(options, lambda: each * pieces, "block", request.circuit, vars(request.readout), batches)
            with Progress(request.shots, run.progress, seconds=wall_seconds(projection.seconds, run.cores)) as bar:
                for start in range(0, batches.length, step):
                    part = batches.part(start, step)
                    bar.expect(part.shots)
                    share = replace(projection, seconds=projection.seconds * part.shots / request.shots)
                    yield finish(self._submitted(Wanted("rows", part, each, request.row_bytes), share, options.quiet()))
                    bar.advance(part.shots)

    @cached_property
    def _program(self) -> ShotProgram:
        """Searched for as long as this many shots deserve."""
        found, planning = self._searched_for(FIRST_SEARCH_SECONDS), self._options.planning
        if isinstance(found, TooWide) and 16 << max(found.width - _HOPELESS_WIDTH, 0) <= planning.memory:
            found = self._searched_for(_LONGER_SEARCH_SECONDS)
        if isinstance(found, TooWide):
            raise too_wide(found, planning)
        while not (found.noisy and found.width <= _SHARED_WIDTH):
            searched, seconds = found.recipe.settings.search_seconds, self._modelled_seconds(found, False)
            if search_seconds_for(seconds) <= searched:
                break
            better = self._searched_for(4 * searched)
            if isinstance(better, TooWide) or self._modelled_seconds(better, False) >= seconds:
                break
            found = better
        return found

    @cached_property
    def _batch(self) -> int:
        return self._program.batch_size(self._counted, self._options.planning.memory)

    @property
    def _local(self) -> bool:
        """Whether pieces are neither saved nor sent."""
        return self._options.folder is None and self._options.run.client is None

    def _searched_for(self, seconds: float) -> ShotProgram | TooWide:
        return self._compiled.program(self._request.readout, self._request.shots, seconds, self._options)

    def _in_time(self) -> Projection:
        """Before a seed is drawn, so that a refused job leaves nothing in its checkpoint."""
        projection = self.projection()
        check_time(projection, self._options)
        return projection

    def _modelled_seconds(self, program: ShotProgram, counted: bool) -> float:
        return program.seconds(self._request.shots, program.batch_size(counted, self._options.planning.memory))

    def _seconds(self, program: ShotProgram, counted: bool, measured_above: float = _WORTH_A_PILOT) -> float:
        """On one thread of this machine. How much noisy shots share, and how soon they are rejected, is measured."""
        shots, measured = self._request.shots, self._compiled.measured_seconds
        seconds = self._modelled_seconds(program, counted) * Rates.parity / current_rates().parity
        if not program.noisy or seconds < measured_above:
            return seconds
        if (pace := measured.get((program, counted))) is None:
            pace = measured[program, counted] = self._pilot(program, counted, seconds / shots)
        return shots * pace

    def _pilot(self, program: ShotProgram, counted: bool, modelled: float) -> float:
        """Seconds a shot, from batches that grow until one takes a moment."""
        batch = program.batch_size(counted, self._options.planning.memory)
        shots, pace = min(max(int(_PILOT_SECONDS / modelled / 8), 1), batch), modelled
        while shots * pace < _PILOT_SECONDS:
            device, started = self._options.planning.device().on_one_thread(), monotonic()
            program.totals(Batches(0, shots, 0, shots), device)
            pace = (monotonic() - started) / shots
            if shots >= min(batch, _PILOT_SHOTS):
                break
            shots = min(8 * shots, batch)
        return pace

    def _batches(self, seed: int) -> Batches:
        """The native generator mixes its seed well. NumPy's takes as long to import as a small job to run."""
        word = seed if seed < 1 << 64 else int(np.random.SeedSequence(seed).generate_state(1, "u8")[0])
        size = decided(self._options, lambda: self._batch, "batch", *self._request.asked())
        return Batches(word, size, 0, self._request.shots)

    def _batches_a_piece(
        self, batches: Batches, projection: Projection, least: int = 1, most: int = 1 << 62, most_bytes: int = 0
    ) -> int:
        request, run = self._request, self._options.run

        def decide() -> int:
            each = math.ceil(_PIECE_SECONDS * batches.length / max(projection.seconds, 1e-9))
            if self._local:  # nothing is at stake but that no thread idles at a piece's end
                each = max(each, _LEAST_BATCHES_A_THREAD)
            if most_bytes or not self._local:
                results = result_bytes(self._program, request.kind, sum(request.row_bytes), batches.size)
                each = min(each, (most_bytes or _PIECE_BYTES) // max(results, 1))
            threads = run.threads if run.client is None else 1
            return min(threads * max(min(each, most), least), batches.length)

        return decided(self._options, decide, "piece", request.circuit, vars(request.readout), batches, least, most)

    def _submitted(self, wanted: Wanted, projection: Projection, options: Options) -> list[NDArray[Any]]:
        program, batches, local = self._program, wanted.batches, self._local
        # A checkpoint's batches may be of another size. Pieces that are kept are also joined, and then split.
        projection = replace(
            projection,
            bytes=program.bytes(min(batches.size, batches.shots)),
            answer_bytes=batches.shots * sum(wanted.row_bytes) * (1 if local else 3),
        )
        try:
            return submit(
                projection,
                lambda device: ShotJob(program, wanted, projection.seconds, device if local else None),
                options,
            )
        except TooWide as error:  # of a branch, which is compiled when a shot first takes it
            raise too_wide(error, options.planning) from None

    def _check_outcomes(self, most: int) -> None:
        """Refuses at once what would only fill the memory. Collisions among a few shots tell how many must differ."""
        program, shots = self._program, self._request.shots
        if shots <= max(most, 16 * _PILOT_SHOTS) or min(program.history_bits, program.outputs) <= math.log2(most + 1):
            return
        planning = self._options.planning
        pilot = Batches(0, min(program.batch_size(False, planning.memory), _PILOT_SHOTS), 0, _PILOT_SHOTS)
        counts = program.counts(pilot, _PILOT_SHOTS, planning.device())[:, -1]
        if min(shots, _PILOT_SHOTS**2 / (int(counts @ counts) - _PILOT_SHOTS + 2)) > 2 * most:
            raise BudgetError(
                f"{number(shots)} shots of {self._request.circuit.qubits} qubits have more distinct outcomes than the "
                f"{number(most)} that fit the memory budget; write them to a file as they come (sample --format b8)"
            )


def _used_qubits(request: ShotRequest) -> int:
    """A bound on those that the tableau holds, since a qubit that is never named costs nothing."""
    circuit = request.circuit
    if request.readout.last:
        return circuit.qubits
    return min(circuit.qubits, len(circuit.operands) + len(circuit.events.operands))
