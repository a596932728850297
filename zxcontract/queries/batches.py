"""Many amplitudes of one circuit."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import astuple
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from zxcontract.circuits.circuit import Circuit
from zxcontract.circuits.read import read_circuit
from zxcontract.diagram.question import STATE_SYMBOLS, checked_input, checked_state
from zxcontract.errors import BudgetError, InputError, within_budget
from zxcontract.execution.progress import Progress
from zxcontract.layouts.layout import Layout
from zxcontract.planning.drafts import (
    OPEN,
    Draft,
    Symbols,
    common_state,
    preparation_seconds,
    symbols_of,
    table_seconds,
)
from zxcontract.planning.options import Keywords, Options
from zxcontract.planning.runs import admitted, check_time, decided, projected_seconds, run_layout, work_seconds
from zxcontract.scaled import ENTRY_BYTES, Scaled
from zxcontract.units import size

Answer = tuple[Scaled, str]  # some rows, and the method that gave them
_STREAM_SECONDS = 1.0


def amplitudes(
    circuit: Any, outputs: str | Iterable[str], input: str | None = None, **options: Unpack[Keywords]
) -> NDArray[np.complex128]:
    """The amplitude of each output, from one simplification and one plan where that is the cheapest way.

    A dot in an output leaves that qubit open. An output with m dots gives 2^m amplitudes, its leftmost open qubit
    being the most significant bit: a vector for one string, and a row each for a list of them. Qubit 0 is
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
    """
    with within_budget():
        chosen = Options(options)
        read = read_circuit(circuit, values=chosen.values)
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
    if (needed := len(outputs) * ENTRY_BYTES << int(dots[0].sum())) > options.planning.memory:
        raise BudgetError(
            f"the answer, with {dots[0].sum()} open qubits, needs {size(needed)}, "
            f"and the memory budget leaves {size(options.planning.memory)}"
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
    first = Draft.of_states(circuit, input, symbols[:1], options.quiet() if len(symbols) > 1 else options)
    if len(symbols) == 1:
        yield first.run(), first.layout.method
        return
    common, varying = common_state(symbols)
    drafts: dict[str, Draft] = {}

    def draft(way: str, rival: float = math.inf) -> Draft:
        states = common[None] if way == "table" else symbols
        return drafts.setdefault(way, Draft.of_states(circuit, input, states, options, rival=rival))

    def cheapest_way() -> str:
        # Plugging an output in lets more simplify, which for arithmetic circuits can be everything.
        apart = len(symbols) * (first.seconds + preparation_seconds(circuit))
        shared = draft("parameters", apart).seconds
        cheapest, bits = min(apart, shared), int((varying | (symbols[0] == OPEN)).sum())
        if table_seconds(bits, options) < cheapest and draft("table", cheapest).seconds < cheapest:
            return "table"
        return "parameters" if shared <= apart else "apart"

    way = decided(options, cheapest_way, "amplitudes", circuit, input, symbols)
    if way == "table":
        yield _looked_up(draft(way).run(), symbols, varying), draft(way).layout.method
    elif way == "parameters":
        yield from _by_parameters(draft(way).finished(), options, stream)
    else:
        check_time(first.finished(), options, len(symbols) * work_seconds(first.layout))
        with Progress(len(symbols), options.run.progress) as bar:
            for at in range(len(symbols)):
                one = Draft.of_states(circuit, input, symbols[at : at + 1], options.quiet()) if at else first
                yield one.run(), one.layout.method
                bar.advance()


def _by_parameters(layout: Layout, options: Options, stream: bool) -> Iterator[Answer]:
    count, seconds = len(layout.values), projected_seconds(layout, options)

    def rows_a_step() -> int:
        return max(int(count * _STREAM_SECONDS / seconds), options.run.cores) if stream else count

    step = decided(options, rows_a_step, "rows", layout.source, *astuple(layout.question), layout.values, layout.open)
    if step >= count:
        yield run_layout(layout, options), layout.method
        return
    layout, _ = admitted(layout, options)
    with Progress(count, options.run.progress, seconds=seconds) as bar:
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
