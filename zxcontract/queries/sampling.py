"""Exact shots of a circuit: counts, records, detectors and survivors."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from zxcontract.circuits.circuit import Circuit
from zxcontract.circuits.read import read_circuit
from zxcontract.diagram.question import checked_input
from zxcontract.errors import InputError, within_budget
from zxcontract.layouts.rates import wall_seconds
from zxcontract.planning.certainty import certain_ones
from zxcontract.planning.options import Keywords, Options, SampleKeywords, checked_integer, with_noise
from zxcontract.planning.sampling_ways import Ways
from zxcontract.planning.shot_runs import Drawer, check_room
from zxcontract.rotations.shot_program import unpacked
from zxcontract.rotations.shot_recipe import WORD_BITS, ZERO, Readout
from zxcontract.units import duration

Packed = NDArray[np.uint8]
_USUAL_SHOTS = 10_000  # that a plan describes itself for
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


class SamplePlan:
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
        self._drawer = Drawer(circuit)
        events = circuit.events
        self.detector_count, self.observable_count = len(events.detectors), len(events.observables)
        self.record_bits = len(events.record) or circuit.qubits
        last = "" if len(events.record) else "?" * circuit.qubits
        self._records = Readout(input, last, _literals(events.record))
        self._ways = Ways(self._drawer, self._records, options)

    @property
    def width(self) -> int:
        """The bits of the widest table: for the detectors if the circuit has any, and otherwise for the records."""
        return self._outlook(_USUAL_SHOTS)[1]

    def projected_seconds(self, shots: int) -> float:
        """For this many shots on the plan's threads, without compiling."""
        return self._outlook(_checked_shots(shots))[2]

    def __str__(self) -> str:
        way, width, seconds = self._outlook(_USUAL_SHOTS)
        bits = f"{self.record_bits} bits a record"
        if self.detector_count or self.observable_count:
            bits += f", {self.detector_count} detectors, {self.observable_count} observables"
        return (
            f"Shots of {self._circuit.qubits} qubits by {way}, in {self._options.choices.precision} precision: {bits}\n"
            f"width {width}; projected {duration(seconds)} for {_USUAL_SHOTS:,} shots "
            f"on {self._options.run.cores} threads"
        )

    def counts(self, shots: int, seed: int | None = None) -> dict[str, int]:
        """How often each record came up, as `sample` returns it."""
        return self._counts(shots, seed, self._restarted())

    def records(self, shots: int, seed: int | None = None, packed: bool = False) -> NDArray[Any]:
        """The classical bits as they stand at the end of each shot; for a Stim circuit, every measurement."""
        options, shots, seed = self._restarted(), _checked_shots(shots), self._seed(seed)
        check_room(shots, _bytes(self.record_bits) + self.record_bits * (not packed), options)
        rows = self._ways.rows(shots, seed, options) if shots else _no_rows(self.record_bits)
        return rows if packed else unpacked(rows, self.record_bits).view(np.bool_)

    def detectors(
        self, shots: int, seed: int | None = None, packed: bool = False, raw: bool = False
    ) -> tuple[NDArray[Any], NDArray[Any]]:
        """The detectors and the observables of each shot.

        They are relative to their noiseless value where that is certain. Otherwise, or if `raw`, they are parities.
        """
        options, shots, seed = self._restarted(), _checked_shots(shots), self._seed(seed)
        counts = self.detector_count, self.observable_count
        check_room(shots, sum(self._detector_bytes) + sum(counts) * (not packed), options)
        rows = [_no_rows(count) for count in counts]
        if shots:
            rows = self._relative(self._drawer.rows(self._detectors, self._detector_bytes, shots, seed, options), raw)
        if not packed:
            rows = [unpacked(part, count).view(np.bool_) for part, count in zip(rows, counts, strict=True)]
        return rows[0], rows[1]

    def survivors(
        self, shots: int, seed: int | None = None, postselect: Iterable[int] | None = None, raw: bool = False
    ) -> Survivors:
        """Counts the shots in which the `postselect` detectors, by default all, are 0, and their observables."""
        options, shots, seed = self._restarted(), _checked_shots(shots), self._seed(seed)
        events, chosen = self._circuit.events, self._postselected(postselect)
        if not shots:
            return Survivors(0, 0, np.zeros(self.observable_count, np.int64))
        detectors, observables = 2 * events.detectors.astype(np.int64), 2 * events.observables.astype(np.int64)
        if not raw:
            detectors += unpacked(self._noiseless[0], self.detector_count)[0]
            observables += unpacked(self._noiseless[1], self.observable_count)[0]
        readout = Readout(self._input, "", tuple(observables.tolist()), tuple(detectors[chosen].tolist()))
        totals = self._drawer.totals(readout, shots, seed, options)
        return Survivors(shots, int(totals[0]), totals[1:])

    def record_blocks(self, shots: int, seed: int | None = None) -> Iterator[Packed]:
        """The packed rows of `records`, some at a time, so that any number of shots takes constant memory."""
        options, shots, seed = self._restarted(), _checked_shots(shots), self._seed(seed)
        return self._ways.blocks(shots, seed, options) if shots else iter(())

    def detector_blocks(
        self, shots: int, seed: int | None = None, raw: bool = False
    ) -> Iterator[tuple[Packed, Packed]]:
        """The packed rows of `detectors`, some at a time."""
        options, shots, seed = self._restarted(), _checked_shots(shots), self._seed(seed)
        blocks = self._drawer.blocks(self._detectors, self._detector_bytes, shots, seed, options) if shots else ()
        return ((rows[0], rows[1]) for rows in (self._relative(block, raw) for block in blocks))

    def _counts(self, shots: int, seed: int | None, options: Options) -> dict[str, int]:
        shots, seed = _checked_shots(shots), self._seed(seed)
        if not shots or not self.record_bits:
            return {"": shots} if shots else {}
        bits, amounts = self._ways.counts(shots, seed, options)
        bits += ord("0")
        outcomes = np.ascontiguousarray(bits).view(f"S{self.record_bits}").ravel()
        order = outcomes.argsort()
        outcomes = outcomes[order]
        firsts = np.flatnonzero(np.append(True, outcomes[1:] != outcomes[:-1]))
        totals = np.add.reduceat(amounts[order], firsts)
        return dict(zip(map(bytes.decode, outcomes[firsts].tolist()), totals.tolist(), strict=True))

    def _outlook(self, shots: int) -> tuple[str, int, float]:
        options = self._restarted()
        with within_budget():
            if self.detector_count or self.observable_count:
                program = self._drawer.program(self._detectors, shots, options)
                way, width, seconds = "rotations", program.width, self._drawer.seconds(program, shots, options)
            else:
                way, width, seconds = self._ways.outlook(shots, options)
        return way, width, wall_seconds(seconds, options.run.cores)

    @cached_property
    def _detectors(self) -> Readout:
        events, padding = self._circuit.events, (ZERO,) * (-self.detector_count % WORD_BITS)
        return Readout(self._input, "", (*_literals(events.detectors), *padding, *_literals(events.observables)))

    @property
    def _detector_bytes(self) -> tuple[int, int]:
        return _bytes(self.detector_count), _bytes(self.observable_count)

    @cached_property
    def _noiseless(self) -> list[Packed]:
        """A packed row of the detectors, and one of the observables, that are 1 in every shot without noise."""
        events = self._circuit.events
        with within_budget():
            ones = certain_ones(
                self._circuit, self._input, np.append(events.detectors, events.observables), self._restarted()
            )
        return [np.packbits(part[None], axis=1, bitorder="little") for part in np.split(ones, [self.detector_count])]

    def _relative(self, rows: list[Packed], raw: bool) -> list[Packed]:
        for part, noiseless in zip(rows, () if raw else self._noiseless, strict=False):
            if noiseless.any():
                part ^= noiseless
        return rows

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


def _literals(bits: NDArray[np.int32]) -> tuple[int, ...]:
    return tuple((2 * bits.astype(np.int64)).tolist())


def _bytes(bits: int) -> int:
    return -(-bits // 8)


def _no_rows(bits: int) -> Packed:
    return np.zeros((0, _bytes(bits)), np.uint8)
