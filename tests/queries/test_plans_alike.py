"""What every plan offers, whatever its question."""

import copy
import pickle
import re
import warnings

import numpy as np
import pytest

import zxcontract
from comparisons import generators
from tests import samples
from zxcontract import stages

CIRCUIT = generators.qaoa(8, 2, 1).qasm
ANSATZ = "OPENQASM 3; input float t; qubit[2] q; U(sin(t), 0, 0) q; ctrl @ U(t, 1, 2) q[0], q[1];"
NOISY = "RX 0 1\nT 0 1\nCX 0 1\nDEPOLARIZE2(0.1) 0 1\nMX 0 1\nDETECTOR rec[-1] rec[-2]"
DYNAMIC = "qreg q[2]; creg c[1]; ry(0.8) q[0]; measure q[0] -> c[0]; if (c == 1) h q[1];"

PLANS = {
    "amplitude": (lambda: zxcontract.plan(CIRCUIT, "0", "+"), "diagram", lambda plan: plan.run().amplitude),
    "segments": (
        lambda: zxcontract.plan(CIRCUIT, "0", "+", method="partition", parts=2, partitioner="builtin"),
        "diagram",
        lambda plan: plan.run().amplitude,
    ),
    "graph": (
        lambda: zxcontract.plan(stages.to_pyzx(stages.simplify(CIRCUIT, "0", "+"))),
        "diagram",
        lambda plan: plan.run().amplitude,
    ),
    "records": (lambda: zxcontract.plan_samples(CIRCUIT, "+"), "rotations", lambda plan: plan.counts(99, 1)),
    "detectors": (lambda: zxcontract.plan_samples(NOISY), "rotations", lambda plan: plan.survivors(999, 1).kept),
    "energy": (lambda: zxcontract.plan_expectation(CIRCUIT, "X0 + Z1 Z2", "+"), "rotations", lambda plan: plan.value()),
    "energy from diagrams": (
        lambda: zxcontract.plan_expectation(CIRCUIT, "X0", "+", method="parity"),
        "doubled|table",
        lambda plan: plan.value(),
    ),
    "gradient": (
        lambda: zxcontract.plan_expectation(ANSATZ, "X0 Z1"),
        "rotations",
        lambda plan: np.hstack(plan.value_and_gradient([0.3])).tolist(),
    ),
}


@pytest.mark.parametrize("name", PLANS)
def test_a_plan_prints_its_route_width_time_and_memory(name):
    make, route, _ = PLANS[name]
    plan = make()
    assert re.fullmatch(route, plan.route)
    summary = rf"route {plan.route}\nwidth {plan.width}; projected time [\d.e-]+ s .*projected memory [\d.]+ [MG]iB"
    assert re.search(summary, str(plan))
    assert 1000 < plan.nbytes < 10**7


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda plan: pickle.loads(pickle.dumps(plan))])
@pytest.mark.parametrize("name", PLANS)
def test_a_plan_can_be_pickled_before_and_after_use(name, duplicate):
    make, _, use = PLANS[name]
    plan = make()
    unused = duplicate(plan)
    answer = use(plan)
    assert answer and use(unused) == use(duplicate(plan)) == answer


def test_a_pickled_plan_keeps_its_checkpoint(tmp_path):
    pickle.loads(pickle.dumps(zxcontract.plan(CIRCUIT, "0", "+", checkpoint=tmp_path))).run()
    assert {path.suffix for path in tmp_path.iterdir()} == {".plan", ".zxsum"}


def test_survivors_have_a_projection_of_their_own():
    """Nearly every shot is rejected before the wide table that the other detector needs."""
    qubits = " ".join(map(str, range(1, 13)))
    layer = f"H {qubits}\nT {qubits}\nCX {qubits}\nCX {qubits[2:]} 1\nDEPOLARIZE1(0.1) {qubits}\n"
    text = f"X_ERROR(0.999) 0\nM 0\nDETECTOR rec[-1]\n{layer * 12}M 1\nDETECTOR rec[-1]"
    plan = zxcontract.plan_samples(text, threads=1)
    assert 0 < 10 * plan.projected_seconds(10**7, survivors=True, raw=True) < plan.projected_seconds(10**7)


@pytest.mark.parametrize(
    ("ask", "option"),
    [
        (lambda **given: zxcontract.gradient(ANSATZ, "X0", [0.3], **given), {"method": "direct"}),
        (lambda **given: zxcontract.gradient(ANSATZ, "X0", [0.3], **given), {"precision": "single"}),
        (lambda **given: zxcontract.probability(DYNAMIC, "1.", **given), {"method": "naive"}),
        (lambda **given: zxcontract.expectation(DYNAMIC, "Z1", **given), {"method": "partition"}),
    ],
)
def test_an_option_that_no_route_honours_gives_a_warning(ask, option):
    with warnings.catch_warnings(action="error"):
        expected = ask()
    [(name, value)] = option.items()
    with pytest.warns(RuntimeWarning, match=f"cannot honour {name}='{value}'"):
        samples.assert_close(ask(**option), expected)


def test_a_small_worker_does_not_cap_the_answer():
    distributed = pytest.importorskip("distributed")
    local = {"processes": False, "dashboard_address": None, "threads_per_worker": 1}
    with (
        distributed.Client(n_workers=1, memory_limit="64GiB", **local) as client,
        pytest.MonkeyPatch.context() as patch,
    ):
        patch.setattr("zxcontract.execution.cluster.usable_memory", lambda limit: 16 << 20)
        qubits = " ".join(map(str, range(200)))
        assert len(zxcontract.sample(f"X_ERROR(0.5) {qubits}\nM {qubits}", 30_000, client=client)) == 30_000
