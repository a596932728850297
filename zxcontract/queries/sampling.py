"""Exact shots of a circuit: counts, records, detectors and survivors."""

from __future__ import annotations

from collections.abc import Generator, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import itemgetter
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from zxcontract.circuits.circuit import Circuit
from zxcontract.circuits.read import read_circuit
from zxcontract.diagram.question import checked_input
from zxcontract.errors import InputError, within_budget
from zxcontract.execution.shot_job import Kind
from zxcontract.planning.certainty import certain_ones
from zxcontract.planning.options import Keywords, Options, SampleKeywords, checked_integer, with_noise
from zxcontract.planning.record_routes import record_route
from zxcontract.planning.rotation_shots import ShotProgramCache, ShotsByRotations
from zxcontract.planning.route import cheapest, honours_method
from zxcontract.planning.shot_route import Packed, ShotRequest, ShotRoute
from zxcontract.planning.submit import Projection, require_room
from zxcontract.queries.plans import BasePlan, circuit_bytes
from zxcontract.rotations.shot_program import unpacked
from zxcontract.rotations.shot_recipe import WORD_BITS, ZERO, Readout
from zxcontract.units import number

_USUAL_SHOTS = 10_000  # that a plan describes itself for
_WORTH_MEASURING_SECONDS = 0.01
_COMPILED_OPERATION_BYTES = 400
_MOST_SHOTS = 2**62


def sample(
    circuit: Any, shots: int, input: str | None = None, seed: int | None = None, **options: Unpack[SampleKeywords]
) -> dict[str, int]:
    """How often each outcome came up in `shots` exact samples. The circuit may be dynamic or noisy.

    An outcome has a bit for each classical bit that is measured into, in their declared order. If the circuit
    measures nothing it has a bit for each qubit, with qubit 0 leftmost. Without a seed, every call differs.

    Example:
        >>> zxcontract.sample("qreg q[3]; x q[0]; cx q[0], q[1];", 5)
        {'110': 5}

    Raises:
        InputError: If the circuit, input or an option cannot be used, or a loop does not end.
        BudgetError: If the job is over the time or memory budget.
    """
    plan = plan_samples(circuit, input, seed=seed, **options)
    return plan._counts(shots, seed, plan._options)


def plan_samples(circuit: Any, input: str | None = None, **options: Unpack[Keywords]) -> SamplePlan:
    """Reads a circuit, to draw any number of its shots. Each program is compiled at its first use, and kept.

    Bits are in the order of `sample`. The option `seed` is the seed of each call that is given none.

    Example:
        >>> plan = zxcontract.plan_samples("X_ERROR(1) 0\\nM 0 1\\nDETECTOR rec[-2]")
        >>> plan.records(2).tolist()
        [[True, False], [True, False]]
        >>> plan.survivors(100).kept
        0

    Raises:
        InputError: If the circuit, input or an option cannot be used.
    """
    with within_budget():
        chosen, noise = with_noise(options)
        read = read_circuit(circuit, dynamic=True, values=chosen.values, noise=noise)
        return SamplePlan(read, checked_input(input, read), chosen)


@dataclass(frozen=True)
class Survivors:
    """Of `shots` attempts, `kept` passed postselection, and `flips[k]` of those flipped observable k."""

    shots: int
    kept: int
    flips: NDArray[np.int64]


