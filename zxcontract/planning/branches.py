"""Exact answers about a dynamic circuit, by following each of its branches."""

from __future__ import annotations

from zxcontract.circuits.circuit import Circuit
from zxcontract.errors import BudgetError
from zxcontract.planning.options import Options
from zxcontract.planning.shot_programs import FIRST_LOOK_SECONDS, planned, too_wide
from zxcontract.rotations.shot_program import TooWide
from zxcontract.rotations.shot_recipe import Draws, Readout

_BRANCH_BITS = 12  # the order is searched as for this many shots


def branch_mean(circuit: Circuit, input: str, last: str, options: Options) -> float:
    """The final state's expectation of a product with a Pauli X, Y or Z, a state's projector or a dot on each qubit."""
    try:
        program = planned(
            circuit, Readout(input, last), options.planning, _BRANCH_BITS, FIRST_LOOK_SECONDS, Draws.NEVER
        )
        found = program.probabilities(options.planning.device())
    except TooWide as error:
        raise too_wide(error, options.planning) from None
    if found is None:
        raise BudgetError("this circuit has too many branches for an exact answer; estimate it with sample")
    parities, chances = found
    return float(chances @ (1 - 2.0 * parities[:, 0]) if program.outputs else chances.sum())
