"""Every question on every route keeps its memory budget, stops when told to, and resumes under another budget."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.planning.promises import CASES
from zxcontract.planning.catalogue import ROUTES, manual_table

ROOT = Path(__file__).parents[2]
LATEST_STOP_SECONDS = 3.0  # of processor time, on two threads
WITHOUT_PIECES = ("constraints",)


def test_every_route_has_a_case():
    assert set(CASES) == {(question, route.name) for question, routes in ROUTES.items() for route in routes}


def test_the_manual_has_the_table_of_routes():
    assert manual_table() in (ROOT / "docs" / "routes.md").read_text()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux gives the peak of a process in /proc")
@pytest.mark.parametrize(("question", "route"), CASES)
def test_promises(question, route, tmp_path):
    command = [sys.executable, "-m", "tests.planning.promises", question, route, tmp_path]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    measured = json.loads(done.stdout)

    has_choice = len(ROUTES[question]) > 1 and route not in ("branches", "tree", "steps")
    assert measured["routes"] == ([route] if has_choice else [])
    assert [(budget, peak) for budget, peak in measured["peaks"] if peak > budget] == []

    for cause, words in (("time limit", "the time limit passed"), ("Ctrl-C", "KeyboardInterrupt")):
        error, seconds = measured[cause]
        assert words in error and seconds < LATEST_STOP_SECONDS

    whole, resumed = measured["answers"]
    before, after = measured["pieces"]
    assert any(whole) and resumed == pytest.approx(whole, rel=1e-9, abs=1e-14)
    assert len(before) == (0 if route in WITHOUT_PIECES else 1)
    assert not any(piece in after for piece in before)
    jobs = {path.name.partition("-")[0] for path in tmp_path.glob("*.zxsum")}
    if question != "detectors" and route not in ("apart", "doubled", "gates", "marginals", *WITHOUT_PIECES):
        assert len(jobs) == 1  # the rerun went on with the same job, and did not begin another
