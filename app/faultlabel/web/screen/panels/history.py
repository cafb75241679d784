"""The History tab: every change to the run, with a way to take each back."""

from dash import html
from dash.development.base_component import Component

from faultlabel.web.screen.panel import Content, panel, tab
from faultlabel.web.screen.screen import Screen
from faultlabel.web.ui.widgets import button, card, hint, table
from faultlabel.web.ui.wording import local_time
from faultlabel.workspace.journal import Change

_MOST_SHOWN = 300


@panel(tab("history", "History"))
def history(screen: Screen) -> Content:
    changes = screen.services.workspace.journal.history(screen.view.run, _MOST_SHOWN)
    rows = [
        (
            local_time(change.time),
            change.author,
            html.Span(change.summary, title=change.summary),
            _undo(change),
        )
        for change in changes
    ]
    caption = f"The latest {_MOST_SHOWN} changes." if len(rows) == _MOST_SHOWN else "Newest first."
    listing = table(["When", "Who", "What", ""], rows)
    content = [hint(caption), listing] if rows else [hint("Nothing has been changed yet.")]
    return [card("History", *content, look="wide scroll")]


def _undo(change: Change) -> Component | None:
    if change.role != "edit":
        return None
    if change.undone:
        return html.Span("undone", className="tag")
    return button("Undo", {"type": "undo", "change": change.id}, look="quiet", symbol="undo")
