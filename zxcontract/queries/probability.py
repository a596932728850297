"""The probability of an outcome on some of the qubits."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from zxcontract.circuits.circuit import Circuit
from zxcontract.circuits.read import read_circuit
from zxcontract.diagram.question import STATE_SYMBOLS, checked_input, checked_state
from zxcontract.errors import BudgetError, within_budget
from zxcontract.planning.branches import branch_mean
from zxcontract.planning.drafts import Draft, symbols_of, table_seconds
from zxcontract.planning.options import Keywords, Options, with_noise
from zxcontract.planning.runs import decided
from zxcontract.scaled import Scaled


def probability(circuit: Any, output: str, input: str | None = None, **options: Unpack[Keywords]) -> float:
    """The probability of finding the qubits in `output`, where a dot sums a qubit out.

    Qubit 0 is leftmost. A qubit with + or - is measured along X.

    Raises:
        InputError: The circuit, a state or an option cannot be used.
        BudgetError: The job is over its time or memory budget.

    Examples:
        >>> circuit = 'OPENQASM 3; include "stdgates.inc"; qubit[2] q; x q[0]; h q[1]; s q[1];'
        >>> [round(zxcontract.probability(circuit, output), 9) for output in ("1.", ".1", "0.")]
        [1.0, 0.5, 0.0]
    """
    return float(scaled_probability(circuit, output, input, options).values()[0, 0].real)


def scaled_probability(circuit: Any, output: str, input: str | None, options: Mapping[str, Any]) -> Scaled:
    with within_budget():
        chosen, noise = with_noise(options)
        read = read_circuit(circuit, dynamic=True, values=chosen.values, noise=noise)
        start, wanted = checked_input(input, read), checked_state(output, read.qubits, "output", STATE_SYMBOLS + ".")
        if read.dynamic:
            return Scaled.of(branch_mean(read, start, wanted, chosen), 0)
        draft = _cheaper_draft(read, start, wanted, chosen)
        if not draft.question.doubled:
            row = draft.run().normalised()
            return Scaled.of(float(np.vdot(row.mantissas, row.mantissas).real), 2 * int(row.exponents[0]))
        value = draft.run()
        # Rounding can leave a zero slightly negative.
        return Scaled.of(max(value.mantissas[0, 0].real, 0.0), int(value.exponents[0]))


def marginal(circuit: Circuit, output: str, options: Mapping[str, Any]) -> NDArray[np.float64]:
    """From the input 0, a probability for each value of the qubits marked ?, with the leftmost as the highest bit."""
    with within_budget():
        chosen = Options(options)
        if table_seconds(count := output.count("?"), chosen) == np.inf:
            raise BudgetError(f"the probabilities of all outcomes of {count} qubits do not fit the memory budget")
        draft = _cheaper_draft(circuit, "0" * circuit.qubits, output, chosen)
        table = draft.run().values(warn=False)[0]
        if draft.question.doubled:
            return np.maximum(table.real, 0.0)
        free = [symbol for symbol in output if symbol in "?."]
        summed = tuple(at for at, symbol in enumerate(free) if symbol == ".")
        return np.ravel((table.real**2 + table.imag**2).reshape([2] * len(free)).sum(summed))


def _cheaper_draft(circuit: Circuit, input: str, output: str, options: Options) -> Draft:
    """The doubled diagram, or a table of amplitudes in which the qubits that are summed out are open."""
    opened = output.replace(".", "?")
    doubled = Draft.of_states(circuit, input, symbols_of(output), options, doubled=True)
    table = Draft.of_states(circuit, input, symbols_of(opened), options)

    def cheapest_way() -> str:
        by_table = table_seconds(opened.count("?"), options) < doubled.seconds and table.seconds < doubled.seconds
        return "table" if by_table else "doubled"

    by_table = "." not in output or decided(options, cheapest_way, "probability", circuit, input, output) == "table"
    return table if by_table else doubled
