"""The .qc, .tfc and Quipper formats, and a fuzzer for them and for qsim's."""

import random
import re
from contextlib import suppress

import numpy as np
import pytest
import pyzx

from tests import oracle, tape_oracle
from tests.circuits.formats.test_fuzz import ROUNDS, assert_well_formed
from zxcontract import InputError
from zxcontract.circuits.read import read_circuit

X, Y, Z = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])
H, OMEGA = (X + Z) / 2**0.5, 1j**0.5


def outcome(text, input="0"):
    [bits] = tape_oracle.distribution(read_circuit(text, dynamic=True), input)
    return bits


def quipper(body, wires=1):
    listed = ", ".join(f"{wire}:Qbit" for wire in range(wires)) or "none"
    return f"Inputs: {listed}\n{body}\nOutputs: {listed}\n"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (".v a,b,c\n.i c,a\n.o b\n.ol sum\n.c 0\nBEGIN\nt1 a\nEND", "100"),
        ("# title\n.v a,b,c,d\n.i b\n.c 1,0,1\nBEGIN\nt3 a,d,c\nEND", "1011"),
        (".v a,b,c,d\n.i b\n.c 011\nbegin\nf3 d,a,c\nend", "1001"),
        (".v a b c\nBEGIN\nt3 a',b',c # on zeros\nf2 a c\nEND", "100"),
        (".v a' ADDEND\nBEGIN\ntof a' ADDEND\nH a'\nZd a'\nH a'\nEND", "10"),
    ],
)
def test_dot_qc(text, expected):
    assert outcome(text) == expected


@pytest.mark.parametrize("controls", range(8))
def test_a_toffoli_gate_of_any_size(controls):
    wires = " ".join(f"w{index}" for index in range(controls + 1))
    circuit = read_circuit(f".v {wires}\nBEGIN\nt{controls + 1} {wires}\nEND")
    spare = 2 ** (circuit.qubits - controls - 1)
    assert spare == (2 ** (controls - 2) if 3 <= controls <= 6 else 1)
    marks = np.arange(1, 2 ** (controls + 1) + 1)
    clean = np.eye(spare)[0]
    expected = np.kron([*marks[:-2], *marks[:-3:-1]], clean)
    np.testing.assert_allclose(oracle.evolve(circuit, np.kron(marks, clean)), expected)


def test_what_pyzx_writes_has_the_gates_of_what_it_reads():
    circuit = pyzx.Circuit(3)
    for name, *qubits in [["HAD", 0], ["NOT", 1], ["S", 2], ["T", 0], ["Z", 1], ["CZ", 2, 0], ["CNOT", 1, 0]]:
        circuit.add_gate(name, *qubits)
    circuit.add_gate("TOF", 2, 0, 1), circuit.add_gate("CCZ", 1, 2, 0)
    circuit.add_gate("T", 1, adjoint=True), circuit.add_gate("S", 0, adjoint=True)
    expected = read_circuit(circuit)
    for found in map(read_circuit, (circuit.to_qc(), circuit.to_quipper())):
        for field in ("kinds", "angles", "operands"):
            assert getattr(found, field).tolist() == getattr(expected, field).tolist()


QUIPPER_GATES = {
    'QGate["Y"]': Y,
    'QGate["X"]': X,
    'QGate["T"]': np.diag([1, OMEGA]),
    'QGate["V"]': (1 - 1j) * (np.eye(2) + 1j * X) / 2,
    'QGate["E"]': H @ np.diag([1, -1j]) * OMEGA**3,
    'QGate["YY"]': (np.eye(2) + 1j * X) / 2**0.5,
    'QGate["iX"]': 1j * X,
    'QGate["omega"]': OMEGA * np.eye(2),
    'QGate["multinot"]': np.kron(X, X),
    'QGate["swap"]': np.eye(4)[[0, 2, 1, 3]],
    'QGate["W"]': np.diag([1.0, 0, 0, 1]) + np.pad(H, 1),
    'QRot["exp(-i%Z)",0.3]': np.diag(np.exp([-0.3j, 0.3j])),
    'QRot["exp(-i%Y)",-3.0e-1]': np.cos(0.3) * np.eye(2) + 1j * np.sin(0.3) * Y,
    'QRot["R(2pi/%)",16.0]': np.diag([1, OMEGA**0.5]),
    'QRot["Rz(%)",0.6]': np.diag(np.exp([-0.3j, 0.3j])),
    'QRot["T(%)",0.3]': np.diag(np.exp([0, -0.3j])),
    'QRot["G(%)",0.3]': np.exp(-0.3j) * np.eye(2),
    'QRot["exp(% pi i)",0.25]': OMEGA * np.eye(2),
}


