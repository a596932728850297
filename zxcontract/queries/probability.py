"""The probability of an outcome on some of the qubits."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from zxcontract.circuits.circuit import Circuit
from zxcontract.circuits.read import read_circuit
from zxcontract.diagram.question import STATE_SYMBOLS, checked_input, checked_state
from zxcontract.errors import within_budget
from zxcontract.observables.observable import Observable, string_of
from zxcontract.planning.branch_route import mean_over_branches
from zxcontract.planning.drafts import table_bytes
from zxcontract.planning.options import Keywords, Options, with_noise
from zxcontract.planning.probability_routes import probability_route
from zxcontract.planning.submit import require_room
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
            factors = ((qubit, symbol) for qubit, symbol in enumerate(wanted) if symbol != ".")
            projector = Observable.of([(1.0, string_of(factors, read.qubits))])
            return Scaled.of(mean_over_branches(read, start, projector, chosen), 0)
        return probability_route(read, start, wanted, chosen).probability()


def marginal(circuit: Circuit, output: str, options: Mapping[str, Any]) -> NDArray[np.float64]:
    """From the input 0, a probability for each value of the qubits marked ?, with the leftmost as the highest bit."""
    with within_budget():
        chosen, count = Options(options), output.count("?")
        require_room(table_bytes(count), chosen, f"the probabilities of all outcomes of {count} qubits need")
        return probability_route(circuit, "0" * circuit.qubits, output, chosen).marginal()
