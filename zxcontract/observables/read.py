"""The one way in: any observable that a user brings becomes an Observable."""

from __future__ import annotations

import numbers
import os
from collections.abc import Iterable, Iterator, Mapping
from importlib import import_module
from typing import Any

from zxcontract.circuits.circuit import Circuit
from zxcontract.circuits.files import printable, read_file, to_utf8
from zxcontract.errors import InputError
from zxcontract.observables.observable import Observable, Term, checked_weight
from zxcontract.observables.text import TextReader

_LIBRARIES = ("cirq", "openfermion", "pennylane", "qiskit")  # each has a module from_<library>


def read_observable(source: Any, circuit: Circuit) -> Observable:
    """Read text, a list or dict of terms, a file (a Path, or its bytes), or an operator of a known library.

    InputError names what is not understood, not Hermitian, over a limit, or not on the circuit's qubits.

    >>> from zxcontract.circuits.read import read_circuit
    >>> read_observable("0.5 Z0 Y2 - X1 + 3", read_circuit("qreg q[3];")).weights
    {'Z.Y': 0.5, '.X.': -1.0, '...': 3.0}
    """
    if isinstance(source, Observable):
        if source.term_count and source.qubits != circuit.qubits:
            raise InputError(f"the observable is for {source.qubits} qubits, but the circuit has {circuit.qubits}")
        return source
    # Libraries come first, because some of their operators are also dicts or sequences, with another meaning.
    for base in type(source).__mro__:
        if (library := base.__module__.partition(".")[0]) in _LIBRARIES:
            try:
                observable: Observable = import_module(f"zxcontract.observables.from_{library}").convert(
                    source, circuit
                )
            except RecursionError:
                raise InputError("the observable is nested too deeply") from None
            return observable
    reader = TextReader(circuit.qubits)
    if isinstance(source, str):
        return Observable.of(reader.terms(source))
    if isinstance(source, os.PathLike):
        path = os.fsdecode(source)
        return Observable.of(reader.terms(read_file(path).decode(), printable(path)))
    if isinstance(source, bytes | bytearray):
        return Observable.of(reader.terms(to_utf8(bytes(source)).decode(), "the observable"))
    if isinstance(source, Iterable) and getattr(source, "ndim", None) != 0:
        return Observable.of(_listed_terms(source.items() if isinstance(source, Mapping) else source, reader))
    raise InputError(
        'an observable is text like "Z0 X3", a list or dict of terms, or an operator of Qiskit, Cirq, PennyLane or '
        f"OpenFermion, not {source!r:.60}"
    )


def _listed_terms(entries: Iterable[Any], reader: TextReader) -> Iterator[Term]:
    for entry in entries:
        weight, text = _weight_and_text(entry)
        for inner, string in reader.terms(text or "I"):
            yield weight * inner, string


def _weight_and_text(entry: Any) -> tuple[complex, str]:
    if isinstance(entry, str):
        return 1, entry
    if isinstance(entry, tuple | list) and len(entry) == 2:
        weight, text = entry if isinstance(entry[1], str) else entry[::-1]
        if isinstance(weight, numbers.Complex) and isinstance(text, str):
            return checked_weight(weight), text
    raise InputError(
        f'a term of an observable is a weight and a Pauli string, such as (0.5, "Z0 Z1"), not {entry!r:.60}'
    )
