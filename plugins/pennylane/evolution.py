"""The exponential of an operator, as gates that depend smoothly on all its numbers."""

from __future__ import annotations

from typing import Any

import numpy as np
import pennylane as qml
from pennylane.exceptions import DeviceError

from zxcontract.plugins.pennylane.arrays import walsh_means, words
from zxcontract.plugins.pennylane.observables import Factors, weighted_strings
from zxcontract.plugins.pennylane.tracing import exponential, has_traced, is_complex, is_traced, plain, times

WIDEST_MATRIX = 10
_WIDEST_CHEAP_MATRIX = 3
_ROUNDING = 1e-13


def check_width(operator: Any) -> None:
    if len(operator.wires) > WIDEST_MATRIX:
        raise DeviceError(
            f"{operator.name} on {len(operator.wires)} wires is not supported with zxcontract.qubit: it needs its "
            f"matrix, and the limit for that is {WIDEST_MATRIX} wires"
        )


def evolution_gates(operation: Any) -> list[Any]:
    """For an `Exp` or an `Evolution`, which is exp(-i time generator) for a time that may be complex."""
    generator, wires = operation.base, operation.base.wires
    time = operation.data[0] if isinstance(operation, qml.ops.Evolution) else 1j * operation.coeff
    is_pauli_sum = generator.pauli_rep is not None
    if is_pauli_sum and _may_be_real_time(operation):
        weights, strings = weighted_strings(generator, {wire: at for at, wire in enumerate(wires)})
        if _commute(strings, len(wires)):
            angles = [_real(2 * times(time, weights[at])) for at in range(len(strings))]
            if not any(angle is None for angle in angles):
                return [_rotation(angle, string, wires) for angle, string in zip(angles, strings, strict=True)]
    check_width(operation)
    matrix = generator.matrix() if generator.has_matrix else plain(generator.sparse_matrix())
    if is_traced(time) and not has_traced(generator) and _may_be_real_time(operation):
        matrix, real_time = plain(matrix), _real(time)
        if real_time is not None and np.abs(matrix - matrix.conj().T).max() <= _ROUNDING * np.abs(matrix).max():
            return _in_eigenbasis(matrix, real_time, wires)
    exponent = times(qml.math.reshape(-1j * time, (*qml.math.shape(time), 1, 1)), matrix)
    return [qml.QubitUnitary(exponential(exponent), wires)]


def _may_be_real_time(operation: Any) -> bool:
    """A traced coefficient of `Exp` that is 0 does not show whether it moves along the imaginary axis."""
    coefficient = operation.coeff
    if isinstance(operation, qml.ops.Evolution) or not is_traced(coefficient):
        return True
    if not is_complex(coefficient):
        return False
    return qml.math.is_abstract(coefficient) or len(operation.wires) > _WIDEST_CHEAP_MATRIX or plain(coefficient).all()


def _real(number: Any) -> Any:
    """None if it is not real. Under `jit` that shows only at run time, and gives NaN, which is refused as an angle."""
    if not is_complex(number):
        return number
    if qml.math.is_abstract(number):
        return qml.math.where(abs(number.imag) <= _ROUNDING * abs(number.real), number.real, np.nan)
    value = plain(number)
    return qml.math.real(number) if (np.abs(value.imag) <= _ROUNDING * np.abs(value.real)).all() else None


def _commute(strings: list[Factors], qubits: int) -> bool:
    factors = {factor for string in strings for factor in string}
    if len(factors) == len(dict(factors)):
        return True
    flips, signs = np.zeros((2, len(strings), qubits), np.float32)
    for at, string in enumerate(strings):
        for qubit, letter in string:
            flips[at, qubit], signs[at, qubit] = letter != "Z", letter != "X"
    return not any(((flips @ sign + signs @ flip) % 2).any() for flip, sign in zip(flips, signs, strict=True))


def _rotation(angle: Any, string: Factors, wires: Any) -> Any:
    if not string:
        return qml.GlobalPhase(angle / 2)
    return qml.PauliRot(angle, "".join(letter for _, letter in string), [wires[qubit] for qubit, _ in string])


def _in_eigenbasis(generator: Any, time: Any, wires: Any) -> list[Any]:
    """The time is only in angles, so that one plan serves all times."""
    energies, vectors = np.linalg.eigh(generator)
    weights = zip(words("IZ", len(wires)), walsh_means(energies).tolist(), strict=True)
    phases = [qml.PauliRot(2 * weight * time, word, wires) for word, weight in weights if weight]
    return [qml.QubitUnitary(vectors.conj().T, wires), *phases, qml.QubitUnitary(vectors, wires)]
