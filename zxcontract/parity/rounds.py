"""Rounds of annealing that grow in effort, and what each is expected to save."""

from __future__ import annotations

import math
from dataclasses import dataclass

# Ten times the moves make a tree up to 2.5 times cheaper, which puts the least total time at or below this share.
SEARCH_SHARE = 0.35
# A job of many hours may search for this share of its time, where that is more than the usual limit.
LONG_SEARCH_SHARE = 0.02
# Luck alone can make a round gain nothing, so a search goes on while a round costs less than this share of the job.
LEAST_GAIN = 0.015
# Each round is expected to gain these parts of what the last was expected to, and of what it did.
_OF_EXPECTED, _OF_GAIN = 0.15, 0.3
# A round wants this many times the sweeps of the last, and is not worth making with fewer than the second figure.
_GROWTH, _LEAST_GROWTH = 3.0, 1.4
# A sweep is one move for each node. A shorter round than the first figure does little but shake its starts.
FEWEST_SWEEPS, _FIRST_SWEEPS = 40, 400
# Past this many sweeps, more runs side by side do as well as longer ones, and use more cores.
_LONGEST_RUN, _MOST_RUNS = 8000, 64

# Inverse temperatures: a run starts hot, or warm if its tree is to be adjusted and not melted, and ends cold.
HOT, WARM, COLD = 3.5, 7.0, 30.0
# From here a run forgets its start. In a round of so many runs, half of them are such restarts.
MELTED, RUNS_FOR_RESTARTS = 1.5, 6


@dataclass
class Rounds:
    """`expected_gain` is the part of the job's work that the next round is expected to save."""

    expected_gain: float = SEARCH_SHARE
    sweeps: float = 0.0  # of the last round, over all its runs

    @property
    def wanted(self) -> float:
        return max(_GROWTH * self.sweeps, _FIRST_SWEEPS)

    def next_sweeps(self, affordable: float) -> float:
        """Zero if no round is worth making."""
        sweeps = min(self.wanted, affordable)
        return sweeps if sweeps >= max(_LEAST_GROWTH * self.sweeps, FEWEST_SWEEPS) else 0.0

    def record(self, sweeps: float, work_before: float, work_after: float) -> None:
        expected = _OF_EXPECTED * self.expected_gain + _OF_GAIN * (1 - work_after / work_before)
        self.sweeps = sweeps
        self.expected_gain = min(max(expected, LEAST_GAIN), SEARCH_SHARE)


def runs_for(sweeps: float) -> int:
    """An even number, which does not depend on the threads."""
    return min(2 * math.ceil(max(sweeps, 1) / (2 * _LONGEST_RUN)), _MOST_RUNS)
