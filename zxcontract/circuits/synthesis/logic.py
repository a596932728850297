"""Classical logic on measured bits, lowered to XOR and AND. Constants fold, and a parity stays a parity."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from itertools import zip_longest

from zxcontract.native._reader import Builder

# The exclusive or of some bits as they stand now, so it is to be used before any of them changes.
Parity = frozenset[int]
# An unsigned integer, lowest digit first. Digits past the end are 0.
Number = list[Parity]

FALSE: Parity = frozenset()
TRUE: Parity = frozenset([-1])  # the constant 1 counts as a bit


def number_in(bits: Iterable[int]) -> Number:
    return [frozenset([bit]) for bit in bits]


def constant(value: int) -> Number:
    return [TRUE if value >> place & 1 else FALSE for place in range(value.bit_length())]


def known_value(number: Number) -> int | None:
    if any(digit - TRUE for digit in number):
        return None
    return sum(1 << place for place, digit in enumerate(number) if digit)


def resized(number: Number, width: int) -> Number:
    return number[:width] + [FALSE] * (width - len(number))


def digit_pairs(first: Number, second: Number) -> Iterable[tuple[Parity, Parity]]:
    return zip_longest(first, second, fillvalue=FALSE)


class Logic:
    def __init__(self, builder: Builder) -> None:
        self._builder = builder

    def assign(self, bit: int, value: Parity) -> None:
        self._builder.xor(bit, sorted(value - TRUE), value >= TRUE)

    def copy_of(self, value: Parity) -> int:
        self.assign(bit := self._builder.new_bit(), value)
        return bit

    def store(self, bits: Sequence[int], number: Number) -> None:
        """Sets all the bits at once, though the number may be made of them."""
        targets = frozenset(bits)
        digits = [
            frozenset([self.copy_of(digit)]) if digit & targets - {bit} else digit
            for bit, digit in zip(bits, resized(number, len(bits)), strict=True)
        ]
        for bit, digit in zip(bits, digits, strict=True):
            self.assign(bit, digit)

    def branch(self, condition: Parity, then: Callable[[], None], otherwise: Callable[[], None] | None = None) -> None:
        # The opposite is taken first, since `then` may change the condition's bits.
        opposite = frozenset([self.copy_of(condition ^ TRUE)]) if otherwise else FALSE
        self._builder.begin_if(self._bit_of(condition))
        then()
        self._builder.end()
        if otherwise:
            self.branch(opposite, otherwise)

    def both(self, first: Parity, second: Parity) -> Parity:
        if FALSE in (first, second) or first == second ^ TRUE:
            return FALSE
        if first in (TRUE, second):
            return second
        if second == TRUE:
            return first
        self._builder.conjoin(bit := self._builder.new_bit(), self._bit_of(first), self._bit_of(second))
        return frozenset([bit])

    def either(self, first: Parity, second: Parity) -> Parity:
        return self.both(first ^ TRUE, second ^ TRUE) ^ TRUE

    def all_of(self, values: Iterable[Parity]) -> Parity:
        values = list(values)
        return FALSE if FALSE in values else reduce(self.both, values, TRUE)

    def any_of(self, values: Iterable[Parity]) -> Parity:
        return self.all_of(value ^ TRUE for value in values) ^ TRUE

    def choose(self, condition: Parity, then: Number, otherwise: Number) -> Number:
        return [other ^ self.both(condition, one ^ other) for one, other in digit_pairs(then, otherwise)]

    def equal(self, first: Number, second: Number) -> Parity:
        return self.all_of(one ^ other ^ TRUE for one, other in digit_pairs(first, second))

    def less(self, first: Number, second: Number) -> Parity:
        borrow = FALSE
        for one, other in digit_pairs(first, second):
            borrow = self._majority(one ^ TRUE, other, borrow)
        return borrow

    def compare(self, relation: str, first: Number, second: Number) -> Parity:
        """The relation is equal, not_equal, less, less_equal, greater or greater_equal."""
        if relation in ("greater", "less_equal"):
            first, second = second, first
        holds = self.equal(first, second) if relation in ("equal", "not_equal") else self.less(first, second)
        return holds ^ TRUE if relation.endswith("_equal") else holds

    def add(self, first: Number, second: Number, width: int, carry: Parity = FALSE) -> Number:
        """Modulo 2^width, as are the difference and the product."""
        digits = []
        for one, other in digit_pairs(resized(first, width), resized(second, width)):
            digits.append(one ^ other ^ carry)
            if len(digits) < width:
                carry = self._majority(one, other, carry)
        return digits

    def subtract(self, first: Number, second: Number, width: int) -> Number:
        return self.add(first, [digit ^ TRUE for digit in resized(second, width)], width, TRUE)

    def multiply(self, first: Number, second: Number, width: int) -> Number:
        total = [FALSE] * width
        for place, digit in enumerate(second[:width]):
            if digit:
                row = [self.both(digit, other) for other in first[: width - place]]
                total[place:] = self.add(total[place:], row, width - place)
        return total

    def divide(self, dividend: Number, divisor: int) -> tuple[Number, Number]:
        """The quotient and the remainder, for a positive divisor."""
        width = divisor.bit_length()
        if divisor.bit_count() == 1:
            return dividend[width - 1 :], dividend[: width - 1]
        quotient: Number = []
        rest: Number = []
        for digit in reversed(dividend):
            rest = [digit, *rest]
            quotient.append(fits := self.less(rest, constant(divisor)) ^ TRUE)
            rest = self.subtract(rest, self.choose(fits, constant(divisor), []), width)
        return quotient[::-1], rest

    def shift(self, number: Number, count: Number, left: bool) -> Number:
        width = len(number)
        for place, digit in enumerate(count):
            step = min(1 << place, width)
            number = self.choose(digit, resized([FALSE] * step + number if left else number[step:], width), number)
        return number

    def _majority(self, first: Parity, second: Parity, third: Parity) -> Parity:
        # Taken about the shortest, so that a constant folds and a chain of carries does not grow.
        first, second, third = sorted((first, second, third), key=lambda value: len(value - TRUE))
        return first ^ self.both(first ^ second, first ^ third)

    def _bit_of(self, value: Parity) -> int:
        return min(value) if len(value) == 1 and value != TRUE else self.copy_of(value)
