"""What a plug-in needs beside the questions. Ours use nothing else; docs/plugins.md has an example."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import fields
from typing import Any

from zxcontract.circuits import read
from zxcontract.circuits.circuit import Circuit
from zxcontract.circuits.events import Event
from zxcontract.errors import within_budget
from zxcontract.planning.options import Options
from zxcontract.planning.plan_cache import PlanCache

__all__ = ["PlanCache", "ReadCircuit", "check_options", "memory_for_tables", "read_circuit"]

_AMPLE_BYTES = 1 << 50
_PLANNING_BYTES = 8 << 20  # that a question takes before its first table


class ReadCircuit(Circuit):
    """A circuit that every question takes without reading it again. `read_circuit` makes it.

    Only `parameters`, `dynamic`, `bound`, `record` and `measured_qubits` are public.
    """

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


def check_options(**options: Any) -> None:
    """Refuses at once what a later question would. A noise model belongs to `read_circuit`, and not here.

    Example:
        >>> check_options(threads=2, memory="4GiB")

    Raises:
        InputError: If an option is unknown, or its value cannot be used.
    """
    Options(options)


def memory_for_tables(table_bytes: int, threads: int | None = None) -> int:
    """The option `memory`, which bounds the whole process, that now leaves about this many bytes for a job's tables.

    Example:
        >>> zxcontract.sample("qreg q[1];", 3, memory=memory_for_tables(1 << 20))
        {'0': 3}

    Raises:
        InputError: If `threads` cannot be used.
    """
    taken = _AMPLE_BYTES - Options({"memory": _AMPLE_BYTES, "threads": threads}).run.room()
    return taken + _PLANNING_BYTES + table_bytes
