"""One amplitude, and its plan."""

from __future__ import annotations

from typing import Any

from zxcontract.circuits.read import read_circuit
from zxcontract.diagram.diagram import Diagram
from zxcontract.diagram.pyzx_graphs import is_graph, plugged_graph
from zxcontract.diagram.question import Question, checked_input, checked_state
from zxcontract.errors import InputError, within_budget
from zxcontract.planning.job import check_memory, run_layout
from zxcontract.planning.layout import Layout, simplified
from zxcontract.planning.options import Options
from zxcontract.planning.plan import Plan
from zxcontract.planning.rates import wall_seconds


def amplitude(circuit: Any, output: str | None = None, input: str | None = None, **options: Any) -> complex:
    """<output| circuit |input>, with Qiskit's gate matrices and global phase.

    A state has one of the characters 0 1 + - for each qubit, with qubit 0 leftmost. One character alone stands for
    every qubit, and the default is all zeros. `circuit` is a path, OpenQASM text, a Qiskit, Cirq, quimb or PyZX
    circuit, or a PyZX graph.
    """
    with within_budget():
        chosen = Options.of(options)
        layout = Layout.plan(*simplified_amplitude(circuit, output, input, chosen), chosen)
        return complex(run_layout(layout, chosen).values()[0, 0])


def scalar(graph: Any, **options: Any) -> complex:
    """The value of a closed PyZX graph, its scalar included."""
    if not is_graph(graph):
        raise InputError(f"scalar takes a PyZX graph, not a {type(graph).__name__}; for a circuit use amplitude")
    if graph.inputs() or graph.outputs():
        raise InputError(
            f"the PyZX graph has {len(graph.inputs())} inputs and {len(graph.outputs())} outputs; "
            "plug them, or pass it to amplitude with their states"
        )
    return amplitude(graph, **options)


def plan(circuit: Any, output: str | None = None, input: str | None = None, **options: Any) -> Plan:
    """The plan that `amplitude` would run. One that is over the time limit is returned, and refuses to run."""
    with within_budget():
        chosen = Options.of(options)
        layout = Layout.plan(*simplified_amplitude(circuit, output, input, chosen), chosen)
        if wall_seconds(layout.seconds, chosen.cores) <= chosen.limit:
            check_memory(layout, chosen)
        return Plan(layout, chosen)


def simplified_amplitude(
    source: Any, output: str | None, input: str | None, options: Options
) -> tuple[Question, Diagram]:
    if is_graph(source):
        question, diagram = plugged_graph(source, output, input)
        return question, diagram.simplified(options.seconds_left())
    circuit = read_circuit(source)
    question = Question(checked_input(input, circuit), checked_state(output, circuit.qubits, "output"))
    return question, simplified(question, circuit, options)
