"""The rates that turn counts of operations into seconds."""

from __future__ import annotations

from dataclasses import dataclass

from zxcontract.parity.contraction import Contraction
from zxcontract.stabiliser.decomposed import Decomposed, tiles

Engine = Contraction | Decomposed

_GPU_STEP_SECONDS = 2e-4  # a guess at a launch with its copies; it has not been measured
_SETUP_PASSES = 8
_PARALLEL_SHARE = 0.85


@dataclass(frozen=True)
class Rates:
    """Operations a second on one thread. The defaults are those of a 2 GHz Skylake Xeon."""

    parity: float = 8e8  # units of a tree's work
    decomposition: float = 4.5e6  # vertices simplified
    precomputation: float = 4e8  # terms evaluated at one assignment, the unit of S_precomp
    crossref: float = 6e8  # products in regrouping, the unit of S_crossref

    def engine_seconds(self, engine: Engine, rows: int = 1) -> float:
        if isinstance(engine, Contraction):
            return (rows * engine.work + engine.setup_work) / self.parity
        return rows * self.terms_seconds(engine.open_count, engine.passes, engine.vertices)

    def terms_seconds(self, open_count: int, passes: float, vertices: float) -> float:
        """For one decomposition with these counts."""
        evaluations = (passes + _SETUP_PASSES) * 2.0**open_count
        return vertices * tiles(open_count) / self.decomposition + evaluations / self.precomputation

    @property
    def device_threshold(self) -> float:
        """The operations that the CPU finishes before a GPU has started."""
        return self.crossref * _GPU_STEP_SECONDS


def wall_seconds(seconds: float, cores: int) -> float:
    """From the time on one thread. Work of under a millisecond is not shared out."""
    serial = min(seconds, 1e-3)
    return serial + (seconds - serial) / (1 + _PARALLEL_SHARE * (cores - 1))
