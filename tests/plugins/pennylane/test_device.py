"""The device against default.qubit, which backpropagates through its own state vector."""

import copy
import itertools
import math
import pickle
import shutil
import tomllib
from importlib.metadata import EntryPoint
from pathlib import Path

import numpy as np
import pennylane as qml
import pytest
from pennylane.exceptions import DeviceError
from scipy.sparse import csr_matrix

import zxcontract
from zxcontract.execution.runner import run_job
from zxcontract.plugins.pennylane import Device, operations, sampled
from zxcontract.rotations.energy_program import EnergyRecipe

WIRES = ["a", 3, 0, "d", 1]
SHOTS = 20_000


def flat(result):
    return np.hstack([*map(flat, result)]) if isinstance(result, tuple | list) else np.ravel(result)


def both(function, wires=WIRES, **keywords):
    return qml.QNode(function, Device(wires, seed=1), **keywords), qml.QNode(
        function, qml.device("default.qubit", wires)
    )


def assert_same(function, *arguments, wires=WIRES):
    ours, theirs = (node(*arguments) for node in both(function, wires))
    assert qml.math.shape(ours[0] if isinstance(ours, tuple) else ours) == np.shape(
        theirs[0] if isinstance(theirs, tuple) else theirs
    )
    np.testing.assert_allclose(flat(ours), flat(theirs), atol=1e-10)


def assert_same_jacobian(function, values, **keywords):
    ours, theirs = both(function, **keywords)
    values = qml.numpy.array(values, float)
    with qml.Tracker(ours.device) as tracker:
        slopes = qml.jacobian(lambda at: qml.math.hstack(ours(at)))(values)
    np.testing.assert_allclose(slopes, qml.jacobian(lambda at: qml.math.hstack(theirs(at)))(values), atol=1e-10)
    assert abs(slopes).max() > 0.05
    return "own" if tracker.totals.get("simulations", 0) <= 1 else "shifts"


def scramble():
    for at, wire in enumerate(WIRES):
        qml.Rot(0.3 + at, 0.7 + 0.4 * at, 0.2 * at, wire)
    qml.CNOT(WIRES[:2])


def every_operation():
    for name in sorted(operations.GATES.keys() | operations.GENERATED | {"Rot", "CRot", "CY", "OrbitalRotation"}):
        kind = getattr(qml, name)
        yield kind(*[0.4, -1.1, 2.3][: kind.num_params], wires=WIRES[: kind.num_wires][::-1])
    matrix = np.linalg.qr(np.random.default_rng(0).normal(size=(4, 4, 2)) @ [1, 1j])[0]
    yield from (qml.GlobalPhase(0.3), qml.MultiRZ(0.3, WIRES[:3]), qml.QubitUnitary(matrix, [0, "a"]))
    yield from (qml.PauliRot(0.3, word, WIRES[:3]) for word in ("YIX", "III"))
    yield from (qml.pow(qml.SX(0), 0.3), qml.QFT(WIRES[:3]), qml.MultiControlledX(WIRES[:3], [0, 1]))
    yield qml.FermionicSingleExcitation(0.7, WIRES[:3])
    yield qml.FermionicDoubleExcitation(0.7, WIRES[:2], WIRES[2:4])


def test_the_entry_point_names_the_device():
    project = tomllib.loads((Path(__file__).parents[3] / "pyproject.toml").read_text())["project"]
    ((name, target),) = project["entry-points"]["pennylane.plugins"].items()
    assert EntryPoint(name, target, "pennylane.plugins").load()(2).name == name == "zxcontract.qubit"


def test_every_operation_gives_the_whole_state_also_inverted_and_controlled():
    def state(operation):
        scramble()
        qml.apply(operation)
        qml.ctrl(qml.adjoint(operation), WIRES[-1], [0])
        return qml.state()

    for operation in every_operation():
        assert_same(state, operation)


