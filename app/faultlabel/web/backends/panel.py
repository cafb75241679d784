"""How a model shows what only it knows.

The module `web/backends/<model>.py` has these pure functions of a `Scene`, each giving a list
of panels. It imports no numba.

    state_panels        the selected state's composition, in a column about 340 px wide
    run_panels          the model's view of the whole run, on a tab named by `RUN_TAB`; optional
    diagnostic_panels   convergence and the like, for those who ask; optional

`ONLY_BARS = True` says that its state panels hold no figure or table, and so can be drawn faster.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd
import plotly.graph_objects as go

from faultlabel.reading.dataset import Dataset
from faultlabel.web.ui.style import Theme
from faultlabel_models import Result


@dataclass(frozen=True)
class Scene:
    dataset: Dataset
    result: Result
    names: Mapping[int, str]  # "3 cooling fault" or "State 3"; users' text, so pass it to plain()
    colours: Mapping[int, str]
    theme: Theme
    state: int  # selected, from 1
    unit: int  # selected: a position in dataset.unit_names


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


@dataclass(frozen=True)
class Panel:
    """A figure, a table or a list of bars under a title.

    A click on a point whose `customdata` is the text "state:3" or "row:1200" (a position in the
    dataset) selects that state, or that row's unit and segment. So does a click on a table row
    with such a text in the column `target`, which is not shown. "timeline:1200" also leaves the
    model's tab for the timeline.
    """

    title: str
    caption: str  # how to read it, in plain words
    figure: go.Figure | None = None
    table: pd.DataFrame | None = None  # shown as it is: readable headings, rounded numbers
    bars: Sequence[Bar] = ()  # far quicker to draw than a figure
    wide: bool = False  # takes the whole width of a tab, not half
