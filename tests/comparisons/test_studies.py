"""The comparison scripts themselves run in CI with --quick. These are the parts that a quick run cannot show."""

import argparse

import pytest

from comparisons import regressions
from comparisons.study import Study, agree


def test_a_slowdown_fails_and_one_noisy_round_does_not():
    before = [{"reading": 1.0, "gone": 1.0}, {"reading": 1.1, "gone": 1.0}]
    assert regressions.compare(before, [{"reading": 3.0}, {"reading": 1.2}], 0.25)[1] == 0
    table, status = regressions.compare(before, [{"reading": 1.3}, {"reading": 1.4}], 0.25)
    assert status == 1 and "| reading | 1e+03 | 1.3e+03 | 1.30 | SLOWER |" in table
    with pytest.raises(ValueError, match="in common"):
        regressions.compare(before, [{"new": 1.0}], 0.25)


def test_a_study_resumes_and_reports_errors(tmp_path):
    options = argparse.Namespace(quick=True, results=tmp_path, redo=False)
    first = Study("trial", options)
    with first.runner:
        assert first.value(agree, first=[1, 0], second=[1, 1e-3]) is False
        assert not first.failed
        assert first.measure(agree, first=[1, 0], second=None).status == "error" and first.failed
    second = Study("trial", options)
    second.runner.run = None
    assert second.value(agree, first=[1, 0], second=[1, 1e-3]) is False
