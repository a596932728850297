"""Cirq's unitary gates, with the matrices of cirq.unitary."""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Mapping
from typing import Any

import cirq
import numpy as np

from zxcontract.circuits.adapters.sympy_angles import angle_of, argument_of
from zxcontract.circuits.synthesis.building import overrides
from zxcontract.circuits.synthesis.evolution import add_flow, add_phases
from zxcontract.circuits.synthesis.matrices import Matrix, add_unitary, snapped
from zxcontract.circuits.synthesis.symbolic import Angle, Symbolic
from zxcontract.errors import InputError
from zxcontract.native._reader import Builder

# Gates that are a power of one of ours, and gates that are a power of a product of Paulis.
_POWERS_OF: dict[type, str] = {
    cirq.XPowGate: "x",
    cirq.YPowGate: "y",
    cirq.ZPowGate: "z",
    cirq.HPowGate: "h",
    cirq.CXPowGate: "cx",
    cirq.CZPowGate: "cz",
    cirq.SwapPowGate: "swap",
    cirq.CCXPowGate: "ccx",
    cirq.CCZPowGate: "ccz",
}
_PAULI_POWERS: dict[type, str] = {cirq.XXPowGate: "XX", cirq.YYPowGate: "YY", cirq.ZZPowGate: "ZZ"}
_MATRIX_METHODS = ("_unitary_", "_apply_unitary_", "_eigen_components")
_CHANNEL_METHODS = ("_kraus_", "_mixture_", "_apply_channel_", "_act_on_")
_WIDEST_CHECK_BY_MATRIX = 6
_WIDEST_CHECK_BY_STATE = 20
_WIDEST_MATRIX = 11
_SAME_WITHIN = 1e-12


def is_cirqs_own(value: object) -> bool:
    """False for a gate or operation whose class may have changed what it does."""
    return not overrides(value, "cirq", *_MATRIX_METHODS, *_CHANNEL_METHODS)


def symbol_names(operation: cirq.Operation) -> set[str]:
    """Cirq's `parameter_names` misses those of a gate that does not list them, such as PhasedFSimGate."""
    if not cirq.is_parameterized(operation):
        return set()
    names = set(cirq.parameter_names(operation))
    return names or names.union(*map(symbol_names, cirq.decompose_once(operation, ())))


class Gates:
    def __init__(
        self, builder: Builder, symbols: Mapping[str, Symbolic], add: Callable[[cirq.Operation], None]
    ) -> None:
        self._builder, self._symbols, self._add_part = builder, symbols, add

    def add_if_simple(self, gate: Any, qubits: list[int]) -> bool:
        builder = self._builder
        if name := _lookup(_POWERS_OF, gate):
            exponent = self._angle(gate.exponent, gate)
            builder.open()
            builder.gate(name, qubits)
            builder.power(exponent)
            builder.close()
            builder.gate("gphase", [], [math.pi * exponent * gate.global_shift])
        elif letters := _lookup(_PAULI_POWERS, gate):
            exponent = self._angle(gate.exponent, gate)
            builder.pauli_rotation(letters, qubits, math.pi * exponent)
            builder.gate("gphase", [], [math.pi * exponent * (gate.global_shift + 0.5)])
        elif isinstance(gate, cirq.FSimGate):
            for letters in ("XX", "YY"):
                builder.pauli_rotation(letters, qubits, self._angle(gate.theta, gate))
            builder.gate("cp", qubits, [-self._angle(gate.phi, gate)])
        elif not isinstance(gate, cirq.IdentityGate | cirq.WaitGate):
            return cirq.is_parameterized(gate) and self._add_if_known_unbound(gate, qubits)
        return True

    def add_other(self, operation: cirq.Operation, qubits: list[int]) -> None:
        is_unbound = cirq.is_parameterized(operation)
        prefers_matrix = not is_unbound and (len(qubits) < 2 or isinstance(operation.gate, cirq.MatrixGate))
        parts = None if prefers_matrix else cirq.decompose_once(operation, None)
        if parts is not None and (phase := _phase_at_any_values(operation, parts)) is not None:
            self._builder.gate("gphase", [], [phase])
            for part in parts:
                self._add_part(part)
        elif is_unbound:
            raise InputError(f"'{operation}' has no exact decomposition, so its symbols must be resolved first")
        elif len(qubits) > _WIDEST_MATRIX:
            raise InputError(f"a gate with no decomposition is over the limit of {_WIDEST_MATRIX} qubits")
        else:
            add_unitary(self._builder, _matrix(operation), qubits)

    def _angle(self, value: Any, gate: object) -> Angle:
        return value if type(value) is float else angle_of(value, self._symbols, type(gate).__name__)

    def _add_if_known_unbound(self, gate: Any, qubits: list[int]) -> bool:
        """The gates with symbols that Cirq decomposes at length, or not at all, or with another phase."""
        builder = self._builder
        if isinstance(gate, cirq.ISwapPowGate):
            angle = math.pi * self._angle(gate.exponent, gate)
            builder.gate("xx_plus_yy", qubits, [-angle, 0])
            builder.gate("gphase", [], [angle * gate.global_shift])
        elif isinstance(gate, cirq.GlobalPhaseGate):
            builder.gate("gphase", [], [self._angle(argument_of(gate.coefficient), gate)])
        elif isinstance(gate, cirq.DiagonalGate | cirq.TwoQubitDiagonalGate | cirq.ThreeQubitDiagonalGate):
            add_phases(builder, [self._angle(angle, gate) for angle in gate.diag_angles_radians], qubits)
        elif isinstance(gate, cirq.EigenGate) and not cirq.is_parameterized(gate._with_exponent(1)):
            generator: Any = sum(
                (turns + gate.global_shift) * projector for turns, projector in gate._eigen_components()
            )
            add_flow(builder, -math.pi * generator, self._angle(gate.exponent, gate), qubits)
        else:
            return False
        return True


