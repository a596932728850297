"""Layouts as files. `docs/plan-files.md` describes the format."""

from __future__ import annotations

import copyreg
import math
import operator
from dataclasses import replace
from typing import Any

import numpy as np

from zxcontract.diagram.diagram import Diagram
from zxcontract.diagram.question import Question
from zxcontract.errors import InputError
from zxcontract.layouts.component import Component, Segment
from zxcontract.layouts.layout import Layout
from zxcontract.layouts.options import PRECISIONS
from zxcontract.layouts.rates import Engine
from zxcontract.parity.contraction import Contraction
from zxcontract.partition.segments import segment_diagrams
from zxcontract.regroup.order import Regrouping
from zxcontract.stabiliser.decomposed import ALPHAS, Decomposed
from zxcontract.storage.documents import Document, decode_document, encode_document, read_document, write_document

FORMAT_VERSION = 2
_KIND = "plan"


def save(layout: Layout, path: str) -> None:
    write_document(path, _KIND, *_document(layout))


def load(path: str) -> Layout:
    return from_document(read_document(path, _KIND, FORMAT_VERSION), path)


def encode(layout: Layout) -> bytes:
    return encode_document(_KIND, *_document(layout))


def decode(data: bytes, name: str = "the plan") -> Layout:
    return from_document(decode_document(data, name, _KIND, FORMAT_VERSION), name)


def _document(layout: Layout) -> Document:
    if layout.original is None:
        return Document(FORMAT_VERSION, _content(layout))
    return Document(1, {**layout.original, "values": _rows_content(layout)})


def _rows_content(layout: Layout) -> list[str]:
    return [(row + ord("0")).tobytes().decode() for row in layout.values]


def _diagram_content(diagram: Diagram) -> dict[str, Any]:
    graph = diagram.graph
    return {
        "parameters": graph.parameters,
        "edges": graph.edges().tolist(),
        "eighths": graph.eighths().tolist(),
        "rests": graph.rests().tolist(),
        "origins": graph.origins().tolist(),
        "scalar": [graph.mantissa.real, graph.mantissa.imag, graph.exponent],
    }


def _content(layout: Layout) -> dict[str, Any]:
    question = layout.question
    return {
        "question": {"input": question.input, "last": question.last, "doubled": question.doubled},
        "diagram": _diagram_content(layout.diagram),
        "values": _rows_content(layout),
        "open": layout.open,
        "precision": layout.components[0].precision,
        "parts": [_component_content(component) for component in layout.components],
    }


def _component_content(component: Component) -> dict[str, Any]:
    return {
        "parameters": component.parameters,
        "spiders": component.spiders,
        "method": component.method,
        "partitioner": component.partitioner,
        "pairs": None if component.regrouping is None else component.regrouping.pairs,
        "sliced": component.sliced,
        "shares": component.shares,
        "chunk": component.chunk,
        "segments": [
            {"spiders": s.spiders, "open": s.open, "given": s.given, "shares": s.shares, **_engine_content(s.engine)}
            for s in component.segments
        ],
    }


def _engine_content(engine: Engine) -> dict[str, Any]:
    if isinstance(engine, Contraction):
        merges = engine.tree.merges().tolist()
        return {"engine": "parity", "merges": merges, "cuts": engine.cuts, "spare_entries": engine.spare_entries}
    return {"engine": engine.decomposition, "terms": engine.terms, "passes": engine.passes, "vertices": engine.vertices}


def from_document(document: Document, name: str) -> Layout:
    try:
        return replace(_layout(document.content), original=document.content if document.version == 1 else None)
    except (KeyError, IndexError, TypeError, ValueError, OverflowError, AttributeError) as error:
        reason = f"it lacks {error}" if isinstance(error, KeyError) else str(error).partition("\n")[0]
        raise InputError(f"{name} is damaged: {reason}") from None


def _require(holds: object, fault: str) -> None:
    if not holds:
        raise ValueError(fault)


def _integers(values: Any) -> tuple[int, ...]:
    return tuple(map(operator.index, values))


def _diagram(stored: dict[str, Any]) -> Diagram:
    real, imaginary, exponent = stored["scalar"]
    arrays = stored["edges"], stored["eighths"], stored["rests"], stored["origins"]
    return Diagram.from_arrays(*arrays, stored["parameters"], (complex(real, imaginary), exponent))


