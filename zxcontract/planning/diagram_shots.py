"""Shots of a unitary circuit from its diagrams.

They win where the diagrams simplify to nearly nothing, as a hidden shift's do, or for few shots of a wide table.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from zxcontract.circuits.circuit import Op
from zxcontract.diagram.outputs import Symbols, symbols_of
from zxcontract.diagram.question import Question
from zxcontract.errors import within_budget
from zxcontract.execution.progress import Progress
from zxcontract.planning.drafts import (
    OPEN,
    Draft,
    preparation_seconds,
    simplified,
    table_bytes,
    table_seconds,
)
from zxcontract.planning.layout_runs import work_seconds
from zxcontract.planning.route import decided
from zxcontract.planning.shot_route import (
    OUTCOME_BYTES,
    WORTH_PROJECTING,
    Block,
    Packed,
    ShotRequest,
    ShotRoute,
    diagram_threshold,
)
from zxcontract.planning.submit import Projection, admit
from zxcontract.planning.tallies import Tally
from zxcontract.scaled import Scaled

# Drawing several qubits from one table saves steps, and costs little while it is smaller than the tree's tables.
_QUBITS_A_STEP = 6
_DRAFTED_ROWS = 256
_LEAST_SIMPLIFYING_SECONDS = 0.01
_MOST_ROWS_A_BLOCK = 1 << 18
_ROW_BYTES = 16  # beside its own, to put it in its place


def tally_bytes(qubits: int, shots: int) -> int:
    return min(shots, 1 << qubits) * (6 * qubits + OUTCOME_BYTES)


class DiagramShots(ShotRoute):
    """Counts are one tally. Rows are drawn as a tally for each block, and shuffled."""

    def __init__(self, request: ShotRequest) -> None:
        super().__init__(request)
        circuit = request.circuit
        self._circuit, self._input = circuit, request.readout.input
        self._reported = [qubit for qubit in circuit.measured if qubit >= 0] or range(circuit.qubits)
        self.qubits = tuple(sorted(set(self._reported)))
        self.seconds = diagram_threshold(circuit)

    @abstractmethod
    def draw(self, tally: Tally) -> None:
        """Fills in the bits of the measured qubits."""

    def projection(self) -> Projection:
        request = self._request
        if not self.settled:
            self.refine(0.0)  # it was chosen already, so nothing more is drafted
        shots = self._block_rows if request.kind == "rows" else request.shots
        rows = shots * (2 * sum(request.row_bytes) + _ROW_BYTES) if request.kind == "rows" else 0
        return Projection(0, self.seconds, 0, tally_bytes(self._circuit.qubits, shots) + rows, request.subject)

    def counts(self, seed: int | None) -> tuple[NDArray[np.uint8], NDArray[np.int64]]:
        admit(self.projection(), self._request.options)
        with self._seeded(seed) as chosen:
            tally = self._drawn(self._request.shots, np.random.default_rng(chosen))
        return tally.bits[tally.counts > 0], tally.counts[tally.counts > 0]

    def rows(self, seed: int | None) -> list[Packed]:
        request, projection, start = self._request, self.projection(), 0
        needed = projection.answer_bytes + request.shots * request.row_bytes[0]
        device = admit(replace(projection, answer_bytes=needed), request.options)
        rows = device.empty((request.shots, request.row_bytes[0]), np.uint8)
        for block in self._blocks(seed, itemgetter(0)):
            rows[start : start + len(block)] = block
            start += len(block)
        return [rows]

    def blocks(self, seed: int | None, finish: Callable[[list[Packed]], Block]) -> Generator[Block, None, None]:
        admit(self.projection(), self._request.options)
        return self._blocks(seed, finish)

    def _blocks(self, seed: int | None, finish: Callable[[list[Packed]], Block]) -> Generator[Block, None, None]:
        shots = self._request.shots
        with within_budget(), self._seeded(seed) as chosen:
            generator = np.random.default_rng(chosen)
            for start in range(0, shots, self._block_rows):
                tally = self._drawn(min(shots - start, self._block_rows), generator)
                sources = np.repeat(np.arange(len(tally.counts)), tally.counts)
                generator.shuffle(sources)
                yield finish([np.packbits(tally.bits, axis=1, bitorder="little")[sources]])

    @cached_property
    def _block_rows(self) -> int:
        request = self._request

        def fitting() -> int:
            rows = _MOST_ROWS_A_BLOCK
            while rows > 1 and 2 * tally_bytes(self._circuit.qubits, rows) > request.options.planning.memory:
                rows //= 2
            return rows

        return min(decided(request.options, fitting, "rows a block", *request.asked()), request.shots)

    def _drawn(self, shots: int, generator: np.random.Generator) -> Tally:
        tally = Tally(self._circuit.qubits, shots, generator, self._request.options.clock)
        self.draw(tally)
        tally.keep(self._reported)
        return tally


class ByConstraints(DiagramShots):
    """For a state that is uniform on an affine space, as every Clifford circuit's is.

    With all outputs as parameters, such a diagram simplifies to phases and constraints, each solved for one bit.
    """

    name = "constraints"
    summary = "The linear constraints that a Clifford circuit's outputs obey"

    def __init__(self, request: ShotRequest, tableau_seconds: float = math.inf) -> None:
        """It is tried first if the rotations' tableau alone would cost much more than simplifying."""
        super().__init__(request)
        simplifying = preparation_seconds(request.circuit)
        self.seconds = WORTH_PROJECTING * max(simplifying, _LEAST_SIMPLIFYING_SECONDS)
        if tableau_seconds > WORTH_PROJECTING * simplifying:
            self.seconds = 0.0

    def refine(self, alternative: float) -> None:
        circuit = self._circuit
        diagram = simplified(Question(self._input, "?" * circuit.qubits), circuit, self._request.options)
        edges, eighths = diagram.edges, diagram.graph.eighths()
        degrees = np.bincount(edges.ravel(), minlength=len(diagram))
        pauli = ~diagram.non_clifford & (eighths % 4 == 0)
        self._constraints: list[tuple[int, NDArray[np.int32], int]] = []
        self.seconds, self.settled = math.inf, True
        for spiders in diagram.components():
            if len(spiders) == 2 and (pauli[spiders] & (degrees[spiders[::-1]] == 1)).any():
                continue  # a gadget on the outputs, which is only a phase
            if len(spiders) > 1 or not pauli[spiders[0]]:
                return
            bits = edges[edges[:, 1] == spiders[0], 0]
            solved = bits[degrees[bits].argmin()]
            if degrees[solved] > 1:
                return
            self._constraints.append((solved, bits[bits != solved], eighths[spiders[0]] // 4))
        self.seconds = 0.0

    def draw(self, tally: Tally) -> None:
        solved = {bit for bit, _, _ in self._constraints}
        tally.draw_uniformly([qubit for qubit in range(tally.bits.shape[1]) if qubit not in solved])
        for bit, others, odd in self._constraints:
            tally.bits[:, bit] = np.bitwise_xor.reduce(tally.bits[:, others], axis=1) ^ odd


class ByTable(DiagramShots):
    name = "table"
    summary = "The table of the whole state, from one diagram"

    def refine(self, alternative: float) -> None:
        drawing = 2 * table_seconds(self._circuit.qubits, self._request.options)
        self.seconds, self.settled = math.inf, True
        if drawing < alternative:
            self.seconds = self._draft.projected(alternative) + drawing

    def projection(self) -> Projection:
        projection, qubits = super().projection(), self._circuit.qubits
        seconds = self.seconds
        if seconds > self._request.options.clock.limit and table_seconds(qubits, self._request.options) < math.inf:
            seconds = work_seconds(self._draft.finished())  # a draft overstates, so only a full search can refuse
        needed = projection.answer_bytes + table_bytes(qubits)
        return replace(projection, width=qubits, seconds=0.0 if seconds == math.inf else seconds, answer_bytes=needed)

    def draw(self, tally: Tally) -> None:
        tally.draw(range(self._circuit.qubits), self._weights)

    @cached_property
    def _draft(self) -> Draft:
        return Draft.of_states(
            self._circuit, self._input, symbols_of("?" * self._circuit.qubits), self._request.options
        )

    @cached_property
    def _weights(self) -> NDArray[np.float64]:
        return _squared(self._draft.run())


class _InSteps(DiagramShots):
    """What the routes that take a job for every few qubits share."""

    _dearest: Draft | None = None

    def refine(self, alternative: float) -> None:
        steps, qubits = self._steps, self._circuit.qubits
        self.seconds, self.settled = steps * 2 * preparation_seconds(self._circuit), True
        if steps and self.seconds < alternative:
            distinct = min(self._request.shots, 1 << qubits)
            bits = np.random.default_rng(0).integers(0, 2, (min(distinct, _DRAFTED_ROWS), qubits), np.uint8)
            # Steps grow dearer, so a middle one and the last bound the mean from either side.
            probes = [self._draft(step, bits) for step in (steps // 2, steps - 1)]
            middle, last = (probe.projected(alternative / steps) for probe in probes)
            self._dearest, self._drafted_seconds = probes[0] if middle > last else probes[1], max(middle, last)
            self.seconds += steps * distinct * ((middle / 2 + last / 4) / len(bits) + 3e-6 + 2e-8 * qubits)

    def projection(self) -> Projection:
        projection = super().projection()
        if (dearest := self._dearest) is None:
            return projection
        seconds = self.seconds
        if seconds > self._request.options.clock.limit:  # a draft overstates, so only a full search can refuse
            seconds *= work_seconds(dearest.finished()) / self._drafted_seconds
        return replace(projection, width=dearest.layout.width, seconds=seconds)

    def draw(self, tally: Tally) -> None:
        with Progress(self._steps, self._request.options.run.progress) as bar:
            for step in range(self._steps):
                self._step(step, tally)
                bar.advance()

    @property
    @abstractmethod
    def _steps(self) -> int: ...

    @abstractmethod
    def _draft(self, step: int, bits: NDArray[np.uint8]) -> Draft: ...

    @abstractmethod
    def _step(self, step: int, tally: Tally) -> None: ...


class ByMarginals(_InSteps):
    name = "marginals"
    summary = "A few qubits at a time, from their probabilities given those before"

    @property
    def _steps(self) -> int:
        return math.ceil(len(self.qubits) / _QUBITS_A_STEP)

    def _drawn_in(self, step: int) -> Sequence[int]:
        return self.qubits[step * _QUBITS_A_STEP : (step + 1) * _QUBITS_A_STEP]

    def _draft(self, step: int, bits: NDArray[np.uint8]) -> Draft:
        known = list(self.qubits[: step * _QUBITS_A_STEP])
        symbols: Symbols = np.full(bits.shape if known else (1, bits.shape[1]), ord("."), np.uint8)
        symbols[:, known] = bits[: len(symbols), known] + ord("0")
        symbols[:, list(self._drawn_in(step))] = OPEN
        return Draft.of_states(self._circuit, self._input, symbols, self._request.options.quiet(), doubled=True)

    def _step(self, step: int, tally: Tally) -> None:
        tally.draw(self._drawn_in(step), np.maximum(self._draft(step, tally.bits).run().mantissas.real, 0))


class ByGates(_InSteps):
    """Gate by gate (Bravyi, Gosset and Liu, arXiv 2112.08499), which needs amplitudes and no marginals.

    A stretch of gates moves the bits of most qubits classically. The few that meet a Hadamard, or are flipped under
    the control of those, are drawn again at its end.
    """

    name = "gates"
    summary = "Gate by gate, from amplitudes of the circuit so far"

    @property
    def _steps(self) -> int:
        return len(self._stretches)

    def draw(self, tally: Tally) -> None:
        tally.bits[:] = [symbol == "1" for symbol in self._input]
        tally.draw_uniformly([qubit for qubit, symbol in enumerate(self._input) if symbol in "+-"])
        super().draw(tally)

    def _gates(self, start: int, end: int) -> Iterator[tuple[int, int, list[int]]]:
        """Those that can change a bit."""
        circuit = self._circuit
        bounds = pairwise(circuit.offsets[start : end + 1].tolist())
        for at, (kind, (first, last)) in enumerate(zip(circuit.kinds[start:end].tolist(), bounds, strict=True), start):
            if kind in (Op.H, Op.NOT, Op.SWAP):
                yield at, kind, circuit.operands[first:last].tolist()

    @cached_property
    def _stretches(self) -> list[tuple[int, list[int]]]:
        """The end of each stretch, and the qubits to draw there."""
        stretches, unsure = [], set[int]()
        for at, kind, qubits in self._gates(0, len(self._circuit)):
            if kind == Op.SWAP:
                unsure ^= set(qubits) if len(unsure.intersection(qubits)) == 1 else set()
            elif qubits[-1] not in unsure and (kind == Op.H or unsure.intersection(qubits)):
                if len(unsure) == _QUBITS_A_STEP:
                    stretches.append((at, sorted(unsure)))
                    unsure = set()
                if kind == Op.H or unsure:
                    unsure.add(qubits[-1])
        return [*stretches, (len(self._circuit), sorted(unsure))]

    def _draft(self, step: int, bits: NDArray[np.uint8]) -> Draft:
        end, unsure = self._stretches[step]
        symbols = bits + np.uint8(ord("0"))
        symbols[:, unsure] = OPEN
        return Draft.of_states(self._circuit.prefix(end), self._input, symbols, self._request.options.quiet())

    def _step(self, step: int, tally: Tally) -> None:
        end, unsure = self._stretches[step]
        for _, kind, qubits in self._gates(self._stretches[step - 1][0] if step else 0, end):
            if kind == Op.SWAP:
                tally.bits[:, qubits] = tally.bits[:, qubits[::-1]]
            elif kind == Op.NOT:
                tally.bits[:, qubits[-1]] ^= tally.bits[:, qubits[:-1]].all(axis=1)
        if unsure:
            tally.forget(unsure)
            tally.draw(unsure, _squared(self._draft(step, tally.bits).run()))


def _squared(rows: Scaled) -> NDArray[np.float64]:
    """Up to a factor for each row."""
    return rows.mantissas.real**2 + rows.mantissas.imag**2
