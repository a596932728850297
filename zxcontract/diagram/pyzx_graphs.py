"""Diagrams to and from PyZX graphs, with the scalar.

A graph becomes a circuit with a qubit for each of its variables, so that one builder serves both.
"""

from __future__ import annotations

import cmath
import math
from fractions import Fraction
from typing import Any

import numpy as np

from zxcontract.circuits.circuit import Circuit, Op
from zxcontract.diagram.diagram import Diagram
from zxcontract.diagram.question import Question, checked_state
from zxcontract.errors import InputError


def is_graph(source: object) -> bool:
    return any(base.__name__ == "BaseGraph" and base.__module__.startswith("pyzx") for base in type(source).__mro__)


def plugged_graph(graph: Any, output: str | None, input: str | None) -> tuple[Question, Diagram]:
    """The graph with these states on its outputs and inputs, not yet simplified."""
    question = Question(
        checked_state(input, len(graph.inputs()), "input"), checked_state(output, len(graph.outputs()), "output")
    )
    plugs = dict(zip((*graph.inputs(), *graph.outputs()), question.input + question.last, strict=True))
    if len(plugs) < len(question.input + question.last) or not plugs.keys() <= set(graph.vertices()):
        raise InputError("the inputs and outputs of the PyZX graph must be distinct vertices of it")
    return question, _Translation(graph, plugs).diagram()


def to_pyzx(diagram: Diagram) -> Any:
    """A closed PyZX graph with the same value.

    Raises:
        InputError: The diagram has parameters, as none from `simplify` does.

    Examples:
        >>> graph = stages.to_pyzx(stages.simplify('OPENQASM 3; include "stdgates.inc"; qubit q; h q;'))
        >>> print(f"{graph.scalar.to_number().real:.4f}")
        0.7071
    """
    import pyzx

    if diagram.parameters:
        raise InputError("a diagram with parameters has no PyZX graph; assign them first")
    graph = pyzx.Graph()
    for eighths, rest, (time, qubit) in zip(
        diagram.graph.eighths(), diagram.graph.rests(), diagram.origins, strict=True
    ):
        phase = Fraction(int(eighths), 4) + Fraction(rest / math.pi)
        graph.add_vertex(pyzx.VertexType.Z, int(qubit), int(time), phase)
    graph.add_edges(map(tuple, diagram.edges.tolist()), pyzx.EdgeType.HADAMARD)
    graph.scalar.add_power(len(diagram.edges) + 2 * diagram.graph.exponent)
    graph.scalar.add_float(diagram.graph.mantissa)
    return graph


