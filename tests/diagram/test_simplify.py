import math

import numpy as np
import pytest

from comparisons import generators
from tests import oracle, samples
from zxcontract.circuits.circuit import Op
from zxcontract.circuits.read import read_circuit
from zxcontract.diagram.diagram import Diagram
from zxcontract.diagram.question import Question


@pytest.mark.parametrize("angles", ["any", "eighths"])
def test_simplifying_keeps_the_value_for_every_assignment(angles):
    nonzero = 0
    for seed in range(150):
        diagram = samples.random_diagram(seed, 4 + seed % 8, seed % 4, 0.15 + seed % 3 * 0.15, angles=angles)
        simple, expected = diagram.simplified(), samples.summed(diagram)
        assert simple.t_count <= diagram.t_count
        np.testing.assert_allclose(samples.summed(simple), expected, rtol=1e-10, atol=1e-12)
        nonzero += np.abs(expected).max() > 1e-3
    assert nonzero > 100


@pytest.mark.parametrize(
    ("joined", "second", "removed"), [(0, 3, True), (0, 5, True), (1, 7, True), (1, 5, True), (0, 1, False)]
)
def test_supplementary_twins_go(joined, second, removed):
    body = samples.random_diagram(1, 8, 1, 0.6, angles="t")
    edges = [*body.edges.tolist(), *((v, twin) for v in (0, 2, 3, 7) for twin in (9, 10)), *[(9, 10)] * joined]
    diagram = Diagram.from_arrays(edges, [*body.graph.eighths(), 1, second], parameters=1)
    assert diagram.simplified().t_count == (body.simplified().t_count if removed else 10)
    samples.assert_close(samples.summed(diagram.simplified()), samples.summed(diagram))


def test_thinning_keeps_the_value_and_the_t_count_with_fewer_edges():
    added = set()
    for seed in range(40):
        diagram = (
            samples.random_diagram(seed, 11, seed % 3, 0.5 + seed % 4 * 0.1).simplified()
            if seed % 2
            else _biclique(seed)
        )
        thin = diagram.thinned()
        np.testing.assert_allclose(samples.summed(thin), samples.summed(diagram), rtol=1e-10, atol=1e-12)
        assert thin.t_count == diagram.t_count and len(thin.edges) <= len(diagram.edges)
        added.update(thin.graph.eighths()[len(diagram) :].tolist())
    assert {0, 2} <= added
    local = Question("+" * 30, "?" * 30).diagram(read_circuit(generators.random_circuit(30, 1000, 1, sigma=2).qasm))
    assert len(local.thinned().edges) < 0.85 * len(local.edges)


def _biclique(seed):
    noise = samples.random_diagram(seed, 12, density=0.08, angles="generic")
    edges = [*noise.edges.tolist(), *((u, v) for u in range(6) for v in range(6, 12))]
    return Diagram.from_arrays(edges, noise.graph.eighths(), noise.graph.rests())


def test_a_capped_simplification_keeps_the_value():
    for seed in range(30):
        diagram = samples.random_diagram(seed, 14, density=0.6)
        capped = Diagram(diagram.graph.simplified(1, math.inf))
        np.testing.assert_allclose(samples.summed(capped), samples.summed(diagram), rtol=1e-10, atol=1e-12)


def test_a_wide_clifford_circuit_simplifies_to_its_scalar():
    workload = generators.random_circuit(300, 8000, 1)
    circuit = read_circuit(workload.qasm.replace("\nt q", "\ns q"))
    diagram = Question("0" * 300, "." * 299 + "0", doubled=True).diagram(circuit)
    assert len(diagram) == 0
    assert diagram.scalar.values()[0, 0] == 0.5


@pytest.mark.parametrize("name", ["random-30x500", "pauli-50x80", "qaoa-40x2", "hidden-shift-40x40"])
def test_t_count_is_no_worse_than_full_reduce(name):
    pyzx = pytest.importorskip("pyzx")
    workload = generators.SIZES[name](2)
    output = generators.nonzero_output(workload, 2)
    graph = pyzx.Circuit.from_qasm(workload.qasm).to_graph()
    graph.apply_state(workload.input)
    graph.apply_effect(output)
    pyzx.full_reduce(graph)
    assert Question(workload.input, output).diagram(read_circuit(workload.qasm)).t_count <= 1.05 * pyzx.tcount(graph)


def test_edges_grow_in_proportion_to_the_gates():
    def edges(gates):
        circuit = read_circuit(generators.random_circuit(60, gates, 1, sigma=2).qasm)
        return len(Question("+" * 60, "?" * 60).diagram(circuit).edges)

    assert edges(100_000) < 15 * edges(10_000)


def test_a_reversible_circuit_on_a_basis_state_makes_no_spiders_for_its_gates():
    rng = np.random.default_rng(1)
    gates = [(Op.NOT, 0, rng.permutation(40)[: rng.integers(1, 6)].tolist()) for _ in range(3000)]
    bits = [int(bit) for bit in rng.integers(0, 2, 40)]
    input = "".join(map(str, bits))
    for _, _, (*controls, target) in gates:
        bits[target] ^= all(bits[control] for control in controls)
    diagram = Question(input, "".join(map(str, bits))).unsimplified(samples.circuit_of(40, gates))
    assert len(diagram) == 40
    assert diagram.simplified().scalar.values()[0, 0] == 1


@pytest.mark.parametrize(
    ("angle", "t_count"), [(math.pi / 2, 0), (6 * (math.pi / 12), 0), (math.pi / 2 + 1e-9, 1), (1e-18, 1)]
)
def test_only_multiples_of_a_quarter_turn_are_clifford(angle, t_count):
    circuit = samples.circuit_of(1, [(Op.PHASE, angle, [0])])
    assert Question("+", "+").unsimplified(circuit).t_count == t_count


@pytest.mark.parametrize("angle", [1e-9, math.pi + 1e-9, 1e7 + 0.5, -3e12])
def test_tiny_and_huge_angles_keep_their_relative_precision(angle):
    circuit = samples.circuit_of(1, [(Op.PHASE, angle, [0])])
    for output, expected in (("-", -1j * math.sin(angle / 2)), ("+", math.cos(angle / 2))):
        value = Question("+", output).diagram(circuit).scalar.values()[0, 0]
        samples.assert_close(value, expected * np.exp(0.5j * angle), 1e-12)


def test_the_light_cone_leaves_out_gates_that_commute():
    ring = [(Op.PARITY, 0.3, [qubit, (qubit + 1) % 12]) for qubit in range(12)]
    mixer = [gate for q in range(12) for gate in ((Op.H, 0, [q]), (Op.PHASE, 0.7, [q]), (Op.H, 0, [q]))]
    circuit = samples.circuit_of(12, ring + mixer)
    diagram = Question("+" * 12, "X" + "." * 11, doubled=True).unsimplified(circuit)
    assert diagram.t_count <= 2 * 3
    state = oracle.state_vector(circuit, "+").reshape(2, -1)
    samples.assert_close(samples.summed(diagram.simplified())[0], 2 * np.vdot(state[0], state[1]).real)
