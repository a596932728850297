from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from zxcontract.native.common.bindings import Device

def clifford_turns(
    qubits: int,
    kinds: NDArray[np.uint8],
    angles: NDArray[np.float64],
    offsets: NDArray[np.int64],
    operands: NDArray[np.int32],
) -> NDArray[np.int8]:
    """Each gate's angle in quarter turns, from 0 to 3, or -1 if a phase of that angle on its qubits is not Clifford."""

def principal_angles(angles: NDArray[np.float64]) -> NDArray[np.float64]:
    """The same directions in (-pi, pi], exactly however large they were. A multiple of pi/4 stays one."""

class CompiledEnergy:
    """Terms in a state of Pauli rotations, for any values of the base angles."""

    @staticmethod
    def compile(
        input: str,
        kinds: NDArray[np.uint8],
        angles: NDArray[np.float64],
        offsets: NDArray[np.int64],
        operands: NDArray[np.int32],
        added_gates: NDArray[np.int32],
        added_bases: NDArray[np.int32],
        added_scales: NDArray[np.float64],
        term_offsets: NDArray[np.int64],
        factors: NDArray[np.int32],
        weights: NDArray[np.float64],
        evaluations: float,
        alternative: float,
        gradient: bool,
        ways: Sequence[str],
        device: Device,
    ) -> CompiledEnergy:
        """The arrays are those of `rotations/energy_program.py`. Its tables will fit the device's memory.

        Raises OverBudget if the rotations do not fit, and OverflowError if listing them would take longer than all
        `evaluations` by other means, at `alternative` seconds each.
        """
    def seconds(self) -> float:
        """Of one value on one thread, or infinite if nothing fits."""
    def bytes(self, gradient: bool) -> float:
        """The least with which it runs, beside its arguments and results."""
    def parts(self) -> list[tuple[str, int, int, float]]:
        """The way, the width, the number of instances and the seconds of one, for each shape of cone."""
    def evaluate(
        self, rows: NDArray[np.float64], gradient: bool, device: Device
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The energy at each row of base angles, whose first is 1, and its derivatives by them, flattened."""
