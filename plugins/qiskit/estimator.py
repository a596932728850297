"""Qiskit's V2 estimator."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray
from qiskit import primitives
from qiskit.primitives.containers.estimator_pub import EstimatorPub
from qiskit.quantum_info import SparseObservable

from zxcontract.circuits.circuit import Circuit
from zxcontract.circuits.read import read_circuit
from zxcontract.errors import InputError
from zxcontract.planning.options import Keywords, Options
from zxcontract.plugins.qiskit.jobs import submitted
from zxcontract.queries.expectation import ExpectationPlan, expectation, plan_expectation

_KEPT_PLANS = 64


class Estimator(primitives.BaseEstimatorV2):
    """Exact expectation values, whatever precision is asked for.

    The plan for each observable is kept, and serves all values of the circuit's parameters.
    """

    def __init__(self, *, default_precision: float = 0.0, **options: Unpack[Keywords]) -> None:
        if not default_precision >= 0:
            raise InputError(f"default_precision must not be negative, not {default_precision!r}")
        self.default_precision = default_precision
        Options(options)
        self._options = options
        self._plans: dict[Any, ExpectationPlan | None] = {}

    def run(self, pubs: Iterable[Any], *, precision: float | None = None) -> Any:
        wanted = self.default_precision if precision is None else precision
        return submitted(self._estimate, [EstimatorPub.coerce(pub, wanted) for pub in pubs])

    def _estimate(self, pub: Any) -> Any:
        bindings, parameters = pub.parameter_values, pub.circuit.parameters
        try:
            rows = bindings.as_array(parameters).reshape(bindings.size, len(parameters))
            circuits = [read_circuit(pub.circuit, unbound=True)]
        except InputError:
            # Some gates, such as a fractional power, can be read only with numbers.
            rows, circuits = np.zeros((bindings.size, 0)), list(map(read_circuit, bindings.bind_all(pub.circuit).flat))
        row_numbers, observable_numbers = (
            np.broadcast_to(np.arange(array.size).reshape(array.shape), pub.shape)
            for array in (bindings, pub.observables)
        )
        values = np.zeros(pub.shape)
        for number, observable in enumerate(np.asarray(pub.observables).flat):
            terms, chosen = tuple(dict(observable).items()), row_numbers[places := observable_numbers == number]
            if len(circuits) == 1:
                values[places] = self._values(circuits[0], terms, rows[chosen])
            else:
                values[places] = [self._values(circuits[at], terms, rows[at : at + 1])[0] for at in chosen]
        data = primitives.DataBin(evs=values, stds=np.zeros_like(values), shape=values.shape)
        return primitives.PubResult(data, {"target_precision": pub.precision, "circuit_metadata": pub.circuit.metadata})

    def _values(self, circuit: Circuit, terms: tuple[Any, ...], rows: NDArray[np.float64]) -> Any:
        key = terms, circuit.qubits, circuit.offsets[-1]
        first, plan = key not in self._plans, self._plans.pop(key, None)
        self._plans = dict([*list(self._plans.items())[1 - _KEPT_PLANS :], (key, None)])
        if plan:
            plan = plan.with_circuit(circuit)
        else:
            observable = SparseObservable.from_list(list(terms))
            # A plan for a whole run searches for longer than one value is worth.
            if first and len(rows) == 1 and circuit.parameters:
                return [expectation(circuit.bound(rows[0]), observable, **self._options)]
            plan = plan_expectation(circuit, observable, **self._options)
        self._plans[key] = plan
        return plan.value(rows)
