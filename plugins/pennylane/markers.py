"""Operations and measurements that preprocessing puts on a tape, for the device alone to read.

PennyLane differentiates reliably only real vectors by real scalars, so these have no other parameters or results.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pennylane as qml
from numpy.typing import NDArray
from pennylane.exceptions import DeviceError
from pennylane.measurements import DensityMatrixMP, SampleMP, StateMP, VarianceMP

from zxcontract.plugins.pennylane.tracing import is_complex, plain

_NEAREST_SINGULARITY = 1e-7


class Entries(qml.operation.Operation):
    """An array whose parameters are the real parts of its entries, and then any imaginary parts."""

    axes: int

    @classmethod
    def of(cls, array: Any, wires: Any) -> Entries:
        """The array may have a first axis for a batch."""
        flat = qml.math.reshape(array, (*qml.math.shape(array)[: -cls.axes], -1))
        parts = [qml.math.real(flat), qml.math.imag(flat)] if is_complex(array) else [flat]
        return cls(*(entry for part in parts for entry in qml.math.transpose(part)), wires=wires)

    @property
    def ndim_params(self) -> tuple[int, ...]:
        return (0,) * len(self.data)

    def array(self) -> NDArray[Any]:
        parts = plain(self.data).astype(float).reshape(-1, *[1 << len(self.wires)] * self.axes)
        return parts[0] if len(parts) == 1 else parts[0] + 1j * parts[1]


class MatrixEntries(Entries):
    axes = 2


class StateEntries(Entries):
    """Prepares wires that are still in the state 0."""

    axes = 1


class Singularity(qml.operation.Operation):
    """Does nothing. Its parameter is the distance from where the decomposition of `owner` has no derivative."""

    ndim_params = (0,)

    def __init__(self, distance: Any, owner: str, wires: Any = ()) -> None:
        super().__init__(distance, wires=wires)
        self.hyperparameters["owner"] = owner

    def check(self) -> None:
        if not plain(self.data[0]) > _NEAREST_SINGULARITY:
            raise DeviceError(
                f"the derivative of {self.hyperparameters['owner']} is not supported here with zxcontract.qubit: "
                "its decomposition has none, as happens where an entry is zero"
            )


class Linearised(qml.operation.Operation):
    """Ends a tape that `linearised` made. If `joint`, results are not divided by the chance of the postselections."""

    def __init__(self, joint: bool, wires: Any = ()) -> None:
        super().__init__(wires=wires)
        self.hyperparameters["joint"] = joint


def is_linearised(tape: Any) -> bool:
    return bool(tape.operations) and isinstance(tape.operations[-1], Linearised)


def is_joint(tape: Any) -> bool:
    return is_linearised(tape) and bool(tape.operations[-1].hyperparameters["joint"])


class Moments(VarianceMP):
    """The mean, and the mean of the square."""

    def shape(self, shots: int | None = None, num_device_wires: int = 0) -> tuple[int, ...]:
        return (2,)

    def process_samples(self, samples: Any, wire_order: Any, *_: Any, **__: Any) -> NDArray[Any]:
        values = like(self, SampleMP).process_samples(samples, wire_order)
        return np.array([np.mean(values), np.mean(values**2)])


class RealState(StateMP):
    """The real and the imaginary part of each amplitude in turn."""

    numeric_type = float

    def shape(self, shots: int | None = None, num_device_wires: int = 0) -> tuple[int, ...]:
        return (2 * 2 ** len(self.wires),)


class RealDensityMatrix(DensityMatrixMP):
    """The real and the imaginary part of each entry in turn."""

    numeric_type = float

    def shape(self, shots: int | None = None, num_device_wires: int = 0) -> tuple[int, ...]:
        return (2 * 4 ** len(self.wires),)


def like(measurement: Any, kind: Any) -> Any:
    """Another kind of measurement of the same quantity."""
    if measurement.mv is not None:
        return kind(obs=measurement.mv)
    if measurement.obs is not None:
        return kind(obs=measurement.obs)
    return kind(wires=measurement.wires, eigvals=measurement.eigvals())
