"""The labelling screen's frame: an empty box for each panel, and the tools around them."""

from typing import Any

from dash import dcc, html
from dash.development.base_component import Component

from faultlabel.web.screen.keys import key_actions, key_help
from faultlabel.web.screen.panels.state.listing import list_head
from faultlabel.web.screen.registry import PANELS
from faultlabel.web.screen.screen import Screen
from faultlabel.web.ui.widgets import marked, tool

_PLACES = [panel.place for panel in PANELS.values()]
_FEW_UNITS = 5  # always fit


def screen_layout(screen: Screen) -> Component:
    start = {"view": screen.view.model_dump(), "keys": key_actions()}
    details = [html.Div(id=place.id, className="stack") for place in _PLACES if place.detail]
    column = [html.Div(id="state-title"), html.Div(id="editor"), *details]
    run: dict[str, Any] = {"data-run": screen.view.run}
    parts = [
        html.Div(id="header"),
        html.Nav([*list_head(screen), html.Div(id="states")], **marked(label="States")),
        _middle(screen),
        html.Aside(column, className="detail-column"),
        key_help(),
        dcc.Store(id="screen-start", data=start),
        *(dcc.Store(id=f"{name}-view") for name, panel in PANELS.items() if not panel.quick),
    ]
    return html.Div(parts, id="screen", key=screen.view.run, **run)


def _middle(screen: Screen) -> Component:
    tabs = {place.id: place.title for place in _PLACES if place.tab not in (None, "timeline")}
    others = [
        html.Div(id=tab, className="other-tab cards", hidden=True, **marked(when=f"tab={tab}"))
        for tab in tabs
    ]
    titles = {"timeline": "Timeline", **tabs, "model": screen.model_cards.run_tab}
    return html.Main([_tabs("tab", titles), _timeline_tab(screen), *others], className="middle")


def _tabs(field: str, titles: dict[str, str], *tools: Component) -> Component:
    buttons = [
        html.Button(
            title,
            className="tab-button",
            **marked({"type": f"show_{field}", field: name}, on=f"{field}={name}"),
        )
        for name, title in titles.items()
        if title
    ]
    return html.Div([*buttons, html.Div(className="grow"), *tools], className="tabs")


def _timeline_tab(screen: Screen) -> Component:
    taller = tool(
        "", "give_room", "More room for this list", symbol="tall", on="room=pane", to="pane"
    )
    titles: dict[str, str] = {place.pane: place.title for place in _PLACES if place.pane}
    panes = [
        html.Div(
            id=f"{pane}-pane",
            className="pane",
            hidden=pane != screen.view.pane,
            **marked(when=f"pane={pane}"),
        )
        for pane in titles
    ]
    parts = [
        html.Div(id="review"),
        html.Div(id="tools"),
        _fleet(len(screen.dataset.unit_names)),
        html.Div(html.Div(id="timeline"), id="timeline-box"),
        html.Div([_tabs("pane", titles, taller), *panes], className="panes"),
    ]
    return html.Div(parts, className="timeline-tab", **marked(when="tab=timeline"))


def _fleet(units: int) -> Component:
    bands = html.Div([html.Div(id="fleet"), html.Div(id="brush")], id="fleet-scroll")
    parts: list[Component] = [html.Div(id="fleet-head"), bands]
    if units > _FEW_UNITS:
        parts.append(
            tool(
                "",
                "give_room",
                "More room for the fleet",
                symbol="tall",
                on="room=fleet",
                to="fleet",
            )
        )
    return html.Div(parts, id="fleet-box", className="single" if units == 1 else "")
