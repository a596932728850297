"""Which pictures show a plan."""

from __future__ import annotations

from zxcontract.drawing.panels import Panel, diagram_panel, regrouping_panel, widths_panel
from zxcontract.drawing.picture import Picture
from zxcontract.layouts.layout import Layout
from zxcontract.parity.contraction import Contraction

_MOST_STEPS = 8


def draw_layout(layout: Layout) -> Picture:
    component = layout.by_cost()[0]
    panels: list[Panel] = [diagram_panel(component.diagram, [segment.spiders for segment in component.segments])]
    engine = component.segments[0].engine
    if component.regrouping is not None:
        count = len(component.regrouping.steps)
        shown = sorted({round(at * (count - 1) / (_MOST_STEPS - 1)) for at in range(_MOST_STEPS)}) if count else []
        panels += [regrouping_panel(component.regrouping, step) for step in shown]
    elif isinstance(engine, Contraction):
        panels.append(widths_panel(engine.tree.merges().reshape(-1, 2), engine.tree.ranks()))
    return Picture(panels)
