"""Our methods beside each other, and `direct` beside QuiZX."""

from __future__ import annotations

import cmath
import math
import statistics
import sys
from dataclasses import replace
from typing import Any

import numpy as np

import zxcontract
from comparisons import generators
from comparisons.machinery import dialects, programs
from comparisons.machinery.exiting import exit_with
from comparisons.machinery.harness import Call, Runner
from comparisons.machinery.study import Study, agree, best_of, run_study, timed
from zxcontract import stages
from zxcontract.device import Device
from zxcontract.execution.evaluation import bit_rows
from zxcontract.layouts.layout import ONE_ROW
from zxcontract.stabiliser.decomposed import Decomposed

METHODS = ("auto", "parity", "partition", "naive", "direct")


def attempt(limit: float, options: dict[str, Any], **question: Any) -> dict[str, Any]:
    """Plans, and runs if that is projected to take at most `limit`. `seconds` has the planning too, if it ran."""
    planning, plan = timed(lambda: zxcontract.plan(**question, time_limit=20, memory="7GiB", **options))
    figures = {key: getattr(plan, key) for key in ("method", "t_count", "segments", "width")}
    figures |= {"projected": plan.projected_seconds, "seconds": plan.projected_seconds, "ran": False}
    if plan.projected_seconds <= limit:
        result = plan.run(time_limit=math.inf)
        value = programs.pair(result.amplitude)
        figures |= {"running": result.seconds, "seconds": planning + result.seconds, "ran": True, "value": value}
        # The first large table of a process costs more, since the system has yet to find the pages.
        if repeats := 5 if figures["seconds"] < 0.1 else int(plan.method == "parity"):
            again = best_of(repeats, lambda: zxcontract.amplitude(**question, memory="7GiB", **options))[0]
            figures["seconds"] = min(figures["seconds"], again)
    return figures


def _cell(figures: dict[str, Any] | None) -> str:
    return "" if figures is None else f"{figures['seconds']:.3g}" if figures["ran"] else f"({figures['seconds']:.1e})"


def _compared(study: Study, question: dict[str, Any], limit: float, ways: dict[str, dict[str, Any]]) -> dict[str, Any]:
    tried = {
        name: study.measure(attempt, 60 + 4 * limit, limit=limit, options=options, **question).value
        for name, options in ways.items()
    }
    values = [figures["value"] for figures in tried.values() if figures and figures["ran"]]
    if values and any(values[0]) and not all(agree(value, values[0]) for value in values):
        print(f"the methods disagree on {question['circuit']}: {values}", file=sys.stderr)
        study.failed = True
    return tried


def choice(study: Study) -> None:
    rows, ratios = [], []
    for name in ["random-8x80", "compound-2x4"] if study.quick else generators.QUICK | generators.HARD:
        tried = _compared(study, study.question(name), 6, {method: {"method": method} for method in METHODS})
        best = min(figures["seconds"] for method, figures in tried.items() if figures and method != "auto")
        rows.append([name, tried["auto"]["t_count"], *map(_cell, tried.values()), tried["auto"]["seconds"] / best])
        ratios += [f["running"] / f["projected"] for f in tried.values() if f and f.get("running", 0) > 1]
    note = "Seconds for the whole job. Those in brackets are projected."
    if ratios:
        close = sum(1 / 3 <= ratio <= 3 for ratio in ratios)
        note += f" Of {len(ratios)} runs over a second, {close} were within 3× of their projection"
        note += f" (measured over projected: {min(ratios):.2f} to {max(ratios):.2f})."
    study.table("Each method", ["Circuit", "T-count", *METHODS, "auto over the best"], rows, note)


def partitioning(study: Study) -> None:
    seed, rows = study.options.seed, []
    circuits = {
        f"local-{q}x{g}": generators.random_circuit(q, g, seed, sigma=s)
        for q, g, s in ((30, 700, 2), (30, 850, 2), (40, 1100, 2))
    }
    circuits |= {f"compound-{b}x8": generators.compound(b, 8, 180, 3 * b, seed) for b in (3, 4, 6)}
    for name, workload in (
        {"compound-2x4": generators.TINY["compound-2x4"](seed)} if study.quick else circuits
    ).items():
        tried = _compared(
            study, study.question(name, workload), 20, {method: {"method": method} for method in METHODS[2:]}
        )
        running = [f"{f['running']:.3g}" if f["ran"] else _cell(f) for f in tried.values()]
        rows.append([name, tried["direct"]["t_count"], *running, _cell(tried["partition"])])
    note = "Seconds of running, without planning. Those in brackets are projected."
    study.table("What partitioning gains", ["Circuit", "T-count", *METHODS[2:], "partition, with planning"], rows, note)


