"""Stim's format and its non-Clifford dialect, through the native reader. Stim itself is never imported."""

from __future__ import annotations

import re

from zxcontract.circuits.circuit import Circuit
from zxcontract.circuits.files import printable
from zxcontract.circuits.lines import line_label, numbered_lines
from zxcontract.errors import InputError
from zxcontract.native import _reader

# A name, a tag, arguments and targets. A statement of OpenQASM would end with a semicolon.
_INSTRUCTION = re.compile(r"(\w++)(\[[^\]]*+\])?\s*+(\([^)]*+\))?([\w\s!*{\[\]-]*+)(?:#|\Z)", re.ASCII)


def is_stim(first_line: str) -> bool:
    match = _INSTRUCTION.match(first_line)
    if not (match and _reader.is_stim_instruction(match[1])):
        return False
    return any(map(str.isdigit, match[4])) or (match[1].isupper() and match[1] != "U")


def read_stim(text: bytes, path: str | None = None) -> Circuit:
    if not any(numbered_lines(text)):  # more likely a failed export than a circuit
        raise InputError(f"{printable(path or 'the text')} has no instructions")
    return Circuit(*_reader.read_stim(text, line_label(path)))
