import random

import pytest

from tests.execution.jobs import NoisyJob, bits, expected_bits, run
from zxcontract.errors import BudgetError
from zxcontract.planning.options import Options
from zxcontract.planning.submit import Projection, submit
from zxcontract.storage.sums import OrderedSum


def test_each_group_is_summed_in_order_with_all_threads(log):
    job = NoisyJob([1, 20, 7], log=log)
    assert bits(run(job, threads=3)) == expected_bits(job)
    assert {event[4] for event in job.events("start")} == {3}
    assert run(NoisyJob([])) == []


def test_the_order_of_completion_changes_no_bit():
    job = NoisyJob([50])
    order = random.Random(1).sample(range(50), 50)
    ordered, careless = OrderedSum(50), OrderedSum(50)
    for turn, index in enumerate(order):
        assert list(ordered.missing()) == sorted(order[turn:])
        ordered.add(index, job.value(0, index))
        careless.add(turn, job.value(0, index))
    assert bits([ordered.result()]) == expected_bits(job) != bits([careless.result()])


@pytest.mark.parametrize(("pieces", "shown"), [(2**30, "1,073,741,824"), (2**2000, r"2\^2000")], ids=["many", "vast"])
def test_the_time_limit_reports_progress_and_advice(log, pieces, shown):
    with pytest.raises(BudgetError, match=rf"with [0-3] of {shown}.* pieces done.*the rest.*--checkpoint"):
        run(NoisyJob([pieces], log=log, slow_piece=3), seconds=0.1)


def test_a_piece_over_the_memory_budget_is_not_started(log):
    job = NoisyJob([1], piece_bytes=2**31, log=log)
    with pytest.raises(BudgetError, match=r"need 2 GiB.*budget leaves"):
        submit(Projection(0, 0.0, job.piece_bytes), lambda _: job, Options({"memory": "1GiB"}))
    assert not job.events("start")


def test_a_failed_allocation_is_a_budget_error():
    class Greedy(NoisyJob):
        def run_piece(self, *_):
            raise MemoryError

    with pytest.raises(BudgetError, match="out of memory"):
        run(Greedy([1]))


def test_a_plain_run_loads_and_asks_for_nothing_more(python):
    result = python("NoisyJob.fingerprint = NoisyJob.__getstate__ = None\nrun(NoisyJob([3]))\nprint(*sys.modules)")
    loaded = set(result.stdout.split())
    assert "zxcontract.execution.runner" in loaded and result.stderr == ""
    assert not loaded & {"tqdm", "dask", "distributed", "asyncio", "zxcontract.storage.checkpoint"}
