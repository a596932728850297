"""Exact answers about a dynamic or noisy circuit, by following each of its branches."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zxcontract.circuits.circuit import Circuit
from zxcontract.clock import Clock
from zxcontract.device import Device
from zxcontract.errors import BudgetError
from zxcontract.execution.job import Job
from zxcontract.layouts.options import PlanOptions
from zxcontract.observables.observable import Observable
from zxcontract.planning.drafts import preparation_seconds
from zxcontract.planning.options import Options
from zxcontract.planning.route import Route, cheapest
from zxcontract.planning.shot_programs import FIRST_SEARCH_SECONDS, planned, too_wide
from zxcontract.planning.submit import Projection, submit
from zxcontract.rotations.shot_program import TooWide
from zxcontract.rotations.shot_recipe import Draws, Readout

_BRANCH_BITS = 12  # the order is searched as for this many shots


def mean_over_branches(circuit: Circuit, input: str, terms: Observable, options: Options) -> float:
    """The final state's expectation of the observable."""
    return cheapest([ByBranches(circuit, input, terms)], options).mean(options)


class ByBranches(Route):
    """How many branches there are shows only as they are followed, so the projection is just that of compiling."""

    name = "branches"
    summary = "Every branch of the list of rotations, with its probability"
    methods = ("auto", "parity")
    devices = ("cpu",)
    takes_dynamic_circuits = True

    def __init__(self, circuit: Circuit, input: str, terms: Observable) -> None:
        self._circuit, self._input, self._terms = circuit, input, terms
        self.seconds = terms.term_count * preparation_seconds(circuit)

    def refine(self, alternative: float) -> None:
        self.settled = True

    def mean(self, options: Options) -> float:
        if not self._terms.term_count:
            return 0.0
        job = BranchJob(self._circuit, self._input, self._terms, options.planning)
        return submit(Projection(0, self.seconds, 0), lambda _: job, options)


class BranchJob(Job[float]):
    """A piece compiles one term, and follows its branches within the memory that it is given."""

    def __init__(self, circuit: Circuit, input: str, terms: Observable, options: PlanOptions) -> None:
        self._circuit, self._input, self._terms, self._options = circuit, input, terms, options
        self.groups, self.piece_seconds = [terms.term_count], [preparation_seconds(circuit)]
        self.piece_bytes = options.slice_memory

    def identity(self) -> list[Any]:
        from zxcontract.storage.fingerprints import whole_circuit

        return ["branches", whole_circuit(self._circuit), self._input, self._terms, self._options.precision]

    def run_piece(self, group: int, index: int, device: Device) -> NDArray[np.float64]:
        last, weight = self._terms.string(index), self._terms.coefficients[index]
        memory = min(self._options.memory, device.room)
        options = replace(self._options, memory=memory, threads=device.threads, clock=Clock(device.check_time()))
        try:
            readout = Readout(self._input, last)
            program = planned(self._circuit, readout, options, _BRANCH_BITS, FIRST_SEARCH_SECONDS, Draws.NEVER)
            found = program.probabilities(device)
        except TooWide as error:
            raise too_wide(error, options) from None
        if found is None:
            raise BudgetError("this circuit has too many branches for an exact answer; estimate it with sample")
        parities, chances = found
        return weight * np.array([chances @ (1 - 2.0 * parities[:, 0]) if program.outputs else chances.sum()])

    def answer(self, sums: list[NDArray[np.float64]], device: Device) -> float:
        return float(sums[0][0])
