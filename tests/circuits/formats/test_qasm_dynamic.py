"""Programs that measure and go on, against their exact distributions, and programs with parameters."""

import math
import random
from collections import Counter
from itertools import product

import numpy as np
import pytest

from tests import oracle, tape_oracle
from tests.circuits.stim_oracle import assert_drawn_from
from zxcontract import InputError, sample
from zxcontract.circuits.events import Event
from zxcontract.circuits.read import read_circuit

# Three random bits in c, and a qubit in state 0.
COINS = "OPENQASM 3; qubit q; bit[3] c; for int i in [0:2] { h q; c[i] = measure q; reset q; }\n"


def distribution(text):
    return tape_oracle.distribution(read_circuit(text, dynamic=True))


def turned(angle):
    return math.sin(angle / 2) ** 2


@pytest.mark.parametrize(
    ("body", "chance"),
    [
        ("if (c == 5) x q;", lambda c: c == 5),
        ("if (c[0] && !c[2]) x q; else if (c > 5) h q;", lambda c: 1 if c in (1, 3) else 0.5 * (c > 5)),
        (
            "switch (int(c)) { case 1, 2 { x q; } case 3 { } default { h q; } }",
            lambda c: [0.5, 1, 1, 0, 0.5][min(c, 4)],
        ),
        ("rx(angle[3](c)) q;", lambda c: turned(c * math.pi / 4)),
        ("angle[3] a = angle[3](c); a += pi / 2; a >>= 1; ry(a) q;", lambda c: turned((c + 2) % 8 // 2 * math.pi / 4)),
        ("inv @ rx(0.3 * int[3](c) + 1) q;", lambda c: turned(0.3 * (c - 8 * (c > 3)) + 1)),
        ("gate g(t) a { U(t * t, 0, 0) a; rx(0) a; } g(c / 4.0) q;", lambda c: turned(c * c / 16)),
        ("gate rx(t) a { h a; rz(t) a; h a; } rx(c) q;", turned),
        (
            "float t = 0.1; for bit b in c if (b) t = 2 * t + 0.2; rx(t) q;",
            lambda c: turned(0.3 * 2 ** c.bit_count() - 0.2),
        ),
        ("pow(c) @ sx q;", lambda c: turned(c * math.pi / 2)),
        ("for int i in [1:c] rx(0.2) q;", lambda c: turned(0.2 * c)),
        ("array[float, 3] t = {1, 2, 3}; if (c < 3) rx(t[c]) q;", lambda c: turned(c + 1) * (c < 3)),
        ("if (c != 0 && 6 / c == 2) x q;", lambda c: c == 3),
        ("def flip(qubit a) -> bit { x a; return 1; } bool b = c[0] || flip(q);", lambda c: c % 2 == 0),
        ("for int i in [0:2] { if (c[i]) break; rx(0.5) q; }", lambda c: turned(0.5 * f"{c + 8:b}"[::-1].index("1"))),
        ("int n = c; while (n > 2) { rx(0.4) q; n -= 2; }", lambda c: turned(0.4 * max((c - 1) // 2, 0))),
        ("def f(bit[3] b, qubit a) { if (b[1]) return; x a; } f(c, q);", lambda c: not c & 2),
        ("if ((c ^ 1)[int(c[2])]) x q;", lambda c: (c ^ 1) >> (c >> 2) & 1),
        ("let d = c[2] ++ c[0]; if (d == 1) x q;", lambda c: c in (4, 6)),
    ],
)
def test_a_qubit_follows_measured_bits(body, chance):
    expected = {
        f"{c:03b}"[::-1] + bit: share / 8
        for c in range(8)
        for bit, share in (("0", 1 - chance(c)), ("1", chance(c)))
        if share > 1e-12
    }
    assert distribution(f"{COINS}{body} bit r = measure q;") == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "OPENQASM 2.0; qreg q[2]; creg c[2]; h q[0]; measure q[0] -> c[0]; if (c == 1) x q[1]; measure q -> c;",
            {"00": 0.5, "11": 0.5},
        ),
        (
            'OPENQASM 2.0; include "hqslib1.inc"; qreg q[2]; creg a[2]; creg b[2]; h q[0]; measure q -> a; b = 3 ^ a;',
            {"0011": 0.5, "1001": 0.5},
        ),
        ("qubit q; bit a; bit b; h q; a = measure q; b = a; x q; a = measure q;", {"10": 0.5, "01": 0.5}),
        ("qubit q; bit[2] c; h q; c[0] = measure q; if (c[0]) end; x q; c[1] = measure q;", {"10": 0.5, "01": 0.5}),
        ('qubit q; bit[2] c = "10"; bit[2] mask = "11"; c[0] = measure q;', {"01": 1}),
        (
            """qubit[3] q; h q[0]; measure_ff(7) q[0]; measure_ff(2) q[1];
            cc_prx(pi / 2, 1, 7) q[1]; cc_prx(pi, 0, 2) q[2]; bit[3] b = measure q;""",
            {"000": 0.5, "100": 0.25, "110": 0.25},
        ),
        ("qubit q; bit c = 1; while (c) { h q; c = measure q; }", {"0": 1}),
        (
            """qubit q; bit[2] count; uint[2] n = 0;
            while (true) { reset q; h q; bit b = measure q; if (b) break; n += 1; } count = n;""",
            {"00": 8 / 15, "10": 4 / 15, "01": 2 / 15, "11": 1 / 15},
        ),
        (
            """def tries(qubit a) -> bit {
                bit odd; while (true) { reset a; h a; if (measure a) return odd; odd ^= 1; } }
            qubit q; bit c = tries(q);""",
            {"0": 2 / 3, "1": 1 / 3},
        ),
        (
            f"qreg q[1]; creg c[200]; x q; measure q[0] -> c[199]; if (c == {2**199}) x q; measure q[0] -> c[0];",
            {"01": 1},
        ),
    ],
)
def test_distribution(text, expected):
    assert distribution(text) == pytest.approx(expected)


class RandomProgram:
    """One program on two 3-bit integers, written both in OpenQASM and in Python."""

    def __init__(self, seed):
        self.rng, self.loops = random.Random(seed), 0

    def value(self):
        left, right = self.rng.choice("abc"), self.rng.choice("abc13")
        return f"({left} {self.rng.choice('+-^&|')} {right})"

    def block(self, depth, in_loop):
        parts = [self.statement(depth, in_loop) for _ in range(self.rng.randint(1, 3))]
        return "{" + " ".join(text for text, _ in parts) + "}", [f" {line}" for _, lines in parts for line in lines]

    def statement(self, depth, in_loop):
        kind = self.rng.choice(["set", "set", "jump", *["if", "if", "for", "while"] * (depth < 3)])
        test = f"({self.value()} & 7) {self.rng.choice(['<', '==', '!='])} {self.rng.randrange(8)}"
        if kind == "set":
            name, value = self.rng.choice("ab"), self.value()
            return f"{name} = {value};", [f"{name} = {value} % 8"]
        if kind == "jump":
            jump = self.rng.choice(["return a + b", *["break", "continue"] * 2 * in_loop])
            return f"if ({test}) {jump};", [f"if {test}: {jump}"]
        body, lines = self.block(depth + 1, in_loop or kind != "if")
        if kind == "if":
            other, other_lines = self.block(depth + 1, in_loop)
            return f"if ({test}) {body} else {other}", [f"if {test}:", *lines, "else:", *other_lines]
        if kind == "for":
            return f"for int i in [0:1] {body}", ["for i in range(2):", *lines]
        self.loops += 1
        n = f"n{self.loops}"
        return (
            f"uint[2] {n} = 0; while ({n} < 3 && {test}) {{ {n} += 1; {body} }}",
            [f"{n} = 0", f"while {n} < 3 and {test}:", f" {n} += 1", *lines],
        )


@pytest.mark.parametrize("seed", range(40))
def test_random_control_flow_agrees_with_python(seed):
    body, lines = RandomProgram(seed).block(0, False)
    scope = {}
    exec("\n".join(["def f(a, b, c):", *lines, " return a ^ b"]), scope)
    text = f"""{COINS} def f(uint[3] a, uint[3] b, uint[3] c) -> uint[3] {{ {body} return a ^ b; }}
        bit[3] r; r[0] = measure q; r = f(c, 2, 7 - c);"""
    expected = {f"{scope['f'](c, 2, 7 - c) % 8:03b}{c:03b}"[::-1]: 1 / 8 for c in range(8)}
    assert distribution(text) == pytest.approx(expected)


@pytest.mark.parametrize(
    "body",
    [
        "if (c[0] ^ c[1] ^ c[2]) x q;",
        "if (popcount(c) % 2 == 1) x q;",
        "bit odd; for bit b in c if (b) odd = !odd; if (odd) x q;",
    ],
)
def test_a_parity_stays_one(body):
    kinds = Counter(read_circuit(COINS + body, dynamic=True).events.kinds.tolist())
    assert (kinds[Event.XOR], kinds[Event.AND], kinds[Event.IF]) == (1, 0, 1)


@pytest.mark.parametrize("kind", ["int", "int[3]", "uint[3]", "uint[70]"])
@pytest.mark.parametrize("seed", range(5))
def test_counters_of_measured_bits(kind, seed):
    rng = random.Random(seed)
    steps = [(rng.randrange(3), rng.choice("+-"), rng.randrange(4)) for _ in range(6)]
    body = "".join(f"if (c[{bit}]) n {sign}= {size}; else n += c[{2 - bit}];" for bit, sign, size in steps)
    expected = {}
    for c in range(8):
        n = 2 + sum(int(f"{sign}{size}") if c >> bit & 1 else c >> 2 - bit & 1 for bit, sign, size in steps)
        n = {"int[3]": (n + 4) % 8 - 4, "uint[3]": n % 8}.get(kind, n)
        expected[f"{n % 64:06b}{c:03b}"[::-1]] = 1 / 8
    assert distribution(f"{COINS}{kind} n = 2; {body} bit[6] r; r[0] = measure q; r = n;") == pytest.approx(expected)


@pytest.mark.parametrize("body", ["if (c) break;", "if (c) n += 1;", "n -= c;"])
def test_long_loops_over_measured_bits_grow_gently(body):
    def size(rounds):
        text = f"qubit q; bit c; int n = 0; for int i in [1:{rounds}] {{ h q; c = measure q; {body} }} if (n == 5) x q;"
        return len(read_circuit(text, dynamic=True).events.operands)

    assert size(400) < 6 * size(100)


def test_a_subroutine_that_measures_last_leaves_the_circuit_unitary():
    circuit = read_circuit("def mx(qubit a) -> bit { h a; return measure a; } qubit[2] q; bit c = mx(q[1]);")
    assert circuit.measured == (1,)


def test_teleporting_along_a_thousand_qubits():
    text = """qubit[1001] q; bit result; ry(1) q[0];
        def hop(qubit[3] p) {
            h p[1]; cx p[1], p[2]; cx p[0], p[1]; h p[0];
            if (measure p[1]) x p[2];
            if (measure p[0]) z p[2];
        }
        for int i in [0:2:998] hop(q[i:i + 2]);
        ry(0.4) q[-1]; result = measure q[-1];"""
    assert_drawn_from({"0": 1 - turned(1.4), "1": turned(1.4)}, Counter(sample(text, 4000, seed=1)))


def test_a_loop_keeps_its_line():
    assert read_circuit(f"{COINS}\nwhile (c[0]) {{\nx q; }}", dynamic=True).events.loop_places == ["line 3"]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("float t = 0; while (c[0]) t += 1;", "real number 't' cannot change"),
        ("qubit[8] r; let a = r[c];", "alias 'a' cannot depend"),
        ("qubit[4] r; x r[c];", "out of range"),
        ("rx(1.0 / c) q;", "division by zero"),
        ("qubit[2] r; x r[measure q];", "needed as a number"),
        ("qubit r; gate g a { if (c[0]) x a; } ctrl @ g r, q;", "cannot be controlled"),
        ("qubit[20] r; bit[20] d = measure r; rx(sin(d)) q;", "limit of 12 measured bits"),
        ("input float t; if (t > 0) x q;", "unbound parameter 't'"),
        ("input int n;", "'n' is an unbound parameter"),
        ("input array[int, 2] n;", "'n' is an unbound parameter"),
        ("cc_prx(1, 2, 3) q;", "no 'measure_ff' comes before with the key 3"),
        ("extern f(bit) -> bit;", "'extern' is not supported"),
    ],
)
def test_refusal(body, message):
    with pytest.raises(InputError, match=f"^line 2.*{message}"):
        read_circuit(COINS + body, dynamic=True, unbound=True)


