"""What exporters write: each maker's gates against their matrices, pragmas, and pasted libraries."""

import math
from functools import reduce

import numpy as np
import pytest
from scipy.linalg import block_diag, expm

from tests import oracle, tape_oracle
from zxcontract import InputError
from zxcontract.circuits.read import read_circuit

ONE, X, Y, Z = np.eye(2), np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])
XX, YY, ZZ = (np.kron(pauli, pauli) for pauli in (X, Y, Z))
ROOT_X = (ONE + X) / 2 + 1j * (ONE - X) / 2
A, B, C = 0.7, -1.9, 4.1


def rotation(angle, generator):
    return expm(-0.5j * angle * generator)


def equator(azimuth):
    return math.cos(azimuth) * X + math.sin(azimuth) * Y


def phases(*angles):
    return np.diag(np.exp(1j * np.array(angles)))


def assert_call_gives(start, call, expected):
    qubits = len(expected).bit_length() - 1
    operands = ", ".join(f"q[{index}]" for index in range(qubits))
    found = oracle.unitary(read_circuit(f"{start} qreg q[{qubits}]; {call} {operands};"))
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-13)


BRAKET = {
    "i": ONE,
    "si": phases(0, -math.pi / 2),
    "ti": phases(0, -math.pi / 4),
    "v": ROOT_X,
    "vi": ROOT_X.conj(),
    f"phaseshift({A})": phases(0, A),
    f"prx({A}, {B})": rotation(A, equator(B)),
    f"gpi({A})": equator(A),
    f"gpi2({A})": rotation(math.pi / 2, equator(A)),
    "cnot": block_diag(ONE, X),
    "cv": block_diag(ONE, ROOT_X),
    f"cphaseshift({A})": phases(0, 0, 0, A),
    f"cphaseshift00({A})": phases(A, 0, 0, 0),
    f"cphaseshift01({A})": phases(0, A, 0, 0),
    f"cphaseshift10({A})": phases(0, 0, A, 0),
    f"pswap({A})": phases(0, A, A, 0)[[0, 2, 1, 3]],
    f"xy({A})": rotation(-A / 2, XX + YY),
    f"xx({A})": rotation(A, XX),
    f"yy({A})": rotation(A, YY),
    f"zz({A})": rotation(A, ZZ),
    "ecr": (np.kron(X, ONE) - np.kron(Y, X)) / math.sqrt(2),
    f"ms({A}, {B}, {C})": rotation(C, np.kron(equator(A), equator(B))),
    "ccnot": block_diag(np.eye(6), X),
}
QUANTINUUM = {
    f"Rz({A})": rotation(A, Z),
    f"U1q({A}, {B})": rotation(A, equator(B)),
    "ZZ()": rotation(math.pi / 2, ZZ),
    f"RZZ({A})": rotation(A, ZZ),
    f"Rxxyyzz({A}, {B}, {C})": rotation(1, A * XX + B * YY + C * ZZ),
    f"cu3({A}, {B}, {C})": block_diag(ONE, rotation(B, Z) @ rotation(A, Y) @ rotation(C, Z)),
    "c3sqrtx": block_diag(np.eye(14), ROOT_X.conj()),
    "sleep(0.1)": ONE,
    "order2()": np.eye(4),
}


@pytest.mark.parametrize("call", BRAKET)
def test_braket_gate(call):
    assert_call_gives("OPENQASM 3.0;", call, BRAKET[call])
    assert_call_gives("OPENQASM 3.0;", f"ctrl @ {call}", block_diag(np.eye(len(BRAKET[call])), BRAKET[call]))


@pytest.mark.parametrize("call", QUANTINUUM)
def test_quantinuum_gate(call):
    assert_call_gives('OPENQASM 2.0; include "hqslib1_dev.inc";', call, QUANTINUUM[call])


def test_a_makers_names_stay_free_for_users():
    assert_call_gives("gate v a { z a; } int i = 0; i += 1; def xx(qubit a) { y a; }", "v", Z)
    assert_call_gives("def xx(qubit a) { y a; }", "xx", Y)
    assert_call_gives("gate save_state a { x a; }", "save_state", X)
    assert_call_gives("opaque Rz(t) a; opaque U1q(s, t) a;", f"Rz({A})", rotation(A, Z))
    for text in ("OPENQASM 2.0; qreg q[1]; v q;", "qreg q[1]; Rz(1) q;"):
        with pytest.raises(InputError, match="unknown gate"):
            read_circuit(text)


def test_idle_instructions_may_follow_a_measurement():
    text = """OPENQASM 2.0; opaque delay_14(t) a; opaque save_statevector a, b; qreg q[2]; creg c[2];
        measure q -> c; delay_14(20.0) q[0]; save_statevector q[0], q[1]; save_probabilities q;"""
    assert len(read_circuit(text)) == 0
    with pytest.raises(InputError, match="opaque gate 'set_statevector'"):
        read_circuit("opaque set_statevector a; qreg q[1]; set_statevector q;")


