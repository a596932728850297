"""Circuits made gate by gate, for a library that no reader knows."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from zxcontract.circuits.lines import placed
from zxcontract.circuits.synthesis import controls
from zxcontract.circuits.synthesis.building import new_builder
from zxcontract.circuits.synthesis.matrices import add_unitary
from zxcontract.circuits.synthesis.symbolic import Symbolic, declare
from zxcontract.errors import InputError
from zxcontract.native._reader import Builder
from zxcontract.toolkit.reading import ReadCircuit

_LABEL = "operation "


class CircuitBuilder:
    """Makes a `ReadCircuit` from operations in their order. An angle is a number, or arithmetic on parameters.

    Example:
        >>> builder = CircuitBuilder(qubits=2, bits=1)
        >>> builder.pauli_rotation("X", [0], 2 * builder.parameter("t"))
        >>> with builder.controlled([0], [1]):
        ...     builder.gate("x", [1])
        >>> builder.measure(1, 0)
        >>> zxcontract.sample(builder.finish().bound({"t": 1.5707963267948966}), 3)
        {'1': 3}

    Raises:
        InputError: If an operation cannot be used. The builder then refuses all further calls.
    """

    def __init__(self, qubits: int, bits: int = 0) -> None:
        self._builder: Builder | None = new_builder(qubits, bits, _LABEL)
        self._open_blocks = 0

    def parameter(self, name: str) -> Any:
        """The circuit's next parameter. It has + - * / and **, and its attributes are private."""
        with self._building() as builder:
            return declare(builder, [name])[0]

    def gate(self, name: str, qubits: Sequence[int], angles: Sequence[Any] = ()) -> None:
        """A standard gate by its name in OpenQASM, such as "cx", "rz" or "gphase"."""
        with self._operation(angles) as builder:
            builder.gate(name, qubits, angles)

    def pauli_rotation(self, letters: str, qubits: Sequence[int], angle: Any) -> None:
        """exp(-i angle/2 P), with one of I, X, Y and Z for each qubit."""
        with self._operation([angle]) as builder:
            if len(letters) != len(qubits):
                raise InputError(f"the Pauli string {letters:.60} cannot act on {len(qubits)} qubits")
            acting = [at for at, letter in enumerate(letters) if letter != "I"]
            if acting:
                builder.pauli_rotation(letters.replace("I", ""), [qubits[at] for at in acting], angle)
            else:
                builder.gate("gphase", [], [-0.5 * angle])

    def unitary(self, matrix: ArrayLike, qubits: Sequence[int]) -> None:
        """The first qubit is the highest bit of the matrix's indices."""
        with self._operation() as builder:
            add_unitary(builder, matrix, qubits)

    def measure(self, qubit: int, bit: int) -> None:
        """Along Z. A shot has the bits that are written, in rising order."""
        with self._operation() as builder:
            builder.measure(qubit, bit)

    def reset(self, qubit: int) -> None:
        """To the state 0."""
        with self._operation() as builder:
            builder.reset(qubit)

    @contextmanager
    def controlled(self, qubits: Sequence[int], values: Sequence[int]) -> Iterator[None]:
        """The gates of the block act only where each of these qubits has its value."""
        if len(qubits) != len(values):
            raise InputError(f"{len(qubits)} controls cannot have {len(values)} values")
        with self._block() as builder:
            builder.open()
        yield
        with self._block_end() as builder:
            controls.control_on(builder, qubits, values)
            builder.close()

    @contextmanager
    def inverted(self) -> Iterator[None]:
        """The inverse of the block's gates takes their place."""
        with self._block() as builder:
            builder.open()
        yield
        with self._block_end() as builder:
            builder.invert()
            builder.close()

    @contextmanager
    def condition(self, bits: Sequence[int], truths: Sequence[bool]) -> Iterator[None]:
        """The block runs only if `truths[k]`, where k is the number that the bits spell, highest first."""
        with self._block() as builder:
            if len(truths) != 1 << len(bits):
                raise InputError(f"a condition on {len(bits)} bits cannot have {len(truths)} truth values")
            builder.begin_if(_bit_with_truths(builder, bits, truths))
        yield
        with self._block_end() as builder:
            builder.end()

    def finish(self) -> ReadCircuit:
        """The circuit, with its parameters unbound. This is the builder's last call."""
        with self._building() as builder:
            if self._open_blocks:
                raise InputError("a block has not ended")
            circuit = ReadCircuit(*builder.finish())
        self._builder = None
        return circuit

    @contextmanager
    def _building(self) -> Iterator[Builder]:
        """A call that fails may leave half an operation behind, so the builder is kept only if it succeeds."""
        builder, self._builder = self._builder, None
        if builder is None:
            raise InputError("this CircuitBuilder has finished, or has refused an operation")
        with placed(builder, _LABEL):
            yield builder
        self._builder = builder

    @contextmanager
    def _operation(self, angles: Sequence[Any] = ()) -> Iterator[Builder]:
        with self._building() as builder:
            if any(isinstance(angle, Symbolic) and angle.builder is not builder for angle in angles):
                raise InputError("an angle has a parameter of another CircuitBuilder")
            yield builder
            builder.position += 1

    def _block(self) -> Any:
        self._open_blocks += 1
        return self._building()

    def _block_end(self) -> Any:
        self._open_blocks -= 1
        return self._building()


def _bit_with_truths(builder: Builder, bits: Sequence[int], truths: Sequence[bool]) -> int:
    """A new bit with that truth table, as a parity of products, so that a parity stays linear."""
    table, terms = np.asarray(truths, bool).reshape([2] * len(bits)), []
    for axis in range(len(bits)):
        table = np.logical_xor.accumulate(table, axis)
    for chosen in np.argwhere(table).tolist():
        factors = [bit for bit, taken in zip(bits, chosen, strict=True) if taken]
        while len(factors) > 1:
            builder.conjoin(both := builder.new_bit(), factors.pop(), factors.pop())
            factors.append(both)
        terms += factors
    builder.xor(result := builder.new_bit(), terms, bool(truths[0]))
    return result
