"""Plain HTML components as JSON that the page's script builds by itself.

It is for quick panels: Dash's renderer takes several hundred milliseconds. Texts stay text.
"""

import re
from collections.abc import Sequence
from typing import Any

from faultlabel_models.arrays import Json


def elements(content: Any) -> list[Json | str]:
    """From `dash.html` components, texts, finished elements, or lists of those."""
    if content is None:
        return []
    if isinstance(content, list | tuple):
        return [element for part in content for element in elements(part)]
    if isinstance(content, str | dict):
        return [content]
    component = content.to_plotly_json()
    if component["namespace"] != "dash_html_components":
        raise TypeError(f"A quick panel cannot hold a {component['type']}.")
    properties = dict(component["props"])
    children = elements(properties.pop("children", None))
    style = {_dashed(name): value for name, value in properties.pop("style", {}).items()}
    properties["class"] = properties.pop("className", None)
    properties["style"] = ";".join(
        f"{name}:{value}{'px' * isinstance(value, int)}" for name, value in style.items()
    )
    given = {name: value for name, value in properties.items() if value not in (None, False, "")}
    return [{"tag": component["type"].lower(), "children": children, **given}]


def _dashed(name: str) -> str:
    return re.sub("([A-Z])", r"-\1", name).lower()


def long_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> Json:
    """As `widgets.table`, without the cost of a component for each cell."""

    def line(tag: str, cells: Sequence[str]) -> Json:
        return {"tag": "tr", "children": [{"tag": tag, "children": [cell]} for cell in cells]}

    lines = [line("th", header), *(line("td", row) for row in rows)]
    return {"tag": "table", "class": "table long", "children": lines}
