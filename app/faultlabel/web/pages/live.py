"""The page that watches a growing log."""

from typing import Any

from dash import Dash, Input, Output, State, dcc, html, no_update
from dash.development.base_component import Component

from faultlabel.dictionary.colours import palette_colour
from faultlabel.errors import UserError
from faultlabel.web.services import Services
from faultlabel.web.sources.live_feed import LiveFeed
from faultlabel.web.ui.chrome import page
from faultlabel.web.ui.widgets import hint, notice, state_badge, table
from faultlabel.web.ui.wording import counted, percent

_SHOWN = 100


def live_page(services: Services) -> Component:
    if services.config.follow is None:
        raise UserError(
            "No file is followed. Start faultlabel with --follow FILE --dictionary PATH."
        )
    return page(
        [
            html.H1(f"Following {services.config.follow.name}"),
            html.Section(id="live", className="card stack scroll"),
            dcc.Interval(id="live-clock", interval=1000),
            dcc.Store(id="live-shown"),
        ]
    )


def register(app: Dash, services: Services) -> None:
    @app.callback(
        Output("live", "children"),
        Output("live-shown", "data"),
        Input("live-clock", "n_intervals"),
        State("live-shown", "data"),
    )
    def poll(_: int, shown: list[Any] | None) -> Any:
        if (feed := services.live_feed) is None:
            return no_update, no_update
        mark = [feed.count, feed.running, list(feed.notes)]
        return (no_update, no_update) if mark == shown else (_listing(feed), mark)


def _listing(feed: LiveFeed) -> list[Component]:
    notes = list(feed.notes)
    parts = [hint(note) for note in notes]
    if not feed.running:
        parts = [notice(f"Following has stopped. {' '.join(notes[-1:])}", "error")]
    rows = []
    for segment in reversed(list(feed.segments)[-_SHOWN:]):
        state = int(segment["state"])
        kind = feed.dictionary.edits.label(state).kind
        name = [
            state_badge(state, palette_colour(feed.dictionary.colours.get(state, state))),
            html.B(segment["label"] or f"State {state}"),
            html.Span(kind, className=f"tag {kind}") if kind else None,
        ]
        times = [segment[edge].replace("T", " ") for edge in ("start", "end")]
        sure = percent(float(segment.get("probability") or "nan"))
        rows.append(
            (html.Div(name, className="row"), segment["unit"], *times, segment["rows"], sure)
        )
    caption = (
        f"{counted(feed.count, 'segment')} so far, newest first. Each appears once it has ended."
    )
    return [
        html.P(caption),
        table(["Label", "Unit", "Start", "End", "Messages", "Sure"], rows),
        *parts,
    ]
