"""What the plan of one component may spend, and what its search may."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass

from zxcontract.diagram.diagram import Diagram
from zxcontract.layouts.component import Component
from zxcontract.layouts.options import PlanOptions
from zxcontract.layouts.rates import wall_seconds
from zxcontract.machine import available_threads
from zxcontract.parity.search import TreeSearch

_machine_cores = functools.cache(available_threads)


@dataclass(frozen=True)
class Budget:
    """`rows` evaluations within `memory` bytes. Times are on one thread.

    Planning is not worth more than a share of `alternative`, the time of another route, and each of its stages takes
    at most `search_seconds`. Only the default of those grows with a job of many hours.
    """

    options: PlanOptions
    rows: int
    memory: int
    alternative: float = math.inf
    search_seconds: float = 60.0

    @property
    def seed(self) -> int:
        return (self.options.seed or 0) % 2**64

    @property
    def limit(self) -> float:
        """The most work that the time limit allows."""
        return self.options.clock.limit * 1e6 / wall_seconds(1e6, self.options.cores)

    def seconds(self, component: Component) -> float:
        return component.seconds(self.rows, self.options.rates)

    def merit(self, component: Component) -> tuple[bool, float]:
        """Lower is better: first whether it fits, then its time."""
        return component.bytes > self.memory, self.seconds(component)

    def search(self, diagram: Diagram, open_count: int, repeats: int = 1) -> TreeSearch:
        options = self.options
        rows = self.rows * min(repeats, 1 << 200)
        # The machine's cores and not the threads asked for, which must not change an answer's bits.
        machine = options.threads, options.clock.seconds_left, options.precision, max(options.cores, _machine_cores())
        return TreeSearch(diagram, open_count, rows, self.memory, self.seed, *machine)
