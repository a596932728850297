"""zxcontract against the limits of this machine: bandwidth, BLAS, cores, memory, start-up and circuit size."""

from __future__ import annotations

import itertools
import json
import os
import random
import subprocess
import sys
import tempfile
import time
from functools import partial
from typing import Any

import numpy as np

import zxcontract
from comparisons import generators
from comparisons.machinery.exiting import exit_with
from comparisons.machinery.study import Study, agree, best_of, run_study, timed
from zxcontract import stages
from zxcontract.device import Device
from zxcontract.diagram.diagram import Diagram
from zxcontract.layouts.layout import ONE_ROW
from zxcontract.machine import available_threads
from zxcontract.parity.contraction import Contraction

COMMAND = [sys.executable, "-m", "zxcontract"]
MIB = 2**20


def _along(runs: list[range], reach: int) -> Contraction:
    """Random T spiders with edges up to `reach` apart. Two chains are multiplied, and the last run joins the result."""
    count = runs[-1].stop
    coins = np.random.default_rng(1).integers(0, 2, (count, count))
    diagram = Diagram.from_arrays(np.argwhere(np.triu(coins, 1) - np.triu(coins, reach + 1)), np.ones(count))
    merges: list[tuple[int, int]] = []

    def chained(nodes: list[int]) -> int:
        last = nodes[0]
        for node in nodes[1:]:
            merges.append((last, node))
            last = count + len(merges) - 1
        return last

    chained([*(chained(list(run)) for run in runs[:-1]), *runs[-1]])
    return Contraction.restore(diagram, 0, merges, (), 0)


def pass_rates(rank: int, leaves: int, threads: int) -> list[float]:
    from concurrent.futures import ThreadPoolExecutor

    chain = _along([range(leaves)], rank + 2)
    counts, table = chain.program.counts, np.ones(2 << chain.width)
    with ThreadPoolExecutor(threads) as pool:

        def scale() -> None:
            list(
                pool.map(lambda part: [np.multiply(part, 1.0001, out=part) for _ in range(8)], np.split(table, threads))
            )

        ours, plain = best_of(5, lambda: chain.evaluate(ONE_ROW, device=Device(threads)), scale)
    return [
        chain.width,
        leaves / counts["passes"],
        16e-9 * counts["passed_entries"] / ours,
        8e-9 * table.nbytes / plain,
    ]


def product_rates(rank: int) -> list[float]:
    product = _along([range(at * rank, (at + 1) * rank) for at in range(3)], 3 * rank)
    count = product.program.counts["multiply_adds"]
    side = round(count ** (1 / 3))
    matrix = np.ones((side, side), complex)
    # The pause lets the BLAS threads stop spinning.
    works = (
        (lambda: product.evaluate(ONE_ROW, device=Device(available_threads()))),
        (lambda: matrix @ matrix),
        (lambda: time.sleep(0.2)),
    )
    ours, blas, _ = best_of(4, *works)
    return [side, 8e-9 * count / ours, 8e-9 * side**3 / blas]


def kernels(study: Study) -> None:
    rows = []
    for threads in sorted({1, 1 << (available_threads().bit_length() - 1)}):
        width, fused, ours, plain = study.value(
            pass_rates, rank=12 if study.quick else 23, leaves=100 if study.quick else 1000, threads=threads
        )
        rows.append(
            [
                f"passes over 2^{width} entries, {fused:.1f} leaves each, {threads} threads",
                "GB/s",
                ours,
                plain,
                f"{ours / plain:.0%}",
            ]
        )
    side, ours, blas = study.value(product_rates, rank=12 if study.quick else 22)
    rows.append(
        [f"a product the size of {side} × {side} matrices, all threads", "GFLOP/s", ours, blas, f"{ours / blas:.0%}"]
    )
    note = "The limits are NumPy's in-place scaling and its zgemm. Our times include getting and filling the tables."
    study.table("Kernels", ["Work", "Unit", "Ours", "Limit", "Share"], rows, note)


