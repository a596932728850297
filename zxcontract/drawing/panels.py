"""The three kinds of panel. Each function returns one that draws itself on matplotlib axes."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zxcontract.diagram.diagram import Diagram
from zxcontract.regroup.order import Regrouping

Panel = Callable[[Any], None]

_COLOURS = ("#4477aa", "#228833", "#ccbb44", "#66ccee", "#aa3377", "#ee7733", "#999933", "#882255", "#44aa99")
_MARK = "#cc3311"
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_MOST_EDGES = 20_000


def diagram_panel(diagram: Diagram, segments: Sequence[Sequence[int]]) -> Panel:
    """Spiders coloured by segment, non-Clifford ones filled, and cut vertices crossed."""

    def draw(axes: Any) -> None:
        from matplotlib.collections import LineCollection

        blocks = np.full(len(diagram), -1)
        for label, spiders in enumerate(segments):
            blocks[list(spiders)] = label
        cut = blocks < 0
        places = _clustered(diagram, blocks, len(segments)) if len(segments) > 1 else _as_circuit(diagram)
        edges = diagram.edges[:: len(diagram.edges) // _MOST_EDGES + 1]
        faint = min(0.7, 12 / math.sqrt(len(edges) + 1) / 2)
        tints = np.where(cut[edges].any(axis=1), _MARK, "#555555").tolist()
        axes.add_collection(LineCollection(list(places[edges]), colors=tints, linewidths=0.6, alpha=faint, zorder=1))
        area = min(90, 5000 / (len(diagram) + 1) + 4)
        colours = np.array(_COLOURS)[blocks[~cut] % len(_COLOURS)]
        faces = np.where(diagram.non_clifford[~cut], colours, "#ffffff")
        axes.scatter(*places[~cut].T, s=area, c=faces.tolist(), edgecolors=colours.tolist(), zorder=2)
        axes.scatter(*places[cut].T, s=area * 1.4, c=_MARK, marker="X", linewidths=0, zorder=3)
        if len(segments) > 1:
            for label, centre in enumerate(_ring(len(segments)) * (1.15 + _cluster_radius(len(segments)))):
                axes.text(
                    *centre, str(label), color=_COLOURS[label % len(_COLOURS)], weight="bold", ha="center", va="center"
                )
            axes.set_title(f"T-count {diagram.t_count}: {len(segments)} segments, {cut.sum()} cuts (red crosses)")
            _square(axes, 1.3 + _cluster_radius(len(segments)))
        else:
            axes.set(
                title=f"{len(diagram)} spiders, {diagram.t_count} non-Clifford (filled)",
                xlabel="order in time",
                ylabel="qubit",
            )
            axes.invert_yaxis()

    return draw


def regrouping_panel(regrouping: Regrouping, step: int) -> Panel:
    """The tensors left before a step, and the parameters that join them, with that step's pair in red."""

    def draw(axes: Any) -> None:
        count = len(regrouping.inputs)
        indices = dict(enumerate(regrouping.inputs))
        members = {label: [label] for label in range(count)}
        for result, done in enumerate(regrouping.steps[:step], count):
            members[result] = sorted(members.pop(done.left) + members.pop(done.right))
            del indices[done.left], indices[done.right]
            indices[result] = done.indices
        labels = sorted(members, key=members.__getitem__)
        places = dict(zip(labels, _ring(len(labels)), strict=True))
        upcoming = regrouping.steps[step] if step < len(regrouping.steps) else None
        pair = {upcoming.left, upcoming.right} if upcoming else set()

        holders: dict[int, tuple[int, ...]] = {}
        for label in labels:
            for index in indices[label]:
                holders[index] = (*holders.get(index, ()), label)
        for at, (ends, weight) in enumerate(Counter(holders.values()).items()):
            centre = np.mean([places[end] for end in ends], axis=0) * (1.35 if len(ends) == 1 else 1)
            if len(labels) > 3:
                centre += 0.12 * np.array([math.cos(at * _GOLDEN_ANGLE), math.sin(at * _GOLDEN_ANGLE)])
            colour = _MARK if pair & set(ends) else "#999999"
            for end in ends:
                axes.plot(
                    *np.array([centre, places[end]]).T, color=colour, linewidth=0.6 + 0.5 * math.sqrt(weight), zorder=1
                )
            box: dict[str, Any] = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": colour}
            axes.text(*centre, str(weight), ha="center", va="center", fontsize=8, bbox=box, zorder=2)
        for label in labels:
            rim: dict[str, Any] = {"edgecolor": _MARK, "linewidth": 3} if label in pair else {"edgecolor": "none"}
            box = {"boxstyle": "round,pad=0.5", "facecolor": _COLOURS[members[label][0] % len(_COLOURS)], **rim}
            name = "+".join(map(str, members[label][:4])) + ("+…" if len(members[label]) > 4 else "")
            axes.text(*places[label], name, color="white", weight="bold", ha="center", va="center", bbox=box, zorder=3)
        axes.set_title(f"step {step + 1}: the red pair, $2^{{{upcoming.parameters}}}$ products" if upcoming else "done")
        _square(axes, 1.45)

    return draw


