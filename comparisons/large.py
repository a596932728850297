"""Large jobs: Dask workers, a long run under a checkpoint, and projections for what this machine cannot finish."""

from __future__ import annotations

import math
import signal
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any

import zxcontract
from comparisons import generators
from comparisons.machinery.exiting import exit_with
from comparisons.machinery.study import Study, best_of, run_study, timed
from zxcontract.device import Device
from zxcontract.execution.cluster import connect
from zxcontract.execution.job import Job
from zxcontract.execution.layout_job import LayoutJob
from zxcontract.execution.runner import run_job
from zxcontract.machine import resident_bytes
from zxcontract.planning.layout_runs import work_seconds
from zxcontract.scaled import Scaled
from zxcontract.storage import plans
from zxcontract.storage.checkpoint import Checkpoint
from zxcontract.storage.fingerprints import fingerprint
from zxcontract.units import duration, number

_CORES = 1000


class EmptyPieces(Job[None]):
    """Pieces that do nothing, so that their time is what a task costs."""

    def __init__(self, pieces: int) -> None:
        self.groups, self.piece_seconds, self.piece_bytes = [pieces], [1.0], 0

    def identity(self) -> list[Any]:
        return ["empty"]

    def run_piece(self, group: int, index: int, device: Device) -> Scaled:
        return Scaled.of(1)

    def answer(self, sums: list[Any], device: Device) -> None:
        return None


def worker_times(mebibytes: int, **question: Any) -> dict[str, Any]:
    plan = zxcontract.plan(**question, memory=resident_bytes() + (mebibytes << 20))
    figures: dict[str, Any] = {"slices": plan.slices, "pieces": sum(LayoutJob(plan._layout, "cpu").groups)}
    for count in (1, 2):
        with connect(None, count, count << 30, count) as client:
            zxcontract.amplitude("qreg q[1];", client=client)
            seconds, result = timed(partial(plan.run, client=client, memory="4GiB"))
            figures[str(count)] = [seconds, result.mantissa.real, result.mantissa.imag]
    return figures


def task_seconds(pieces: int) -> float:
    with connect(None, 2, 2 << 30, 2) as client:
        job = EmptyPieces(pieces)
        return best_of(2, lambda: run_job(job, Device(1, 1 << 20), client=client))[0] / job.groups[0]


def workers(study: Study) -> None:
    name = "random-8x80" if study.quick else "grid-7x20"  # long enough to be several pieces
    figures = study.value(worker_times, 900, mebibytes=200, **study.question(name))
    (one, *first), (two, *second) = figures["1"], figures["2"]
    study.failed |= first != second
    row = [name, figures["slices"], figures["pieces"], one, two, one / two, "yes" if first == second else "NO"]
    study.table(
        "Dask workers of one thread", ["Circuit", "Slices", "Pieces", "One (s)", "Two (s)", "Gain", "Same bits"], [row]
    )


def saved_plan(path: str, **question: Any) -> dict[str, Any]:
    seconds, plan = timed(lambda: zxcontract.plan(**question, memory="6GiB", time_limit=math.inf, checkpoint=path))
    plan.save(path)
    job = LayoutJob(plans.load(path), "cpu")
    return {
        "planning": seconds,
        "width": plan.width,
        "slices": plan.slices,
        "pieces": sum(job.groups),
        "one_thread": work_seconds(plan._layout),
    }


def refusal(circuit: str, output: str, input: str) -> list[Any]:
    words = [sys.executable, "-m", "zxcontract", "amplitude", circuit, f"--output={output}", f"--input={input}"]
    seconds, done = timed(lambda: subprocess.run([*words, "--memory", "6GiB"], capture_output=True, text=True))
    return [seconds, done.returncode, done.stderr.strip()]


def _large_plan(study: Study, qubits: int, gates: int) -> tuple[str, dict[str, Any], str, dict[str, Any]]:
    name = f"random-{qubits}x{gates}"
    workload = None if study.options.cases else generators.random_circuit(qubits, gates, study.options.seed)
    question = study.question(name, workload)
    path = str(Path(study.options.results, Path(question["circuit"]).stem + ".plan"))
    return name, question, path, study.value(saved_plan, 600, path=path, **question)


def projections(study: Study) -> None:
    task, rows = study.value(task_seconds, pieces=10 if study.quick else 400), []
    for qubits, gates in [(10, 100)] if study.quick else [(50, 1400), (100, 2000)]:
        name, question, _, plan = _large_plan(study, qubits, gates)
        # Each core takes whole pieces, and the client hands them out one at a time.
        rounds = math.ceil(plan["pieces"] / _CORES) * (plan["one_thread"] / plan["pieces"] + task)
        cluster = max(rounds, plan["pieces"] * task)
        rows.append(
            [
                name,
                plan["width"],
                number(plan["slices"]),
                plan["planning"],
                duration(plan["one_thread"]),
                duration(cluster),
            ]
        )
    header = ["Circuit", "Width", "Slices", "Planning (s)", "Projected, one core", "Projected, 1,000 cores"]
    note = f"With 6 GiB for each core. A Dask task was measured to cost {1e3 * task:.1f} ms."
    if not study.quick:
        seconds, status, message = study.value(refusal, **question)
        note += f"\n\nUnder the default limit, {name} ends with status {status} after {seconds:.1f} s: {message}"
    study.table("Projections", header, rows, note)


def finished_pieces(path: str, limit: float) -> list[float]:
    """Runs the plan on one thread and interrupts it. Gives the pieces in its checkpoint, and when the last came."""
    job = LayoutJob(plans.load(path), "cpu")
    with tempfile.TemporaryDirectory() as folder:
        started = time.time()
        signal.signal(
            signal.SIGINT, signal.default_int_handler
        )  # if it were ignored here, the child would inherit that
        words = [
            sys.executable,
            "-m",
            "zxcontract",
            "run",
            path,
            "--memory",
            "6GiB",
            "--time-limit",
            "inf",
            "--checkpoint",
            folder,
        ]
        with subprocess.Popen(
            [*words, "--threads", "1"], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        ) as process:
            try:
                process.wait(limit)
            except subprocess.TimeoutExpired:
                process.send_signal(signal.SIGINT)
            stopping = timed(process.wait)[0]
        checkpoint = Checkpoint(folder, fingerprint(job.identity()))
        finished = sum(checkpoint.load(group, pieces).finished for group, pieces in enumerate(job.groups))
        return [
            finished,
            max((file.stat().st_mtime for file in Path(folder).iterdir()), default=started) - started,
            stopping,
        ]


def long_run(study: Study) -> None:
    name, _, path, plan = _large_plan(study, *((10, 100) if study.quick else (50, 1400)))
    finished, seconds, stopping = study.value(finished_pieces, 700, path=path, limit=600)
    measured, projected = seconds / max(finished, 1), plan["one_thread"] / plan["pieces"]
    header = [
        "Circuit",
        "Pieces done",
        "Measured (s a piece)",
        "Projected (s a piece)",
        "Ratio",
        "Ctrl-C answered in (s)",
    ]
    row = [name, f"{finished} of {number(plan['pieces'])}", measured, projected, measured / projected, stopping]
    study.table("Ten minutes under a checkpoint, on one thread", header, [row])


if __name__ == "__main__":
    exit_with(lambda: run_study("large", __doc__, [workers, projections, long_run]))
