"""Evaluating a component, or a share of its slices, on this machine."""

from __future__ import annotations

import functools
import math
import operator
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from zxcontract.device import Device
from zxcontract.errors import BudgetError
from zxcontract.execution.regrouping import regroup_within
from zxcontract.layouts.component import Component, Segment
from zxcontract.native import _core
from zxcontract.parity.contraction import Contraction
from zxcontract.regroup.tensors import SegmentTensor
from zxcontract.scaled import ENTRY_BYTES, Scaled
from zxcontract.stabiliser.decomposed import Decomposed
from zxcontract.storage.calibration import current_rates
from zxcontract.units import size

_SLICES_A_BLOCK = 4096
_TERMS_A_LAUNCH = 20_000


@dataclass(frozen=True)
class Evaluator:
    component: Component
    device: Device
    runner: _core.Runner | None = None  # of the only segment that this evaluates

    def evaluate(self, values: NDArray[np.uint8], share: int, shares: int) -> Scaled:
        """A table over the open parameters for each row of values of the others."""
        component = self.component
        if component.regrouping is None:
            if self._on_device(component.segments[0]):
                tensors = (self._by_device(component.segments[0], row, share, shares).on_host() for row in values)
                return Scaled.stack([_as_row(tensor) for tensor in tensors])
            return self.table(component.segments[0], values, share, shares)
        count = (1 << len(component.sliced)) // shares
        kept: dict[int, tuple[bytes, SegmentTensor]] = {}
        totals = []
        for row in values:
            blocks = self._assignments(row, share * count, count)
            parts = (part for block in blocks for part in self._regrouped(block, kept))
            totals.append(functools.reduce(operator.add, parts))
        return Scaled.stack(totals)

    def table(self, segment: Segment, given: NDArray[np.uint8], share: int = 0, shares: int = 1) -> Scaled:
        """One segment's own values, on the processor."""
        engine, device = segment.engine, self.device
        device.check_time()
        # Threads take their scratch from the device's room, so the component's other tensors must be held meanwhile.
        own = engine.bytes + (len(given) - 1) * (ENTRY_BYTES << len(segment.open))
        with device.holding(max(min(self.component.bytes, device.room) - own, 0)):
            if isinstance(engine, Contraction):
                return engine.evaluate(given, share, shares, device, self.runner)
            return engine.evaluate(given, share, shares, device)

    def precompute(self, segment: Segment, given: NDArray[np.uint8]) -> SegmentTensor:
        if self._on_device(segment):
            return self._by_device(segment, given, 0, 1)
        return as_tensor(segment.open, self.table(segment, given[None]))

    def whole_tensors(self, memory: int) -> list[SegmentTensor]:
        """For a component without parameters: each segment's tensor, with any sliced vertices as indices too."""
        segments = self.component.segments
        needed = sum(3 * ENTRY_BYTES << len(segment.open + segment.given) for segment in segments)
        if needed > memory:
            raise BudgetError(f"without their slices the segment tensors need {size(needed)}, over the memory budget")
        tensors = []
        for segment in segments:
            values = bit_rows(np.arange(1 << len(segment.given)), len(segment.given))
            rows = self.table(segment, values)
            tensors.append(as_tensor(segment.open + segment.given, rows.as_one_row()))
        return tensors

    def regroup(self, tensors: list[SegmentTensor]) -> Scaled:
        assert self.component.regrouping is not None
        threshold, precision = current_rates().device_threshold, self.component.precision
        return _as_row(regroup_within(self.device, tensors, self.component.regrouping, threshold, precision))

    def given_to(self, segment: Segment, assignments: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """The segment's own columns of values for the component's given parameters and then its sliced vertices."""
        component = self.component
        columns = [*range(component.open_count, component.diagram.parameters), *component.sliced]
        return np.ascontiguousarray(assignments[:, [columns.index(vertex) for vertex in segment.given]])

    def _assignments(self, row: NDArray[np.uint8], first: int, count: int) -> Iterator[NDArray[np.uint8]]:
        for start in range(first, first + count, _SLICES_A_BLOCK):
            slices = np.arange(start, min(start + _SLICES_A_BLOCK, first + count))
            bits = bit_rows(slices, len(self.component.sliced))
            yield np.hstack([np.broadcast_to(row, (len(slices), len(row))), bits])

    def _regrouped(self, block: NDArray[np.uint8], kept: dict[int, tuple[bytes, SegmentTensor]]) -> Iterator[Scaled]:
        segments = self.component.segments
        givens = [self.given_to(segment, block) for segment in segments]
        if not any(segment.open for segment in segments):
            # Every tensor is one number, so the whole block is one product and one sum.
            factors = (self.table(segment, given) for segment, given in zip(segments, givens, strict=True))
            yield functools.reduce(operator.mul, factors).total()
            return
        for rows in zip(*givens, strict=True):
            for at, (segment, given) in enumerate(zip(segments, rows, strict=True)):
                if at not in kept or kept[at][0] != given.tobytes():
                    kept.pop(at, None)
                    kept[at] = given.tobytes(), self.precompute(segment, given)
            yield self.regroup([kept[at][1] for at in range(len(segments))])

    def _on_device(self, segment: Segment) -> bool:
        engine = segment.engine
        if self.device.name == "cpu" or not isinstance(engine, Decomposed) or not segment.open:
            return False
        return engine.terms * 2.0**engine.open_count >= current_rates().device_threshold

    def _by_device(self, segment: Segment, given: NDArray[np.uint8], share: int, shares: int) -> SegmentTensor:
        """The terms are found here, a few thousand at a time, and evaluated and added up on the GPU."""
        from zxcontract.cuda import evaluate_terms

        engine = segment.engine
        assert isinstance(engine, Decomposed)
        launches = math.ceil(engine.terms / shares / _TERMS_A_LAUNCH)
        total, exponent = None, None
        for launch in range(launches):
            terms = engine.list_terms(given, share + shares * launch, shares * launches, self.device)
            if exponent is None and len(terms.coefficients):
                exponent = terms.exponent
            if exponent is not None and len(terms.coefficients):
                terms = terms._replace(coefficients=terms.coefficients * 2.0 ** (terms.exponent - exponent))
            values = evaluate_terms(terms, engine.open_count, self.device.check_time())
            total = values if total is None else total + values
        return SegmentTensor(segment.open, total, exponent or 0)


def bit_rows(numbers: NDArray[np.int64], count: int) -> NDArray[np.uint8]:
    """A row for each number, with its bit j in column j."""
    return (numbers[:, None] >> np.arange(count) & 1).astype(np.uint8)


def as_tensor(indices: tuple[int, ...], row: Scaled) -> SegmentTensor:
    return SegmentTensor(indices, row.mantissas[0], int(row.exponents[0]))


def _as_row(tensor: SegmentTensor) -> Scaled:
    """In double precision, for the sums that follow."""
    return Scaled(tensor.values.astype(np.complex128, copy=False)[None], np.array([tensor.exponent], np.int64))