class _Translation:
    def __init__(self, graph: Any, plugs: dict[Any, str]) -> None:
        from pyzx import EdgeType, VertexType, utils

        self._states: list[str] = []
        self._operations: list[tuple[Op, float, tuple[int, ...]]] = []
        self._roots, self._factor = _scalar_of(graph)
        variables: dict[Any, int] = {}
        legs: dict[Any, list[int]] = {}
        # By rows, so that time order in the search is the order in which the graph is drawn.
        for vertex in sorted(graph.vertices(), key=graph.row):
            kind = graph.type(vertex)
            if graph.is_ground(vertex) or kind.name not in ("BOUNDARY", "Z", "X", "H_BOX", "Z_BOX"):
                name = "grounded" if graph.is_ground(vertex) else f"of type {kind.name}"
                raise InputError(f"vertex {vertex} of the PyZX graph is {name}, which is not supported")
            if kind == VertexType.BOUNDARY and vertex not in plugs:
                raise InputError(f"boundary vertex {vertex} of the PyZX graph is neither an input nor an output")
            if kind == VertexType.H_BOX:
                legs[vertex] = []
                continue
            variable = variables[vertex] = self._variable(plugs.get(vertex))
            if kind == VertexType.Z_BOX:
                self._weigh([variable], _number(utils.get_z_box_label(graph, vertex), vertex))
            elif kind != VertexType.BOUNDARY:
                if (phase := _number(graph.phase(vertex), vertex)).imag:
                    raise InputError(f"vertex {vertex} of the PyZX graph has the phase {phase}, which is not real")
                self._turn(math.pi * phase.real, variable)
        for edge in graph.edges():
            ends = graph.edge_st(edge)
            if graph.edge_type(edge) not in (EdgeType.SIMPLE, EdgeType.HADAMARD):
                raise InputError(f"the edge {ends} of the PyZX graph is neither simple nor a Hadamard edge")
            hadamards = [graph.type(vertex) for vertex in ends].count(VertexType.X)
            if graph.edge_type(edge) == EdgeType.HADAMARD:
                hadamards += 1
            joined = [self._variable() if vertex in legs else variables[vertex] for vertex in ends]
            for vertex, variable in zip(ends, joined, strict=True):
                legs.get(vertex, []).append(variable)
            self._join(joined[0], joined[1], hadamards % 2 == 1)
        for vertex, own in legs.items():
            _number(graph.phase(vertex), vertex)
            self._weigh(own, _number(utils.get_h_box_label(graph, vertex), vertex))

    def diagram(self) -> Diagram:
        operations, count = self._operations, len(self._states)
        circuit = Circuit(
            count,
            np.array([kind for kind, _, _ in operations], np.uint8),
            np.array([angle for _, angle, _ in operations], np.float64),
            np.cumsum([0, *(len(qubits) for _, _, qubits in operations)], dtype=np.int64),
            np.array([qubit for _, _, qubits in operations for qubit in qubits], np.int32),
        )
        plain = Question("".join(self._states), "+" * count).unsimplified(circuit)
        return plain.scaled(self._factor * math.sqrt(2) ** (self._roots % 2), self._roots // 2)

    def _variable(self, state: str | None = None) -> int:
        """Summed with the state's entries as weights, or with weights 1."""
        self._states.append(state or "+")
        self._roots += 1 if state else 2
        return len(self._states) - 1

    def _turn(self, angle: float, *variables: int) -> None:
        self._operations.append((Op.PHASE, angle, tuple(set(variables))))

    def _join(self, first: int, second: int, hadamard: bool) -> None:
        if hadamard:
            self._turn(math.pi, first, second)
            self._roots -= 1
        elif first != second:
            middle = self._variable()
            self._join(first, middle, True)
            self._join(middle, second, True)

    def _weigh(self, variables: list[int], label: complex) -> None:
        """Multiplies by `label` where all the variables are 1."""
        if math.isclose(abs(label), 1, rel_tol=1e-15):
            return self._turn(cmath.phase(label), *variables)
        # Otherwise that is a + b (-1)^product, and one more variable is prepared in the state (a, b).
        even, odd = (1 + label) / 2, (1 - label) / 2
        extra, tilt = self._variable("0"), 2 * math.atan2(abs(odd), abs(even))
        self._operations += [(Op.H, 0, (extra,)), (Op.PHASE, tilt, (extra,)), (Op.H, 0, (extra,))]
        self._turn(cmath.phase(odd) - cmath.phase(even) + math.pi / 2, extra)
        self._turn(math.pi, extra, *variables)
        self._factor *= cmath.rect(math.hypot(abs(even), abs(odd)), cmath.phase(even) - tilt / 2)


def _scalar_of(graph: Any) -> tuple[int, complex]:
    scalar = graph.scalar.copy()
    if scalar.is_unknown:
        raise InputError("the PyZX graph's scalar is marked as unknown")
    roots, scalar.power2 = scalar.power2, 0
    try:
        return roots, _number(scalar.to_number(), None)
    except (TypeError, ValueError):
        raise InputError("the PyZX graph's scalar is symbolic or not finite; substitute numbers first") from None


def _number(value: Any, vertex: Any) -> complex:
    try:
        if cmath.isfinite(number := complex(value)):
            return number
    except (TypeError, ValueError, AssertionError):
        pass
    raise InputError(f"vertex {vertex} of the PyZX graph has {value}, not a finite number; substitute numbers first")
