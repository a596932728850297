"""A way to an answer, and the one function that chooses among such ways."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, TypeVar

from zxcontract.errors import InputError, warn
from zxcontract.layouts.options import PRECISIONS
from zxcontract.planning.options import DEVICES, METHODS, Options

Decided = TypeVar("Decided", str, int)
SomeRoute = TypeVar("SomeRoute", bound="Route")


class Route(ABC):
    """One way to answer one question.

    Projecting a route's time takes time itself, so it goes in steps. `seconds`, for one thread, starts at what another
    route must cost before this one is worth projecting. Each `refine` improves it, until the route is `settled`.

    Every route honours `memory`, `time_limit`, `threads`, `checkpoint`, `client` and `progress`, by running its jobs
    through `submit`. The tuples below are the values that it honours of the other options.
    """

    name: ClassVar[str]  # as plans print it and checkpoints store it
    summary: ClassVar[str]  # for the manual
    methods: ClassVar[tuple[str, ...]] = METHODS
    precisions: ClassVar[tuple[str, ...]] = PRECISIONS
    devices: ClassVar[tuple[str, ...]] = DEVICES
    takes_dynamic_circuits: ClassVar[bool] = False

    seconds: float = 0.0
    settled: bool = False

    @abstractmethod
    def refine(self, alternative: float) -> None:
        """Projects further. `alternative` is the time of the best other route, past which nothing is worth planning."""


def cheapest(
    routes: Sequence[SomeRoute], options: Options, asked: Callable[[], tuple[Any, ...]] | None = None
) -> SomeRoute:
    """The fastest route that honours the method. Warns of each option that the chosen one does not honour.

    `asked` gives what tells this question from others, so that a checkpoint keeps to the route that it began on.
    """
    method = _method(options)
    allowed = [route for route in routes if honours_method(route, options)] or routes
    chosen = allowed[0]
    if len(allowed) > 1 and (asked is None or options.folder is None):
        chosen = _fastest(allowed)
    elif len(allowed) > 1 and asked is not None:
        name = decided(options, lambda: _fastest(allowed).name, *asked())
        by_name = {route.name: route for route in routes}
        if name not in by_name:
            raise InputError(f"the checkpoint names the unknown route {name!r}; use another folder")
        chosen = by_name[name]
    for option, value, honoured in (
        ("method", method, chosen.methods),
        ("precision", options.choices.precision, chosen.precisions),
        ("device", options.run.device, chosen.devices),
    ):
        if value not in honoured:
            warn_unhonoured(option, value, f"the route {chosen.name}", honoured[0])
    return chosen


def honours_method(route: Route | type[Route], options: Options) -> bool:
    return _method(options) in route.methods


def warn_unhonoured(option: str, value: str, by: str, used: str) -> None:
    """Released programs may pass such an option, so it is not refused."""
    warn(f"{by} cannot honour {option}={value!r}, and uses {used!r}")


def decided(options: Options, decide: Callable[[], Decided], *asked: object) -> Decided:
    """What `decide` returns, or what it did when the checkpoint's job began.

    It is for whatever shapes the pieces and could come out otherwise on a rerun, such as the route. `asked` is the
    kind of question and all that tells it from others: circuits, arrays and what JSON can hold.
    """
    if options.folder is None:
        return decide()
    decision: Decided | None = options.folder.decision(*asked)
    if decision is None:
        decision = decide()
        options.folder.decide(decision, *asked)
    return decision


def _fastest(routes: Sequence[SomeRoute]) -> SomeRoute:
    """Refines whichever route looks best, until that one is settled. A tie goes to the route that is listed first."""
    projected = {route for route in routes if route.settled}
    while not (best := min(routes, key=lambda route: route.seconds)).settled:
        best.refine(min((route.seconds for route in projected if route is not best), default=math.inf))
        projected.add(best)
    return best


def _method(options: Options) -> str:
    """A number of parts asks for a partition."""
    choices = options.choices
    return "partition" if choices.method == "auto" and choices.parts is not None else choices.method
