"""The options that every question takes. They are checked here, once, and split between planning and execution.

To add one, give it a type in `Keywords` or `RunKeywords`, a check in `_CHECKS`, and a field of the same name in
`Choices` or `RunOptions`. One that only the queries need has no field, and is read from `Options.given`.
"""

from __future__ import annotations

import copy
import math
import numbers
import operator
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, TypedDict

import numpy as np

from zxcontract.clock import Clock
from zxcontract.errors import InputError
from zxcontract.execution.options import RunOptions
from zxcontract.execution.progress import Progress
from zxcontract.layouts.options import PRECISIONS, ROOM_FOR_A_PARTITIONER, Choices, PlanOptions
from zxcontract.machine import available_threads
from zxcontract.stabiliser.decomposed import ALPHAS
from zxcontract.storage.calibration import current_rates

if TYPE_CHECKING:
    from zxcontract.storage.folder import Folder

METHODS = ("auto", "parity", "partition", "naive", "direct")
DECOMPOSITIONS = tuple(ALPHAS)
PARTITIONERS = ("mtkahypar", "kahypar", "builtin")
DEVICES = ("cpu", "cuda")

_SHARE_OF_FREE = 0.5  # that a plan counts on when there is no budget
_PLANNING_BYTES, _PARTITIONER_BYTES = 5 << 20, 48 << 20
_SIZE = r"\s*(\d+\.?\d*|\.\d+)\s*(?:([kmgt])(i?))?b?\s*"


class RunKeywords(TypedDict, total=False):
    """The options that do not shape a plan, and so can be changed when it is run. None stands for the default."""

    memory: int | float | str | None
    time_limit: float | None
    threads: int | None
    device: str | None
    client: Any
    checkpoint: str | os.PathLike[str] | None
    progress: bool | None


class CommonKeywords(RunKeywords, total=False):
    """All options but those that some functions take as arguments of their own."""

    method: str | None
    decomposition: str | None
    partitioner: str | None
    optimize: Any
    precision: str | None


class SampleKeywords(CommonKeywords, total=False):
    parts: int | None
    values: Any
    noise: Any


class PartitionKeywords(CommonKeywords, total=False):
    seed: int | None


class GradientKeywords(PartitionKeywords, total=False):
    parts: int | None


class Keywords(SampleKeywords, PartitionKeywords):
    """Every option. `docs/api.md` says what each one does."""


RUN_OPTIONS = tuple(RunKeywords.__annotations__)
OPTION_NAMES = tuple(sorted(Keywords.__annotations__))
_CHOICE_NAMES = frozenset(field.name for field in fields(Choices))
_RUN_NAMES = frozenset(field.name for field in fields(RunOptions))


class Options:
    """The checked options of one question. Planning sees only `planning`, and execution only `run`.

    The time limit counts from when this object is made.
    """

    def __init__(self, given: Mapping[str, Any]) -> None:
        if unknown := given.keys() - OPTION_NAMES:
            raise InputError(f"there is no option {min(unknown)!r}; the options are {', '.join(OPTION_NAMES)}")
        self.given = {name: _CHECKS[name](name, value) for name, value in given.items() if value is not None}
        self.clock = Clock(self.given.get("time_limit"))
        self.choices = Choices(**self._among(_CHOICE_NAMES))
        running = self._among(_RUN_NAMES)
        self.run = RunOptions(self.clock, running.pop("threads", None) or available_threads(), **running)
        if self.choices.parts is not None and self.choices.method in ("parity", "direct"):
            raise InputError(f"parts is for the methods partition, naive and auto, not {self.choices.method}")
        if self.run.device == "cuda" and self.run.client is None:
            from zxcontract.cuda import require_device

            require_device(self.run.device)
        self.folder: Folder | None = None
        if self.run.checkpoint is not None:
            from zxcontract.storage import folder

            self.folder = folder.Folder(self.run.checkpoint, self.choices, self.run)

    @property
    def values(self) -> Any:
        """Of the circuit's parameters, as they were given, or None."""
        return self.given.get("values")

    def changed(self, given: Mapping[str, Any]) -> Options:
        """These options with some replaced, and the clock started again."""
        return Options({**self.given, **given})

    def for_run(self, given: Mapping[str, Any]) -> Options:
        """`changed`, for a plan that is already made."""
        chosen = self.changed(given)
        if late := given.keys() - RUN_OPTIONS:
            raise InputError(f"{min(late)} shapes a plan, so give it when planning; run takes {', '.join(RUN_OPTIONS)}")
        return chosen

    def quiet(self) -> Options:
        """For the jobs inside a larger one: the same clock and budget, and no progress bar."""
        inner = object.__new__(Options)
        vars(inner).update(vars(self))
        inner.run = replace(self.run, progress=False)
        return inner

    @cached_property
    def planning(self) -> PlanOptions:
        """The machine is looked at when this is first asked for, so that the budget counts the circuit."""
        run = self.run
        room = run.room(_SHARE_OF_FREE, _PLANNING_BYTES + _PARTITIONER_BYTES * self.choices.cuts_vertices)
        return PlanOptions(
            **vars(self.choices),
            memory=self._for_tables(run.within_a_worker(room)),
            slice_memory=self._for_tables(run.slice_memory(room)),
            threads=run.threads,
            cores=run.cores,
            short_pieces=run.checkpoint is not None or run.client is not None,
            rates=current_rates(),
            clock=self.clock,
            search_bar=partial(Progress, show=run.progress, label="searching"),
        )

    def __reduce__(self) -> tuple[type[Options], tuple[dict[str, Any]]]:
        """A Dask client belongs to its process, so it is left out."""
        return Options, ({**self.given, "client": None},)

    def __deepcopy__(self, memo: dict[int, Any]) -> Options:
        return self.changed({})

    def _for_tables(self, room: int) -> int:
        if room > ROOM_FOR_A_PARTITIONER and self.choices.method == "auto":
            room -= _PARTITIONER_BYTES
        step = 1 << max(room.bit_length() - 3, 0)  # rounded down coarsely, so that a rerun gives the same bits
        return room // step * step

    def _among(self, names: frozenset[str]) -> dict[str, Any]:
        return {name: value for name, value in self.given.items() if name in names}


