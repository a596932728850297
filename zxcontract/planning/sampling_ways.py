"""Chooses how to draw records: from the list of rotations, or for a unitary circuit from its diagrams.

Diagrams win where they simplify to nearly nothing, as a hidden shift's do, or for few shots of a wide table.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from zxcontract.errors import BudgetError, InputError, within_budget
from zxcontract.planning.drafts import preparation_seconds
from zxcontract.planning.options import Options
from zxcontract.planning.runs import decided
from zxcontract.planning.samplers import ByConstraints, ByGates, ByMarginals, ByTable, Request
from zxcontract.planning.shot_runs import Drawer
from zxcontract.planning.tallies import Shots
from zxcontract.rotations.shot_program import TooWide, unpacked
from zxcontract.rotations.shot_recipe import Readout
from zxcontract.units import size

Sampler = ByConstraints | ByGates | ByTable | ByMarginals
_SAMPLERS: dict[str, type[ByGates | ByTable | ByMarginals]] = {
    "gates": ByGates,
    "table": ByTable,
    "marginals": ByMarginals,
}
_ROTATIONS = "rotations"
_LOOK_SECONDS = 0.3  # what drafting the other samplers costs, beside simplifying
_LEAST_LOOK_SECONDS = 0.01
_WORTH_A_LOOK = 15  # times the cost of looking
_FRAME_SECONDS = 1e-8  # for each pair of qubits, to measure them all
_ROWS_A_BLOCK = 1 << 16


class Ways:
    def __init__(self, drawer: Drawer, readout: Readout, options: Options) -> None:
        self._drawer, self._readout, self._circuit = drawer, readout, drawer.circuit
        self._reported = [qubit for qubit in self._circuit.measured if qubit >= 0] or range(self._circuit.qubits)
        choices = options.choices
        self._forced = choices.method not in ("auto", "parity") or choices.parts is not None
        if self._forced and self._circuit.dynamic:
            raise InputError(
                f"{self._circuit.why_dynamic}. Only the methods auto and parity, without parts, sample such a circuit"
            )

    def outlook(self, shots: int, options: Options) -> tuple[str, int, float]:
        """The way, its width, and its time on one thread."""
        way, sampler = self._chosen(max(shots, 1), options, planning=True)
        if sampler is not None:
            return way, sampler.width, sampler.seconds
        program = self._drawer.program(self._readout, shots, options)
        return way, program.width, self._drawer.seconds(program, shots, options, counted=True)

    def counts(self, shots: int, seed: int | None, options: Options) -> tuple[NDArray[np.uint8], NDArray[np.int64]]:
        """Records, with a byte a bit, and how often each came. One may be listed more than once."""
        with within_budget():
            if (sampler := self._chosen(shots, options)[1]) is not None:
                drawn = self._drawn(sampler, shots, np.random.default_rng(seed), options)
                return drawn.bits[drawn.counts > 0], drawn.counts[drawn.counts > 0]
            counts = self._drawer.counts(self._readout, shots, seed, options)
            return unpacked(counts[:, :-1], self._bits), counts[:, -1].astype(np.int64)

    def rows(self, shots: int, seed: int | None, options: Options) -> NDArray[np.uint8]:
        with within_budget():
            if (sampler := self._chosen(shots, options)[1]) is not None:
                return self._shuffled(sampler, shots, np.random.default_rng(seed), options)
            return self._drawer.rows(self._readout, (-(-self._bits // 8),), shots, seed, options)[0]

    def blocks(self, shots: int, seed: int | None, options: Options) -> Iterator[NDArray[np.uint8]]:
        with within_budget():
            if (sampler := self._chosen(min(shots, _ROWS_A_BLOCK), options)[1]) is None:
                blocks = self._drawer.blocks(self._readout, (-(-self._bits // 8),), shots, seed, options)
                return (rows for (rows,) in blocks)
        generator, starts = np.random.default_rng(seed), range(0, shots, _ROWS_A_BLOCK)
        return (self._shuffled(sampler, min(shots - start, _ROWS_A_BLOCK), generator, options) for start in starts)

    @property
    def _bits(self) -> int:
        return len(self._readout.reported) + len(self._readout.last)

    def _chosen(self, shots: int, options: Options, planning: bool = False) -> tuple[str, Sampler | None]:
        """No sampler stands for the rotations."""
        circuit = self._circuit
        if circuit.dynamic or (not self._forced and self._diagram_bytes(shots) > options.planning.memory):
            return _ROTATIONS, None
        request = Request(circuit, self._readout.input, tuple(sorted(set(self._reported))), shots, options)
        samplers: dict[str, Sampler] = {}

        def cheapest() -> str:
            return self._cheapest(request, samplers)

        way = (
            cheapest()
            if planning
            else decided(options, cheapest, "sample", circuit, request.input, request.qubits, shots)
        )
        if way == _ROTATIONS or way in samplers:
            return way, samplers.get(way)
        # With a rival of no time, nothing is drafted.
        return way, _SAMPLERS[way](request, 0.0) if way in _SAMPLERS else ByConstraints(request)

    def _cheapest(self, request: Request, samplers: dict[str, Sampler]) -> str:
        """Each way is looked at only if the best so far is dear enough to pay for the look."""
        circuit, options = request.circuit, request.options
        simplifying, seconds = preparation_seconds(circuit), {_ROTATIONS: math.inf}

        def constraints() -> None:
            if "constraints" not in samplers:
                samplers["constraints"] = ByConstraints(request)
                seconds["constraints"] = samplers["constraints"].seconds

        if self._forced or _FRAME_SECONDS * circuit.qubits**2 > _WORTH_A_LOOK * simplifying:
            constraints()
        if not self._forced and min(seconds.values()) > 0:
            seconds[_ROTATIONS] = self._rotation_seconds(request)
        if min(seconds.values()) > _WORTH_A_LOOK * max(simplifying, _LEAST_LOOK_SECONDS):
            constraints()
        for name, kind in _SAMPLERS.items():
            if (rival := min(seconds.values())) > _WORTH_A_LOOK * (_LOOK_SECONDS + simplifying) * (not self._forced):
                samplers[name] = kind(request, rival)
                seconds[name] = samplers[name].seconds
        if self._forced:
            del seconds[_ROTATIONS]
        # A longer search may yet narrow the rotations' table, which is worth trying if all else would be refused.
        elif seconds[_ROTATIONS] == math.inf and min(seconds.values()) > options.clock.limit:
            try:
                self._drawer.program(self._readout, request.shots, options)
                return _ROTATIONS
            except BudgetError:
                del seconds[_ROTATIONS]
        return min(seconds, key=seconds.__getitem__)

    def _rotation_seconds(self, request: Request) -> float:
        try:
            program = self._drawer.first_look(self._readout, request.shots, request.options)
        except BudgetError:
            return math.inf
        if isinstance(program, TooWide):
            return math.inf
        return self._drawer.seconds(program, request.shots, request.options, counted=True)

    def _diagram_bytes(self, shots: int) -> int:
        return min(shots, 1 << self._circuit.qubits) * (6 * self._circuit.qubits + 200)

    def _drawn(self, sampler: Sampler, shots: int, generator: np.random.Generator, options: Options) -> Shots:
        qubits = self._circuit.qubits
        if (needed := self._diagram_bytes(shots)) > options.planning.memory:
            raise BudgetError(f"{shots} shots of {qubits} qubits can need {size(needed)}, over the memory budget")
        drawn = Shots(qubits, shots, generator)
        with within_budget():
            sampler.draw(drawn)
        drawn.keep(self._reported)
        return drawn

    def _shuffled(
        self, sampler: Sampler, shots: int, generator: np.random.Generator, options: Options
    ) -> NDArray[np.uint8]:
        drawn = self._drawn(sampler, shots, generator, options)
        return generator.permutation(
            np.repeat(np.packbits(drawn.bits, axis=1, bitorder="little"), drawn.counts, axis=0)
        )
