"""The routes to a probability of a unitary circuit. In an output a dot sums a qubit out, and ? leaves it open."""

from __future__ import annotations

from abc import abstractmethod

import numpy as np
from numpy.typing import NDArray

from zxcontract.circuits.circuit import Circuit
from zxcontract.diagram.outputs import symbols_of
from zxcontract.planning.drafts import DiagramRoute, Draft, table_seconds
from zxcontract.planning.options import Options
from zxcontract.planning.route import cheapest
from zxcontract.scaled import Scaled


def probability_route(circuit: Circuit, input: str, output: str, options: Options) -> ProbabilityRoute:
    kinds = (DoubledProbability, SquaredTable) if "." in output else (SquaredTable,)
    routes = [kind(circuit, input, output, options) for kind in kinds]
    return cheapest(routes, options, lambda: ("probability", circuit, input, output))


class ProbabilityRoute(DiagramRoute):
    @abstractmethod
    def probability(self) -> Scaled:
        """For an output with no open qubit."""

    @abstractmethod
    def marginal(self) -> NDArray[np.float64]:
        """A probability for each value of the open qubits, with the leftmost as the highest bit."""


class DoubledProbability(ProbabilityRoute):
    """Rounding can leave a zero slightly negative, which is mended."""

    name = "doubled"
    summary = "The circuit's light cone joined to its inverse"

    def __init__(self, circuit: Circuit, input: str, output: str, options: Options) -> None:
        super().__init__(Draft.of_states(circuit, input, symbols_of(output), options, doubled=True))

    def probability(self) -> Scaled:
        value = self.draft.run()
        return Scaled.of(max(value.mantissas[0, 0].real, 0.0), int(value.exponents[0]))

    def marginal(self) -> NDArray[np.float64]:
        return np.maximum(self.draft.run().values(warn=False)[0].real, 0.0)


class SquaredTable(ProbabilityRoute):
    name = "table"
    summary = "A table of amplitudes over the qubits that are summed out"

    def __init__(self, circuit: Circuit, input: str, output: str, options: Options) -> None:
        super().__init__(Draft.of_states(circuit, input, symbols_of(output.replace(".", "?")), options))
        self._free = [symbol for symbol in output if symbol in "?."]
        self.seconds = table_seconds(len(self._free), options)

    def probability(self) -> Scaled:
        row = self.draft.run().normalised()
        return Scaled.of(float(np.vdot(row.mantissas, row.mantissas).real), 2 * int(row.exponents[0]))

    def marginal(self) -> NDArray[np.float64]:
        table = self.draft.run().values(warn=False)[0]
        summed = tuple(at for at, symbol in enumerate(self._free) if symbol == ".")
        return np.ravel((table.real**2 + table.imag**2).reshape([2] * len(self._free)).sum(summed))
