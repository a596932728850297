"""Classical values against Python's integers, both when they are known and when they are measured."""

import cmath
import math
import operator
import random

import pytest

from tests import oracle, tape_oracle
from zxcontract import InputError
from zxcontract.circuits.read import read_circuit


def holds(declarations, condition):
    return oracle.amplitude(read_circuit(f"OPENQASM 3; qubit q; {declarations} if ({condition}) x q;"), "1") == 1


@pytest.mark.parametrize(
    ("declarations", "expression", "expected"),
    [
        ("int[64] a = 7;", "a ** 20 % 1000003", pow(7, 20, 1000003)),
        ("int[64] a = 7;", "a ** 30", (7**30 + 2**63) % 2**64 - 2**63),
        ("uint[64] a = 0xffffffffffffffff;", "a * a + 2", 3),
        ("uint[200] a = 3; a **= 1000;", "a", pow(3, 1000, 2**200)),
        ("uint[8] a = 3; a **= 10**9 + 1;", "a", pow(3, 10**9 + 1, 256)),
        ("", "(10**60 + 7) / 10**25 % 10**9 + 10**60 % 7", (10**60 + 7) // 10**25 % 10**9 + 10**60 % 7),
        ("", "9007199254740993 - 9007199254740992", 1),
        ("uint[4] a = 9;", "a << 1", 2),
        ("uint[4] a = 9;", "a + 9", 18),
        ("uint[4] a = 9;", "a + a", 2),
        ("uint[4] a = 9;", "~a", 6),
        ("uint[4] a = 9;", "~(a ^ 3)", 5),
        ("uint[4] a = 9; a <<= 2; a >>= 1; a -= 3;", "a", 15),
        ("int[8] a = 127; a += 1;", "a >> 200", -1),
        ("int a = -7;", "a / 2 * 10 + a % 2", -31),
        ("int[4] a = -3;", "uint[4](a) + popcount(a)", 16),
        ("uint[6] b = 37;", "rotl(b, 3) * 100 + rotr(b, -7)", 4411),
        ('bit[8] a = "1000_1111";', "rotl(a, 2)", 0b00111110),
        ('const bit[4] a = "1010";', "int[4](a) * 100 + int(a)", -590),
        ('int[32] n = 15; n[4:7] = "1010"; n[0] = 0;', "n", 0xAE),
        ("int[32] n = 15;", "n[0:2:31] + n[-1] + n[{3, 4}]", 4),
        ("uint[4] a = 9;", "(a ^ 3)[1] + 2 * (~a)[1:2] + 8 * uint[2](a)[-2]", 15),
        ("", "10 * cos(arccos(3 / 5)) + 0.5 > 6", 1),
        ("int[8] n; n[7] = true;", "n", -128),
        ("angle[4] a = 9 * (pi / 8);", "bit[4](a << 2) * 16 + bit[4](a >> 2)", 0x42),
        ("angle[4] a = 7 * (pi / 8); angle[4] b = pi / 8;", "bit[4](b - a) * 16 + bit[4](a / 2)", 0xA3),
        ("angle[4] c = 5 * (pi / 4); angle[4] b = pi / 8;", "bit[4](2 * c) * 16 + c / b", 0x4A),
        ("angle[4] a = pi / 4; a[3] = 1;", "bit[4](-a)", 0b0110),
        ("angle[8] a = tau * (127. / 512);", "bit[8](a)", 64),
        ('angle[4] a = angle[4]("0110"); angle[2] b = a; angle[6] c = a;', "bit[2](b) * 64 + bit[6](c)", 128 + 24),
        ("angle[32] a = pi;", "a == pi", 1),
        ("int z = 0;", "(z != 0 && 1 / z > 0) + 2 * (z == 0 || 1 / z > 0)", 2),
        ("", "float[16](0.1) * 2**14 * 2", 3276),
        ("int s = 0; for uint[64] i in [2**63:2**63 + 2] s += i % 10;", "s", 17),
        ("int s = 0; for int i in [0:10**12] { if (i == 2) continue; if (i > 4) break; s += i; }", "s", 8),
        ("int n = 27; int s = 0; while (n != 1) { s += 1; if (n % 2) n = 3 * n + 1; else n /= 2; }", "s", 111),
        ("int s; switch (5) { case 1 { s = 1; } case 4, 5 { s = 2; } default { s = 3; } }", "s", 2),
        ("def f(int a, uint[2] b) -> int { if (a < 0) return b; return a * b; }", "f(f(-1, 7), 2)", 6),
        ('bit[3] c = "110"; int s = 0; for bit b in c s = 2 * s + b;', "s", 3),
        ("array[int[8], 2, 2] a = {{1, 2}, {3, 4}}; a[0] = a[1]; a[1, 0][2] = 1;", "a[0][1] * a[-1, 0]", 28),
        (
            """array[int[8], 4] a = {1, 2, 3, 4};
            def twice(mutable array[int[8], #dim = 1] b) { for int i in [0:sizeof(b) - 1] b[i] *= 2; }
            twice(a[1:2]); int s = 0; for int v in a s = 10 * s + v;""",
            "s",
            1464,
        ),
    ],
)
def test_known_value(declarations, expression, expected):
    assert holds(declarations, f"({expression}) == {expected}")
    assert not holds(declarations, f"({expression}) == {expected + 1}")


def test_angles_wrap_before_a_gate_takes_them():
    circuit = read_circuit("qubit q; angle[4] a = 3 * pi / 2; rz(a + a) q;")
    assert oracle.amplitude(circuit, "0") == pytest.approx(cmath.exp(-0.5j * math.pi))


def test_a_power_of_two_past_every_integer_type():
    assert read_circuit("qubit q; int k = 900; p(pi / 2**k) q;").angles.tolist() == [math.pi / 2**900]


def quotient(a, b):
    return abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)


