"""The operations that Amazon Braket writes as pragmas: matrices and noise. The first qubit is the most significant."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Callable
from itertools import product

import numpy as np

from zxcontract.circuits.synthesis.building import new_builder
from zxcontract.circuits.synthesis.matrices import Matrix, add_unitary
from zxcontract.circuits.synthesis.noise import Noise
from zxcontract.errors import InputError
from zxcontract.native._reader import Builder

_ENTRY = re.compile(r"[^\[\],]+")
_TWO_QUBIT_PAULIS = ["".join(letters) for letters in product("IXYZ", repeat=2)][1:]

# By name: the Pauli errors of each argument, which share its probability equally.
_PAULI_ERRORS = {
    "bit_flip": [["X"]],
    "phase_flip": [["Z"]],
    "depolarizing": [["X", "Y", "Z"]],
    "pauli_channel": [["X"], ["Y"], ["Z"]],
    "two_qubit_dephasing": [["IZ", "ZI", "ZZ"]],
    "two_qubit_depolarizing": [_TWO_QUBIT_PAULIS],
}


def build_pragma(name: str, arguments: str, qubits: int) -> Builder:
    """`unitary`, or the noise of that name, on qubits numbered from 0."""
    builder, numbers, targets = new_builder(qubits), _numbers(arguments), range(qubits)
    if name == "unitary":
        add_unitary(builder, _matrices(numbers, qubits, only_one=True)[0], targets)
    elif name == "kraus":
        Noise(builder).add_kraus(list(_matrices(numbers, qubits)), targets)
    elif errors := _PAULI_ERRORS.get(name):
        chances = _probabilities(name, numbers, len(errors), len(errors[0][0]), qubits)
        outcomes = [
            (chance / len(words), word) for chance, words in zip(chances, errors, strict=True) for word in words
        ]
        Noise(builder).mixture(outcomes)(targets)
    elif name in _DAMPINGS:
        count, operators = _DAMPINGS[name]
        Noise(builder).add_kraus(operators(*_probabilities(name, numbers, count, 1, qubits)), targets)
    else:
        raise InputError(f"Braket's noise {name[:60]!r} is not understood")
    return builder


def _amplitude_damping(gamma: float, chance_of_decay: float = 1) -> list[Matrix]:
    decay = np.array([[[1, 0], [0, math.sqrt(1 - gamma)]], [[0, math.sqrt(gamma)], [0, 0]]])
    return [*math.sqrt(chance_of_decay) * decay, *math.sqrt(1 - chance_of_decay) * decay[:, ::-1, ::-1]]


def _phase_damping(gamma: float) -> list[Matrix]:
    return [np.diag([1, math.sqrt(1 - gamma)]), np.diag([0, math.sqrt(gamma)])]


# By name: the number of arguments, and the Kraus operators.
_DAMPINGS: dict[str, tuple[int, Callable[..., list[Matrix]]]] = {
    "amplitude_damping": (1, _amplitude_damping),
    "generalized_amplitude_damping": (2, _amplitude_damping),
    "phase_damping": (1, _phase_damping),
}


def _numbers(text: str) -> Matrix:
    """A list of numbers or of matrices, with entries such as 0.5 - 1e-3im."""

    def as_pair(entry: re.Match[str]) -> str:
        if entry[0].isspace():
            return ""
        tight = re.sub(r"\s*([+-]|im)\s*", r"\1", entry[0].strip())
        number = complex(tight.replace("+-", "-").replace("--", "+").replace("im", "j"))
        return f"[{number.real!r},{number.imag!r}]"

    try:
        pairs = np.array(json.loads(f"[{_ENTRY.sub(as_pair, text)}]"), float)
        return pairs[..., 0] + 1j * pairs[..., 1]
    except (ValueError, IndexError, RecursionError):
        raise InputError("the pragma's arguments must be plain numbers, or matrices of them") from None


def _matrices(numbers: Matrix, qubits: int, *, only_one: bool = False) -> Matrix:
    if numbers.shape[1:] != (2**qubits, 2**qubits) or (only_one and len(numbers) != 1):
        wanted = "one square matrix" if only_one else "square matrices"
        raise InputError(f"the pragma needs {wanted} of size 2^{qubits}, for its qubits")
    return numbers


def _probabilities(name: str, numbers: Matrix, count: int, width: int, qubits: int) -> list[float]:
    if qubits != width:
        raise InputError(f"the noise '{name}' acts on {'one qubit' if width == 1 else 'two qubits'}, not {qubits}")
    if numbers.shape != (count,) or numbers.imag.any() or not all(0 <= chance <= 1 for chance in numbers.real):
        wanted = "1 number" if count == 1 else f"{count} numbers"
        raise InputError(f"the noise '{name}' takes {wanted} between 0 and 1")
    return [float(chance) for chance in numbers.real]
