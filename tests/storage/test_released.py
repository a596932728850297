"""The first release's sums are found by their plan's hash, which the frozen planner has to make again to the bit.

That release wrote every folder here. A failure means that users' checkpoints are orphaned; never write them again.
"""

import platform
import shutil
from pathlib import Path

import pytest

import zxcontract
from comparisons import generators
from tests import samples
from tests.storage import questions
from zxcontract.execution.layout_job import LayoutJob
from zxcontract.planning import route
from zxcontract.storage import fingerprints
from zxcontract.storage.calibration import current_rates

pytestmark = pytest.mark.skipif(platform.machine() != "x86_64", reason="others round a plan's scalar differently")

STORED = Path(__file__).parent / "version-1" / "checkpoints"
QUESTIONS = [
    ("random-30x700", {}),
    ("compound-5x16", {}),
    ("toffoli-50x500", {}),
    ("qaoa-40x2", {}),
    ("deep-16x10000", {}),
    ("random-30x500", {"method": "direct"}),
    ("random-8x80", {"method": "partition", "parts": 2, "partitioner": "builtin"}),
]


def amplitude(name, options, checkpoint):
    workload = generators.SIZES[name](1)
    output = generators.nonzero_output(workload, 1)
    return lambda: zxcontract.amplitude(
        workload.qasm, output, workload.input, memory="8GiB", checkpoint=checkpoint, **options
    )


@pytest.mark.parametrize(("name", "options"), QUESTIONS)
def test_a_version_1_checkpoint_spares_every_piece(name, options, tmp_path, monkeypatch):
    expected = amplitude(name, options, None)()
    resume = amplitude(name, options, shutil.copytree(STORED, tmp_path / "sums"))
    monkeypatch.setattr(LayoutJob, "run_piece", lambda *_: pytest.fail("the stored sums were not found"))
    samples.assert_close(resume(), expected)


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(questions.VERSION_1 / "every-kind", tmp_path / "sums")


def table_if_shots(routes, fastest=route._fastest):
    by_name = {each.name: each for each in routes}
    return by_name["table"] if "marginals" in by_name else fastest(routes)


@pytest.mark.parametrize("name", questions.QUICK)
def test_every_kind_of_question_resumes_and_needs_the_frozen_planner_once(name, folder, monkeypatch):
    if name == "partition-any-parts":
        pytest.importorskip("mtkahypar")
    ask = questions.QUICK[name]
    with monkeypatch.context() as patch:  # the stored shots came from the state's table, and other ways draw others
        patch.setattr(route, "_fastest", table_if_shots)
        expected = ask()
    monkeypatch.setattr(LayoutJob, "run_piece", lambda *_: pytest.fail("the stored sums were not found"))
    samples.assert_close(ask(checkpoint=folder, memory="6GiB", threads=2), expected)
    monkeypatch.delattr("zxcontract.storage.released.finder.Plan")
    monkeypatch.delattr("zxcontract.storage.released.ways.Plan")
    samples.assert_close(ask(checkpoint=folder, memory="3GiB", threads=1), expected)


@pytest.mark.parametrize(
    ("workload", "count"), [(questions.WIDE, 3), (questions.QAOA, 30)], ids=["apart", "parameters"]
)
def test_a_batch_that_the_command_streamed_on_a_calibrated_machine(
    workload, count, folder, tmp_path, monkeypatch, request
):
    expected = questions.batch(workload, count)()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    (tmp_path / "zxcontract").mkdir()
    shutil.copy(questions.VERSION_1 / "slow-calibration.json", tmp_path / "zxcontract" / "calibration.json")
    current_rates.cache_clear()
    request.addfinalizer(current_rates.cache_clear)
    monkeypatch.setattr(LayoutJob, "run_piece", lambda *_: pytest.fail("the stored sums were not found"))
    resumed = questions.streamed(tmp_path, workload, count, checkpoint=folder, memory="6GiB", threads=2)
    samples.assert_close(resumed, expected)


def test_a_job_that_was_sliced_to_fit(folder, monkeypatch):
    expected = questions.SLICED(threads=1)
    for module in ("storage.released.finder", "execution.options"):
        monkeypatch.setattr(f"zxcontract.{module}.resident_bytes", lambda: 40 << 20)
    monkeypatch.setattr(LayoutJob, "run_piece", lambda *_: pytest.fail("the stored sums were not found"))
    samples.assert_close(questions.SLICED(checkpoint=folder, threads=2, memory=(40 + 14 + 7) << 20), expected)


def test_a_job_that_was_interrupted_goes_on_with_its_second_piece(folder, monkeypatch):
    def stop(job, group, index, *_):
        raise StopIteration(index)

    monkeypatch.setattr(LayoutJob, "run_piece", stop)
    with pytest.raises(StopIteration, match=r"^1$"):
        questions.INTERRUPTED(checkpoint=folder, memory="6GiB")


def test_stabiliser_terms_are_dealt_into_shares_as_they_were():
    assert fingerprints.term_order() == fingerprints.RELEASED_TERM_ORDER


def test_another_question_in_an_old_folder_is_answered(folder):
    ask = questions.amplitude(generators.random_circuit(7, 200, 4))
    samples.assert_close(ask(checkpoint=folder), ask())
