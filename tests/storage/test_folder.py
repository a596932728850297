"""A checkpoint folder holds its own plans."""

import signal

import pytest

import zxcontract
from comparisons import generators
from tests import samples
from tests.storage import questions
from zxcontract.execution.layout_job import LayoutJob
from zxcontract.storage import fingerprints

WIDE = generators.random_circuit(40, 860, 5)
ASKED = WIDE.qasm, questions.outputs(WIDE, 1)[0], "+"


@pytest.fixture
def pieces(monkeypatch):
    """Those that have been run."""
    seen, run_piece = [], LayoutJob.run_piece
    monkeypatch.setattr(LayoutJob, "run_piece", lambda *given: seen.append(given[1:3]) or run_piece(*given))
    return seen


def forbid_searching(monkeypatch):
    monkeypatch.delattr("zxcontract.layouts.layout.plan_components")


@pytest.mark.parametrize(
    "name", [name for name in questions.QUICK if name not in ("planned-first", "partition-any-parts")]
)
def test_a_rerun_of_any_question_neither_searches_nor_runs_a_piece(name, tmp_path, pieces, monkeypatch):
    first = questions.QUICK[name](checkpoint=tmp_path, threads=1)
    pieces.clear()
    forbid_searching(monkeypatch)
    samples.assert_close(questions.QUICK[name](checkpoint=tmp_path, threads=2, memory="64GiB"), first, 0)
    assert not pieces


def test_a_killed_job_resumes_under_more_memory_and_threads(python, tmp_path, pieces, monkeypatch):
    program = """
from tests import samples
from zxcontract.cli.main import main
from zxcontract.execution.layout_job import LayoutJob
from zxcontract.layouts import component
component.PIECE_SECONDS, run_piece = 1e-4, LayoutJob.run_piece
LayoutJob.run_piece = lambda *given: os.kill(os.getpid(), signal.SIGKILL) if given[2] == 2 else run_piece(*given)
main(["amplitude", *sys.argv[1:], "--threads=1", f"--memory={samples.tight_memory(8)['memory']}"])
"""
    (tmp_path / "wide.qasm").write_text(WIDE.qasm)
    flags = f"--output={ASKED[1]}", "--input=+", f"--checkpoint={tmp_path}"
    assert python(program, tmp_path / "wide.qasm", *flags).returncode == -signal.SIGKILL
    expected = zxcontract.amplitude(*ASKED)
    pieces.clear()
    forbid_searching(monkeypatch)
    samples.assert_close(zxcontract.amplitude(*ASKED, checkpoint=tmp_path, threads=2, memory="64GiB"), expected)
    assert pieces[0][1] == 2


def test_a_plan_that_does_not_fit_says_what_to_do(tmp_path):
    zxcontract.amplitude(*ASKED, checkpoint=tmp_path)
    [stored] = tmp_path.glob("*.plan")
    with pytest.raises(zxcontract.BudgetError, match=rf"checkpoint's plan needs .*--memory.*delete .*{stored.name}"):
        zxcontract.amplitude(*ASKED, checkpoint=tmp_path, **samples.tight_memory(-2))


def test_a_checkpoint_given_only_to_run_overrules_the_plan(tmp_path, pieces):
    sliced = zxcontract.plan(*ASKED, **samples.tight_memory(8))
    first = zxcontract.plan(*ASKED).run(checkpoint=tmp_path)
    pieces.clear()
    assert sliced.slices > 1 and sliced.run(checkpoint=tmp_path, memory="64GiB").mantissa == first.mantissa
    assert not pieces


def test_other_questions_in_the_folder_get_their_own_answers(tmp_path):
    text = generators.qaoa(6, 2, 1).qasm
    asked = [(text, "0", "+"), (text, "010101", "+"), (text, "0", "0"), (text.replace("rx(", "rx(1e-3+"), "0", "+")]
    for question in asked:
        samples.assert_close(zxcontract.amplitude(*question, checkpoint=tmp_path), zxcontract.amplitude(*question))
    again = zxcontract.plan(*asked[0], checkpoint=tmp_path).with_circuit(asked[3][0])
    samples.assert_close(again.run().amplitude, zxcontract.amplitude(*asked[3]))
    for forced in ({"method": "direct"}, {"seed": 1}, {"precision": "single"}, {"method": "auto"}):
        zxcontract.amplitude(*asked[0], checkpoint=tmp_path, **forced)
    assert len(list(tmp_path.glob("*.plan"))) == len(asked) + 3


def test_a_refused_job_leaves_nothing(tmp_path):
    with pytest.raises(zxcontract.BudgetError, match="projected to take"):
        zxcontract.amplitude(*ASKED, method="direct", time_limit=30, checkpoint=tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("suffix", ["plan", "decision"])
def test_a_damaged_file_is_named(suffix, tmp_path):
    ask = questions.QUICK["probability-table"]
    ask(checkpoint=tmp_path)
    [stored] = tmp_path.glob(f"*.{suffix}")
    stored.write_bytes(stored.read_bytes()[:-9])
    with pytest.raises(zxcontract.InputError, match=rf"{stored.name} is damaged.*Delete it"):
        ask(checkpoint=tmp_path)


def test_shares_of_terms_are_redone_if_terms_are_dealt_otherwise(tmp_path, pieces, monkeypatch):
    monkeypatch.setattr("zxcontract.layouts.component.PIECE_SECONDS", 1e-3)
    ask = questions.amplitude(generators.random_circuit(12, 380, 3, sigma=1), method="direct")
    first, count = ask(checkpoint=tmp_path), len(pieces)
    monkeypatch.setattr(fingerprints, "term_order", lambda: "another")
    assert ask(checkpoint=tmp_path) == first
    assert len(pieces) == 2 * count > 2
