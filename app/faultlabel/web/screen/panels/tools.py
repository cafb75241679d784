"""The row of tools above the fleet and the timeline."""

from dash import html

from faultlabel.web.screen.panel import Content, Place, panel
from faultlabel.web.screen.screen import Screen
from faultlabel.web.ui.widgets import button, tool


@panel(
    Place("tools", "timeline"),
    quick=True,
    source=lambda screen: (bool(screen.run.faults), _can_compare(screen)),
)
def tools(screen: Screen) -> Content:
    """Where the row is narrow, a button with a symbol loses its words."""
    fold = "Squeeze the time in which nothing happens (f)"
    drag = "Drag out a range and label it (r)"
    has_faults, can_compare = bool(screen.run.faults), _can_compare(screen)
    faults = button(
        "Faults only",
        {"type": "toggle_faults"},
        look="quiet",
        hint="Hide all but the faults (o)" if has_faults else "Mark a state as a fault first",
        on="faults_only=true",
        disabled=not has_faults,
    )
    compare = button(
        "Compare",
        {"type": "compare"},
        symbol="compare",
        look="quiet",
        hint="Show another run's segments beneath these"
        if can_compare
        else "There is no other run to compare with",
        disabled=not can_compare,
    )
    parts = [
        faults,
        tool("Fold silences", "toggle_fold", fold, symbol="fold", on="fold=true"),
        tool("Lanes", "choose_lanes", "Choose what the timeline draws (l)", symbol="lanes"),
        tool("Label a range", "toggle_selecting", drag, symbol="range", on="selecting=true"),
        tool("Search", "search", "Find segments by message, label or date (/)", symbol="search"),
        compare,
        html.Div(className="grow"),
        tool("", "zoom_by", "Zoom out (-)", symbol="minus", factor=2),
        tool("", "zoom_by", "Zoom in (+)", symbol="plus", factor=0.5),
        tool("", "zoom", "Show the whole time range (w)", symbol="whole"),
        tool(
            "",
            "give_room",
            "More room for the timeline",
            symbol="tall",
            on="room=timeline",
            to="timeline",
        ),
    ]
    return [html.Div(parts, className="row tools")]


def _can_compare(screen: Screen) -> bool:
    runs = screen.services.workspace.runs(screen.run.run.dataset)
    return any(run.settled for run in runs if run.id != screen.view.run) or bool(
        screen.comparable_runs()
    )
