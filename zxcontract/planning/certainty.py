"""Which detectors and observables are 1 in every shot without noise.

A shot in which a bit is 0 proves that it is not certain. Shots never prove that it is: for that it must be a constant
of the compiled logic, or be 1 on every branch.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from zxcontract.circuits.circuit import Circuit
from zxcontract.errors import BudgetError
from zxcontract.layouts.options import PlanOptions
from zxcontract.planning.options import Options
from zxcontract.planning.shot_programs import FIRST_SEARCH_SECONDS, planned
from zxcontract.rotations.shot_program import Batches, ShotProgram, TooWide, unpacked
from zxcontract.rotations.shot_recipe import Draws, Readout

_FIRST_SHOTS, _SHOT_BITS = (1, 8), 4
_ATTEMPT_SHOTS = (64, 1024, 16384)  # each attempt draws so many, and then follows branches for about as long
_ATTEMPT_SECONDS = 4.0  # of the reference machine, so that the same circuits are decided everywhere
_LEAST_PATHS, _MOST_FORKS = 4, 1 << 21
_MOST_PROGRAMS = 64


def certain_ones(circuit: Circuit, input: str, bits: NDArray[np.int32], options: Options) -> NDArray[np.bool_]:
    """For each of these classical bits, whether it is certain to be 1 when the circuit has no noise."""
    silent = [([0.0], words[:1]) for _, words in circuit.events.channels]
    noiseless = replace(circuit, events=replace(circuit.events, channels=silent))
    return _CertaintyProver(noiseless, input, options.planning).decide(bits)


class _CertaintyProver:
    def __init__(self, circuit: Circuit, input: str, options: PlanOptions) -> None:
        self._circuit, self._input, self._options = circuit, input, options
        self._programs_left = _MOST_PROGRAMS

    def decide(self, bits: NDArray[np.int32]) -> NDArray[np.bool_]:
        # If no double table fits, single precision can still show that bits are 0, and most circuits need no more.
        program = self._compiled(bits, "double", Draws.WHERE_CHEAPER)
        if isinstance(program, TooWide) and self._options.precision == "single":
            program = self._compiled(bits, "single", Draws.WHERE_CHEAPER)
        if isinstance(program, TooWide):
            raise self._refusal("the detectors and observables are", program)
        zeros, ones = program.constant_outputs()
        undecided = ~(zeros | ones)
        for shots in _FIRST_SHOTS:
            if undecided.any():
                undecided &= self._ones_in_shots(program, shots, support=False)
        del program
        ones[undecided] = self._proved(bits[undecided])
        return ones

    def _proved(self, bits: NDArray[np.int32]) -> NDArray[np.bool_]:
        """A program leaves out what its bits do not need, so it is compiled anew as bits are decided."""
        ones, undecided = np.zeros(len(bits), np.bool_), np.ones(len(bits), np.bool_)
        while undecided.any():
            if self._programs_left <= 0:
                raise self._refusal(self._name(bits[undecided][0]), None)
            some = np.flatnonzero(undecided)
            ones[some], undecided[some] = self._some_decided(bits[some])
        return ones

    def _some_decided(self, bits: NDArray[np.int32]) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """The bits that are now proved to be 1, and those that are still undecided, which are fewer than before."""
        none = np.zeros(len(bits), np.bool_)
        program = self._compiled(bits, "double", Draws.NEVER)
        if isinstance(program, ShotProgram):
            zeros, ones = program.constant_outputs()
            if (zeros | ones).any():
                return ones, ~(zeros | ones)
            affordable = max(int(_ATTEMPT_SECONDS / program.seconds(1, 1)), _LEAST_PATHS)
            for shots in sorted({min(shots, affordable) for shots in _ATTEMPT_SHOTS}):
                if not (undecided := self._ones_in_shots(program, shots, support=True)).all():
                    return none, undecided
                forks = min(shots * (program.steps + 1), _MOST_FORKS)
                if (outputs := program.possible_outputs(forks, self._options.device())) is not None:
                    return _ones_in_all(outputs, len(bits)), none
        if len(bits) == 1:
            raise self._refusal(self._name(bits[0]), program if isinstance(program, TooWide) else None)
        del program
        return np.concatenate([self._proved(half) for half in np.array_split(bits, 2)]), none

    def _compiled(self, bits: NDArray[np.int32], precision: str, draws: Draws) -> ShotProgram | TooWide:
        self._programs_left -= 1
        readout = Readout(self._input, "", tuple((2 * bits.astype(np.int64)).tolist()))
        options = replace(self._options, precision=precision)
        try:
            return planned(self._circuit, readout, options, _SHOT_BITS, FIRST_SEARCH_SECONDS, draws)
        except TooWide as error:
            return error

    def _ones_in_shots(self, program: ShotProgram, shots: int, support: bool) -> NDArray[np.bool_]:
        device = self._options.device()
        rows = device.empty((shots, -(-program.outputs // 8)), np.uint8)
        size = min(shots, program.batch_size(False, device.room))
        program.fill([rows], Batches(shots, size, 0, shots), device, support)
        return _ones_in_all(rows, program.outputs)

    def _name(self, bit: int) -> str:
        detectors, observables = self._circuit.events.detectors.tolist(), self._circuit.events.observables.tolist()
        return f"detector {detectors.index(bit)} is" if bit in detectors else f"observable {observables.index(bit)} is"

    def _refusal(self, subject: str, wide: TooWide | None) -> BudgetError:
        cause = f"needs a table of width {wide.width}, over the memory budget" if wide else "has too many branches"
        return BudgetError(
            f"cannot decide whether {subject} certain without noise, because that {cause}; "
            "ask for plain parities with raw=True (--raw)"
        )


def _ones_in_all(rows: NDArray[np.uint8] | NDArray[np.uint64], bits: int) -> NDArray[np.bool_]:
    ones: NDArray[np.bool_] = unpacked(np.bitwise_and.reduce(rows, axis=0, keepdims=True), bits)[0] == 1
    return ones
