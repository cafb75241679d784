"""The SVG elements that a timeline is made of, as JSON. The page's script builds them.

Plotly takes several times as long to redraw the same picture. Texts become text nodes, so they
need no escaping.
"""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

Shape: TypeAlias = dict[str, Any]  # `tag`, `children` (shapes and texts), and attributes
Tip: TypeAlias = tuple[float, float, float, float, str]  # left, right, top, bottom, what it says
CROSSHAIR_STEP = 2


@dataclass
class Layer:
    """Pixels count from the plot's top left corner. `beside` is not cut off at its edges."""

    shapes: list[Shape] = field(default_factory=list)
    beside: list[Shape] = field(default_factory=list)
    tips: list[Tip] = field(default_factory=list)
    readings: list[tuple[str, list[str]]] = field(default_factory=list)
    """For the crosshair: names with a text for every CROSSHAIR_STEP pixels. "" is the time."""

    def add(self, other: "Layer") -> None:
        self.shapes += other.shapes
        self.beside += other.beside
        self.tips += other.tips
        self.readings += other.readings


@dataclass(kw_only=True)
class Drawing(Layer):
    """A finished picture, with its plot's place in pixels and the window that it shows."""

    left: int
    width: int
    height: int
    window: tuple[float, float]


@dataclass(frozen=True)
class Lane:
    draw: Callable[[float, float], Layer]  # between a top and a bottom
    height: int = 0  # lanes without one share the room that is left


def stacked(lanes: Sequence[Lane], top: float, bottom: float) -> Layer:
    heights, whole = [lane.height for lane in lanes], Layer()
    share = (bottom - top - sum(heights)) / max(heights.count(0), 1)
    for lane in lanes:
        height = lane.height or share
        whole.add(lane.draw(top, top + height))
        top += height
    return whole


def _rows(*columns: Any) -> list[list[float]]:
    """A tenth of a pixel is all that anyone sees."""
    table = np.column_stack(np.broadcast_arrays(*map(np.atleast_1d, columns)))
    rows: list[list[float]] = table.astype(np.float64).round(1).tolist()
    return rows


def rectangles(left: Any, right: Any, top: Any, bottom: Any, colour: str, **more: Any) -> Shape:
    """Any number of them as one path."""
    outline = "".join(f"M{a} {c}H{b}V{d}H{a}z" for a, b, c, d in _rows(left, right, top, bottom))
    return {"tag": "path", "d": outline, "fill": colour, **more}


def signs(x: Any, y: Any, outline: str, **style: Any) -> Shape:
    """The same relative outline at each point."""
    return {"tag": "path", "d": "".join(f"M{a} {b}{outline}" for a, b in _rows(x, y)), **style}


def dots(x: Any, y: Any, size: float, colour: str) -> Shape:
    style = {"stroke": colour, "stroke-width": size, "stroke-linecap": "round"}
    return signs(x, y, "h0", **style)


def line(x: Any, y: Any, colour: str) -> Shape:
    """Broken at each NaN. A point between two of them shows as a dot."""
    steps, joined = [], False
    for a, b in _rows(x, y):
        known = a == a and b == b
        if known:
            steps.append(f"L{a} {b}" if joined else f"M{a} {b}h0")
        joined = known
    style = {
        "fill": "none",
        "stroke": colour,
        "stroke-linecap": "round",
        "stroke-linejoin": "round",
    }
    return {"tag": "path", "d": "".join(steps), **style}


def text(x: float, y: float, parts: Sequence[str | Shape], colour: str, **more: Any) -> Shape:
    """Centred on the point, unless its class is "lane": then it ends there."""
    place = {"x": round(float(x), 1), "y": round(float(y), 1)}
    return {"tag": "text", **place, "children": list(parts), "fill": colour, **more}


def bold(words: object, colour: str = "inherit") -> Shape:
    return {"tag": "tspan", "children": [str(words)], "fill": colour, "font-weight": 650}


def lane_name(level: float, parts: Sequence[str | Shape], colour: str, **more: Any) -> Shape:
    """The page's script shortens the first of `parts` until all of them fit the margin."""
    return text(-7, level, parts, colour, **{"class": "lane", **more})


def doing(action: str, **arguments: object) -> dict[str, Any]:
    """The attribute that makes a shape send an action when it is clicked."""
    return {"data-do": json.dumps({"type": action, **arguments})}


def scroller(
    what: str, first: int, shown: int, count: int, left: int, top: float, bottom: float, colour: str
) -> list[Shape]:
    """Lets the wheel scroll `count` lanes from over their names, and shows how far they are."""
    if count <= shown:
        return []
    state = json.dumps({"what": what, "first": first, "last": count - shown})
    size = max((bottom - top) * shown / count, 12)
    start = top + (bottom - top - size) * first / (count - shown)
    return [
        rectangles(-left, 0, top, bottom, "transparent", **{"data-scroll": state}),
        rectangles(2 - left, 5 - left, start, start + size, colour, opacity=0.45),
    ]


def tips(left: Any, right: Any, top: Any, bottom: Any, texts: Sequence[str]) -> list[Tip]:
    boxes = _rows(left, right, top, bottom)
    return [(a, b, c, d, said) for (a, b, c, d), said in zip(boxes, texts, strict=True)]
