"""What leads to what: the neighbours of a state, the graph of all, and the surprises."""

import numpy as np
from dash import html
from dash.development.base_component import Component

from faultlabel.dictionary.analysis.transitions import surprising_transitions, transition_counts
from faultlabel.dictionary.durations import format_duration
from faultlabel.web.screen.panel import Content, pane, panel, tab
from faultlabel.web.screen.panels.segments import segment_list
from faultlabel.web.screen.screen import Screen
from faultlabel.web.ui.cards import Card
from faultlabel.web.ui.graph import transition_figure
from faultlabel.web.ui.widgets import hint, table

_NEIGHBOURS, _SURPRISES = 8, 60


@panel(pane("around", "Before and after"), follows=lambda view: view.state)
def around(screen: Screen) -> Content:
    sides = [
        _neighbours(screen, "Comes before it", "to_state", "from_state"),
        _neighbours(screen, "Comes after it", "from_state", "to_state"),
    ]
    legend = (
        "Lift: how many times more often than by chance. "
        "Lead: the typical time from the start of one segment to the start of the next."
    )
    return [html.Div(sides, className="around"), hint(legend)]


def _neighbours(screen: Screen, title: str, own: str, other: str) -> Component:
    found = screen.run.transitions
    found = found[found[own] == screen.state].nlargest(_NEIGHBOURS, "count")
    steps = found[[other, "count", "lift", "lead_time"]].itertuples(index=False)
    rows = [
        (screen.run.name(state), f"{n:,}", f"{lift:.1f}×", format_duration(lead, screen.dataset))
        for state, n, lift, lead in steps
    ]
    targets = [f"state:{state}" for state in found[other]]
    return html.Div(table([title, "Times", "Lift", "Lead"], rows, targets))


@panel(tab("sequences", "Sequences"), follows=lambda view: view.state)
def sequences(screen: Screen) -> Content:
    labelled, run, data = screen.labelled, screen.run, screen.dataset.model_data()
    graph = transition_figure(
        transition_counts(labelled.segments, data, labelled.highest_state),
        {state: run.name(state) for state in labelled.states},
        {state: run.colour(state) for state in labelled.states},
        screen.theme,
        screen.state,
    )
    surprises = surprising_transitions(labelled.segments, data, _SURPRISES)
    columns = {
        "Came after": [run.name(state) for state in surprises["from_state"]],
        "Chance %": np.round(surprises["probability"].to_numpy(np.float64) * 100, 1),
    }
    return [
        Card(
            "Which state follows which",
            "The thicker an arrow, the more often. Click a state to pick out its arrows.",
            figure=graph,
            wide=True,
        ),
        Card(
            "The most surprising steps",
            "Segments that seldom follow the one before them. Click one to see it on the timeline.",
            table=segment_list(screen, surprises["segment"].to_numpy(), columns),
            wide=True,
        ),
    ]
