"""The energies in a checkpoint of release 0.2.0.

That release named them by the arrays that it compiled and by its memory budget, and stored derivatives by its slots
rather than by the parameters. This makes those arrays again, and tries each budget that it could have had.
"""

from __future__ import annotations

import hashlib
import io
import json
import math
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from zxcontract.circuits.circuit import Circuit, Op
from zxcontract.circuits.parameters import Unbound
from zxcontract.observables.observable import Observable
from zxcontract.storage.checkpoint import Checkpoint

Rows = NDArray[np.float64]

_MEMORIES = [leading << shift for shift in range(18, 41) for leading in (4, 5, 6, 7)]  # it kept three bits


class Sums(Protocol):
    def checkpoint(self, fingerprint: str) -> Checkpoint: ...


class ReleasedEnergies:
    def __init__(self, circuit: Circuit, input: str, observable: Observable) -> None:
        self._circuit, self._unbound = circuit, circuit.unbound or Unbound()
        self._input = input
        self._terms = observable.weights
        self._tape, self._fixed, self._nodes = _split_angles(circuit, self._unbound)
        self._recipes: dict[str, list[Any]] = {}  # their hashes, by the evaluations that were expected

    def finished_rows(
        self, folder: Sums, jobs: Mapping[str, int], values: Rows, gradient: bool
    ) -> tuple[Rows, NDArray[np.bool_]] | None:
        """Each row's energy and any derivatives, and which rows are missing. `jobs` has the rows of a piece of each."""
        filled = np.empty((len(values), len(self._fixed) + len(self._nodes)))
        filled[:, : len(self._fixed)] = self._fixed
        filled[:, len(self._fixed) :] = self._unbound.evaluate(values, self._nodes)
        for recipe, chunk in product(self._recipe_hashes(len(values)), set(jobs.values())):
            digest = recipe.copy()
            digest.update(filled)
            digest.update(f"{gradient} {chunk}".encode())
            if (name := f"energy-{digest.hexdigest()}") in jobs:
                return self._read(folder.checkpoint(name), values, gradient, chunk)
        return None

    def _read(self, sums: Checkpoint, values: Rows, gradient: bool, chunk: int) -> tuple[Rows, NDArray[np.bool_]]:
        results = np.zeros((len(values), 1 + values.shape[1] if gradient else 1))
        missing = np.ones(len(values), np.bool_)
        for group, start in enumerate(range(0, len(values), chunk)):
            if (piece := sums.load(group, 1).total) is not None:
                rows = slice(start, start + chunk)
                results[rows, 0], missing[rows] = piece[:, 0], False
                if gradient:
                    slopes = piece[:, 1 + len(self._fixed) :]
                    results[rows, 1:] = self._unbound.pull_back(values[rows], self._nodes, slopes)
        return results, missing

    def _recipe_hashes(self, rows: int) -> Iterator[Any]:
        if self._circuit.parameters:  # of a plan, and of one call of `gradient`
            demands = [(100, math.inf), (3.5 * rows, math.inf)]
        else:
            demands = [(1, math.inf), (1, 4 * len(self._terms) * (3e-4 + 5e-7 * len(self._circuit)))]
        for evaluations, rival in demands:
            if (key := f"{evaluations} {rival}") not in self._recipes:
                self._recipes[key] = [self._hash(memory, evaluations, rival) for memory in _MEMORIES]
            yield from self._recipes[key]

    def _hash(self, memory: int, evaluations: float, rival: float) -> Any:
        fields = {"tape": 7, "input": self._input, "terms": self._terms, "memory": memory, "evaluations": evaluations}
        fields |= {"rival": rival, "gradient": bool(self._circuit.parameters), "ways": ["whole", "states", "trees"]}
        return hashlib.sha256(json.dumps(fields).encode() + b"\n" + self._tape)


def _split_angles(circuit: Circuit, unbound: Unbound) -> tuple[bytes, NDArray[np.float64], NDArray[np.int32]]:
    """The release's arrays as it hashed them, its fixed slots, and the formulas that filled the other slots."""
    angles, operands = circuit.angles, np.diff(circuit.offsets)
    quarters = np.rint(angles / (np.pi / 2))
    exact = (abs(angles - quarters * (np.pi / 2)) <= 4 * np.finfo(float).eps * abs(angles)) & (abs(angles) < 1e5)
    period = np.where((circuit.kinds == Op.PARITY) | (operands == 1), 1, np.where(operands == 2, 2, 4))
    clifford = exact & (quarters % period == 0)
    turning = np.flatnonzero(~clifford & (operands > 0))

    _, firsts, sizes = np.unique(abs(angles[turning]), return_index=True, return_inverse=True)
    fixed = angles[turning[np.sort(firsts)]]
    fixed_slots = np.argsort(np.argsort(firsts))[sizes]
    signs = angles[turning] / fixed[fixed_slots]
    fixed = np.where(abs(fixed) > np.pi, np.angle(np.exp(1j * fixed)), fixed)
    nodes, node_slots = np.unique(unbound.nodes, return_inverse=True)

    gates = np.concatenate([turning, unbound.gates]).astype(np.int32)
    slots = np.concatenate([1 + fixed_slots, 1 + len(fixed) + node_slots]).astype(np.int32)
    scales, order = np.concatenate([signs, unbound.scales]), np.argsort(gates, kind="stable")
    whole = (np.where(clifford, quarters, 0) % 4).astype(np.uint8)
    stream = io.BytesIO()
    for array in (circuit.kinds, whole, circuit.offsets, circuit.operands, gates[order], slots[order], scales[order]):
        np.save(stream, array, allow_pickle=False)
    return stream.getvalue(), np.concatenate([[np.pi], fixed]), nodes
