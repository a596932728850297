"""Circuits that are read once, for many questions."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import fields
from typing import Any

from zxcontract.circuits import read
from zxcontract.circuits.circuit import Circuit
from zxcontract.circuits.events import Event
from zxcontract.errors import within_budget
from zxcontract.queries.plans import circuit_bytes


class ReadCircuit(Circuit):
    """A circuit that every question takes without reading it again. `read_circuit` or a `CircuitBuilder` makes it.

    Only `qubits`, `parameters`, `dynamic`, `bound`, `record`, `measured_qubits` and `nbytes` are public.
    """

    @property
    def nbytes(self) -> int:
        """About what it holds, so that a `PlanCache` can keep it."""
        return circuit_bytes(self)

    @property
    def record(self) -> tuple[Hashable, ...]:
        """The classical bit that each bit of a shot reports. It is empty if the circuit measures nothing.

        A bit is its number, or for Cirq its key and how many measurements of that key came before.
        """
        return self.bit_names or tuple(self.events.record.tolist())

    @property
    def measured_qubits(self) -> frozenset[int]:
        """The numbers of the qubits that the circuit measures anywhere."""
        events = self.events
        qubits = events.operands[events.offsets[:-1][events.kinds == Event.MEASURE]]
        return frozenset(qubits[qubits < self.qubits].tolist())


def read_circuit(circuit: Any, noise: Any = None) -> ReadCircuit:
    """Reads any circuit that a question takes, under an Aer or Cirq noise model if given. Parameters stay unbound.

    Example:
        >>> circuit = read_circuit("OPENQASM 3; input float t; qubit q; bit[2] c; U(t, 0, 0) q; c[1] = measure q;")
        >>> circuit.parameters, circuit.dynamic, circuit.record
        (('t',), False, (1,))
        >>> zxcontract.sample(circuit.bound({"t": 0}), 3)
        {'0': 3}

    Raises:
        InputError: If the circuit cannot be read. Some gates and noise models can be read only once the circuit's
            own library has bound its parameters.
    """
    with within_budget():
        found = read.read_circuit(circuit, dynamic=True, unbound=True, noise=noise)
    return ReadCircuit(**{field.name: getattr(found, field.name) for field in fields(Circuit)})
