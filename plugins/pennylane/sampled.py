"""Results from shots. Measurements that agree on the basis of each wire share their shots."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pennylane as qml
from numpy.typing import NDArray
from pennylane.exceptions import DeviceError
from pennylane.measurements import CountsMP, ExpectationMP, ProbabilityMP, SampleMP, VarianceMP

from zxcontract import plan_samples
from zxcontract.plugins.pennylane.circuits import measured_circuit
from zxcontract.plugins.pennylane.decomposition import decomposed
from zxcontract.plugins.pennylane.markers import Moments, is_joint
from zxcontract.plugins.pennylane.observables import Factors, sum_of
from zxcontract.plugins.pennylane.sketch import SizedKey, Sketch
from zxcontract.plugins.pennylane.tracing import plain
from zxcontract.toolkit import PlanCache, observable_from_terms

_PADDING = np.iinfo(np.int32).min  # PennyLane's, for a shot that fails a postselection under JAX
_MOST_TRIES = 1 << 26  # to fill the shots of a postselection
_TRIES_AT_ONCE = 1 << 20
_NORM_WITHIN = 1e-5
_SUMS = qml.ops.Sum | qml.ops.SProd | qml.SparseHamiltonian
_PROJECTOR_SIGNS = {"0": 1, "1": -1}  # each is (1 + sign * Z) / 2, and PennyLane has no others
_PAULIS = {"X": qml.X, "Y": qml.Y, "Z": qml.Z}


@dataclass(frozen=True)
class Shots:
    """A row for each shot: the mid-circuit measurements, and the qubits that were measured at the end."""

    midway: NDArray[np.bool_]
    last: NDArray[np.bool_]
    qubits: list[int]

    def bits(self, qubits: tuple[int, ...]) -> NDArray[np.bool_]:
        return self.last[:, np.searchsorted(self.qubits, qubits)]


@dataclass(frozen=True)
class Part:
    """Of the result of one measurement. The basis of a qubit is a Pauli letter, or stands for `turns`."""

    measurement: int
    bases: dict[int, Hashable]
    result: Callable[[Shots], Any]
    turns: list[Any] = field(default_factory=list)


class Sampled:
    """Without a generator, zxcontract finds its own seeds, and so can resume from a checkpoint."""

    def __init__(self, options: dict[str, Any], generator: np.random.Generator | None) -> None:
        self._options, self._generator = options, generator
        self._plans = PlanCache()

    def results(self, tape: Any, postselect_mode: str | None) -> list[list[Any]]:
        """For each entry of the shot vector, and each measurement."""
        sketch, bins = Sketch(tape), list(tape.shots.bins())
        if not is_joint(tape) and (sketch.ancillas or abs(sketch.scale - 1) > _NORM_WITHIN):
            raise DeviceError("shots need unitary matrices, and states of norm 1")
        fills = postselect_mode == "fill-shots" and bool(sketch.postselected)
        results: list[dict[int, Any]] = [{} for _ in bins]
        chances: dict[int, float] = {}  # by bin, from the first group, so that all measurements share the estimate
        parts = [part for at, each in enumerate(tape.measurements) for part in _parts(at, each, sketch)]
        for bases, members in _grouped(parts):
            draw, count = self._record_source(tape, sketch, bases, members), sketch.outline.measurements
            records, share = _filled(draw, sketch, tape) if fills else (draw(tape.shots.total_shots), 1.0)
            for number, ((start, stop), totals) in enumerate(zip(bins, results, strict=True)):
                passed = _passed(records[start:stop], sketch)
                rows = records[start:stop] if passed.all() else records[start:stop][passed]
                shots = Shots(rows[:, :count], rows[:, count:], sorted(bases))
                for part in members:
                    at, result = part.measurement, part.result(shots)
                    if is_joint(tape):
                        chance = chances.setdefault(number, share * passed.mean())
                        result = sketch.scale**2 * chance * np.nan_to_num(result)
                    elif postselect_mode == "pad-invalid-samples" and isinstance(tape.measurements[at], SampleMP):
                        result = _padded(result, passed)
                    totals[at] = totals[at] + result if at in totals else result
        return [[totals[at] for at in range(len(tape.measurements))] for totals in results]

    def _record_source(
        self, tape: Any, sketch: Sketch, bases: dict[int, Hashable], members: list[Part]
    ) -> Callable[[int], NDArray[np.bool_]]:
        """A record has the mid-circuit measurements, the qubits of `bases` in rising order, and the ancillas."""
        wires = list(sketch.qubit_of)
        if not bases and not sketch.outline.measurements and not sketch.ancillas:
            return lambda count: np.zeros((count, 0), bool)
        turns = [_PAULIS[str(basis)]([wires[qubit]]) for qubit, basis in bases.items() if basis in ("X", "Y")]
        turns = [gate for pauli in turns for gate in pauli.diagonalizing_gates()]
        by_basis = {next(iter(part.bases.values())): part.turns for part in members if part.turns}
        turns += [gate for gates in by_basis.values() for gate in gates]
        turned = Sketch(qml.tape.QuantumScript([*tape.operations, *decomposed(turns, False)], tape.measurements))
        # A wire that only now has a gate may have moved.
        last = [*turned.qubits(wires[qubit] for qubit in sorted(bases)), *turned.ancillas]
        key = SizedKey((turned.outline, tuple(turned.values), tuple(last)), turned.outline.nbytes)
        plan = self._plans.take(key)
        if plan is None:
            plan = plan_samples(measured_circuit(turned.outline, last).bound(turned.values), **self._options)

        def draw(count: int) -> NDArray[np.bool_]:
            records: NDArray[np.bool_] = plan.records(count, self._seed())
            self._plans.put(key, plan)  # after use, since a plan grows as it runs
            return records

        return draw

    def _seed(self) -> int | None:
        return None if self._generator is None else int(self._generator.integers(1 << 63))


def _passed(records: NDArray[np.bool_], sketch: Sketch) -> NDArray[np.bool_]:
    passed = np.ones(len(records), bool)
    for column, outcome in (sketch.postselected | dict.fromkeys(range(-len(sketch.ancillas), 0), 0)).items():
        passed &= records[:, column] == outcome
    return passed


def _filled(draw: Callable[[int], NDArray[np.bool_]], sketch: Sketch, tape: Any) -> tuple[NDArray[np.bool_], float]:
    """The tape's number of shots that pass, and their share of those that were drawn."""
    count = tape.shots.total_shots
    blocks: list[NDArray[np.bool_]] = []
    tried = 0
    while (found := sum(map(len, blocks))) < count:
        if tried >= max(count, _TRIES_AT_ONCE) and tried * count > max(_MOST_TRIES, 16 * count) * (found + 1) / 2:
            if is_joint(tape):
                return draw(count), 1.0  # a shifted tape may rule the outcome out, and then adds nothing
            raise DeviceError(
                f"postselect_mode 'fill-shots' is not supported with zxcontract.qubit for so rare an outcome: "
                f"{found} of {tried} shots passed"
            )
        # Each draw has another size, so that no checkpoint repeats one.
        records = draw(min(count + tried, max(count, _TRIES_AT_ONCE)) + len(blocks))
        blocks.append(records[_passed(records, sketch)])
        tried += len(records)
    return np.concatenate(blocks)[:count], found / tried


