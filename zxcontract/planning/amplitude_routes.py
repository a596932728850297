"""The routes to many amplitudes of one circuit, whose outputs agree in their bases and their open qubits."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import astuple, dataclass

import numpy as np

from zxcontract.circuits.circuit import Circuit
from zxcontract.diagram.outputs import Symbols
from zxcontract.execution.progress import Progress
from zxcontract.layouts.rates import wall_seconds
from zxcontract.planning.drafts import (
    OPEN,
    DiagramRoute,
    Draft,
    common_state,
    preparation_seconds,
    table_seconds,
)
from zxcontract.planning.layout_runs import admitted, projection_of, run_layout, work_seconds
from zxcontract.planning.options import Options
from zxcontract.planning.route import cheapest, decided
from zxcontract.planning.submit import check_time
from zxcontract.scaled import Scaled

Rows = tuple[Scaled, str]  # some rows of amplitudes, and the method that gave them
_STREAM_SECONDS = 1.0


@dataclass(frozen=True)
class AmplitudeRequest:
    circuit: Circuit
    input: str
    symbols: Symbols  # a row for each output
    options: Options
    stream: bool = False  # whether rows should come a few at a time


def amplitude_rows(request: AmplitudeRequest) -> Iterator[Rows]:
    """The rows for the outputs, in order."""
    kinds = (Apart, ByParameters, FromTable) if len(request.symbols) > 1 else (ByParameters,)
    asked = "amplitudes", request.circuit, request.input, request.symbols
    return cheapest([kind(request) for kind in kinds], request.options, lambda: asked).rows()


class AmplitudeRoute(DiagramRoute):
    def __init__(self, request: AmplitudeRequest, symbols: Symbols, options: Options) -> None:
        super().__init__(Draft.of_states(request.circuit, request.input, symbols, options))
        self._request = request

    @abstractmethod
    def rows(self) -> Iterator[Rows]: ...


class Apart(AmplitudeRoute):
    """Plugging an output in lets more simplify, which for arithmetic circuits can be everything."""

    name = "apart"
    summary = "A diagram for each output"

    def __init__(self, request: AmplitudeRequest) -> None:
        super().__init__(request, request.symbols[:1], request.options.quiet())

    def refine(self, alternative: float) -> None:
        super().refine(alternative)
        self.seconds = len(self._request.symbols) * (self.seconds + preparation_seconds(self._request.circuit))

    def rows(self) -> Iterator[Rows]:
        request, first = self._request, self.draft.finished()
        options, count = request.options, len(request.symbols)
        check_time(projection_of(first, options, count * work_seconds(first)), options)
        with Progress(count, options.run.progress) as bar:
            for at in range(count):
                draft = self.draft
                if at:
                    draft = Draft.of_states(
                        request.circuit, request.input, request.symbols[at : at + 1], options.quiet()
                    )
                yield draft.run(), draft.layout.method
                bar.advance()


class ByParameters(AmplitudeRoute):
    name = "parameters"
    summary = "One diagram, with a parameter where outputs differ"

    def __init__(self, request: AmplitudeRequest) -> None:
        super().__init__(request, request.symbols, request.options)

    def rows(self) -> Iterator[Rows]:
        layout, options = self.draft.finished(), self._request.options
        count, seconds = len(layout.values), wall_seconds(work_seconds(layout), options.run.cores)

        def rows_a_step() -> int:
            if not self._request.stream:
                return count
            return max(int(count * _STREAM_SECONDS / seconds), options.run.cores)

        asked = layout.source, *astuple(layout.question), layout.values, layout.open
        if count == 1 or (step := decided(options, rows_a_step, "rows", *asked)) >= count:
            yield run_layout(layout, options), layout.method
            return
        layout = admitted(layout, options)
        with Progress(count, options.run.progress, seconds=seconds) as bar:
            for start in range(0, count, step):
                yield run_layout(layout.for_rows(slice(start, start + step)), options.quiet()), layout.method
                bar.advance(min(step, count - start))


class FromTable(AmplitudeRoute):
    name = "table"
    summary = "A table over the qubits where outputs differ"

    def __init__(self, request: AmplitudeRequest) -> None:
        common, varying = common_state(request.symbols)
        super().__init__(request, common[None], request.options)
        self._tabled = varying | (request.symbols[0] == OPEN)
        self.seconds = table_seconds(int(self._tabled.sum()), request.options)

    def rows(self) -> Iterator[Rows]:
        table, symbols, tabled = self.draft.run(), self._request.symbols, self._tabled
        weights = np.zeros(len(tabled), np.int64)
        weights[tabled] = 1 << np.arange(tabled.sum())[::-1]
        starts = np.isin(symbols, list(b"1-")) @ weights
        offsets = np.zeros(1, np.int64)
        for weight in weights[symbols[0] == OPEN]:
            offsets = (offsets[:, None] + [0, weight]).ravel()
        rows = Scaled(table.mantissas[0][starts[:, None] + offsets], np.repeat(table.exponents, len(symbols)))
        yield rows, self.draft.layout.method
