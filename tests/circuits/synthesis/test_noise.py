"""Lowered channels against the sum over their Kraus operators, on a state entangled with a copy of their qubits."""

from itertools import product

import numpy as np
import pytest

from tests import tape_oracle
from tests.circuits.references import non_clifford_angles
from zxcontract import InputError
from zxcontract.circuits.circuit import Circuit
from zxcontract.circuits.events import Event
from zxcontract.circuits.synthesis.building import new_builder
from zxcontract.circuits.synthesis.noise import Noise

ONE, X, Y, Z = np.eye(2), np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])
H = (X + Z) / 2**0.5


def random_channel(size, rank, seed=0):
    rng = np.random.default_rng(seed)
    return list(np.linalg.qr(rng.normal(size=(size * rank, size, 2)) @ [1, 1j])[0].reshape(rank, size, size))


def mixed(*outcomes):
    return [chance**0.5 * unitary for chance, unitary in outcomes]


def damping(rate):
    return [np.diag([1, (1 - rate) ** 0.5]), np.array([[0, rate**0.5], [0, 0]])]


def warm_damping(rate, excited):
    return [*((1 - excited) ** 0.5 * one for one in damping(rate)), *(excited**0.5 * X @ k @ X for k in damping(rate))]


def then(first, second):
    return [late @ early for early in first for late in second]


def beside(first, second):
    return [np.kron(one, other) for one in first for other in second]


def disguised(operators):
    """Other operators of the same channel."""
    return list(np.tensordot(random_channel(len(operators), 1)[0], operators, 1))


def lowered(operators):
    count = len(operators[0]).bit_length() - 1
    builder = new_builder(2 * count)
    for qubit in range(count):
        builder.gate("h", [qubit]), builder.gate("cx", [qubit, count + qubit])
    Noise(builder).add_kraus(operators, range(count))
    return Circuit(*builder.finish())


PAULI = mixed((0.6, ONE), (0.1, X), (0.05, Y), (0.25, Z))
PAIR_PAULI = mixed((0.9, np.eye(4)), (0.06, np.kron(X, Z)), (0.04, np.kron(ONE, Y)))
SHORT_T2 = then(warm_damping(0.2, 0.1), mixed((0.8, ONE), (0.2, Z)))
# Each channel, and the non-Clifford rotations that it takes at most.
CHANNELS = {
    "identity": ([ONE], 0),
    "Pauli": (disguised(PAULI), 0),
    "Pauli on two": (disguised(PAIR_PAULI), 0),
    "phase damping": ([np.diag([1, 0.8]), np.diag([0, 0.6])], 0),
    "reset": (damping(1), 0),
    "short T2": (SHORT_T2, 0),
    "damping": (damping(0.3), 2),
    "weak damping": (damping(1e-5), 2),
    "warm damping": (disguised(warm_damping(0.3, 0.2)), 2),
    "hot damping": (warm_damping(0.3, 0.9), 2),
    "device": (then(PAIR_PAULI, beside(damping(0.1), SHORT_T2)), 2),
    "mixture": (mixed((0.5, ONE), (0.2, 1j * Y), (0.2, H), (0.1, random_channel(2, 1)[0])), 3),
    "unitary": (random_channel(2, 1), 3),
    "measurement": ([np.diag([1, 0]) @ H, np.diag([0, 1]) @ H], 0),
    "rank 2": (random_channel(2, 2), 11),
    "rank 3": (random_channel(2, 3), 19),
    "redundant": (random_channel(2, 7), 27),
    "general on two": (random_channel(4, 3), 120),
    "correlated decay": ([np.diag([1, 1, 1, 0.6]), 0.8 * np.eye(4, k=3)], 8),
}


@pytest.mark.parametrize("name", CHANNELS)
def test_channel(name):
    operators, rotations = CHANNELS[name]
    circuit = lowered(operators)
    choi = sum(np.outer(one.ravel(), one.ravel().conj()) for one in operators) / len(operators[0])
    np.testing.assert_allclose(tape_oracle.density_matrix(circuit), choi, rtol=0, atol=1e-12)
    assert len(non_clifford_angles(circuit)) <= rotations
    assert circuit.events.ancillas <= 1


def test_a_pauli_channel_is_one_event():
    wide = beside(PAIR_PAULI, mixed((0.5, np.eye(4)), (0.5, 1j * np.kron(Y, X))))
    assert lowered(disguised(PAULI)).events.kinds.tolist() == [Event.NOISE]
    [(chances, words)] = lowered(wide).events.channels
    expected = {"IIYX": 0.45, "XZII": 0.03, "XZYX": 0.03, "IYII": 0.02, "IYYX": 0.02}
    assert dict(zip(words, chances, strict=True)) == pytest.approx(expected)


@pytest.mark.parametrize(
    "matrix",
    [
        [[0.9, 0.1], [0.1, 0.9]],
        [[0.9, 0.1], [0.3, 0.7]],
        [[0.2, 0.8], [0, 1]],
        np.random.default_rng(0).dirichlet([1] * 4, 4),
    ],
)
def test_readout_error(matrix):
    count = len(matrix) // 2
    words = ["".join(word) for word in product("01", repeat=count)]
    builder = new_builder(count, count)
    for qubit in range(count):
        builder.measure(qubit, qubit)
    Noise(builder).add_readout(matrix, range(count))
    circuit = Circuit(*builder.finish())
    for word, row in zip(words, matrix, strict=True):
        found = tape_oracle.distribution(circuit, word)
        assert [found.get(read, 0) for read in words] == pytest.approx(list(row))


@pytest.mark.parametrize(
    ("add", "message"),
    [
        (lambda noise: noise.add_kraus([0.9 * ONE], [0]), "preserve the trace"),
        (lambda noise: noise.add_kraus([np.nan * ONE], [0]), "preserve the trace"),
        (lambda noise: noise.add_kraus([ONE], [0, 1]), "4 rows"),
        (lambda noise: noise.add_kraus(PAIR_PAULI, [0, 0]), "same qubit twice"),
        (lambda noise: noise.add_readout([[0.5, 0.6], [0, 1]], [0]), "add up to 1"),
        (lambda noise: noise.mixture([(0.7, "X"), (0.7, "Z")])([0]), "over 1"),
    ],
)
def test_refusals(add, message):
    with pytest.raises(InputError, match=message):
        add(Noise(new_builder(2, 1)))
