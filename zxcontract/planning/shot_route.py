"""What the routes to shots share: the request, the answers that each gives, and the seed."""

from __future__ import annotations

import os
from abc import abstractmethod
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from zxcontract.circuits.circuit import Circuit
from zxcontract.execution.shot_job import Kind
from zxcontract.planning.drafts import preparation_seconds
from zxcontract.planning.options import Options
from zxcontract.planning.route import Route
from zxcontract.planning.submit import Projection
from zxcontract.rotations.shot_recipe import Readout
from zxcontract.units import number

Packed = NDArray[np.uint8]
Block = TypeVar("Block")

WORTH_PROJECTING = 15  # times what that costs
_DRAFTING_SECONDS = 0.3
OUTCOME_BYTES = 300  # beside its characters: the text, the count, and their places in a dict and in the tally


@dataclass(frozen=True)
class ShotRequest:
    """At least one shot. For "rows", each array takes its `row_bytes` of outputs from the next whole word on."""

    circuit: Circuit
    readout: Readout
    kind: Kind
    shots: int
    options: Options
    row_bytes: tuple[int, ...] = ()

    @property
    def subject(self) -> str:
        return f"{number(self.shots)} shots of {self.circuit.qubits} qubits are"

    def asked(self) -> tuple[Any, ...]:
        """For decisions that any circuit with these gates can share."""
        return self.circuit, vars(self.readout), self.kind, self.shots


def diagram_threshold(circuit: Circuit) -> float:
    """The seconds that shots must cost by other means before the diagrams' routes are worth projecting."""
    return WORTH_PROJECTING * (_DRAFTING_SECONDS + preparation_seconds(circuit))


class ShotRoute(Route):
    def __init__(self, request: ShotRequest) -> None:
        self._request = request

    @abstractmethod
    def projection(self) -> Projection: ...

    @abstractmethod
    def counts(self, seed: int | None) -> tuple[NDArray[np.uint8], NDArray[np.int64]]:
        """Records, with a byte a bit, and how often each came. One may be listed more than once."""

    @abstractmethod
    def rows(self, seed: int | None) -> list[Packed]:
        """A row for each shot, in independent order."""

    @abstractmethod
    def blocks(self, seed: int | None, finish: Callable[[list[Packed]], Block]) -> Generator[Block, None, None]:
        """The same rows, some at a time, as `finish` makes them. A job that is refused is refused at once."""

    @contextmanager
    def _seeded(self, seed: int | None) -> Iterator[int]:
        """The seed, or a fresh one. A checkpoint keeps that until the job is done, so that the job can resume."""
        request, folder = self._request, self._request.options.folder
        if seed is not None:
            yield seed
        elif folder is None:
            yield int.from_bytes(os.urandom(8))
        else:
            with folder.fresh_seed(*request.asked()) as kept:
                yield kept
