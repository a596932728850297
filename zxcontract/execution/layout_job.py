"""A layout as groups of independent pieces for the runner, and the answer put together from their sums."""

from __future__ import annotations

import functools
import operator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zxcontract.device import Device
from zxcontract.execution.evaluation import Evaluator, as_tensor
from zxcontract.execution.job import Job, ReleasedName
from zxcontract.layouts.component import Component
from zxcontract.layouts.layout import Layout
from zxcontract.native import _core
from zxcontract.parity.contraction import Contraction
from zxcontract.scaled import Scaled
from zxcontract.storage.calibration import current_rates

# Larger sums are added up in the memory that a piece's tables have left, so those cannot be held meanwhile.
_SMALL_SUM_ENTRIES = 1 << 14


@dataclass(frozen=True)
class _PieceGroup:
    component: Component
    rows: slice
    pieces: int
    seconds: float
    segment: int | None = None  # set when the group is one segment's tensor, to be regrouped at the end


class LayoutJob(Job[Scaled]):
    def __init__(self, layout: Layout, device: str, in_turn: bool = False) -> None:
        """With `in_turn` pieces run one at a time and then `answer` does, so each may leave its tables to the next."""
        self._in_turn = in_turn
        self._runners: dict[int, _core.Runner] = {}  # of the last piece's group only
        self._layout, self._device = layout, device
        self._groups = [group for component in layout.components for group in self._groups_of(component)]
        self.groups = [group.pieces for group in self._groups]
        self.piece_seconds = [group.seconds / group.pieces for group in self._groups]
        self.piece_bytes = max(component.bytes for component in layout.components)

    def __reduce__(self) -> tuple[type[LayoutJob], tuple[Layout, str]]:
        return LayoutJob, (replace(self._layout, source=None), self._device)

    def run_piece(self, group: int, index: int, device: Device) -> Scaled:
        chosen = self._groups[group]
        component, values = chosen.component, self._values(chosen.component, chosen.rows)
        evaluator = Evaluator(component, device, self._runner_for(group, len(values), device))
        if chosen.segment is None:
            return evaluator.evaluate(values, index, chosen.pieces)
        segment = component.segments[chosen.segment]
        return evaluator.table(segment, evaluator.given_to(segment, values), index, chosen.pieces)

    def answer(self, sums: list[Scaled], device: Device) -> Scaled:
        self._runners.clear()
        factors, groups = [], list(self._groups)
        while groups:
            first = groups[0]
            count = sum(group.component is first.component for group in groups)
            mine, component = sums[:count], first.component
            del sums[:count], groups[:count]
            if first.segment is None:
                value = mine[0] if count == 1 else Scaled.stack(mine)
            else:
                tensors = [as_tensor(segment.open, row) for segment, row in zip(component.segments, mine, strict=True)]
                value = Evaluator(component, device.on_the_processor()).regroup(tensors)
            factors.append(self._spread(value, first.component))
        return functools.reduce(operator.mul, factors)

    def identity(self) -> list[Any]:
        """A GPU divides the job into other pieces, so the device's kind is part of it."""
        from zxcontract.storage.fingerprints import layout_identity

        return ["layout", *layout_identity(self._layout), self._device]

    def released_name(self) -> ReleasedName:
        from zxcontract.storage.fingerprints import released_layout_fingerprint

        return ReleasedName(released_layout_fingerprint(self._layout, self._device))

    def _groups_of(self, component: Component) -> list[_PieceGroup]:
        rows, rates = len(self._layout.values), current_rates()
        # On a GPU the tensors stay where they are made, so their segments are not separate pieces.
        if component.regrouping is not None and rows == 1 and not component.sliced and self._device == "cpu":
            return [
                _PieceGroup(component, slice(1), segment.shares, rates.engine_seconds(segment.engine), at)
                for at, segment in enumerate(component.segments)
            ]
        pieces = component.segments[0].shares if component.regrouping is None else component.shares
        chunks = (slice(start, min(start + component.chunk, rows)) for start in range(0, rows, component.chunk))
        return [
            _PieceGroup(component, chunk, pieces, component.seconds(chunk.stop - chunk.start, rates))
            for chunk in chunks
        ]

    def _runner_for(self, group: int, rows: int, device: Device) -> _core.Runner | None:
        if group not in self._runners:
            self._runners.clear()
            chosen = self._groups[group]
            engine = chosen.component.segments[chosen.segment or 0].engine
            alone = self._in_turn and (chosen.segment is not None or chosen.component.regrouping is None)
            if alone and isinstance(engine, Contraction) and rows << engine.network.open <= _SMALL_SUM_ENTRIES:
                self._runners[group] = engine.runner(device)
        return self._runners.get(group)

    def _values(self, component: Component, rows: slice) -> NDArray[np.uint8]:
        return np.ascontiguousarray(self._layout.values[rows][:, list(component.parameters[component.open_count :])])

    def _spread(self, value: Scaled, component: Component) -> Scaled:
        """A component's table, repeated along the open parameters that it does not depend on."""
        everything = self._layout.open
        if component.open_count == len(everything):
            return value
        rows = len(value.exponents)
        own = value.mantissas.reshape(rows, *(2 if p in component.parameters else 1 for p in reversed(everything)))
        return Scaled(np.broadcast_to(own, (rows, *(2,) * len(everything))).reshape(rows, -1), value.exponents)
