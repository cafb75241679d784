"""The labelling screen's frame. Its panels are filled by callbacks: see `panels.py`."""

from typing import Any

from dash import dcc, html
from dash.development.base_component import Component

from faultlabel.web.screen.keys import key_actions, key_help
from faultlabel.web.screen.panels.registry import PANELS
from faultlabel.web.screen.screen import Screen
from faultlabel.web.ui.widgets import button, marked

_PANES = {
    "segment": "Segment",
    "hotspots": "Hotspots",
    "around": "Before and after",
    "similar": "Similar segments",
    "search": "Search results",
}


def screen_layout(screen: Screen) -> Component:
    start = {"view": screen.view.model_dump(), "keys": key_actions()}
    detail = [
        html.Div(id="state-title"),
        html.Div(id="editor"),
        html.Div(id="state", className="stack"),
        html.Div(id="composition", className="stack"),
    ]
    run: dict[str, Any] = {"data-run": screen.view.run}
    return html.Div(
        [
            html.Div(id="header"),
            html.Nav(id="states", **marked(label="States")),
            _middle(screen),
            html.Aside(detail, className="detail-column"),
            key_help(),
            dcc.Store(id="screen-start", data=start),
            *(dcc.Store(id=f"{name}-view") for name in PANELS if PANELS[name].output),
        ],
        id="screen",
        key=screen.view.run,
        **run,
    )


def _middle(screen: Screen) -> Component:
    tabs = {
        "timeline": "Timeline",
        "model": getattr(screen.figures, "RUN_TAB", ""),
        "sequences": "Sequences",
        "summary": "Summary",
        "quality": "Fit quality",
        "history": "History",
    }
    others = [
        html.Div(id=tab, className="other-tab cards", hidden=True, **marked(when=f"tab={tab}"))
        for tab in list(tabs)[1:]
    ]
    return html.Main([_tabs("tab", tabs), _timeline_tab(screen), *others], className="middle")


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
    taller = button(
        "",
        {"type": "toggle_tall"},
        symbol="tall",
        look="quiet",
        hint="More room for this list",
        on="tall=true",
    )
    panes = [
        html.Div(
            id=f"{pane}-pane",
            className="pane",
            hidden=pane != screen.view.pane,
            **marked(when=f"pane={pane}"),
        )
        for pane in _PANES
    ]
    return html.Div(
        [
            html.Div(id="review"),
            _tools(screen),
            html.Div([html.Div(id="overview"), html.Div(id="brush")], id="overview-box"),
            html.Div(html.Div(id="timeline"), id="timeline-box"),
            html.Div([_tabs("pane", _PANES, taller), *panes], className="panes"),
        ],
        className="timeline-tab",
        **marked(when="tab=timeline"),
    )


def _tools(screen: Screen) -> Component:
    def tool(
        text: str, name: str, symbol: str, hint: str, key: str = "", on: str = "", **given: Any
    ) -> Component:
        return button(
            text,
            {"type": name, **given},
            symbol=symbol,
            look="quiet",
            hint=f"{hint} ({key})" if key else hint,
            on=on,
        )

    sensors = [tool("Sensors", "choose_sensors", "down", "Choose the sensors that are drawn")]
    return html.Div(
        [
            tool(
                "Fold silences",
                "toggle_fold",
                "fold",
                "Squeeze the time in which nothing happens",
                "f",
                "fold=true",
            ),
            tool(
                "Label a range",
                "toggle_selecting",
                "range",
                "Drag out a range and label it",
                "r",
                "selecting=true",
            ),
            tool("Search", "search", "search", "Find segments by message, label or date", "/"),
            tool("Compare", "compare", "down", "Show another run's segments beneath these"),
            *(sensors if screen.dataset.kind == "sensors" else []),
            html.Div(className="grow"),
            tool("", "zoom_by", "minus", "Zoom out", "-", factor=2),
            tool("", "zoom_by", "plus", "Zoom in", "+", factor=0.5),
            tool("Show all", "zoom", "whole", "Show the whole unit", "w"),
        ],
        className="row tools",
    )
