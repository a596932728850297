"""Which detectors and observables are 1 in every shot without noise."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from zxcontract.circuits.circuit import Circuit
from zxcontract.planning.options import Options
from zxcontract.planning.shot_programs import FIRST_LOOK_SECONDS, planned
from zxcontract.rotations.shot_program import Batches, unpacked
from zxcontract.rotations.shot_recipe import Readout

_SUPPORT_SHOTS = (8, 64, 512)


def certain_ones(circuit: Circuit, input: str, bits: NDArray[np.int32], options: Options) -> NDArray[np.bool_]:
    """For each of these classical bits, whether it is certain to be 1 when the circuit has no noise."""
    readout = Readout(input, "", tuple((2 * bits.astype(np.int64)).tolist()))
    program = planned(circuit, readout, options.planning, 4, FIRST_LOOK_SECONDS)
    always = np.ones(len(bits), np.bool_)
    for shots in _SUPPORT_SHOTS:
        if always.any():
            rows = np.empty((shots, -(-len(bits) // 8)), np.uint8)
            program.fill([rows], Batches(shots, shots, 0, shots), options.planning.device(), support=True)
            always &= unpacked(rows, len(bits)).all(axis=0)
    return always
