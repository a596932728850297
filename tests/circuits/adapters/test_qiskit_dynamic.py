"""Qiskit's control flow and classical expressions, against Python's arithmetic and sums over branches."""

import operator
import random

import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import BreakLoopOp
from qiskit.circuit.classical import expr, types

from tests import tape_oracle
from zxcontract import InputError
from zxcontract.circuits.events import Event
from zxcontract.circuits.read import read_circuit

WIDTH = 3
UINT = types.Uint(WIDTH)


def chances(circuit):
    return tape_oracle.distribution(read_circuit(circuit, dynamic=True))


def register_after(circuit):
    [bits] = chances(circuit)
    return int(bits[::-1], 2)


ARITHMETIC = {
    expr.bit_and: operator.and_,
    expr.bit_or: operator.or_,
    expr.bit_xor: operator.xor,
    expr.add: operator.add,
    expr.sub: operator.sub,
    expr.mul: operator.mul,
    expr.shift_left: operator.lshift,
    expr.shift_right: operator.rshift,
}
RELATIONS = {
    expr.equal: operator.eq,
    expr.not_equal: operator.ne,
    expr.less: operator.lt,
    expr.less_equal: operator.le,
    expr.greater: operator.gt,
    expr.greater_equal: operator.ge,
    expr.logic_and: lambda a, b: bool(a and b),
    expr.logic_or: lambda a, b: bool(a or b),
}


def random_expression(rng, variables, depth):
    """An expression of type UINT, and its value."""
    if not depth:
        literal = rng.randrange(2**WIDTH)
        return rng.choice([*variables, (expr.lift(literal, UINT), literal)])
    (left, a), (right, b) = (random_expression(rng, variables, rng.randrange(depth)) for _ in range(2))
    arithmetic, relation, divisor = rng.choice([*ARITHMETIC]), rng.choice([*RELATIONS]), rng.randrange(1, 2**WIDTH)
    node, value = rng.choice(
        [
            *[(arithmetic(left, right), ARITHMETIC[arithmetic](a, b))] * 4,
            *[(relation(left, right), RELATIONS[relation](a, b))] * 3,
            (expr.div(left, divisor), a // divisor),
            (expr.bit_not(left), ~a),
            (expr.logic_not(left), not a),
            (expr.index(left, right), a >> b & 1),
        ]
    )
    return expr.cast(node, UINT), value % 2**WIDTH


def test_random_expressions():
    rng = random.Random(0)
    for _ in range(150):
        circuit = QuantumCircuit(QuantumRegister(1), register := ClassicalRegister(WIDTH))
        a, b = rng.randrange(2**WIDTH), rng.randrange(2**WIDTH)
        circuit.store(register, a)
        variables = [(expr.lift(register), a), (circuit.add_var("b", expr.lift(b, UINT)), b)]
        node, value = random_expression(rng, variables, 2)
        circuit.store(register, node)
        assert register_after(circuit) == value, node


def test_a_store_into_one_bit():
    circuit = QuantumCircuit(QuantumRegister(1), register := ClassicalRegister(WIDTH))
    circuit.store(register, 2)
    circuit.store(expr.index(register, register), True)
    circuit.store(expr.index(register, 1), expr.logic_not(register[2]))
    assert register_after(circuit) == 4


def test_a_parity_needs_no_conjunction():
    circuit = QuantumCircuit(3, 3)
    circuit.h([0, 1]), circuit.measure([0, 1], [0, 1])
    with circuit.if_test(expr.equal(expr.bit_xor(*circuit.clbits[:2]), False)):
        circuit.x(2)
    circuit.measure(2, 2)
    assert Event.AND not in read_circuit(circuit, dynamic=True).events.kinds
    assert chances(circuit) == pytest.approx(dict.fromkeys(["001", "010", "100", "111"], 0.25))


def test_a_branch_that_changes_its_condition():
    circuit = QuantumCircuit(2, 2)
    circuit.ry(1.0471975511965976, 0), circuit.measure(0, 0)
    with circuit.if_test((circuit.cregs[0], 1)) as otherwise:
        circuit.reset(0), circuit.measure(0, 0)
    with otherwise:
        circuit.x(1)
    circuit.measure(1, 1)
    assert chances(circuit) == pytest.approx({"00": 0.25, "01": 0.75})


def test_a_block_with_bits_of_its_own():
    body = QuantumCircuit(1, 2)
    with body.if_test((0, True)):
        body.x(0)
    body.measure(0, 1)
    circuit = QuantumCircuit(2, 2)
    circuit.initialize("1", 0), circuit.measure(0, 1)
    circuit.if_test((circuit.clbits[0], False), body, [1], [1, 0])
    assert chances(circuit) == pytest.approx({"11": 1})


def test_switch():
    circuit = QuantumCircuit(QuantumRegister(2), first := ClassicalRegister(2), second := ClassicalRegister(2))
    circuit.h([0, 1]), circuit.measure([0, 1], first), circuit.reset([0, 1])
    with circuit.switch(first) as case:
        with case(0, 3):
            circuit.x(0), circuit.store(first, 1)
        with case(1):
            circuit.x(1)
        with case(case.DEFAULT):
            circuit.x([0, 1])
    circuit.measure([0, 1], second)
    assert chances(circuit) == pytest.approx({"1010": 0.5, "1001": 0.25, "0111": 0.25})


@pytest.mark.parametrize("is_while", [False, True])
def test_loops_with_break_and_continue(is_while):
    """Of three rounds, each breaks with chance 1/2, continues with 1/4, and is counted with 1/4."""
    circuit = QuantumCircuit(QuantumRegister(1), count := ClassicalRegister(2), coin := ClassicalRegister(1))
    rounds = circuit.add_var("rounds", expr.lift(0, UINT))
    with circuit.while_loop(expr.less(rounds, 3)) if is_while else circuit.for_loop(range(3)):
        circuit.store(rounds, expr.add(rounds, 1))
        for jump in (circuit.break_loop, circuit.continue_loop):
            with circuit.for_loop(range(2)):
                circuit.h(0), circuit.break_loop(), circuit.h(0)
            circuit.measure(0, coin)
            with circuit.if_test((coin, 1)):
                jump()
        circuit.store(count, expr.add(count, 1))
    circuit.store(coin, 0)
    assert chances(circuit) == pytest.approx({"000": 43 / 64, "100": 15 / 64, "010": 5 / 64, "110": 1 / 64})


def test_repeat_until_success():
    circuit = QuantumCircuit(2, 2)
    with circuit.while_loop((0, False)):
        circuit.x(1), circuit.h(0), circuit.measure(0, 0)
    circuit.measure(1, 1)
    assert chances(circuit) == pytest.approx({"11": 2 / 3, "10": 1 / 3})


@pytest.mark.parametrize(
    ("add", "message"),
    [
        (lambda circuit: circuit.store(circuit.clbits[0], circuit.add_input("flag", types.Bool())), "'flag' has no"),
        (lambda circuit: circuit.add_var("real", 0.5), "type Float"),
        (lambda circuit: circuit.store(circuit.cregs[0], expr.div(1, circuit.cregs[0])), "division"),
        (lambda circuit: circuit.append(BreakLoopOp(1, 1), [0], [0]), "outside any loop"),
    ],
)
def test_refusals(add, message):
    add(circuit := QuantumCircuit(1, 1))
    with pytest.raises(InputError, match=f"instruction 0: .*{message}"):
        read_circuit(circuit, dynamic=True)
