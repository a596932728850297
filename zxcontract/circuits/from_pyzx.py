"""PyZX circuits, with the matrices of their graphs, and the file formats that only PyZX reads."""

from __future__ import annotations

import math
import re
from dataclasses import replace
from numbers import Real
from typing import Any

import pyzx
from pyzx.circuit import gates

from zxcontract.circuits.building import build, new_builder
from zxcontract.circuits.circuit import Circuit
from zxcontract.circuits.files import printable
from zxcontract.errors import InputError
from zxcontract.native._reader import Builder

_LABEL = "PyZX circuit, gate "
_FIXED = {
    gates.HAD: ("h", ["target"]),
    gates.CNOT: ("cx", ["control", "target"]),
    gates.CZ: ("cz", ["control", "target"]),
    gates.SWAP: ("swap", ["control", "target"]),
    gates.CCZ: ("ccz", ["ctrl1", "ctrl2", "target"]),
    gates.Tofolli: ("ccx", ["ctrl1", "ctrl2", "target"]),
    gates.CSWAP: ("cswap", ["ctrl1", "ctrl2", "target"]),
}


def convert(circuit: pyzx.Circuit, label: str = _LABEL) -> Circuit:
    builder = new_builder(circuit.qubits, 0, label)
    measured: dict[tuple[str, int], int] = {}

    def add(gate: Any) -> None:
        if isinstance(gate, gates.Measurement):
            builder.measure(gate.target, -1)
            measured[_bit_of(gate, builder.position)] = gate.target
        else:
            _add_gate(builder, gate)

    result = build(builder, label, circuit.gates, add)
    return replace(result, measured=_in_bit_order(measured))


def read_format(text: str, format_name: str, path: str | None) -> Circuit:
    """Read a circuit in the format ".qc" or "Quipper"."""
    name = printable(path or "the text")
    lines = [line for saved in text.splitlines() if (line := " ".join(saved.partition("#")[0].split()))]
    (_check_quipper if format_name == "Quipper" else _check_qc)(lines, name)
    plain = "\n".join(lines) + "\n"
    try:
        circuit = pyzx.Circuit.from_quipper(plain) if format_name == "Quipper" else pyzx.Circuit.from_qc(plain)
    except Exception as error:  # PyZX's parsers raise whatever their string handling meets
        raise InputError(f"{name}: PyZX cannot read this as a {format_name} file: {error}") from None
    if circuit.qubits == 0:
        raise InputError(f"{name} declares no qubits")
    return convert(circuit, f"{name}, gate ")


def _check_qc(lines: list[str], name: str) -> None:
    """PyZX takes the first BEGIN and END anywhere in the text, and would drop the gates outside them."""
    for word in ("BEGIN", "END"):
        if [line for line in lines if word in line] != [word]:
            raise InputError(f"{name}: a .qc file needs one line {word}, with no subcircuit or name that contains it")


def _check_quipper(lines: list[str], name: str) -> None:
    """Refuses what PyZX would skip or misread."""
    if not lines[-1].startswith("Outputs:"):
        raise InputError(f"{name}: a Quipper file must end with its line 'Outputs:'")
    ended = None
    for line in lines:
        if line.startswith(("QMeas", "QDiscard")):
            ended = line
        elif ended and line.startswith(("QGate", "QRot", "QInit")):
            raise InputError(f"{name}: mid-circuit measurement is not supported: '{line}' follows '{ended}'")
        elif line.startswith("QRot") and ("controls=" in line or "]*" in line):
            raise InputError(f"{name}: PyZX cannot read the controlled or inverted rotation '{line}'")


def _bit_of(measurement: Any, position: int) -> tuple[str, int]:
    """The register and index that a measurement writes. PyZX names the bit "c[3]", numbers it, or does neither."""
    if measurement.result_bit is not None:
        return "", measurement.result_bit
    if indexed := re.fullmatch(r"(.+)\[(\d+)\]", symbol := str(measurement.result_symbol or position)):
        return indexed[1], int(indexed[2])
    return symbol, 0


def _in_bit_order(measured: dict[tuple[str, int], int]) -> tuple[int, ...]:
    """PyZX keeps no declarations, so registers follow in the order of their first use."""
    sizes: dict[str, int] = {}
    for register, index in measured:
        sizes[register] = max(sizes.get(register, 0), index + 1)
    new_builder(0, sum(sizes.values()))  # checks the limit on bits
    return tuple(measured.get((register, index), -1) for register, size in sizes.items() for index in range(size))


def _radians(phase: Any, gate: Any) -> float:
    if not isinstance(phase, Real):
        raise InputError(f"the phase '{phase}' of '{gate.name}' is an unbound parameter")
    return math.pi * float(phase if -2 < phase < 2 else phase % 2)  # type: ignore[operator]


def _add_gate(builder: Builder, gate: Any) -> None:
    if fixed := _FIXED.get(type(gate)):
        builder.gate(fixed[0], [getattr(gate, field) for field in fixed[1]])
    elif isinstance(gate, gates.ZPhase):
        builder.gate("p", [gate.target], [_radians(gate.phase, gate)])
    elif isinstance(gate, gates.XPhase):
        _add_spider(builder, "X", [gate.target], _radians(gate.phase, gate))
    elif isinstance(gate, gates.ParityPhase):
        _add_spider(builder, "Z", gate.targets, _radians(gate.phase, gate))
    elif isinstance(gate, gates.FSim):
        qubits = [gate.control, gate.target]
        builder.gate("iswap", qubits)
        builder.gate("z", qubits[:1])
        builder.gate("z", qubits[1:])
        builder.gate("cp", qubits, [-_radians(gate.phi, gate)])
    elif gate.name == "Reset":
        builder.reset(gate.target)
    else:
        for phase in getattr(gate, "phases", [getattr(gate, "phase", 0)]):
            _radians(phase, gate)
        if gate.name == "ConditionalGate":
            raise InputError("classical control is not supported")
        parts = gate.to_basic_gates()
        if any(part is gate for part in parts):
            raise InputError(f"'{gate.name}' is not a unitary gate")
        for part in parts:
            _add_gate(builder, part)


def _add_spider(builder: Builder, letter: str, qubits: Any, angle: float) -> None:
    """PyZX's rotations leave the eigenvalue +1 alone."""
    builder.pauli_rotation(letter * len(qubits), qubits, angle)
    builder.gate("gphase", [], [angle / 2])
