"""A Qiskit circuit at each row of values, and a seed for each."""

from __future__ import annotations

import secrets
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import repeat
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.exceptions import QiskitError

from zxcontract import InputError
from zxcontract.plugins.arguments import leaves_seeds_to_checkpoint
from zxcontract.plugins.sweeps import Sweep
from zxcontract.toolkit import ReadCircuit, read_circuit

Row = dict[str, float]


def rows_of(pub: Any) -> list[Row]:
    bindings, parameters = pub.parameter_values, pub.circuit.parameters
    names = [parameter.name for parameter in parameters]
    return _rows(names, bindings.as_array(parameters).reshape(bindings.size, len(names)))


def rows_of_binds(circuit: QuantumCircuit, binds: Mapping[Any, Any]) -> list[Row]:
    """As in Aer, a parameter that the circuit lacks is passed over, so one mapping can serve several circuits."""
    by_name, names = {str(key): column for key, column in binds.items()}, [one.name for one in circuit.parameters]
    if missing := [name for name in names if name not in by_name]:
        raise InputError(f"parameter_binds has no values for the parameter {missing[0]}")
    columns = [np.ravel(by_name[name]) for name in names]
    if len(lengths := {len(column) for column in columns}) > 1:
        raise InputError(f"the lists in parameter_binds differ in length: {sorted(lengths)}")
    return _rows(names, np.transpose(columns)) if names else [{}]


def sweep_of(circuit: QuantumCircuit, rows: Sequence[Row], noise: Any, read_once: bool = False) -> Sweep:
    """`read_once` keeps the parameters even for a single row."""

    def read_row(row: int) -> ReadCircuit:
        try:
            bound = circuit.assign_parameters(rows[row]) if rows[row] else circuit
        except (QiskitError, ArithmeticError, TypeError) as error:
            raise InputError(f"Qiskit cannot bind the values of row {row}: {error}") from None
        return read_circuit(bound, noise)

    return Sweep(rows, read_row, partial(read_circuit, circuit, noise) if read_once or len(rows) > 1 else None)


def seeds_from(seed: int | np.random.Generator | None, options: Mapping[str, Any]) -> Iterator[int | None]:
    """An integer comes first itself, so that the seed which a result reports repeats that result alone."""
    if leaves_seeds_to_checkpoint(seed, options):
        yield from repeat(None)
    if not isinstance(seed, np.random.Generator):
        seed = secrets.randbits(63) if seed is None else seed
        seed = seed % 2**64 if seed < 0 else seed  # Aer takes negative seeds
        yield seed
    generator = np.random.default_rng(seed)
    while True:
        yield int(generator.integers(2**63))


def _rows(names: list[str], table: Any) -> list[Row]:
    try:
        if np.iscomplexobj(table) and np.any(table.imag):
            raise TypeError
        numbers = np.real(table).astype(float)
    except (TypeError, ValueError):
        raise InputError(f"the values of parameters must be real numbers, not {table.tolist()!r:.60}") from None
    if not np.isfinite(numbers).all():
        row, column = np.argwhere(~np.isfinite(numbers))[0]
        raise InputError(f"the value of the parameter {names[column]} in row {row} is not finite")
    return [dict(zip(names, row, strict=True)) for row in numbers.tolist()]
