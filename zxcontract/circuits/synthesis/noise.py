"""Lowers any channel exactly to the events of a circuit. The first qubit or bit is the most significant."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from zxcontract.circuits.circuit import Circuit, Op
from zxcontract.circuits.synthesis import channels
from zxcontract.circuits.synthesis.building import new_builder
from zxcontract.circuits.synthesis.logic import FALSE, TRUE, Logic, constant, number_in
from zxcontract.circuits.synthesis.matrices import Matrix, add_diagonal, add_unitary
from zxcontract.errors import InputError
from zxcontract.native._reader import Builder

# Adds a channel on the qubits that it is given. Finding one is slow, and calling it is quick.
Lowering = Callable[[Sequence[int]], None]
# A Pauli product, as a letter I, X, Y or Z for each qubit, or anything else.
Outcome = str | Lowering

_MOST_KRAUS_ENTRIES = 1 << 18  # of a dilation, which takes about six gates for each
_SUMS_TO_ONE_WITHIN = 1e-6
_GATE_NAMES = {Op.H: "h", Op.NOT: "mcx", Op.SWAP: "swap"}


class Noise:
    """The channels of one circuit, which share an ancilla. Every refusal is an InputError."""

    def __init__(self, builder: Builder) -> None:
        self._builder, self._logic = builder, Logic(builder)
        self._ancilla: int | None = None
        self._channels: dict[tuple[tuple[str, float], ...], int] = {}
        self._lowerings: dict[tuple[int, bytes], Lowering] = {}

    def add_kraus(self, operators: Sequence[ArrayLike], qubits: Sequence[int]) -> None:
        self.kraus(operators, len(qubits))(qubits)

    def add_readout(self, chances: ArrayLike, bits: Sequence[int]) -> None:
        """Bits that hold i come to hold j with the chance `chances[i][j]`."""
        size, logic = 2 ** len(bits), self._logic
        matrix = np.asarray(chances, float)
        if matrix.shape != (size, size) or not (
            matrix.min() >= 0 and np.ptp([1, *matrix.sum(1)]) < _SUMS_TO_ONE_WITHIN
        ):
            raise InputError(f"a readout error on {len(bits)} bits needs {size} rows of chances that add up to 1")
        self._builder.make_dynamic("a readout error is noise, which is not supported")
        matrix = matrix / matrix.sum(axis=1, keepdims=True)
        if len(bits) == 1:
            return self._add_bit_readout(float(matrix[0, 1]), float(matrix[1, 0]), bits[0])
        held = number_in([logic.copy_of(digit) for digit in number_in(reversed(bits))])
        for value, row in enumerate(matrix.tolist()):
            flips = {f"{value ^ read:0{len(bits)}b}": chance for read, chance in enumerate(row) if read != value}
            logic.branch(logic.equal(held, constant(value)), partial(self._draw, flips, bits))

    def kraus(self, operators: Sequence[ArrayLike], qubits: int) -> Lowering:
        kraus = channels.checked_kraus(operators, qubits)
        key = qubits, kraus.tobytes()
        if key not in self._lowerings:
            self._lowerings[key] = self._lower_kraus(kraus, qubits)
        return self._lowerings[key]

    def mixture(self, outcomes: Iterable[tuple[float, Outcome]]) -> Lowering:
        """One of the outcomes, each with its chance, or nothing with the chance that is left."""
        paulis: dict[str, float] = {}
        others: list[tuple[float, Lowering]] = []
        for chance, outcome in outcomes:
            if not isinstance(outcome, str):
                others += [(chance, outcome)] if chance else []
            elif outcome.strip("I"):
                paulis[outcome] = paulis.get(outcome, 0) + chance
        return partial(self._add_mixture, paulis, others)

    def relaxation(self, superoperator: Matrix, qubits: int) -> Lowering | None:
        """The channel as Pauli errors and then a decay of each qubit, if it has that form."""
        if not (found := channels.as_relaxation(superoperator, qubits)):
            return None
        add_errors, decays = self.mixture((chance, word) for word, chance in found[0].items()), found[1]

        def add(targets: Sequence[int]) -> None:
            add_errors(targets)
            for decay, qubit in zip(decays, targets, strict=True):
                self._add_decay(decay, qubit)

        return add

    def _lower_kraus(self, kraus: Matrix, qubits: int) -> Lowering:
        if 0 < qubits <= channels.WIDEST_RELAXATION and (
            lowering := self.relaxation(channels.superoperator_of(kraus), qubits)
        ):
            return lowering
        if not qubits:
            return self.mixture([])
        if mixed := channels.as_mixture(kraus):
            return self.mixture((chance, channels.pauli_word(one) or self._unitary(one)) for chance, one in mixed)
        if kraus.size > _MOST_KRAUS_ENTRIES:
            raise InputError(f"the channel is over the limit of {_MOST_KRAUS_ENTRIES:,} entries of Kraus operators")
        return self._dilation(channels.fewest_operators(kraus), qubits)

    def _draw(self, chances: Mapping[str, float], targets: Sequence[int]) -> None:
        if outcomes := tuple(item for item in chances.items() if item[1]):
            if outcomes not in self._channels:
                words, probabilities = zip(*outcomes, strict=True)
                self._channels[outcomes] = self._builder.channel(probabilities, words)
            self._builder.noise(self._channels[outcomes], targets)

    def _add_mixture(
        self, paulis: dict[str, float], others: list[tuple[float, Lowering]], qubits: Sequence[int]
    ) -> None:
        self._builder.make_dynamic("noise is not supported")
        if len(set(qubits)) < len(qubits):
            raise InputError("a channel is given the same qubit twice")
        if not others:
            return self._draw(paulis, qubits)
        if not paulis and len(others) == 1 and abs(others[0][0] - 1) < channels.ROUNDING:
            return others[0][1](qubits)
        selectors = [self._logic.copy_of(FALSE) for _ in others]
        touched = qubits if paulis else []
        words = {word + "0" * len(others): chance for word, chance in paulis.items()}
        for at, (chance, _) in enumerate(others):
            words["I" * len(touched) + "0" * at + "1" + "0" * (len(others) - 1 - at)] = chance
        self._draw(words, [*touched, *selectors])
        for selector, (_, lowering) in zip(number_in(selectors), others, strict=True):
            self._logic.branch(selector, partial(lowering, qubits))

    def _add_bit_readout(self, rises: float, falls: float, bit: int) -> None:
        """A flip at the lesser chance. With the difference, the bit is set to the value that it leans to."""
        if rises == falls:
            return self._draw({"1": rises}, [bit])
        selector = self._logic.copy_of(FALSE)
        self._draw({"10": min(rises, falls), "01": abs(rises - falls)}, [bit, selector])
        value, selected = number_in([bit, selector])
        self._logic.assign(bit, value ^ self._logic.both(selected, value) ^ (selected if rises > falls else FALSE))

    def _add_decay(self, decay: channels.Decay, qubit: int) -> None:
        builder = self._builder
        if decay.rate < 0:
            builder.gate("x", [qubit])
        if decay.is_damping:
            ancilla = self._shared_ancilla()
            builder.gate("cry", [qubit, ancilla], [2 * math.asin(math.sqrt(abs(decay.rate)))])
            builder.gate("cx", [ancilla, qubit])
            builder.reset(ancilla)
        elif decay.rate:
            self._add_mixture({}, [(abs(decay.rate), lambda qubits: builder.reset(*qubits))], [qubit])
        if decay.rate < 0:
            builder.gate("x", [qubit])

    def _dilation(self, kraus: Matrix, count: int) -> Lowering:
        """Each measurement of the ancilla halves the operators that remain, so one ancilla serves any number."""
        if len(kraus) == 1:
            return self._unitary(kraus[0])
        turn, angles, halves = channels.halved(kraus)
        gates = new_builder(1 + count)
        add_unitary(gates, turn, range(1, 1 + count))
        gates.gate("h", [0])
        add_diagonal(gates, np.concatenate([-angles, angles]), range(1 + count))
        gates.gate("h", [0])
        couple = partial(self._replay, Circuit(*gates.finish()))
        first, second = (self._dilation(half, count) for half in halves)

        def add(qubits: Sequence[int]) -> None:
            couple([ancilla := self._shared_ancilla(), *qubits])
            self._builder.measure(ancilla, bit := self._builder.new_bit())
            self._builder.reset(ancilla)
            self._logic.branch(frozenset([bit]) ^ TRUE, partial(first, qubits), partial(second, qubits))

        return add

    def _unitary(self, matrix: Matrix) -> Lowering:
        count = len(matrix).bit_length() - 1
        add_unitary(gates := new_builder(count), matrix, range(count))
        return partial(self._replay, Circuit(*gates.finish()))

    def _replay(self, circuit: Circuit, qubits: Sequence[int]) -> None:
        """The circuit's gates on these qubits, up to a global phase."""
        operands, offsets = [qubits[qubit] for qubit in circuit.operands.tolist()], circuit.offsets.tolist()
        for at, (kind, angle) in enumerate(zip(circuit.kinds.tolist(), circuit.angles.tolist(), strict=True)):
            targets = operands[offsets[at] : offsets[at + 1]]
            if kind in _GATE_NAMES:
                self._builder.gate(_GATE_NAMES[kind], targets)
            elif kind == Op.PARITY:
                self._builder.pauli_rotation("Z" * len(targets), targets, angle)
            elif targets:
                self._builder.gate("mcp", targets, [angle])

    def _shared_ancilla(self) -> int:
        if self._ancilla is None:
            self._ancilla = self._builder.new_ancilla()
        return self._ancilla