def parse_size(value: object) -> int:
    """Bytes from a number, or from text such as 4GiB or 500MB. A bare K, M, G or T is binary."""
    match = re.fullmatch(_SIZE, value.lower()) if isinstance(value, str) else None
    if match:
        base = 1000 if value.lower().rstrip().endswith("b") and not match[3] else 1024  # type: ignore[attr-defined]
        value = float(match[1]) * base ** ("kmgt".index(match[2]) + 1 if match[2] else 0)
    if (
        isinstance(value, bool)
        or not isinstance(value, int | float | np.integer | np.floating)
        or not 1 <= value < 2**62
    ):
        raise InputError(f"memory must be a positive size such as 4GiB, 500MB or a number of bytes, not {value!r}")
    return int(value)


def checked_integer(name: str, value: Any, least: int, most: float = math.inf) -> int:
    """A whole float, such as 1e6, is an integer too."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        value = int(value)
    try:
        if not isinstance(value, bool) and least <= operator.index(value) <= most:
            return operator.index(value)
    except TypeError:
        pass
    bounds = f"of at least {least}" if most == math.inf else f"from {least} to {most}"
    raise InputError(f"{name} must be a whole number {bounds}, not {value!r}")


def _checked_choice(name: str, value: object, choices: tuple[str, ...]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
    return value


def _checked_seconds(name: str, value: object) -> float:
    if not (isinstance(value, numbers.Real) and float(value) > 0):
        raise InputError(f"{name} must be a positive number of seconds or inf, not {value!r}")
    return float(value)


def _checked_folder(name: str, value: object) -> object:
    if not isinstance(value, str | os.PathLike) or not os.fspath(value) or "\0" in os.fsdecode(value):
        raise InputError(f"{name} must be the path of a folder, not {value!r}")
    return value


def _refused_noise(name: str, value: object) -> object:
    raise InputError(
        f"{name} is for shots, probability() and expectation(). A noisy circuit has no amplitudes, and we give it "
        "no plan of an energy or its gradient"
    )


def with_noise(given: Mapping[str, Any]) -> tuple[Options, Any]:
    """The options of a question that honours a noise model, and that model or None. Any other question refuses one."""
    return Options({**given, "noise": None}), given.get("noise")


def _unchecked(name: str, value: object) -> object:
    """For what only its own library can judge."""
    return value


_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "method": partial(_checked_choice, choices=METHODS),
    "parts": partial(checked_integer, least=1),
    "decomposition": partial(_checked_choice, choices=DECOMPOSITIONS),
    "partitioner": partial(_checked_choice, choices=PARTITIONERS),
    "optimize": _unchecked,
    "values": lambda _, value: copy.copy(value),  # checked once the parameters are known
    "noise": _refused_noise,
    "seed": partial(checked_integer, least=0),
    "precision": partial(_checked_choice, choices=PRECISIONS),
    "memory": lambda _, value: parse_size(value),
    "time_limit": _checked_seconds,
    "threads": partial(checked_integer, least=1, most=4096),
    "device": partial(_checked_choice, choices=DEVICES),
    "client": _unchecked,
    "checkpoint": _checked_folder,
    "progress": _unchecked,
}
