from importlib.util import find_spec

import numpy as np
import pytest

import zxcontract
from comparisons import generators
from tests import samples
from zxcontract.diagram.diagram import Diagram
from zxcontract.partition import partitioners
from zxcontract.partition.hypergraph import CUT
from zxcontract.partition.partitioners import split_spiders
from zxcontract.partition.segments import outline_segments, segment_diagrams


@pytest.fixture(params=["mtkahypar", "kahypar", "builtin"])
def partitioner(request):
    if request.param != "builtin" and not find_spec(request.param):
        pytest.skip(f"needs {request.param}")
    return request.param


def assert_valid(diagram, blocks, parts):
    ends = blocks[diagram.edges]
    assert ((ends[:, 0] == ends[:, 1]) | (ends == CUT).any(axis=1)).all()
    outlines = outline_segments(diagram, blocks)
    assert 1 <= len(outlines) <= parts
    assert sum(len(part.edges) for part in segment_diagrams(diagram, outlines)) == len(diagram.edges)


def test_a_chain_of_cliques_is_cut_at_its_joints(partitioner):
    edges = [(9 * block + u, 9 * block + v) for block in range(4) for u in range(10) for v in range(u)]
    diagram = Diagram.from_arrays(edges, np.ones(37))
    blocks = split_spiders(diagram, 4, partitioner, 0)
    assert_valid(diagram, blocks, 4)
    assert np.flatnonzero(blocks == CUT).tolist() == [9, 18, 27]


@pytest.mark.parametrize("parts", [2, 3, 8, 100])
def test_graphs_that_crash_the_libraries_are_split_quietly(partitioner, parts, capfd):
    shapes = [([], 0), ([], 3), ([(0, 1)], 2), ([(0, 1), (2, 3), (4, 5)], 6), ([(0, 1), (1, 2)], 3)]
    shapes += [([(0, v) for v in range(1, 12)], 12), ([(u, v) for u in range(6) for v in range(u)], 6)]
    for edges, count in shapes:
        for eighths in (np.ones(count), np.zeros(count), np.arange(count) == 1):
            diagram = Diagram.from_arrays(edges, eighths)
            assert_valid(diagram, split_spiders(diagram, parts, partitioner, 0), parts)
    assert capfd.readouterr() == ("", "")


def test_a_seed_repeats_and_t_counts_are_balanced(partitioner):
    diagram = samples.random_diagram(0, 120, density=0.5, reach=5, angles="t")
    first, second = (split_spiders(diagram, 4, partitioner, 7) for _ in range(2))
    assert first.tolist() == second.tolist()
    assert np.bincount(first[first != CUT]).max() <= 1.4 * 30


def test_a_plan_does_not_depend_on_earlier_questions(partitioner, tmp_path):
    workload = generators.random_circuit(30, 1000, 1, sigma=2)
    question = workload.qasm, generators.nonzero_output(workload, 1), "+"
    for number, parts in enumerate((5, 3, 5)):
        plan = zxcontract.plan(*question, method="partition", parts=parts, partitioner=partitioner, memory="4GiB")
        plan.save(tmp_path / str(number))
    assert (tmp_path / "0").read_bytes() == (tmp_path / "2").read_bytes() != (tmp_path / "1").read_bytes()


def test_the_plan_says_when_neither_library_is_there(monkeypatch):
    monkeypatch.setattr(partitioners, "find_spec", lambda name: None)
    circuit, output, input, expected = samples.nonzero_case(1, 7, 200, any_angles=False, wide_gates=False)
    plan = zxcontract.plan(circuit, output, input, method="partition", parts=3)
    assert "built-in partitioner" in str(plan)
    samples.assert_close(plan.run().amplitude, expected)
    with pytest.raises(zxcontract.InputError, match="pip install kahypar"):
        zxcontract.plan(circuit, output, input, method="partition", parts=3, partitioner="kahypar")
