"""Quipper's ASCII format, with the matrices of Quipper's simulator. Wire 3 is qubit 3."""

from __future__ import annotations

import math
import re
from collections.abc import Callable

from zxcontract.circuits.circuit import Circuit
from zxcontract.circuits.lines import finite_number, line_label, numbered_lines, placed, quote, whole_number
from zxcontract.circuits.synthesis.building import builder_for_text
from zxcontract.circuits.synthesis.controls import control_on
from zxcontract.errors import InputError
from zxcontract.native._reader import Builder

# Each gate as ours: a name, the places of its qubits among the gate's, and its angles.
_Steps = list[tuple[str, tuple[int, ...], tuple[float, ...]]]
_GATES: dict[str, _Steps] = {
    **{name: [(name.lower(), (0,), ())] for name in "HXYZST"},
    "not": [("x", (0,), ())],
    "V": [("sxdg", (0,), ())],
    "E": [("sdg", (0,), ()), ("h", (0,), ()), ("gphase", (), (3 * math.pi / 4,))],
    "YY": [("rx", (0,), (-math.pi / 2,))],
    "iX": [("x", (0,), ()), ("gphase", (), (math.pi / 2,))],
    "omega": [("id", (0,), ()), ("gphase", (), (math.pi / 4,))],
    "swap": [("swap", (0, 1), ())],
    "W": [("cx", (0, 1), ()), ("ch", (1, 0), ()), ("cx", (0, 1), ())],
}
# Each rotation as our gate, and its angle for Quipper's parameter.
_ROTATIONS: dict[str, tuple[str, Callable[[float], float]]] = {
    **{f"exp(-i%{axis})": (f"r{axis.lower()}", lambda time: 2 * time) for axis in "XYZ"},
    "R(2pi/%)": ("p", lambda parts: 2 * math.pi / parts if parts else math.inf),
    "Rz(%)": ("rz", lambda angle: angle),
    "T(%)": ("p", lambda angle: -angle),
    "G(%)": ("gphase", lambda angle: -angle),
    "exp(% pi i)": ("gphase", lambda turns: math.pi * turns),
}
# Gates with a keyword of their own. A classical wire is a qubit that has been measured.
_KEYWORDS = {"QNot": "not", "QMultinot": "multinot", "QHad": "H", "QSwap": "swap", "QW": "W", "CNot": "not"}
_KEYWORDS |= {"CSwap": "swap"}
_STATEMENT = re.compile(
    r"""(?P<keyword>[A-Za-z]+)(?P<value>[01])?
    (?:\["(?P<name>[^"]*)"(?:,(?P<parameter>[^\]]*))?\])? (?P<inverse>\*)? \ ?\((?P<wires>[^)]*)\)
    (?:\ with\ t=(?P<turns>[^ ]+))? (?:\ with\ controls=\[(?P<controls>[^\]]*)\])? (?:\ with\ nocontrol)?
    (?:\ with\ anchors=\[[^\]]*\])?""",
    re.VERBOSE,
)
_NEW_WIRE = re.compile(r"[QC]Init[01] ?\( ?([0-9]{1,18}) ?\)")
_LISTED_WIRE = re.compile(r"\b([0-9]{1,18}) ?:")
_ENDINGS = ("QTerm", "CTerm", "DTerm", "QDiscard", "CDiscard")


def is_quipper(first_line: str) -> bool:
    return first_line.startswith("Inputs:")


def read_quipper(text: bytes, path: str | None) -> Circuit:
    """Read UTF-8 text, which has no subroutines."""
    highest = -1
    for _, line in numbered_lines(text):
        found = (_LISTED_WIRE if is_quipper(line) else _NEW_WIRE).findall("" if line.startswith("Comment") else line)
        highest = max([highest, *map(int, found)])
    reader = _QuipperReader(builder := builder_for_text(highest + 1, path))
    lines = ((number, " ".join(line.partition("#")[0].split())) for number, line in numbered_lines(text))
    with placed(builder, line_label(path)):
        builder.position, line = next(lines)
        reader.live = _listed_wires(line, ("Qbit",))
        for builder.position, line in lines:
            if line.startswith("Outputs:"):
                reader.require_live(*_listed_wires(line, ("Qbit", "Cbit")))
                break
            if not line.startswith("Comment"):
                reader.add(line)
        else:
            raise InputError("a Quipper file must end with its line 'Outputs:'")
        for builder.position, line in lines:
            raise InputError(f"{quote(line)} follows the line 'Outputs:', and subroutines are not supported")
    return Circuit(*builder.finish())


