"""Which of PennyLane's operations are taken as they are."""

from __future__ import annotations

from typing import Any

import pennylane as qml

# With the same matrices, global phase included, as these of the gate table.
GATES = {
    **{"PauliX": "x", "PauliY": "y", "PauliZ": "z", "Hadamard": "h", "S": "s", "T": "t", "SX": "sx"},
    **{"CNOT": "cx", "CZ": "cz", "SWAP": "swap", "ISWAP": "iswap", "Toffoli": "ccx"},
    **{"RX": "rx", "RY": "ry", "RZ": "rz", "PhaseShift": "p", "U1": "p", "U2": "u2", "U3": "u3"},
    **{"IsingXX": "rxx", "IsingYY": "ryy", "IsingZZ": "rzz"},
}
# The Pauli strings of each one's generator commute.
GENERATED = frozenset(
    ("IsingXY", "SingleExcitation", "SingleExcitationPlus", "SingleExcitationMinus", "DoubleExcitation")
)
# Long decompositions in which each angle is a constant plus a multiple of the one parameter.
LINEAR = frozenset(("FermionicSingleExcitation", "FermionicDoubleExcitation"))
IDLE = frozenset(("Identity", "Barrier", "WireCut", "Snapshot"))
MEASUREMENTS = frozenset(("MidMeasure", "BasisStateProjector"))
# Each angle of these turns about one Pauli string, but for a global phase.
ROTATIONS = frozenset((*GATES, "Rot", "GlobalPhase", "MultiRZ", "PauliRot"))
_WITH_ANGLES = ROTATIONS | GENERATED | LINEAR | IDLE


def kind_of(operator: Any) -> str:
    """The name of one of PennyLane's own classes. A user's subclass has none, as it may stand for another matrix."""
    kind = type(operator)
    return kind.__name__ if kind.__module__.startswith("pennylane.") else ""


def takes_angles(operation: Any) -> bool:
    if kind_of(operation) in _WITH_ANGLES:
        return True
    return is_modified(operation) and takes_angles(operation.base)


def is_modified(operation: Any) -> bool:
    return bool(kind_of(operation)) and isinstance(operation, qml.ops.Adjoint | qml.ops.Controlled)


def postselects(operation: Any) -> bool:
    return kind_of(operation) in MEASUREMENTS and getattr(operation, "postselect", True) is not None


def innermost(operation: Any) -> Any:
    """What the inversions, controls and conditions act on."""
    while is_modified(operation) or isinstance(operation, qml.ops.Conditional):
        operation = operation.base
    return operation
