"""What a planner is asked to plan for."""

from __future__ import annotations

import math
from dataclasses import dataclass

from zxcontract.diagram.diagram import Diagram
from zxcontract.parity.search import Search
from zxcontract.planning.component import Component
from zxcontract.planning.options import Options
from zxcontract.planning.rates import current_rates, wall_seconds


@dataclass(frozen=True)
class Demands:
    """`rows` evaluations within `memory` bytes. Times are on one thread.

    Planning is not worth more than a share of `rival`, the time of another way to the same answer, and never takes
    more than `patience`.
    """

    options: Options
    rows: int
    memory: int
    rival: float = math.inf
    patience: float = 60.0

    @property
    def seed(self) -> int:
        return (self.options.seed or 0) % 2**64

    @property
    def limit(self) -> float:
        """The most work that the time limit allows."""
        return self.options.limit * 1e6 / wall_seconds(1e6, self.options.cores)

    def seconds(self, component: Component) -> float:
        return component.seconds(self.rows, current_rates())

    def merit(self, component: Component) -> tuple[bool, float]:
        """Lower is better: first whether it fits, then its time."""
        return component.bytes > self.memory, self.seconds(component)

    def search(self, diagram: Diagram, open_count: int, repeats: int = 1) -> Search:
        options = self.options
        rows = self.rows * min(repeats, 1 << 200)
        return Search(diagram, open_count, rows, self.memory, self.seed, options.thread_count, options.seconds_left)