@pytest.mark.parametrize("later", [False, True])
def test_a_library_written_for_either_phase_of_u(later):
    """From version 3.1, U(t, ., .) has the phase t/2, which the library's gates take off again."""

    def plain(theta, rest):
        return f"U({theta}, {rest}) a;" + f" gphase(-({theta}) / 2);" * later

    library = f"""OPENQASM 3; gate x a {{ {plain("π", "0, π")} }} gate ry(t) a {{ {plain("t", "0, 0")} }}
        gate cx a, b {{ ctrl @ x a, b; }} gate CX a, b {{ ctrl @ U(π, 0, π) a, b; }} gate sx a {{ pow(1/2) @ x a; }}
        gate mine(t) a {{ {plain("t", "0, 0")} }}"""
    for call, expected in {
        "cx": block_diag(ONE, X),
        "CX": block_diag(ONE, X),
        "sx": ROOT_X,
        f"ctrl @ mine({A})": block_diag(ONE, rotation(A, Y)),
        f"U({A}, 0, 0)": rotation(A, Y - later * ONE),
    }.items():
        assert_call_gives(library, call, expected)


def written(matrix):
    rows = (", ".join(f"{z.real} {'+-'[z.imag < 0]} {abs(z.imag)}im" for z in row) for row in matrix.tolist())
    return "[" + ", ".join(f"[{row}]" for row in rows) + "]"


def test_the_unitary_pragma_has_its_first_qubit_most_significant():
    matrix = rotation(1, np.kron(X, Y) + 0.3 * np.kron(Z, ONE) + 0.2 * np.kron(Y, Z) + np.eye(4))
    circuit = read_circuit(f"qubit[2] q;\n#pragma braket unitary({written(matrix)}) q[1], q[0]\nx q[0];")
    swap = np.eye(4)[[0, 2, 1, 3]]
    np.testing.assert_allclose(oracle.unitary(circuit), np.kron(X, ONE) @ swap @ matrix @ swap, rtol=0, atol=1e-12)


def mixed(chances):
    paulis = {"I": ONE, "X": X, "Y": Y, "Z": Z}
    chances = {"I" * len(next(iter(chances))): 1 - sum(chances.values()), **chances}
    return [math.sqrt(chance) * reduce(np.kron, map(paulis.get, word)) for word, chance in chances.items()]


DECAY = [np.diag([1, 0.8]), np.array([[0, 0.6], [0, 0]])]
TWISTED = [np.kron(operator, ONE) @ rotation(1, np.kron(X, Y)) for operator in DECAY]
NOISE = {
    "bit_flip(0.1)": mixed({"X": 0.1}),
    "phase_flip(0.1)": mixed({"Z": 0.1}),
    "depolarizing(0.3)": mixed(dict.fromkeys("XYZ", 0.1)),
    "pauli_channel(0.1, 0.2, 0.3)": mixed({"X": 0.1, "Y": 0.2, "Z": 0.3}),
    "two_qubit_dephasing(0.3)": mixed(dict.fromkeys(["IZ", "ZI", "ZZ"], 0.1)),
    "two_qubit_depolarizing(0.3)": mixed({a + b: 0.02 for a in "IXYZ" for b in "IXYZ" if a + b != "II"}),
    "amplitude_damping(0.36)": DECAY,
    "generalized_amplitude_damping(0.36, 0.64)": [0.8 * k for k in DECAY] + [0.6 * X @ k @ X for k in DECAY],
    "phase_damping(0.36)": [np.diag([1, 0.8]), np.diag([0, 0.6])],
    f"kraus({written(TWISTED[0])}, {written(TWISTED[1])})": TWISTED,
}


@pytest.mark.parametrize("noise", NOISE, ids=lambda noise: noise.partition("(")[0])
def test_noise_pragma(noise):
    start, is_wide = "qubit[2] q; U(1, 2, 3) q; cx q[0], q[1]; ry(0.4) q[1];\n", len(NOISE[noise][0]) == 4
    text = start + f"#pragma braket noise {noise} {'q[0], ' * is_wide}q[1]\n" * 2
    state = oracle.state_vector(read_circuit(start))
    expected, kraus = np.outer(state, state.conj()), [k if is_wide else np.kron(ONE, k) for k in NOISE[noise]]
    for _ in range(2):
        expected = sum(k @ expected @ k.conj().T for k in kraus)
    np.testing.assert_allclose(tape_oracle.density_matrix(read_circuit(text, dynamic=True)), expected, atol=1e-12)
    with pytest.raises(InputError, match=r"^line 2: noise"):
        read_circuit(text)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('pragma qiskit.simulator noise model "a"', "pragma 'qiskit.simulator' is not understood"),
        ("#pragma braket future q[0]", "pragma 'braket future'"),
        ("@openqasm.noise profile", "annotation '@openqasm.noise'"),
        ("#pragma braket noise fog(0.1) q[0]", "noise 'fog'"),
        ("#pragma braket noise bit_flip(1.5) q[0]", "between 0 and 1"),
        ("#pragma braket noise bit_flip(0.1) q[0], q[1]", "one qubit"),
        ("#pragma braket noise bit_flip(0.1) q", "must be one qubit"),
        ("#pragma braket noise bit_flip(0.1) q[0] q[1]", "end of the pragma"),
        ("#pragma braket noise pauli_channel(0.5, 0.5, 0.5) q[0]", "over 1"),
        ("#pragma braket unitary([[1, 0], [0, 2]]) q[0]", "not unitary"),
        ("#pragma braket unitary([[0, 1e308im], [1e308, 0]]) q[0]", "not unitary"),
        ("#pragma braket unitary([[1, 0], [0]]) q[0]", "plain numbers"),
        ("#pragma braket unitary([[1, 0], [0, 1]]) q[0], q[1]", "size 2\\^2"),
    ],
)
def test_refused_pragma(line, message):
    with pytest.raises(InputError, match=f"^line 2: .*{message}"):
        read_circuit(f"qubit[2] q;\n{line}\nx q;", dynamic=True)
