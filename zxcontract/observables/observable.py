"""The form that every observable is read into."""

from __future__ import annotations

import cmath
import numbers
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from zxcontract.circuits.circuit import Circuit
from zxcontract.errors import InputError

# Each projector is (1 + sign * Pauli) / 2.
PROJECTORS = {"0": ("Z", 1), "1": ("Z", -1), "+": ("X", 1), "-": ("X", -1), "r": ("Y", 1), "l": ("Y", -1)}
MAX_TERMS = 5_000_000
MAX_LETTERS = 1 << 30  # terms times qubits
_IMAGINARY_ROUNDING = 1e-12  # as a share of the largest weight

Term = tuple[complex, str]


@dataclass(frozen=True, eq=False)
class Observable:
    """A real weight, never 0, for each string. A string has a character a qubit, with qubit 0 leftmost.

    A dot is the identity, X Y Z are Paulis, and 0 1 + - r l project on the eigenstates of Z, X and Y.
    """

    weights: dict[str, float]
    qubit_names: tuple[Hashable, ...] = ()  # the circuit's, if the observable named its qubits by them

    @staticmethod
    def of(terms: Iterable[Term], qubit_names: tuple[Hashable, ...] = ()) -> Observable:
        weights: dict[str, complex] = {}
        for count, (weight, string) in enumerate(terms, 1):
            if count > MAX_TERMS:
                raise InputError(f"the observable is over the limit of {MAX_TERMS:,} terms")
            if count * len(string) > MAX_LETTERS:
                raise InputError(f"the observable is over the limit of {MAX_LETTERS:,} terms times qubits")
            weights[string] = total = weights.get(string, 0) + weight
            if not cmath.isfinite(total):
                raise InputError(f"the observable has the weight {total}, which is not finite")
        largest = max((abs(weight.real) for weight in weights.values()), default=0)
        for weight in weights.values():
            if abs(weight.imag) > _IMAGINARY_ROUNDING * largest:
                raise InputError(f"the observable is not Hermitian: it has the weight {weight}")
        return Observable({string: float(w.real) for string, w in weights.items() if w.real}, qubit_names)

    def strings(self) -> Iterator[str]:
        """Each term with a character for every qubit, in the order of `weights`."""
        return iter(self.weights)

    def check_same_qubits(self, circuit: Circuit) -> None:
        """Refuses another circuit in which the qubits that the observable named have other numbers."""
        if self.qubit_names and circuit.qubit_names and circuit.qubit_names != self.qubit_names:
            raise InputError("the observable was read for a circuit on other Cirq qubits; plan again for this one")


def string_of(factors: Iterable[tuple[int, str]], qubits: int) -> str:
    """The string with these letters on these qubits, which must be distinct and in range."""
    letters = bytearray(b"." * qubits)
    for qubit, letter in factors:
        letters[qubit] = ord(letter)
    return letters.decode()


def checked_qubit(index: Any, qubits: int, noun: str = "qubit") -> int:
    is_number = type(index) is int or (isinstance(index, numbers.Integral) and not isinstance(index, bool))
    if not is_number or not 0 <= index < qubits:
        raise InputError(f"the {noun} {index!r:.40} of the observable is not a qubit number from 0 to {qubits - 1}")
    return int(index)


def checked_weight(weight: Any) -> complex:
    try:
        if not isinstance(weight, str) and not getattr(weight, "ndim", 0):
            return complex(weight)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"the observable has the weight {weight!s:.60}, which is unbound or not one finite number")


def not_understood(value: object, library: str, understood: str) -> InputError:
    return InputError(f"{library}'s {type(value).__name__} is not understood as an observable; give {understood}")
