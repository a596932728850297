"""Builds two commits, runs tests/benchmarks of each on this machine, and fails if the second is slower.

    python -m comparisons.regressions BASE [HEAD] [--tolerance 0.25] [--rounds 3]

Each commit gets an environment of its own, which borrows the dependencies of this one.
"""

from __future__ import annotations

import argparse
import json
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import venv
from collections.abc import Mapping, Sequence
from pathlib import Path

from comparisons.exiting import exit_with
from comparisons.report import markdown_table


def _run(*words: str | Path, folder: Path | None = None, given: bytes | None = None) -> bytes:
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(words, cwd=folder, input=given, capture_output=True, env=environment)
    if done.returncode:
        raise ValueError(
            f"{' '.join(map(str, words))} failed:\n{(done.stdout + done.stderr).decode(errors='replace')[-2000:]}"
        )
    return done.stdout


def build(commit: str, folder: Path) -> None:
    print(f"building {commit}", file=sys.stderr)
    folder.mkdir()
    _run("tar", "-x", folder=folder, given=_run("git", "archive", "--end-of-options", commit))
    venv.create(folder / ".venv")
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": str(folder / ".venv")}))
    _run(sys.executable, "-m", "pip", "install", "--no-deps", "--target", packages, folder)
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    shutil.rmtree(folder / "zxcontract")  # the source would hide the built package


def least_times(folder: Path) -> dict[str, float]:
    flags = "--benchmark-enable", "--benchmark-max-time=0.4", "--benchmark-json=times.json"
    _run(folder / ".venv/bin/python", "-m", "pytest", "tests/benchmarks", *flags, folder=folder)
    return {
        entry["name"]: entry["stats"]["min"] for entry in json.loads((folder / "times.json").read_text())["benchmarks"]
    }


def compare(
    before: Sequence[Mapping[str, float]], after: Sequence[Mapping[str, float]], tolerance: float
) -> tuple[str, int]:
    """The table of each benchmark's best round, and the exit status."""
    rows, slower = [], False
    for name in sorted(before[0].keys() & after[0].keys()):
        old, new = (min(times[name] for times in rounds) for rounds in (before, after))
        verdict = "SLOWER" if new > (1 + tolerance) * old else ""
        slower |= bool(verdict)
        rows.append([name, f"{1e3 * old:.3g}", f"{1e3 * new:.3g}", f"{new / old:.2f}", verdict])
    if not rows:
        raise ValueError("the two commits have no benchmark in common")
    return markdown_table(["Benchmark", "Before (ms)", "After (ms)", "Ratio", ""], rows), int(slower)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("base")
    parser.add_argument("head", nargs="?", default="HEAD")
    parser.add_argument("--tolerance", type=float, default=0.25, help="the slowdown that passes (default 0.25)")
    parser.add_argument("--rounds", type=int, default=3, help="taken in turns, to even out the load (default 3)")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        base, head = Path(scratch, "base"), Path(scratch, "head")
        build(options.base, base)
        build(options.head, head)
        before, after = zip(
            *((least_times(base), least_times(head)) for _ in range(max(options.rounds, 1))), strict=True
        )
    table, status = compare(before, after, options.tolerance)
    print(table)
    return status


if __name__ == "__main__":
    exit_with(main)
