"""One framework's circuit at many values of its parameters."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from zxcontract import ExpectationPlan, InputError, expectation, plan_expectation
from zxcontract.toolkit import PlanCache, ReadCircuit


class Sweep:
    """Reads the circuit once for all rows if it can. Otherwise the framework binds each row, which suits any gate."""

    def __init__(
        self,
        rows: Sequence[Any],  # each gives a parameter's value as row[name]
        read_row: Callable[[int], ReadCircuit],
        read_unbound: Callable[[], ReadCircuit] | None,
    ) -> None:
        self._count, self._read_row = len(rows), read_row
        self.unbound: ReadCircuit | None = None
        if read_unbound is not None:
            # If the cause is not a parameter, reading the first row meets it too.
            with suppress(InputError):
                circuit = read_unbound()
                names = circuit.parameters
                self.table = np.array([[row[name] for name in names] for row in rows]).reshape(len(rows), len(names))
                if self.table.dtype.kind in "biuf":  # Cirq also has complex and symbolic values
                    self.unbound = circuit

    def __iter__(self) -> Iterator[ReadCircuit]:
        return map(self.circuit, range(self._count))

    def circuit(self, row: int) -> Any:
        if self.unbound is not None:
            with suppress(InputError):  # a formula may pass through complex numbers on its way to an angle
                return self.unbound.bound(self.table[row])
        return self._read_row(row).bound(None)


class _AskedOnce:
    nbytes = 0


class Means:
    """Exact expectation values. The plan for each observable is kept, and serves all values of the parameters."""

    def __init__(self, options: Mapping[str, Any]) -> None:
        self._options, self._plans = options, PlanCache()

    def of(self, circuit: ReadCircuit, rows: Any, key: Hashable, observable: Callable[[], Any]) -> Any:
        """One for each row. Equal keys must mean equal observables and qubits, and should mean similar circuits."""
        kept = None if circuit.dynamic else self._plans.take(key)
        # A plan for a whole run searches for longer than one value is worth.
        is_lone = kept is None and len(rows) == 1 and circuit.parameters
        if is_lone:
            self._plans.put(key, _AskedOnce())
        if is_lone or circuit.dynamic or not len(rows):
            operator = observable()
            return [expectation(circuit.bound(row), operator, **self._options) for row in rows]
        if isinstance(kept, ExpectationPlan):
            plan = kept.with_circuit(circuit)
        else:
            plan = plan_expectation(circuit, observable(), **self._options)
        values = plan.value(rows)
        self._plans.put(key, plan)
        return values
