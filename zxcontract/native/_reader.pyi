"""The OpenQASM and Stim readers and the gate table. All raise InputError."""

from collections.abc import Callable, Sequence
from typing import Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from zxcontract.circuits.events import Events
from zxcontract.circuits.parameters import Unbound

# The fields of a Circuit, in order.
_Fields: TypeAlias = tuple[
    int,
    NDArray[np.uint8],
    NDArray[np.float64],
    NDArray[np.int64],
    NDArray[np.int32],
    tuple[int, ...],
    dict[int, str],
    Events,
    str | None,
    Unbound | None,
]
_Form: TypeAlias = tuple[float, float, int]  # a number, plus a scale times a node of the builder's formulas

class _HasForm(Protocol):
    @property
    def form(self) -> _Form: ...

_Angle: TypeAlias = float | _Form | _HasForm
# Builds a fractional power of a small circuit from its matrix.
_DensePower: TypeAlias = Callable[[_Fields, float], Builder]

MAX_BYTES: int
MAX_GATES: int

def read_qasm(
    text: bytes,
    label: str,
    load_include: Callable[[str, int], tuple[str, bytes]],
    dense_power: _DensePower,
    build_pragma: Callable[[str, str, int], Builder],
) -> _Fields:
    """Read UTF-8 text. A label precedes a line number in messages.

    `load_include(name, includer)` gives a file's label and text. Sources are numbered as they are opened, from 0.
    `build_pragma(name, arguments, qubits)` gives the operation of one of Braket's pragmas.
    """

def read_stim(text: bytes, label: str) -> _Fields:
    """Read UTF-8 text in Stim's format. The label precedes a line number in messages."""

def is_stim_instruction(name: str) -> bool: ...
def standard_gates() -> dict[str, tuple[int, int]]:
    """The number of parameters and of qubits (-1 for any) of each gate."""

class Formulas:
    """Parameters and operations on them. Arrays have a row for each set of values, and results are flattened."""

    def names(self) -> list[str]: ...
    def evaluate(self, values: NDArray[np.float64], nodes: NDArray[np.int32]) -> NDArray[np.float64]: ...
    def pull_back(
        self, values: NDArray[np.float64], nodes: NDArray[np.int32], slopes: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        """Derivatives by the parameters, from those by the nodes."""

class Builder:
    """Gathers gates. `invert`, `power` and `control` rewrite those added since the last unclosed `open`."""

    position: int  # follows the label in the places of measurements and resets
    def __init__(self, qubits: int, bits: int, label: str, dense_power: _DensePower) -> None: ...
    def parameter(self, name: str) -> _Form: ...
    def formula(self, operation: str, left: _Angle, right: _Angle = 0.0) -> float | _Form:
        """+ - * / ** or % (as fmod), or a function of `left` that native/reader/formulas/formulas.hpp lists."""
    def gate(self, name: str, qubits: Sequence[int], angles: Sequence[_Angle] = ()) -> None: ...
    def pauli_rotation(self, letters: str, qubits: Sequence[int], angle: _Angle) -> None:
        """exp(-i angle/2 P), with one of X, Y and Z for each qubit."""
    def measure(self, qubit: int, bit: int) -> None: ...
    def reset(self, qubit: int) -> None: ...
    def make_dynamic(self, cause: str) -> None:
        """Gives the cause by which questions about unitary circuits refuse this one. Only the first is kept."""
    def new_bit(self) -> int: ...
    def new_ancilla(self) -> int: ...
    def xor(self, target: int, sources: Sequence[int], constant: bool = False) -> None: ...
    def conjoin(self, target: int, first: int, second: int) -> None: ...
    def begin_if(self, bit: int) -> None: ...
    def begin_while(self, bit: int) -> None: ...
    def end(self) -> None: ...
    def channel(self, probabilities: Sequence[float], words: Sequence[str]) -> int: ...
    def noise(self, channel: int, targets: Sequence[int]) -> None: ...
    def report(self, bit: int) -> None:
        """Once any bit is reported, a shot has those in that order, instead of the declared bits that are written."""
    def detector(self, bit: int) -> None: ...
    def observable(self, bit: int) -> None: ...
    def open(self) -> None: ...
    def close(self) -> None: ...
    def invert(self) -> None: ...
    def power(self, exponent: _Angle) -> None: ...
    def control(self, on: Sequence[int], off: Sequence[int] = ()) -> None: ...
    def finish(self) -> _Fields: ...
