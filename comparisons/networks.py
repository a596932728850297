"""quimb beside the partitioner: on whole circuits, and on the same network of segments."""

from __future__ import annotations

import math
from typing import Any

import zxcontract
from comparisons import dialects, generators, programs
from comparisons.contest import exit_with
from comparisons.harness import Call, Outcome
from comparisons.report import describe
from comparisons.study import Study, agree, run_study, timed
from zxcontract import stages


def _pair(value: complex) -> list[float]:
    return [complex(value).real, complex(value).imag]


def by_us(method: str, **question: str) -> dict[str, Any]:
    plan = zxcontract.plan(**question, method=method, memory="7GiB", time_limit=1e6)
    return {"width": plan.width, "value": _pair(plan.run().amplitude)}


def by_quimb(circuit: str, output: str, input: str) -> dict[str, Any]:
    phase = dialects.rewrite(circuit, "quimb", path := circuit + ".quimb")["phase"]
    built, bits = programs.quimb_question(path, input, output)
    rehearsal = built.amplitude_rehearse(bits, optimize="auto")
    value = rehearsal["tn"].contract(all, output_inds=(), optimize=rehearsal["tree"])
    return {"width": round(rehearsal["W"]), "value": _pair(value * complex(math.cos(phase), math.sin(phase)))}


def regrouped(ours: bool, **question: str) -> dict[str, Any]:
    import cotengra
    from zxcontract.plugins.quimb import tensor_network

    tensors = zxcontract.plan(**question, method="partition", memory="7GiB", time_limit=1e6).segment_tensors()
    if ours:
        search, network = timed(lambda: stages.Network.of(tensors))
        running, value = timed(network.value)
        width, operations = network._regrouping.width, network.operations
    else:
        exported = tensor_network(stages.Network.of(tensors))
        optimiser = cotengra.HyperOptimizer(max_repeats=32, parallel=False, reconf_opts={})
        search, tree = timed(lambda: exported.contraction_tree(optimiser, output_inds=()))
        running, value = timed(lambda: exported.contract(all, output_inds=(), optimize=tree))
        width, operations = (
            max(round(tree.contraction_width()), *(len(t.indices) for t in tensors)),
            tree.contraction_cost(),
        )
    return {
        "width": width,
        "operations": math.log2(max(operations, 1)),
        "search": search,
        "running": running,
        "value": _pair(value),
    }


def _questions(study: Study) -> dict[str, dict[str, Any]]:
    if study.quick:
        return {"compound-3x5": study.question("compound-3x5", generators.compound(3, 5, 150, 6, 1))}
    sizes = ((4, 10, 220, 8), (6, 10, 220, 14), (8, 12, 260, 16))
    compounds = {f"compound-{size[0]}x{size[1]}": generators.compound(*size, study.options.seed) for size in sizes}
    questions = {name: study.question(name, workload) for name, workload in compounds.items()}
    return questions | {name: study.question(name) for name in ("local-30x1000", "random-110x1000")}


def _verdict(study: Study, outcomes: list[Outcome]) -> str:
    values = [outcome.value["value"] for outcome in outcomes if outcome.status == "ok"]
    same = all(agree(value, values[0]) for value in values)
    study.failed |= not same
    return "unchecked" if len(values) < 2 else "yes" if same else "NO"


def whole_circuits(study: Study) -> None:
    warm_up, rows = Call("comparisons.networks:by_quimb", study.question("random-8x80")), []
    for name, question in _questions(study).items():
        outcomes = [study.measure(by_us, method=method, **question) for method in ("partition", "auto")]
        outcomes.append(study.measure(by_quimb, warm_up=warm_up, **question))
        cells = [
            f"{describe(o)}, {(o.peak_bytes - o.resident_bytes) / 2**20:.0f} MiB, {o.value['width']}"
            if o.status == "ok"
            else describe(o)
            for o in outcomes
        ]
        rows.append([name, *cells, _verdict(study, outcomes)])
    note = "Each cell has the time, the rise in peak memory and the width."
    study.table("Whole circuits", ["Circuit", "partition", "auto", "quimb", "Agree"], rows, note)


def same_network(study: Study) -> None:
    rows, questions = [], _questions(study)
    warm_up = Call("comparisons.networks:regrouped", {"ours": False, **next(iter(questions.values()))})
    for name, question in questions.items():
        outcomes = [study.measure(regrouped, warm_up=warm_up, ours=ours, **question) for ours in (True, False)]
        for label, outcome in zip(("minpair, our kernel", "cotengra's best, quimb"), outcomes, strict=True):
            if figures := outcome.value:
                times = [1e3 * figures["search"], 1e3 * figures["running"]]
                peak = round((outcome.peak_bytes - outcome.resident_bytes) / 2**20)
                rows.append(
                    [name, label, figures["width"], figures["operations"], *times, peak, _verdict(study, outcomes)]
                )
    header = [
        "Circuit",
        "Order and executor",
        "Width",
        "log2 operations",
        "Search (ms)",
        "Run (ms)",
        "Peak rise (MiB)",
        "Agree",
    ]
    study.table(
        "The same segments",
        header,
        rows,
        "cotengra has 32 trials with subtree reconfiguration. Memory includes precomputing.",
    )


if __name__ == "__main__":
    exit_with(lambda: run_study("networks", __doc__, [whole_circuits, same_network]))