def mixing(study: Study) -> None:
    seed, rows = study.options.seed, []

    def joined(first: generators.Workload, second: generators.Workload) -> generators.Workload:
        gates = [*first.gates, *((name, tuple(q + first.qubits for q in qubits)) for name, qubits in second.gates)]
        for link in range(3):
            gates.insert(len(first.gates) // 2, ("cx", (link, first.qubits + link)))
        return replace(
            first,
            qubits=first.qubits + second.qubits,
            gates=gates,
            input="+" * (first.qubits + second.qubits),
            output=None,
        )

    deep = generators.random_circuit(*((3, 60) if study.quick else (10, 1500)), seed)
    wide = (
        {"random-4x40": generators.random_circuit(4, 40, seed)}
        if study.quick
        else {
            "random-30x500": generators.random_circuit(30, 500, seed),
            "random-200x1300": generators.random_circuit(200, 1300, seed),
            "pauli-50x70": generators.pauli(50, 70, seed),
            "toffoli-60x350": generators.toffoli(60, 350, seed),
            "grid-6x12": generators.grid(6, 12, seed),
        }
    )
    for name, workload in wide.items():
        ways: dict[str, dict[str, Any]] = {"parity": {"method": "parity"}, "partition": {"method": "partition"}}
        tried = _compared(
            study, study.question("joined", joined(workload, deep)), 2, ways | {str(k): {"parts": k} for k in (2, 3)}
        )
        mixed = min((tried[k] for k in "23" if tried[k]), key=lambda figures: figures["projected"])
        rows.append([name, *(f["projected"] if f else "" for f in (tried["parity"], tried["partition"], mixed))])
    note = "Projected seconds of running. Each circuit is joined to a deep one on 10 qubits by three CNOTs."
    study.table(
        "Mixing the engines",
        ["Wide half", "parity", "partition", "either engine for each of 2 or 3 segments"],
        rows,
        note,
    )


def direct_amplitude(**question: Any) -> list[float]:
    return programs.pair(zxcontract.amplitude(**question, method="direct"))


def direct_terms(**question: Any) -> list[float]:
    diagram = stages.simplify(**question)
    return [diagram.t_count, Decomposed.by_formula(diagram, 0, "cats").evaluate_counting(ONE_ROW, device=Device(2))[1]]


def direct(study: Study) -> None:
    seed, rows, gains, exponents = study.options.seed, [], [], []
    circuits = {
        f"random-{q}x{g}": generators.random_circuit(q, g, seed)
        for q, g in ((20, 400), (20, 450), (30, 480), (30, 540), (50, 640))
    }
    circuits |= {"pauli-50x70": generators.pauli(50, 70, seed), "toffoli-20x240": generators.toffoli(20, 240, seed)}
    circuits |= {"iqp-20": generators.iqp(20, seed), "grid-6x13": generators.grid(6, 13, seed)}
    warm_up = study.question("random-8x80")
    with Runner(study.options.quizx_python or "python") as quizx:

        def for_quizx(question: dict[str, Any]) -> tuple[dict[str, Any], complex]:
            phase = dialects.rewrite(question["circuit"], "quizx", path := question["circuit"] + ".quizx")["phase"]
            return {"path": path, "input": question["input"], "output": question["output"]}, cmath.exp(1j * phase)

        for name, workload in ({"random-8x80": None} if study.quick else circuits).items():
            question = study.question(name, workload)
            ours, (t_count, terms) = study.measure(direct_amplitude, **question), study.value(direct_terms, **question)
            exponents.append(math.log2(max(terms, 1)) / max(t_count, 1))
            rows.append([name, t_count, exponents[-1], ours.seconds, "not run", ""])
            if study.options.quizx_python:
                arguments, phase = for_quizx(question)
                first = Call("comparisons.machinery.programs:quizx_amplitude", for_quizx(warm_up)[0])
                theirs = study.measure(programs.quizx_amplitude, 60, False, quizx, first, **arguments)
                if theirs.status != "ok":
                    rows[-1][4] = theirs.status
                elif cmath.isnan(value := complex(*theirs.value) * phase):  # its scalar overflows
                    rows[-1][4:] = theirs.seconds, "QuiZX gives NaN"
                elif not agree(programs.pair(value), ours.value):
                    rows[-1][4:], study.failed = (theirs.seconds, "DISAGREES"), True
                else:
                    rows[-1][4:] = theirs.seconds, theirs.seconds / ours.seconds
                    if theirs.seconds >= 1:
                        gains.append(theirs.seconds / ours.seconds)
    note = f"α is log2(terms) / T-count, with mean {statistics.mean(exponents):.2f}. Both programs use all cores."
    if gains:
        note += f" Over the {len(gains)} circuits that take QuiZX 1 to 60 s,"
        note += f" the geometric mean gain is {statistics.geometric_mean(gains):.1f}×."
    study.table("direct beside QuiZX's cats", ["Circuit", "T-count", "α", "Ours (s)", "QuiZX (s)", "Gain"], rows, note)


def parametric_times(count: int, **question: Any) -> list[float]:
    """The `count` spiders of highest degree become parameters, as cut vertices do."""
    diagram = stages.simplify(**question)
    order = np.argsort(-np.bincount(diagram.edges.ravel(), minlength=len(diagram)), kind="stable")
    segment = diagram.part(order[:count].tolist(), order[count:], with_rest=True)
    once, anew = (Decomposed.by_formula(segment, opened, "cats") for opened in (count, 0))
    anew_seconds, rows = timed(lambda: anew.evaluate(bit_rows(np.arange(1 << count), count)).values())
    np.testing.assert_allclose(once.evaluate(ONE_ROW).values().ravel(), rows.ravel(), atol=1e-9 * np.abs(rows).max())
    return [segment.t_count, best_of(3, lambda: once.evaluate(ONE_ROW))[0], anew_seconds]


def parametric(study: Study) -> None:
    rows = []
    for qubits, gates in [(8, 160)] if study.quick else [(14, 280), (20, 330), (20, 380), (30, 430)]:
        question = study.question("segment", generators.random_circuit(qubits, gates, study.options.seed))
        t_count, once, anew = study.value(parametric_times, count=4 if study.quick else 12, **question)
        rows.append([t_count, once, anew, anew / once])
    note = f"On one thread. The geometric mean gain is {statistics.geometric_mean(row[-1] for row in rows):.0f}×."
    study.table(
        "A segment with 12 parameters", ["T-count", "Symbolic (s)", "Each assignment anew (s)", "Gain"], rows, note
    )


if __name__ == "__main__":
    exit_with(lambda: run_study("methods", __doc__, [choice, partitioning, mixing, direct, parametric]))
