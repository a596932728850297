"""The probabilities of all outcomes of some qubits."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from zxcontract.circuits.read import read_circuit
from zxcontract.diagram.question import checked_state
from zxcontract.errors import within_budget
from zxcontract.queries.probability import marginal


def marginal_probabilities(circuit: Any, output: str, **options: Any) -> NDArray[np.float64]:
    """For a unitary circuit from the input 0, a probability for each outcome of the qubits marked ?.

    Qubit 0 is leftmost, and the leftmost ? is the highest bit. A dot sums a qubit out, and 0 or 1 is found there too.

    Example:
        >>> marginal_probabilities("qreg q[3]; x q[0]; h q[1];", "?.?").round(9).tolist()
        [0.0, 0.0, 1.0, 0.0]

    Raises:
        InputError: If the circuit, the output or an option cannot be used.
        BudgetError: If the job is over the time or memory budget.
    """
    with within_budget():
        read = read_circuit(circuit, values=options.pop("values", None))
        return marginal(read, checked_state(output, read.qubits, "output", "01.?"), options)