@pytest.mark.parametrize("wires", [WIRES, None])
def test_exact_measurements(wires):
    hermitian = qml.Hermitian(np.array([[1, 2 - 1j], [2 + 1j, -3]]), "d")
    mixed = 0.5 * qml.X(0) @ qml.Y("a") - qml.Z(3) + 2 * qml.I(0)

    def measured():
        scramble()
        return (
            *(kind(each) for kind in (qml.expval, qml.var) for each in (mixed, hermitian @ qml.Hadamard(0))),
            *(qml.expval(qml.Projector([1, 0], [0, "a"])), qml.probs(op=qml.X(3) @ qml.Y(0))),
            *(qml.probs(), qml.probs([0, "a"]), qml.density_matrix([3, "a"]), qml.purity(3), qml.state()),
        )

    assert_same(measured, wires=wires)


def test_a_batch_of_angles():
    def batched(angles):
        scramble()
        qml.CRX(angles, [3, 0])
        return qml.expval(qml.Z(0)), qml.probs([0, 3])

    assert_same(batched, np.array([0.0, 0.4, -2.0]))


def ansatz(at):
    scramble()
    qml.Rot(at[0], 0.3, at[1] * at[0], 0)
    qml.DoubleExcitation(at[1], WIRES[:4])
    qml.adjoint(qml.CRY(at[2], [0, 3]))
    qml.RX(math.pi / 2, 3)
    qml.ApproxTimeEvolution(qml.X(0) @ qml.Z(3) + 0.5 * qml.Y("a"), at[2], 1)
    qml.FermionicSingleExcitation(at[0], WIRES[:3])


@pytest.mark.parametrize("keywords", [{}, {"device_vjp": True}, {"diff_method": "adjoint", "grad_on_execution": False}])
def test_derivatives_are_the_device_s_own(keywords):
    def measured(at):
        ansatz(at)
        return qml.expval(qml.X(0) @ qml.Z(3) + qml.Y("a")), qml.var(qml.Y(3) + qml.X(0)), qml.probs([0, "a"])

    for values in ([0, math.pi / 2, 0], [0.3, -1.2, 2.0]):
        assert assert_same_jacobian(measured, values, **keywords) == "own"


def test_a_value_alone_takes_no_derivative_and_a_step_runs_once():
    node = qml.QNode(lambda at: (qml.RY(at, 0), qml.expval(qml.Z(0)))[1], Device(1))
    for call, unwanted in ((node, "derivatives"), (qml.grad(node), "simulations")):
        with qml.Tracker(node.device) as tracker:
            call(qml.numpy.array(0.3))
        assert tracker.totals["executions"] == 1
        assert unwanted not in tracker.totals


def test_a_trainable_observable_needs_no_shifts():
    def measured(at):
        ansatz([0.3, at[0], 0.1])
        return (qml.expval(qml.Hamiltonian(at[1:], [qml.X(0), qml.Z(3)])),)

    assert assert_same_jacobian(measured, [0.3, -1.2, 2.0]) == "own"


def dynamic(at, postselect):
    ansatz(at)
    first, second = qml.measure(0, reset=True), qml.measure(3, postselect=postselect)
    qml.cond(first, qml.RX, qml.RY)(at[0], 0)
    third = qml.measure("d")
    qml.cond(first + second + third == 1, qml.Rot)(0.2, at[1], 0.1, "a")
    qml.cond(first & third, qml.QFT)([3, 0])
    return (
        *(qml.expval(qml.X("a") + qml.Y(0) + qml.X("d")), qml.expval(2 * first - third), qml.var(first + second)),
        *(qml.probs(op=[third, second]), qml.probs(op=first), qml.probs([3, 0])),
    )


@pytest.mark.parametrize("postselect", [None, 1])
def test_mid_circuit_measurements(postselect):
    def measured(at):
        return dynamic(at, postselect)

    at = np.array([0.9, -1.2, 2.0])
    theirs = qml.QNode(measured, qml.device("default.qubit"))
    ours = qml.QNode(measured, Device(WIRES, seed=2))
    np.testing.assert_allclose(flat(ours(at)), flat(theirs(at)), atol=1e-10)
    np.testing.assert_allclose(flat(qml.set_shots(ours, 5 * SHOTS)(at)), flat(theirs(at)), atol=0.03)
    slopes = qml.jacobian(lambda at: qml.math.hstack(ours(at)))(qml.numpy.array(at))
    differences = [(flat(theirs(at + step)) - flat(theirs(at - step))) / 2e-5 for step in 1e-5 * np.eye(3)]
    np.testing.assert_allclose(slopes.T, differences, atol=1e-7)