def _padded(samples: NDArray[Any], passed: NDArray[np.bool_]) -> NDArray[Any]:
    if passed.all():
        return samples
    padded = np.full((len(passed), *samples.shape[1:]), _PADDING, np.result_type(samples, np.int32))
    padded[passed] = samples
    return padded


def _grouped(parts: list[Part]) -> list[tuple[dict[int, Hashable], list[Part]]]:
    groups: list[tuple[dict[int, Hashable], list[Part]]] = []
    for part in parts:
        for bases, members in groups:
            if all(bases.get(qubit, basis) == basis for qubit, basis in part.bases.items()):
                bases.update(part.bases)
                members.append(part)
                break
        else:
            groups.append((dict(part.bases), [part]))
    return groups


def _parts(at: int, measurement: Any, sketch: Sketch) -> list[Part]:
    if measurement.mv is not None:
        deferred = [
            each.wires[0] for value in _values(measurement) if sketch.is_deferred(value) for each in value.measurements
        ]
        return [Part(at, dict.fromkeys(sketch.qubits(deferred), "Z"), partial(_of_outcomes, measurement, sketch))]
    operator, qubits = measurement.obs, sketch.qubits(measurement.wires)
    from_bits = partial(_of_bits, measurement, qubits)
    if operator is None:
        return [Part(at, dict.fromkeys(qubits, "Z"), from_bits)]
    is_word = operator.pauli_rep is not None and len(operator.pauli_rep) == 1
    by_terms = isinstance(measurement, ExpectationMP) and (operator.pauli_rep or isinstance(operator, _SUMS))
    if by_terms or (is_word and type(measurement) in (VarianceMP, Moments, SampleMP, CountsMP)):
        terms = sum_of(operator, sketch.qubit_of) or {(): 0}
        observable_from_terms(terms, sketch.outline.qubits)  # refuses what is not Hermitian
        return [
            Part(at, _bases(factors), partial(_of_string, measurement, factors, complex(weight).real))
            for factors, weight in terms.items()
        ]
    turns = measurement.diagonalizing_gates()
    # Observables that are `==` may have other hashes and other gates, so the gates themselves name the basis.
    basis = tuple((gate.wires, plain(qml.matrix(gate)).astype(complex).tobytes()) for gate in turns)
    return [Part(at, dict.fromkeys(qubits, basis or "Z"), from_bits, turns)]


