"""The options that every question takes, checked in one place."""

from __future__ import annotations

import copy
import math
import operator
import os
import re
from dataclasses import dataclass, field, fields
from functools import cached_property
from time import monotonic
from typing import Any

from zxcontract.errors import BudgetError, InputError
from zxcontract.running.machine import available_memory, available_threads, resident_bytes
from zxcontract.running.units import size
from zxcontract.stabiliser.decomposed import ALPHAS

METHODS = ("auto", "parity", "partition", "naive", "direct")
DECOMPOSITIONS = tuple(ALPHAS)
PARTITIONERS = ("mtkahypar", "kahypar", "builtin")
DEVICES = ("cpu", "cuda")
DEFAULT_TIME_LIMIT = 86_400.0
# The options that do not shape a plan, and so can be changed when it is run.
RUN_OPTIONS = ("memory", "time_limit", "threads", "device", "client", "checkpoint", "progress")

_MIB = 1 << 20
_THREAD_BYTES = 3 * _MIB  # panels for a product, or the rounding of large pages
_PLANNING_BYTES, _PARTITIONER_BYTES = 5 * _MIB, 48 * _MIB
ROOM_FOR_A_PARTITIONER = 512 * _MIB  # in less, auto does not load one
_SIZE = r"\s*(\d+\.?\d*|\.\d+)\s*(?:([kmgt])(i?))?b?\s*"


@dataclass(frozen=True)
class Options:
    """`docs/api.md` says what each one does. The time limit counts from when this object is made."""

    method: str = "auto"
    parts: int | None = None
    decomposition: str = "cats"
    partitioner: str | None = None
    optimize: Any = "minpair"
    memory: int | str | None = None
    time_limit: float | None = None
    threads: int | None = None
    seed: int | None = None
    device: str = "cpu"
    client: Any = None
    checkpoint: str | os.PathLike[str] | None = None
    progress: bool | None = None
    started: float = field(default_factory=monotonic, init=False)

    @staticmethod
    def of(given: dict[str, Any]) -> Options:
        if unknown := given.keys() - OPTION_NAMES:
            raise InputError(f"there is no option {min(unknown)!r}; the options are {', '.join(OPTION_NAMES)}")
        return Options(**{name: value for name, value in given.items() if value is not None})

    def changed(self, given: dict[str, Any]) -> Options:
        """These options with some replaced, and the clock started again."""
        return Options.of({**{name: getattr(self, name) for name in OPTION_NAMES}, **given})

    def for_run(self, given: dict[str, Any]) -> Options:
        """`changed`, for a plan that is already made."""
        chosen = self.changed(given)
        if late := given.keys() - RUN_OPTIONS:
            raise InputError(f"{min(late)} shapes a plan, so give it when planning; run takes {', '.join(RUN_OPTIONS)}")
        return chosen

    def quiet(self) -> Options:
        """For the jobs inside a larger one: the same clock and budget, and no progress bar."""
        inner = copy.copy(self)
        object.__setattr__(inner, "progress", False)
        return inner

    def __post_init__(self) -> None:
        _check_choice("method", self.method, METHODS)
        _check_choice("decomposition", self.decomposition, DECOMPOSITIONS)
        _check_choice("device", self.device, DEVICES)
        if self.partitioner is not None:
            _check_choice("partitioner", self.partitioner, PARTITIONERS)
        for name, least, most in (("parts", 1, math.inf), ("threads", 1, 4096), ("seed", 0, math.inf)):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, checked_integer(name, getattr(self, name), least, most))
        if self.parts is not None and self.method in ("parity", "direct"):
            raise InputError(f"parts is for the methods partition, naive and auto, not {self.method}")
        if self.memory is not None:
            object.__setattr__(self, "memory", parse_size(self.memory))
        if self.time_limit is not None and not (isinstance(self.time_limit, int | float) and self.time_limit > 0):
            raise InputError(f"time_limit must be a positive number of seconds or inf, not {self.time_limit!r}")
        if self.checkpoint is not None and not isinstance(self.checkpoint, str | os.PathLike):
            raise InputError(f"checkpoint must be the path of a folder, not {self.checkpoint!r}")
        if self.device == "cuda" and self.client is None:
            from zxcontract.regroup.cuda import require_device

            require_device(self.device)

    @cached_property
    def thread_count(self) -> int:
        return self.threads or available_threads()

    @cached_property
    def cores(self) -> int:
        """The threads that will run the job, here or on the cluster."""
        if self.client is None:
            return self.thread_count
        from zxcontract.running.cluster import capacities

        return max(sum(worker.threads for worker in capacities(self.client).values()), 1)

    @property
    def cuts_vertices(self) -> bool:
        return self.method in ("partition", "naive") or self.parts is not None

    @property
    def limit(self) -> float:
        """The longest projected time that is not refused."""
        return DEFAULT_TIME_LIMIT if self.time_limit is None else self.time_limit

    def seconds_left(self) -> float:
        """Only a limit that the user set stops a job that is under way."""
        return math.inf if self.time_limit is None else self.time_limit - (monotonic() - self.started)

    @cached_property
    def table_memory(self) -> int:
        """The bytes that a plan may count on. It is rounded down coarsely, so that a rerun makes the same plan."""
        room = self._room(0.5, _PLANNING_BYTES + _PARTITIONER_BYTES * self.cuts_vertices)
        if room > ROOM_FOR_A_PARTITIONER and self.method == "auto":
            room -= _PARTITIONER_BYTES
        step = 1 << max(room.bit_length() - 3, 0)
        return room // step * step

    def running_memory(self) -> int:
        """The bytes that can be allocated now. It is more than `table_memory`, so a plan just made is not refused."""
        return self._room(0.75, 0)

    def _room(self, share_of_free: float, reserve: int) -> int:
        if self.memory is None:
            room = int(share_of_free * available_memory())
        else:
            taken = resident_bytes() + reserve + _THREAD_BYTES * (self.thread_count + 1)
            room = int(self.memory) - taken
            if room < _MIB:
                raise BudgetError(
                    f"the memory budget of {size(int(self.memory))} is for the whole process, "
                    f"which needs {size(taken + _MIB)} before any table"
                )
        if self.client is not None:
            from zxcontract.running.cluster import worker_memory

            room = min(room, worker_memory(self.client) or room)
        return room


OPTION_NAMES = tuple(option.name for option in fields(Options) if option.init)


def parse_size(value: object) -> int:
    """Bytes from a number, or from text such as 4GiB or 500MB. A bare K, M, G or T is binary."""
    match = re.fullmatch(_SIZE, value.lower()) if isinstance(value, str) else None
    if match:
        base = 1000 if value.lower().rstrip().endswith("b") and not match[3] else 1024  # type: ignore[attr-defined]
        value = float(match[1]) * base ** ("kmgt".index(match[2]) + 1 if match[2] else 0)
    if isinstance(value, bool) or not isinstance(value, int | float) or not 1 <= value < 2**62:
        raise InputError(f"memory must be a positive size such as 4GiB, 500MB or a number of bytes, not {value!r}")
    return int(value)


def checked_integer(name: str, value: Any, least: int, most: float = math.inf) -> int:
    try:
        if not isinstance(value, bool) and least <= operator.index(value) <= most:
            return operator.index(value)
    except TypeError:
        pass
    bounds = f"of at least {least}" if most == math.inf else f"from {least} to {most}"
    raise InputError(f"{name} must be a whole number {bounds}, not {value!r}")


def _check_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
