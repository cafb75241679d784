"""At the top of Summary: the faults ranked by what they cost, and the costliest single ones."""

import numpy as np
import pandas as pd
from dash import html
from dash.development.base_component import Component

from faultlabel.dictionary.analysis.overview import costs
from faultlabel.dictionary.durations import format_duration
from faultlabel.web.screen.panels.state.listing import description
from faultlabel.web.screen.screen import Screen
from faultlabel.web.ui.cards import Bar, Card
from faultlabel.web.ui.widgets import card, hint, table
from faultlabel.web.ui.wording import moments, percent, without_shared_start

_MOST_BARS, _MOST_STOPS = 8, 5


def ranking_cards(screen: Screen, overview: pd.DataFrame) -> list[Card | Component]:
    """From a `label_overview`. Until a fault is marked, all labels are ranked."""
    run, noun = screen.run, "Faults" if screen.run.faults else "Labels"
    ranked = overview[overview["state"].isin(run.faults)] if run.faults else overview
    has_downtime = bool(ranked["downtime"].notna().any())
    column, measure = ("downtime", "downtime") if has_downtime else ("total_time", "time")
    chosen = run.fault_segments if run.faults else np.ones(len(run.fault_segments), bool)
    advice = html.P("No state is marked as a fault yet, so all are ranked.", className="hint wide")
    return [
        *([] if run.faults else [advice]),
        _pareto(screen, f"{noun} by {measure}", ranked, column),
        _pareto(screen, f"{noun} by count", ranked, "count"),
        *_costliest(screen, costs(run.labelled, chosen, "occurrence", screen.range), measure),
    ]


def _pareto(screen: Screen, title: str, overview: pd.DataFrame, column: str) -> Card:
    ranked = overview[overview[column] > 0].sort_values(column, ascending=False, kind="stable")
    if ranked.empty:
        return Card(title, "There are none.")
    amounts, top = ranked[column].tolist(), ranked.head(_MOST_BARS)
    names, total = top["label"].tolist(), sum(amounts)
    states: list[int | None] = top["state"].tolist()
    if len(ranked) > len(top):
        amounts[_MOST_BARS:] = [sum(amounts[_MOST_BARS:])]
        names, states = [*names, f"{len(ranked) - len(top)} more"], [*states, None]
    bars = []
    for name, state, amount, so_far in zip(names, states, amounts, np.cumsum(amounts), strict=True):
        figure = f"{amount:,}" if column == "count" else format_duration(amount, screen.dataset)
        name += "" if state is None else _if_unnamed(screen, state)
        bars.append(
            Bar(
                name=name,
                figure=f"{figure} · {percent(amount / total)}",
                tip=f"{name}\nWith those above it: {percent(so_far / total)}",
                colour=screen.theme.muted if state is None else screen.run.colour(state),
                length=amount / total,
                running=so_far / total,
                target="" if state is None else f"state:{state}",
            )
        )
    return Card(title, "A Pareto chart: the dots add up the bars from the top.", bars=bars)


def _if_unnamed(screen: Screen, state: int) -> str:
    return "" if screen.labelled.label(state).name else f": {description(screen.run, state)}"


def _costliest(screen: Screen, stops: pd.DataFrame, measure: str) -> list[Component]:
    top = stops[stops["time"] > 0].nlargest(_MOST_STOPS, "time")
    dataset, segments = screen.dataset, screen.labelled.segments
    first = segments.start[top["segment"]]
    units = without_shared_start(dataset.unit_names)
    several = len(dataset.unit_names) > 1
    rows = [
        (
            html.Span(name := screen.run.name(state) + _if_unnamed(screen, state), title=name),
            *[html.Span(units[dataset.unit_codes[row]], className="clip unit-name")] * several,
            start,
            format_duration(time, dataset),
        )
        for state, row, start, time in zip(
            segments.state[top["segment"]], first, moments(dataset, first), top["time"], strict=True
        )
    ]
    header = ["Label", *["Unit"] * several, "Start", measure.title()]
    listing = table(header, rows, [f"timeline:{row}" for row in first])
    advice = hint("Click one to see it on the timeline.")
    return (
        [card("The longest single occurrences", advice, listing, look="wide named-rows")]
        if rows
        else []
    )
