"""Budgets, reuse, pictures and calibration."""

import functools
import json

import pytest

import zxcontract
from comparisons import generators
from tests import oracle, samples
from zxcontract import stages
from zxcontract.circuits.read import read_circuit
from zxcontract.execution.layout_job import LayoutJob
from zxcontract.layouts import rates
from zxcontract.parity.search import TreeSearch
from zxcontract.planning.options import parse_size
from zxcontract.storage.calibration import current_rates


@functools.cache
def wide_case():
    workload = generators.random_circuit(40, 820, 5)
    output = next(generators.likely_outputs(workload, 0))
    return workload.qasm, output, "+", zxcontract.amplitude(workload.qasm, output, "+")


def test_a_small_budget_slices_the_parity_method():
    *question, expected = wide_case()
    plan = zxcontract.plan(*question, **samples.tight_memory(16))
    assert plan.slices > 1 and plan.width <= 19
    samples.assert_close(plan.run(memory="4GiB").amplitude, expected)


def test_a_small_budget_slices_the_partition_method():
    graph = stages.to_pyzx(samples.random_diagram(0, 36, density=0.7, reach=15, angles="t"))
    plan = zxcontract.plan(graph, method="partition", parts=2, **samples.tight_memory(48 + 2))
    assert plan.slices > 1
    samples.assert_close(plan.run(memory="4GiB").amplitude, zxcontract.scalar(graph))


def test_jobs_over_budget_are_refused_with_their_figures():
    *question, _ = wide_case()
    with pytest.raises(
        zxcontract.BudgetError, match=r"projected to take .* T-count|projected to take .*\(T-count.*--time-limit"
    ):
        zxcontract.amplitude(*question, method="direct", time_limit=30)
    with pytest.raises(zxcontract.BudgetError, match="whole process"):
        zxcontract.amplitude(*question, memory="1MiB")
    with pytest.raises(zxcontract.BudgetError, match=r"projected to need .*width"):
        zxcontract.plan(*question).run(**samples.tight_memory(2))


def test_a_hopeless_job_is_refused_with_the_projection_of_its_best_method():
    workload = generators.random_circuit(100, 2200, 1)
    question = workload.qasm, next(generators.likely_outputs(workload, 0)), "+"
    plan = zxcontract.plan(*question, memory="6GiB")
    assert plan.method == "parity" and "over the limit" in str(plan)
    with pytest.raises(zxcontract.BudgetError, match=r"projected to take .* years .*before slicing"):
        plan.run()


def test_a_circuit_too_long_to_simplify_within_the_budget_is_refused_first():
    with pytest.raises(zxcontract.BudgetError, match="simplifying 400,000 operations"):
        zxcontract.amplitude("qreg q[1000];" + "h q; t q;" * 200, **samples.tight_memory(40))


def test_a_job_that_overruns_its_projection_is_stopped(monkeypatch):
    monkeypatch.setattr(rates.Rates, "engine_seconds", lambda *_: 1e-6)
    with pytest.raises(zxcontract.BudgetError, match="time limit passed"):
        zxcontract.amplitude(*wide_case()[:3], method="direct", decomposition="pairs", time_limit=0.5)


def test_an_interrupted_job_resumes_from_its_checkpoint(tmp_path, monkeypatch):
    monkeypatch.setattr("zxcontract.layouts.component.PIECE_SECONDS", 1e-4)
    plan = zxcontract.plan(*wide_case()[:3], **samples.tight_memory(16))
    undisturbed, pieces, run_piece = plan.run(memory="4GiB", threads=1), [], LayoutJob.run_piece

    def counted(job, group, index, *limits):
        pieces.append((group, index))
        if len(pieces) == 3:
            raise KeyboardInterrupt
        return run_piece(job, group, index, *limits)

    monkeypatch.setattr(LayoutJob, "run_piece", counted)
    with pytest.raises(KeyboardInterrupt):
        plan.run(checkpoint=tmp_path, memory="4GiB")
    assert plan.run(checkpoint=tmp_path, memory="4GiB").mantissa == undisturbed.mantissa
    assert [piece for piece in set(pieces) if pieces.count(piece) > 1] == [pieces[2]]


def test_a_long_job_is_cut_into_pieces_for_a_checkpoint_though_it_fits(tmp_path):
    workload = generators.random_circuit(50, 1100, 2)
    question = workload.qasm, next(generators.likely_outputs(workload, 0)), "+"
    diagram = stages.simplify(*question)
    search = TreeSearch(diagram, 0, 1, 1 << 40, 0, 2)
    search.improve(3e8)
    whole = search.contraction().work
    search.slice_into_pieces(whole / 4)
    pieces = search.contraction()
    assert pieces.slices >= 4 and pieces.work <= 1.5 * whole


