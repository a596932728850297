import numpy as np
import pytest
from qiskit.circuit import library
from qiskit.quantum_info import random_clifford, random_unitary
from scipy.linalg import block_diag, expm

from tests import oracle
from tests.circuits.references import is_multiple, non_clifford_angles
from zxcontract import InputError
from zxcontract.circuits.circuit import Circuit
from zxcontract.circuits.synthesis.building import new_builder
from zxcontract.circuits.synthesis.matrices import add_unitary


def decomposed(matrix):
    count = len(matrix).bit_length() - 1
    builder = new_builder(count)
    add_unitary(builder, matrix, range(count))
    circuit = Circuit(*builder.finish())
    np.testing.assert_allclose(oracle.unitary(circuit), matrix, rtol=0, atol=1e-11)
    return circuit


@pytest.mark.parametrize("qubits", [1, 2, 3, 4])
def test_general_and_structured_matrices(qubits):
    size, rng = 2**qubits, np.random.default_rng(qubits)
    dense, half = random_unitary(size, seed=1).data, random_unitary(size // 2, seed=2).data
    phases = np.diag(np.exp(1j * rng.uniform(-4, 4, size)))
    for matrix in [
        dense,
        phases,
        phases[rng.permutation(size)],
        np.kron(half, random_unitary(2, seed=3).data),
        block_diag(np.eye(size // 2), half),
        block_diag(half, np.eye(size // 2)),
        block_diag(half, half.T)[rng.permutation(size)],
        np.eye(size) - 2 * np.outer(dense[0], dense[0].conj()),
        np.fft.fft(np.eye(size)) / np.sqrt(size),
        expm(1e-8j * (dense + dense.conj().T)),
    ]:
        decomposed(matrix)


@pytest.mark.parametrize("qubits", [1, 2, 3])
def test_clifford_matrices_give_clifford_angles(qubits):
    for seed in range(15):
        assert non_clifford_angles(decomposed(random_clifford(qubits, seed=seed).to_matrix() * np.exp(0.3j))) == []


def test_t_angles_are_exact_and_tiny_angles_survive():
    h, t = library.HGate().to_matrix(), library.TGate().to_matrix()
    angles = non_clifford_angles(decomposed(np.kron(t @ h @ t @ h, h @ t)))
    assert len(angles) == 3
    assert all(is_multiple(angle, np.pi / 4) for angle in angles)
    [tiny] = non_clifford_angles(decomposed(library.RXGate(1e-9).to_matrix()))
    assert tiny == pytest.approx(1e-9, rel=1e-14, abs=0)


@pytest.mark.parametrize("matrix", [[[1, 0], [0, 0]], [[np.nan, 0], [0, 1]], np.eye(3)])
def test_bad_matrices_are_refused(matrix):
    with pytest.raises(InputError, match="matrix"):
        add_unitary(new_builder(1), matrix, [0])
