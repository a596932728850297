"""A checkpoint gives a job its own shots and energies, also those that release 0.2.0 began."""

import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest

import zxcontract
from tests import samples
from tests.storage import interrupted
from zxcontract.execution.run import Run

STORED = Path(__file__).parent / "version-2" / "shots-and-energies"
COINS = "qreg q[40]; h q;"


@pytest.fixture
def released(tmp_path):
    return shutil.copytree(STORED, tmp_path / "sums")


@pytest.fixture
def pieces(monkeypatch):
    """Those that have been run."""
    seen, add = [], Run.add
    monkeypatch.setattr(Run, "add", lambda *given: seen.append(given[1:3]) or add(*given))
    return seen


@pytest.mark.parametrize("method", ["auto", "direct"])
def test_a_bit_is_known_by_the_qubit_that_it_was_measured_from(method, tmp_path):
    for qubit, outcome in (0, "1"), (1, "0"):
        text = interrupted.measuring(qubit)
        assert zxcontract.sample(text, 10, seed=1, checkpoint=tmp_path, method=method) == {outcome: 10}


def test_detectors_are_known_by_their_measurements(tmp_path):
    for back, fired in (2, True), (1, False):
        plan = zxcontract.plan_samples(f"X 0\nM 0 1\nDETECTOR rec[-{back}]", checkpoint=tmp_path)
        assert plan.detectors(4, seed=1, raw=True)[0].tolist() == 4 * [[fired]]


def test_formulas_of_equal_value_keep_their_own_slopes(tmp_path):
    for formula, slope in ("t", 1), ("sin(2 * t)", 2), ("sin(3 * t)", 3):
        text = f"OPENQASM 3; input float t; qubit q; U({formula}, 0, 0) q;"
        samples.assert_close(zxcontract.gradient(text, "X0", [0], checkpoint=tmp_path), [slope])


@pytest.mark.parametrize("method", ["auto", "direct"])
def test_a_run_without_a_seed_resumes_an_abandoned_one_but_not_one_under_way(method, tmp_path):
    def begin():
        blocks = zxcontract.plan_samples(COINS, checkpoint=tmp_path, method=method).record_blocks(50)
        return blocks, next(blocks).tobytes()

    (first, first_rows), (second, second_rows) = begin(), begin()
    assert first_rows != second_rows
    with pytest.raises(KeyboardInterrupt):
        first.throw(KeyboardInterrupt())
    third, third_rows = begin()
    assert third_rows == first_rows
    assert list(second) == list(third) == []
    assert len({first_rows, second_rows, begin()[1], begin()[1]}) == 4  # blocks that are dropped count as done


@pytest.mark.parametrize("seed", [1, None])
def test_released_shots_go_on_in_silence_where_their_key_was_whole(seed, released, pieces):
    with warnings.catch_warnings(action="error"):
        kept, flips = interrupted.survivors(seed, checkpoint=released, memory="5GiB")
    assert pieces == [(0, 2)]
    assert [kept, flips] == pytest.approx(interrupted.survivors(2), abs=700)


def test_released_shots_whose_key_was_ambiguous_go_on_with_a_warning(released, pieces):
    with pytest.warns(RuntimeWarning, match=r"0\.2\.0.*which qubit each bit was measured from.*delete"):
        rows = interrupted.records(0, checkpoint=released)
    assert pieces == [(2, 0)]
    assert rows.tolist() == 2100 * [[True]]


@pytest.mark.parametrize("ask", [interrupted.energies, interrupted.gradient])
def test_released_energies_go_on_under_another_budget(ask, released, monkeypatch):
    from zxcontract.rotations.energy_program import EnergyProgram

    expected, rows, evaluate = ask(), [], EnergyProgram.evaluate
    monkeypatch.setattr(EnergyProgram, "evaluate", lambda *given: rows.append(given[1]) or evaluate(*given))
    for memory in ("3GiB", "5GiB"):
        samples.assert_close(ask(checkpoint=released, memory=memory), expected)
    assert np.array_equal(np.vstack(rows), interrupted.VALUES[2:])