def test_an_impossible_postselection_is_not_a_number():
    @qml.qnode(Device(2))
    def measured():
        qml.RX(0.3, 1)
        qml.measure(0, postselect=1)
        return qml.expval(qml.Z(1)), qml.probs(1)

    assert np.isnan(flat(measured())).all()
    assert np.isnan(flat(qml.set_shots(measured, 10)())).all()


def test_shots_follow_the_exact_answers():
    hermitian = qml.Hermitian(np.array([[1, 0.5j], [-0.5j, 0]]), "d")
    observables = [qml.Y(0) @ qml.X(3), hermitian @ qml.Z(0), qml.X(0) + 0.5 * qml.Z(0), qml.Hadamard("a")]

    def measured():
        scramble()
        return (
            *(kind(each) for kind in (qml.expval, qml.var) for each in observables),
            *(qml.expval(qml.Projector([1], [0]) + hermitian), qml.probs([0, "a"]), qml.probs(op=qml.Y(3))),
        )

    ours, theirs = both(measured)
    first, second = qml.set_shots(ours, [SHOTS, 2 * SHOTS])()
    assert flat(first).tolist() != flat(second).tolist()
    np.testing.assert_allclose([flat(first), flat(second)], [flat(theirs())] * 2, atol=0.04)


def test_measurements_in_one_basis_share_their_shots_on_a_wide_circuit():
    def measured():
        qml.Hadamard(0)
        outcome = qml.measure(0)
        for wire in range(1, 80):
            qml.cond(outcome, qml.X)(wire)
        wide = qml.prod(*map(qml.Z, range(79)))
        return qml.sample(outcome), qml.sample(), qml.sample(wide), qml.counts(wires=[5, 70]), qml.counts(outcome)

    runs = [qml.set_shots(qml.QNode(measured, Device(80, seed=seed)), 50)() for seed in (4, 4, 5)]
    outcomes, bits, signs, pairs, counts = runs[0]
    assert bits.tolist() == [[outcome] * 80 for outcome in outcomes]
    assert signs.tolist() == (1 - 2 * outcomes).tolist()
    assert (pairs["11"], pairs["00"]) == (counts[1], counts[0]) == (outcomes.sum(), 50 - outcomes.sum())
    assert outcomes.tolist() == runs[1][0].tolist() != runs[2][0].tolist()


def test_marginals_of_a_wide_circuit():
    @qml.qnode(Device(100))
    def measured():
        qml.RY(0.8, 0)
        for pair in itertools.pairwise(range(100)):
            qml.CNOT(pair)
        qml.RX(0.6, 99)
        return qml.probs([99, 3])

    (a, b), (c, d) = np.cos([0.4, 0.3]) ** 2, np.sin([0.4, 0.3]) ** 2
    np.testing.assert_allclose(measured(), [a * b, c * d, a * d, c * b], atol=1e-12)


def test_a_molecule_descends_as_on_default_qubit():
    molecule = qml.qchem.Molecule(["H", "H"], np.array([[0, 0, -0.66], [0, 0, 0.66]]))
    hamiltonian, qubits = qml.qchem.molecular_hamiltonian(molecule)
    singles, doubles = qml.qchem.excitations_to_wires(*qml.qchem.excitations(2, qubits))

    def energy(weights):
        qml.UCCSD(weights, range(qubits), singles, doubles, qml.qchem.hf_state(2, qubits))
        return qml.expval(hamiltonian)

    ours, theirs = both(energy, qubits)
    weights, optimiser = qml.numpy.zeros(3), qml.GradientDescentOptimizer(1.0)
    first = optimiser.step(theirs, weights)
    np.testing.assert_allclose(optimiser.step(ours, weights), first, atol=1e-10)
    for _ in range(6):
        weights = optimiser.step(ours, weights)
    assert ours(weights) == pytest.approx(np.linalg.eigvalsh(qml.matrix(hamiltonian))[0], abs=1e-7)


