"""Cirq's measurement keys and the conditions on them, bit by bit."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import reduce
from operator import xor
from typing import Any

import cirq
import sympy

from zxcontract.circuits.synthesis.logic import TRUE, Logic, Number, Parity, constant, digit_pairs, number_in, resized
from zxcontract.errors import InputError
from zxcontract.native._reader import Builder

_RELATIONS = {
    "==": "equal",
    "!=": "not_equal",
    "<": "less",
    "<=": "less_equal",
    ">": "greater",
    ">=": "greater_equal",
}
_HIGHEST_POWER = 8
_WIDEST_PRODUCT = 256  # in bits; a product takes about the square in ANDs


class Keys:
    def __init__(self, builder: Builder) -> None:
        self._builder, self._logic = builder, Logic(builder)
        self._history: dict[str, list[list[int]]] = {}  # the bits of each measurement of a key
        self._looped: set[str] = set()  # the keys that are measured an unknown number of times

    def record(self, key: object, bits: list[int]) -> None:
        self._history.setdefault(str(key), []).append(bits)

    def repeat_until(self, condition: Any, keys: set[str], add_body: Callable[[], None]) -> None:
        """Add a loop whose body measures these keys. A round reads the last outcomes of the round before."""
        logic = self._logic
        self._looped |= keys
        carried = {
            key: [logic.copy_of(digit) for digit in number_in(self._history[key][-1])]
            for key in sorted(keys & self._history.keys())
        }
        for key, bits in carried.items():
            self.record(key, bits)
        self._builder.begin_while(again := logic.copy_of(TRUE))
        add_body()
        for key, bits in carried.items():
            if len(latest := self._history[key][-1]) != len(bits):
                raise InputError(f"the key '{key}' is measured on different numbers of qubits")
            logic.store(bits, number_in(latest))
        logic.assign(again, self.holds(condition) ^ TRUE)
        self._builder.end()

    def holds(self, condition: Any) -> Parity:
        logic, kind = self._logic, type(condition)
        if kind is cirq.SympyCondition:
            return self._truth(condition.expr)
        if kind not in (cirq.KeyCondition, getattr(cirq, "BitMaskKeyCondition", None)):
            raise InputError(f"a condition of type {kind.__name__} is not supported")
        value = self._outcome(str(condition.key), condition.index)
        if kind is cirq.KeyCondition:
            return logic.any_of(value)
        if condition.bitmask is not None:
            value = [logic.both(*pair) for pair in digit_pairs(value, constant(condition.bitmask % (1 << len(value))))]
        target = condition.target_value if condition.target_value >= 0 else 1 << len(value)
        return logic.compare("equal" if condition.equal_target else "not_equal", value, constant(target))

    def _outcome(self, key: str, index: int = -1) -> Number:
        history = self._history.get(key, [])
        if index != -1 and key in self._looped:
            raise InputError(f"repeat_until measures the key '{key}', so only its last outcome can be read")
        if not -len(history) <= index < len(history):
            raise InputError(f"a condition reads the key '{key}' before it is measured")
        return number_in(reversed(history[index]))

    def _truth(self, node: Any) -> Parity:
        logic = self._logic
        if node in (sympy.true, sympy.false):
            return resized(constant(int(bool(node))), 1)[0]
        if isinstance(node, sympy.Not):
            return self._truth(node.args[0]) ^ TRUE
        if isinstance(node, sympy.And | sympy.Or):
            return (logic.all_of if isinstance(node, sympy.And) else logic.any_of)(map(self._truth, node.args))
        if isinstance(node, sympy.Xor):
            return reduce(xor, map(self._truth, node.args))
        if isinstance(node, sympy.Implies | sympy.ITE | sympy.Equivalent):
            return self._truth(node.to_nnf(simplify=False))
        if not isinstance(node, sympy.Rel):
            return logic.any_of(self._modulo(node, self._bound(node).bit_length()))
        # With the sign bit flipped, two's complement orders as unsigned numbers do.
        width = max(map(self._bound, node.args)).bit_length() + 1
        left, right = ([*digits[:-1], digits[-1] ^ TRUE] for digits in (self._modulo(n, width) for n in node.args))
        return logic.compare(_RELATIONS[node.rel_op], left, right)

    def _bound(self, node: Any) -> int:
        """The most that the integer's size can be. Whatever is not understood is refused here."""
        if isinstance(node, sympy.Integer):
            return abs(int(node))
        if isinstance(node, sympy.Symbol):
            return (1 << len(self._outcome(node.name))) - 1
        if isinstance(node, sympy.Indexed | sympy.logic.boolalg.Boolean):
            return 1
        if isinstance(node, sympy.Add | sympy.Mul):
            return (sum if isinstance(node, sympy.Add) else math.prod)(map(self._bound, node.args))
        if isinstance(node, sympy.Mod | sympy.Pow) and node.args[1].is_Integer and (second := int(node.args[1])) > 0:
            first = self._bound(node.args[0])
            if isinstance(node, sympy.Mod) or second <= _HIGHEST_POWER:
                return second - 1 if isinstance(node, sympy.Mod) else int(first**second)
        raise InputError(f"'{node}' in a condition is not supported")

    def _modulo(self, node: Any, width: int) -> Number:
        """The integer modulo 2^width."""
        logic = self._logic
        if isinstance(node, sympy.Integer):
            digits = constant(int(node) % (1 << width))
        elif isinstance(node, sympy.Symbol):
            digits = self._outcome(node.name)
        elif isinstance(node, sympy.Indexed):
            outcome, place = self._outcome(node.base.name)[::-1], node.indices[0]
            if len(node.indices) > 1 or not place.is_Integer or not -len(outcome) <= place < len(outcome):
                raise InputError(f"'{node}' in a condition is not a measured bit")
            digits = [outcome[int(place)]]
        elif isinstance(node, sympy.Add):
            digits = reduce(lambda a, b: logic.add(a, b, width), [self._modulo(term, width) for term in node.args])
        elif isinstance(node, sympy.Mul | sympy.Pow):
            if width > _WIDEST_PRODUCT:
                raise InputError(f"'{node}' in a condition is over the limit of {_WIDEST_PRODUCT} bits")
            factors = node.args if isinstance(node, sympy.Mul) else [node.base] * int(node.exp)
            digits = reduce(lambda a, b: logic.multiply(a, b, width), [self._modulo(one, width) for one in factors])
        elif isinstance(node, sympy.Mod):
            digits = self._remainder(node.args[0], int(node.args[1]))
        else:
            digits = [self._truth(node)]
        return resized(digits, width)

    def _remainder(self, node: Any, divisor: int) -> Number:
        if divisor.bit_count() == 1:
            return self._modulo(node, divisor.bit_length() - 1)
        lift = -(-self._bound(node) // divisor) * divisor  # makes a negative number positive
        width = (2 * lift).bit_length()
        return self._logic.divide(self._logic.add(self._modulo(node, width), constant(lift), width), divisor)[1]
