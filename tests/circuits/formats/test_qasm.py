"""The language: each construct against the plain gate list that it means, and each refusal with its place."""

import math

import numpy as np
import pytest

from tests import oracle
from zxcontract import InputError
from zxcontract.circuits.read import read_circuit


def version_3(body):
    return f'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[4] q; bit[4] c;\n{body}'


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("h q;", "h q[0]; h q[1]; h q[2]; h q[3];"),
        ("cx q[0], q[1:2];", "cx q[0], q[1]; cx q[0], q[2];"),
        ("cx q[:1], q[3:-1:2];", "cx q[0], q[3]; cx q[1], q[2];"),
        ("x q[-1]; h q[0:2:3]; s q[{3, 1}]; t q[-2:];", "x q[3]; h q[0]; h q[2]; s q[3]; s q[1]; t q[2]; t q[3];"),
        ("let a = q[2:3] ++ q[0]; let b = a[1:]; cx b[0], b[1];", "cx q[3], q[0];"),
        ("const int n = 7 / 2; const float t = pi / n; rx(t) q[n];", "rx(pi / 3.0) q[3];"),
        ("for int i in [2:-1:1] { let a = q[i]; cx a, q[i - 1]; }", "cx q[2], q[1]; cx q[1], q[0];"),
        ("for float t in {0.5, 2} rx(t) q[0]; for i in [1:0] x q;", "rx(2.5) q[0];"),
        ("for uint i in [0:1] for int j in [i:1] p(1.0 / 2**j) q[i];", "p(1.5) q[0]; p(0.5) q[1];"),
        ("for int i in [0:2] if (i % 2 == 0 && !false) x q[i]; else { h q[i]; }", "x q[0]; h q[1]; x q[2];"),
        ("int k = 1; k += 2; float f; f = k / 2; rx(f) q[k];", "rx(1) q[3];"),
        ("const int i = 0; for int i in [1:1] x q[i]; h q[i];", "x q[1]; h q[0];"),
        ("const angle[3] a = -0.8; rz(a) q[0];", "rz(7 * pi / 4) q[0];"),
        ("gate g(θ) a { for int i in [1:3] { rx(θ) a; } } g(0.1) q[1];", "rx(0.3) q[1];"),
        ("stretch s; duration d = 5ns; delay[2 * s + d] q; box[1us] { x q[0]; } barrier;", "x q[0];"),
        ("#pragma braket result it's free\n@noswap x q;\n/* x q; */ h q[0]; // x q;", "h q[0];"),
        ("reset q; x q[0]; c[0] = measure q[0]; h q[1]; barrier q; measure q -> c;", "x q[0]; h q[1];"),
    ],
)
def test_construct_means_its_plain_form(text, plain):
    found, expected = (oracle.unitary(read_circuit(version_3(body))) for body in (text, plain))
    assert not np.allclose(expected, np.eye(16))
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-14)


@pytest.mark.parametrize(
    ("version", "expression", "value"),
    [
        (2, "1/2 + 2^-1^2", 1.0),
        (2, "-2^2 * (1 - .25e1) / 5.", 1.2),
        (2, "sin(1) + cos(2) * tan(3) - ln(sqrt(exp(1)))", math.sin(1) + math.cos(2) * math.tan(3) - 0.5),
        (3, "2**3**0 - 6/3 + 1_0.0e-1", 1.0),
        (3, "(0x1F & 0b110 | 1 << 3) % 0o5 + int(7/2)", 7.0),
        (3, "τ / euler + arccos(0.6) + floor(-0.5) + pow(2, -1) + mod(5, 3)", math.tau / math.e + math.acos(0.6) + 1.5),
        (3, "3 * π / 7", 3 * math.pi / 7),
    ],
)
def test_expression(version, expression, value):
    circuit = read_circuit(f"OPENQASM {version}.0; qreg q[1]; p({expression}) q[0];")
    assert circuit.angles.tolist() == [pytest.approx(value, rel=1e-15)]


def test_registers_join_in_order_and_may_share_names_with_gates_and_keywords():
    circuit = read_circuit("qreg x[1]; qreg input[2]; creg t[1]; x x; cx x[0], input[1]; t input; measure x -> t;")
    assert oracle.amplitude(circuit, "101") == pytest.approx(np.exp(0.25j * np.pi))


def test_physical_qubits_keep_their_numbers():
    assert oracle.amplitude(read_circuit("x $2; cx $2, $0;"), "101") == 1


def test_qiskits_opaque_delay():
    assert len(read_circuit("opaque delay(t) a; qreg q[1]; delay(10.0) q[0];")) == 0


def test_measured_bits_and_resets():
    circuit = read_circuit(
        version_3("reset q[1];\nc[2:3] = measure q[0:1]; measure q[3] -> c[2]; bit b = measure q[2];")
    )
    assert circuit.measured == (-1, -1, 3, 1, 2)
    assert circuit.resets == {1: "line 4"}


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("rzq(1) q;", "unknown gate 'rzq'"),
        ("gate g a { g a; }", "unknown gate 'g'"),
        ("gate g a { x q[0]; }", "'q' is not an argument"),
        ("gate g a { } gate g a { }", "already defined"),
        ("gate g(t) a { rx(1 / t) a; } g(0) q;", "in gate 'g'.*division by zero"),
        ("gate g a, b { cx a, a; } g q[0], q[1];", "same qubit twice"),
        ("opaque g a; g q;", "opaque gate 'g'"),
        ("rx q;", "takes 1 parameter, not 0"),
        ("ctrl @ cx q[0], q[1];", "acts on 2 qubits, not 1"),
        ("ctrl(0) @ x q;", "must be positive"),
        ("cx q[0], q;", "same qubit twice"),
        ("cx q[0:0], q[1:2];", "different sizes"),
        ("x q[4];", "index 4 is out of range"),
        ("x q[-9:0];", "out of range"),
        ("x q[2:1];", "empty"),
        ("x q[0:0:1];", "step"),
        ("x q[0.5];", "integer"),
        ("x r;", "'r' is not declared"),
        ("x c;", "not a quantum register"),
        ("qubit q;", "already declared"),
        ("x $0;", "physical"),
        ("rx(theta) q;", "'theta'"),
        ("input bool theta;", "'theta' is an unbound parameter"),
        ("rx(1/2) q;", "ambiguous.*1.0/2"),
        ("rx(2^3) q;", r"write '\*\*'"),
        ("rx(sqrt(-1)) q;", "not a finite"),
        ("rx(1e999) q;", "out of range"),
        ("const uint n = -4;", "does not fit"),
        ("measure q[0]; h q;", "mid-circuit measurement"),
        ("measure q -> c[0];", "4 qubits into 1 bit"),
        ("h q; reset q[2];", "reset after gates"),
        ("c = measure q; if (c == 1) x q;", "classical control.*'if'"),
        ("c[0] = measure q[0]; c[1] = 1;", "setting bits"),
        ("c = measure q; while (c[0]) { }", "'while'"),
        ("defcal x $0 { }", "'defcal'"),
        ("reset;", "needs a qubit"),
        ('include "absent.inc";', "absent.inc"),
        ("OPENQASM 4;", "version"),
        ("h q\nh q;", "expected ';' but found 'h'"),
        ("duration d = 5ns\nh q;", "expected ';'"),
        ("gate g a { h a;", "expected '}'"),
        ("/* h q;\n\n", "never closed"),
        ("h q;\0", "control character"),
    ],
)
def test_refusal_names_its_cause_and_line(body, message):
    with pytest.raises(InputError, match=rf"^line 4\b.*{message}"):
        read_circuit(version_3(body))