class SamplePlan(BasePlan):
    """The shots of one circuit. `plan_samples` makes it.

    Rows are shots, in independent order. They hold a Boolean a bit, or if `packed` are Stim's b8, in which bit 0 is
    the low bit of byte 0. A seed repeats its shots within a release, on any number of threads or workers. The time
    limit counts for each call alone.

    Example:
        >>> plan = zxcontract.plan_samples("qreg q[40]; h q[0]; t q[0]; h q[0]; cx q[0], q[39];")
        >>> plan.width, plan.records(1000, seed=1, packed=True).shape
        (1, (1000, 5))

    Raises:
        InputError: If an argument cannot be used, or a loop does not end.
        BudgetError: If a call is over the time or memory budget.
    """

    def __init__(self, circuit: Circuit, input: str, options: Options) -> None:
        self._circuit, self._input, self._options = circuit, input, options
        self._compiled = ShotProgramCache(circuit)
        if circuit.dynamic and not honours_method(ShotsByRotations, options):
            raise InputError(
                f"{circuit.why_dynamic}. Only the methods auto and parity, without parts, sample such a circuit"
            )
        events = circuit.events
        self.detector_count, self.observable_count = len(events.detectors), len(events.observables)
        self.record_bits = len(events.record) or circuit.qubits
        last = "" if len(events.record) else "?" * circuit.qubits
        self._records = Readout(input, last, _literals(events.record))

    @property
    def route(self) -> str:
        """For the detectors if the circuit has any, and otherwise for the records. So is `width`."""
        with within_budget():
            return self._usual_route(_USUAL_SHOTS).name

    def projected_seconds(
        self, shots: int, survivors: bool = False, postselect: Iterable[int] | None = None, raw: bool = False
    ) -> float:
        """For this many shots on the plan's threads, without compiling.

        With `survivors` it is for that method and its arguments, which drops a shot as soon as it is rejected.
        """
        shots = _checked_shots(shots)
        if not shots:
            return 0.0
        if not survivors:
            return self._wall_seconds(self._projection(shots))
        with within_budget():
            route = self._survivor_route(shots, postselect, raw, self._restarted())
            return self._wall_seconds(route.projection(measured_above=_WORTH_MEASURING_SECONDS))

    def projected_bytes(self, shots: int) -> int:
        """The peak size of the whole process while it draws this many shots, apart from their rows or counts."""
        return self._process_bytes(self._projection(max(_checked_shots(shots), 1)))

    def counts(self, shots: int, seed: int | None = None) -> dict[str, int]:
        """How often each record came up, as `sample` returns it."""
        return self._counts(shots, seed, self._restarted())

    def records(self, shots: int, seed: int | None = None, packed: bool = False) -> NDArray[Any]:
        """The classical bits as they stand at the end of each shot; for a Stim circuit, every measurement."""
        options, shots, seed = self._restarted(), _checked_shots(shots), self._seed(seed)
        _require_room_for_rows(shots, [self.record_bits], packed, options)
        with within_budget():
            rows = self._record_route("rows", shots, options).rows(seed)[0] if shots else _no_rows(self.record_bits)
            return rows if packed else unpacked(rows, self.record_bits).view(np.bool_)

    def detectors(
        self, shots: int, seed: int | None = None, packed: bool = False, raw: bool = False
    ) -> tuple[NDArray[Any], NDArray[Any]]:
        """The detectors and the observables of each shot.

        They are relative to their noiseless value where that is certain. Otherwise, or if `raw`, they are parities.
        """
        options, shots, seed = self._restarted(), _checked_shots(shots), self._seed(seed)
        counts = self.detector_count, self.observable_count
        _require_room_for_rows(shots, counts, packed, options)
        with within_budget():
            rows = _no_rows(self.detector_count), _no_rows(self.observable_count)
            if shots:
                reference = () if raw else self._noiseless
                rows = _relative(self._detector_route(shots, options).rows(seed), reference)
            if packed:
                return rows
            return unpacked(rows[0], counts[0]).view(np.bool_), unpacked(rows[1], counts[1]).view(np.bool_)

    def survivors(
        self, shots: int, seed: int | None = None, postselect: Iterable[int] | None = None, raw: bool = False
    ) -> Survivors:
        """Counts the shots in which the `postselect` detectors, by default all, are 0, and their observables."""
        options, shots, seed = self._restarted(), _checked_shots(shots), self._seed(seed)
        if not shots:
            self._postselected(postselect)
            return Survivors(0, 0, np.zeros(self.observable_count, np.int64))
        with within_budget():
            totals = self._survivor_route(shots, postselect, raw, options).totals(seed)
        return Survivors(shots, int(totals[0]), totals[1:])

    def record_blocks(self, shots: int, seed: int | None = None) -> Generator[Packed, None, None]:
        """The packed rows of `records`, some at a time, so that any number of shots takes constant memory."""
        options, shots, seed = self._restarted(), _checked_shots(shots), self._seed(seed)
        if not shots:
            return _no_blocks()
        with within_budget():
            return self._record_route("rows", shots, options).blocks(seed, itemgetter(0))

    def detector_blocks(
        self, shots: int, seed: int | None = None, raw: bool = False
    ) -> Generator[tuple[Packed, Packed], None, None]:
        """The packed rows of `detectors`, some at a time."""
        options, shots, seed = self._restarted(), _checked_shots(shots), self._seed(seed)
        if not shots:
            return _no_blocks()
        with within_budget():
            reference = () if raw else self._noiseless
            return self._detector_route(shots, options).blocks(seed, lambda rows: _relative(rows, reference))

    def _counts(self, shots: int, seed: int | None, options: Options) -> dict[str, int]:
        shots, seed = _checked_shots(shots), self._seed(seed)
        if not shots or not self.record_bits:
            return {"": shots} if shots else {}
        with within_budget():
            bits, amounts = self._record_route("counts", shots, options).counts(seed)
            bits += ord("0")
            outcomes = np.ascontiguousarray(bits).view(f"S{self.record_bits}").ravel()
            del bits  # so that it is freed once the outcomes are sorted
            order = outcomes.argsort()
            outcomes = outcomes[order]
            firsts = np.flatnonzero(np.append(True, outcomes[1:] != outcomes[:-1]))
            outcomes, totals = outcomes[firsts], np.add.reduceat(amounts[order], firsts)
            return dict(zip(map(bytes.decode, outcomes.tolist()), totals.tolist(), strict=True))

    def _record_route(self, kind: Kind, shots: int, options: Options, checkpointed: bool = True) -> ShotRoute:
        row_bytes = (_bytes(self.record_bits),) if kind == "rows" else ()
        request = ShotRequest(self._circuit, self._records, kind, shots, options, row_bytes)
        return record_route(request, self._compiled, checkpointed)

    def _detector_route(self, shots: int, options: Options) -> ShotRoute:
        row_bytes = _bytes(self.detector_count), _bytes(self.observable_count)
        request = ShotRequest(self._circuit, self._detectors, "rows", shots, options, row_bytes)
        return cheapest([ShotsByRotations(request, self._compiled)], options)

    def _survivor_route(
        self, shots: int, postselect: Iterable[int] | None, raw: bool, options: Options
    ) -> ShotsByRotations:
        events, chosen = self._circuit.events, self._postselected(postselect)
        detectors, observables = 2 * events.detectors.astype(np.int64), 2 * events.observables.astype(np.int64)
        if not raw:
            detectors += unpacked(self._noiseless[0], self.detector_count)[0]
            observables += unpacked(self._noiseless[1], self.observable_count)[0]
        readout = Readout(self._input, "", tuple(observables.tolist()), tuple(detectors[chosen].tolist()))
        request = ShotRequest(self._circuit, readout, "totals", shots, options)
        return cheapest([ShotsByRotations(request, self._compiled)], options)

    def _usual_route(self, shots: int) -> ShotRoute:
        if self.detector_count or self.observable_count:
            return self._detector_route(shots, self._restarted())
        return self._record_route("counts", shots, self._restarted(), checkpointed=False)

    def _title(self) -> str:
        bits = f"{self.record_bits} bits a record"
        if self.detector_count or self.observable_count:
            bits += f", {self.detector_count} detectors, {self.observable_count} observables"
        precision = self._options.choices.precision
        return f"{_USUAL_SHOTS:,} shots of {self._circuit.qubits} qubits ({bits}) in {precision} precision"

    def _projection(self, shots: int = _USUAL_SHOTS) -> Projection:
        with within_budget():
            return self._usual_route(shots).projection()

    def _held_bytes(self) -> int:
        circuit = self._circuit
        compiled = _COMPILED_OPERATION_BYTES * (len(circuit) + len(circuit.events))
        return circuit_bytes(circuit) + len(self._compiled.programs) * compiled

    @cached_property
    def _detectors(self) -> Readout:
        events, padding = self._circuit.events, (ZERO,) * (-self.detector_count % WORD_BITS)
        return Readout(self._input, "", (*_literals(events.detectors), *padding, *_literals(events.observables)))

    @cached_property
    def _noiseless(self) -> list[Packed]:
        """A packed row of the detectors, and one of the observables, that are 1 in every shot without noise."""
        events = self._circuit.events
        with within_budget():
            ones = certain_ones(
                self._circuit, self._input, np.append(events.detectors, events.observables), self._restarted()
            )
        return [np.packbits(part[None], axis=1, bitorder="little") for part in np.split(ones, [self.detector_count])]

    def _postselected(self, postselect: Iterable[int] | None) -> list[int] | slice:
        if postselect is None:
            return slice(None)
        if not isinstance(postselect, Iterable) or isinstance(postselect, str | bytes):
            raise InputError(f"postselect must list the numbers of detectors, not {postselect!r:.60}")
        name, last = f"each of the {self.detector_count} detectors in postselect", self.detector_count - 1
        return sorted({checked_integer(name, detector, 0, last) for detector in postselect})

    def _seed(self, seed: int | None) -> int | None:
        return self._options.choices.seed if seed is None else checked_integer("seed", seed, 0)

    def _restarted(self) -> Options:
        return self._options.changed({})


def _checked_shots(shots: int) -> int:
    return checked_integer("shots", shots, 0, _MOST_SHOTS)


def _require_room_for_rows(shots: int, bits: Sequence[int], packed: bool, options: Options) -> None:
    row_bytes = sum(map(_bytes, bits)) + (0 if packed else sum(bits))
    remedy = "ask for fewer at a time or for packed rows, or write them to a file as they come (--out)"
    require_room(shots * row_bytes, options, f"the rows of {number(shots)} shots need", remedy)


def _relative(rows: list[Packed], reference: Sequence[Packed]) -> tuple[Packed, Packed]:
    for part, noiseless in zip(rows, reference, strict=False):
        if noiseless.any():
            part ^= noiseless
    return rows[0], rows[1]


def _no_blocks() -> Generator[Any, None, None]:
    yield from ()


def _literals(bits: NDArray[np.int32]) -> tuple[int, ...]:
    return tuple((2 * bits.astype(np.int64)).tolist())


def _bytes(bits: int) -> int:
    return -(-bits // 8)


def _no_rows(bits: int) -> Packed:
    return np.zeros((0, _bytes(bits)), np.uint8)
