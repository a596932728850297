"""Exact samples of a circuit's final state."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from zxcontract.circuits.circuit import Circuit
from zxcontract.circuits.read import read_circuit
from zxcontract.diagram.question import checked_input
from zxcontract.errors import BudgetError, within_budget
from zxcontract.planning.options import Options, checked_integer
from zxcontract.queries.samplers import ByConstraints, ByGates, ByMarginals, ByTable, Request
from zxcontract.queries.shots import Shots
from zxcontract.running.units import size


def sample(
    circuit: Any, shots: int, input: str | None = None, seed: int | None = None, **options: Any
) -> dict[str, int]:
    """How often each outcome came up in `shots` exact samples.

    An outcome has a bit for each classical bit that is measured into, in their declared order. If the circuit
    measures nothing it has a bit for each qubit, with qubit 0 leftmost. Without a seed, every call differs.
    """
    with within_budget():
        chosen, read = Options.of({**options, "seed": seed}), read_circuit(circuit)
        reported = [qubit for qubit in read.measured if qubit >= 0] or range(read.qubits)
        drawn = draw_shots(
            read, checked_input(input, read), reported, shots, np.random.default_rng(chosen.seed), chosen
        )
    pairs = zip(drawn.bits + np.uint8(ord("0")), drawn.counts.tolist(), strict=True)
    return {row.tobytes().decode(): count for row, count in pairs if count}


def draw_shots(
    circuit: Circuit, input: str, reported: Sequence[int], count: int, generator: np.random.Generator, options: Options
) -> Shots:
    """Shots of the reported qubits, by whichever way is projected cheapest."""
    count = checked_integer("shots", count, 0, 2**62)
    if (needed := min(count, 1 << circuit.qubits) * (6 * circuit.qubits + 200)) > options.table_memory:
        raise BudgetError(f"{count} shots of {circuit.qubits} qubits can need {size(needed)}, over the memory budget")
    shots = Shots(circuit.qubits, count, generator)
    if count:
        request = Request(circuit, input, tuple(sorted(set(reported))), count, options)
        best: ByConstraints | ByTable | ByGates | ByMarginals = ByConstraints(request)
        for kind in (ByGates, ByTable, ByMarginals):
            if best.seconds:
                best = min(best, kind(request, best.seconds), key=lambda sampler: sampler.seconds)
        best.draw(shots)
    shots.keep(reported)
    return shots
