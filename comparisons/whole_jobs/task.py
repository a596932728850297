"""What a program is given, and what is on its clock. Needs only NumPy, because it also runs in the peers' Python."""

from __future__ import annotations

import importlib
import json
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Result = TypeVar("Result")
Timed = tuple[float, NDArray[Any]]  # the seconds that count, and the answer

EVALUATIONS = 100
ATTEMPTS = 10**6
_MOST_REPEATS = 5
_MOST_ROWS, _MOST_ATTEMPTS, _COMPARED_ROWS = 1 << 22, 1 << 28, 100_000


@dataclass(frozen=True)
class Problem:
    """A file's text, and the same problem as plain JSON, from which the peers build their own objects."""

    text: str = ""
    facts: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Task:
    path: Path
    facts: dict[str, Any]
    threads: int
    memory: int
    repeat_seconds: float  # to spend on repeating a short measurement


def perform(function: str, setting: dict[str, Any], path: str, answer: str, **limits: Any) -> Any:
    """Calls "module:function" of this package on a saved problem. Saves the answer, and returns the seconds."""
    module, _, name = function.partition(":")
    task = Task(Path(path), json.loads(Path(f"{path}.json").read_text()), **limits)
    seconds, array = getattr(importlib.import_module(f"{__package__}.{module}"), name)(task, **setting)
    np.save(answer, array)
    return seconds


def once(work: Callable[..., Result], *arguments: Any) -> tuple[float, Result]:
    started = time.perf_counter()
    result = work(*arguments)
    return time.perf_counter() - started, result


def _repeats(task: Task, seconds: float) -> range:
    return range(min(int(task.repeat_seconds / seconds), _MOST_REPEATS))


def training(task: Task, prepare: Callable[[], Callable[[NDArray[np.float64]], NDArray[np.float64]]]) -> Timed:
    """Set-up and 100 evaluations at new points. The quickest of the few that are made stands for the rest."""
    rng, count = np.random.default_rng(0), task.facts["parameters"]
    setting_up, evaluate = once(prepare)
    first, answer = once(evaluate, rng.uniform(-1, 1, count))
    others = [once(evaluate, rng.uniform(-1, 1, count))[0] for _ in _repeats(task, first / 2)]
    return setting_up + first + (EVALUATIONS - 1) * min([first, *others]), answer


def _throughput(task: Task, draw: Callable[[int], Result], most: int) -> tuple[float, int, Result]:
    """Calls grow until one is long enough to time. The quicker of two of that size counts, so compiling does not."""
    shots, enough = 64, task.repeat_seconds / 5
    while True:
        seconds = once(draw, shots)[0]
        if seconds >= enough or shots == most:
            again, result = once(draw, shots)
            if (seconds := min(seconds, again)) >= enough / 2 or shots == most:
                return seconds * ATTEMPTS / shots, shots, result
        shots = min(shots * (8 if seconds < enough / 6 else 2), most)


def detecting(task: Task, draw: Callable[[int], NDArray[Any]], packed_bits: int | None = None) -> Timed:
    """The seconds for a million rows of detectors, and some rows."""
    seconds, _, rows = _throughput(task, draw, _MOST_ROWS)
    rows = rows[:_COMPARED_ROWS]
    return seconds, rows if packed_bits is None else np.unpackbits(rows, axis=1, count=packed_bits, bitorder="little")


def postselecting(task: Task, kept: Callable[[int], int], holds_rows: bool = False) -> Timed:
    """The seconds for a million attempts, and how many were made and kept."""
    seconds, shots, count = _throughput(task, kept, _MOST_ROWS if holds_rows else _MOST_ATTEMPTS)
    return seconds, np.array([shots, count])


def contracting(task: Task, prepare: Callable[..., Callable[..., Any]]) -> Timed:
    """The quickest call of an expression that was prepared along the stored path.

    The entries lie close to the positive axis, so that no sum cancels, and are scaled to give a value near 1.
    """
    terms, sizes, dtype = task.facts["terms"], task.facts["sizes"], np.dtype(task.facts["dtype"])
    shapes = [tuple(sizes[label] for label in term) for term in terms]
    rng, scale = np.random.default_rng(0), math.exp(-sum(map(math.log, sizes.values())) / len(terms))
    arrays = [scale * rng.uniform(0.6, 1.4, shape) for shape in shapes]
    if dtype.kind == "c":
        arrays = [array * np.exp(1j * rng.uniform(-0.3, 0.3, array.shape)) for array in arrays]
    arrays = [array.astype(dtype) for array in arrays]
    expression = prepare(",".join(terms) + "->", *shapes, optimize=[tuple(pair) for pair in task.facts["path"]])
    first, value = once(expression, *arrays)
    return min([first, *(once(expression, *arrays)[0] for _ in _repeats(task, first / 2))]), np.array([value])


def rows_of(counts: dict[str, int]) -> NDArray[np.bool_]:
    return np.repeat([[bit == "1" for bit in outcome] for outcome in counts], list(counts.values()), axis=0)
