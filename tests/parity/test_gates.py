"""Circuits of general two-qubit gates, which the search treats as plain tensor networks."""

import math

import cotengra
import numpy as np
import pytest

from tests import oracle, samples
from zxcontract.circuits.read import read_circuit
from zxcontract.diagram.question import Question
from zxcontract.layouts.layout import ONE_ROW
from zxcontract.native import _core
from zxcontract.parity.gates import GateSearch
from zxcontract.parity.search import TreeSearch


def lattice_pairs(rows, columns, cycles):
    for cycle in range(cycles):
        down, phase = cycle % 2, cycle // 2 % 2
        for row in range(rows - down):
            for column in range(columns - 1 + down):
                if (row + column) % 2 == phase:
                    yield row * columns + column, (row + down) * columns + column + 1 - down


def dense_circuit(rows, columns, cycles, seed):
    """Each gate is three CNOTs between random rotations."""
    rng, lines = np.random.default_rng(seed), [f'OPENQASM 2.0; include "qelib1.inc"; qreg q[{rows * columns}];']
    for pair in lattice_pairs(rows, columns, cycles):
        for layer in range(4):
            lines += ["u3({},{},{}) q[{}];".format(*rng.uniform(0.1, 3, 3), qubit) for qubit in pair]
            lines += ["cx q[{}],q[{}];".format(*pair)] * (layer < 3)
    return read_circuit("\n".join(lines))


def searched(circuit, seed=0, threads=2, memory=1 << 30, open_qubits=0):
    last = "?" * open_qubits + "0" * (circuit.qubits - open_qubits)
    diagram = Question("0" * circuit.qubits, last).diagram(circuit)
    search = TreeSearch(diagram, open_qubits, 10**4, memory, seed, threads)
    search.improve(1e9, pause_at=4e7)
    assert search.has_dense_gates
    return search


@pytest.mark.parametrize("open_qubits", [0, 3])
def test_a_tree_over_gates_gives_the_amplitudes(open_qubits):
    circuit = dense_circuit(3, 4, 10, open_qubits)
    expected = oracle.state_vector(circuit).reshape((2,) * open_qubits + (-1,))[..., 0].T.ravel()
    samples.assert_close(
        searched(circuit, open_qubits=open_qubits).contraction().evaluate(ONE_ROW).values()[0], expected
    )


def test_a_sliced_tree_over_gates_fits_and_gives_the_amplitude():
    circuit, memory = dense_circuit(4, 4, 10, 0), 1 << 15
    search = searched(circuit, memory=memory)
    search.slice_to_fit(1e8, math.inf)
    contraction = search.contraction()
    assert contraction.cuts and contraction.bytes <= memory
    samples.assert_close(contraction.evaluate(ONE_ROW).values()[0], [oracle.amplitude(circuit)])


def test_the_tree_needs_no_more_products_than_one_over_the_plain_network():
    shape = 6, 6, 10
    wires, tensors, count = {}, [], 0
    for pair in lattice_pairs(*shape):
        tensors.append([])
        for qubit in pair:
            if qubit in wires:
                wire, count = cotengra.get_symbol(count), count + 1
                wires[qubit].append(wire)
                tensors[-1].append(wire)
            wires[qubit] = tensors[-1]
    sizes = {cotengra.get_symbol(wire): 2 for wire in range(count)}
    plain = cotengra.array_contract_tree(tensors, (), sizes, optimize="greedy").subtree_reconfigure(subtree_size=6)
    contraction = searched(dense_circuit(*shape, 0)).contraction()
    assert contraction.program.counts["multiply_adds"] <= plain.contraction_cost()
    assert 2**contraction.width <= plain.max_size()


def test_the_seed_decides_the_tree_over_gates_and_the_threads_do_not():
    circuit = dense_circuit(4, 5, 8, 0)
    trees = [searched(circuit, *case).contraction().tree.merges().tolist() for case in ((1, 1), (1, 2), (2, 2))]
    assert trees[0] == trees[1] != trees[2]


def test_a_random_graph_has_no_gates():
    assert GateSearch.of(_core.ParityNetwork(samples.random_diagram(0, 200, density=0.05).graph, 0)) is None
