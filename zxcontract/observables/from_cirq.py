"""Cirq's operators, on the qubits of a Cirq circuit. In any other circuit, LineQubit(k) is qubit k."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import cirq

from zxcontract.circuits.circuit import Circuit
from zxcontract.errors import InputError
from zxcontract.observables.observable import Observable, Term, checked_qubit, checked_weight, not_understood, string_of

_UNDERSTOOD = "a PauliString, a PauliSum, a DensePauliString, a ProjectorString, a ProjectorSum or a Pauli on a qubit"
_PAULIS = ((cirq.X, "X"), (cirq.Y, "Y"), (cirq.Z, "Z"))


def convert(source: Any, circuit: Circuit) -> Observable:
    return Observable.of(_Converter(circuit).terms(source), circuit.qubit_names)


class _Converter:
    def __init__(self, circuit: Circuit) -> None:
        self._qubits = circuit.qubits
        self._numbers = {name: number for number, name in enumerate(circuit.qubit_names)}

    def terms(self, source: Any) -> Iterator[Term]:
        if isinstance(source, cirq.Operation):
            source = source.untagged
        if isinstance(source, cirq.PauliSum | cirq.ProjectorSum):
            for term in source:
                yield from self.terms(term)
        elif isinstance(source, cirq.PauliString | cirq.MutablePauliString):
            yield self._term(source.coefficient, {qubit: str(pauli) for qubit, pauli in source.items()})
        elif isinstance(source, cirq.ProjectorString):
            yield self._term(source.coefficient, {q: _projector(state) for q, state in source.projector_dict.items()})
        elif isinstance(source, cirq.BaseDensePauliString):
            if len(source) != self._qubits:
                raise InputError(f"the observable has {len(source)} qubits, but the circuit has {self._qubits}")
            letters = (".XYZ"[code] for code in source.pauli_mask)
            yield checked_weight(source.coefficient), string_of(enumerate(letters), self._qubits)
        elif isinstance(source, cirq.GateOperation):
            yield self._term(1, dict.fromkeys(source.qubits, _letter(source.gate)))
        else:
            raise not_understood(source, "Cirq", _UNDERSTOOD)

    def _term(self, weight: Any, letters: dict[Any, str]) -> Term:
        factors = [(self._number(qubit), letter) for qubit, letter in letters.items()]
        return checked_weight(weight), string_of(factors, self._qubits)

    def _number(self, qubit: Any) -> int:
        if (number := self._numbers.get(qubit)) is not None:
            return number
        if self._numbers:
            raise InputError(f"the observable acts on {qubit!r}, which is not in the circuit; add cirq.I on it there")
        if not isinstance(qubit, cirq.LineQubit):
            raise InputError(f"the observable acts on {qubit!r}; without a Cirq circuit, it must use LineQubits")
        return checked_qubit(qubit.x, self._qubits, "LineQubit")


def _letter(gate: Any) -> str:
    if isinstance(gate, cirq.IdentityGate):
        return "."
    for pauli, letter in _PAULIS:
        if gate == pauli:
            return letter
    raise not_understood(gate, "Cirq", _UNDERSTOOD)


def _projector(state: Any) -> str:
    if state not in (0, 1):
        raise InputError(f"the observable projects on the state {state!r:.40}, which is neither 0 nor 1")
    return "01"[int(state)]
