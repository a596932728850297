"""Stim's circuit objects, through their text."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from zxcontract.circuits.circuit import Circuit
from zxcontract.errors import InputError
from zxcontract.native import _reader

_WITH_COORDINATES = ("DETECTOR", "QUBIT_COORDS", "SHIFT_COORDS")


def convert(circuit: Any) -> Circuit:
    """Lines are numbered as in `str(circuit)`."""
    try:
        text = "\n".join(_lines(circuit))
    except RecursionError:
        raise InputError("the Stim circuit's blocks are nested too deeply") from None
    return Circuit(*_reader.read_stim(text.encode(errors="replace"), "Stim circuit, line "))


def _lines(circuit: Any) -> Iterator[str]:
    """Stim's own text would round every probability to six digits."""
    for instruction in circuit:
        if (name := instruction.name) == "REPEAT":
            yield f"REPEAT {instruction.repeat_count} {{"
            yield from _lines(instruction.body_copy())
            yield "}"
            continue
        line = str(instruction)
        if name not in _WITH_COORDINATES and (arguments := instruction.gate_args_copy()):
            line = f"{line[: line.rindex('(')]}({','.join(map(repr, arguments))}{line[line.rindex(')') :]}"
        yield line
