"""Every method gives the state vector's amplitude."""

import cotengra
import numpy as np
import pytest

import zxcontract
from comparisons import generators
from tests import oracle, samples
from tests.cuda.host_cupy import host_cupy  # noqa: F401
from zxcontract import stages
from zxcontract.diagram.diagram import Diagram
from zxcontract.diagram.pyzx_graphs import to_pyzx
from zxcontract.layouts import rates
from zxcontract.planning.options import DECOMPOSITIONS


@pytest.mark.parametrize("method", ["partition", "naive", "auto"])
@pytest.mark.parametrize("decomposition", DECOMPOSITIONS)
def test_every_number_of_parts(method, decomposition):
    cut = 0
    for parts in range(1, 9):
        circuit, output, input, expected = samples.nonzero_case(
            parts, 6, 110, any_angles=parts % 3 == 0, wide_gates=False
        )
        plan = zxcontract.plan(circuit, output, input, method=method, parts=parts, decomposition=decomposition)
        samples.assert_close(plan.run().amplitude, expected)
        cut += "segments by" in str(plan) and plan.segments > 1
    assert cut >= 5


@pytest.mark.parametrize("method", ["auto", "parity", "direct", "partition", "naive"])
def test_every_method_left_to_itself(method):
    for seed in range(12):
        circuit, output, input, expected = samples.nonzero_case(seed, 1 + seed % 8, 8 * seed, any_angles=seed % 2)
        plan = zxcontract.plan(circuit, output, input, method=method, seed=seed)
        assert method in ("auto", plan.method)
        samples.assert_close(plan.run().amplitude, expected)


def local_case():
    workload = generators.random_circuit(16, 500, 3, sigma=1)
    output = generators.nonzero_output(workload, 0)
    circuit = zxcontract.circuits.read.read_circuit(workload.qasm)
    return circuit, output, "+", oracle.amplitude(circuit, output, "+")


def test_partitioning_is_chosen_where_it_pays():
    workload = generators.compound(5, 7, 220, 10, 1)
    output = generators.nonzero_output(workload, 0)
    direct, partition = (zxcontract.plan(workload.qasm, output, "+", method=name) for name in ("direct", "partition"))
    assert partition.segments > direct.segments
    assert partition.projected_seconds < direct.projected_seconds / 10
    samples.assert_close(partition.run().amplitude, zxcontract.amplitude(workload.qasm, output, "+", method="parity"))


def test_auto_decomposes_what_is_wide_but_falls_apart():
    """Fixing one spider turns 60 gadgets into phases that cancel, while the graph as it stands has high rank."""
    dense = samples.random_diagram(0, 100, density=0.5, angles="t")
    gadgets = [edge for v in range(99) for edge in ((100 + 2 * v, v), (100 + 2 * v, 99), (100 + 2 * v, 101 + 2 * v))]
    diagram = Diagram.from_arrays([*dense.edges.tolist(), *gadgets], [*dense.graph.eighths(), *[0, 1] * 99])
    plan = zxcontract.plan(to_pyzx(diagram))
    assert plan.method == "direct"
    halves = [
        Diagram.from_arrays(diagram.edges, diagram.graph.eighths()).part([99], [*range(99), *range(100, 298)], True)
    ]
    expected = sum(halves[0].assigned([bit]).simplified().scalar.values()[0, 0] for bit in (0, 1))
    samples.assert_close(plan.run().amplitude, expected)


def test_segments_may_take_different_engines():
    dense, banded = (
        samples.random_diagram(0, 14, density=0.5, angles="t"),
        samples.random_diagram(1, 120, reach=4, angles="t"),
    )
    edges = [*dense.edges.tolist(), *(banded.edges + 12).tolist()]
    graph = to_pyzx(Diagram.from_arrays(edges, np.ones(132)))
    plan = zxcontract.plan(graph, parts=3)
    assert plan.method == "mixed"
    samples.assert_close(plan.run().amplitude, zxcontract.scalar(graph, method="parity"))


@pytest.mark.parametrize("optimize", ["greedy", "sliced"])
def test_any_cotengra_optimiser_orders_the_regrouping(optimize):
    circuit, output, input, expected = local_case()
    if optimize == "sliced":
        optimize = cotengra.HyperOptimizer(
            ["greedy"], max_repeats=2, parallel=False, optlib="random", slicing_opts={"target_slices": 4}
        )
    plan = zxcontract.plan(circuit, output, input, method="partition", parts=5, optimize=optimize)
    assert (plan.slices >= 4) == (optimize != "greedy")
    samples.assert_close(plan.run().amplitude, expected)


@pytest.mark.parametrize("options", [{"method": "partition", "parts": 4}, {"method": "naive", "parts": 2}, {}])
def test_a_plan_s_tensors_contract_in_quimb_and_numpy(options):
    from zxcontract.plugins.quimb import einsum_arguments, tensor_network

    circuit, output, input, expected = local_case()
    plan = zxcontract.plan(circuit, output, input, **options)
    samples.assert_close(tensor_network(plan).contract(all, output_inds=()), expected)
    samples.assert_close(np.einsum(*einsum_arguments(plan), optimize="greedy"), expected)


def test_the_cuda_path_on_kernels_built_for_the_host(host_cupy, monkeypatch):  # noqa: F811
    circuit, output, input, expected = local_case()
    options = {"method": "partition", "parts": 5, "device": "cuda"}
    monkeypatch.setattr(rates, "_GPU_STEP_SECONDS", 1e3)
    samples.assert_close(zxcontract.amplitude(circuit, output, input, **options), expected)
    assert not host_cupy.launches
    monkeypatch.setattr(rates, "_GPU_STEP_SECONDS", 0)
    samples.assert_close(zxcontract.amplitude(circuit, output, input, **options), expected)
    assert "evaluate_terms" in host_cupy.launches
    assert set(host_cupy.downloads) == {1}


def test_the_stages_one_at_a_time():
    circuit, output, input, expected = local_case()
    diagram = stages.simplify(circuit, output, input)
    partition = stages.partition(diagram, 4)
    assert sorted([*partition.cuts, *(v for segment in partition.segments for v in segment)]) == list(
        range(len(partition.diagram))
    )
    network = stages.precompute(partition)
    assert network.scalars == sum(2 ** len(parameters) for parameters in partition.parameters)
    assert network.operations == partition.s_crossref
    for left in (3, 2, 1):
        network = network.step()
        assert len(network.tensors) == left
        samples.assert_close(network.value(), expected)
    with pytest.raises(zxcontract.InputError, match="no pair left"):
        network.step()


def test_the_paper_s_worked_example():
    rng, borders = np.random.default_rng(0), [range(3), range(6), range(3, 9), range(6, 9)]
    tensors = [stages.SegmentTensor(tuple(b), rng.normal(size=2 << len(b)).view(complex)) for b in borders]
    network = stages.Network.of(tensors)
    assert (network.scalars, network.operations, 2 ** len(set().union(*borders))) == (144, 136, 512)
    samples.assert_close(network.value(), np.einsum("abc,abcdef,defghi,ghi->", *(t.array() for t in tensors)))
