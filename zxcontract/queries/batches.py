"""Many amplitudes of one circuit."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zxcontract.circuits.circuit import Circuit
from zxcontract.circuits.read import read_circuit
from zxcontract.diagram.question import STATE_SYMBOLS, checked_input, checked_state
from zxcontract.errors import BudgetError, InputError, within_budget
from zxcontract.planning.job import check_time, run_layout
from zxcontract.planning.options import Options
from zxcontract.planning.rates import wall_seconds
from zxcontract.queries.sketches import (
    OPEN,
    Sketch,
    Symbols,
    common_state,
    preparation_seconds,
    symbols_of,
    table_seconds,
)
from zxcontract.running.progress import Progress
from zxcontract.running.units import size
from zxcontract.scaled import ENTRY_BYTES, Scaled

Answer = tuple[Scaled, str]  # some rows, and the method that gave them
_STREAM_SECONDS = 1.0


def amplitudes(
    circuit: Any, outputs: str | Iterable[str], input: str | None = None, **options: Any
) -> NDArray[np.complex128]:
    """The amplitude of each output, from one simplification and one plan where that is the cheapest way.

    A dot in an output leaves that qubit open. An output with m dots gives 2^m amplitudes, its leftmost open qubit
    being the most significant bit: a vector for one string, and a row each for a list of them.
    """
    with within_budget():
        chosen, read = Options.of(options), read_circuit(circuit)
        if not isinstance(outputs, Iterable):
            raise InputError(f"outputs must be a string or a list of strings, not {outputs!r}")
        states = checked_outputs([outputs] if isinstance(outputs, str) else outputs, read.qubits)
        answers = [rows for rows, _ in answer_batch(read, checked_input(input, read), states, chosen)]
        if not answers:
            return np.empty(0, np.complex128)
        values = (answers[0] if len(answers) == 1 else Scaled.stack(answers)).values()
        return values.ravel() if isinstance(outputs, str) or "." not in states[0] else values


def checked_outputs(outputs: Iterable[str], qubits: int) -> list[str]:
    given = list(outputs)
    names = ["output"] if len(given) == 1 else (f"output number {at}" for at in range(1, len(given) + 1))
    return [checked_state(state, qubits, name, STATE_SYMBOLS + ".") for state, name in zip(given, names, strict=True)]


def answer_batch(
    circuit: Circuit, input: str, outputs: list[str], options: Options, stream: bool = False
) -> Iterator[Answer]:
    """The rows for the outputs, in order. With `stream`, they come a few at a time."""
    if not outputs:
        return
    symbols = symbols_of(*outputs)
    dots = symbols == ord(".")
    if (odd := np.flatnonzero((dots != dots[0]).any(axis=1))).size:
        raise InputError(f"output number {odd[0] + 1} leaves other qubits open than the first does; all must agree")
    if (needed := len(outputs) * ENTRY_BYTES << int(dots[0].sum())) > options.table_memory:
        raise BudgetError(
            f"the answer, with {dots[0].sum()} open qubits, needs {size(needed)}, "
            f"and the memory budget leaves {size(options.table_memory)}"
        )
    symbols[dots] = OPEN
    along_x = np.isin(symbols, list(b"+-"))
    if (along_x == along_x[0]).all():
        yield from _in_one_basis(circuit, input, symbols, options, stream)
        return
    groups = np.unique(along_x, axis=0, return_inverse=True)[1].ravel()
    answers = [
        answer
        for group in range(groups.max() + 1)
        for answer in _in_one_basis(circuit, input, symbols[groups == group], options, False)
    ]
    rows = Scaled.stack([rows for rows, _ in answers])
    order = np.argsort(np.argsort(groups, kind="stable"))
    yield Scaled(rows.mantissas[order], rows.exponents[order]), answers[0][1]


def _in_one_basis(circuit: Circuit, input: str, symbols: Symbols, options: Options, stream: bool) -> Iterator[Answer]:
    first = Sketch(circuit, input, symbols[:1], options.quiet() if len(symbols) > 1 else options)
    if len(symbols) == 1:
        yield first.run(), first.layout.method
        return
    # Plugging an output in lets more simplify, which for arithmetic circuits can be everything.
    apart = len(symbols) * (first.seconds + preparation_seconds(circuit))
    shared = Sketch(circuit, input, symbols, options, rival=apart)
    common, varying = common_state(symbols)
    bits = int((varying | (symbols[0] == OPEN)).sum())
    cheapest = min(apart, shared.seconds)
    if table_seconds(bits, options) < cheapest:
        table = Sketch(circuit, input, common[None], options, rival=cheapest)
        if table.seconds < cheapest:
            yield _looked_up(table.run(), symbols, varying), table.layout.method
            return
    if shared.seconds <= apart:
        yield from _by_parameters(shared, options, stream)
        return
    check_time(first.finished(), options, len(symbols) * first.layout.seconds)
    with Progress(len(symbols), options.progress) as bar:
        for at in range(len(symbols)):
            sketch = Sketch(circuit, input, symbols[at : at + 1], options.quiet()) if at else first
            yield sketch.run(), sketch.layout.method
            bar.advance()


def _by_parameters(sketch: Sketch, options: Options, stream: bool) -> Iterator[Answer]:
    layout = sketch.finished()
    count, seconds = len(layout.values), wall_seconds(layout.seconds, options.cores)
    step = max(int(count * _STREAM_SECONDS / seconds), options.cores)
    if not stream or step >= count:
        yield run_layout(layout, options), layout.method
        return
    check_time(layout, options)
    with Progress(count, options.progress, seconds=seconds) as bar:
        for start in range(0, count, step):
            yield run_layout(layout.for_rows(slice(start, start + step)), options.quiet()), layout.method
            bar.advance(min(step, count - start))


def _looked_up(table: Scaled, symbols: Symbols, varying: NDArray[np.bool_]) -> Scaled:
    tabled = varying | (symbols[0] == OPEN)
    weights = np.zeros(len(tabled), np.int64)
    weights[tabled] = 1 << np.arange(tabled.sum())[::-1]
    starts = np.isin(symbols, list(b"1-")) @ weights
    offsets = np.zeros(1, np.int64)
    for weight in weights[symbols[0] == OPEN]:
        offsets = (offsets[:, None] + [0, weight]).ravel()
    return Scaled(table.mantissas[0][starts[:, None] + offsets], np.repeat(table.exponents, len(symbols)))