@pytest.mark.parametrize("gate", QUIPPER_GATES)
def test_quipper_gate(gate):
    matrix = QUIPPER_GATES[gate]
    wires = "1,2" if len(matrix) == 4 else "1"
    body = f"{gate}({wires}) with controls=[+0] with nocontrol\n{gate}*({wires}) with controls=[-0]"
    expected = np.kron(np.diag([0, 1]), matrix) + np.kron(np.diag([1, 0]), matrix.conj().T)
    np.testing.assert_allclose(oracle.unitary(read_circuit(quipper(body, 1 + len(matrix) // 2))), expected, atol=1e-12)


def test_quipper_global_phase():
    text = quipper('Comment["a # b"](0:"x")\nGPhase() with t=0.5 with controls=[+0] with anchors=[0]')
    np.testing.assert_allclose(oracle.unitary(read_circuit(text)), np.diag([1, 1j]), atol=1e-12)


def test_quipper_wires_that_begin_and_end():
    text = quipper("QInit1(1)\nQNot(0) with controls=[+1]\nQTerm1(1)\nQInit0(1)\nQInit1(2)")
    assert outcome(text) == "101"
    assert read_circuit(text).resets == {1: "line 2", 2: "line 6"}
    measured = "QInit0(1)\nQHad(1)\nQMeas(1)\nQNot(0) with controls=[+1c]\nCDiscard(1)\nQInit1(1)"
    found = tape_oracle.distribution(read_circuit(quipper(measured), dynamic=True))
    assert found == pytest.approx({"01": 0.5, "11": 0.5})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (".v a\n.i b\nBEGIN\nEND", "line 2: the wire 'b' is not in the line .v"),
        (".v a a\nBEGIN\nEND", "twice"),
        (".v a b\n.i a\n.c 00\nBEGIN\nEND", "line 3: .c needs a 0 or 1 for each of the 1"),
        (".v a\n.p 0.1\nBEGIN\nEND", "found '.p'"),
        (".v a\nBEGIN f(a)\nEND", "subcircuits"),
        (".v a\nBEGIN\nH a", "without its line END"),
        (".v a\nBEGIN\nEND\nH a", "line 4: 'H' follows END"),
        (".v a b c d\nBEGIN\nt5 a b c d\nEND", "cannot act on 4"),
        (".v a b c d\nBEGIN\nt4 a b c a\nEND", "same wire twice"),
        (".v a\nBEGIN\nRz(0.3) a\nEND", "line 3: unknown gate"),
        ('Inputs: 0:Qbit\nQGate["H"](0)\n', "Outputs"),
        (quipper('QMeas(0)\nQGate["H"](0)'), "line 3: mid-circuit measurement"),
        (quipper('QGate["H"](1)'), "wire 1 is not an input"),
        (quipper('QGate["Q"](0)'), "unknown gate 'Q'"),
        (quipper('QGate["H"](0); [1]', 2), "cannot read"),
        (quipper('QGate["H"](0) with controls=[1]', 2), r"\+1 or -1"),
        (quipper('QRot["R(2pi/%)",0](0)'), "finite"),
        (quipper("QInit0(0)"), "in use"),
        (quipper('CGate["xor"](0)'), "not supported"),
        (quipper('Subroutine["f", shape "()"] (0) -> (0)'), "subroutines"),
        (quipper("QInit0(5000000)"), "1,000,000 qubits"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        read_circuit(text)


SEEDS = [
    "4\n0 h 0\n0 hz_1_2 1\n1 rz 0 0.3\n2 fs 0 1 1.5 0.5\n3 c 2 3 rxy 0 1 2\n4 p 0.1\n5 m 1 0\n",
    ".v a,b,c,d\n.i a,b\n.o d\n.c 0,1\nBEGIN\nH a\nT* b\nt4 a,b,c,d\nf3 a',b,c\nZ a b\nEND\n",
    quipper(
        'QInit1(2)\nQGate["W"]*(0,1) with controls=[-2] with nocontrol\nQRot["exp(-i%Z)",0.3](1)\n'
        "GPhase() with t=1\nQTerm1(2)\nQMeas(0)",
        2,
    ),
]


def test_mutated_files():
    rng, accepted = random.Random(0), 0
    files = [re.findall(r"\w+|.|\n", seed) for seed in SEEDS]
    extras = ["-1", "1e308", "nan", "9" * 30, "9" * 5000, "\0", "#", "²", "٣", "\r"]
    for _ in range(ROUNDS // 3):
        tokens = list(seed := rng.choice(files))
        for _ in range(rng.randint(1, 2)):
            at = rng.randrange(len(tokens))
            tokens[at : at + rng.randint(0, 2)] = rng.choices(rng.choice([seed, seed, extras]), k=rng.randint(0, 2))
        with suppress(InputError):
            assert_well_formed(read_circuit("".join(tokens).encode(), dynamic=True))
            accepted += 1
    assert ROUNDS / 150 < accepted < ROUNDS / 6
