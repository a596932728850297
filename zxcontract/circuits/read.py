"""The one way in: any circuit that a user brings becomes a Circuit."""

from __future__ import annotations

import os
from importlib import import_module

from zxcontract.circuits.circuit import Circuit
from zxcontract.circuits.files import read_file, to_utf8
from zxcontract.circuits.formats.dot_qc import is_dot_qc, read_dot_qc
from zxcontract.circuits.formats.qasm import read_qasm
from zxcontract.circuits.formats.qsim import is_qsim, read_qsim
from zxcontract.circuits.formats.quipper import is_quipper, read_quipper
from zxcontract.circuits.formats.stim import is_stim, read_stim
from zxcontract.circuits.lines import numbered_lines
from zxcontract.circuits.synthesis.building import library_classes
from zxcontract.errors import InputError

# A base class, as its top package and name, and the module that reads it. Names spare importing the libraries.
_ADAPTERS = {
    ("qiskit", "QuantumCircuit"): "from_qiskit",
    ("cirq", "AbstractCircuit"): "from_cirq",
    ("quimb", "Circuit"): "from_quimb",
    ("quimb", "CircuitBase"): "from_quimb",
    ("pyzx", "Circuit"): "from_pyzx",
    ("stim", "Circuit"): "from_stim",
}
_LONGEST_PATH = 4096


def read_circuit(
    source: object, *, dynamic: bool = False, values: object = None, unbound: bool = False, noise: object = None
) -> Circuit:
    """Read a path, text (str, or bytes as saved), or a Qiskit, Cirq, Stim, quimb or PyZX circuit.

    A Circuit is returned as it is, and nothing is modified. InputError names the cause and place of a refusal.
    A circuit that is not unitary up to its final measurements is refused, unless `dynamic` allows it.
    Parameters take `values`. Without those they are refused, unless `unbound` lets them stay.
    `noise` is an Aer noise model for a Qiskit circuit, or a Cirq noise model for a Cirq circuit.
    """
    if noise is None:
        circuit = _read(source)
    else:  # a model may tell gates apart by their angles, so the library binds them first
        circuit, values = _read_noisy(source, noise, values), None
    if circuit.dynamic and not dynamic:
        raise InputError(f"{circuit.why_dynamic}. This question needs a unitary circuit; sample takes this one")
    return circuit if unbound and values is None else circuit.bound(values)


def _read(source: object) -> Circuit:
    if isinstance(source, Circuit):
        return source
    try:
        if isinstance(source, os.PathLike) or (isinstance(source, str) and _is_path(source)):
            path = os.fsdecode(source)
            return _read_text(read_file(path), path)
        if isinstance(source, str):
            return _read_text(to_utf8(source), None)
        if isinstance(source, bytes | bytearray):
            return _read_text(to_utf8(bytes(source)), None)
        return _read_object(source)
    except MemoryError:
        raise InputError("there is not enough memory to read the circuit") from None


def _read_noisy(source: object, noise: object, values: object) -> Circuit:
    """A noise model speaks of its own library's gates, qubits and moments, so it fits no other circuit."""
    if "NoiseModel" in library_classes(noise, "qiskit_aer"):
        library, base, adapter = "Qiskit", "QuantumCircuit", "aer_noise"
    elif library_classes(noise, "cirq") & {"NoiseModel", "Gate"}:
        library, base, adapter = "Cirq", "AbstractCircuit", "from_cirq"
    else:
        raise InputError(f"noise must be an Aer or Cirq noise model, not a value of type {type(noise).__name__}")
    if base not in library_classes(source, library.lower()):
        raise InputError(
            f"the noise model {type(noise).__name__} needs a {library} circuit, not a value of type "
            f"{type(source).__name__}; load or convert the circuit with {library} first"
        )
    circuit: Circuit = import_module(f"zxcontract.circuits.adapters.{adapter}").convert(source, noise, values)
    return circuit


def _is_path(source: str) -> bool:
    if "\n" in source or not source:
        return False
    could_be_text = ";" in source or (" " in source and is_stim([source.strip()]))
    return not could_be_text or (len(source) < _LONGEST_PATH and os.path.exists(source))


def _read_text(text: bytes, path: str | None) -> Circuit:
    _, first = next(numbered_lines(text), (0, ""))
    if is_qsim(first):
        return read_qsim(text, path)
    if is_quipper(first):
        return read_quipper(text, path)
    if is_dot_qc(first, path):
        return read_dot_qc(text, path)
    is_named_stim = path and path.lower().endswith(".stim") and ";" not in first
    if is_named_stim or is_stim(line for _, line in numbered_lines(text)):
        return read_stim(text, path)
    return read_qasm(text, path)


def _read_object(source: object) -> Circuit:
    for base in type(source).__mro__:
        if adapter := _ADAPTERS.get((base.__module__.partition(".")[0], base.__name__)):
            circuit: Circuit = import_module(f"zxcontract.circuits.adapters.{adapter}").convert(source)
            return circuit
    raise InputError(
        f"cannot read a circuit from a value of type {type(source).__name__}; "
        "give a path, OpenQASM or Stim text, or a Qiskit, Cirq, Stim, quimb or PyZX circuit"
    )
