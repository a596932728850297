from collections import Counter

import numpy as np
import pytest
from qiskit import qasm3
from qiskit_aer import AerSimulator

from comparisons.machinery import mqt_circuits as mqt
from tests import oracle
from zxcontract import sample
from zxcontract.circuits.read import read_circuit

SAMPLE = [
    ("qpeexact", 4),
    ("grover", 4),
    ("qaoa", 4),
    ("qftentangled", 4),
    ("qwalk", 3),
    ("randomcircuit", 4),
    ("randomcircuit", 9),
    ("hhl", 4),
]


@pytest.mark.parametrize(("name", "qubits"), SAMPLE)
def test_benchmark_matches_qiskit_in_every_form(name, qubits):
    circuit = mqt.benchmark(name, qubits)
    for form in mqt.FORMS:
        source, state = mqt.source_and_state(circuit, form)
        np.testing.assert_allclose(oracle.state_vector(read_circuit(source)), state, rtol=0, atol=1e-10, err_msg=form)


@pytest.mark.parametrize(("name", "qubits"), [("dynamic_qft", 4), ("ghz_dynamic", 5), ("iqpe", 4)])
def test_dynamic_benchmark_as_text_agrees_with_aer(name, qubits):
    shots, benchmark = 4000, mqt.benchmark(name, qubits)
    circuit = benchmark.copy_empty_like()
    for index, qubit in enumerate(circuit.qubits):  # from state 0, the outcomes would hide a wrong condition
        circuit.u(1.1, 0.7 * 2**index, 0, qubit)
    circuit.compose(benchmark, inplace=True)
    counts = AerSimulator(seed_simulator=1, max_parallel_threads=1).run(circuit, shots=shots).result().get_counts()
    theirs = Counter({bits.replace(" ", "")[::-1]: count for bits, count in counts.items()})
    ours = Counter(sample(qasm3.dumps(circuit), shots, seed=1))
    for bits in ours | theirs:
        assert abs(ours[bits] - theirs[bits]) <= 4.5 * (ours[bits] + theirs[bits]) ** 0.5, bits
