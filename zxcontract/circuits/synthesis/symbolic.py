"""Angles in unbound parameters, with Python's arithmetic, for the adapters to hand to a Builder."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeAlias

from zxcontract.native._reader import Builder


@dataclass(frozen=True, slots=True)
class Symbolic:
    """It has no `float`, so code that needs a number raises TypeError rather than use a wrong one."""

    builder: Builder
    form: tuple[float, float, int]

    def apply(self, operation: str, other: Angle = 0.0) -> Symbolic:
        """Any operation of `Builder.formula`."""
        return self._of(operation, self, other)

    def _of(self, operation: str, left: Angle, right: Angle) -> Symbolic:
        form = self.builder.formula(operation, left, right)
        assert isinstance(form, tuple)  # one side is symbolic
        return Symbolic(self.builder, form)

    def __neg__(self) -> Symbolic:
        return self * -1.0

    def __add__(self, other: Angle) -> Symbolic:
        return self._of("+", self, other)

    def __sub__(self, other: Angle) -> Symbolic:
        return self._of("-", self, other)

    def __mul__(self, other: Angle) -> Symbolic:
        return self._of("*", self, other)

    def __truediv__(self, other: Angle) -> Symbolic:
        return self._of("/", self, other)

    def __pow__(self, other: Angle) -> Symbolic:
        return self._of("**", self, other)

    __radd__, __rmul__ = __add__, __mul__

    def __rsub__(self, other: float) -> Symbolic:
        return self._of("-", other, self)

    def __rtruediv__(self, other: float) -> Symbolic:
        return self._of("/", other, self)

    def __rpow__(self, other: float) -> Symbolic:
        return self._of("**", other, self)


Angle: TypeAlias = float | Symbolic


def declare(builder: Builder, names: Iterable[str]) -> list[Symbolic]:
    """The circuit's next parameters, in the order in which users give their values."""
    return [Symbolic(builder, builder.parameter(name)) for name in names]
