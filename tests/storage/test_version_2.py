"""Files of the formats that followed the first release's. Never write them again: users keep theirs."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import zxcontract
from tests import samples
from tests.storage import questions
from zxcontract.execution.layout_job import LayoutJob
from zxcontract.storage.checkpoint import Checkpoint

STORED = Path(__file__).parent / "version-2"


def test_a_plan_in_single_precision():
    value, exact = zxcontract.Plan.load(STORED / "single.plan").run().amplitude, questions.amplitude(questions.SMALL)()
    assert 1e-11 < abs(value / exact - 1) < 1e-4


@pytest.mark.parametrize("name", ["mixed", "batch-table"])
def test_a_folder_with_its_plans_and_decisions(name, tmp_path, monkeypatch):
    expected = questions.QUICK[name]()
    monkeypatch.delattr("zxcontract.layouts.layout.plan_components")
    monkeypatch.setattr(LayoutJob, "run_piece", lambda *_: pytest.fail("the stored sums were not found"))
    samples.assert_close(questions.QUICK[name](checkpoint=shutil.copytree(STORED / "folder", tmp_path / "f")), expected)


def test_sums_of_plain_arrays():
    sums = Checkpoint(STORED / "folder", "counts").load(0, 4)
    assert (sums.total.tolist(), list(sums.missing())) == ([[0, 1, 2], [3, 4, 5]], [1, 3])
    np.testing.assert_array_equal(sums.early[2], 3 * sums.total)