def _layout(content: dict[str, Any]) -> Layout:
    diagram, asked = _diagram(content["diagram"]), content["question"]
    question = Question(asked["input"], asked["last"], bool(asked["doubled"]))
    _require(isinstance(question.input, str) and isinstance(question.last, str), "its states are not text")
    _require(question.last.count("?") + question.last.count("~") == diagram.parameters, "its output does not fit")
    rows = content["values"]
    _require(rows and all(len(r) == diagram.parameters and not r.strip("01") for r in rows), "its values are invalid")
    values = np.frombuffer("".join(rows).encode(), np.uint8).reshape(len(rows), diagram.parameters) & np.uint8(1)
    opened = _integers(content["open"])
    _require(len(set(opened) & set(range(diagram.parameters))) == len(opened), "its open parameters are invalid")

    precision = content.get("precision", "double")  # version 1 has none
    _require(precision in PRECISIONS, "its precision is unknown")

    parts = tuple(_component(entry, diagram, opened, not at, precision) for at, entry in enumerate(content["parts"]))
    spiders = sorted(spider for part in parts for spider in part.spiders)
    covered = (
        spiders == list(range(diagram.parameters, len(diagram))) and len(parts[0].parameters) == diagram.parameters
    )
    edges = sum(len(part.diagram.edges) for part in parts)
    _require(covered and edges == len(diagram.edges), "its parts do not cover the diagram exactly")
    return Layout(question, diagram, values, opened, parts)


def _component(
    entry: dict[str, Any], whole: Diagram, opened: tuple[int, ...], first: bool, precision: str
) -> Component:
    parameters, spiders, sliced = (_integers(entry[key]) for key in ("parameters", "spiders", "sliced"))
    mine = tuple(p for p in opened if p in parameters)
    _require(parameters[: len(mine)] == mine and max(parameters, default=-1) < whole.parameters, "a part is invalid")
    diagram = whole.part(parameters, spiders, first)
    rows = [tuple(_integers(s[key]) for key in ("spiders", "open", "given")) for s in entry["segments"]]
    regrouping = None
    if entry["pairs"] is None:
        counts = [len(indices) for row in rows for indices in row[1:]]
        _require(counts == [len(mine), len(parameters) - len(mine)] and not sliced, "a lone segment does not fit")
        diagrams = [diagram]
    else:
        diagrams = segment_diagrams(diagram, [(own, indices + given) for own, indices, given in rows])
        regrouping = Regrouping.from_pairs([row[1] for row in rows], range(len(mine)), entry["pairs"])
        fixed = sorted([*range(len(mine), len(parameters)), *sliced])
        _require(sorted({v for row in rows for v in row[2]}) == fixed, "its slices do not fit its segments")
        _require(not any(set(row[1]) & set(fixed) for row in rows), "a vertex is both open and given")
    segments = tuple(
        Segment(row[0], row[1], row[2], _engine(stored, part, len(row[1]), precision), operator.index(stored["shares"]))
        for row, stored, part in zip(rows, entry["segments"], diagrams, strict=True)
    )
    shares, chunk = _integers([entry["shares"], entry["chunk"]])
    _require(chunk >= 1 and shares >= 1 and (1 << len(sliced)) % shares == 0, "its pieces are invalid")
    for segment in segments:
        divides = isinstance(segment.engine, Decomposed) or segment.engine.slices % max(segment.shares, 1) == 0
        _require(1 <= segment.shares <= 2**62 and divides, "its pieces are invalid")
    method, partitioner = str(entry["method"]), entry["partitioner"] and str(entry["partitioner"])
    return Component(
        diagram,
        len(mine),
        method,
        segments,
        regrouping,
        sliced,
        partitioner,
        shares,
        chunk,
        parameters,
        spiders,
        precision,
    )


def _engine(stored: dict[str, Any], diagram: Diagram, open_count: int, precision: str) -> Engine:
    if stored["engine"] == "parity":
        _require(len(stored["cuts"]) <= 100, "it has too many cuts")
        cuts = tuple((operator.index(leaf), operator.index(basis)) for leaf, basis in stored["cuts"])
        spare_entries = operator.index(stored["spare_entries"])
        _require(0 <= spare_entries < 2**60, "its spare room is invalid")
        return Contraction.restore(diagram, open_count, stored["merges"], cuts, spare_entries, precision)
    terms, passes, vertices = (float(stored[key]) for key in ("terms", "passes", "vertices"))
    _require(stored["engine"] in ALPHAS, "it names an unknown engine")
    _require(
        1 <= terms < math.inf and all(0 <= count < math.inf for count in (passes, vertices)),
        "its projections are invalid",
    )
    return Decomposed(diagram, open_count, stored["engine"], terms, passes, vertices)


def _unpickled(data: bytes, source: Any) -> Layout:
    return replace(decode(data), source=source)


# Both hold native objects, so they are pickled in the form that files have.
copyreg.pickle(Layout, lambda layout: (_unpickled, (encode(layout), layout.source)))
copyreg.pickle(Diagram, lambda diagram: (_diagram, (_diagram_content(diagram),)))