def widths_panel(merges: NDArray[np.int32], ranks: NDArray[np.int32]) -> Panel:
    """The rank of each merge's table, in depth-first order, with merges of two tables marked."""

    def draw(axes: Any) -> None:
        from matplotlib.ticker import MaxNLocator

        leaves = len(merges) + 1
        sizes = [1] * leaves
        for left, right in merges.tolist():
            sizes.append(sizes[left] + sizes[right])
        order, waiting = [], [2 * leaves - 2] if len(merges) else []
        while waiting:
            order.append(waiting.pop())
            waiting += sorted((c for c in merges[order[-1] - leaves].tolist() if c >= leaves), key=lambda c: -sizes[c])
        nodes = np.array(order[::-1], np.int64)
        products = np.flatnonzero(ranks[merges[nodes - leaves]].min(axis=1, initial=99) > 1)
        axes.fill_between(
            range(len(nodes)),
            ranks[nodes],
            step="mid",
            color=_COLOURS[0],
            alpha=0.75,
            linewidth=0,
            label="a leaf joins a table",
        )
        axes.scatter(products, ranks[nodes[products]], color=_MARK, s=18, zorder=2, label="two tables join")
        width = ranks.max(initial=0)
        axes.set(
            title=f"parity tree of width {width}",
            xlabel="merge",
            ylabel="rank (log2 entries)",
            ylim=(0, 1.2 * width + 1),
        )
        axes.yaxis.set_major_locator(MaxNLocator(integer=True))
        axes.legend(loc="upper center", ncols=2, frameon=False)

    return draw


def _ring(count: int) -> NDArray[np.float64]:
    if count == 1:
        return np.zeros((1, 2))
    angles = math.pi - 2 * math.pi * np.arange(count) / count
    return np.stack([np.cos(angles), np.sin(angles)], axis=1)


def _sunflower(count: int) -> NDArray[np.float64]:
    turns = np.arange(count) * _GOLDEN_ANGLE
    return np.sqrt((np.arange(count) + 0.5) / max(count, 1))[:, None] * np.stack([np.cos(turns), np.sin(turns)], axis=1)


def _cluster_radius(count: int) -> float:
    return min(0.5, 0.7 * math.sin(math.pi / count))


def _as_circuit(diagram: Diagram) -> NDArray[np.float64]:
    times, qubits = diagram.origins.T
    return np.stack([np.argsort(np.argsort(times)), qubits], axis=1).astype(np.float64)


def _clustered(diagram: Diagram, blocks: NDArray[np.int64], count: int) -> NDArray[np.float64]:
    """Segments on a ring, and each cut vertex inside it, near the segments that it touches."""
    places, ring = np.zeros((len(diagram), 2)), _ring(count)
    for label in range(count):
        places[blocks == label] = ring[label] + _cluster_radius(count) * _sunflower(int((blocks == label).sum()))
    groups: dict[tuple[int, ...], list[int]] = {}
    for vertex in np.flatnonzero(blocks < 0).tolist():
        around = blocks[diagram.edges[(diagram.edges == vertex).any(axis=1)]]
        groups.setdefault(tuple(np.unique(around[around >= 0]).tolist()), []).append(vertex)
    for touched, vertices in groups.items():
        centre = 0.75 * ring[list(touched)].mean(axis=0) if touched else 0
        places[vertices] = centre + 0.07 * math.sqrt(len(vertices)) * _sunflower(len(vertices))
    return places


def _square(axes: Any, reach: float) -> None:
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    axes.axis("off")
