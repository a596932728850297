"""Qiskit's V2 estimator."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from qiskit import primitives
from qiskit.primitives.containers.estimator_pub import EstimatorPub
from qiskit.quantum_info import SparseObservable

from zxcontract import InputError
from zxcontract.plugins.arguments import split_noise
from zxcontract.plugins.qiskit.jobs import submitted
from zxcontract.plugins.qiskit.sweeps import rows_of, sweep_of
from zxcontract.plugins.sweeps import Means
from zxcontract.toolkit import ReadCircuit

_Terms = tuple[tuple[str, float], ...]


class Estimator(primitives.BaseEstimatorV2):
    """Exact expectation values, whatever precision is asked for.

    The plan for each observable is kept, and serves all values of the circuit's parameters. Resets, measurements in
    the middle of a circuit and the Aer noise model in the option `noise` are averaged over.
    """

    def __init__(self, *, default_precision: float = 0.0, **options: Any) -> None:
        if not default_precision >= 0:
            raise InputError(f"default_precision must not be negative, not {default_precision!r}")
        if isinstance(options.get("seed"), np.random.Generator):
            del options["seed"]  # Qiskit draws its errors from it, and we have none
        self.default_precision = default_precision
        self._noise, others = split_noise(options)
        self._means = Means(others)

    def run(self, pubs: Iterable[Any], *, precision: float | None = None) -> Any:
        wanted = self.default_precision if precision is None else precision
        return submitted(self._estimate, [EstimatorPub.coerce(pub, wanted) for pub in pubs])

    def _estimate(self, pub: Any) -> Any:
        source, bindings = pub.circuit, pub.parameter_values
        sweep = sweep_of(source, rows_of(pub), self._noise, read_once=True)
        circuits = list(sweep) if sweep.unbound is None else []
        row_numbers, observable_numbers = (
            np.broadcast_to(np.arange(array.size).reshape(array.shape), pub.shape)
            for array in (bindings, pub.observables)
        )
        values, outline = np.zeros(pub.shape), tuple(source.count_ops().items())
        for number, observable in enumerate(np.asarray(pub.observables).flat):
            terms, places = tuple(dict(observable).items()), observable_numbers == number
            chosen = row_numbers[places]
            if sweep.unbound is not None:
                values[places] = self._values(sweep.unbound, sweep.table[chosen], terms, outline)
            else:
                values[places] = [self._values(circuits[at], [()], terms, outline)[0] for at in chosen]
        data = primitives.DataBin(evs=values, stds=np.zeros_like(values), shape=values.shape)
        return primitives.PubResult(data, {"target_precision": pub.precision, "circuit_metadata": source.metadata})

    def _values(self, circuit: ReadCircuit, rows: Any, terms: _Terms, outline: tuple[Any, ...]) -> Any:
        return self._means.of(circuit, rows, (terms, outline), lambda: SparseObservable.from_list(list(terms)))
