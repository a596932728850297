"""From any of PennyLane's operations to those that the device takes.

Many of PennyLane's decompositions depend on the values, and have no derivative at zeros, at equal entries or at the
identity. So modifiers are kept and put on each part, exponentials go by their generators, and states and matrices stay
whole. Where only such a decomposition defines an operation, a `Singularity` refuses its derivative at a zero.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from typing import Any

import pennylane as qml
from pennylane.exceptions import DeviceError

from zxcontract.plugins.pennylane.evolution import check_width, evolution_gates
from zxcontract.plugins.pennylane.markers import Entries, Linearised, MatrixEntries, Singularity, StateEntries
from zxcontract.plugins.pennylane.operations import IDLE, MEASUREMENTS, is_modified, kind_of, takes_angles
from zxcontract.plugins.pennylane.tracing import (
    exponential,
    has_traced_inside,
    is_complex,
    is_traced,
    is_trainable,
    plain,
    transposed,
)

_GIVEN_STATES = ("StatePrep", "AmplitudeEmbedding")
_STATES = frozenset((*_GIVEN_STATES, "MottonenStatePreparation", "MultiplexerStatePreparation"))
_SINGULAR_AT_ZEROS = frozenset((*_STATES, "QROMStatePreparation", "Superposition", "MPSPrep", "BasisRotation"))
_SINGULAR_IF_REAL = ("MultiplexerStatePreparation", "QROMStatePreparation", "BasisRotation")  # they skip phases of 0
_MATRICES = frozenset(("QubitUnitary", "SpecialUnitary", "Hermitian", "Sum", "LinearCombination"))
_MATRICES_IF_TRACED = frozenset(("DiagonalQubitUnitary", "SProd"))
_WIDEST_OPTIONAL_MATRIX = 4


def decomposed(operations: Iterable[Any], differentiating: bool) -> list[Any]:
    """For a whole circuit. If `differentiating`, every traced number ends in an angle or in `Entries`."""
    try:
        with qml.QueuingManager.stop_recording():
            return _Decomposer(differentiating).circuit(operations)
    except RecursionError:
        raise DeviceError("the decomposition of an operation does not end") from None


class _Decomposer:
    def __init__(self, differentiating: bool) -> None:
        self._differentiating = differentiating
        self._done: list[Any] = []
        self._used: set[Hashable] = set()  # the wires of the first `_counted` operations that are done
        self._counted = 0

    def circuit(self, operations: Iterable[Any]) -> list[Any]:
        for at, operation in enumerate(operations):
            if at == 0 and kind_of(operation) in _GIVEN_STATES:
                # default.qubit starts from this vector as it is, whatever its norm.
                self._done.append(self._state(operation.data[0], operation.wires))
                continue
            for part in self._parts(operation, modified=False, inverted=False):
                self._done.append(part)
        return self._done

    def _parts(self, operation: Any, modified: bool, inverted: bool) -> Iterator[Any]:
        """In the order of the operation itself, and each inverted if `inverted`."""
        kind = kind_of(operation)
        if takes_angles(operation):
            yield qml.ops.Adjoint(operation) if inverted else operation
        elif isinstance(operation, Entries | Singularity | Linearised) or (kind in MEASUREMENTS and not modified):
            yield operation
        elif kind == "MidMeasure":
            raise DeviceError(f"the conditional measurement {operation} is not supported with zxcontract.qubit")
        elif isinstance(operation, qml.ops.Conditional):
            for part in self._parts(operation.base, True, inverted):
                yield part if isinstance(part, Singularity) else qml.ops.Conditional(operation.meas_val, part)
        elif is_modified(operation) and isinstance(operation, qml.ops.Adjoint):
            yield from reversed(list(self._parts(operation.base, True, not inverted)))
        elif is_modified(operation):
            controls = operation.control_wires, operation.control_values
            for part in self._parts(operation.base, True, inverted):
                yield part if isinstance(part, Singularity) else qml.ops.Controlled(part, *controls)
        elif kind in _STATES and not modified and self._are_unused(operation.wires):
            yield self._state(_normalised(self._number(operation.data[0])), operation.wires)
        elif (parts := self._decomposition(operation, modified)) is not None:
            for part in parts:
                yield from self._parts(part, modified, inverted)
        else:
            yield self._matrix(operation, inverted)

    def _decomposition(self, operation: Any, modified: bool) -> list[Any] | None:
        """None if the operation goes by its matrix."""
        kind, traced = kind_of(operation), self._differentiating and has_traced_inside(operation)
        is_narrow = len(operation.wires) <= _WIDEST_OPTIONAL_MATRIX
        if kind in _MATRICES or (traced and is_narrow and kind in _MATRICES_IF_TRACED):
            return None
        if isinstance(operation, qml.Projector):
            return None if modified else self._projection(operation)
        if kind in ("Exp", "Evolution"):
            return evolution_gates(operation)
        if kind == "Prod" and operation.has_matrix and any(isinstance(each, qml.Projector) for each in operation):
            return None  # in a product, a projector does not normalise the state
        if kind in ("Pow", "PowOperation") and not is_traced(power := operation.z) and not qml.math.ndim(power):
            if power != int(power.real) and is_narrow and operation.has_matrix and not is_trainable(operation):
                return None  # the principal power, as on default.qubit
            if traced and power == int(power.real) and not takes_angles(operation.base):
                return [operation.base if power > 0 else qml.ops.Adjoint(operation.base)] * abs(int(power))
        if kind in _GIVEN_STATES and operation.is_sparse:
            return [qml.StatePrep(plain(operation.data[0]).ravel(), operation.wires)]
        has_generator = len(operation.data) == 1 and operation.has_generator
        if operation.has_decomposition:
            parts = list(operation.decomposition())
            if not traced or any(map(has_traced_inside, parts)):
                arrays = filter(is_traced, operation.data) if traced and kind in _SINGULAR_AT_ZEROS else ()
                return [*(_singularity(array, operation) for array in arrays), *parts]
            # The decomposition has left out gates whose angles happen to be 0, or cannot be traced.
            if not has_generator and not operation.has_matrix:
                arrays = filter(is_traced, operation.data)
                return [*(_singularity(0 * array, operation) for array in arrays), *parts]
        if has_generator and (traced or not operation.has_matrix):
            return [qml.ops.Evolution(operation.generator(), -operation.data[0])]
        return None

    def _projection(self, projector: Any) -> list[Any]:
        """On a vector, between two reflections that exchange the vector with the state 0."""
        vector, wires = _normalised(self._number(projector.data[0])), projector.wires
        (reflection,) = projector.compute_diagonalizing_gates(vector + 0j, wires)
        parts = [reflection, qml.Projector([0] * len(wires), wires), reflection]
        return [_singularity(vector[:1], projector), *parts] if is_traced(vector) else parts

    def _are_unused(self, wires: Any) -> bool:
        for operation in self._done[self._counted :]:
            if kind_of(operation) not in IDLE and not isinstance(operation, Singularity):
                self._used.update(operation.wires)
        self._counted = len(self._done)
        return self._used.isdisjoint(wires)

    def _number(self, value: Any) -> Any:
        if self._differentiating and is_traced(value):
            return value
        return plain(value).ravel() if hasattr(value, "tocsr") else plain(value)

    def _state(self, given: Any, wires: Any) -> Any:
        vector = self._number(given)
        return StateEntries.of(vector, wires) if is_traced(vector) else qml.StatePrep(vector, wires)

    def _matrix(self, operation: Any, inverted: bool) -> Any:
        traced = self._differentiating and has_traced_inside(operation)
        matrix = _matrix_of(operation)
        if traced and not is_traced(matrix):
            raise DeviceError(f"{operation.name} is not supported with zxcontract.qubit: its matrix has no derivative")
        if not traced:
            matrix = plain(matrix)
        if inverted:
            matrix = qml.math.conj(transposed(matrix))
        return MatrixEntries.of(matrix, operation.wires) if traced else qml.QubitUnitary(matrix, operation.wires)


def _matrix_of(operation: Any) -> Any:
    kind = kind_of(operation)
    if kind == "QubitUnitary":
        return operation.data[0]
    if not (operation.has_matrix or operation.has_sparse_matrix):
        raise DeviceError(
            f"the operation {operation.name} is not supported with zxcontract.qubit: "
            "it lacks a decomposition or a matrix"
        )
    check_width(operation)
    if kind == "SpecialUnitary" and has_traced_inside(operation):
        basis = qml.ops.qubit.special_unitary.pauli_basis_matrices(len(operation.wires))
        return exponential(qml.math.tensordot(1j * operation.data[0], basis, [[-1], [0]]))
    return operation.matrix() if operation.has_matrix else operation.sparse_matrix()


def _normalised(vectors: Any) -> Any:
    squares = qml.math.sum(qml.math.real(vectors * qml.math.conj(vectors)), axis=-1)
    return vectors / qml.math.reshape(qml.math.sqrt(squares), (*qml.math.shape(squares), 1))


def _singularity(array: Any, owner: Any) -> Singularity:
    distance = qml.math.min(qml.math.abs(array))
    if is_complex(array) and kind_of(owner) in _SINGULAR_IF_REAL:
        distance = distance * qml.math.max(qml.math.abs(qml.math.imag(array)))
    return Singularity(distance, owner.name)
