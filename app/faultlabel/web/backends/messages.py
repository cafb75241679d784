"""What a state of a message log is made of, and what sets it apart."""

import textwrap

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from faultlabel.web.backends.messages_diagnostics import diagnostic_panels
from faultlabel.web.backends.panel import Panel, Scene
from faultlabel.web.style import empty_figure, plain, shortened, translucent

__all__ = ["diagnostic_panels", "state_panels"]

_MOST_BARS = 8
_MOST_CONTRASTS = 5
_SMALLEST_SHARE = 0.01
_ROW_HEIGHT = 34
_NAME_LENGTH = 44


def state_panels(scene: Scene) -> list[Panel]:
    types = _types(scene)
    if types["messages"].sum() < 0.5:
        return [Panel("What it is made of", "The model found no messages of this state.")]
    panels = [_composition(scene, types)]
    ratio = types["value"] / types["elsewhere"]
    apart = types.assign(ratio=ratio, weight=types["value"] * np.log(ratio))
    apart = apart[(ratio >= 2) & (apart["low"] > apart["elsewhere"])]
    apart = apart[apart["value"] >= _SMALLEST_SHARE].nlargest(_MOST_CONTRASTS, "weight")
    if len(apart):
        panels.append(_contrast(scene, apart))
    elif scene.result.states > 1:
        caption = "No message is clearly more common here than in the other states."
        panels.append(Panel("What sets it apart", caption))
    return panels


def _types(scene: Scene) -> pd.DataFrame:
    """The state's composition by type, with its messages and its share in the other states."""
    result = scene.result
    counts = np.array(result.parameters["counts"])
    others = np.delete(counts, scene.state - 1, axis=0).sum(axis=0)
    # Half a message keeps a type that is never seen elsewhere from an endless ratio.
    elsewhere = (others + 0.5) / others.sum() if others.sum() >= 1 else np.ones(len(others))
    counted = pd.DataFrame(
        {"messages": counts[scene.state - 1], "elsewhere": elsewhere, "only_here": others < 0.5},
        index=result.parameters["types"],
    )
    own = result.composition[result.composition["state"] == scene.state]
    return own.join(counted, on="feature", how="inner")


def _composition(scene: Scene, types: pd.DataFrame) -> Panel:
    top = types.nlargest(_MOST_BARS, "value")
    top = top[top["value"] >= min(_SMALLEST_SHARE, top["value"].max())]
    figure = _named_rows(scene, top, [f"{share:.0%}" for share in top["value"]], top["high"].max())
    figure.add_bar(
        x=top["value"],
        y=np.arange(len(top)),
        orientation="h",
        width=0.3,
        marker={"color": scene.colours[scene.state], "cornerradius": 2},
        error_x={
            "array": top["high"] - top["value"],
            "arrayminus": top["value"] - top["low"],
            "color": scene.theme.text,
            "thickness": 1,
            "width": 3,
        },
        hovertext=[
            f"{_wrapped(name)}<br><b>{value:.1%}</b>, likely between {low:.1%} and {high:.1%}"
            for name, value, low, high in top[["feature", "value", "low", "high"]].to_numpy()
        ],
        hoverinfo="text",
    )
    caption = "Each message's share of this state. The thin lines show the likely range (95%)."
    rest = 1 - top["value"].sum()
    if rest >= 0.005:
        caption += f" Other messages make up {rest:.0%}."
    return Panel("What it is made of", caption, figure)


def _contrast(scene: Scene, apart: pd.DataFrame) -> Panel:
    figures = [
        "only here" if only else f"{float(f'{ratio:.2g}'):,g}×"
        for only, ratio in zip(apart["only_here"], apart["ratio"], strict=True)
    ]
    figure = _named_rows(scene, apart, figures, apart["value"].max())
    hover = [
        f"{_wrapped(name)}<br><b>{here:.1%}</b> of this state, {there:.1%} of the others"
        for name, here, there in apart[["feature", "value", "elsewhere"]].to_numpy()
    ]
    for column, colour, offset in (
        ("value", scene.colours[scene.state], -0.15),
        ("elsewhere", translucent(scene.theme.muted, 0.7), 0.07),
    ):
        figure.add_bar(
            x=apart[column],
            y=np.arange(len(apart)),
            orientation="h",
            width=0.19,
            offset=offset,
            marker={"color": colour, "cornerradius": 2},
            hovertext=hover,
            hoverinfo="text",
        )
    caption = "How much more common a message is here (coloured) than in the other states (grey)."
    return Panel("What sets it apart", caption, figure)


def _named_rows(scene: Scene, rows: pd.DataFrame, figures: list[str], longest: float) -> go.Figure:
    """Names stand above their bars, as the column is too narrow for both side by side."""
    figure = empty_figure(
        scene.theme,
        len(rows) * _ROW_HEIGHT + 4,
        barmode="overlay",
        dragmode=False,
        margin={"l": 0, "r": 0, "t": 2, "b": 2},
        xaxis={"visible": False, "range": [0, longest * 1.02], "fixedrange": True},
        yaxis={"visible": False, "range": [len(rows) - 0.7, -0.7], "fixedrange": True},
    )
    names = [
        shortened(name or "(no text)", _NAME_LENGTH - len(text))
        for name, text in zip(rows["feature"], figures, strict=True)
    ]
    # As traces, which draw several times faster than annotations.
    for x, side, texts in (
        (0, "right", names),
        (longest * 1.02, "left", [f"<b>{text}</b>" for text in figures]),
    ):
        figure.add_scatter(
            x=[x] * len(rows),
            y=np.arange(len(rows)) - 0.42,
            mode="text",
            text=texts,
            textposition=f"middle {side}",
            hoverinfo="skip",
        )
    return figure


def _wrapped(name: str) -> str:
    return "<br>".join(plain(line) for line in textwrap.wrap(name, 42, max_lines=6)) or "(no text)"
