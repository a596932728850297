"""Derivatives at which PennyLane's shift rules or decompositions go wrong, against formulas and finite differences."""

import numpy as np
import pennylane as qml
import pytest
from pennylane.exceptions import DeviceError
from scipy.linalg import expm

from zxcontract.plugins.pennylane import Device

pytestmark = pytest.mark.filterwarnings("ignore")
EXACT_WAYS = [{}, {"diff_method": "parameter-shift"}, {"max_diff": 2}]
SAMPLED_WAYS = [{"shots": 200_000}, {"shots": 200_000, "postselect_mode": "fill-shots"}]
X, Y = qml.X.compute_matrix(), qml.Y.compute_matrix()


def tail():
    qml.Rot(0.5, 1.1, -0.3, 0)
    qml.CRX(0.8, [0, 1])
    return qml.expval(qml.Y(0) @ qml.Z(1) + 0.5 * qml.X(1) + qml.X(0))


def differences(body, at):
    node, at = qml.QNode(body, qml.device("default.qubit")), np.array(at, float)
    steps = 1e-5 * np.eye(at.size).reshape(-1, *at.shape)
    slopes = np.reshape([(node(at + step) - node(at - step)) / 2e-5 for step in steps], at.shape)
    assert abs(slopes).max() > 0.01
    return slopes


def slopes(body, at, shots=None, **keywords):
    return qml.grad(qml.set_shots(qml.QNode(body, Device(seed=3), **keywords), shots))(qml.numpy.array(at, float))


def postselected(angle):
    """Keeps |00> and |11> with the amplitudes cos(angle / 2) and sin(angle / 2) / 2."""
    qml.RY(angle, 0)
    qml.CRY(2 * np.pi / 3, [0, 1])
    qml.measure(1, postselect=0)
    return qml.expval(qml.Hermitian(qml.numpy.diag([1.0, 0.0]), 0))


@pytest.mark.parametrize("keywords", [*EXACT_WAYS, {"diff_method": "hadamard"}, *SAMPLED_WAYS])
def test_a_postselection(keywords):
    tangent = np.tan(0.8)
    wanted = -tangent * (1 + tangent**2) / 4 / (1 + tangent**2 / 4) ** 2
    assert slopes(postselected, 1.6, **keywords) == pytest.approx(wanted, abs=0.01 if "shots" in keywords else 1e-10)


def test_a_purity_and_a_state_to_second_order():
    @qml.qnode(Device(2), max_diff=2)
    def measured(angle):
        qml.RY(angle, 0)
        qml.CNOT([0, 1])
        return qml.purity(1), qml.state()

    def total(angle):
        purity, state = measured(angle)
        return purity + qml.math.real(state[3])

    assert qml.grad(qml.grad(total))(qml.numpy.array(0.9)) == pytest.approx(-np.cos(1.8) - np.sin(0.45) / 4)


class Swing(qml.operation.Operation):
    """A user's gate that has only a generator."""

    def generator(self):
        return qml.X(0) @ qml.X(1) + 0.5 * qml.Z(0)


GATES = {
    "controlled evolution": lambda x: qml.ctrl(qml.evolve(qml.Y(1), x), 0),
    "controlled product": lambda x: qml.ctrl(qml.RY(x, 1) @ qml.RZ(2 * x, 1), 0),
    "terms that do not commute": lambda x: qml.evolve(qml.X(0) @ qml.Z(1) + 0.3 * qml.Y(0), x),
    "a weight in a generator": lambda x: qml.evolve(qml.X(0) + qml.Y(0) * x, 0.7),
    "an exponent": lambda x: qml.pow(qml.RY(0.8, 1), x),
    "the identity": lambda x: qml.QubitUnitary(qml.IsingXY.compute_matrix(x), [1, 0]),
    "a matrix that is not unitary": lambda x: qml.cond(qml.measure(0), qml.QubitUnitary)(1.5 * X + x * Y + x * X, 1),
    "a real exponent": lambda x: qml.exp(qml.X(1), x),
    "a projector": lambda x: qml.Projector(np.array([0.6, 0.8]) + x * np.array([-0.8, 0.6]), 1),
}


@pytest.mark.parametrize("keywords", EXACT_WAYS[:2])
@pytest.mark.parametrize("name", GATES)
def test_gates_at_zero(name, keywords):
    def body(x):
        qml.RY(1.0, 0)
        qml.RX(0.6, 1)
        GATES[name](x)
        return tail()

    assert slopes(body, 0.0, **keywords) == pytest.approx(differences(body, 0.0), abs=1e-7)


