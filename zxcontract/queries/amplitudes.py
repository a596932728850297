"""Many amplitudes of one circuit."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from zxcontract.circuits.circuit import Circuit
from zxcontract.circuits.read import read_circuit
from zxcontract.diagram.outputs import Symbols, checked_outputs
from zxcontract.diagram.question import checked_input
from zxcontract.errors import InputError, within_budget
from zxcontract.planning.amplitude_routes import AmplitudeRequest, Rows, amplitude_rows
from zxcontract.planning.drafts import OPEN
from zxcontract.planning.options import Keywords, Options
from zxcontract.planning.submit import require_room
from zxcontract.scaled import ENTRY_BYTES, Scaled
from zxcontract.units import number

_BYTES_A_SYMBOL = 14  # of the outputs, and of the arrays that sort and look them up
_ANSWER_COPIES = 3  # its rows, their stack and its values


def amplitudes(
    circuit: Any, outputs: Any, input: str | None = None, **options: Unpack[Keywords]
) -> NDArray[np.complex128]:
    """The amplitude of each output, from one simplification and one plan where that is the cheapest way.

    Outputs are strings, integers whose most significant bit is qubit 0, or rows of 0 and 1 such as those of `records`,
    packed or not. A dot in a string leaves that qubit open. An output with m dots gives 2^m amplitudes, its leftmost
    open qubit being the most significant bit: a vector for one string, and a row each for a list of them. Qubit 0 is
    leftmost in every state, and all outputs must leave the same qubits open.

    Raises:
        InputError: The circuit, a state or an option cannot be used.
        BudgetError: The job is over its time or memory budget.

    Examples:
        >>> circuit = 'OPENQASM 3; include "stdgates.inc"; qubit[2] q; x q[0]; h q[1]; s q[1];'
        >>> abs(zxcontract.amplitudes(circuit, ["10", "01"])).round(4).tolist()
        [0.7071, 0.0]
        >>> abs(zxcontract.amplitudes(circuit, "..")).round(4).tolist()
        [0.0, 0.0, 0.7071, 0.7071]
        >>> abs(zxcontract.amplitudes(circuit, [1, 2, 3])).round(4).tolist()
        [0.0, 0.7071, 0.7071]
    """
    with within_budget():
        chosen = Options(options)
        read = read_circuit(circuit, values=chosen.values)
        if isinstance(outputs, list | tuple | range) or (isinstance(outputs, np.ndarray) and outputs.ndim):
            _require_room_for_outputs(len(outputs), read.qubits, chosen)
        states = checked_outputs(outputs, read)
        answers = [rows for rows, _ in answer_batch(read, checked_input(input, read), states, chosen)]
        if not answers:
            return np.empty(0, np.complex128)
        values = (answers[0] if len(answers) == 1 else Scaled.stack(answers)).values()
        return values.ravel() if isinstance(outputs, str) or ord(".") not in states[0] else values


def answer_batch(
    circuit: Circuit, input: str, outputs: Symbols, options: Options, stream: bool = False
) -> Iterator[Rows]:
    """The rows for the outputs, in order. With `stream`, they come a few at a time."""
    if not len(outputs):
        return
    dots = outputs == ord(".")
    if (odd := np.flatnonzero((dots != dots[0]).any(axis=1))).size:
        raise InputError(f"output number {odd[0] + 1} leaves other qubits open than the first does; all must agree")
    opened = int(dots[0].sum())
    needed = _ANSWER_COPIES * len(outputs) * ENTRY_BYTES << opened
    require_room(needed, options, f"the answer, with {opened} open qubits, needs")
    symbols = np.where(dots, np.uint8(OPEN), outputs)
    along_x = np.isin(symbols, list(b"+-"))
    if (along_x == along_x[0]).all():
        yield from amplitude_rows(AmplitudeRequest(circuit, input, symbols, options, stream))
        return
    bases = np.unique(along_x, axis=0, return_inverse=True)[1].ravel()
    answers = [
        answer
        for basis in range(bases.max() + 1)
        for answer in amplitude_rows(AmplitudeRequest(circuit, input, symbols[bases == basis], options))
    ]
    rows = Scaled.stack([rows for rows, _ in answers])
    order = np.argsort(np.argsort(bases, kind="stable"))
    yield Scaled(rows.mantissas[order], rows.exponents[order]), answers[0][1]


def _require_room_for_outputs(count: int, qubits: int, options: Options) -> None:
    remedy = "raise the budget (--memory), or ask for fewer at a time"
    require_room(_BYTES_A_SYMBOL * count * qubits, options, f"{number(count)} outputs need", remedy)
