"""The choice among the routes to a circuit's records."""

from __future__ import annotations

from typing import Any

from zxcontract.planning.diagram_shots import ByConstraints, ByGates, ByMarginals, ByTable, tally_bytes
from zxcontract.planning.rotation_shots import ShotProgramCache, ShotsByRotations
from zxcontract.planning.route import cheapest, honours_method
from zxcontract.planning.shot_route import ShotRequest, ShotRoute


def record_route(request: ShotRequest, compiled: ShotProgramCache, checkpointed: bool = True) -> ShotRoute:
    """Only a unitary circuit has diagrams. A route that is not `checkpointed` is for a projection alone."""
    circuit, options, rotations = request.circuit, request.options, ShotsByRotations(request, compiled)
    if circuit.dynamic:
        return cheapest([rotations], options)
    constraints = ByConstraints(request, rotations.seconds)
    diagrams: list[ShotRoute] = [constraints, ByGates(request), ByTable(request), ByMarginals(request)]
    if not honours_method(rotations, options):
        for route in diagrams:  # the method was asked for, so each is worth projecting
            route.seconds = 0.0
    elif tally_bytes(circuit.qubits, request.shots) > options.planning.memory:
        return cheapest([rotations], options)

    def asked() -> tuple[Any, ...]:
        return "sample", circuit, request.readout.input, constraints.qubits, request.shots

    return cheapest([rotations, *diagrams], options, asked if checkpointed else None)
