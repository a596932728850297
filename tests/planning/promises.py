"""A job for every route of every question, and a program that puts one of them through the manual's promises.

`python -m tests.planning.promises QUESTION ROUTE FOLDER` prints what it measured. test_promises.py judges that.
"""

import json
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

import zxcontract
from zxcontract.execution import contraction_job, energy_job
from zxcontract.execution.run import Run
from zxcontract.layouts import component
from zxcontract.machine import resident_bytes
from zxcontract.planning import rotation_shots, route, submit

MIB = 1 << 20
LIMIT_SECONDS = 0.15


class Case(NamedTuple):
    ask: Callable  # takes a size and options, and gives numbers
    sizes: tuple  # a tiny one to resume, one that needs some memory, and one that takes far longer than the limit
    resumed_from: int = 1024  # MiB of room in the run that is interrupted


def scrambled(qubits, layers=None, angle="1"):
    generator = np.random.default_rng(0)
    pairs = [pair for _ in range(layers or qubits // 2) for pair in generator.permutation(qubits).reshape(-1, 2)]
    gates = "".join(f"ry({angle}) q[{a}]; rx(2) q[{b}]; cx q[{a}], q[{b}];" for a, b in pairs)
    parameter = "input float t;" if angle == "t" else ""
    return f'OPENQASM 3; include "stdgates.inc"; {parameter} qubit[{qubits}] q; bit c; {gates}'


def dynamic(qubits):
    return scrambled(qubits) + "c = measure q[0]; reset q[0]; if (c) x q[1];" + scrambled(qubits).partition("bit c;")[2]


def noisy(qubits):
    everything = " ".join(map(str, range(qubits)))
    detectors = "".join(f"DETECTOR rec[-{k + 1}]\nOBSERVABLE_INCLUDE({k}) rec[-{k + 1}]\n" for k in range(qubits))
    return f"H {everything}\nT 0 1\nCX 0 1\nDEPOLARIZE1(0.01) {everything}\nH 0 1\nM {everything}\n{detectors}"


def amplitude(qubits, **options):
    return zxcontract.amplitude(scrambled(qubits, 14), **options)


def amplitudes(qubits, **options):
    return zxcontract.amplitudes(scrambled(qubits), [0, 5, 2**qubits - 1], **options)


def probability(circuit):
    return lambda qubits, **options: zxcontract.probability(circuit(qubits), "1" * (qubits - 2) + "..", **options)


def expectation(circuit):
    return lambda qubits, **options: zxcontract.expectation(circuit(qubits), "Z0 X1 + Y2", **options)


def shallow(qubits):
    return scrambled(qubits, qubits // 3)


def gradient(size, **options):
    qubits, rows = size
    return zxcontract.gradient(scrambled(qubits, angle="t"), "Z0", np.linspace(0, 1, rows)[:, None], **options)


def sample(circuit):
    def ask(size, **options):
        counts = zxcontract.sample(circuit(size[0]), size[1], seed=1, **options)
        return [len(counts), sum(count for outcome, count in counts.items() if outcome[0] == "1")]

    return ask


def records(circuit):
    def ask(size, **options):
        return zxcontract.plan_samples(circuit(size[0]), **options).records(size[1], 1, packed=True)[-99:]

    return ask


def bell_pairs(qubits):
    return f"qreg q[{qubits}]; h q;" + "".join(f"h q[{k + 1}]; cx q[{k}], q[{k + 1}];" for k in range(0, qubits - 1, 2))


def detectors(size, **options):
    for rows, _ in zxcontract.plan_samples(noisy(size[0]), **options).detector_blocks(size[1], 1):
        last = rows[-99:].copy()
    return last


def survivors(size, **options):
    return zxcontract.plan_samples(noisy(size[0]), **options).survivors(size[1], 1, postselect=[0]).flips


def contraction(dtype):
    """Of a tetrahedron, every order of which has an intermediate with four indices."""

    def ask(side, **options):
        arrays = np.random.default_rng(0).integers(1, 3, (4, side, side, side), np.int8).astype(dtype)
        return zxcontract.contract("abc,ade,bdf,cef->", *arrays, **options)

    return ask


CASES = {
    ("amplitude", "diagram"): Case(amplitude, (20, 20, 40), resumed_from=15),
    ("amplitudes", "apart"): Case(amplitudes, (6, 20, 44)),
    ("amplitudes", "parameters"): Case(amplitudes, (6, 20, 44)),
    ("amplitudes", "table"): Case(amplitudes, (6, 18, 24)),
    ("probability", "doubled"): Case(probability(shallow), (6, 24, 50)),
    ("probability", "table"): Case(probability(scrambled), (6, 20, 44)),
    ("probability", "branches"): Case(probability(dynamic), (4, 18, 24)),
    ("expectation", "rotations"): Case(expectation(scrambled), (6, 20, 26)),
    ("expectation", "doubled"): Case(expectation(shallow), (6, 22, 40)),
    ("expectation", "table"): Case(expectation(scrambled), (6, 18, 24)),
    ("expectation", "branches"): Case(expectation(dynamic), (4, 16, 24)),
    ("gradient", "rotations"): Case(gradient, ((4, 3), (18, 4), (20, 1000))),
    ("detectors", "rotations"): Case(detectors, ((9, 50_000), (100, 2_000_000), (100, 10**11))),
    ("survivors", "rotations"): Case(survivors, ((9, 50_000), (40, 2_000_000), (40, 10**11))),
    ("contract", "tree"): Case(contraction(float), (36, 48, 150), resumed_from=15),
    ("contract", "steps"): Case(contraction(np.int32), (24, 30, 60), resumed_from=15),
}
for question, asking in (("sample", sample), ("records", records)):
    CASES |= {
        (question, "rotations"): Case(asking(scrambled), ((4, 5000), (20, 5000), (26, 5000))),
        (question, "constraints"): Case(
            partial(asking(bell_pairs), method="direct"), ((6, 99), (60, 50_000), (600, 250_000))
        ),
        (question, "table"): Case(asking(scrambled), ((4, 99), (18, 5000), (24, 5000))),
        (question, "gates"): Case(asking(shallow), ((6, 99), (18, 20), (40, 5000))),
        (question, "marginals"): Case(asking(shallow), ((6, 99), (14, 100), (40, 5000))),
    }


def peak_bytes():
    with open("/proc/self/status") as status:
        return next(1024 * int(line.split()[1]) for line in status if line.startswith("VmHWM"))


def take_route(name):
    """Returns a list of the routes that were taken where there was a choice."""
    taken = []

    def named(routes):
        taken.append(name)
        return next(each for each in routes if each.name == name)

    route._fastest = named
    return taken


def under_rising_budgets(case):
    """Each budget, and the peak so far, up to the first budget under which the job is not refused."""
    start, room, peaks = resident_bytes(), 16 * MIB, []
    while room < 1024 * MIB:
        try:
            case.ask(case.sizes[1], memory=start + room, threads=2, time_limit=60)
        except zxcontract.BudgetError:
            peaks.append((start + room, peak_bytes()))
            room += room // 3
        else:
            return [*peaks, (start + room, peak_bytes())]
    raise AssertionError("the job was refused under every budget")


def resumed(case, folder):
    """The answers undisturbed and resumed, and the pieces that the interrupted run and the next one finished."""
    component.PIECE_SECONDS = energy_job._PIECE_SECONDS = rotation_shots._PIECE_SECONDS = 1e-7
    contraction_job._PIECE_SECONDS = 1e-7
    runs, save = [], Run.save

    def recording(run, group):
        save(run, group)
        runs[-1].append([run._checkpoint.stem, group, run.sums[group].added])
        if len(runs) == 1:
            raise KeyboardInterrupt

    whole = case.ask(case.sizes[0], memory="2GiB", threads=1)
    Run.save = recording
    for memory, threads in (resident_bytes() + case.resumed_from * MIB, 1), ("3GiB", 2):
        runs.append([])
        try:
            again = case.ask(case.sizes[0], memory=memory, threads=threads, checkpoint=folder)
        except KeyboardInterrupt:
            again = None
    Run.save = save
    answers = [np.ravel(answer).astype(complex).view(float).tolist() for answer in (whole, again)]
    return {"answers": answers, "pieces": runs}


def stopped(case, **options):
    """What ended the long job, and the processor time that it had taken."""
    started = time.process_time()
    try:
        case.ask(case.sizes[2], threads=2, memory="6GiB", **options)
    except (zxcontract.BudgetError, KeyboardInterrupt) as error:
        return repr(error), time.process_time() - started
    return "it finished", time.process_time() - started


def main(question, name, folder):
    case, taken = CASES[question, name], take_route(name)
    measured = {"peaks": under_rising_budgets(case), "routes": sorted(set(taken))}
    submit.wall_seconds = lambda *_: 0.0  # so that the long job is stopped, not refused
    measured["time limit"] = stopped(case, time_limit=LIMIT_SECONDS)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(LIMIT_SECONDS, os.kill, (os.getpid(), signal.SIGINT)).start()
    measured["Ctrl-C"] = stopped(case, time_limit=float("inf"))
    print(json.dumps(measured | resumed(case, folder)))


if __name__ == "__main__":
    main(*sys.argv[1:])
