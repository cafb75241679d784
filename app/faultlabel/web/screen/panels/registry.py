"""Which panels the screen has, what each is drawn from, and the callbacks that draw them."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

from dash import ALL, ClientsideFunction, Dash, Input, Output, State, no_update

from faultlabel.web.access.gate import current_author
from faultlabel.web.screen.panels import (
    header,
    history,
    hotspots,
    quality,
    segment_panes,
    sequences,
    state_detail,
    state_list,
    summary,
)
from faultlabel.web.screen.screen import Screen
from faultlabel.web.screen.view import View
from faultlabel.web.services import Services
from faultlabel.web.timeline.drawing import overview_drawing, timeline_drawing
from faultlabel.web.ui.elements import elements
from faultlabel.workspace.labelling import earlier_names
from faultlabel.workspace.store import fingerprint
from faultlabel_models.arrays import Json


@dataclass(frozen=True)
class ScreenPanel:
    draw: Callable[[Screen], Any]
    output: str  # the id that a callback fills; without one, the page's script builds it
    follows: str = ""  # the fields of the view that it depends on, besides the run's revision
    tab: str = ""  # where it shows, if not everywhere
    pane: str = ""

    def shows(self, view: View) -> bool:
        return self.tab in ("", view.tab) and self.pane in ("", view.pane)


def _timeline(screen: Screen) -> Any:
    view = screen.view
    return timeline_drawing(
        screen.frame,
        (view.width, view.height),
        state=view.state,
        segment=screen.segment,
        sensors=screen.sensors,
        compared=screen.compared,
    )


def _overview(screen: Screen) -> Any:
    return overview_drawing(replace(screen.frame, window=(0, 1), width=screen.view.width - 24))


def _plain(draw: Callable[[Screen], Any], follows: str, *place: str) -> ScreenPanel:
    return ScreenPanel(lambda screen: {"elements": elements(draw(screen))}, "", follows, *place)


def _pane(draw: Callable[[Screen], Any], name: str, follows: str) -> ScreenPanel:
    return ScreenPanel(draw, f"{name}-pane", follows, "timeline", name)


def _tab(draw: Callable[[Screen], Any], name: str, follows: str = "") -> ScreenPanel:
    return ScreenPanel(draw, name, f"dark {follows}", name)


_WINDOW = "unit start end fold width height dark"
PANELS = {
    "timeline": ScreenPanel(_timeline, "", f"{_WINDOW} state row sensors compare", "timeline"),
    "state-title": _plain(state_detail.draw_title, "state"),
    "state": _plain(state_detail.draw, "state dark"),
    "composition": ScreenPanel(state_detail.draw_composition, "composition", "state dark"),
    "segment-pane": _plain(segment_panes.draw_segment, "row", "timeline", "segment"),
    "overview": ScreenPanel(_overview, "", "unit fold width dark", "timeline"),
    "states": ScreenPanel(state_list.draw, "states"),
    "header": ScreenPanel(header.draw, "header", "unit"),
    "review": ScreenPanel(header.draw_review, "review", "reviewing skipped", "timeline"),
    "hotspots": _pane(hotspots.draw, "hotspots", ""),
    "around": _pane(sequences.draw_around, "around", "state"),
    "similar": _pane(segment_panes.draw_similar, "similar", "like"),
    "search": _pane(segment_panes.draw_search, "search", "query"),
    "model": _tab(quality.draw_model_tab, "model", "state unit"),
    "sequences": _tab(sequences.draw, "sequences", "state"),
    "summary": _tab(summary.draw, "summary"),
    "quality": _tab(quality.draw, "quality"),
    "history": _tab(history.draw, "history"),
}


def screen_reply(screen: Screen, drawn: Mapping[str, str]) -> Json:
    """What the page's script needs after an action. It has a panel redrawn if its source is no
    longer what it was `drawn` from. Drawings come along, which saves a request."""
    view, run = screen.view, screen.run.run
    stored = [run.revision, run.name, screen.run.info.name]
    label = screen.labelled.label(screen.state)

    def source(name: str) -> str:
        if name == "hotspots":  # a new grid would lose its filters, so the script refills it
            return fingerprint(screen.labelled.states)
        return fingerprint([stored, [getattr(view, part) for part in PANELS[name].follows.split()]])

    sources = {name: source(name) for name in PANELS if PANELS[name].shows(view)}
    if not state_detail.has_graphs(screen):
        del sources["composition"]
    stale = [name for name in sources if sources[name] != drawn.get(name)]
    return {
        "view": view.model_dump(),
        "url": view.url(),
        "revision": run.revision,
        "window": screen.window,
        "label": {
            **asdict(label),
            "run": run.id,
            "state": screen.state,
            "earlier": earlier_names(screen.services.workspace.database),
        },
        "panels": sources,
        "drawings": {name: PANELS[name].draw(screen) for name in stale if not PANELS[name].output},
    }


def register(app: Dash, services: Services) -> None:
    def opened(view: Json) -> Screen:
        return Screen.open(services, View.model_validate(view), current_author())

    def add(name: str, panel: ScreenPanel) -> None:
        app.callback(
            Output(panel.output, "children"),
            Input(f"{name}-view", "data"),
            prevent_initial_call=True,
        )(lambda view: panel.draw(opened(view)) if view else no_update)

    for name, panel in PANELS.items():
        if panel.output:
            add(name, panel)

    app.callback(
        Output("hotspot-grid", "getRowsResponse"),
        Input("hotspot-grid", "getRowsRequest"),
        State("hotspots-view", "data"),
    )(lambda request, view: hotspots.page(opened(view), request) if request else no_update)

    # Only a callback with an output is called when its page appears.
    app.clientside_callback(
        ClientsideFunction("faultlabel", "openScreen"),
        Output("screen-start", "clear_data"),
        Input("screen-start", "data"),
    )
    app.clientside_callback(
        ClientsideFunction("faultlabel", "panelClicked"), Input({"panel": ALL}, "clickData")
    )
