"""Shots under ThreadSanitizer. Only the files that they need are built, as one, and without optimising."""

import os
import resource
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

NATIVE = Path(__file__).parents[2] / "zxcontract" / "native"
SOURCES = ["shots/*", "pauli/*", "rotations/*", "cpu/*pass*", "cpu/kernels/*portable", "diagram/gates", "common/arena"]


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("c++"), reason="it needs Linux and a compiler")
@pytest.mark.skipif(
    resource.getrlimit(resource.RLIMIT_AS)[0] != resource.RLIM_INFINITY,
    reason="ThreadSanitizer reserves terabytes of address space",
)
def test_shots_have_no_data_race(tmp_path):
    files = [path for pattern in SOURCES for path in sorted(NATIVE.glob(pattern + ".cpp")) if "bind" not in path.stem]
    files.append(Path(__file__).with_name("threads.cpp"))
    (whole := tmp_path / "whole.cpp").write_text("".join(f'#include "{path}"\n' for path in files))
    driver = tmp_path / "threads"
    subprocess.run(["c++", "-std=c++20", "-w", "-fsanitize=thread", "-I", NATIVE, whole, "-o", driver], check=True)
    environment = {**os.environ, "TSAN_OPTIONS": "halt_on_error=1 hard_rss_limit_mb=1500"}
    run = subprocess.run([driver], capture_output=True, text=True, env=environment, timeout=600)
    assert (run.returncode, run.stdout) == (0, "done\n"), run.stderr
