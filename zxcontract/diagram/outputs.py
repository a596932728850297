"""The outputs of a batch of amplitudes, from any of the forms that users have them in."""

from __future__ import annotations

import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zxcontract.circuits.circuit import Circuit
from zxcontract.diagram.question import STATE_SYMBOLS, checked_state
from zxcontract.errors import InputError, warn

Symbols = NDArray[np.uint8]  # a row of characters for each state, as `Question.last` has them


def symbols_of(*states: str) -> Symbols:
    return np.frombuffer("".join(states).encode(), np.uint8).reshape(len(states), len(states[0])).copy()


def checked_outputs(outputs: Any, circuit: Circuit) -> Symbols:
    """A row for each output, with qubit 0 leftmost."""
    qubits = circuit.qubits
    if isinstance(outputs, np.ndarray) and outputs.ndim == 0:
        outputs = outputs.item()
    if isinstance(outputs, str | numbers.Integral):
        return symbols_of(_checked_output(outputs, qubits, "output"))
    if not isinstance(outputs, Iterable) or isinstance(outputs, bytes):
        raise InputError(f"outputs must be strings, integers or rows of 0 and 1, not {outputs!r:.60}")
    given = outputs if isinstance(outputs, np.ndarray | range) else list(outputs)
    if not len(given):
        return np.zeros((0, qubits), np.uint8)
    if isinstance(given[0], list | tuple | np.ndarray | bool | np.bool_):
        _warn_if_records_differ(circuit)
    if isinstance(given, np.ndarray) and given.ndim == 2 and given.dtype.kind in "biuf":
        return _from_rows(given, qubits)
    if all(isinstance(each, bool | np.bool_) for each in given):
        return symbols_of(_checked_output(list(given), qubits, "output"))
    _refuse_if_ambiguous(given, qubits)
    if isinstance(given, np.ndarray) and given.dtype.kind in "iu" and given.ndim == 1 and _all_fit(given, qubits):
        return _from_integers(given, qubits)
    text = bytearray()
    for at, output in enumerate(given):
        name = "output" if len(given) == 1 else f"output number {at + 1}"
        text += _checked_output(output, qubits, name).encode()
    return np.frombuffer(text, np.uint8).reshape(len(given), qubits)


def _warn_if_records_differ(circuit: Circuit) -> None:
    measured = [qubit for qubit in circuit.measured if qubit >= 0]
    if len(measured) == circuit.qubits and measured != list(range(circuit.qubits)):
        warn(
            f"these rows are read in the order of the qubits, but the circuit's records hold the qubits "
            f"{measured!r:.60}. If they are records, reorder them with rows[:, numpy.argsort(those qubits)]"
        )


def _refuse_if_ambiguous(given: Any, qubits: int) -> None:
    if qubits <= 1 or isinstance(given, range):
        return
    if len(given) == qubits and all(map(_is_bit, given)):
        form = "one row of bits"
    elif isinstance(given, np.ndarray) and given.dtype == np.uint8 and len(given) == -(-qubits // 8):
        form = "one packed record"
    else:
        return
    raise InputError(
        f"the outputs {given!r:.60} could be {form} or {len(given)} integers; "
        "give a row as an array of two dimensions, or write the outputs as strings"
    )


def _is_bit(value: object) -> bool:
    return isinstance(value, numbers.Real | np.bool_) and value in (0, 1)


def _checked_output(output: Any, qubits: int, name: str) -> str:
    if isinstance(output, str):
        return checked_state(output, qubits, name, STATE_SYMBOLS + ".")
    if isinstance(output, numbers.Integral) and not isinstance(output, bool):
        if output < 0 or int(output).bit_length() > qubits:
            raise InputError(f"the {name} is the integer {output}, but {qubits} qubits have only 0 to 2^{qubits} - 1")
        return format(int(output), f"0{qubits}b") if qubits else ""
    if isinstance(output, list | tuple) or (isinstance(output, np.ndarray) and output.ndim == 1):
        if len(output) != qubits or not all(map(_is_bit, output)):
            raise InputError(f"the {name} must have a 0 or a 1 for each of the {qubits} qubits, not {output!r:.60}")
        return "".join("1" if bit else "0" for bit in output)
    if output is None:  # all zeros, as for `amplitude`
        return "0" * qubits
    raise InputError(f"the {name} must be a string, an integer or a row of 0 and 1, not {output!r:.60}")


def _all_fit(integers: NDArray[Any], qubits: int) -> bool:
    return bool(integers.min() >= 0) and int(integers.max()).bit_length() <= qubits


def _from_integers(integers: NDArray[Any], qubits: int) -> Symbols:
    symbols = np.full((len(integers), qubits), ord("0"), np.uint8)
    for bit in range(int(integers.max()).bit_length()):
        symbols[:, -1 - bit] += (integers >> bit & 1).astype(np.uint8)
    return symbols


def _from_rows(rows: NDArray[Any], qubits: int) -> Symbols:
    """Bytes of the width that packed records have are such records, whose bit 0 is the low bit of byte 0."""
    if rows.dtype == np.uint8 and qubits != rows.shape[1] == -(-qubits // 8):
        rows = np.unpackbits(rows, axis=1, bitorder="little")
        if rows[:, qubits:].any():
            raise InputError(f"the packed outputs have bits beyond the circuit's {qubits} qubits")
        rows = rows[:, :qubits]
    if rows.shape[1] != qubits:
        raise InputError(f"the rows of outputs have {rows.shape[1]} bits, but the circuit has {qubits} qubits")
    if (odd := np.argwhere((rows != 0) & (rows != 1))).size:
        row, qubit = odd[0]
        raise InputError(f"output number {row + 1} has {rows[row, qubit]} for qubit {qubit}; use 0 and 1")
    return rows.astype(np.uint8) + np.uint8(ord("0"))
