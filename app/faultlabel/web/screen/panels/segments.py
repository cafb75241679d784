"""Beneath the timeline: the selected segment's rows, and lists of segments to go to."""

from typing import Any

import numpy as np
import pandas as pd
from dash import html

from faultlabel.dictionary.analysis.search import search
from faultlabel.dictionary.analysis.similarity import similar_segments
from faultlabel.dictionary.durations import format_duration
from faultlabel.web.screen.panel import Content, pane, panel
from faultlabel.web.screen.screen import Screen
from faultlabel.web.ui.elements import long_table
from faultlabel.web.ui.widgets import button, grid, hint, state_badge
from faultlabel.web.ui.wording import counted, moment, moments, percent, row_noun, rows_as_text
from faultlabel_models.arrays import Ints

_MOST_CELLS = 2000
_MOST_LISTED = 300


@panel(pane("segment", "Segment"), follows=lambda view: view.row, quick=True)
def selected(screen: Screen) -> Content:
    if screen.segment is None:
        return [hint("Click the timeline to see a segment here.")]
    dataset, segments = screen.dataset, screen.labelled.segments
    about = screen.labelled.segment_table.iloc[screen.segment]
    start, stop = int(segments.start[screen.segment]), int(segments.stop[screen.segment])
    rows = _rows(screen, start, stop)
    words = [
        moment(dataset, start),
        format_duration(about["duration"], dataset),
        counted(stop - start, row_noun(dataset))
        + (f", first {len(rows):,} shown" if len(rows) < stop - start else ""),
    ]
    begin, end = (times[screen.segment] for times in screen.run.spans)
    if end - begin > 1.1 * about["duration"]:
        words.append(f"alarms stood until {format_duration(end - begin, dataset)} after its start")
    if about["expert"]:
        words.append("set by an expert")
    elif about["learnt"]:
        words.append(f"follows a like answer, {percent(about['probability'])} sure")
    elif not np.isnan(about["probability"]):
        words.append(f"{percent(about['probability'])} sure")
    state = int(about["state"])
    head = [
        state_badge(state, screen.run.colour(state)),
        html.B(screen.labelled.label(state).name, className="clip"),
        html.Span(" · ".join(words), className="hint clip grow", title=" · ".join(words)),
        button(
            "Confirm",
            {"type": "confirm"},
            hint="This segment's state is right",
            key="c",
            disabled=bool(about["expert"]),
        ),
        button("Move", {"type": "move"}, hint="Move it to another state", key="m"),
    ]
    listing = long_table(list(rows.columns), rows.to_numpy().tolist())
    return [
        html.Div(head, className="row", id="segment"),
        {"tag": "div", "id": "segment-rows", "class": "fill scroll", "children": [listing]},
    ]


def _rows(screen: Screen, start: int, stop: int) -> pd.DataFrame:
    dataset = screen.dataset
    others = screen.run.other_columns
    columns = 2 + others.shape[1] if dataset.sensors is None else dataset.sensors.shape[1]
    rows = slice(start, min(stop, start + max(_MOST_CELLS // columns, 50)))
    return pd.concat([rows_as_text(dataset, rows, digits=7), others.iloc[rows].astype(str)], axis=1)


def segment_list(screen: Screen, positions: Ints, extra: dict[str, Any]) -> pd.DataFrame:
    """A row for each of these segments, which leads to it."""
    dataset, table = screen.dataset, screen.labelled.segment_table.iloc[positions]
    first = screen.labelled.segments.start[positions]
    units = (
        {"Unit": np.array(dataset.unit_names)[table["unit"]]} if len(dataset.unit_names) > 1 else {}
    )
    return pd.DataFrame(
        {
            **units,
            "Start": moments(dataset, first),
            "State": [screen.run.name(state) for state in table["state"]],
            f"{row_noun(dataset).title()}s": table["rows"].to_numpy(),
            **extra,
            "target": [f"row:{row}" for row in first],
        }
    )


@panel(pane("similar", "Similar"), follows=lambda view: (view.like, view.followed))
def similar(screen: Screen) -> Content:
    if followed := [row for row in screen.view.followed if 0 <= row < len(screen.dataset)]:
        segments = screen.labelled.row_segments[followed]
        listing = grid(segment_list(screen, segments[segments >= 0], {}))
        advice = hint("These followed your last answer. Move one that is wrong, or press Ctrl+Z.")
        return [advice, html.Div(listing, className="fill")]
    row = screen.view.like
    if row is None or not 0 <= row < len(screen.dataset) or screen.labelled.row_segments[row] < 0:
        return [hint("Select a segment, then press i to list those like it.")]
    alike = similar_segments(screen.labelled, int(screen.labelled.row_segments[row]), _MOST_LISTED)
    similarity = {"Alike %": (alike["similarity"].to_numpy(np.float64) * 100).round()}
    listing = grid(segment_list(screen, alike["segment"].to_numpy(), similarity))
    what = f"Most like the segment at {moment(screen.dataset, row)}. Press i for the selected one."
    return [hint(what), html.Div(listing, className="fill")]


@panel(
    pane("search", "Found"),
    follows=lambda view: (view.query, view.since, view.until, view.faults_only),
)
def found(screen: Screen) -> Content:
    query = screen.view.query
    if not query:
        return [hint("Press / to search by message text, label or date.")]
    hits = search(screen.labelled, query, _MOST_LISTED, screen.in_sight)
    where = "" if screen.in_sight.all() else " among those shown"
    if hits.empty:
        return [hint(f"No segment matches “{query}”{where}.")]
    count = "The first " * (len(hits) == _MOST_LISTED) + counted(len(hits), "segment")
    listing = segment_list(screen, hits["segment"].to_numpy(), {"Match": hits["match"].to_numpy()})
    label = button("Label them all", {"type": "label_found"}, hint="Every result, listed or not")
    head = html.Div(
        [html.Span(f"{count} for “{query}”{where}.", className="hint grow"), label],
        className="row pane-head",
    )
    return [head, html.Div(grid(listing), className="fill")]
