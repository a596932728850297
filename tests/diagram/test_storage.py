"""The simplifier starts on lists, and moves to bit blocks when a row gets long or dense. That must not show."""

import hashlib
import math

import numpy as np
import pytest

import zxcontract
from comparisons import generators
from tests import samples
from zxcontract.circuits.circuit import Op
from zxcontract.circuits.read import read_circuit
from zxcontract.diagram.question import Question


@pytest.mark.parametrize(("qubits", "padding"), [(20, 0), (100, 0), (500, 12), (530, 12)])
@pytest.mark.parametrize("by_fusion", [False, True])
def test_a_spider_of_high_degree_keeps_the_value(qubits, padding, by_fusion):
    angles = np.random.default_rng(qubits).uniform(1.52, 1.62, qubits)
    gates = [(Op.NOT, 0, [qubit - 1 if by_fusion else 0, qubit]) for qubit in range(1, qubits)]
    for qubit, angle in enumerate(angles):
        gates += [(Op.PHASE, 0.01, [qubit]), (Op.H, 0, [qubit]), (Op.PHASE, angle, [qubit])]
        # Spiders on a spare qubit scatter the long row. (SH)^3 is an eighth of a turn.
        gates += [(Op.H, 0, [qubits]), (Op.PHASE, math.pi / 2, [qubits])] * padding
    value = zxcontract.amplitude(samples.circuit_of(qubits + 1, gates), "+" * qubits + "0", "+" + "0" * qubits)
    zeros, ones = (np.prod((1 + sign * np.exp(1j * angles)) / 2) for sign in (1, -1))
    turn = np.exp(1j * math.pi / 12 * padding * qubits)
    samples.assert_close(value, turn * (zeros + np.exp(0.01j * qubits) * ones) / math.sqrt(2))


# Checkpoints are found by their plans, so a question must simplify to the diagram that it was released with.
@pytest.mark.parametrize(
    ("qubits", "gates", "sigma", "symbol", "digest"),
    [
        pytest.param(600, 6000, 2, "?", "b9d2350b4a786cc4", id="lists throughout"),
        pytest.param(300, 3000, 2, "+", "6b6d19111bbb2840", id="twins on lists"),
        pytest.param(60, 2500, math.inf, "?", "eb9d1f40be8998ec", id="dense after renumbering"),
    ],
)
def test_the_diagram_is_the_released_one(qubits, gates, sigma, symbol, digest):
    workload = generators.random_circuit(qubits, gates, 1, sigma)
    output = "?" * qubits if symbol == "?" else next(generators.likely_outputs(workload, 1))
    diagram = Question(workload.input, output).diagram(read_circuit(workload.qasm))
    assert diagram.t_count > 100
    shape = diagram.edges.tolist(), diagram.graph.eighths().tolist(), diagram.origins.tolist()
    assert hashlib.sha256(repr(shape).encode()).hexdigest()[:16] == digest
