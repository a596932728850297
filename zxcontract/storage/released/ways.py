"""The released choice among the ways to answer a question, and the whole plans that it led to."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zxcontract.circuits.circuit import Circuit
from zxcontract.diagram.diagram import Diagram
from zxcontract.diagram.question import Question
from zxcontract.observables.observable import Observable
from zxcontract.storage.released.planner import Planner
from zxcontract.storage.released.trees import SEARCH_SHARE

Bytes = NDArray[np.uint8]


class Plan:
    """A first look, with the default patience; the release searched again from there if that could pay."""

    def __init__(
        self,
        planner: Planner,
        question: Question,
        diagram: Diagram,
        values: Bytes,
        open: tuple[int, ...],
        rival: float = math.inf,
        patience: float = 0.03,
    ) -> None:
        if planner.choices.cuts_vertices and len(diagram.edges) <= 30_000:
            diagram = diagram.thinned(planner.clock.seconds_left())
        self.planner, self.question, self.diagram, self.values, self.open = planner, question, diagram, values, open
        rows, answer = len(values), 3 * len(values) * (16 << len(open))
        memory = max(planner.memory - answer, 1 << 16)
        self._parts = replace(planner, rows=rows, memory=memory, rival=rival, patience=patience).parts(diagram, open)
        combining = 1e-8 * len(self._parts) * rows * 2.0 ** min(len(open), 400)
        self.work = sum(part.seconds(planner.rates, rows) for _, part in self._parts) + combining
        self.bytes = max(part.bytes for _, part in self._parts) + answer
        self.seconds = self.work * (1 + SEARCH_SHARE) * max(min(self.bytes, 1 << 400) / planner.memory, 1)

    @cached_property
    def finished(self) -> Plan:
        if SEARCH_SHARE * self.work <= 0.03 and self.bytes <= self.planner.memory:
            return self
        return Plan(self.planner, self.question, self.diagram, self.values, self.open, patience=60.0)

    def content(self) -> dict[str, Any]:
        """That of a version 1 plan file, in the release's order of keys."""
        graph, question = self.diagram.graph, self.question
        arrays = {name: getattr(graph, name)().tolist() for name in ("edges", "eighths", "rests", "origins")}
        scalar = [graph.mantissa.real, graph.mantissa.imag, graph.exponent]
        return {
            "question": {"input": question.input, "last": question.last, "doubled": question.doubled},
            "diagram": {"parameters": graph.parameters, **arrays, "scalar": scalar},
            "values": [(row + ord("0")).tobytes().decode() for row in self.values],
            "open": self.open,
            "parts": [place | part.content(len(self.values)) for place, part in self._parts],
        }


class Ways:
    """Each public method is a kind of question. It returns the way that the release took, and its first job."""

    def __init__(self, planner: Planner, circuit: Circuit, input: str) -> None:
        self._planner, self._circuit, self._input = planner, circuit, input
        self._preparation = 3e-4 + 5e-7 * len(circuit)

    def amplitudes(self, states: Bytes) -> tuple[str, Plan]:
        first = self._look(states[:1])
        apart = len(states) * (first.seconds + self._preparation)
        shared, common = self._look(states, rival=apart), _common(states)
        cheapest = min(apart, shared.seconds)
        if self._table_seconds(int(np.isin(common, list(b"?~")).sum())) < cheapest:
            table = self._look(common[None], rival=cheapest)
            if table.seconds < cheapest:
                return "table", table
        return ("parameters", shared) if shared.seconds <= apart else ("apart", first)

    def probability(self, wanted: str) -> tuple[str, Plan]:
        doubled = self._look(_states(wanted), True)
        if self._table_seconds(wanted.count(".")) < doubled.seconds:
            table = self._look(_states(wanted.replace(".", "?")))
            if table.seconds < doubled.seconds:
                return "table", table
        return "doubled", doubled

    def expectation(self, terms: list[str] | Observable) -> tuple[str, Plan] | None:
        strings = list(terms.strings()) if isinstance(terms, Observable) else terms
        reading = self._table_seconds(self._circuit.qubits, 1.2e-8 * len(strings))
        first, table, spent = None, None, 0.0
        for count, paulis in enumerate(strings, 1):
            term = self._look(_states(paulis), True)
            first, spent = first or term, spent + (term.seconds + self._preparation)
            projected = spent * len(strings) / count
            if table is None and projected > reading + 2 * self._preparation:
                table = self._look(_states("?" * self._circuit.qubits), rival=projected)
            if table is not None and table.seconds + reading < projected:
                return "table", table
        return None if first is None else ("doubled", first)

    def sample(self, qubits: tuple[int, ...], shots: int) -> tuple[str, Plan] | None:
        """Only the table serves again: the jobs of the other ways depended on the shots drawn so far."""
        if self._table_seconds(self._circuit.qubits) == math.inf:
            return None
        return "table", self._look(_states("?" * self._circuit.qubits))

    def _table_seconds(self, bits: int, an_entry: float = 3e-8) -> float:
        return an_entry * 2**bits if 128 << bits <= self._planner.memory else math.inf

    def _look(self, states: Bytes, doubled: bool = False, rival: float = math.inf) -> Plan:
        last = _common(states)
        parameters, opened = np.isin(last, list(b"?~")), np.isin(states[0], list(b"?~"))
        values = np.isin(states[:, parameters], list(b"1-")).astype(np.uint8)
        question = Question(self._input, last.tobytes().decode(), doubled)
        diagram = question.diagram(self._circuit, self._planner.clock.seconds_left())
        open = tuple(np.flatnonzero(opened[parameters])[::-1].tolist())
        return Plan(self._planner, question, diagram, values, open, rival)


def _states(state: str) -> Bytes:
    return np.frombuffer(state.encode(), np.uint8)[None]


def _common(states: Bytes) -> Bytes:
    symbols = np.where(np.isin(states[0], list(b"+-")), ord("~"), ord("?"))
    return np.where((states != states[0]).any(axis=0), symbols, states[0]).astype(np.uint8)