def thread_times(**question: Any) -> list[float]:
    return best_of(4, *(lambda count=count: zxcontract.amplitude(**question, threads=count) for count in (1, 2)))


def threads(study: Study) -> None:
    name = "random-8x80" if study.quick else "random-50x1000"
    one, two = study.value(thread_times, 300, **study.question(name))
    study.table("Threads", ["Whole job", "One thread (s)", "Two (s)", "Gain"], [[name, one, two, one / two]])


def command(verb: str, circuit: str, output: str, input: str, flags: list[str]) -> dict[str, Any]:
    words = [*COMMAND, verb, circuit, f"--output={output}", f"--input={input}", "--json", *flags]
    # A child's peak starts from its parent's, so a small shell stands between.
    launcher = "import os, sys; print(os.wait4(os.spawnv(os.P_NOWAIT, sys.argv[1], sys.argv[1:]), 0)[2].ru_maxrss)"
    answer, peak = subprocess.run(
        [sys.executable, "-S", "-c", launcher, *words], capture_output=True, check=True
    ).stdout.splitlines()
    return {**json.loads(answer), "peak": int(peak) * (1 if sys.platform == "darwin" else 1024)}


def memory(study: Study) -> None:
    rows = []
    for name in ["random-8x80"] if study.quick else generators.HARD:
        question = study.question(name)
        plan, run = (
            study.value(command, 600, verb=verb, flags=["--memory", "7GiB"], **question)
            for verb in ("plan", "amplitude")
        )
        widest = 16 * 2 ** plan["width"] / MIB
        rows.append(
            [
                name,
                plan["width"],
                round(widest),
                round(plan["projected_bytes"] / MIB),
                round(run["peak"] / MIB),
                run["seconds"],
            ]
        )
    study.table(
        "Memory", ["Circuit", "Width", "Widest table (MiB)", "Projected (MiB)", "Peak (MiB)", "Whole job (s)"], rows
    )


def slicing(study: Study) -> None:
    question = study.question("random-8x80" if study.quick else "random-50x1000")
    rows, first = [], None
    for budget in ("7GiB", "256MiB", "128MiB"):
        plan, run = (
            study.value(command, 900, verb=verb, flags=["--memory", budget], **question)
            for verb in ("plan", "amplitude")
        )
        first = first or run
        same = agree(run["amplitude"], first["amplitude"])
        study.failed |= not same
        rows.append(
            [budget, plan["width"], plan["slices"], round(run["peak"] / MIB), run["seconds"], "yes" if same else "NO"]
        )
    study.table(
        "Slicing random-50x1000", ["Budget", "Width", "Slices", "Peak (MiB)", "Whole job (s)", "Same value"], rows
    )


def start_times(circuit: str, repeats: int) -> list[float]:
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    commands = [*COMMAND, "amplitude", circuit], [sys.executable, "-c", "import numpy"]
    return best_of(
        repeats,
        *(
            lambda words=words: subprocess.run(words, capture_output=True, check=True, env=environment)
            for words in commands
        ),
    )


def start_up(study: Study) -> None:
    ours, numpy = study.value(
        start_times, circuit=study.question("random-8x80")["circuit"], repeats=2 if study.quick else 15
    )
    study.table(
        "Start-up", ["The command, tiny circuit (s)", "import numpy (s)", "Ratio"], [[ours, numpy, ours / numpy]]
    )


def simplifying(questions: list[dict[str, Any]], repeats: int) -> list[float]:
    return best_of(repeats, *(partial(stages.simplify, **question) for question in questions))


def simplifying_heap(**question: Any) -> int:
    """The most bytes allocated at once. Resident size would miss half of a small job, which reuses free pages."""
    import memray

    with tempfile.TemporaryDirectory() as folder:
        with memray.Tracker(record := os.path.join(folder, "allocations")):
            stages.simplify(**question)
        return int(memray.FileReader(record).metadata.peak_memory)


