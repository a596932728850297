"""The outputs of a batch of amplitudes, from any of the forms that users have them in."""

from __future__ import annotations

import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zxcontract.diagram.question import STATE_SYMBOLS, checked_state
from zxcontract.errors import InputError


def checked_outputs(outputs: Any, qubits: int) -> list[str]:
    """A string for each output, with qubit 0 leftmost."""
    if isinstance(outputs, np.ndarray) and outputs.ndim == 0:
        outputs = outputs.item()
    if isinstance(outputs, str | numbers.Integral):
        return [_checked_output(outputs, qubits, "output")]
    if isinstance(outputs, np.ndarray) and outputs.ndim == 2 and outputs.dtype.kind in "biuf":
        return _from_rows(outputs, qubits)
    if not isinstance(outputs, Iterable) or isinstance(outputs, bytes):
        raise InputError(f"outputs must be strings, integers or rows of 0 and 1, not {outputs!r:.60}")
    given = outputs.tolist() if isinstance(outputs, np.ndarray) else list(outputs)
    if given and all(isinstance(each, bool | np.bool_) for each in given):
        return [_checked_output(given, qubits, "output")]
    if 1 < qubits == len(given) and not isinstance(outputs, range) and all(map(_is_bit, given)):
        raise InputError(
            f"the outputs {given!r:.60} could be one row of bits or {qubits} integers; "
            "put a row inside a list, or write the outputs as strings"
        )
    if len(given) == 1:
        return [_checked_output(given[0], qubits, "output")]
    return [_checked_output(output, qubits, f"output number {at}") for at, output in enumerate(given, 1)]


def _is_bit(value: object) -> bool:
    return isinstance(value, numbers.Real | np.bool_) and value in (0, 1)


def _checked_output(output: Any, qubits: int, name: str) -> str:
    if isinstance(output, numbers.Integral) and not isinstance(output, bool):
        if output < 0 or int(output).bit_length() > qubits:
            raise InputError(f"the {name} is the integer {output}, but {qubits} qubits have only 0 to 2^{qubits} - 1")
        return format(int(output), f"0{qubits}b") if qubits else ""
    if isinstance(output, list | tuple) or (isinstance(output, np.ndarray) and output.ndim == 1):
        if len(output) != qubits or not all(map(_is_bit, output)):
            raise InputError(f"the {name} must have a 0 or a 1 for each of the {qubits} qubits, not {output!r:.60}")
        return "".join("1" if bit else "0" for bit in output)
    if output is None:
        raise InputError(f"the {name} must be a string, an integer or a row of 0 and 1, not None")
    return checked_state(output, qubits, name, STATE_SYMBOLS + ".")


def _from_rows(rows: NDArray[Any], qubits: int) -> list[str]:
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
    text = (rows.astype(np.uint8) + ord("0")).tobytes().decode()
    return [text[at * qubits : (at + 1) * qubits] for at in range(len(rows))]
