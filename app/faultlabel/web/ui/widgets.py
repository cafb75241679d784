"""Small building blocks of the pages.

The page's script gives meaning to three attributes: `data-do` holds an action to send on a
click, `data-when="tab=history"` shows an element only for such a view, and `data-on` marks a
button as pressed in the same way.
"""

import json
from collections.abc import Sequence
from typing import Any

import dash_ag_grid
import pandas as pd
from dash import dcc, html
from dash.development.base_component import Component

from faultlabel.web.ui.style import ink_on
from faultlabel_models import UNKNOWN
from faultlabel_models.arrays import Json

GRID_OPTIONS = {
    "rowHeight": 26,
    "headerHeight": 28,
    "animateRows": False,
    "enableCellTextSelection": True,
    "suppressMovableColumns": True,
    "tooltipShowDelay": 500,
}


def marked(
    do: Json | None = None, *, when: str = "", on: str = "", label: str = ""
) -> dict[str, Any]:
    """The attributes above, to pass to a component."""
    given = {
        "data-do": do and json.dumps(do),
        "data-when": when,
        "data-on": on,
        "aria-label": label,
    }
    return {name: value for name, value in given.items() if value}


def icon(name: str) -> Component:
    return html.Span(className=f"icon icon-{name}")


def button(
    text: str,
    do: Json,
    *,
    symbol: str = "",
    look: str = "",
    hint: str = "",
    key: str = "",
    on: str = "",
    disabled: bool = False,
) -> Component:
    """`look` is "primary", "quiet" or "danger". Without a text, `hint` names the button."""
    parts = [symbol and icon(symbol), text, key and text and html.Kbd(key)]
    return html.Button(
        [part for part in parts if not isinstance(part, str) or part],
        className=f"button {look} {'' if text else 'square'}",
        title=f"{hint} ({key})" if hint and key else hint or None,
        disabled=disabled,
        **marked(do, on=on, label="" if text else hint),
    )


def tool(
    text: str, action: str, hint: str, *, symbol: str = "", on: str = "", **arguments: object
) -> Component:
    """A quiet button."""
    return button(
        text, {"type": action, **arguments}, symbol=symbol, look="quiet", hint=hint, on=on
    )


def link_button(text: str, href: str, look: str = "") -> Component:
    return dcc.Link(text, href=href, className=f"button {look}")


def state_badge(state: int, colour: str) -> Component:
    number = "?" if state == UNKNOWN else str(state)
    return html.Span(
        number, className="badge", style={"background": colour, "color": ink_on(colour)}
    )


def notice(content: Any, tone: str = "info") -> Component:
    """`tone` is "info", "warning" or "error"."""
    return html.Div(content, className=f"notice {tone}", role="alert" if tone == "error" else None)


def hint(text: Any) -> Component:
    return html.P(text, className="hint")


def card(title: str, *parts: Component, look: str = "") -> Component:
    return html.Section([html.H3(title), *parts], className=f"card {look}".strip())


def facts(pairs: Sequence[tuple[str, str]]) -> Component:
    """Figures with what they are beneath them."""
    return html.Div(
        [html.Div([html.B(value), html.Span(name)]) for value, name in pairs], className="facts"
    )


def progress_bar(share: float) -> Component:
    return html.Div(html.Div(style={"width": f"{share:.1%}"}), className="progress")


def table(
    header: Sequence[str], rows: Sequence[Sequence[Any]], targets: Sequence[str] | None = None
) -> Component:
    """A short table. A click on a row selects its target, such as "state:3" or "row:1200"."""
    clicks: list[dict[str, Any]] = [
        {**marked({"type": "select", "target": target}), "tabIndex": 0} for target in targets or ()
    ]
    body = [
        html.Tr([html.Td(cell) for cell in row], **(clicks[at] if clicks else {}))
        for at, row in enumerate(rows)
    ]
    head = html.Thead(html.Tr([html.Th(name) for name in header]))
    return html.Table([head, html.Tbody(body)], className="table")


def grid_columns(frame: pd.DataFrame) -> list[Json]:
    """Users' column names are only ever headings: the grid would read dots in a field."""
    columns = []
    for at, (name, column) in enumerate(frame.items()):
        if name == "target":
            continue
        numeric = pd.api.types.is_numeric_dtype(column)
        longest = 0 if numeric else column.iloc[:200].astype(str).str.len().max()
        letters = min(max(len(str(name)) + 2, longest if longest > 0 else 0, 7), 60)
        columns.append(
            {
                "field": f"c{at}",
                "headerName": str(name),
                "headerTooltip": str(name),
                "cellDataType": "number" if numeric else "text",
                "minWidth": min(letters * 7 + 26, 160 if letters < 30 or name == "Unit" else 280),
                "flex": 1 if numeric or str(name) in ("Time", "Start", "Unit") else letters / 4,
                **({"type": "rightAligned"} if numeric else {"tooltipField": f"c{at}"}),
            }
        )
    return columns


def grid_rows(frame: pd.DataFrame) -> list[Json]:
    """A row's id carries its target, which the page's script selects on a click."""
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    target = list(frame.columns).index("target") if "target" in frame.columns else None
    return [
        {"id": f"{index}|{'' if target is None else row[target]}"}
        | {f"c{at}": cell for at, cell in enumerate(row)}
        for index, row in zip(frame.index, cells, strict=True)
    ]


def grid(frame: pd.DataFrame, *, height: str = "100%", **properties: Any) -> Component:
    """A long, sortable table. The column `target` is not shown."""
    defaults = {
        "columnDefs": grid_columns(frame),
        "rowData": grid_rows(frame),
        "dashGridOptions": GRID_OPTIONS,
        "getRowId": "params.data.id",
        "className": "grid clickable" if "target" in frame.columns else "grid",
        "style": {"height": height},
    }
    component: Component = dash_ag_grid.AgGrid(**(defaults | properties))
    return component