def _values(measurement: Any) -> list[Any]:
    return measurement.mv if isinstance(measurement.mv, list) else [measurement.mv]


def _bases(factors: Factors) -> dict[int, Hashable]:
    return {qubit: "Z" if letter in _PROJECTOR_SIGNS else letter for qubit, letter in factors}


def _of_bits(measurement: Any, qubits: tuple[int, ...], shots: Shots) -> Any:
    bits = shots.bits(qubits).astype(np.int64)
    if not len(bits) and not isinstance(measurement, SampleMP):
        return _of_no_shots(measurement, len(qubits))
    return measurement.process_samples(bits, measurement.wires)


def _of_string(measurement: Any, factors: Factors, weight: float, shots: Shots) -> Any:
    """Without a table of eigenvalues, so that a string may have any length."""
    values = np.full(len(shots.last), weight)
    for (_, letter), bits in zip(factors, shots.bits(tuple(qubit for qubit, _ in factors)).T, strict=True):
        signs = 1 - 2 * bits
        values *= (1 + _PROJECTOR_SIGNS[letter] * signs) / 2 if letter in _PROJECTOR_SIGNS else signs
    return _of_values(measurement, values, lambda: [weight, -weight] if factors else [weight])


def _of_outcomes(measurement: Any, sketch: Sketch, shots: Shots) -> Any:
    value = measurement.mv
    if not isinstance(value, list) and not isinstance(measurement, ProbabilityMP):
        return _of_values(measurement, _evaluated(value, sketch, shots), lambda: sketch.branches(value))
    bits = np.column_stack([_evaluated(each, sketch, shots) for each in _values(measurement)])
    wires = qml.wires.Wires(range(bits.shape[1]))
    extra = {"all_outcomes": measurement.all_outcomes} if isinstance(measurement, CountsMP) else {}
    on_wires = type(measurement)(wires=wires, **extra)
    return _of_bits(on_wires, wires.labels, Shots(shots.midway, bits, list(wires)))


def _evaluated(value: Any, sketch: Sketch, shots: Shots) -> NDArray[Any]:
    """Once for each distinct row, on Python's integers, since NumPy's sum of two comparisons is their `or`."""
    if sketch.is_deferred(value):
        bits = shots.bits(sketch.qubits(each.wires[0] for each in value.measurements))
    else:
        bits = shots.midway[:, list(sketch.numbers(value))]
    packed = np.ascontiguousarray(np.packbits(bits, axis=1))
    keys = packed[:, 0] if packed.shape[1] == 1 else packed.view(f"V{packed.shape[1]}")[:, 0]
    _, firsts, inverse = np.unique(keys, return_index=True, return_inverse=True)
    rows = bits[firsts].astype(int).tolist()
    return plain([value.concretize(dict(zip(value.measurements, row, strict=True))) for row in rows])[inverse]


def _of_values(measurement: Any, values: NDArray[Any], possible: Callable[[], list[Any]]) -> Any:
    if isinstance(measurement, CountsMP):
        counts = dict.fromkeys(possible() if measurement.all_outcomes else (), np.int64(0))
        return counts | dict(zip(*np.unique(values, return_counts=True), strict=True))
    if isinstance(measurement, SampleMP):
        return np.array(values, getattr(measurement, "_dtype", None))
    if not len(values):
        return _of_no_shots(measurement, 0)
    if isinstance(measurement, Moments):
        return np.array([values.mean(), np.square(values, dtype=float).mean()])
    return values.mean() if isinstance(measurement, ExpectationMP) else values.var()


def _of_no_shots(measurement: Any, bits: int) -> Any:
    if isinstance(measurement, CountsMP):
        return {}
    if isinstance(measurement, Moments):
        return np.full(2, np.nan)
    return np.full(1 << bits, np.nan) if isinstance(measurement, ProbabilityMP) else np.float64(np.nan)