def test_plans_are_kept_between_calls(monkeypatch):
    def measured(at):
        ansatz(at)
        return qml.expval(qml.X(0) @ qml.Z(3))

    ours, theirs = both(measured)
    drawn = qml.set_shots(ours, 10)
    qml.grad(ours)(qml.numpy.array([0.1, 0.2, 0.3]))
    drawn([0.1, 0.2, 0.3])
    assert pickle.loads(pickle.dumps(ours.device)).wires == ours.device.wires
    monkeypatch.delattr(EnergyRecipe, "compiled")
    monkeypatch.delattr(sampled, "plan_samples")
    at = qml.numpy.array([0.0, -2.0, 1.0])
    np.testing.assert_allclose(qml.grad(ours)(at), qml.grad(theirs)(at), atol=1e-10)
    assert abs(drawn([0.1, 0.2, 0.3])) <= 1


@pytest.mark.parametrize(
    ("body", "shots", "error", "message"),
    [
        (lambda: (qml.BitFlip(0.1, 0), qml.probs())[1], None, DeviceError, "BitFlip is not supported"),
        (lambda: qml.sample(), None, DeviceError, "not accepted for analytic"),
        (lambda: qml.state(), 5, DeviceError, "not accepted with finite shots"),
        (lambda: qml.classical_shadow([0]), 5, DeviceError, "not accepted with finite shots"),
        (lambda: (qml.measure(0), qml.state())[1], None, DeviceError, "state is then mixed"),
        (lambda: (qml.RX(math.nan, 0), qml.probs())[1], None, zxcontract.InputError, "RX on .0. has the angle nan"),
        (lambda: qml.expval(1j * qml.X(0)), None, zxcontract.InputError, "not Hermitian"),
        (lambda: qml.expval(1j * qml.X(0)), 5, zxcontract.InputError, "not Hermitian"),
        (lambda: qml.probs(), None, zxcontract.BudgetError, "60 qubits"),
        (lambda: qml.probs([60]), None, qml.wires.WireError, "not found on the device"),
    ],
)
def test_refusals(body, shots, error, message):
    with pytest.raises(error, match=message):
        qml.set_shots(qml.QNode(body, Device(2 if "mixed" in message else 60)), shots)()


def test_options_are_checked():
    with pytest.raises(zxcontract.InputError, match="no option 'max_workers'"):
        Device(2, max_workers=2)


def test_entropies_are_of_the_named_wires():
    @qml.qnode(Device(["idle", 2, 0]))
    def measured():
        qml.Hadamard("idle")
        qml.RY(2 * np.pi / 3, 0)
        qml.CNOT([0, 2])
        return qml.vn_entropy(2, 2), qml.vn_entropy("idle"), qml.mutual_info(2, 0, 2), qml.mutual_info("idle", 0)

    bits = 2 - 0.75 * np.log2(3)
    np.testing.assert_allclose(measured(), [bits, 0, 2 * bits, 0], atol=1e-12)


@pytest.mark.parametrize(
    "gates",
    [
        lambda: qml.BasisState(np.array([0, 0, 1]), [2, 0, 1]),
        lambda: (qml.Barrier(["y", "x"]), qml.X("x"), qml.RY(0.3, "y")),
        lambda: (qml.FermionicSWAP(0.3, [5, 3]), qml.X(3), qml.BasisState(np.array([0, 1]), [1, 0])),
    ],
)
def test_a_device_without_wires_takes_those_of_default_qubit(gates):
    assert_same(lambda: (gates(), qml.probs(), qml.state())[1:], wires=None)


def test_sparse_arrays_projectors_and_powers():
    def measured():
        qml.StatePrep(csr_matrix([[0.6, 0, 0, -0.8]]), [3, 0])
        qml.QubitUnitary(csr_matrix(np.eye(4)[[2, 0, 3, 1]]), [0, "a"])
        scramble()
        qml.Projector(np.array([0.8, 0.6j]), 3)
        qml.pow(qml.PhaseShift(4.0, 0), 0.5)
        qml.exp(qml.X(0), 0.3)
        return qml.state(), qml.expval(qml.Z(0))

    assert_same(measured)


def test_marking_a_matrix_as_trainable_keeps_its_value():
    def measured(matrix):
        scramble()
        qml.QubitUnitary(matrix, [0, 3])
        return qml.state()

    nearly_identity = qml.matrix(qml.IsingXY(1e-4, [0, 1]) @ qml.CRY(3e-4, [0, 1]))
    assert_same(measured, qml.numpy.array(nearly_identity))