def surviving_output(circuit: str, output: str, input: str) -> str:
    """This output, or an exact sample if it simplifies to zero, since the simplifier stops early at a zero."""
    if stages.simplify(circuit, output, input).graph.mantissa:
        return output
    with open(circuit) as file:
        [bits] = zxcontract.sample(file.read() + "h q;", 1, input, seed=1)
    return bits.replace("0", "+").replace("1", "-")


def circuit_size(study: Study) -> None:
    rows = []
    same_widths = [(qubits, qubits) for qubits in (30, 100, 300, 1000, 3000)]
    for widths in [(20, 20)] if study.quick else [*same_widths, (300, 3000)]:
        questions = []
        for qubits, gates in zip(widths, (100, 1000) if study.quick else (10_000, 100_000), strict=True):
            workload = generators.random_circuit(qubits, gates, study.options.seed, sigma=2)
            question = study.question("local", workload, draws=2)
            questions.append({**question, "output": study.value(surviving_output, **question)})
        times = [1e3 * seconds for seconds in study.value(simplifying, questions=questions, repeats=9)]
        sizes = [study.value(simplifying_heap, **question) / MIB for question in questions]
        label = " then ".join(map(str, dict.fromkeys(widths)))
        rows.append([label, *times, times[1] / times[0], *sizes, sizes[1] / sizes[0]])
    header = ["Qubits", "10^4 gates (ms)", "10^5 gates (ms)", "Ratio", "10^4 gates (MiB)", "10^5 gates (MiB)", "Ratio"]
    study.table("Reading and simplifying local circuits", header, rows, "Memory is the peak of the heap, by Memray.")


def batch_times(circuit: str, output: str, input: str, count: int) -> list[float]:
    rng = random.Random(0)
    outputs = [output, *("".join(rng.choices("+-", k=len(output))) for _ in range(count - 1))]
    together, values = timed(lambda: zxcontract.amplitudes(circuit, outputs, input))
    apart, singles = timed(lambda: [zxcontract.amplitude(circuit, each, input) for each in outputs])
    np.testing.assert_allclose(values, singles, atol=1e-9 * np.abs(singles).max())
    return [together, apart]


def batches(study: Study) -> None:
    name, count = ("local-8x80", 20) if study.quick else ("local-60x3000", 1000)
    together, apart = study.value(batch_times, 600, count=count, **study.question(name))
    study.table(
        "Batches",
        ["Amplitudes", "One batch (s)", "Separate calls (s)", "Gain"],
        [[f"{count} of {name}", together, apart, apart / together]],
    )


def t_counts(circuit: str, output: str, input: str) -> list[int]:
    import pyzx

    with open(circuit) as file:
        graph = pyzx.Circuit.from_qasm(file.read()).to_graph()
    graph.apply_state(input)
    graph.apply_effect(output)
    pyzx.full_reduce(graph)
    return [stages.simplify(circuit, output, input).t_count, pyzx.tcount(graph)]


def simplifier(study: Study) -> None:
    names = itertools.islice(generators.TINY, 3) if study.quick else generators.QUICK
    outcomes = {name: study.measure(t_counts, **study.question(name)) for name in names}
    rows: list[list[Any]] = [[name, *outcome.value] for name, outcome in outcomes.items() if outcome.status == "ok"]
    rows.append(["total", *(sum(row[column] for row in rows) for column in (1, 2))])
    study.table(
        "Non-Clifford spiders left",
        ["Circuit", "Ours", "PyZX full_reduce"],
        rows,
        "Circuits that PyZX does not finish in 60 s are left out.",
    )


if __name__ == "__main__":
    exit_with(
        lambda: run_study(
            "machine", __doc__, [kernels, threads, memory, slicing, start_up, circuit_size, batches, simplifier]
        )
    )