OPERATIONS = {
    **{"+": operator.add, "-": operator.sub, "*": operator.mul, "&": operator.and_, "|": operator.or_},
    **{"^": operator.xor, "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge},
    **{"==": operator.eq, "!=": operator.ne, "/": quotient, "%": lambda a, b: a - b * quotient(a, b)},
}


def wrap(value, kind, width):
    value %= 2**width
    return value - 2**width if kind == "int" and value >> (width - 1) else value


@pytest.mark.parametrize("mark", OPERATIONS)
def test_known_operands_of_any_width(mark):
    rng = random.Random(mark)
    for _ in range(40):
        kind, width = rng.choice(["int", "uint"]), rng.choice([3, 32, 63, 64, 65, 124, 125, 126, 127, 128, 200])
        a, b = (wrap(rng.getrandbits(rng.choice([2, width, width])) * rng.choice([1, -1]), kind, width) for _ in "ab")
        expected = wrap(OPERATIONS[mark](a, b or 1), kind, width)
        assert holds(f"{kind}[{width}] a = {a}; {kind}[{width}] b = {b or 1};", f"(a {mark} b) == {expected}")


@pytest.mark.parametrize("kind", ["int", "uint"])
@pytest.mark.parametrize("mark", OPERATIONS)
def test_measured_operands(mark, kind):
    """Six random bits give every pair of operands, each beside its result."""
    odd = int(mark in "/%")
    text = f"""qubit q; bit[6] c; bit[4] r; for int i in [0:5] {{ h q; c[i] = measure q; }}
        {kind}[3] a = c[0:2]; {kind}[3] b = c[3:5] | {odd}; int[4] value = a {mark} b; r = value;"""
    expected = {}
    for both in range(64):
        value = wrap(OPERATIONS[mark](wrap(both, kind, 3), wrap(both >> 3 | odd, kind, 3)), kind, 3)
        expected[f"{value % 16:04b}{both:06b}"[::-1]] = 1 / 64
    assert tape_oracle.distribution(read_circuit(text, dynamic=True)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("int a = 2**63;", "does not fit"),
        ("uint[4] a = 16.5;", "does not fit"),
        ("int a = 3**5000 % 2;", "limit of 4,096 bits"),
        ("int a = 1 << -1;", "shift is negative"),
        ("int a = rotl(5, 1);", "declared width"),
        ("int a = ~1.0;", "bits can be taken only"),
        ("uint[4] a = 1; a[4] = 1;", "index 4 is out of range"),
        ('bit[3] c = "11";', "cannot assign 2 bits to 3 bits"),
        ('bit[2] c = "12";', "not a string of bits"),
        ("angle[4] a = pi; bit[3] c = a;", "cannot become 3 bits"),
        ("const int a = 1; a = 2;", "cannot be assigned"),
        ("array[int, 2] a = {1, 2, 3};", "shape"),
        ("array[int, 2] a; rx(a[0]) q;", "has no value"),
        ("array[int, 2] a = {1, 2}; rx(a) q;", "used as one value"),
        ("switch (1) { case 1, 1 { } }", "same case twice"),
        ("def f(int n) { f(n); }", "recursion"),
        ("def f(qubit a, qubit b) { } f(q, q);", "same qubit twice"),
        ("def f(qubit[2] a) { } f(q);", "needs 2 qubits, not 1"),
        ("def f() -> int { } int a = f();", "without 'return'"),
        ("def f() -> int { x q; return 1; } delay[f() * 1ns] q;", "in a duration"),
        ("c[0] = measure q;", "'c' is not declared"),
        ("break;", "outside a loop"),
    ],
)
def test_refusal(body, message):
    with pytest.raises(InputError, match=f"^line 2: .*{message}"):
        read_circuit(f"OPENQASM 3; qubit q;\n{body}")
