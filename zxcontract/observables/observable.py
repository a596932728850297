"""The form that every observable is read into."""

from __future__ import annotations

import cmath
import numbers
from array import array
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zxcontract.circuits.circuit import Circuit
from zxcontract.errors import InputError

# Each projector is (1 + sign * Pauli) / 2.
PROJECTORS = {"0": ("Z", 1), "1": ("Z", -1), "+": ("X", 1), "-": ("X", -1), "r": ("Y", 1), "l": ("Y", -1)}
MAX_TERMS = 5_000_000
MAX_LETTERS = 1 << 30  # in all terms, apart from identities
_IMAGINARY_ROUNDING = 1e-12  # as a share of the largest weight

# A factor is its qubit times FACTOR_CODES, plus the place of its letter. `native/energy/question.hpp` has the same.
LETTERS = "XYZ+r0-l1"
FACTOR_CODES = 16
_PLACES = {letter: place for place, letter in enumerate(LETTERS)}

# The number of qubits in all, and the bytes of the factors, as 32-bit integers in rising order.
SparseString = tuple[int, bytes]
Term = tuple[complex, SparseString]


@dataclass(frozen=True, eq=False)
class Observable:
    """A sum of distinct strings. Term i is `coefficients[i]`, never 0, times `factors[offsets[i]:offsets[i + 1]]`.

    X Y Z are Paulis, and 0 1 + - r l project on the eigenstates of Z, X and Y.
    """

    qubits: int
    coefficients: NDArray[np.float64]
    offsets: NDArray[np.int64]
    factors: NDArray[np.int32]
    qubit_names: tuple[Hashable, ...] = ()  # the circuit's, if the observable named its qubits by them

    @staticmethod
    def of(terms: Iterable[Term], qubit_names: tuple[Hashable, ...] = ()) -> Observable:
        """Adds the weights of equal strings. `string_of` makes a string."""
        weights: dict[bytes, complex] = {}
        qubits = letters = 0
        for count, (weight, string) in enumerate(terms, 1):
            qubits, factors = string
            letters += len(factors) // 4
            if count > MAX_TERMS:
                raise InputError(f"the observable is over the limit of {MAX_TERMS:,} terms")
            if letters > MAX_LETTERS:
                raise InputError(f"the observable is over the limit of {MAX_LETTERS:,} terms times qubits in a term")
            weights[factors] = total = weights.get(factors, 0) + weight
            if not cmath.isfinite(total):
                raise InputError(f"the observable has the weight {total}, which is not finite")
        totals = np.fromiter(weights.values(), complex, len(weights))
        if (imaginary := abs(totals.imag) > _IMAGINARY_ROUNDING * abs(totals.real).max(initial=0)).any():
            raise InputError(f"the observable is not Hermitian: it has the weight {complex(totals[imaginary][0])}")
        kept = [factors for factors, weight in weights.items() if weight.real]
        offsets = np.cumsum([0, *map(len, kept)], dtype=np.int64) // 4
        coefficients = totals.real[totals.real != 0]
        return Observable(qubits, coefficients, offsets, np.frombuffer(b"".join(kept), np.int32), qubit_names)

    @property
    def term_count(self) -> int:
        return len(self.coefficients)

    @property
    def weights(self) -> dict[str, float]:
        """The coefficients by their strings, which take a character for every qubit."""
        return dict(zip(self.strings(), self.coefficients.tolist(), strict=True))

    def string(self, term: int) -> str:
        """With a character for every qubit: qubit 0 is leftmost, and a dot is the identity."""
        text = bytearray(b"." * self.qubits)
        for factor in self.factors[self.offsets[term] : self.offsets[term + 1]].tolist():
            text[factor // FACTOR_CODES] = ord(LETTERS[factor % FACTOR_CODES])
        return text.decode()

    def strings(self) -> Iterator[str]:
        return map(self.string, range(self.term_count))

    def check_same_qubits(self, circuit: Circuit) -> None:
        """Refuses another circuit in which the qubits that the observable named have other numbers."""
        if self.qubit_names and circuit.qubit_names and circuit.qubit_names != self.qubit_names:
            raise InputError("the observable was read for a circuit on other Cirq qubits; plan again for this one")


def factor_of(qubit: int, letter: str) -> int:
    return qubit * FACTOR_CODES + _PLACES[letter]


def packed_string(factors: list[int], qubits: int) -> SparseString:
    """The factors must be on distinct qubits."""
    return qubits, array("i", sorted(factors)).tobytes()


def string_of(factors: Iterable[tuple[int, str]], qubits: int) -> SparseString:
    """The string with these letters on these qubits, which must be distinct and in range. A dot is the identity."""
    return packed_string([qubit * FACTOR_CODES + _PLACES[letter] for qubit, letter in factors if letter != "."], qubits)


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