def test_a_gate_that_has_only_a_generator():
    generator = qml.matrix(Swing(0.0, [0, 1]).generator())

    def by_matrix(x):
        qml.QubitUnitary(expm(1j * x * generator), [0, 1])
        return tail()

    assert slopes(lambda x: (Swing(x, [0, 1]), tail())[1], 0.4) == pytest.approx(differences(by_matrix, 0.4))


@pytest.mark.parametrize("keywords", [*EXACT_WAYS, {"shots": 100_000}])
@pytest.mark.parametrize("state", [[1, 0, 0, 0], [0.5, -0.5, 0.5, 0.5]])
def test_each_entry_of_a_state(state, keywords):
    def body(entries):
        qml.StatePrep(entries, [1, 0])
        return tail()

    tolerance = 0.05 if "shots" in keywords else 1e-7
    np.testing.assert_allclose(slopes(body, state, **keywords), differences(body, state), atol=tolerance)


def test_a_rotation_of_orbitals_whose_decomposition_is_not_traced_is_refused():
    def body(x):
        qml.RY(1.0, 0)
        qml.BasisRotation([0, 1], qml.math.real(qml.RY.compute_matrix(x)))
        return tail()

    with pytest.raises(DeviceError, match="derivative of BasisRotation"):
        slopes(body, 0.7)


def test_an_inverted_state_is_refused_only_at_a_zero():
    def body(entries):
        qml.RY(0.5, 0)
        qml.adjoint(qml.AmplitudeEmbedding(entries, 0, normalize=True))
        return tail()

    np.testing.assert_allclose(slopes(body, [1.0, -2.0]), differences(body, [1.0, -2.0]), atol=1e-7)
    for keywords in EXACT_WAYS[:2]:
        with pytest.raises(DeviceError, match=r"StatePreparation.*is zero"):
            slopes(body, [2.0, 0.0], **keywords)


@pytest.mark.parametrize("keywords", EXACT_WAYS[:2])
def test_numbers_in_observables_and_in_functions_of_outcomes(keywords):
    def measured(at):
        qml.RY(at[0], 0)
        outcome = qml.measure(0)
        return qml.var(qml.Hermitian(at[1] * np.diag([2.0, -1.0]), 0)), qml.expval(outcome * at[1])

    node, (angle, weight) = qml.QNode(measured, Device(1), **keywords), (0.7, -1.3)
    found = qml.jacobian(lambda at: qml.math.stack(node(at)))(qml.numpy.array([angle, weight]))
    wanted = [
        [2.25 * weight**2 * np.sin(2 * angle), 4.5 * weight * np.sin(angle) ** 2],
        [weight * np.sin(angle) / 2, np.sin(angle / 2) ** 2],
    ]
    np.testing.assert_allclose(found, wanted, atol=1e-10)


def test_a_trainable_matrix_in_a_wide_circuit():
    def body(x):
        qml.QubitUnitary(qml.RY.compute_matrix(x), 0)
        for wire in range(59):
            qml.CNOT([wire, wire + 1])
        return qml.expval(qml.Z(59))

    assert slopes(body, 0.4) == pytest.approx(-np.sin(0.4))


def test_shifts_of_a_batch_of_angles():
    node = qml.QNode(lambda at: (qml.RY(at, 0), qml.expval(qml.Z(0)))[1], Device(1), diff_method="parameter-shift")
    angles = qml.numpy.array([0.2, 1.5])
    np.testing.assert_allclose(qml.jacobian(node)(angles), np.diag(-np.sin(angles)), atol=1e-12)


def test_batches_of_cotangents_and_of_angles(jax):
    @qml.qnode(Device(1), device_vjp=True)
    def measured(angle):
        qml.RY(angle, 0)
        return qml.probs(0), qml.expval(qml.X(0))

    def mixed(angle):
        chances, mean = measured(angle)
        return np.array([[1.0, 3.0], [0.0, -1.0]]) @ chances + mean

    angles = np.array([0.4, 1.0])
    wanted = np.outer(np.sin(angles), [1, -0.5]) + np.cos(angles)[:, None]
    np.testing.assert_allclose(jax.jacobian(mixed)(angles[0]), wanted[0])
    np.testing.assert_allclose(jax.vmap(jax.grad(lambda angle: mixed(angle)[1]))(angles), wanted[:, 1])


@pytest.mark.parametrize("shots", [None, 200_000])
def test_a_postselection_under_jit(jax, shots):
    node = qml.set_shots(qml.QNode(postselected, Device(2, seed=1)), shots)
    assert jax.jit(jax.grad(node))(1.6) == pytest.approx(slopes(postselected, 1.6), abs=0.01 if shots else 1e-10)
