import subprocess
import sys
from pathlib import Path

import pytest


@pytest.fixture
def python():
    """Runs a program in a fresh interpreter that can import the test jobs."""

    def run(program, *arguments):
        command = [sys.executable, "-c", f"import sys\nfrom tests.running.jobs import *\n{program}"]
        root = Path(__file__).parents[2]
        return subprocess.run([*command, *map(str, arguments)], cwd=root, capture_output=True, text=True, timeout=120)

    return run


@pytest.fixture
def log(tmp_path):
    return str(tmp_path / "log")
