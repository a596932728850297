import signal
import subprocess
import sys
from pathlib import Path

import pytest


def pytest_configure():
    """A shell starts a background job with Ctrl-C ignored. A handler undoes that, here and in every subprocess."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])


@pytest.fixture(autouse=True, scope="session")
def private_cache(tmp_path_factory):
    """Keeps the user's calibration out of the tests, and the tests' out of the user's cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(params=["portable", "avx2", "widest"])
def vectors(request, monkeypatch):
    monkeypatch.setenv("ZXCONTRACT_VECTORS", request.param)
    return request.param


@pytest.fixture
def python():
    """Runs a program in a fresh interpreter that can import the test jobs."""

    def run(program, *arguments):
        command = [sys.executable, "-c", f"import sys\nfrom tests.execution.jobs import *\n{program}"]
        root = Path(__file__).parents[1]
        return subprocess.run([*command, *map(str, arguments)], cwd=root, capture_output=True, text=True, timeout=120)

    return run
