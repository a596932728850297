"""Qiskit as the reference for matrices, in our qubit order."""

import numpy as np
from qiskit.quantum_info import Operator

from tests import oracle
from zxcontract.circuits.circuit import Op
from zxcontract.circuits.read import read_circuit


def qiskit_matrix(operation):
    return Operator(operation).reverse_qargs().data


def assert_reads_as(source, expected, tolerance=1e-11):
    np.testing.assert_allclose(oracle.unitary(read_circuit(source)), expected, rtol=0, atol=tolerance)


def non_clifford_angles(circuit):
    """The angles on qubits that are not multiples of pi/2, within a few units in the last place."""
    angles = circuit.angles[np.isin(circuit.kinds, [Op.PHASE, Op.PARITY]) & (np.diff(circuit.offsets) > 0)]
    return [angle for angle in angles if not is_multiple(angle, np.pi / 2)]


def is_multiple(angle, unit):
    return abs(angle - round(angle / unit) * unit) <= 4 * np.spacing(abs(angle))
