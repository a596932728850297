"""Making the release's plans again until one of them names sums that the folder holds."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from zxcontract.circuits.circuit import Circuit
from zxcontract.diagram.diagram import Diagram
from zxcontract.diagram.question import Question
from zxcontract.errors import InputError
from zxcontract.layouts.options import Choices
from zxcontract.machine import available_memory, resident_bytes
from zxcontract.storage.calibration import calibration_path
from zxcontract.storage.documents import read_document
from zxcontract.storage.fingerprints import Resources, released_fingerprint
from zxcontract.storage.released.parts import RATES
from zxcontract.storage.released.planner import Planner
from zxcontract.storage.released.trees import Guesses
from zxcontract.storage.released.ways import Bytes, Plan, Ways

_MIB = 1 << 20
# The release's process had another size than this one, so its budget may have been rounded to a neighbouring value.
_DRIFTS = (0, 1, -1, 2, 4, -4, 8, 16, -16, 32)
_MOST_GUESSES = 6


class Finder:
    """For one question. `jobs` are the fingerprints of the folder's sums."""

    def __init__(self, jobs: set[str], choices: Choices, resources: Resources) -> None:
        self._jobs, self._device = jobs, resources.device
        rates = RATES
        with suppress(InputError):
            rates = RATES | read_document(calibration_path(), "calibration", 1).content
        machine = resources.clock, resources.threads, resources.cores
        self._planners = [
            Planner(choices, rates, *machine, memory, shared, object())
            for shared in (True, False)
            for memory in dict.fromkeys(_table_memories(choices, resources))
        ]
        self._last_tried: Plan | None = None
        self._found: tuple[Circuit | Diagram, Plan, int] | None = None  # with the rows that each of its jobs took

    def decision(self, kind: str, circuit: Circuit, input: str, *asked: Any) -> str | int | None:
        if kind == "rows":
            return self._found[2] if self._found and self._found[0] is circuit else None
        if not hasattr(Ways, kind):
            return None
        for planner in self._worth_trying():
            way = getattr(Ways(planner, circuit, input), kind)(*asked)
            if way is None:
                break
            if self._is_stored(circuit, way[1].finished):
                return str(way[0])
        return None

    def content(
        self, source: Circuit | Diagram, question: Question, values: Bytes, open: tuple[int, ...]
    ) -> dict[str, Any] | None:
        """The version 1 plan, if the folder has sums of it."""
        if self._found is not None:
            known, plan, _ = self._found
            if (
                known is source
                and (plan.question, plan.open) == (question, open)
                and np.array_equal(plan.values, values)
            ):
                return plan.content()
        diagram = source.simplified() if isinstance(source, Diagram) else question.diagram(source)
        for planner in self._worth_trying():
            # `amplitude` and `plan` took no first look.
            if not diagram.parameters and not question.doubled:
                plan = Plan(replace(planner, question=object()), question, diagram, values, open, patience=60.0)
                if self._is_stored(source, plan):
                    return plan.content()
                if plan.work > 1 and not planner.choices.cuts_vertices:
                    continue  # a first look would have led to the same
            if self._is_stored(source, plan := Plan(planner, question, diagram, values, open).finished):
                return plan.content()
        return None

    def _worth_trying(self) -> Iterator[Planner]:
        for at, planner in enumerate(self._planners):
            if at and self._last_tried is not None and _would_repeat(self._last_tried, planner):
                continue
            waiting = [Guesses()]
            for guesses in islice(waiting, _MOST_GUESSES):
                yield replace(planner, guesses=guesses)
                waiting += guesses.others()

    def _is_stored(self, source: Circuit | Diagram, plan: Plan) -> bool:
        self._last_tried, content, rows, planner = plan, plan.content(), len(plan.values), plan.planner
        streamed = max(int(rows / planner.wall_seconds(plan.work)), planner.cores)  # the command's rows a job
        for step in {rows, min(streamed, rows)}:
            if released_fingerprint(content | {"values": content["values"][:step]}, self._device) in self._jobs:
                self._found = source, plan, step
                self._planners = [
                    each for each in self._planners if each.memory == planner.memory and each.shared == planner.shared
                ]
                return True
        return False


def _would_repeat(plan: Plan, planner: Planner) -> bool:
    """Whether a whole search can be spared, since this planner differs from the plan's only where it cannot matter."""
    tried = plan.planner
    ample = 8 * plan.bytes < planner.memory and planner.memory.bit_length() == tried.memory.bit_length()
    return (ample or planner.memory == tried.memory) and (planner.shared == tried.shared or plan.work < 1)


def _table_memories(choices: Choices, resources: Resources) -> Iterator[int]:
    if resources.memory is None:
        rooms = [available_memory() // 2 * eighths // 8 for eighths in (8, 9, 7)]
    else:
        reserve = (5 + 48 * choices.cuts_vertices + 3 * (resources.threads + 1)) * _MIB
        rooms = [resources.memory - resident_bytes() - reserve + drift * _MIB for drift in _DRIFTS]
    most = resources.worker_memory()
    for room in rooms:
        room = max(min(room, most or room), _MIB)
        if room > 512 * _MIB and choices.method == "auto":
            room -= 48 * _MIB
        step = 1 << max(room.bit_length() - 3, 0)
        yield room // step * step
