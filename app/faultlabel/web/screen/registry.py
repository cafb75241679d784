"""The screen's panels, and how they reach the page."""

from collections.abc import Mapping
from dataclasses import asdict

from dash import ALL, ClientsideFunction, Dash, Input, Output, State, no_update

from faultlabel.web.access.gate import current_author
from faultlabel.web.screen.actions.editing import accept_asks_for_name
from faultlabel.web.screen.panel import Panel
from faultlabel.web.screen.panels import (
    fleet,
    header,
    history,
    hotspots,
    known,
    quality,
    segments,
    sequences,
    timeline,
    tools,
)
from faultlabel.web.screen.panels.state import detail, listing
from faultlabel.web.screen.panels.summary.tab import summary
from faultlabel.web.screen.screen import Screen
from faultlabel.web.screen.view import View
from faultlabel.web.services import Services
from faultlabel.workspace.labelling import earlier_names
from faultlabel_models.arrays import Json

# Tabs, panes and the detail column stand on the screen in this order.
_IN_ORDER: list[Panel] = [
    *(timeline.timeline, tools.tools, fleet.fleet_head, fleet.fleet, fleet.brush),
    *(listing.states, header.header, header.review),
    *(detail.title, detail.figures, detail.composition),
    *(segments.selected, hotspots.hotspots, sequences.around, segments.similar, segments.found),
    known.known,
    *(quality.model, sequences.sequences, summary, quality.quality, history.history),
]
PANELS = {panel.place.id: panel for panel in _IN_ORDER}


def screen_reply(screen: Screen, drawn: Mapping[str, str]) -> Json:
    """What the page's script needs after an action. A panel is stale if its mark is not the one
    that it was `drawn` with. Quick ones come along, and the script asks Dash for the others."""
    view, run = screen.view, screen.run.run
    marks = {name: panel.mark(screen) for name, panel in PANELS.items() if panel.shows(screen)}
    stale = [name for name in marks if marks[name] != drawn.get(name)]
    return {
        "view": view.model_dump(),
        "url": view.url(),
        "revision": run.revision,
        "naming": accept_asks_for_name(screen),
        "label": {
            **asdict(screen.labelled.label(screen.state)),
            "run": run.id,
            "state": screen.state,
            "awaiting_kind": screen.awaiting_kind,
            "earlier": earlier_names(screen.services.workspace.database),
        },
        "panels": marks,
        "drawings": {name: PANELS[name].draw(screen) for name in stale if PANELS[name].quick},
    }


def register(app: Dash, services: Services) -> None:
    def opened(view: Json) -> Screen:
        return Screen.open(services, View.model_validate(view), current_author())

    for name, panel in PANELS.items():
        if not panel.quick:
            app.callback(
                Output(name, "children"), Input(f"{name}-view", "data"), prevent_initial_call=True
            )(lambda view, draw=panel.draw: draw(opened(view)) if view else no_update)

    app.callback(
        Output("hotspot-grid", "getRowsResponse"),
        Input("hotspot-grid", "getRowsRequest"),
        State("hotspots-pane-view", "data"),
    )(lambda request, view: hotspots.page(opened(view), request) if request else no_update)

    # Only a callback with an output is called when its page appears.
    app.clientside_callback(
        ClientsideFunction("faultlabel", "openScreen"),
        Output("screen-start", "clear_data"),
        Input("screen-start", "data"),
    )
    app.clientside_callback(
        ClientsideFunction("faultlabel", "figureClicked"), Input({"card": ALL}, "clickData")
    )
