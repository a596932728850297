"""Stim's format and its non-Clifford dialect, through the native reader. Stim itself is never imported."""

from __future__ import annotations

import re
from collections.abc import Iterable

from zxcontract.circuits.circuit import Circuit
from zxcontract.circuits.files import printable
from zxcontract.circuits.lines import line_label, numbered_lines
from zxcontract.errors import InputError
from zxcontract.native import _reader

# A name, a tag, arguments and targets, up to a comment or a block. A statement of OpenQASM would end with a semicolon.
_INSTRUCTION = re.compile(r"(\w++)(\[[^\]]*+\])?\s*+(\([^)]*+\))?([\w\s!*\[\]-]*+)(?:[#{]|\Z)", re.ASCII)


def is_stim(lines: Iterable[str]) -> bool:
    """By the first line that tells. A name alone does not, unless in capitals: it may begin a call in OpenQASM."""
    is_first = True
    for line in lines:
        match = _INSTRUCTION.match(line)
        if not (match and _reader.is_stim_instruction(match[1])):
            return not is_first and ";" not in line
        if any(map(str.isdigit, match[4])) or (match[1].isupper() and match[1] != "U"):
            return True
        if is_first and match[4].strip():
            return False
        is_first = False
    return not is_first


def read_stim(text: bytes, path: str | None = None) -> Circuit:
    if not any(numbered_lines(text)):  # more likely a failed export than a circuit
        raise InputError(f"{printable(path or 'the text')} has no instructions")
    return Circuit(*_reader.read_stim(text, line_label(path)))
