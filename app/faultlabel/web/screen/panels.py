"""Which panels the screen has, what each is drawn from, and the callbacks that draw them."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from typing import Any

from dash import ALL, ClientsideFunction, Dash, Input, Output, State, no_update

from faultlabel.web.access import current_author
from faultlabel.web.screen import (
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
from faultlabel.web.timeline.figure import overview_figure, timeline_figure
from faultlabel.workspace.labelling import earlier_names
from faultlabel.workspace.store import fingerprint
from faultlabel_models.arrays import Json


@dataclass(frozen=True)
class ScreenPanel:
    draw: Callable[[Screen], Any]
    outputs: str  # "id.property", with spaces between several
    follows: str = ""  # the fields of the view that it depends on, besides the run's revision
    tab: str = ""  # where it shows, if not everywhere
    pane: str = ""

    def shows(self, view: View) -> bool:
        return self.tab in ("", view.tab) and self.pane in ("", view.pane)


def _timeline(screen: Screen) -> Any:
    view = screen.view
    return timeline_figure(
        screen.frame,
        (view.width, view.height),
        state=view.state,
        segment=screen.segment,
        sensors=screen.sensors,
        compared=screen.compared,
        selecting=view.selecting,
    )


def _overview(screen: Screen) -> Any:
    return overview_figure(replace(screen.frame, window=(0, 1), width=screen.view.width - 24))


def _pane(draw: Callable[[Screen], Any], name: str, follows: str) -> ScreenPanel:
    return ScreenPanel(draw, f"{name}-pane.children", follows, "timeline", name)


def _tab(draw: Callable[[Screen], Any], name: str, follows: str = "") -> ScreenPanel:
    return ScreenPanel(draw, f"{name}.children", f"dark {follows}", name)


_WINDOW = "unit start end fold width height dark"
PANELS = {
    "timeline": ScreenPanel(
        _timeline, "timeline.figure", f"{_WINDOW} state row sensors compare selecting", "timeline"
    ),
    "state": ScreenPanel(state_detail.draw, "state-title.children state.children", "state dark"),
    "segment": ScreenPanel(
        segment_panes.draw_segment,
        "segment.children segment-rows.columnDefs segment-rows.rowData",
        *("row", "timeline", "segment"),
    ),
    "overview": ScreenPanel(_overview, "overview.figure", "unit fold width dark", "timeline"),
    "states": ScreenPanel(state_list.draw, "states.children"),
    "header": ScreenPanel(header.draw, "header.children", "unit"),
    "review": ScreenPanel(header.draw_review, "review.children", "reviewing skipped", "timeline"),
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


def screen_reply(screen: Screen) -> Json:
    """What the page's script needs after an action. It redraws a panel whose source changed."""
    view, run = screen.view, screen.run.run
    stored = [run.revision, run.name, screen.run.info.name]
    label = screen.labelled.label(screen.state)

    def source(name: str) -> str:
        if name == "hotspots":  # a new grid would lose its filters, so the script refills it
            return fingerprint(screen.labelled.states)
        return fingerprint([stored, [getattr(view, part) for part in PANELS[name].follows.split()]])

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
        "panels": {name: source(name) for name in PANELS if PANELS[name].shows(view)},
    }


def register(app: Dash, services: Services) -> None:
    def opened(view: Json) -> Screen:
        return Screen.open(services, View.model_validate(view), current_author())

    def add(name: str, panel: ScreenPanel) -> None:
        outputs = [Output(*output.partition(".")[::2]) for output in panel.outputs.split()]
        app.callback(*outputs, Input(f"{name}-view", "data"), prevent_initial_call=True)(
            lambda view: panel.draw(opened(view)) if view else no_update
        )

    for name, panel in PANELS.items():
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
    for function, source in (
        ("timelineZoomed", Input("timeline", "relayoutData")),
        ("timelineSelected", Input("timeline", "selectedData")),
        ("panelClicked", Input({"panel": ALL}, "clickData")),
    ):
        app.clientside_callback(ClientsideFunction("faultlabel", function), source)
