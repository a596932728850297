"""What all plans have in common."""

from __future__ import annotations

from abc import ABC, abstractmethod

from zxcontract.circuits.circuit import Circuit
from zxcontract.layouts.rates import wall_seconds
from zxcontract.machine import resident_bytes
from zxcontract.planning.options import Options
from zxcontract.planning.submit import Projection
from zxcontract.units import duration, size

_PLAN_BYTES = 4096  # of Python's own objects


class BasePlan(ABC):
    """A plan prints its route, width, time and memory, and can be pickled. A pickle leaves out a Dask client."""

    _options: Options

    @property
    @abstractmethod
    def route(self) -> str:
        """The name of its way to the answer. `docs/routes.md` lists them."""

    @property
    def width(self) -> int:
        """The widest table has 2^width entries."""
        return self._projection().width

    @property
    def nbytes(self) -> int:
        """About what the plan itself holds while it is kept."""
        return _PLAN_BYTES + self._held_bytes()

    def __str__(self) -> str:
        return "\n".join([f"{self._title()}, by the route {self.route}", *self._lines()])

    @abstractmethod
    def _title(self) -> str: ...

    @abstractmethod
    def _projection(self) -> Projection: ...

    @abstractmethod
    def _held_bytes(self) -> int: ...

    def _lines(self) -> list[str]:
        return [self._summary(self._projection())]

    def _summary(self, projection: Projection) -> str:
        seconds, limit = self._wall_seconds(projection), self._options.clock.limit
        verdict = f", over the limit of {duration(limit)}" if seconds > limit else ""
        return (
            f"width {projection.width}; projected time {duration(seconds)} on {self._options.run.cores} threads"
            f"{verdict}; projected memory {size(self._process_bytes(projection))}"
        )

    def _wall_seconds(self, projection: Projection) -> float:
        return wall_seconds(projection.seconds, self._options.run.cores)

    @staticmethod
    def _process_bytes(projection: Projection) -> int:
        return resident_bytes() + projection.bytes + projection.answer_bytes


class SingleAnswerPlan(BasePlan):
    """A plan whose cost does not depend on how it is called."""

    @property
    def projected_seconds(self) -> float:
        """Of one answer, on the threads or the cluster that it was made for."""
        return self._wall_seconds(self._projection())

    @property
    def projected_bytes(self) -> int:
        """The peak size of the whole process, if it ran the plan now."""
        return self._process_bytes(self._projection())

    def __repr__(self) -> str:
        return str(self)


def circuit_bytes(circuit: Circuit) -> int:
    events = circuit.events
    arrays = circuit.kinds, circuit.angles, circuit.offsets, circuit.operands
    return sum(array.nbytes for array in (*arrays, events.positions, events.offsets, events.operands))
