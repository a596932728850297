"""Aer's errors as channels. Qiskit's first qubit is the least significant."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from qiskit import circuit as qk
from qiskit.circuit.library import PauliGate
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Kraus, SuperOp

from zxcontract.circuits.synthesis.building import library_classes
from zxcontract.circuits.synthesis.channels import WIDEST_RELAXATION, checked_kraus
from zxcontract.circuits.synthesis.matrices import Matrix
from zxcontract.circuits.synthesis.noise import Lowering, Noise
from zxcontract.errors import InputError

_LETTERS = "IXZY"  # in this order, a product's index is the exclusive or of its factors'
_PAULI_GATES = {"id": "I", "x": "X", "y": "Y", "z": "Z"}


def is_plain(operation: Any, name: str) -> bool:
    """Qiskit and Aer give some instructions a name and parameters, but no class or definition."""
    return type(operation) is qk.Instruction and operation.name == name and operation.definition is None


class Errors:
    def __init__(self, noise: Noise, add_circuit: Callable[[qk.QuantumCircuit, Sequence[int]], None]) -> None:
        self._noise, self._add_circuit = noise, add_circuit
        self._lowerings: dict[str, list[Lowering]] = {}

    def add(self, error: Any, qubits: Sequence[int]) -> None:
        if error.num_qubits != len(qubits):
            raise InputError(f"an error on {error.num_qubits} qubits cannot follow an instruction on {len(qubits)}")
        if error.id not in self._lowerings:
            self._lowerings[error.id] = self._lower(error)
        for lowering in self._lowerings[error.id]:
            lowering(qubits[::-1])

    def _lower(self, error: Any) -> list[Lowering]:
        """Channels to apply in turn, to qubits with the most significant first."""
        noise, kinds = self._noise, library_classes(error, "qiskit_aer")
        if "PauliError" in kinds:
            return [noise.mixture(zip(error.probabilities.tolist(), _words(error.paulis), strict=True))]
        if "PauliLindbladError" in kinds:
            terms = zip(error.rates.tolist(), _words(error.generators), strict=True)
            return [noise.mixture([(-math.expm1(-2 * rate) / 2, word)]) for rate, word in terms]
        if "QuantumError" not in kinds:
            raise InputError(f"an error of type {type(error).__name__} is not supported")
        words = [_pauli_word(circuit) for circuit in error.circuits]
        whole = None if all(words) else _superoperator(error)
        if whole is not None and (lowering := noise.relaxation(whole, error.num_qubits)):
            return [lowering]
        outcomes = [word or partial(self._add_term, one) for word, one in zip(words, error.circuits, strict=True)]
        return [noise.mixture(zip(map(float, error.probabilities), outcomes, strict=True))]

    def _add_term(self, circuit: qk.QuantumCircuit, qubits: Sequence[int]) -> None:
        self._add_circuit(circuit, qubits[::-1])


def _words(paulis: Any) -> list[str]:
    return ["".join(_LETTERS[code] for code in reversed(row)) for row in (paulis.x + 2 * paulis.z).tolist()]


def _pauli_label(instruction: qk.CircuitInstruction) -> str | None:
    if instruction.is_standard_gate():
        return _PAULI_GATES.get(instruction.name)
    return str(instruction.params[0]) if type(instruction.operation) is PauliGate else None


def _pauli_word(circuit: qk.QuantumCircuit) -> str | None:
    codes = dict.fromkeys(reversed(circuit.qubits), 0)
    for instruction in circuit.data:
        if (label := _pauli_label(instruction)) is None:
            return None
        for qubit, letter in zip(instruction.qubits, reversed(label), strict=True):
            codes[qubit] ^= _LETTERS.index(letter)
    return "".join(_LETTERS[code] for code in codes.values())


def _superoperator(error: Any) -> Matrix | None:
    """A device's error has hundreds of terms made of a few instructions, so each of those is converted once."""
    if error.num_qubits > WIDEST_RELAXATION:
        return None
    identity = np.eye(4**error.num_qubits)
    total, known = np.zeros_like(identity, complex), dict[Any, Matrix]()
    for chance, circuit in zip(error.probabilities, error.circuits, strict=True):
        term = identity
        for instruction in circuit.data:
            operation, places = instruction.operation, [circuit.qubits.index(qubit) for qubit in instruction.qubits]
            if is_plain(operation, "kraus"):
                what: Any = np.array(operation.params).tobytes()
            else:
                what = "reset" if isinstance(operation, qk.Reset) else _pauli_label(instruction) or object()
            if (key := (what, *places)) not in known:
                if isinstance(what, bytes):
                    operation = Kraus(list(checked_kraus(operation.params, len(places))))
                try:
                    known[key] = SuperOp(identity).compose(SuperOp(operation), places).data
                except (QiskitError, TypeError):
                    return None
            term = known[key] @ term
        total += chance * term
    return total.conj()  # Qiskit flattens a density matrix by columns
