"""What the adapters of other libraries share."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cache
from typing import TypeVar

from zxcontract.circuits.circuit import Circuit
from zxcontract.circuits.files import printable
from zxcontract.circuits.lines import line_label, placed
from zxcontract.circuits.synthesis.powers import dense_power
from zxcontract.errors import InputError
from zxcontract.native._reader import MAX_GATES, Builder

Item = TypeVar("Item")


def build(builder: Builder, label: str, items: Iterable[Item], add: Callable[[Item], None]) -> Circuit:
    """Add each item, and give any refusal the item's place: the label and its index."""
    with placed(builder, label):
        for builder.position, item in enumerate(items):
            add(item)
    return Circuit(*builder.finish())


def new_builder(qubits: int, bits: int = 0, label: str = "") -> Builder:
    return Builder(qubits, bits, label, dense_power)


def builder_for_text(qubits: int, path: str | None) -> Builder:
    name = printable(path or "the text")
    if qubits == 0:
        raise InputError(f"{name} declares no qubits")
    try:
        return new_builder(qubits, 0, line_label(path))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


class Visits:
    """Counts nested operations, which can multiply without ever adding a gate."""

    def __init__(self) -> None:
        self._count = 0

    def add(self, count: int) -> None:
        self._count += count
        if self._count > MAX_GATES:
            raise InputError(f"the circuit is over the limit of {MAX_GATES:,} gates after expansion")


def real_angles(parameters: Iterable[object], gate: str) -> list[float]:
    angles = []
    for parameter in parameters:
        try:
            angles.append(float(parameter))  # type: ignore[arg-type]
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"the parameter '{parameter}' of '{gate}' is unbound or not a real number") from None
    return angles


def library_classes(value: object, library: str) -> set[str]:
    """The names of the value's classes that come from the library, which need not be imported to ask."""
    return {base.__name__ for base in type(value).__mro__ if _is_from(base, library)}


def overrides(value: object, library: str, *methods: str) -> bool:
    """Whether a class from outside the library gives the value its own method, and so perhaps its own meaning."""
    kind: type = type(value)
    return _overrides(kind, library, methods)


@cache
def _overrides(kind: type, library: str, methods: tuple[str, ...]) -> bool:
    return any(not _is_from(base, library) and not vars(base).keys().isdisjoint(methods) for base in kind.__mro__)


def _is_from(kind: type, library: str) -> bool:
    return str(kind.__module__).partition(".")[0] == library
