"""The table of hotspots. A long log has too many to send, so the server sorts and filters."""

import operator
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
from dash import html

from faultlabel.web.screen.panel import Content, pane, panel, sight
from faultlabel.web.screen.screen import Screen
from faultlabel.web.ui.widgets import GRID_OPTIONS, grid, grid_columns, grid_rows, tool
from faultlabel.web.ui.wording import moments, row_noun
from faultlabel_models.arrays import Json

_COMPARISONS = {
    "greaterThanOrEqual": operator.ge,
    "lessThanOrEqual": operator.le,
    "equals": operator.eq,
}
_FILTERS = {
    "number": ("agNumberColumnFilter", list(_COMPARISONS)),
    "text": ("agTextColumnFilter", ["contains", "notContains"]),
}


def hotspot_table(screen: Screen) -> pd.DataFrame:
    dataset, labelled = screen.dataset, screen.labelled
    segments = labelled.segment_table[screen.in_sight]
    if not screen.view.all_hotspots:
        segments = segments[segments["state"] == screen.state]
    rows = segments["hotspot"].to_numpy()
    columns: dict[str, Any] = {}
    if len(dataset.unit_names) > 1:
        columns["Unit"] = np.array(dataset.unit_names)[segments["unit"]]
    columns["Time"] = moments(dataset, rows) if dataset.has_dates else dataset.elapsed[rows]
    columns["State"] = segments["state"].map(
        {s: screen.run.name(s) for s in screen.run.listed_states}
    )
    columns[f"{row_noun(dataset).title()}s"] = segments["rows"]
    if labelled.probabilities is not None:
        columns["Sure %"] = (labelled.row_probability[rows].astype(np.float64) * 100).round(1)
        chances = (labelled.probabilities[rows].astype(np.float64) * 100).round(1)
        columns |= {f"State {state} %": chances[:, state - 1] for state in labelled.states}
    return pd.DataFrame({**columns, "target": "row:" + segments["hotspot"].astype(str)})


def _source(screen: Screen) -> object:
    view = screen.view
    return screen.labelled.states, sight(view), view.all_hotspots or [view.state]


# A new grid would lose its filters, so after an edit the script only refills it.
@panel(pane("hotspots", "Hotspots"), source=_source)
def hotspots(screen: Screen) -> Content:
    sample = hotspot_table(screen).head(200)
    columns = grid_columns(sample)
    for column in columns:
        kind, options = _FILTERS[column["cellDataType"]]
        column.update(filter=kind, filterParams={"filterOptions": options, "maxNumConditions": 1})
        column.update(type=None, flex=1, minWidth=column["minWidth"] + 14)
    listing = grid(
        sample.head(0),
        id="hotspot-grid",
        columnDefs=columns,
        rowData=None,
        rowModelType="infinite",
        dashGridOptions=GRID_OPTIONS
        | {"cacheBlockSize": 200, "maxConcurrentDatasourceRequests": 1},
    )
    everyone = screen.view.all_hotspots
    whose = html.Span(
        f"The surest moment of each segment{'' if everyone else ' of the selected state'}.",
        className="hint grow",
    )
    other = tool("Only the selected state" if everyone else "All states", "toggle_hotspots", "")
    return [
        html.Div([whose, other], className="row pane-head"),
        html.Div(listing, className="fill", key=str(_source(screen))),
    ]


def page(screen: Screen, request: Json) -> Json:
    """The rows that the grid asks for."""
    table = hotspot_table(screen)
    names = {f"c{at}": name for at, name in enumerate(table.columns)}
    filters = (request.get("filterModel") or {}).items()
    tests = [_passes(table[names[field]], rule) for field, rule in filters if field in names]
    if tests:
        table = table[reduce(operator.and_, tests)]
    for order in reversed(request.get("sortModel") or []):
        if order["colId"] in names:
            table = table.sort_values(
                names[order["colId"]], ascending=order["sort"] == "asc", kind="stable"
            )
    shown = table.iloc[request["startRow"] : request["endRow"]]
    return {"rowData": grid_rows(shown), "rowCount": len(table)}


def _passes(column: "pd.Series[Any]", rule: Json) -> Any:
    if rule["type"] in _COMPARISONS:
        return _COMPARISONS[rule["type"]](column, rule["filter"])
    found = column.str.contains(str(rule["filter"]), case=False, regex=False)
    return ~found if rule["type"] == "notContains" else found
