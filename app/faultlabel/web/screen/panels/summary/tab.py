"""The Summary tab: how often each label occurs, when, and in which unit."""

from dash import html
from dash.development.base_component import Component

from faultlabel.dictionary.analysis.overview import (
    explanation,
    fault_figures,
    faults_first,
    label_overview,
    time_headings,
    trend_counts,
    unit_by_label,
)
from faultlabel.dictionary.durations import format_duration
from faultlabel.web.screen.panel import Content, panel, sight, tab
from faultlabel.web.screen.panels.summary.alarm_load import alarm_load_cards
from faultlabel.web.screen.panels.summary.ranking import ranking_cards
from faultlabel.web.screen.screen import Screen
from faultlabel.web.ui.cards import Card
from faultlabel.web.ui.style import empty_figure, plain
from faultlabel.web.ui.widgets import facts, hint, icon, state_badge, table, tool
from faultlabel_models import UNKNOWN

_PERIODS = {"M": "month", "D": "day", "h": "hour", "m": "minute"}
_MOST_TRENDS = 16


@panel(tab("summary", "Summary"), follows=sight)
def summary(screen: Screen) -> Content:
    labelled, dataset, within = screen.labelled, screen.dataset, screen.range
    overview = faults_first(labelled, label_overview(labelled, within))
    if screen.view.faults_only:
        overview = overview[overview["state"].isin(screen.run.faults)]
    if within:
        overview = overview[(overview["count"] > 0) | (overview["downtime"] > 0)]
    if overview.empty:
        return [hint(f"Nothing happened in this time range ({within.words}).")]
    states = dict(zip(overview["label"], overview["state"], strict=True))
    cards = [_trend(screen, states)]
    if len(dataset.unit_names) > 1:
        counts = unit_by_label(labelled, within)[list(states)].rename(columns={"target": "target "})
        counts = counts.reset_index(names="Unit", allow_duplicates=True)
        cards.append(
            Card("By unit", "How often each label occurs in each unit.", table=counts, wide=True)
        )

    times = time_headings(labelled)
    rows = [
        (
            _label_cell(screen, row["label"], row["state"]),
            html.Span(row["kind"], className=f"tag {row['kind']}") if row["kind"] else "",
            f"{row['count']:,}",
            *(format_duration(row[name], dataset) for name in times),
        )
        for row in overview.to_dict("records")
    ]
    report = html.A(
        [icon("download"), "Report"],
        href=f"/api/runs/{screen.view.run}/export/report.html{screen.view.range_query()}",
        download="",
        className="button",
    )
    labels = [
        html.Div([html.H3("Labels", className="grow"), report], className="row"),
        *([facts(figures)] if (figures := fault_figures(labelled, overview, within)) else []),
        html.Div(
            table(["Label", "Kind", "Occurrences", *times.values()], rows),
            className="named-rows labels scroll",
        ),
        hint(explanation(labelled, within)),
    ]
    load = alarm_load_cards(screen) if dataset.kind == "log" else []
    return [
        *ranking_cards(screen, overview),
        html.Section(labels, className="card wide stack"),
        *cards,
        *load,
    ]


def _label_cell(screen: Screen, label: str, state: int) -> Component:
    parts = [
        state_badge(state, screen.run.colour(state)),
        html.Span(label, className="clip", title=label),
    ]
    if state != UNKNOWN and (name := screen.labelled.label(state).name):
        parts.append(tool("", "rename_everywhere", "Rename everywhere", symbol="pencil", old=name))
    return html.Div(parts, className="row", style={"minHeight": 28})


def _trend(screen: Screen, states: dict[str, int]) -> Card:
    period, counts = trend_counts(screen.labelled, screen.range)
    shown = list(states)[:_MOST_TRENDS]
    figure = empty_figure(screen.theme, 40 + 38 * len(shown))
    # A row for each label with its own scale, so that a rare fault shows beside routine.
    for level, label in enumerate(shown):
        own = counts[label].to_numpy()
        figure.add_bar(
            x=counts.index.to_numpy(),
            y=0.8 * own / max(own.max(), 1),
            base=-level - 0.4,
            marker={"color": screen.run.colour(states[label]), "line": {"width": 0}},
            hovertext=[f"{plain(label, 60)}: {count:,}" for count in own],
            hoverinfo="x+text",
        )
    figure.update_layout(barmode="overlay", bargap=0.15, dragmode=False)
    figure.update_xaxes(showgrid=False)
    if period == "M":
        figure.update_xaxes(dtick=f"M{len(counts) // 8 + 1}", tickformat="%b %Y")
    figure.update_yaxes(
        tickvals=[-level for level in range(len(shown))],
        ticktext=[f"{plain(label, 28)} · up to {counts[label].max():,}" for label in shown],
        showgrid=False,
        ticklabelstandoff=6,
    )
    title = f"Trend by {_PERIODS[period]}" if period else "Trend"
    return Card(
        title, "Occurrences, by when they began. Each row has its own scale.", figure, wide=True
    )
