"""Reading Pauli strings and their weighted sums."""

from __future__ import annotations

import cmath
import numbers
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from zxcontract.errors import InputError

_TERM = r"\s*([+-])?\s*(?:((?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*\*?)?((?:\s*\*?\s*[IXYZixyz]\d*)*)\s*"


def read_observable(observable: Any, qubits: int) -> dict[str, float]:
    """The weight of each Pauli string, which has X, Y, Z or a dot for each qubit."""
    weights: dict[str, complex] = {}
    for weight, paulis in _terms(observable, qubits):
        if not cmath.isfinite(weight):
            raise InputError(f"the observable has the weight {weight}, which is not finite")
        weights[paulis] = weights.get(paulis, 0) + weight
    largest = max(map(abs, weights.values()), default=0)
    for weight in weights.values():
        if abs(weight.imag) > 1e-12 * largest:
            raise InputError(f"the observable is not Hermitian: it has the weight {weight}")
    return {paulis: weight.real for paulis, weight in weights.items() if weight.real}


def _terms(observable: Any, qubits: int) -> Iterator[tuple[complex, str]]:
    if isinstance(observable, str):
        yield from _text_terms(observable, qubits)
    elif type(observable).__module__.startswith("qiskit"):
        yield from _qiskit_terms(observable, qubits)
    elif isinstance(observable, Iterable) and not isinstance(observable, bytes):
        for entry in observable.items() if isinstance(observable, Mapping) else observable:
            weight, text = _weight_and_text(entry)
            yield from ((weight * inner, paulis) for inner, paulis in _text_terms(text or "I", qubits))
    else:
        raise InputError(
            f'an observable is text like "Z0 X3", a list or dict of terms, or a SparsePauliOp, not {observable!r:.60}'
        )


def _weight_and_text(entry: Any) -> tuple[complex, str]:
    if isinstance(entry, str):
        return 1, entry
    if isinstance(entry, tuple | list) and len(entry) == 2:
        weight, text = entry if isinstance(entry[1], str) else entry[::-1]
        if isinstance(weight, numbers.Complex) and isinstance(text, str):
            return complex(weight), text
    raise InputError(
        f'a term of an observable is a weight and a Pauli string, such as (0.5, "Z0 Z1"), not {entry!r:.60}'
    )


def _text_terms(text: str, qubits: int) -> Iterator[tuple[complex, str]]:
    term, position = re.compile(_TERM), 0
    while position < len(text) or not position:
        match = term.match(text, position)
        assert match is not None  # every part of the pattern is optional
        sign, weight, factors = match.groups()
        if not (weight or factors) or (position and not sign):
            at = position if position and not sign else match.end()
            raise InputError(
                f'cannot read the observable at position {at}, {text[at : at + 20]!r}; write it as "0.5 Z0 Z1 - X2"'
            )
        yield float(weight or 1) * (-1 if sign == "-" else 1), _pauli_string(factors.upper(), qubits)
        position = match.end()


def _pauli_string(text: str, qubits: int) -> str:
    factors = re.findall(r"([IXYZ])(\d*)", text)
    if not any(index for _, index in factors):
        dense = "".join(letter for letter, _ in factors)
        if len(dense) != qubits and dense not in ("", "I"):
            raise InputError(f"the Pauli string {dense} has {len(dense)} letters, but the circuit has {qubits} qubits")
        return dense.replace("I", ".").ljust(qubits, ".")[:qubits]
    letters, seen = ["."] * qubits, set()
    for letter, index in factors:
        if not index or len(index) > 18 or int(index) >= qubits:
            raise InputError(f"{letter}{index[:20]} in the observable needs a qubit from 0 to {qubits - 1}")
        if int(index) in seen:
            raise InputError(f"qubit {index} comes twice in the Pauli string {text.strip()}")
        seen.add(int(index))
        letters[int(index)] = letter.replace("I", ".")
    return "".join(letters)


def _qiskit_terms(observable: Any, qubits: int) -> Iterator[tuple[complex, str]]:
    from qiskit.exceptions import QiskitError
    from qiskit.quantum_info import SparseObservable, SparsePauliOp

    try:
        sparse = isinstance(observable, SparseObservable)
        operator = SparsePauliOp.from_sparse_observable(observable) if sparse else SparsePauliOp(observable)
    except (QiskitError, TypeError, ValueError):
        raise InputError(f"a Qiskit {type(observable).__name__} is not a sum of Paulis; pass a SparsePauliOp") from None
    if operator.num_qubits != qubits:
        raise InputError(f"the observable has {operator.num_qubits} qubits, but the circuit has {qubits}")
    if operator.parameters:
        raise InputError(
            f"the observable has unbound parameters: {', '.join(sorted(p.name for p in operator.parameters))}"
        )
    for label, weight in operator.to_list():
        yield complex(weight), label[::-1].replace("I", ".")