def _matrix(operation: cirq.Operation) -> Matrix:
    """A user's gate may define its action twice, and differently. Cirq's circuits decide which holds."""
    if is_cirqs_own(operation.gate or operation):
        return cirq.unitary(operation)
    return cirq.Circuit(operation).unitary(qubit_order=operation.qubits)


def _lookup(table: dict[type, str], gate: object) -> str | None:
    return next((table[base] for base in type(gate).__mro__ if base in table), None)


def _phase_at_any_values(operation: cirq.Operation, parts: list[cirq.Operation]) -> float | None:
    """The missing phase, if it does not depend on the symbols. Two arbitrary sets of values tell."""
    if not (names := sorted(symbol_names(operation))):
        return _missing_phase(operation, parts)
    phases, rng = [], random.Random(0)
    for _ in range(2):
        values = cirq.ParamResolver({name: rng.uniform(0.1, 0.9) for name in names})
        whole, *resolved = (cirq.resolve_parameters(one, values) for one in (operation, *parts))
        if not cirq.has_unitary(whole) or (phase := _missing_phase(whole, resolved)) is None:
            return None
        phases.append(phase)
    return phase if abs(np.exp(1j * phases[0]) - np.exp(1j * phases[1])) < _SAME_WITHIN else None


def _missing_phase(operation: cirq.Operation, parts: list[cirq.Operation]) -> float | None:
    """The global phase that Cirq's decomposition dropped, or None if it cannot stand for the operation."""
    qubits = operation.qubits
    if not {qubit for part in parts for qubit in part.qubits} <= set(qubits):
        return None
    has_two_meanings = overrides(operation.gate or operation, "cirq", *_MATRIX_METHODS)
    if len(qubits) > (_WIDEST_CHECK_BY_STATE if has_two_meanings else _WIDEST_CHECK_BY_MATRIX):
        return 0.0
    if not all(cirq.has_unitary(part) for part in parts):
        return None
    wanted: Any
    found: Any
    if len(qubits) <= _WIDEST_CHECK_BY_MATRIX:
        wanted, found = _matrix(operation), cirq.Circuit(parts).unitary(qubit_order=qubits)
    else:
        state = np.exp(2j * math.pi * np.random.default_rng(0).random((2,) * len(qubits)))
        wanted, found = (
            cirq.apply_unitaries(steps, qubits, cirq.ApplyUnitaryArgs(state.copy(), state.copy(), range(len(qubits))))
            for steps in ([operation], parts)
        )
    phase = float(snapped(np.angle(np.vdot(found, wanted))))
    return phase if np.allclose(found * np.exp(1j * phase), wanted, rtol=0, atol=_SAME_WITHIN) else None
