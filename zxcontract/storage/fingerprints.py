"""What a job's sums are known by. It covers everything that the value of a piece depends on."""

from __future__ import annotations

import functools
import hashlib
import json
from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np

from zxcontract.circuits.circuit import Circuit
from zxcontract.clock import Clock
from zxcontract.diagram.diagram import Diagram
from zxcontract.layouts.layout import ONE_ROW, Layout
from zxcontract.observables.observable import Observable
from zxcontract.stabiliser.decomposed import ALPHAS, Decomposed
from zxcontract.storage import plans
from zxcontract.storage.documents import encode_document

RELEASED_TERM_ORDER = "1c4ef9622220dffa"
_PROBE_SPIDERS, _PROBE_SHARES = 26, 5


class Resources(Protocol):
    """The options of a run that went into the first release's plans, and so into its fingerprints."""

    @property
    def clock(self) -> Clock: ...
    @property
    def threads(self) -> int: ...
    @property
    def cores(self) -> int: ...
    @property
    def memory(self) -> int | None: ...
    @property
    def device(self) -> str: ...
    def worker_memory(self) -> int | None: ...


def fingerprint(identity: list[Any]) -> str:
    """Of a job, whose identity starts with its kind."""
    return f"{identity[0]} job {digest_of(identity)}"


def whole_circuit(circuit: Circuit) -> list[Any]:
    """All that a circuit does. A bare circuit in `digest_of` stands for its gates alone, unless it is dynamic."""
    parts = [circuit, vars(circuit.events) | {"loop_places": None}]
    if (unbound := circuit.unbound) is not None:
        parts += [unbound.gates, unbound.nodes, unbound.scales, unbound.formulas.__getstate__()]
    return parts


def layout_identity(layout: Layout) -> list[str]:
    return [hashlib.sha256(plans.encode(layout)).hexdigest(), _term_order_of(layout)]


def released_layout_fingerprint(layout: Layout, device: str) -> str:
    """As release 0.2.0 made it. A version 1 plan has that of release 0.1.0, while its pieces mean the same."""
    order, digest = _term_order_of(layout), _digest(plans.encode(layout), device)
    return digest if layout.original is not None and order in ("", RELEASED_TERM_ORDER) else f"layout {digest} {order}"


def _term_order_of(layout: Layout) -> str:
    segments = (segment for component in layout.components for segment in component.segments)
    return term_order() if any(isinstance(s.engine, Decomposed) and s.shares > 1 for s in segments) else ""


def released_fingerprint(content: Mapping[str, Any], device: str) -> str:
    return _digest(encode_document("plan", 1, dict(content)), device)


@functools.cache
def term_order() -> str:
    """How this build deals stabiliser terms into shares.

    The plan does not say: it follows from every rule of the simplifier and the decompositions. So it is observed, on a
    fixed diagram of T spiders and gadgets, and a release that deals them otherwise never adds its shares to old ones.
    """
    count = _PROBE_SPIDERS
    coins = hashlib.shake_128(b"term order").digest(count * count)
    edges = [(u, v) for u in range(count) for v in range(u + 1, count) if coins[u * count + v] < 80]
    hubs = range(count, count + 12, 2)
    edges += [(v, hub) for hub in hubs for v in (hub - count, hub - count + 3, hub - count + 7, hub + 1)]
    diagram = Diagram.from_arrays(edges, [coin % 8 | 1 for coin in coins[:count]] + [0, 1] * len(hubs))
    shares = np.array(
        [
            Decomposed(diagram, 0, name, 1, 1, 1).evaluate(ONE_ROW, share, _PROBE_SHARES).values()[0]
            for name in ALPHAS
            for share in range(_PROBE_SHARES)
        ]
    )
    coarse = np.rint(1e4 * shares.view(np.float64) / np.abs(shares).max()).astype("<i8")  # far above rounding errors
    return hashlib.sha256(coarse.tobytes()).hexdigest()[:16]


def digest_of(asked: object) -> str:
    """Of circuits, diagrams, observables, arrays and what JSON can hold."""
    return hashlib.sha256(json.dumps(asked, sort_keys=True, default=_plain).encode()).hexdigest()


def _plain(thing: object) -> object:
    """What stands in JSON for a part of a question."""
    if isinstance(thing, Circuit):
        gates = [thing.qubits, thing.kinds, thing.angles, thing.offsets, thing.operands[: thing.offsets[-1]]]
        return gates if not thing.dynamic else [*gates, vars(thing.events) | {"loop_places": None}]
    if isinstance(thing, Diagram):
        graph = thing.graph
        return [thing.edges, graph.eighths(), graph.rests(), graph.mantissa.real, graph.mantissa.imag, graph.exponent]
    if isinstance(thing, Observable):
        return [thing.coefficients, thing.offsets, thing.factors]
    if isinstance(thing, np.ndarray):
        little_endian = np.ascontiguousarray(thing, thing.dtype.newbyteorder("<"))
        return [thing.shape, hashlib.sha256(little_endian.tobytes()).hexdigest()]
    raise TypeError(f"a question cannot be known by a {type(thing).__name__}")


def _digest(plan: bytes, device: str) -> str:
    return hashlib.sha256(device.encode() + b" " + plan).hexdigest()
