"""A diagram with its tree and cuts, ready to be contracted."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from zxcontract.device import Device
from zxcontract.diagram.diagram import Diagram
from zxcontract.native import _core
from zxcontract.parity.costs import PRICES, TOUCH_WORK, merge_costs, readout_work
from zxcontract.scaled import ENTRY_BYTES, Scaled

MOST_CUTS = 62


def entry_bytes(precision: str) -> int:
    """Of a table of the engine. Its results are always in double precision."""
    return ENTRY_BYTES // 2 if precision == "single" else ENTRY_BYTES


@dataclass(frozen=True, eq=False)
class Contraction:
    """The parity engine for one diagram, whose first `network.open` parameters index the result.

    Each cut, a leaf and a basis, doubles the slices. `network` and `tree` are what the cuts leave.
    """

    network: _core.ParityNetwork
    tree: _core.Tree
    cuts: tuple[tuple[int, int], ...] = ()
    spare_entries: int = 0  # room for keeping tables that are the same in every evaluation
    precision: str = "double"  # or "single", for tables of complex64
    _compiled: list[_core.PackedProgram] = field(default_factory=list, init=False, repr=False)

    @staticmethod
    def restore(
        diagram: Diagram,
        open_count: int,
        merges: ArrayLike,
        cuts: tuple[tuple[int, int], ...],
        spare_entries: int,
        precision: str = "double",
    ) -> Contraction:
        network = _core.ParityNetwork(diagram.graph, open_count)
        for leaf, basis in cuts:
            network = network.cut(leaf, basis)
        return Contraction(
            network, network.tree(np.ascontiguousarray(merges, np.int32).ravel()), cuts, spare_entries, precision
        )

    def for_diagram(self, diagram: Diagram) -> Contraction:
        """The same tree and cuts, on a diagram of the same shape."""
        return Contraction.restore(
            diagram, self.network.open, self.tree.merges(), self.cuts, self.spare_entries, self.precision
        )

    @property
    def width(self) -> int:
        return max(self.tree.width, self.network.open)

    @property
    def slices(self) -> int:
        return 1 << len(self.cuts)

    @cached_property
    def work(self) -> float:
        """For all slices of one evaluation, in nanoseconds of the reference machine."""
        costs = merge_costs(self.network, PRICES[self.precision], self.spare_entries)
        return (self.tree.cost(costs) + readout_work(self.network.open)) * self.slices

    @property
    def setup_work(self) -> float:
        """What each call pays once, however many rows and slices it has."""
        return TOUCH_WORK[self.precision] * 2.0**self.tree.width

    def compile(self, device: Device | None = None) -> _core.PackedProgram:
        """The program, packed for this processor. It is made once, within the time limit of the first device."""
        if not self._compiled:
            self._compiled.append(
                self.network.compile(self.tree, self.spare_entries, self.precision == "single", device)
            )
        return self._compiled[0]

    @property
    def program(self) -> _core.PackedProgram:
        return self.compile()

    @cached_property
    def bytes(self) -> int:
        """The tables that one evaluation holds: exact, unless the tables are too wide for any machine."""
        result = (2 if self.cuts else 1) * (ENTRY_BYTES << self.network.open)
        if self.width > _core.WIDEST_TABLE or len(self.cuts) > MOST_CUTS:
            return (entry_bytes(self.precision) << self.tree.width) + result
        return self.program.bytes + result

    def runner(self, device: Device | None = None) -> _core.Runner:
        return _core.Runner(self.compile(device))

    def evaluate(
        self,
        values: NDArray[np.uint8],
        share: int = 0,
        shares: int = 1,
        device: Device | None = None,
        runner: _core.Runner | None = None,
    ) -> Scaled:
        """A table for each row of `values` of the other parameters, summed over one of `shares` runs of slices.

        Calls that pass the same `runner()`, one at a time, share its memory and the tables that they have in common.
        """
        device = device or Device()
        count, runner = self.slices // shares, runner or self.runner(device)
        mantissas, exponents = runner.run(values.ravel(), len(values), share * count, count, device)
        return Scaled(mantissas.reshape(len(values), -1), exponents)
