"""Searching over whole two-qubit gates, where each is many spiders."""

from __future__ import annotations

from zxcontract.native import _core
from zxcontract.parity import efforts
from zxcontract.parity.candidates import Candidates
from zxcontract.parity.costs import gate_prices
from zxcontract.parity.rounds import Rounds, runs_for

_LEAVES_PER_GATE = 3  # with fewer, annealing the leaves themselves does as well
_TABLES_AT_ONCE = 2.2  # of the widest size: a product's large operand, its result, and the smaller ones that wait


class GateSearch:
    """Gives the dense gates of a diagram to the search for plain networks, as its tensors.

    A move counts bonds, and there are few nodes, so a sweep costs a hundredth of one over leaves.
    """

    def __init__(self, groups: _core.GateGroups) -> None:
        self._groups = groups
        self.sweep_effort = efforts.gate_sweep(len(groups), groups.bond_count)
        self.rounds = Rounds()

    @staticmethod
    def of(network: _core.ParityNetwork) -> GateSearch | None:
        """None unless most leaves belong to dense gates."""
        if not (labels := network.gate_labels()):
            return None
        groups = _core.GateGroups(network, labels)
        is_coarse = 3 <= len(groups) <= network.leaves / _LEAVES_PER_GATE
        return GateSearch(groups) if is_coarse and groups.bond_count else None

    def improved(self, best: Candidates, sweeps: float, seed: int, threads: int, seconds: float) -> Candidates:
        """With new trees, each shaped so that a few cuts will make it fit. Bonds are a guide, and true ranks choose."""
        prices, cached_rank = gate_prices(best.precision)
        trees = self._groups.trees(
            best.network,
            prices=prices,
            cached_rank=cached_rank,
            target_width=max(int(best.entries / _TABLES_AT_ONCE).bit_length() - 1, best.network.open),
            work_seconds=sweeps * self.sweep_effort / 1e9,
            count=2 * runs_for(sweeps),
            seed=seed,
            threads=threads,
            seconds=seconds,
        )
        return best.with_trees(trees)
