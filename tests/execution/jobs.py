"""A small job whose sum depends on the order of addition, and which keeps a diary of what ran where."""

import json
import math
import os
import signal
import time
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from zxcontract.device import Device
from zxcontract.execution.runner import run_job
from zxcontract.scaled import Scaled


@dataclass
class NoisyJob:
    groups: list
    seed: int = 0
    piece_bytes: int = 1000
    log: str | None = None
    pause: float = 0.0
    fatal_piece: int | None = None  # kills the process that first runs it, or `victim`
    victim: int | None = None
    slow_piece: int | None = None  # waits until the file `log`.go exists

    @property
    def piece_seconds(self):
        return [self.pause] * len(self.groups)

    def fingerprint(self):
        return f"noisy {self.seed} {self.groups}"

    def value(self, group, index):
        rng = np.random.default_rng([self.seed, group, index])
        shape = (group + 1, 3)
        return Scaled(rng.normal(size=shape) + 1j * rng.normal(size=shape), rng.integers(-1105, -1095, shape[0]))

    def run_piece(self, group, index, device):
        threads, seconds = device.threads, device.seconds_left()
        self.note("start", group, index, threads)
        if index == self.fatal_piece and not Path(f"{self.log}.killed").exists():
            Path(f"{self.log}.killed").touch()
            os.kill(self.victim or os.getpid(), signal.SIGKILL)
        deadline = time.monotonic() + seconds
        while index == self.slow_piece and not Path(f"{self.log}.go").exists():
            if time.monotonic() > deadline:
                raise TimeoutError
            time.sleep(0.01)
        time.sleep(self.pause)
        self.note("end", group, index, threads)
        return self.value(group, index)

    def note(self, *event):
        if self.log:
            with open(self.log, "a") as file:
                file.write(json.dumps([os.getpid(), *event]) + "\n")

    def events(self, *kinds):
        lines = Path(self.log).read_text().splitlines() if Path(self.log).exists() else []
        return [event for event in map(json.loads, lines) if event[1] in kinds]

    def __getstate__(self):
        self.note("sent")
        return asdict(self)

    def __setstate__(self, state):
        vars(self).update(state)
        self.note("parsed")


def run(job, threads=1, memory=2**30, seconds=math.inf, checkpoint=None, **options):
    if checkpoint is not None:
        from zxcontract.storage.checkpoint import Checkpoint

        checkpoint = Checkpoint(checkpoint, job.fingerprint())
    return run_job(job, Device(threads, memory, seconds), checkpoint, **options)


def bits(results):
    return [(result.mantissas.tobytes(), result.exponents.tobytes()) for result in results]


def expected_bits(job):
    totals = []
    for group, pieces in enumerate(job.groups):
        total = job.value(group, 0)
        for index in range(1, pieces):
            total = total + job.value(group, index)
        totals.append(total)
    return bits(totals)


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.01)
