"""The bar at the top of every page, and the frame of the ordinary pages."""

from collections.abc import Sequence
from typing import Any

from dash import dcc, html
from dash.development.base_component import Component

from faultlabel.web.access.gate import current_author, signed_in
from faultlabel.web.ui.widgets import link_button, notice, tool


def top_bar(crumbs: Sequence[Component] = (), tools: Sequence[Component] = ()) -> Component:
    brand = dcc.Link(
        [html.Img(src="/assets/logo.svg", alt=""), "faultlabel"], href="/", className="brand"
    )
    path = [part for crumb in crumbs for part in (html.Span("/", className="slash"), crumb)]
    theme = tool("", "theme", "Light or dark", symbol="theme")
    leave = tool("Sign out", "sign_out", current_author())
    parts = [brand, *path, *(tools or [html.Div(className="grow")]), theme]
    return html.Header([*parts, leave] if signed_in() else parts, className="top")


def crumb(text: str, href: str) -> Component:
    label = html.Span(text, className="clip")
    return dcc.Link(label, href=href, title=text, className="button quiet crumb")


def page(content: Sequence[Any], crumbs: Sequence[Component] = (), look: str = "") -> Component:
    return html.Div([top_bar(crumbs), html.Main(list(content), className=f"page {look}")])


def problem_page(text: str) -> Component:
    back = html.Div(link_button("All datasets", "/", "primary"))
    return page([html.H1("That cannot be shown"), notice(text, "error"), back], look="narrow")


def field(label: str, control: Component, help_text: str = "", look: str = "") -> Component:
    """A form's control under its name."""
    below = [html.Span(help_text, className="hint")] if help_text else []
    return html.Div([html.Label(label), control, *below], className=f"field {look}")