@pytest.mark.parametrize("options", [{}, {"method": "partition", "parts": 3}])
def test_new_angles_need_no_new_search(options, monkeypatch):
    first, second = (generators.qaoa(8, 2, 1).qasm.replace("rx(", f"rx({shift}+") for shift in (0.1, 0.37))
    plan = zxcontract.plan(first, "01101001", "+", **options)
    with monkeypatch.context() as patch:
        patch.delattr("zxcontract.layouts.layout.plan_components")
        again = plan.with_circuit(second)
    for text, planned in ((second, again), (first, plan)):
        samples.assert_close(planned.run().amplitude, oracle.amplitude(read_circuit(text), "01101001", "+"))
    clifford = second.replace("rx(", "rx(pi/2+0*").replace("0.37+", "")
    samples.assert_close(
        plan.with_circuit(clifford).run().amplitude, oracle.amplitude(read_circuit(clifford), "01101001", "+")
    )
    with pytest.raises(zxcontract.InputError, match="8 qubits"):
        plan.with_circuit("qreg q[2];")


@pytest.mark.parametrize(
    ("options", "panels"), [({}, 2), ({"method": "partition", "parts": 4}, 4), ({"method": "direct"}, 1)]
)
def test_pictures(options, panels, tmp_path):
    workload = generators.random_circuit(16, 500, 3, sigma=1)
    picture = zxcontract.plan(workload.qasm, generators.nonzero_output(workload, 0), "+", **options).draw(
        tmp_path / "plan.svg"
    )
    assert len(picture.figure.axes) == panels
    assert "<svg" in (tmp_path / "plan.svg").read_text()
    assert picture._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(zxcontract.InputError, match=r"\.png or \.svg"):
        picture.save(tmp_path / "plan.doc")


def test_an_empty_diagram_can_be_drawn():
    assert zxcontract.plan("qreg q[1];").draw()._repr_png_().startswith(b"\x89PNG")


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    current_rates.cache_clear()
    yield tmp_path / "zxcontract" / "calibration.json"
    current_rates.cache_clear()


def test_only_calibrating_writes_rates_and_they_change_projections(cache, capsys):
    from zxcontract.cli.main import main

    plan = zxcontract.plan(*wide_case()[:3], threads=1)
    before = plan.projected_seconds
    assert not cache.parent.exists()
    assert main(["calibrate", "--json"]) == 0
    measured = json.loads(capsys.readouterr().out)
    assert measured["path"] == str(cache)
    assert plan.projected_seconds == pytest.approx(before * rates.Rates().parity / measured["parity"], rel=0.01)


def test_a_version_1_calibration_opens_and_a_damaged_one_is_named(cache, request):
    cache.parent.mkdir()
    text = (request.path.parents[1] / "storage" / "version-1" / "calibration.json").read_text()
    cache.write_text(text)
    assert current_rates() == rates.Rates(2e9, 3e6, 4e8, 5e8)
    current_rates.cache_clear()
    cache.write_text(text.replace("2000", "2001"))
    with pytest.raises(zxcontract.InputError, match=r"calibration\.json is damaged.*calibrate again"):
        current_rates()


@pytest.mark.parametrize(
    ("text", "size"), [("4GiB", 4 << 30), ("1.5 GB", 15 * 10**8), ("256m", 256 << 20), ("1000", 1000), (7e3, 7000)]
)
def test_sizes(text, size):
    assert parse_size(text) == size


@pytest.mark.parametrize(
    "options",
    [
        {"method": "fast"},
        {"parts": 0},
        {"parts": 2.5},
        {"parts": 2, "method": "parity"},
        {"decomposition": 3},
        {"memory": "lots"},
        {"memory": -1},
        {"time_limit": float("nan")},
        {"threads": 0},
        {"seed": -1},
        {"device": "tpu"},
        {"checkpoint": 3},
        {"client": "tcp"},
        {"thread": 2},
    ],
)
def test_bad_options_are_refused_by_name(options):
    with pytest.raises(zxcontract.InputError, match=next(iter(options))):
        zxcontract.amplitude("qreg q[1];", **options)


def test_planning_options_are_too_late_for_run():
    with pytest.raises(zxcontract.InputError, match="method shapes a plan"):
        zxcontract.plan("qreg q[1];").run(method="direct")
