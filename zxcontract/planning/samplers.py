"""The exact ways to draw shots. Each projects its time on one thread, and fills in the bits of the wanted qubits."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from zxcontract.circuits.circuit import Circuit, Op
from zxcontract.diagram.question import Question
from zxcontract.execution.progress import Progress
from zxcontract.planning.drafts import OPEN, Draft, Symbols, preparation_seconds, simplified, symbols_of, table_seconds
from zxcontract.planning.options import Options
from zxcontract.planning.runs import check_time, work_seconds
from zxcontract.planning.tallies import Shots
from zxcontract.scaled import Scaled

# Drawing several qubits from one table saves steps, and costs little while it is smaller than the tree's tables.
_QUBITS_A_STEP = 6
_DRAFTED_ROWS = 256


@dataclass(frozen=True)
class Request:
    circuit: Circuit
    input: str
    qubits: tuple[int, ...]
    shots: int
    options: Options


class ByConstraints:
    """For a state that is uniform on an affine space, as every Clifford circuit's is.

    With all outputs as parameters, such a diagram simplifies to phases and constraints, each solved for one bit.
    """

    width = 0

    def __init__(self, request: Request) -> None:
        circuit = request.circuit
        diagram = simplified(Question(request.input, "?" * circuit.qubits), circuit, request.options)
        edges, eighths = diagram.edges, diagram.graph.eighths()
        degrees = np.bincount(edges.ravel(), minlength=len(diagram))
        pauli = ~diagram.non_clifford & (eighths % 4 == 0)
        self._constraints: list[tuple[int, NDArray[np.int32], int]] = []
        self.seconds = math.inf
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

    def draw(self, shots: Shots) -> None:
        solved = {bit for bit, _, _ in self._constraints}
        shots.draw_uniformly([qubit for qubit in range(shots.bits.shape[1]) if qubit not in solved])
        for bit, others, odd in self._constraints:
            shots.bits[:, bit] = np.bitwise_xor.reduce(shots.bits[:, others], axis=1) ^ odd


class ByTable:
    """From the table of the whole state."""

    def __init__(self, request: Request, rival: float = math.inf) -> None:
        circuit, self.seconds, self.width = request.circuit, math.inf, request.circuit.qubits
        self._draft = Draft.of_states(
            circuit, request.input, symbols_of("?" * circuit.qubits), request.options, rival=rival
        )
        if (drawing := 2 * table_seconds(circuit.qubits, request.options)) < rival:
            self.seconds = self._draft.seconds + drawing

    def draw(self, shots: Shots) -> None:
        shots.draw(range(shots.bits.shape[1]), _squared(self._draft.run()))


class _InSteps(ABC):
    """What the samplers that take many jobs share."""

    def __init__(self, request: Request, steps: int, rival: float) -> None:
        self._request, self._steps, self._options = request, steps, request.options.quiet()
        self.seconds = steps * 2 * preparation_seconds(request.circuit)
        if steps and self.seconds < rival:
            rows = min(request.shots, 1 << request.circuit.qubits, _DRAFTED_ROWS)
            bits = np.random.default_rng(0).integers(0, 2, (rows, request.circuit.qubits), np.uint8)
            # Steps grow dearer, so a middle one and the last bound the mean from either side.
            probes = [self._draft(step, bits, rival / steps) for step in (steps // 2, steps - 1)]
            self._widest = max(probes, key=lambda probe: probe.seconds)
            scale = min(request.shots, 1 << request.circuit.qubits) / rows
            self.seconds += steps * scale * (probes[0].seconds / 2 + probes[1].seconds / 4)
            self.seconds += steps * scale * rows * (3e-6 + 2e-8 * request.circuit.qubits)

    @property
    def width(self) -> int:
        return max(component.width for component in self._widest.layout.components) if self._steps else 0

    def draw(self, shots: Shots) -> None:
        if self._steps:
            self._check_time()
        with Progress(self._steps, self._request.options.run.progress) as bar:
            for step in range(self._steps):
                self._step(step, shots)
                bar.advance()

    def _check_time(self) -> None:
        """A draft overstates the time, so only a real search can refuse the job."""
        if self.seconds > self._options.clock.limit:
            drafted = self._widest.seconds
            layout = self._widest.finished()
            check_time(layout, self._options, self.seconds * work_seconds(layout) / drafted)

    @abstractmethod
    def _draft(self, step: int, bits: NDArray[np.uint8], rival: float = math.inf) -> Draft: ...

    @abstractmethod
    def _step(self, step: int, shots: Shots) -> None: ...


class ByMarginals(_InSteps):
    """A few qubits at a time, from their probabilities given those before."""

    def __init__(self, request: Request, rival: float = math.inf) -> None:
        super().__init__(request, math.ceil(len(request.qubits) / _QUBITS_A_STEP), rival)

    def _block(self, step: int) -> Sequence[int]:
        return self._request.qubits[step * _QUBITS_A_STEP : (step + 1) * _QUBITS_A_STEP]

    def _draft(self, step: int, bits: NDArray[np.uint8], rival: float = math.inf) -> Draft:
        request, known = self._request, list(self._request.qubits[: step * _QUBITS_A_STEP])
        symbols: Symbols = np.full(bits.shape if known else (1, bits.shape[1]), ord("."), np.uint8)
        symbols[:, known] = bits[: len(symbols), known] + ord("0")
        symbols[:, list(self._block(step))] = OPEN
        return Draft.of_states(request.circuit, request.input, symbols, self._options, True, rival)

    def _step(self, step: int, shots: Shots) -> None:
        shots.draw(self._block(step), np.maximum(self._draft(step, shots.bits).run().mantissas.real, 0))


class ByGates(_InSteps):
    """Gate by gate (Bravyi, Gosset and Liu, arXiv 2112.08499), which needs amplitudes and no marginals.

    A stretch of gates moves the bits of most qubits classically. The few that meet a Hadamard, or are flipped under
    the control of those, are drawn again at its end.
    """

    def __init__(self, request: Request, rival: float = math.inf) -> None:
        self._circuit = request.circuit
        super().__init__(request, len(self._stretches), rival)

    def draw(self, shots: Shots) -> None:
        shots.bits[:] = [symbol == "1" for symbol in self._request.input]
        shots.draw_uniformly([qubit for qubit, symbol in enumerate(self._request.input) if symbol in "+-"])
        super().draw(shots)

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

    def _draft(self, step: int, bits: NDArray[np.uint8], rival: float = math.inf) -> Draft:
        end, unsure = self._stretches[step]
        symbols = bits + np.uint8(ord("0"))
        symbols[:, unsure] = OPEN
        return Draft.of_states(self._circuit.prefix(end), self._request.input, symbols, self._options, rival=rival)

    def _step(self, step: int, shots: Shots) -> None:
        end, unsure = self._stretches[step]
        for _, kind, qubits in self._gates(self._stretches[step - 1][0] if step else 0, end):
            if kind == Op.SWAP:
                shots.bits[:, qubits] = shots.bits[:, qubits[::-1]]
            elif kind == Op.NOT:
                shots.bits[:, qubits[-1]] ^= shots.bits[:, qubits[:-1]].all(axis=1)
        if unsure:
            shots.forget(unsure)
            shots.draw(unsure, _squared(self._draft(step, shots.bits).run()))


def _squared(rows: Scaled) -> NDArray[np.float64]:
    """Up to a factor for each row."""
    return rows.mantissas.real**2 + rows.mantissas.imag**2
