"""Gates on unbound angles are, once bound, the gates on those numbers."""

import math
import pickle

import numpy as np
import pytest

import zxcontract
from zxcontract.circuits.circuit import Circuit
from zxcontract.circuits.read import read_circuit
from zxcontract.circuits.synthesis.building import new_builder
from zxcontract.circuits.synthesis.powers import _matrix_of
from zxcontract.circuits.synthesis.symbolic import declare
from zxcontract.errors import InputError
from zxcontract.native._reader import standard_gates

POINTS = [(0.0, 0.0, 0.0), (math.pi / 2, math.pi, -math.pi / 2), (0.37, -4.1, 7.3)]
MODIFIERS = {
    "plain": lambda builder: None,
    "inverse": lambda builder: builder.invert(),
    "controlled": lambda builder: builder.control([3], [2]),
    "cubed": lambda builder: builder.power(-3),
    "squared and controlled": lambda builder: (builder.power(2), builder.control([2])),
}


def built(write, values=None):
    builder = new_builder(4)
    write(builder, *(values or declare(builder, "abc")))
    return Circuit(*builder.finish())


def assert_binds(write):
    unbound = pickle.loads(pickle.dumps(built(write)))
    assert unbound.parameters == ("a", "b", "c")
    for values in POINTS:
        np.testing.assert_allclose(_matrix_of(unbound.bound(values)), _matrix_of(built(write, values)), atol=1e-12)


@pytest.mark.parametrize("modifier", MODIFIERS)
def test_every_gate(modifier):
    for name, (count, qubits) in standard_gates().items():

        def write(builder, a, b, c, name=name, count=count, qubits=qubits):
            builder.open()
            builder.gate(name, range(2 if qubits < 0 else qubits), [2 * a + 0.5, b * c - a, math.pi - c, b / 3][:count])
            MODIFIERS[modifier](builder)
            builder.close()

        if count:
            assert_binds(write)


@pytest.mark.parametrize(("name", "qubits"), [("x", 1), ("y", 1), ("h", 1), ("cz", 2), ("swap", 2), ("sx", 1)])
def test_an_unbound_exponent(name, qubits):
    def write(builder, a, b, c):
        builder.open()
        builder.gate(name, range(qubits))
        builder.gate("gphase", [], [2.0])
        builder.power(a - b)
        builder.control([3])
        builder.close()

    assert_binds(write)


@pytest.mark.parametrize(("gate", "symbolic_exponent"), [("rx", False), ("p", False), ("rz", True), ("dcx", True)])
def test_powers_that_are_not_linear_are_refused(gate, symbolic_exponent):
    builder = new_builder(2)
    [theta] = declare(builder, ["theta"])
    builder.open()
    builder.gate(*((gate, [0, 1]) if gate == "dcx" else (gate, [0], [theta])))
    with pytest.raises(InputError, match="unbound 'theta'"):
        builder.power(theta if symbolic_exponent else 0.5)


def test_formulas_and_their_derivatives():
    functions = ["sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "exp", "log", "sqrt"]
    builder = new_builder(1)
    a, b = declare(builder, "ab")
    angles = [(a * b + 0.1).apply(name) for name in functions] + [a**b, 2**a, a / b, 1 / a - b, (-a).apply("abs")]
    for angle in [*angles, (9 * a).apply("%", b)]:
        builder.gate("p", [0], [angle])
    circuit = Circuit(*builder.finish())

    def expected(a, b):
        rest = [a**b, 2**a, a / b, 1 / a - b, abs(a), math.fmod(9 * a, b)]
        return np.array([getattr(math, name)(a * b + 0.1) for name in functions] + rest)

    point, unbound = np.array([0.7, 0.4]), circuit.unbound
    np.testing.assert_allclose(circuit.bound({"b": 0.4, "a": 0.7}).angles, expected(*point), rtol=1e-14)
    slopes = np.diag(unbound.scales)
    found = unbound.pull_back(np.tile(point, (len(slopes), 1)), unbound.nodes, slopes)
    differences = [(expected(*point + step) - expected(*point - step)) / 2e-6 for step in 1e-6 * np.eye(2)]
    np.testing.assert_allclose(found.T, differences, atol=1e-7)
    with pytest.raises(InputError, match="'asin' gives no finite real number at the given 'a' and 'b'"):
        circuit.bound([2, 2])


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (None, "unbound parameters: a, b, c"),
        ([1], "unbound parameters: b, c"),
        ({"a": 1, "c": 2}, "unbound parameters: b$"),
        ([1, 2, 3, 4], "value number 4 of 4 is surplus"),
        ({"a": 1, "b": 1, "c": 2, "d": 3}, "no parameter of the circuit: d"),
        ([1, math.nan, 3], "parameter b is nan"),
        ({"a": 1, "b": 2, "c": -math.inf}, "parameter c is -inf"),
        ({"a": 1, "b": "2", "c": 3}, "parameter b must be a real number"),
        ([1, 2j, 3], "must be real numbers"),
        ("123", "must be real numbers"),
        ([[1, 2, 3]], r"shape \(1, 3\)"),
        ([1e308, 0, 0], "not a finite number"),
    ],
)
def test_bad_values_are_named(values, message):
    with pytest.raises(InputError, match=message):
        read_circuit(built(lambda builder, a, b, c: builder.gate("rx", [0], [4 * a])), values=values)


def test_questions_take_values():
    circuit, values = built(lambda builder, a, b, c: builder.gate("ry", [0], [a + b * c])), {"a": 0.2, "b": 2, "c": 0.4}
    cosine, sine = math.cos(0.5), math.sin(0.5)
    assert zxcontract.amplitude(circuit, values=values) == pytest.approx(cosine)
    assert zxcontract.amplitudes(circuit, ".000", values=[0.2, 2, 0.4]) == pytest.approx([cosine, sine])
    assert zxcontract.probability(circuit, "1...", values=values) == pytest.approx(sine**2)
    plan = zxcontract.plan(circuit, values=values)
    assert complex(plan.with_circuit(circuit).run()) == pytest.approx(cosine)
    assert complex(plan.with_circuit(circuit.bound([2, 0, 0])).run()) == pytest.approx(math.cos(1))
    with pytest.raises(InputError, match="surplus: the circuit has no parameters"):
        zxcontract.amplitude("qreg q[1];", values=[1])
