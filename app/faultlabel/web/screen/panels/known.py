"""Beneath the timeline: the known events, and which states lead to them."""

import numpy as np
from dash import html
from dash.development.base_component import Component

from faultlabel.dictionary.durations import format_duration
from faultlabel.dictionary.known.events import known_sentences
from faultlabel.dictionary.known.matching import Matching
from faultlabel.web.screen.panel import Content, pane, panel
from faultlabel.web.screen.screen import Screen
from faultlabel.web.ui.widgets import button, hint, table, tool
from faultlabel.web.ui.wording import percent

_MOST_ROWS = 60
_LEAST_PART = 0.1  # of a label's events, for a state to be listed with it


@panel(pane("known", "Known events"), quick=True)
def known(screen: Screen) -> Content:
    matching = screen.labelled.known_matching
    tools = [
        button("Import a file", {"type": "choose_files", "purpose": "known"}),
        button(
            "Use a column",
            {"type": "known_column"},
            hint="Of the data itself, such as its own labels",
        ),
    ]
    if matching is None:
        invitation = (
            "Work orders, failure lists and label columns count as answers. A file needs a time "
            "and a label for each event, and may have its end and its unit."
        )
        return [hint(invitation), html.Div(tools, className="row pane-head")]
    if matching.events["moment"].any():
        reach = format_duration(matching.reach, screen.dataset)
        tools.append(
            tool(
                f"Reach: {reach}", "known_reach", "How long before a moment to look", symbol="down"
            )
        )
    tools.append(
        tool("Remove", "remove_known", "Remove the known events, and the names that they gave")
    )
    count, *how = known_sentences(screen.labelled)
    tools.insert(0, html.Span(count, className="hint grow"))
    parts = [_line_up(screen, matching), html.Div(hint(" ".join(how)), className="pane-head")]
    return [html.Div(tools, className="row pane-head"), html.Div(parts, className="fill scroll")]


def _line_up(screen: Screen, matching: Matching) -> Component:
    rows = matching.line_up.assign(
        events=matching.line_up["label"].map(matching.events["label"].value_counts())
    )
    rows = rows[rows["hits"] >= _LEAST_PART * rows["events"]]
    rows = rows.sort_values(["events", "label"], ascending=[False, True], kind="stable")
    states, summaries = rows["state"].head(_MOST_ROWS), screen.labelled.state_table["summary"]
    cells = [
        (
            f"{row['label']} ({row['events']:,})" if first else "",
            f"{row['state']}: {summaries.get(row['state'], 'unknown')}",
            f"{row['hits']:,} of {row['of']:,}",
            percent(row["share"]),
        )
        for row, first in zip(
            rows.head(_MOST_ROWS).to_dict("records"), ~rows["label"].duplicated(), strict=False
        )
    ]
    leads = np.any(rows["followed"])
    header = [
        "Known event",
        "State that leads to it" if leads else "State",
        "Segments that do" if leads else "Segments with it",
        "Share",
    ]
    return table(header, cells, [f"state:{state}" for state in states])
