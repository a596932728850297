"""Quick plans, for comparing the ways to answer a question before one of them is planned in earnest."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from zxcontract.circuits.circuit import Circuit
from zxcontract.diagram.question import Question
from zxcontract.parity.search import SEARCH_SHARE
from zxcontract.planning.job import run_layout
from zxcontract.planning.layout import Layout, simplified
from zxcontract.planning.options import Options
from zxcontract.scaled import ENTRY_BYTES, Scaled

Symbols = NDArray[np.uint8]  # a row of characters for each state, as `Question.last` has them
OPEN = ord("?")
_PATIENCE = 0.03


def symbols_of(*states: str) -> Symbols:
    return np.frombuffer("".join(states).encode(), np.uint8).reshape(len(states), len(states[0])).copy()


def common_state(symbols: Symbols) -> tuple[Symbols, NDArray[np.bool_]]:
    """One state with a parameter on each qubit where these differ, and which qubits those are."""
    state, varying = symbols[0].copy(), (symbols != symbols[0]).any(axis=0)
    state[varying] = np.where(np.isin(state[varying], list(b"+-")), ord("~"), OPEN)
    return state, varying


def preparation_seconds(circuit: Circuit) -> float:
    """Roughly what simplifying and planning cost before any search."""
    return 3e-4 + 5e-7 * len(circuit)


def table_seconds(bits: int, options: Options, seconds_an_entry: float = 3e-8) -> float:
    """What going through a table of amplitudes costs, which is infinite if the table does not fit."""
    return seconds_an_entry * 2**bits if 8 * ENTRY_BYTES << bits <= options.table_memory else math.inf


class Sketch:
    """One diagram for many states, which must agree in their bases and in their open qubits.

    Qubits on which they differ become parameters. Each state gets a table over the open qubits, with the leftmost as
    the most significant bit.
    """

    def __init__(
        self,
        circuit: Circuit,
        input: str,
        symbols: Symbols,
        options: Options,
        doubled: bool = False,
        rival: float = math.inf,
    ) -> None:
        last, varying = common_state(symbols)
        opened = np.isin(symbols[0], list(b"?~"))
        chosen = symbols[:, opened | varying]
        values = ((chosen == ord("1")) | (chosen == ord("-"))).astype(np.uint8)
        open_parameters = tuple(np.flatnonzero(opened[opened | varying])[::-1].tolist())
        question = Question(input, last.tobytes().decode(), doubled)
        diagram = simplified(question, circuit, options)
        self._options = options
        self.layout = Layout.plan(question, diagram, options, values, open_parameters, rival, _PATIENCE)

    @property
    def seconds(self) -> float:
        """Of running, with the search that is still to come, and a guess at any slicing."""
        excess = min(self.layout.bytes, 1 << 400) / self._options.table_memory
        return self.layout.seconds * (1 + SEARCH_SHARE) * max(excess, 1)

    def finished(self) -> Layout:
        layout = self.layout
        if SEARCH_SHARE * layout.seconds > _PATIENCE or layout.bytes > self._options.table_memory:
            self.layout = Layout.plan(layout.question, layout.diagram, self._options, layout.values, layout.open)
        return self.layout

    def run(self) -> Scaled:
        return run_layout(self.finished(), self._options)
