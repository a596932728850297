"""OpenQASM 2 and 3, through the native reader."""

from __future__ import annotations

import os

from zxcontract.circuits.circuit import Circuit
from zxcontract.circuits.files import printable, read_file
from zxcontract.circuits.formats.braket_pragmas import build_pragma
from zxcontract.circuits.synthesis.powers import dense_power
from zxcontract.errors import InputError
from zxcontract.native import _reader


def read_qasm(text: bytes, path: str | None = None) -> Circuit:
    """Read UTF-8 text. Its includes are looked up beside `path`, or else in the working directory."""
    paths = [path or ""]

    def load_include(name: str, includer: int) -> tuple[str, bytes]:
        candidates = [os.path.join(os.path.dirname(beside), name) for beside in (paths[includer], paths[0])]
        for candidate in candidates:
            if os.path.isfile(candidate):
                paths.append(candidate)
                return _label(candidate), read_file(candidate)
        raise InputError(f"cannot find the included file {printable(candidates[0])}")

    label = _label(path) if path else "line "
    circuit = Circuit(*_reader.read_qasm(text, label, load_include, dense_power, build_pragma))
    if circuit.qubits == 0:
        raise InputError(f"{printable(path or 'the text')} declares no qubits")
    return circuit


def _label(path: str) -> str:
    return f"{printable(path)}, line "
