"""The qsim and GRCS formats, against matrices written from qsim's description of its gates."""

import random

import numpy as np
import pytest

from tests import oracle, tape_oracle
from tests.circuits.references import non_clifford_angles
from zxcontract import InputError
from zxcontract.circuits.read import read_circuit

ONE, X, Y, Z = np.eye(2), np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])


def turn(axis, angle):
    return np.cos(angle / 2) * ONE - 1j * np.sin(angle / 2) * axis


def fsim(theta, phi):
    matrix = np.diag([1, 0, 0, np.exp(-1j * phi)])
    matrix[1:3, 1:3] = turn(X, 2 * theta)
    return matrix


# Each gate's number of qubits and angles, and its matrix.
GATES = {
    "p": (0, 1, lambda phi: np.exp([[1j * phi]])),
    "id1": (1, 0, lambda: ONE),
    "h": (1, 0, lambda: (X + Z) / 2**0.5),
    "x": (1, 0, lambda: X),
    "y": (1, 0, lambda: Y),
    "z": (1, 0, lambda: Z),
    "s": (1, 0, lambda: np.diag([1, 1j])),
    "t": (1, 0, lambda: np.diag([1, 1j**0.5])),
    "x_1_2": (1, 0, lambda: 1j**0.5 * turn(X, np.pi / 2)),
    "y_1_2": (1, 0, lambda: 1j**0.5 * turn(Y, np.pi / 2)),
    "hz_1_2": (1, 0, lambda: 1j**0.5 * turn((X + Y) / 2**0.5, np.pi / 2)),
    "rx": (1, 1, lambda phi: turn(X, phi)),
    "ry": (1, 1, lambda phi: turn(Y, phi)),
    "rz": (1, 1, lambda phi: turn(Z, phi)),
    "rxy": (1, 2, lambda theta, phi: turn(np.cos(theta) * X + np.sin(theta) * Y, phi)),
    "id2": (2, 0, lambda: np.eye(4)),
    "cz": (2, 0, lambda: np.diag([1, 1, 1, -1])),
    "cnot": (2, 0, lambda: np.eye(4)[[0, 1, 3, 2]]),
    "cx": (2, 0, lambda: np.eye(4)[[0, 1, 3, 2]]),
    "sw": (2, 0, lambda: np.eye(4)[[0, 2, 1, 3]]),
    "is": (2, 0, lambda: fsim(-np.pi / 2, 0)),
    "cp": (2, 1, lambda phi: fsim(0, phi)),
    "fs": (2, 2, fsim),
}


def random_file(seed, qubits=4, gates=120):
    """Its text and its matrix."""
    rng, lines = random.Random(seed), [str(qubits)]
    total = np.eye(2**qubits).reshape([2] * qubits + [-1])
    for time in range(gates):
        name = rng.choice([*GATES, *["rz", "rz", "fs"] * 4])
        width, count, matrix_of = GATES[name]
        angles = [rng.choice([rng.uniform(-7, 7)] * 4 + [np.pi / 2, 0.0, 300.5]) for _ in range(count)]
        controls = rng.choice([0, 0, 0, 1, 2])
        used = rng.sample(range(qubits), controls + width)
        prefix = ["c", *used[:controls]] if controls else []
        lines.append(" ".join(map(str, [time, *prefix, name, *used[controls:], *angles])))
        matrix = np.eye(2 ** len(used), dtype=complex)
        matrix[-(2**width) :, -(2**width) :] = matrix_of(*angles)
        front = np.moveaxis(total, used, range(len(used)))
        total = np.moveaxis((matrix @ front.reshape(len(matrix), -1)).reshape(front.shape), range(len(used)), used)
    return "\n".join(lines), total.reshape(2**qubits, -1)


@pytest.mark.parametrize("seed", range(6))
def test_random_files(seed):
    text, matrix = random_file(seed)
    np.testing.assert_allclose(oracle.unitary(read_circuit(text)), matrix, atol=1e-11)


def test_a_file_is_known_by_its_content(tmp_path):
    path = tmp_path / "inst.txt"
    path.write_bytes("# GRCS\r\n\r\n 2 \r\n0\th 0 # first\r1 cnot 0 1 \r\n".encode("utf-16"))
    np.testing.assert_allclose(oracle.state_vector(read_circuit(path)), np.array([1, 0, 0, 1]) / 2**0.5)


def test_an_fsim_gate_takes_up_one_of_the_phases_before_it():
    circuit = read_circuit("2\n0 rz 0 0.1\n0 rz 1 0.3\n1 fs 0 1 1.5 0.5\n2 rz 0 0.6\n2 rz 1 0.7")
    assert non_clifford_angles(circuit) == pytest.approx([-0.2, 1.5, 1.5, -0.5, 0.9, 1.0])


def test_measurements():
    assert read_circuit("3\n0 rz 2 0.3\n1 m 2 0\n2 rz 1 0.1\n3 m 1").measured == (2, 0, 1)
    text = "1\n0 h 0\n1 m 0\n2 rz 0 1\n3 x 0\n4 m 0"
    assert tape_oracle.distribution(read_circuit(text, dynamic=True)) == pytest.approx({"01": 0.5, "10": 0.5})
    with pytest.raises(InputError, match="line 4: mid-circuit measurement"):
        read_circuit(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0\n", "declares no qubits"),
        ("\n2000000\n", "the text: .*1,000,000 qubits"),
        ("2\nh 0", "line 2: expected a time"),
        ("2\n0 u3 0", "unknown gate 'u3'"),
        ("2\n0 h 2", "no qubit 2"),
        ("2\n0 h 0 1", "'h' takes"),
        ("2\n0 rz 0 0,5", "'0,5'"),
        ("2\n0 rz 0 nan", "finite"),
        ("2\n0 cz 1 1", "qubit 1 is used at time 0"),
        ("2\n1 h 0\n0 t 0", "line 3: qubit 0 is used at time 0 after its use at time 1"),
        ("2\n0 c 0 m 1", "measurement cannot be controlled"),
        ("2\n0 c 0 1", "then a gate"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        read_circuit(text)