def test_shots_of_equal_observables_and_of_a_tuple_as_a_wire():
    def measured():
        qml.RY(np.arctan(1 / 3), [(0, 1)])  # an eigenstate of X + 3 Z
        qml.Hadamard([(1, 0)])
        sums = [qml.X([(0, 1)]) + weight * qml.Z([(0, 1)]) for weight in (3, 3.0)]
        return *map(qml.var, sums), qml.expval(qml.X([(1, 0)]))

    np.testing.assert_allclose(qml.set_shots(qml.QNode(measured, Device()), 200)(), [0, 0, 1], atol=1e-12)


@pytest.mark.parametrize("shots", [None, 4])
@pytest.mark.parametrize("transform", [qml.defer_measurements, lambda node: node])
def test_comparisons_of_outcomes_add_as_numbers(shots, transform):
    def measured():
        qml.X(1)
        return qml.expval((qml.measure(0) == 0) + (qml.measure(1, reset=True) == 1))

    assert qml.set_shots(transform(qml.QNode(measured, Device())), shots)() == pytest.approx(2)


def half_postselected(angle):
    qml.RY(angle, 0)
    qml.measure(0, postselect=0)
    return qml.sample(wires=0)


def test_failed_shots_are_drawn_again_on_request():
    node = qml.set_shots(qml.QNode(half_postselected, Device(seed=1), postselect_mode="fill-shots"), 300)
    assert node(2.5).tolist() == [[0]] * 300
    with pytest.raises(DeviceError, match="0 of"):
        node(np.pi)


def test_failed_shots_are_padded_under_jit(jax):
    samples = jax.jit(qml.set_shots(qml.QNode(half_postselected, Device(1, seed=1)), 40))(1.6)
    assert samples.shape == (40, 1)
    assert set(samples.ravel().tolist()) == {0, np.iinfo(np.int32).min}


def coins(device):
    return qml.set_shots(qml.QNode(lambda: (qml.Hadamard(0), qml.sample())[1], device), 64)().tolist()


def test_numpy_s_seed_is_followed_unless_a_checkpoint_must_resume(tmp_path, monkeypatch):
    monkeypatch.setattr(np.random, "randint", lambda _: 5)
    assert coins(Device(1)) == coins(Device(1)) != coins(Device(1, seed=None))
    seeds, records = [], zxcontract.SamplePlan.records
    monkeypatch.setattr(zxcontract.SamplePlan, "records", lambda *given: seeds.append(given[2]) or records(*given))
    coins(Device(1, checkpoint=tmp_path))
    assert seeds == [None]


def test_an_unseeded_device_resumes_and_then_draws_new_shots(tmp_path, monkeypatch):
    def interrupted(*arguments):
        run_job(*arguments)
        raise InterruptedError

    def twice(folder):
        node = qml.QNode(lambda: (qml.RY(1.5, 0), qml.sample())[1], Device(1, checkpoint=tmp_path / folder))
        return [qml.set_shots(node, 200)().tolist() for _ in range(2)]

    with monkeypatch.context() as patch, pytest.raises(InterruptedError):
        patch.setattr("zxcontract.planning.submit.run_job", interrupted)
        twice("first")
    shutil.copytree(tmp_path / "first", tmp_path / "second")
    resumed, again = twice("first"), twice("second")
    assert resumed[0] == again[0]
    assert resumed[0] != resumed[1] != again[1]


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda device: pickle.loads(pickle.dumps(device))])
def test_a_copy_goes_on_as_the_device_would(duplicate):
    device = Device(1, seed=2)
    first = coins(device)
    assert coins(duplicate(device)) == coins(device) != first


@pytest.mark.filterwarnings("ignore:Setting shots on device")
def test_shots_may_be_whole_floats():
    assert Device(1, shots=1e6).shots.total_shots == 10**6
    assert list(Device(1, shots=[1e1, (2e1, 2)]).shots) == [10, 20, 20]
    with pytest.raises(ValueError, match="positive integer"):
        Device(1, shots=2.5)
