"""Real plans on real local workers. tests/execution has the deaths of workers and clients."""

import pytest

import zxcontract
from comparisons import generators
from tests import samples
from zxcontract.execution.cluster import connect
from zxcontract.execution.layout_job import LayoutJob

pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def client():
    with connect(None, 2, 2 << 30, 2) as connected:
        yield connected


@pytest.fixture(autouse=True)
def small_pieces_that_must_run_elsewhere(monkeypatch):
    monkeypatch.setattr("zxcontract.layouts.component.PIECE_SECONDS", 2e-3)


def elsewhere(monkeypatch, work):
    with monkeypatch.context() as patch:
        patch.delattr(LayoutJob, "run_piece")
        return work()


@pytest.mark.parametrize(
    "options", [{"method": "direct"}, {"method": "partition", "parts": 4}, {"method": "naive", "parts": 2}, {}]
)
def test_terms_segments_and_slices_spread_and_give_the_same_bits(options, client, monkeypatch):
    workload = generators.random_circuit(12, 380, 3, sigma=1) if options else generators.random_circuit(40, 820, 5)
    output = generators.nonzero_output(workload, 0)
    plan = zxcontract.plan(workload.qasm, output, "+", **(options or samples.tight_memory(16)))
    assert sum(LayoutJob(plan._layout, "cpu").groups) > 1
    remote = elsewhere(monkeypatch, lambda: plan.run(client=client, memory="4GiB"))
    assert remote.mantissa == plan.run(memory="4GiB").mantissa != 0


def test_a_batch_spreads(client, monkeypatch):
    workload = generators.random_circuit(30, 900, 3, sigma=2)
    outputs = [output for output, _ in zip(generators.likely_outputs(workload, 0), range(200), strict=False)]
    remote = elsewhere(monkeypatch, lambda: zxcontract.amplitudes(workload.qasm, outputs, "+", client=client))
    samples.assert_close(remote, zxcontract.amplitudes(workload.qasm, outputs, "+"))
