"""Every question's routes. `python -m zxcontract.planning.catalogue` prints the manual's table of them."""

from __future__ import annotations

from zxcontract.planning.amplitude_routes import Apart, ByParameters, FromTable
from zxcontract.planning.branch_route import ByBranches
from zxcontract.planning.contraction_routes import StepwiseRoute, WholeTreeRoute
from zxcontract.planning.diagram_shots import ByConstraints, ByGates, ByMarginals, ByTable
from zxcontract.planning.drafts import DiagramRoute
from zxcontract.planning.expectation_routes import ByRotations, DoubledTerms, TermsInTable
from zxcontract.planning.options import METHODS
from zxcontract.planning.probability_routes import DoubledProbability, SquaredTable
from zxcontract.planning.rotation_shots import ShotsByRotations
from zxcontract.planning.route import Route

ROUTES: dict[str, tuple[type[Route], ...]] = {
    "amplitude": (DiagramRoute,),
    "amplitudes": (Apart, ByParameters, FromTable),
    "probability": (DoubledProbability, SquaredTable, ByBranches),
    "expectation": (ByRotations, DoubledTerms, TermsInTable, ByBranches),
    "gradient": (ByRotations,),
    "sample": (ShotsByRotations, ByConstraints, ByGates, ByTable, ByMarginals),
    "records": (ShotsByRotations, ByConstraints, ByGates, ByTable, ByMarginals),
    "detectors": (ShotsByRotations,),
    "survivors": (ShotsByRotations,),
    "contract": (WholeTreeRoute, StepwiseRoute),
}


def manual_table() -> str:
    questions: dict[tuple[type[Route], ...], list[str]] = {}
    for question, routes in ROUTES.items():
        questions.setdefault(routes, []).append(f"`{question}`")
    rows = [["Question", "Route", "How", "Dynamic or noisy", "`method`", "`precision`", "`device`"], ["---"] * 7]
    for routes, names in questions.items():
        for route in routes:
            methods = "any" if route.methods == METHODS else ", ".join(route.methods)
            honoured = [methods, ", ".join(route.precisions), ", ".join(route.devices)]
            question = ", ".join(names) if route is routes[0] else ""
            dynamic = "yes" if route.takes_dynamic_circuits else "no"
            rows.append([question, f"`{route.name}`", route.summary, dynamic, *honoured])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


if __name__ == "__main__":
    print(manual_table())