def _items(text: str) -> list[str]:
    return [item for part in text.split(",") if (item := part.strip())]


def _listed_wires(line: str, kinds: tuple[str, ...]) -> set[int]:
    wires = set()
    for item in _items(line.partition(":")[2].strip().removeprefix("none")):
        wire, _, kind = item.partition(":")
        if kind.strip() not in kinds:
            raise InputError(f"expected a wire of type {' or '.join(kinds)}, found {quote(item)}")
        wires.add(whole_number(wire.strip(), "a wire"))
    return wires


class _QuipperReader:
    def __init__(self, builder: Builder) -> None:
        self.live: set[int] = set()
        self._builder = builder
        self._asserted: dict[int, str | None] = {}  # the value in which each ended wire was left, if the file says

    def require_live(self, *wires: int) -> None:
        for wire in wires:
            if wire not in self.live:
                raise InputError(f"wire {wire} is not an input, or has not been initialised, or has ended")

    def add(self, line: str) -> None:
        if line.startswith("Subroutine"):
            raise InputError("subroutines are not supported")
        if not (match := _STATEMENT.fullmatch(line)):
            raise InputError(f"cannot read {quote(line)} as a Quipper gate")
        keyword, parts = match["keyword"], {name for name, part in match.groupdict().items() if part is not None}
        parts -= {"keyword", "wires"}
        wires = [whole_number(item, "a wire") for item in _items(match["wires"])]
        if steps := _steps_of(match, parts - {"inverse", "controls"}, len(wires)):
            self._add_gate(steps, wires, _items(match["controls"] or ""), "inverse" in parts)
        elif len(wires) != 1 or parts != ({"value"} if keyword.endswith(("Init", "Term")) else set()):
            raise InputError(f"{quote(line)} is not supported")
        elif keyword in ("QInit", "CInit"):
            self._initialise(wires[0], match["value"])
        elif keyword in _ENDINGS:
            self.require_live(*wires)
            self.live.remove(wires[0])
            self._asserted[wires[0]] = match["value"]
        elif keyword in ("QMeas", "QPrep"):
            self.require_live(*wires)
            self._builder.measure(wires[0], -1)
        else:
            raise InputError(f"{quote(line)} is not supported")

    def _initialise(self, wire: int, value: str) -> None:
        if wire in self.live:
            raise InputError(f"wire {wire} is initialised while it is in use")
        self.live.add(wire)
        if (held := self._asserted.get(wire)) is None:
            self._builder.reset(wire)
        if value != (held or "0"):
            self._builder.gate("x", [wire])

    def _add_gate(self, steps: _Steps, wires: list[int], controls: list[str], is_inverse: bool) -> None:
        builder = self._builder
        if unsigned := [control for control in controls if control[0] not in "+-"]:
            raise InputError(f"expected a control such as +1 or -1, found {quote(unsigned[0])}")
        control_wires = [whole_number(control[1:].removesuffix("c").strip(), "a wire") for control in controls]
        self.require_live(*wires, *control_wires)
        if len({*wires, *control_wires}) < len(wires) + len(controls):
            raise InputError("the gate is given the same wire twice")
        builder.open()
        for name, places, angles in steps:
            builder.gate(name, [wires[place] for place in places], angles)
        if is_inverse:
            builder.invert()
        if controls:
            control_on(builder, control_wires, [control[0] == "+" for control in controls])
        builder.close()


def _steps_of(match: re.Match[str], parts: set[str], wires: int) -> _Steps | None:
    """The gate that the statement applies, or None if it is of another kind."""
    keyword = match["keyword"]
    name = match["name"] or _KEYWORDS.get(keyword, "")
    if keyword in ("GPhase", "Gphase") and parts == {"turns"}:
        return [("gphase", (), (math.pi * finite_number(match["turns"]),))]
    if keyword == "QRot" and parts == {"name", "parameter"} and wires == 1:
        if name not in _ROTATIONS:
            raise InputError(f"unknown rotation {quote(name)}")
        gate, angle_of = _ROTATIONS[name]
        return [(gate, () if gate == "gphase" else (0,), (angle_of(finite_number(match["parameter"])),))]
    if (keyword, parts) != ("QGate", {"name"}) and (keyword not in _KEYWORDS or parts):
        return None
    if name == "multinot":
        return [("x", (place,), ()) for place in range(wires)]
    if name not in _GATES:
        raise InputError(f"unknown gate {quote(name)}")
    if wires != len(_GATES[name][0][1]):
        raise InputError(f"{quote(name)} cannot act on {wires} wires")
    return _GATES[name]
