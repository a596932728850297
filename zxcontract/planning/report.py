"""A diagram's layout in words."""

from __future__ import annotations

import math

from zxcontract.layouts.component import Component
from zxcontract.layouts.layout import Layout
from zxcontract.parity.contraction import Contraction
from zxcontract.units import number

_LISTED = 8


def layout_lines(layout: Layout) -> list[str]:
    components = [component for component in layout.by_cost() if len(component.diagram)]
    lines = [f"method            {layout.method}", f"T-count           {layout.diagram.t_count}"]
    for at, component in enumerate(components[:_LISTED], 1):
        lines += _component_lines(at, component)
    if len(components) > _LISTED:
        lines.append(f"and {len(components) - _LISTED} smaller components")
    return lines


def _component_lines(at: int, component: Component) -> list[str]:
    slices = f"{number(component.slices)} slice{'s' * (component.slices > 1)}"
    lines = [
        f"component {at:<7} {component.method}: T-count {component.diagram.t_count}, width {component.width}, {slices}"
    ]
    if component.regrouping is None:
        engine = component.segments[0].engine
        if not isinstance(engine, Contraction):
            lines[0] += f", about {engine.terms:.3g} terms by {engine.decomposition}"
        return lines
    partitioner = "the built-in partitioner" if component.partitioner == "builtin" else component.partitioner
    precomp, crossref = (math.log2(max(count, 1)) for count in (component.s_precomp, component.s_crossref))
    lines.append(
        f"  {len(component.segments)} segments by {partitioner}; S_precomp 2^{precomp:.1f}, S_crossref 2^{crossref:.1f}"
    )
    for label, segment in enumerate(component.segments[: 2 * _LISTED]):
        engine = segment.engine
        how = f"parity, width {engine.width}" if isinstance(engine, Contraction) else engine.decomposition
        t_count = int(component.diagram.non_clifford[list(segment.spiders)].sum())
        lines.append(f"  segment {label}: T-count {t_count}, {len(segment.open + segment.given)} parameters, {how}")
    return lines
