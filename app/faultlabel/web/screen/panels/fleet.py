"""The fleet above the timeline: a band for each unit, under one axis."""

import base64
import json
import re

import numpy as np
import pandas as pd

from faultlabel.dictionary.analysis.overview import costs
from faultlabel.dictionary.analysis.search import found_segments
from faultlabel.dictionary.durations import format_duration
from faultlabel.web.screen.panel import Content, Place, panel, sight
from faultlabel.web.screen.screen import Screen
from faultlabel.web.screen.view import Order, View
from faultlabel.web.sources.open_run import OpenRun
from faultlabel.web.timeline.fleet import at_once, at_once_lane, fleet_frame, unit_cells
from faultlabel.web.timeline.shapes import Drawing, Layer, doing, lane_name, rectangles
from faultlabel.web.timeline.ticks import time_axis
from faultlabel.web.ui.widgets import marked
from faultlabel.web.ui.wording import without_shared_start
from faultlabel_models import UNKNOWN
from faultlabel_models.arrays import Bools, Json

_AT_ONCE_HEIGHT = 24


def order_names(screen: Screen) -> dict[Order, str]:
    """The ways to sort the fleet that can work now."""
    title = screen.labelled.title(screen.state)
    faults: dict[Order, str] = {"fault_time": "time in faults", "faults": "number of faults"}
    label: dict[Order, str] = {"label_time": f"time in {title}", "label": f"number of {title}"}
    if screen.view.query:
        label["found"] = f"matches of “{screen.view.query}”"
    return {"name": "name", **(faults if screen.run.faults else {}), **label}


def unit_costs(screen: Screen) -> pd.DataFrame:
    """Count and time, by unit in the fleet's order: of the faults, or of what it is sorted by."""
    run, order = screen.run, _order(screen)

    def make() -> pd.DataFrame:
        names = run.dataset.unit_names
        by_name = sorted(range(len(names)), key=lambda unit: _naturally(names[unit]))
        chosen = run.namesakes(screen.state) if order.startswith("label") else run.fault_segments
        if order == "found":
            chosen = found_segments(run.labelled, screen.view.query)
        table = costs(run.labelled, chosen, "unit", screen.range).reindex(by_name, fill_value=0)
        keys = ["time", "count"] if order.endswith("time") else ["count", "time"]
        return table if order == "name" else table.sort_values(keys, ascending=False)

    return run.kept(("costs", screen.range, order, _sorted_by(screen.view)), make)


def _order(screen: Screen) -> Order:
    return screen.view.order if screen.view.order in order_names(screen) else "name"


def _sorted_by(view: View) -> int | str | None:
    return {"label": view.state, "label_time": view.state, "found": view.query}.get(view.order)


def _naturally(name: str) -> list[tuple[int, str]]:
    """Unit 9 comes before unit 10."""
    parts = re.split(r"([0-9]+)", name.casefold())
    return [(len(p.lstrip("0")), p.lstrip("0")) if at % 2 else (0, p) for at, p in enumerate(parts)]


@panel(
    Place("fleet", "timeline"),
    follows=lambda view: (sight(view), view.width, view.order, _sorted_by(view)),
    quick=True,
)
def fleet(screen: Screen) -> Content:
    """The page's script paints the cells on one canvas, so all units scroll as one image."""
    run, frame, table = screen.run, fleet_frame(screen.frame, screen.range), unit_costs(screen)
    cells = run.kept(
        ("cells", sight(screen.view), frame.width), lambda: unit_cells(frame, screen.in_sight)
    )
    states = {
        state: [run.name(state), run.colour(state), _stands_out(run, state)]
        for state in (*run.labelled.states, UNKNOWN)
    }
    canvas = {
        "tag": "canvas",
        "width": cells.shape[1],
        "height": len(cells),
        "style": f"left:{frame.left}px;width:{frame.width}px",
        "data-cells": base64.b64encode(cells[table.index].astype("<i2").tobytes()).decode(),
        "data-states": json.dumps(states),
    }
    names = without_shared_start(screen.dataset.unit_names)
    rows = [
        _unit_row(screen, unit, names[unit], count, time)
        for unit, count, time in table[["count", "time"]].itertuples()
    ]
    style = f"--margin:{frame.left}px"
    return [{"tag": "div", "class": "bands", "style": style, "children": [canvas, *rows]}]


def _stands_out(run: OpenRun, state: int) -> bool:
    return state in run.faults if run.faults else run.groups.get(state) != "Background"


def _unit_row(screen: Screen, unit: int, short: str, count: int, time: float) -> Json:
    name = screen.dataset.unit_names[unit] or "All segments"
    figure = (
        f"{count:,}×" + f" · {format_duration(time, screen.dataset)}" * bool(time) if count else ""
    )
    parts = [
        {"tag": "span", "class": "clip", "children": [short or name]},
        {"tag": "small", "children": [figure]},
    ]
    label = {
        "tag": "button",
        "title": name,
        "children": parts,
        **marked({"type": "choose_unit", "unit": unit}),
    }
    return {
        "tag": "div",
        "class": "unit",
        "data-unit": unit,
        "children": [label],
        **marked(on=f"unit={unit}"),
    }


def _watched(screen: Screen) -> tuple[str, Bools]:
    if screen.run.faults:
        return "Units with the same fault", screen.run.fault_segments
    return screen.labelled.title(screen.state), screen.run.namesakes(screen.state)


def _head_source(screen: Screen) -> object:
    view, run = screen.view, screen.run
    state = _sorted_by(view), None if run.faults else view.state
    return run.run.revision, run.link_key, view.dark, sight(view), view.width, view.order, state


@panel(Place("fleet-head", "timeline"), source=_head_source, quick=True)
def fleet_head(screen: Screen) -> Drawing:
    """Above the bands: their axis, their order, and how many units are hit at once."""
    frame, units = fleet_frame(screen.frame, screen.range), len(screen.dataset.unit_names)
    theme, top = frame.theme, 19
    layer = Layer(beside=time_axis(frame, -3, -3, one_line=True).beside)
    if units == 1:
        return frame.drawing(layer, top)
    bottom, (what, chosen) = top + _AT_ONCE_HEIGHT, _watched(screen)
    counts, states = screen.run.kept(
        ("at once", what, screen.range, frame.width),
        lambda: at_once(frame, chosen & screen.in_sight),
    )
    layer.shapes.append(rectangles(0, frame.width, top, bottom, theme.grid, opacity=0.45))
    layer.add(at_once_lane(frame, counts, states, top, bottom))
    order = f"By {order_names(screen)[_order(screen)]}"
    most = f"up to {counts.max():,} of {units:,} at once"
    layer.beside += [
        lane_name(9, [order, " ▾"], theme.accent, **doing("sort_fleet"), **{"data-indent": 20}),
        lane_name(top + 6, [what], theme.text),
        lane_name(top + 18, [most], theme.muted),
    ]
    return frame.drawing(layer, bottom + 2)


@panel(
    Place("brush", "timeline"),
    follows=lambda view: (
        sight(view),
        view.unit,
        view.start,
        view.end,
        view.fold,
        view.width,
        view.order,
        _sorted_by(view),
    ),
    quick=True,
)
def brush(screen: Screen) -> Content:
    """On the chosen unit's band, the stretch that the timeline shows."""
    frame = fleet_frame(screen.frame, screen.range)
    left, right = frame.time_pixels(np.array(screen.frame.times)) + frame.left
    place = unit_costs(screen).index.get_loc(screen.view.unit)
    style = f"left:{left - 2:.1f}px;width:{right - left + 4:.1f}px;--place:{place}"
    return [{"tag": "div", "style": style}]
