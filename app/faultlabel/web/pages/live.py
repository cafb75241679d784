"""The page that watches a growing log."""

from typing import Any

from dash import Dash, Input, Output, State, dcc, html, no_update
from dash.development.base_component import Component

from faultlabel.dictionary.colours import palette_colour
from faultlabel.dictionary.following.unfolding import RIVALS
from faultlabel.errors import UserError
from faultlabel.web.services import Services
from faultlabel.web.sources.live_feed import LiveFeed
from faultlabel.web.ui.chrome import page
from faultlabel.web.ui.widgets import card, hint, notice, state_badge, table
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
            html.Div(id="live", className="stack scroll"),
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
        mark = [feed.count, feed.running, list(feed.notes), feed.open]
        return (no_update, no_update) if mark == shown else (_listing(feed), mark)


def _listing(feed: LiveFeed) -> list[Component]:
    notes = list(feed.notes)
    parts = [hint(note) for note in notes]
    if not feed.running:
        parts = [notice(f"Following has stopped. {' '.join(notes[-1:])}", "error")]
    return [_now(feed), _ended(feed), *parts] if feed.running else [*parts, _ended(feed)]


def _now(feed: LiveFeed) -> Component:
    rows = [(*_cells(feed, segment), _rivals(segment)) for _, segment in sorted(feed.open.items())]
    if not rows:
        return card("Going on now", hint("Nothing is going on."))
    header = ["Looks like", "Unit", "Start", "Latest message", "Messages", "Sure", "Could also be"]
    caption = hint("Named from the messages so far. The name may change as more come.")
    return card("Going on now", _table(header, rows), caption)


def _ended(feed: LiveFeed) -> Component:
    rows = [_cells(feed, segment) for segment in reversed(list(feed.segments)[-_SHOWN:])]
    if not rows:
        return card("Ended", hint("Nothing has ended yet."))
    caption = hint(f"{counted(feed.count, 'segment')} so far, newest first.")
    return card(
        "Ended", caption, _table(["Label", "Unit", "Start", "End", "Messages", "Sure"], rows)
    )


def _table(header: list[str], rows: list[tuple[Any, ...]]) -> Component:
    """Without the columns that no row fills, such as the unit of a log that has only one."""
    filled = [at for at in range(len(header)) if any(row[at] != "" for row in rows)]
    return table([header[at] for at in filled], [[row[at] for at in filled] for row in rows])


def _cells(feed: LiveFeed, segment: dict[str, str]) -> tuple[Any, ...]:
    state = int(segment["state"])
    kind = feed.dictionary.edits.label(state).kind
    name = [
        state_badge(state, palette_colour(feed.dictionary.colours.get(state, state))),
        html.B(segment["label"] or f"State {state}"),
        html.Span(kind, className=f"tag {kind}") if kind else None,
    ]
    times = [segment[edge].replace("T", " ") for edge in ("start", "end")]
    sure = percent(float(segment["probability"] or "nan"))
    return html.Div(name, className="row"), segment["unit"], *times, segment["rows"], sure


def _rivals(segment: dict[str, str]) -> str:
    return ", ".join(
        f"{segment[rival]} ({percent(float(segment[f'{rival}_probability']))})"
        for rival in RIVALS
        if segment[rival]
    )
