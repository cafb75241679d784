"""What all figures share: colours, safe text and a quiet layout."""

import html
from dataclasses import dataclass
from typing import Any

import plotly.graph_objects as go

from faultlabel.web.ui.wording import text_width

FONT = 'Inter, "Segoe UI", system-ui, -apple-system, Roboto, sans-serif'
_LETTER = 6.7  # pixels, of a lower-case one


@dataclass(frozen=True)
class Theme:
    text: str
    muted: str
    grid: str
    surface: str
    accent: str


LIGHT = Theme(text="#1B2430", muted="#5F6B7A", grid="#E6E9EE", surface="#FFFFFF", accent="#2563EB")
DARK = Theme(text="#E6EAF0", muted="#9AA6B5", grid="#2A323E", surface="#171C24", accent="#6EA8FE")


def translucent(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def ink_on(colour: str) -> str:
    """Black or white, whichever reads better on this colour."""
    red, green, blue = ((level / 255) ** 2.2 for level in bytes.fromhex(colour[1:]))
    return "#0B0F14" if 0.2126 * red + 0.7152 * green + 0.0722 * blue > 0.19 else "#FFFFFF"


def plain(text: object, limit: int | None = None) -> str:
    """Users' text for a figure, cut to `limit` letters, or fewer if they are wide ones.
    Plotly would render its tags."""
    shown = whole = str(text)
    if limit is not None:
        room = _LETTER * limit
        while limit > 2 and text_width(whole[:limit]) > room:
            limit -= 1
        shown = whole if len(whole) <= limit else whole[: limit - 1] + "…"
    return html.escape(shown, quote=False)


def empty_figure(theme: Theme, height: int) -> go.Figure:
    """A figure in the dashboard's look, to which traces are added."""
    axis = {
        "gridcolor": theme.grid,
        "linecolor": theme.grid,
        "zeroline": False,
        "automargin": True,
        "tickfont": {"color": theme.muted, "size": 11},
        "title": {"font": {"color": theme.muted, "size": 11}, "standoff": 6},
    }
    look = {
        "paper_bgcolor": "rgba(0,0,0,0)",
        "plot_bgcolor": "rgba(0,0,0,0)",
        "font": {"family": FONT, "size": 12, "color": theme.text},
        "margin": {"l": 8, "r": 8, "t": 8, "b": 8},
        "showlegend": False,
        "legend": {"orientation": "h", "y": 1, "yanchor": "bottom"},
        "hovermode": "closest",
        "hoverlabel": {
            "bgcolor": theme.surface,
            "bordercolor": theme.muted,
            "align": "left",
            "font": {"family": FONT, "size": 12, "color": theme.text},
        },
        "xaxis": axis,
        "yaxis": axis,
    }
    return go.Figure(layout={"template": {"layout": look}, "height": height})


def add_note(figure: go.Figure, text: str, y: float, **style: Any) -> None:
    """At the left edge; `y` is a share of the plot's height."""
    figure.add_annotation(text=text, x=0, y=y, xref="paper", yref="paper", showarrow=False, **style)
