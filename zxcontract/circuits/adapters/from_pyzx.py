"""PyZX circuits, with the matrices of their graphs."""

from __future__ import annotations

import math
import re
from itertools import accumulate
from numbers import Real
from typing import Any

import pyzx
from pyzx.circuit import gates

from zxcontract.circuits.circuit import Circuit
from zxcontract.circuits.synthesis.building import build, new_builder, overrides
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


def convert(circuit: pyzx.Circuit) -> Circuit:
    if getattr(circuit, "_postselect_qubits", None):
        raise InputError("the PyZX circuit has postselect_qubits, which is not supported")
    measurements = {
        at: _bit_of(gate, at) for at, gate in enumerate(circuit.gates) if isinstance(gate, gates.Measurement)
    }
    # PyZX keeps no declarations, so registers follow in the order of their first use.
    sizes: dict[str, int] = {}
    for register, index in measurements.values():
        sizes[register] = max(sizes.get(register, 0), index + 1)
    starts = dict(zip(sizes, accumulate(sizes.values(), initial=0), strict=False))
    builder = new_builder(circuit.qubits, sum(sizes.values()), _LABEL)
    for qubit, is_initialised in enumerate(getattr(circuit, "_initialize_qubits", None) or ()):
        if is_initialised:
            builder.reset(qubit)

    def add(gate: Any) -> None:
        if bit := measurements.get(builder.position):
            builder.measure(gate.target, starts[bit[0]] + bit[1])
        else:
            _add_gate(builder, gate)

    return build(builder, _LABEL, circuit.gates, add)


def _bit_of(measurement: Any, position: int) -> tuple[str, int]:
    """The register and index that a measurement writes. PyZX names the bit "c[3]", numbers it, or does neither."""
    if measurement.result_bit is not None:
        return "", measurement.result_bit
    if indexed := re.fullmatch(r"(.+)\[(\d+)\]", symbol := str(measurement.result_symbol or position)):
        return indexed[1], int(indexed[2])
    return symbol, 0


def _radians(phase: Any, gate: Any) -> float:
    if not isinstance(phase, Real):
        raise InputError(f"the phase '{phase}' of '{gate.name}' is an unbound parameter")
    return math.pi * float(phase if -2 < phase < 2 else phase % 2)  # type: ignore[operator]


def _add_gate(builder: Builder, gate: Any) -> None:
    if overrides(gate, "pyzx", "to_basic_gates"):
        _add_parts(builder, gate)
    elif overrides(gate, "pyzx", "to_graph"):
        raise InputError(f"the class {type(gate).__name__} has a graph of its own, but no to_basic_gates")
    elif fixed := _FIXED.get(type(gate)):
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
        _add_parts(builder, gate)


def _add_parts(builder: Builder, gate: Any) -> None:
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
