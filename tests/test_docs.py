"""Runs the examples of the README and the manual as they stand."""

import doctest
import inspect
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

import zxcontract
from zxcontract import stages
from zxcontract.cli.main import main
from zxcontract.planning.options import OPTION_NAMES
from zxcontract.storage.calibration import current_rates

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PUBLIC = {name: getattr(module, name) for module in (zxcontract, stages) for name in module.__all__}
BLOCK = re.compile(r"^```(python|console)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.name)
def test_examples(page, tmp_path, monkeypatch, capsys, request):
    shutil.copytree(ROOT / "docs", tmp_path / "docs")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    request.addfinalizer(current_rates.cache_clear)
    names = {}
    for language, text in BLOCK.findall(page.read_text()):
        if language == "python":
            exec(compile(text, page.name, "exec"), names)
            continue
        for command, shown in re.findall(r"^\$ zxcontract (.*)\n((?:[^$].*\n)*)", text, re.MULTILINE):
            capsys.readouterr()
            assert main(shlex.split(command)) == 0
            if shown:
                assert complex(capsys.readouterr().out) == pytest.approx(complex(shown), rel=1e-9, abs=0)


@pytest.mark.parametrize("name", PUBLIC)
def test_docstrings(name, tmp_path, monkeypatch):
    thing = PUBLIC[name]
    shutil.copytree(ROOT / "docs", tmp_path / "docs", ignore=shutil.ignore_patterns("pictures"))
    monkeypatch.chdir(tmp_path)
    runner, names = doctest.DocTestRunner(), {"zxcontract": zxcontract, "stages": stages, "np": np}
    for examples in doctest.DocTestFinder().find(thing, name, globs=names):
        assert not runner.run(examples).failed
    assert thing.__doc__
    if inspect.isfunction(thing):
        assert runner.tries and "Raises" in thing.__doc__


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_reference_names_everything_public():
    reference = (ROOT / "docs" / "api.md").read_text()
    names = [*zxcontract.__all__, *stages.__all__, *OPTION_NAMES]
    assert [name for name in names if not re.search(rf"[`.]{name}\b", reference)] == []
