"""Qiskit's classical expressions and variables, bit by bit."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from qiskit import circuit as qk
from qiskit.circuit.classical import expr, types

from zxcontract.circuits.synthesis.logic import (
    FALSE,
    TRUE,
    Logic,
    Number,
    Parity,
    constant,
    digit_pairs,
    known_value,
    number_in,
    resized,
)
from zxcontract.errors import InputError
from zxcontract.native._reader import Builder

Indices = Mapping[Any, int]  # the number of each Qubit and Clbit in scope


class Expressions:
    def __init__(self, builder: Builder, circuit: qk.QuantumCircuit) -> None:
        self.loop_values: dict[expr.Var, int] = {}
        self._builder, self._logic = builder, Logic(builder)
        self._inputs = set(circuit.iter_input_vars())
        self._variables: dict[expr.Var, list[int]] = {}

    def condition(self, condition: Any, indices: Indices) -> Parity:
        if not isinstance(condition, tuple):
            return self._logic.any_of(self.number(condition, indices))
        target, value = condition
        return self.equals(self.number(target, indices), bool(value) if isinstance(target, qk.Clbit) else value)

    def equals(self, number: Number, value: int) -> Parity:
        return self._logic.equal(number, constant(int(value))) if value >= 0 else FALSE

    def number(self, node: Any, indices: Indices) -> Number:
        """The value of an expression, a bit or a register. Arithmetic wraps at the width of its type."""
        if not isinstance(node, expr.Expr):
            return number_in(_bits_of(node, indices))
        return resized(self._evaluate(node, _width(node), indices), _width(node))

    def store(self, store: qk.Store, indices: Indices) -> None:
        logic, target, value = self._logic, store.lvalue, self.number(store.rvalue, indices)
        if isinstance(target, expr.Index):
            place, target = self.number(target.index, indices), target.target
            held = self.number(target, indices)
            value = [logic.choose(self.equals(place, at), value, [digit])[0] for at, digit in enumerate(held)]
        if not isinstance(target, expr.Var) or target in self.loop_values:
            raise InputError(f"a store into '{target}' is not supported")
        self._inputs.discard(target)
        logic.store(self._storage(target, indices), value)

    def _storage(self, variable: expr.Var, indices: Indices) -> list[int]:
        if not variable.standalone:
            return _bits_of(variable.var, indices)
        if variable not in self._variables:
            self._variables[variable] = [self._builder.new_bit() for _ in range(_width(variable))]
        return self._variables[variable]

    def _evaluate(self, node: Any, width: int, indices: Indices) -> Number:
        logic = self._logic
        if isinstance(node, expr.Value):
            return constant(int(node.value))
        if isinstance(node, expr.Var):
            if node in self._inputs:
                raise InputError(f"the input variable '{node.name}' has no value; declare it with add_var")
            is_counter = node in self.loop_values
            return constant(self.loop_values[node]) if is_counter else number_in(self._storage(node, indices))
        if isinstance(node, expr.Index):
            target, place = self.number(node.target, indices), self.number(node.index, indices)
            return logic.shift(target, place, left=False)
        if isinstance(node, expr.Binary):
            return self._binary(node.op.name, self.number(node.left, indices), self.number(node.right, indices), width)
        if isinstance(node, expr.Cast):
            operand = self.number(node.operand, indices)
            return [logic.any_of(operand)] if node.type.kind is types.Bool else operand
        if isinstance(node, expr.Unary) and node.op.name in ("BIT_NOT", "LOGIC_NOT"):
            return [digit ^ TRUE for digit in self.number(node.operand, indices)]
        raise InputError(f"the expression '{node}' is not supported")

    def _binary(self, operation: str, left: Number, right: Number, width: int) -> Number:
        logic = self._logic
        match operation:
            case "BIT_AND" | "LOGIC_AND":
                return [logic.both(*pair) for pair in digit_pairs(left, right)]
            case "BIT_OR" | "LOGIC_OR":
                return [logic.either(*pair) for pair in digit_pairs(left, right)]
            case "BIT_XOR":
                return [one ^ other for one, other in digit_pairs(left, right)]
            case "EQUAL" | "NOT_EQUAL" | "LESS" | "LESS_EQUAL" | "GREATER" | "GREATER_EQUAL":
                return [logic.compare(operation.lower(), left, right)]
            case "SHIFT_LEFT" | "SHIFT_RIGHT":
                return logic.shift(left, right, left=operation == "SHIFT_LEFT")
            case "ADD":
                return logic.add(left, right, width)
            case "SUB":
                return logic.subtract(left, right, width)
            case "MUL":
                return logic.multiply(left, right, width)
            case "DIV":
                if not (divisor := known_value(right)):
                    raise InputError("a division is supported only by a constant other than 0")
                return logic.divide(left, divisor)[0]
        raise InputError(f"the operation {operation} is not supported")


def _width(node: expr.Expr) -> int:
    if node.type.kind not in (types.Bool, types.Uint):
        raise InputError(f"an expression of type {node.type} is not supported, only Bool and Uint")
    return 1 if node.type.kind is types.Bool else int(node.type.width)


def _bits_of(target: Any, indices: Indices) -> list[int]:
    bits = [target] if isinstance(target, qk.Clbit) else list(target)
    if not all(bit in indices for bit in bits):
        raise InputError(f"{target} is not among the bits of its circuit or block")
    return [indices[bit] for bit in bits]
