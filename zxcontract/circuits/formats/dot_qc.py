"""The .qc format, and the .tfc format of reversible circuits that it extends."""

from __future__ import annotations

import re
from collections.abc import Iterator

from zxcontract.circuits.circuit import Circuit
from zxcontract.circuits.files import printable
from zxcontract.circuits.lines import line_label, numbered_lines, placed, quote
from zxcontract.circuits.synthesis.building import builder_for_text
from zxcontract.circuits.synthesis.controls import controlled
from zxcontract.errors import InputError
from zxcontract.native._reader import Builder

_Lines = Iterator[tuple[int, list[str]]]

# Each gate's name here, its targets, and its wires in all. With None, any wires before the targets are controls.
_GATES: dict[str, tuple[str, int, int | None]] = {
    **{name: (name, 1, 1) for name in ("h", "x", "y", "s", "t")},
    "not": ("x", 1, 1),
    "p": ("s", 1, 1),
    "p*": ("sdg", 1, 1),
    "s*": ("sdg", 1, 1),
    "t*": ("tdg", 1, 1),
    "cnot": ("x", 1, 2),
    "tof": ("x", 1, None),
    "z": ("z", 1, None),
    "zd": ("z", 1, None),
    "cz": ("z", 1, 2),
    "ccz": ("z", 1, 3),
    "swap": ("swap", 2, 2),
}
_SIZED_GATE = re.compile(r"([tf])([0-9]{1,7})")
# For a Toffoli gate with so many controls, the pairs that set each ancilla and then the target. Ancillas are numbered
# after the controls. They are PyZX's, and users' bit strings count them.
_LADDERS = {
    3: [(0, 1), (2, 3)],
    4: [(0, 1), (2, 3), (4, 5)],
    5: [(0, 1), (2, 3), (5, 6), (4, 7)],
    6: [(0, 1), (2, 3), (4, 5), (6, 7), (8, 9)],
}


def is_dot_qc(first_line: str, path: str | None) -> bool:
    return first_line.startswith(".v") or (path or "").lower().endswith((".qc", ".tfc"))


def read_dot_qc(text: bytes, path: str | None) -> Circuit:
    """Read UTF-8 text. The qubits are the wires of the line `.v`, in order."""
    label, lines = line_label(path), _words(text)
    wires, constants = _read_header(lines, label, path)
    ancillas = max((len(words) - 4 for _, words in _words(text) if _has_ladder(words)), default=0)
    builder = builder_for_text(len(wires) + ancillas, path)
    with placed(builder, label):
        for builder.position, qubit, value in constants:
            builder.reset(qubit)
            if value == "1":
                builder.gate("x", [qubit])
        for builder.position, words in lines:
            if _is_keyword(words, "END"):
                break
            _add_gate(builder, words, wires)
        else:
            raise InputError("the file ends without its line END")
        for builder.position, words in lines:
            raise InputError(f"{quote(words[0])} follows END, and subcircuits are not supported")
    return Circuit(*builder.finish())


def _words(text: bytes) -> _Lines:
    for number, line in numbered_lines(text):
        if words := line.partition("#")[0].replace(",", " ").split():
            yield number, words


def _is_keyword(words: list[str], keyword: str) -> bool:
    return len(words) == 1 and words[0].upper() == keyword


def _read_header(lines: _Lines, label: str, path: str | None) -> tuple[dict[str, int], list[tuple[int, int, str]]]:
    """The number of each wire, and the line, qubit and value of each constant."""
    lists: dict[str, list[tuple[int, str]]] = {key: [] for key in (".v", ".i", ".o", ".c", ".ol", ".ov")}
    for number, words in lines:
        if _is_keyword(words, "BEGIN"):
            break
        if words[0].upper() == "BEGIN":
            raise InputError(f"{label}{number}: subcircuits are not supported")
        if words[0].lower() not in lists:
            raise InputError(f"{label}{number}: expected {', '.join(lists)} or BEGIN, found {quote(words[0])}")
        lists[words[0].lower()] += [(number, word) for word in words[1:]]
    else:
        raise InputError(f"{printable(path or 'the text')} has no line BEGIN")
    wires: dict[str, int] = {}
    for number, wire in lists[".v"]:
        if wire in wires:
            raise InputError(f"{label}{number}: the wire {quote(wire)} is declared twice")
        wires[wire] = len(wires)
    for number, wire in lists[".i"] + lists[".o"]:
        if wire not in wires:
            raise InputError(f"{label}{number}: the wire {quote(wire)} is not in the line .v")
    if not lists[".c"]:
        return wires, []
    number, values = lists[".c"][0][0], "".join(word for _, word in lists[".c"])
    others = sorted(set(wires.values()) - {wires[wire] for _, wire in lists[".i"]})
    if len(values) != len(others) or set(values) - {"0", "1"}:
        raise InputError(f"{label}{number}: .c needs a 0 or 1 for each of the {len(others)} wires that are not in .i")
    return wires, [(number, qubit, value) for qubit, value in zip(others, values, strict=True)]


def _gate_named(name: str) -> tuple[str, int, int | None] | None:
    if sized := _SIZED_GATE.fullmatch(name := name.lower()):
        return ("x", 1, int(sized[2])) if sized[1] == "t" else ("swap", 2, int(sized[2]))
    return _GATES.get(name)


def _has_ladder(words: list[str]) -> bool:
    return len(words) - 2 in _LADDERS and (_gate_named(words[0]) or [None])[0] == "x"


def _add_gate(builder: Builder, words: list[str], wires: dict[str, int]) -> None:
    if not (gate := _gate_named(words[0])):
        raise InputError(f"unknown gate {quote(words[0])}")
    (name, targets, size), operands = gate, words[1:]
    if len(operands) < targets or size not in (None, len(operands)):
        raise InputError(f"{quote(words[0])} cannot act on {len(operands)} wires")
    # A prime marks a control that acts on 0.
    values = [word in wires or not word.endswith("'") for word in operands[:-targets]]
    names = [word if value else word[:-1] for word, value in zip(operands, values + [True] * targets, strict=True)]
    if unknown := [word for word in names if word not in wires]:
        raise InputError(f"the wire {quote(unknown[0])} is not in the line .v")
    qubits = [wires[word] for word in names]
    if len(set(qubits)) < len(qubits):
        raise InputError(f"{quote(words[0])} is given the same wire twice")
    if _has_ladder(words) and all(values):
        sources = qubits[:-1] + [len(wires) + index for index in range(len(values) - 2)]
        results = [*sources[len(values) :], qubits[-1]]
        steps = [[sources[a], sources[b], to] for (a, b), to in zip(_LADDERS[len(values)], results, strict=True)]
        for step in steps + steps[-2::-1]:
            builder.gate("ccx", step)
    else:
        with controlled(builder, qubits[:-targets], values):
            builder.gate(name, qubits[-targets:])
