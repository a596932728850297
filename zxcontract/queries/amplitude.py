"""One amplitude, and its plan."""

from __future__ import annotations

from typing import Any, Unpack

from zxcontract.circuits.parameters import checked_values
from zxcontract.circuits.read import read_circuit
from zxcontract.diagram.pyzx_graphs import is_graph, plugged_graph
from zxcontract.diagram.question import Question, checked_input, checked_state
from zxcontract.errors import InputError, within_budget
from zxcontract.planning.drafts import Draft
from zxcontract.planning.layout_runs import projection_of, run_layout
from zxcontract.planning.options import Keywords, Options
from zxcontract.planning.submit import check_memory
from zxcontract.queries.amplitude_plan import Plan


def amplitude(
    circuit: Any, output: str | None = None, input: str | None = None, **options: Unpack[Keywords]
) -> complex:
    """<output| circuit |input>, with Qiskit's gate matrices and global phase.

    A state has one of the characters 0 1 + - for each qubit, with qubit 0 leftmost. One character alone stands for
    every qubit, and the default is all zeros. `circuit` is a path, OpenQASM text, a Qiskit, Cirq, quimb or PyZX
    circuit, or a PyZX graph. A value outside the range of a double gives a warning; `plan(...).run()` keeps it.

    Raises:
        InputError: The circuit, a state or an option cannot be used.
        BudgetError: The job is over its time or memory budget.

    Examples:
        >>> circuit = 'OPENQASM 3; include "stdgates.inc"; qubit[2] q; x q[0]; h q[1]; s q[1];'
        >>> print(f"{zxcontract.amplitude(circuit, '11').imag:.4f}")
        0.7071
        >>> abs(zxcontract.amplitude(circuit, "01"))
        0.0
    """
    with within_budget():
        chosen = Options(options)
        layout = amplitude_draft(circuit, output, input, chosen).finished()
        return complex(run_layout(layout, chosen).values()[0, 0])


def scalar(graph: Any, **options: Unpack[Keywords]) -> complex:
    """The value of a closed PyZX graph, its scalar included.

    Raises:
        InputError: The graph is no PyZX graph or has inputs or outputs, or an option cannot be used.
        BudgetError: The job is over its time or memory budget.

    Examples:
        >>> import pyzx
        >>> graph = pyzx.Graph()
        >>> _ = graph.add_vertex(pyzx.VertexType.Z, phase=0)
        >>> round(zxcontract.scalar(graph).real, 9)
        2.0
    """
    if not is_graph(graph):
        raise InputError(f"scalar takes a PyZX graph, not a {type(graph).__name__}; for a circuit use amplitude")
    if graph.inputs() or graph.outputs():
        raise InputError(
            f"the PyZX graph has {len(graph.inputs())} inputs and {len(graph.outputs())} outputs; "
            "plug them, or pass it to amplitude with their states"
        )
    return amplitude(graph, **options)


def plan(circuit: Any, output: str | None = None, input: str | None = None, **options: Unpack[Keywords]) -> Plan:
    """The plan that `amplitude` would run. One that is over the time limit is returned, and refuses to run.

    The arguments are those of `amplitude`, with qubit 0 leftmost in a state.

    Raises:
        InputError: The circuit, a state or an option cannot be used.
        BudgetError: No plan fits the memory budget, or planning itself passes the time limit.

    Examples:
        >>> circuit = 'OPENQASM 3; include "stdgates.inc"; qubit[2] q; x q[0]; h q[1]; s q[1];'
        >>> result = zxcontract.plan(circuit, "11").run()
        >>> print(result.output, f"{result.amplitude.imag:.4f}")
        11 0.7071
    """
    with within_budget():
        chosen = Options(options)
        layout = amplitude_draft(circuit, output, input, chosen).finished()
        made = Plan(layout, chosen)
        if made.projected_seconds <= chosen.clock.limit:
            check_memory(projection_of(layout, chosen), chosen)
        return made


def amplitude_draft(source: Any, output: str | None, input: str | None, options: Options) -> Draft:
    if is_graph(source):
        checked_values(options.values, ())
        question, diagram = plugged_graph(source, output, input)
        return Draft(diagram, question, options)
    circuit = read_circuit(source, values=options.values)
    question = Question(checked_input(input, circuit), checked_state(output, circuit.qubits, "output"))
    return Draft(circuit, question, options)
