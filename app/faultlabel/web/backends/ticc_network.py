"""A ticc state's dependency network: a column of sensors for each lag."""

import numpy as np
import plotly.graph_objects as go

from faultlabel.web.backends.scene import Scene
from faultlabel.web.ui.axes import name_axis
from faultlabel.web.ui.cards import Card
from faultlabel.web.ui.style import empty_figure, plain
from faultlabel_models.arrays import Floats
from faultlabel_models.ticc.glasso import from_blocks
from faultlabel_models.ticc.network import Link, links

TITLE = "What moves with what"
MOST_LINKS = 16
MOST_SENSORS = 14
MOST_LAGS = 6
TOGETHER, OPPOSITE = "#D55E00", "#3B8BD4"


def network_card(scene: Scene) -> Card:
    parameters = scene.result.parameters
    blocks = np.array(parameters["states"][scene.state - 1]["precision_blocks"])
    found = links(from_blocks(blocks), len(blocks))
    if not found:
        return Card(TITLE, "In this state, no sensor moves with another or with its own past.")
    shown = _strongest(found)
    caption = (
        "A line is a direct link to a sensor's reading now: solid if the two move together, "
        "dotted if in opposite ways, and thicker if stronger."
    )
    if len(shown) < len(found):
        caption += f" These are {len(shown)} of {len(found)} links."
    return Card(TITLE, caption, _figure(scene, shown, parameters["sensors"]["names"]))


def _strongest(found: list[Link]) -> list[Link]:
    """As many as stay readable. Nearly every sensor follows its own past, so those count less."""
    shown: list[Link] = []
    sensors: set[int] = set()
    lags = {0}
    for link in sorted(
        found, key=lambda it: -abs(it.strength) / (1 + 2 * (it.source == it.target))
    ):
        joined = sensors | {link.source, link.target}
        if len(joined) <= MOST_SENSORS and len(lags | {link.lag}) <= MOST_LAGS:
            shown.append(link)
            sensors, lags = joined, lags | {link.lag}
        if len(shown) == MOST_LINKS:
            break
    return shown


def _figure(scene: Scene, shown: list[Link], names: list[str]) -> go.Figure:
    theme = scene.theme
    linked = sorted({sensor for link in shown for sensor in (link.source, link.target)})
    sensors = list(range(len(names))) if len(names) <= MOST_SENSORS else linked
    lags = sorted({0, *(link.lag for link in shown)})
    figure = empty_figure(theme, 30 * len(sensors) + 64)
    for link in reversed(shown):
        x, y = _curve(-lags.index(link.lag), sensors.index(link.source), sensors.index(link.target))
        figure.add_scatter(
            x=x.round(3).tolist(),
            y=y.round(3).tolist(),
            mode="lines",
            line={
                "color": TOGETHER if link.strength > 0 else OPPOSITE,
                "width": 1 + 4 * abs(link.strength),
                "dash": "solid" if link.strength > 0 else "3px,2px",
            },
            hovertext=_sentence(link, names),
            hoverinfo="text",
        )
    columns, lines = np.indices((len(lags), len(sensors))).reshape(2, -1)
    figure.add_scatter(
        x=(-columns).tolist(),
        y=lines.tolist(),
        mode="markers",
        marker={
            "color": [theme.muted if column else theme.text for column in columns],
            "size": np.where(columns, 6, 10).tolist(),
            "opacity": 1,
            "line": {"color": theme.surface, "width": 1},
        },
        hoverinfo="skip",
    )
    figure.update_xaxes(
        tickvals=[-column for column in range(len(lags))],
        ticktext=[str(lag) if lag else "now" for lag in lags],
        title_text="rows earlier" if len(lags) > 1 else None,
        range=[0.8 - len(lags), 1],
        showgrid=False,
        fixedrange=True,
    )
    down = name_axis([plain(names[sensor], 20) for sensor in sensors], theme)
    figure.update_yaxes(down, range=[len(sensors) - 0.5, -0.7], showgrid=True, ticklabelstandoff=6)
    return figure


def _curve(column: int, source: int, target: int) -> tuple[Floats, Floats]:
    """From (column, source) to (0, target), bent so as not to pass through other dots."""
    along = np.linspace(0, 1, 25)
    bow = np.sin(np.pi * along)
    if column == 0:
        eased = (1 - np.cos(np.pi * along)) / 2
        reach = min(0.15 + 0.17 * abs(target - source), 0.9)
        return bow * reach, source + (target - source) * eased
    lift = 0.3 * np.log(-column) if source == target else 0.12
    return column * (1 - along), source + (target - source) * along - lift * bow


def _sentence(link: Link, names: list[str]) -> str:
    when = {0: "", 1: ", 1 row earlier"}.get(link.lag, f", {link.lag} rows earlier")
    return (
        f"<b>{plain(names[link.target])}</b> moves {'with' if link.strength > 0 else 'against'}"
        f"<br><b>{plain(names[link.source])}</b>{when}<br>Partial correlation {link.strength:+.2f}"
    )
