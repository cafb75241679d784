"""A card: a figure, a table or a list of bars under a title and a caption."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
import plotly.graph_objects as go
from dash import dcc, html
from dash.development.base_component import Component

from faultlabel.web.ui.widgets import card, grid, hint, marked

# The toolbar would offer to send the chart to a cloud.
_CONFIG: Any = {"displayModeBar": False, "showSendToCloud": False, "showTips": False}


@dataclass(frozen=True)
class Bar:
    """A named row of a bar list. Lengths are shares of the row's width."""

    name: str
    figure: str  # stands at the right
    tip: str
    colour: str
    length: float
    interval: tuple[float, float] | None = None
    against: float | None = None  # a grey bar beneath it
    start: float | None = None  # it is a stretch of time that begins here
    running: float = 0  # in a Pareto chart, the total of it and those above
    target: str = ""  # that a click selects: see Card

    def component(self) -> Component:
        low, high = self.interval or (0, 0)
        lengths = {"length": self.length, "low": low, "high": high, "against": self.against or 0}
        lengths["start"] = self.start or 0
        lengths["running"] = self.running
        style = {f"--{name}": f"{share:.1%}" for name, share in lengths.items()}
        look = "bar" + " with-interval" * bool(self.interval) + " timed" * (self.start is not None)
        look += " running" * bool(self.running)
        parts = [html.Span(self.name, className="clip"), html.B(self.figure)]
        style["--colour"] = self.colour
        click = marked({"type": "select", "target": self.target}) if self.target else {}
        return html.Div(parts, className=look, title=self.tip, style=style, **click)


@dataclass(frozen=True)
class Card:
    """A click on a point whose `customdata` is the text "state:3" or "row:1200" (a position in the
    dataset) selects that state, or that row's unit and segment. So does a click on a table row
    with such a text in the column `target`, which is not shown. "timeline:1200" also leaves the
    model's tab for the timeline."""

    title: str
    caption: str  # how to read it, in plain words
    figure: go.Figure | None = None
    table: pd.DataFrame | None = None  # shown as it is: readable headings, rounded numbers
    bars: Sequence[Bar] = ()  # far quicker to draw than a figure
    wide: bool = False  # takes the whole width of a tab, not half

    def component(self, key: str) -> Component:
        """`key` tells its figure from the others on the page."""
        parts = [bar.component() for bar in self.bars]
        if self.figure is not None:
            size = {"height": self.figure.layout.height or 300}
            graph = dcc.Graph(
                id={"card": key}, figure=self.figure, config=_CONFIG, responsive=True, style=size
            )
            parts.append(graph)
        if self.table is not None:
            parts.append(grid(self.table, height=f"{min(max(len(self.table), 2), 12) * 26 + 48}px"))
        return card(self.title, hint(self.caption), *parts, look="wide" * self.wide)
