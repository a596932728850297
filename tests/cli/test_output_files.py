"""No command writes over what it reads, or loses an older output to a job that fails."""

import os
import sys
from pathlib import Path

import pytest

import zxcontract
from zxcontract.cli.main import main

FILES = {
    "coin.stim": "X 0\nM 0\nDETECTOR rec[-1]\n",
    "main.qasm": 'OPENQASM 2.0;\ninclude "outer.inc";\nqreg q[1];\nflip q[0];\n',
    "outer.inc": 'include "inner.svg";\ninclude "hqslib1.inc";\n',
    "inner.svg": "gate flip a { x a; }\n",
    "hqslib1.inc": "// a library that is also built in\n",
    "words.txt": "Z0\n",
    "older": "earlier",
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)
    os.symlink("coin.stim", "soft")
    os.link("coin.stim", "hard")
    os.symlink(".", "here")


def assert_untouched():
    assert {name: Path(name).read_text() for name in FILES} == FILES
    assert set(os.listdir()) == {*FILES, "soft", "hard", "here"}


@pytest.mark.parametrize(
    "command",
    [
        *(f"detect coin.stim --shots 3 --out {name}" for name in ("coin.stim", "soft", "hard", "here/./coin.stim")),
        *(f"sample soft --shots 3 --format {format} --out coin.stim" for format in ("counts", "b8")),
        *(f"sample main.qasm --shots 3 --out {name}" for name in ("outer.inc", "inner.svg", "hqslib1.inc")),
        *(f"plan main.qasm --save {name}" for name in ("main.qasm", "inner.svg", "hqslib1.inc")),
        "plan main.qasm --save older --draw inner.svg",
        "sample - --shots 3 --out hard",
    ],
)
def test_an_input_is_never_an_output(command, monkeypatch, capsys):
    with open("coin.stim") as redirected:
        monkeypatch.setattr(sys, "stdin", redirected)
        assert main(command.split()) == 2
    assert "would overwrite the input" in capsys.readouterr().err
    assert_untouched()


@pytest.mark.parametrize(
    "command", ["expect main.qasm --observable words.txt", "amplitude main.qasm --outputs words.txt", "run words.txt"]
)
def test_standard_output_is_not_appended_to_an_input(command, monkeypatch):
    with open("words.txt", "a") as redirected:
        monkeypatch.setattr(sys, "stdout", redirected)
        monkeypatch.setattr("zxcontract.cli.streams.print_error", (errors := []).append)
        assert main(command.split()) == 2
    assert "standard output would overwrite the input words.txt" in str(errors[0])
    assert_untouched()


@pytest.mark.parametrize(
    "flags", ["--save older --draw picture.txt", "--save older --draw absent/a.png", "--save a.png --draw here/a.png"]
)
def test_a_refused_picture_leaves_the_plan_unsaved(flags):
    assert main(f"plan main.qasm {flags}".split()) == 2
    assert_untouched()


@pytest.mark.parametrize(("failure", "status"), [(zxcontract.BudgetError, 3), (KeyboardInterrupt, 130)])
def test_a_job_that_fails_on_the_way_keeps_the_older_file(failure, status, monkeypatch):
    blocks = list(zxcontract.plan_samples(FILES["coin.stim"]).record_blocks(2))

    def failing(*_):
        yield from blocks
        raise failure

    monkeypatch.setattr(zxcontract.SamplePlan, "record_blocks", failing)
    words = ["sample", "coin.stim", "--shots", "9", "--format", "01", "--out"]
    assert main([*words, "older"]) == main([*words, "new"]) == status
    assert Path("new").read_text() == "1\n1\n"
    os.remove("new")
    blocks.clear()
    assert main([*words, "new"]) == status
    assert_untouched()


@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_a_replaced_file_keeps_its_links_and_mode(link):
    os.chmod("older", 0o640)
    link("older", "alias")
    assert main(["sample", "coin.stim", "--shots", "1e3", "--out", "alias"]) == 0
    assert Path("older").read_text() == "1 1000\n" and os.path.samefile("older", "alias")
    assert os.stat("older").st_mode & 0o777 == 0o640
    assert not list(Path().glob("*.partial"))
