"""Single precision reaches the tables of every question, and is kept by plans and checkpoints."""

import pickle

import numpy as np
import pytest

import zxcontract
from tests import oracle, samples
from zxcontract import stages
from zxcontract.execution.layout_job import LayoutJob

CIRCUIT, OUTPUT, INPUT, EXPECTED = samples.nonzero_case(3, 6, 110, wide_gates=False)


def assert_single(got, expected):
    """Near, and yet with a larger error than doubles would leave."""
    assert 1e-11 < np.abs(got - expected).max() / np.abs(expected).max() < 1e-4


@pytest.mark.parametrize("options", [{}, {"method": "partition", "parts": 3}, {"parts": 3}], ids=str)
def test_a_plan_keeps_it_through_files_checkpoints_workers_and_new_angles(options, tmp_path):
    plan = zxcontract.plan(CIRCUIT, OUTPUT, INPUT, precision="single", **options)
    value = plan.run().amplitude
    assert_single(value, EXPECTED)
    plan.save(tmp_path / "plan")
    assert zxcontract.Plan.load(tmp_path / "plan").run().amplitude == value
    assert plan.with_circuit(CIRCUIT).run().amplitude == value
    assert pickle.loads(pickle.dumps(LayoutJob(plan._layout, "cpu")))._layout.components[0].precision == "single"
    for _ in range(2):
        assert plan.run(checkpoint=tmp_path).amplitude == value
        samples.assert_close(zxcontract.amplitude(CIRCUIT, OUTPUT, INPUT, checkpoint=tmp_path, **options), EXPECTED)


@pytest.mark.parametrize("options", [{}, {"method": "partition", "parts": 2}], ids=str)
def test_tables_and_probabilities(options):
    state = zxcontract.amplitudes(CIRCUIT, "......", INPUT, precision="single", **options)
    assert state.dtype == np.complex128
    assert_single(state, np.array([oracle.amplitude(CIRCUIT, f"{at:06b}", INPUT) for at in range(64)]))
    assert_single(zxcontract.probability(CIRCUIT, OUTPUT, INPUT, precision="single", **options), abs(EXPECTED) ** 2)


def test_the_stages():
    partition = stages.partition(stages.simplify(CIRCUIT, OUTPUT, INPUT), 3, precision="single")
    assert_single(stages.precompute(partition).value(), EXPECTED)


@pytest.mark.parametrize("seed", range(6))
def test_the_error_of_a_whole_state_stays_small_with_depth(seed):
    qubits = 7 + seed
    circuit, outputs = samples.random_circuit(seed, qubits, 150 << seed // 2), "." * qubits
    single, double = (
        zxcontract.amplitudes(circuit, outputs, method="parity", precision=precision)
        for precision in ("single", "double")
    )
    assert 1e-9 < np.linalg.norm(single - double) < 1e-5