def test_inputs_are_parameters_in_declared_order():
    body = """qubit[2] q; gate g(s) a, b { ry(s / 2) a; ctrl @ rz(sin(s) * b0) a, b; }
        gate rzz(s) a, b { cx a, b; rz(s) b; cx a, b; }
        float u = z * b0 - 1; angle w = -z; h q; g(u) q[0], q[1]; inv @ rzz(z ** 2) q[0], q[1]; rx(w) q[0];
        pow(b0) @ x q[1]; ms(z, b0, u) q[1], q[0]; U(z, b0, -z) q[0];"""
    circuit = read_circuit(f"input float[64] z; input angle b0; {body}", unbound=True)
    assert list(circuit.parameters) == ["z", "b0"]
    for z, b0 in product([0.7, -9.0], [0.0, 2.3]):
        expected = oracle.unitary(read_circuit(f"float z = {z}; float b0 = {b0}; {body}"))
        np.testing.assert_allclose(oracle.unitary(circuit.bound([z, b0])), expected, rtol=0, atol=1e-12)


def test_an_input_array_is_a_parameter_for_each_element():
    text = "input array[float[64], 2, 2] t; input float u; qubit q; for int i in [0:1] p(t[i, 1 - i] * u) q;"
    circuit = read_circuit(text, unbound=True)
    assert circuit.parameters == ("t[0][0]", "t[0][1]", "t[1][0]", "t[1][1]", "u")
    assert circuit.bound([1, 2, 3, 4, 0.5]).angles.tolist() == [1, 1.5]
