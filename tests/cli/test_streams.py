"""Closed and full standard streams end in a message and a status."""

import os
import subprocess
import sys

import pytest

from zxcontract.cli.main import main

pytestmark = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")

COMMANDS = [
    "amplitude bell",
    "amplitude bell --output ..",
    "plan bell",
    "run saved",
    "probability bell --output 0.",
    "expect bell --pauli Z0",
    "sample bell --shots 3",
    "sample bell --shots 1e5 --format 01",
    "detect coin --shots 3",
    "detect coin --shots 3 --json --out rows",
]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bell").write_text("H 0\nCX 0 1\n")
    (tmp_path / "coin").write_text("H 0\nM 0\nDETECTOR rec[-1]\n")


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_says_that_it_cannot_give_its_answer(command, capsys, monkeypatch):
    assert main(["plan", "bell", "--save", "saved"]) == 0
    with open("/dev/full", "w") as full:
        for stream in (full, None):
            monkeypatch.setattr(sys, "stdout", stream)
            assert main(command.split()) == 2
            assert capsys.readouterr().err.startswith("zxcontract: cannot write standard output: ")


@pytest.mark.parametrize(
    ("line", "status", "out", "err"),
    [
        ("sample bell --shots 3 >&-", 2, "", "zxcontract: cannot write standard output: Bad file descriptor\n"),
        ("sample bell --shots 3 >/dev/full 2>/dev/full", 2, "", ""),
        ("sample absent --shots 3 2>&-", 2, "", ""),
        ("sample - --shots 3 0>rows", 2, "", "zxcontract: cannot read standard input: Bad file descriptor\n"),
        ("sample bell --input 10 --shots 0 --format 01 --progress --out rows <&- >&- 2>&- && cat rows", 0, "", ""),
    ],
)
def test_nothing_more_is_said_at_exit(line, status, out, err):
    done = subprocess.run(["sh", "-c", f'"$0" -m zxcontract {line}', sys.executable], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (status, out, err)
