"""What planning is told: the choices that the user forced, and the resources that the plan may count on."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

from zxcontract.clock import Clock
from zxcontract.device import Device
from zxcontract.layouts.rates import Rates
from zxcontract.parity.progress import SearchBar

PRECISIONS = ("double", "single")
ROOM_FOR_A_PARTITIONER = 512 << 20  # in less, auto does not load one


@dataclass(frozen=True)
class Choices:
    """The options that shape a plan; `docs/api.md` says what each does. They are part of what a checkpoint is for."""

    method: str = "auto"
    parts: int | None = None
    decomposition: str = "cats"
    partitioner: str | None = None
    optimize: Any = "minpair"
    seed: int | None = None
    precision: str = "double"

    @property
    def cuts_vertices(self) -> bool:
        return self.method in ("partition", "naive") or self.parts is not None


@dataclass(frozen=True, kw_only=True)
class PlanOptions(Choices):
    memory: int  # bytes for tables
    slice_memory: int  # that slices should fit; on a cluster it may be less, so that more workers can help
    threads: int  # for searching
    cores: int  # that will run the job, here or on a cluster
    short_pieces: bool  # whether pieces will be saved or sent
    rates: Rates
    clock: Clock
    search_bar: Callable[[float], AbstractContextManager[SearchBar]] | None = None  # for a search of so much effort

    def device(self) -> Device:
        """For compiling and searching."""
        return Device(self.threads, self.memory, self.clock.seconds_left())
