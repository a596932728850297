"""Timed by `python -m comparisons.regressions`. A plain test run does each once, and checks what needs no clock."""

import functools
import math

import numpy as np
import pytest

import zxcontract
from comparisons import generators
from tests import samples
from tests.parity import plain
from zxcontract.circuits.read import read_circuit
from zxcontract.device import Device
from zxcontract.diagram.question import Question
from zxcontract.execution.regrouping import regroup_pair
from zxcontract.layouts.layout import ONE_ROW
from zxcontract.parity.contraction import Contraction
from zxcontract.parity.search import TreeSearch
from zxcontract.regroup.tensors import SegmentTensor
from zxcontract.stabiliser.decomposed import Decomposed

# For seed 1: the most non-Clifford spiders, the most width, and the most log2 work of a whole job's plan.
BOUNDS = {
    "random-30x700": (72, 19, 25),
    "local-100x4000": (472, 18, 24),
    "compound-5x16": (298, 20, 26),
    "toffoli-50x500": (88, 16, 20),
    "qaoa-40x2": (200, 18, 23),
    "hidden-shift-50x200": (0, 0, 10),
    "deep-16x10000": (1166, 16, 26),
}


@functools.cache
def question(name):
    workload = generators.SIZES[name](1)
    return workload.qasm, generators.nonzero_output(workload, 1), workload.input


def test_reading(benchmark):
    text = generators.random_circuit(100, 50_000, 1).qasm
    circuit = benchmark(read_circuit, text)
    assert len(circuit) == 50_000 + 2 * text.count("sx")


@pytest.mark.parametrize("name", BOUNDS)
def test_simplifying(benchmark, name):
    text, output, input = question(name)
    assert benchmark(Question(input, output).diagram, read_circuit(text)).t_count <= BOUNDS[name][0]


def test_searching(benchmark):
    text, output, input = question("compound-5x16")
    diagram = Question(input, output).diagram(read_circuit(text))

    def search():
        searched = TreeSearch(diagram, 0, 10**6, 1 << 32, 0, 1)
        searched.improve(1e8)
        return searched.contraction()

    assert benchmark(search).width <= 17


def test_passes(benchmark):
    diagram = samples.random_diagram(0, 60, density=0.5, reach=17, angles="generic")
    chain = Contraction.restore(diagram, 0, [(59 + at if at else 0, at + 1) for at in range(59)], (), 0)
    samples.assert_close(benchmark(chain.evaluate, ONE_ROW).values()[0, 0], plain.contract(diagram))
    assert chain.program.counts["passes"] <= 14


def test_products(benchmark):
    diagram = samples.random_diagram(0, 51, density=0.5, angles="generic")
    order = [
        [(50 + start + at - start // 17 if at else start, start + at + 1) for at in range(16)] for start in (0, 17, 34)
    ]
    product = Contraction.restore(diagram, 0, [*order[0], *order[1], *order[2], (66, 82), (99, 98)], (), 0)
    chain = TreeSearch(diagram, 0, 1, 1 << 32, 0, 2).contraction()
    samples.assert_close(
        benchmark(product.evaluate, ONE_ROW).values(), chain.evaluate(ONE_ROW, device=Device(2)).values()
    )
    assert product.program.counts["multiply_adds"] <= 2**26


@pytest.mark.parametrize(("spiders", "parameters", "most_terms"), [(32, 0, 4000), (16, 12, 150)])
def test_decomposing(benchmark, spiders, parameters, most_terms):
    diagram = samples.random_diagram(0, spiders, parameters, 0.5, angles="t")
    values, terms = benchmark(Decomposed.by_formula(diagram, parameters, "cats").evaluate_counting, ONE_ROW)
    samples.assert_close(
        values.values(), TreeSearch(diagram, parameters, 1, 1 << 32, 0, 1).contraction().evaluate(ONE_ROW).values()
    )
    assert terms <= most_terms


def test_regrouping(benchmark):
    rng = np.random.default_rng(0)
    left, right = (
        SegmentTensor(tuple(range(first, first + 16)), rng.normal(size=2 << 16).view(complex)) for first in (0, 6)
    )
    keep = (*range(6), 6, 7, *range(16, 22))
    result = benchmark(regroup_pair, left, right, keep)
    expected = np.einsum(left.array(), left.indices, right.array(), right.indices, keep, optimize=True)
    samples.assert_close(result.array() * 2.0**result.exponent, expected)


@pytest.mark.parametrize("name", BOUNDS)
def test_whole_jobs(benchmark, name):
    text, output, input = question(name)
    value = benchmark(zxcontract.amplitude, text, output, input, memory="8GiB")
    # Too wide for the oracle, a circuit is checked against its inverse, which makes another diagram and tree.
    circuit = read_circuit(text)
    gates = zip(circuit.kinds, -circuit.angles, np.split(circuit.operands, circuit.offsets[1:-1]), strict=True)
    inverse = samples.circuit_of(circuit.qubits, list(gates)[::-1])
    samples.assert_close(value, zxcontract.amplitude(inverse, input, output).conjugate(), 1e-9)
    plan = zxcontract.plan(text, output, input, memory="8GiB")
    work = max(component.segments[0].engine.work for component in plan._layout.components)
    assert plan.width <= BOUNDS[name][1] and math.log2(work) <= BOUNDS[name][2]
