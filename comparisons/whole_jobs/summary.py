"""The table and the plot of whole jobs."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import geometric_mean
from typing import Any

from comparisons.machinery.report import OURS, describe, markdown_table
from comparisons.whole_jobs.catalogue import Kind
from comparisons.whole_jobs.race import Standing

_OUR_COLOUR, _PEER_COLOUR = "#0b5cad", "#c4610b"


def _by_kind(standings: Sequence[Standing]) -> Iterator[tuple[Kind, list[Standing]]]:
    return ((kind, list(group)) for kind, group in itertools.groupby(standings, lambda standing: standing.job.kind))


def _times(ratio: float) -> str:
    return f"{ratio:,.0f}×" if ratio >= 10 else f"{ratio:.2g}×"


def _speed_up(standing: Standing) -> str:
    if standing.ratio is None:
        return ""
    return _times(standing.ratio) if standing.confirming else f"over {_times(standing.ratio)}"


def _verdict(standing: Standing) -> str:
    if standing.disputing:
        return f"**no: {', '.join(sorted(standing.disputing))}**"
    return "yes" if standing.confirming and not standing.failed else "unchecked"


def markdown(standings: Sequence[Standing]) -> str:
    jobs, sets = [], []
    notes: dict[str, None] = {}
    for kind, group in _by_kind(standings):
        for standing in group:
            cells = {name: f"{name} {describe(outcome)}" for name, outcome in standing.outcomes.items()}
            del cells[OURS]
            ours, fastest = describe(standing.outcomes[OURS]), cells.pop(standing.fastest_peer or "", "")
            rest = _speed_up(standing), _verdict(standing), ", ".join(cells.values())
            jobs.append([kind.name, standing.job.name, ours, fastest, *rest])
            notes |= {
                f"- {name}, {outcome.status}: {' '.join(outcome.detail.split())}\n": None
                for name, outcome in standing.outcomes.items()
                if outcome.detail
            }
        ratios = [standing.ratio for standing in group if standing.ratio is not None]
        figures = [_times(min(ratios)), _times(geometric_mean(ratios))] if ratios else ["", ""]
        sets.append([kind.name, kind.clock, f"{len(ratios)} of {len(group)}", *figures])
    sections = [
        markdown_table(["Set", "Job", OURS, "Fastest peer", "Speed-up", "Agree", "Other peers"], jobs),
        markdown_table(["Set", "On the clock", "Jobs compared", "Least speed-up", "Geometric mean"], sets),
        "".join(notes),
    ]
    return "\n".join(filter(None, sections))


def plot(standings: Sequence[Standing], path: Path) -> None:
    """A row a job: our time and the fastest peer's on one logarithmic axis, under a heading for each set."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import FixedLocator, FuncFormatter, NullLocator

    groups = list(_by_kind(standings))
    rows = len(standings) + len(groups)
    figure = Figure(figsize=(8.5, 0.9 + 0.185 * rows), layout="constrained")
    axes = figure.subplots()
    axes.set(xscale="log", ylim=(rows - 0.4, -0.6), yticks=[])
    beside: dict[str, Any] = {"transform": axes.get_yaxis_transform(), "va": "center", "fontsize": 9}
    label: dict[str, Any] = {"textcoords": "offset points", "va": "center", "fontsize": 8, "color": _PEER_COLOUR}
    places = itertools.count()
    for kind, group in groups:
        place = next(places)
        axes.axhspan(place - 0.5, place + 0.5, color="0.93", linewidth=0, zorder=2)
        axes.text(0.008, place, f"{kind.name}: {kind.clock}", fontweight="bold", **beside)
        for standing, place in zip(group, places, strict=False):
            axes.text(-0.008, place, standing.job.name, ha="right", **beside)
            axes.text(1.008, place, _speed_up(standing) or "no ratio", fontweight="bold", **beside)
            ours, peer = standing.outcomes[OURS].seconds, standing.fastest_peer
            if not standing.failed:
                axes.plot(ours, place, "o", color=_OUR_COLOUR, markersize=6, zorder=4)
            if peer is not None:
                theirs = standing.outcomes[peer].seconds
                ends = [theirs] if standing.failed else [ours, theirs]
                axes.plot(ends, [place] * len(ends), color="0.7", linewidth=1.5)
                axes.plot(theirs, place, "D" if standing.confirming else ">", color=_PEER_COLOUR, markersize=5)
                offset, side = (7, "left") if theirs == max(ends) else (-7, "right")
                axes.annotate(peer, (theirs, place), (offset, 0), ha=side, **label)
    low, high = axes.get_xlim() if axes.lines else (1e-3, 1.0)
    axes.set_xlim(low * (low / high) ** 0.05, high * (high / low) ** 0.14)  # room for the peers' names
    axes.xaxis.set_major_locator(FixedLocator([10.0**power for power in range(-6, 7)]))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda at, _: f"{at:,.0f} s" if at >= 1 else f"{1e3 * at:g} ms"))
    axes.xaxis.set_minor_locator(NullLocator())
    axes.grid(axis="x", color="0.88")
    axes.spines[["left", "right", "top"]].set_visible(False)
    axes.text(1.008, -1.2, "speed-up", **beside)
    axes.plot([], [], "o", color=_OUR_COLOUR, label=OURS)
    axes.plot([], [], "D", color=_PEER_COLOUR, markersize=5, label="the fastest peer")
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 0.995), ncols=2, frameon=False, borderaxespad=0)
    figure.savefig(path, dpi=130)
