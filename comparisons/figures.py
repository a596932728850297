"""The figures of Sutcliffe's paper (arXiv 2409.00828), for direct, naive, partition and auto.

A point is run if it is projected to take at most 2 s, or 30 s for auto. Otherwise it is projected, as the paper's are.
The paper plugs + into every output, which often gives zero. Here outputs are drawn so that they seldom do, and a
circuit whose amplitude still comes out as zero is kept, and counted in the note.
"""

from __future__ import annotations

import itertools
import math
import statistics
from typing import Any

import numpy as np

import zxcontract
from comparisons import generators
from comparisons.machinery.exiting import exit_with
from comparisons.machinery.study import Question, Study, run_study, timed
from comparisons.methods import attempt

METHODS = ("direct", "naive", "partition", "auto")
_RUN_SECONDS = dict.fromkeys(METHODS, 2.0) | {"auto": 30.0}
_PAPER_ALPHA, _PAPER_RATE = 0.32, 1730
# log10 seconds at 1,000 gates and infinite sigma, by qubits and method.
_PAPER = {(30, method): "8.36 ± 1.09" for method in METHODS[:3]} | {
    (110, "direct"): "8.03 ± 1.93",
    (110, "partition"): "2.77 ± 2.69",
}


def _attempt(study: Study, question: Question, **options: Any) -> dict[str, Any]:
    return dict(study.value(attempt, 300, limit=_RUN_SECONDS[options["method"]], options=options, **question))


def _attempts(
    study: Study, qubits: int, gates: int, sigma: float, method: str, forced: bool = False
) -> list[dict[str, Any]]:
    results = []
    for seed in range(study.options.seed, study.options.seed + (1 if study.quick else study.options.samples)):
        question = study.question("figure", generators.random_circuit(qubits, gates, seed, sigma))

        figures = _attempt(study, question, method=method)
        if forced and figures["segments"] == _attempt(study, question, method="direct")["segments"]:
            splits = (_attempt(study, question, method=method, parts=parts) for parts in (2, 3, 4))
            figures = min(splits, key=lambda each: each["seconds"])
        results.append(figures | {"zero": figures["ran"] and generators.is_zero(complex(*figures["value"]), qubits)})
    return results


def _logs(results: list[dict[str, Any]]) -> list[float]:
    return [math.log10(figures["seconds"]) for figures in results]


def heat_maps(study: Study) -> None:
    widths, depths = ([4, 6], [40]) if study.quick else ([10, 30, 50, 80, 110], [250, 500, 750, 1000])
    (figure, grid), rows, zeros = study.figure(2, len(METHODS), 6.2), [], 0
    for (row, sigma), (column, method) in itertools.product(enumerate((math.inf, 2)), enumerate(METHODS)):
        cells = [[_attempts(study, qubits, gates, sigma, method) for gates in depths] for qubits in widths]
        means = np.array([[statistics.mean(_logs(cell)) for cell in line] for line in cells])
        axes = grid[row][column]
        image = axes.imshow(means, cmap="inferno", vmin=-3, vmax=8, origin="lower", aspect="auto")
        for (y, x), mean in np.ndenumerate(means):
            label = f"{mean:.1f}" if all(each["ran"] for each in cells[y][x]) else f"({mean:.1f})"
            axes.text(x, y, label, ha="center", va="center", fontsize=9, color="black" if mean > 4.5 else "white")
        axes.set_title(f"{method}, σ = {'∞' if sigma == math.inf else sigma}")
        axes.set_xticks(range(len(depths)), depths)
        axes.set_yticks(range(len(widths)), widths)
        everything = [each for line in cells for cell in line for each in cell]
        if method == "auto":
            zeros += sum(each["zero"] for each in everything)
        rows.append(
            [method, sigma, f"{sum(each['ran'] for each in everything)} of {len(everything)}", float(means.max())]
        )
    figure.supxlabel("gates")
    figure.supylabel("qubits")
    figure.colorbar(image, ax=grid, label="mean log10 seconds; in brackets if any is projected")
    study.save(figure, "heat-maps")
    study.table(
        "Heat maps", ["Method", "σ", "Circuits run", "Highest mean log10 s"], rows, f"Zero amplitudes: {zeros}."
    )


def sweeps(study: Study) -> None:
    widths, gates, sigmas = (
        ([4, 6], 40, [1, math.inf]) if study.quick else ([30, 110], 1000, [0, 1, 2, 3, 5, 10, math.inf])
    )
    (figure, grid), rows = study.figure(2, 2, 7.5), []
    for (row, qubits), (column, forced), (colour, method) in itertools.product(
        enumerate(widths), enumerate((False, True)), enumerate(METHODS)
    ):
        points = [
            _attempts(study, qubits, gates, sigma, method, forced and method in ("naive", "partition"))
            for sigma in sigmas
        ]
        means, spreads = ([summary(_logs(point)) for point in points] for summary in (np.mean, np.std))
        axes, places = grid[row][column], np.arange(len(sigmas)) + 0.05 * colour
        axes.errorbar(places, means, spreads, color=f"C{colour}", label=method, capsize=2)
        fills = [f"C{colour}" if all(each["ran"] for each in point) else "white" for point in points]
        axes.scatter(places, means, c=fills, edgecolors=f"C{colour}", zorder=3)
        axes.set_xticks(range(len(sigmas)), ["∞" if sigma == math.inf else sigma for sigma in sigmas])
        axes.set_title(f"{qubits} qubits, {gates} gates, {'k ≥ 2 forced' if forced else 'k free'}")
        axes.grid(alpha=0.3)
        if not forced:
            formula = statistics.mean(
                _PAPER_ALPHA * each["t_count"] * math.log10(2) for each in points[-1]
            ) - math.log10(_PAPER_RATE)
            kind = "run" if all(each["ran"] for each in points[-1]) else "projected"
            rows.append(
                [
                    qubits,
                    method,
                    f"{means[-1]:.2f} ± {spreads[-1]:.2f}",
                    kind,
                    _PAPER.get((qubits, method), ""),
                    formula if method == "direct" else "",
                ]
            )
    grid[1][0].legend(title="hollow: some projected", loc="upper left")
    figure.supxlabel("σ, the spread of the CNOTs")
    figure.supylabel("log10 seconds, mean and standard deviation")
    study.save(figure, "sweeps")
    header = ["Qubits", "Method", "Ours", "", "The paper", "Its formula and rate on our T-counts"]
    study.table("log10 seconds at 1,000 gates and σ = ∞", header, rows)


def real_run(**question: Any) -> list[float]:
    seconds, value = timed(lambda: zxcontract.amplitude(**question, memory="7GiB"))
    return [seconds, abs(value)]


def real_runs(study: Study) -> None:
    rows = []
    for qubits, gates, count in [(6, 60, 2)] if study.quick else [(30, 1000, 10), (110, 1000, 10)]:
        seeds = range(study.options.seed, study.options.seed + count)
        runs = [
            study.value(real_run, 900, **study.question("figure", generators.random_circuit(qubits, gates, seed)))
            for seed in seeds
        ]
        times = [seconds for seconds, _ in runs]
        zeros = sum(generators.is_zero(size, qubits) for _, size in runs)
        rows.append([f"random-{qubits}x{gates}", count, zeros, statistics.median(times), min(times), max(times)])
    study.table("Whole jobs, really run", ["Circuits", "Count", "Zero", "Median (s)", "Least", "Most"], rows)


if __name__ == "__main__":
    exit_with(lambda: run_study("figures", __doc__, [heat_maps, sweeps, real_runs]))
