"""quimb circuits, with quimb's matrices."""

from __future__ import annotations

import math
from typing import Any

from zxcontract.circuits.adapters.quimb_start import matrix_of, starts_from_zeros
from zxcontract.circuits.circuit import Circuit
from zxcontract.circuits.synthesis.building import build, new_builder, real_angles
from zxcontract.circuits.synthesis.controls import controlled
from zxcontract.circuits.synthesis.matrices import add_unitary
from zxcontract.errors import InputError
from zxcontract.native._reader import Builder

_LABEL = "quimb circuit, gate "
_SAME_NAME = (
    "h x y z s sdg t tdg sx sxdg rx ry rz u1 u2 u3 phase "
    "cx cy cz crx cry crz cu1 cu3 cphase swap iswap rxx ryy rzz ccx ccz cswap"
)
# The gates whose matrices are ours. Any other is read from its array.
_NAMES = {name.upper(): name for name in _SAME_NAME.split()} | {
    "IDEN": "id",
    "CNOT": "cx",
    "IS": "iswap",
    "CCNOT": "ccx",
    "TOFFOLI": "ccx",
    "FREDKIN": "cswap",
}


def convert(circuit: Any) -> Circuit:
    if any(base.__name__ == "CircuitPermMPS" for base in type(circuit).__mro__):
        raise InputError("a quimb CircuitPermMPS records its gates on permuted sites; give a quimb Circuit")
    builder = new_builder(circuit.N, 0, _LABEL)

    def add(gate: Any) -> None:
        if gate.controls:
            with controlled(builder, gate.controls, [1] * len(gate.controls)):
                _add_target(builder, gate)
        else:
            _add_target(builder, gate)

    result = build(builder, _LABEL, circuit.gates, add)
    _check_initial_state(circuit)
    return result


def _check_initial_state(circuit: Any) -> None:
    advice = "give quimb.tensor.Circuit.from_gates(circuit.gates, circuit.N), and pass an input state"
    if circuit.gates and type(circuit).__name__ != "Circuit":
        raise InputError(
            f"this quimb {type(circuit).__name__} has absorbed its initial state psi0, which may not be all zeros; "
            + advice
        )
    if not starts_from_zeros(circuit):
        raise InputError(
            "the quimb circuit's state is not its gates applied to all zeros: it has an initial state psi0, "
            f"a gate with dagger or transpose, or truncation; {advice}"
        )


def _add_target(builder: Builder, gate: Any) -> None:
    label, qubits = gate.label, gate.qubits
    angles = [] if isinstance(gate.params, str) else real_angles(gate.params, label)
    if label in _NAMES:
        builder.gate(_NAMES[label], qubits, angles)
    elif label in ("FSIM", "FS"):
        builder.gate("xx_plus_yy", qubits, [2 * angles[0], 0])
        builder.gate("cp", qubits, [-angles[1]])
    elif label == "GIVENS":
        builder.gate("xx_plus_yy", qubits, [2 * angles[0], -math.pi / 2])
    else:
        add_unitary(builder, matrix_of(gate), qubits)
