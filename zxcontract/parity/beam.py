"""Slicing several trees side by side. The cheapest tree is often not the one that slices best."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

from zxcontract.parity import efforts
from zxcontract.parity.candidates import Candidates
from zxcontract.parity.rounds import FEWEST_SWEEPS, HOT, WARM

_SWEEPS_PER_BRANCH, _MOST_BRANCHES = 1000, 256
_BRANCHES_PER_SURVIVOR = 4


class SlicingStyle(NamedTuple):
    """What each bit past the memory is charged beyond its size, and how hot the annealing after a cut starts."""

    excess: float
    first_beta: float


# A tree that is wide in few places slices best under a low charge, and one that is wide all along under a high one.
USUAL_STYLE = SlicingStyle(2.0, WARM)
OTHER_STYLES = tuple(SlicingStyle(excess, beta) for beta in (WARM, HOT) for excess in (1.3, 3.0))


@dataclass(frozen=True)
class CutBranch:
    """A cut that passes over so many better ones, and the annealing after it."""

    start: Candidates
    passed_over: int
    sweeps: float
    first_beta: float
    seed: int

    @property
    def effort(self) -> float:
        return efforts.cut(self.start.network, self.start.tree) + self.sweeps * self.start.sweep_effort

    def followed(self, threads: int, seconds: float) -> Candidates:
        cut = self.start.with_cut(threads, self.passed_over)
        return cut.annealed(self.sweeps, self.first_beta, self.seed, threads, seconds) if self.sweeps else cut


def branch_count(best: Candidates, effort: float) -> int:
    branch_effort = efforts.cut(best.network, best.tree) + _SWEEPS_PER_BRANCH * best.sweep_effort
    return min(max(int(effort / branch_effort), 1), _MOST_BRANCHES)


def branches_from(
    beam: list[Candidates], effort: float, first_beta: float, next_seed: Callable[[], int]
) -> list[CutBranch]:
    """As many as the effort allows, from the cheapest members. Each of those tries its best few cuts."""
    survivors, count = beam, branch_count(beam[0], effort)
    if len(beam) > 1:
        by_work = {member.work_with(member.excess): member for member in beam}
        most = max(count // _BRANCHES_PER_SURVIVOR, 1) if beam[0].cuts else count
        survivors = [by_work[work] for work in sorted(by_work)[:most]]
    sweeps = effort / count / survivors[0].sweep_effort
    if sweeps < FEWEST_SWEEPS:
        sweeps = 0
    return [
        CutBranch(survivors[at % len(survivors)], at // len(survivors), sweeps, first_beta, next_seed())
        for at in range(count)
    ]


def follow_all(branches: list[CutBranch], threads: int, seconds_left: Callable[[], float]) -> list[Candidates]:
    """The results do not depend on the threads."""
    workers = min(threads, len(branches), branches[0].start.runs_that_fit)
    if workers <= 1:
        return [branch.followed(threads, seconds_left()) for branch in branches]
    pool = ThreadPoolExecutor(workers, "zxcontract-search")
    try:
        return list(pool.map(lambda branch: branch.followed(1, seconds_left()), branches))
    finally:
        pool.shutdown(cancel_futures=True)
