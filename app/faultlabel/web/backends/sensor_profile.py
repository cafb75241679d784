"""Each sensor's level and spread in one state against the whole, for any sensor model."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from faultlabel.web.backends.scene import Scene
from faultlabel.web.ui.axes import name_axis
from faultlabel.web.ui.cards import Card
from faultlabel.web.ui.style import empty_figure, plain, translucent
from faultlabel_models.arrays import Ints

TITLE = "Sensors in this state"
MOST_SENSORS = 14
SAMPLE_ROWS = 20_000
QUANTILES = {"low": 0.05, "middle": 0.5, "high": 0.95}


def sensor_profile_card(scene: Scene) -> Card:
    profile = sensor_profile(scene)
    if profile.empty:
        return Card(TITLE, "This state has no readings in this dataset.")
    caption = (
        "The dot is the state's typical reading, and its bar holds 90% of its readings. "
        "The grey bar holds 90% of all readings."
    )
    if len(profile) > MOST_SENSORS:
        caption += f" These are the {MOST_SENSORS} of {len(profile)} sensors that differ most."
    return Card(TITLE, caption, _figure(profile.head(MOST_SENSORS), scene))


def sensor_profile(scene: Scene) -> pd.DataFrame:
    """A row for each sensor with readings in the state, those that differ most first.

    Columns: low, middle and high in the state, the same with `all_` for the whole, and `scale`.
    """
    sensors = scene.dataset.sensors
    if sensors is None:
        return pd.DataFrame()
    inside = _sample(sensors, np.flatnonzero(scene.row_states == scene.state))
    whole = _sample(sensors, np.arange(len(sensors)))
    profile = pd.concat([_ranges(inside), _ranges(whole).add_prefix("all_")], axis=1)
    profile["scale"] = whole.std().where(lambda spread: spread > 0, 1.0)
    profile = profile.dropna()
    difference = sum((profile[name] - profile[f"all_{name}"]).abs() for name in QUANTILES)
    return profile.iloc[np.argsort(-(difference / profile["scale"]).to_numpy(), kind="stable")]


def _sample(sensors: pd.DataFrame, rows: Ints) -> pd.DataFrame:
    if len(rows) > SAMPLE_ROWS:  # at random, since every n-th row could keep step with a cycle
        rows = np.sort(np.random.default_rng(0).choice(rows, SAMPLE_ROWS, replace=False))
    sample = sensors.iloc[rows]
    return sample.where(np.isfinite(sample))


def _ranges(readings: pd.DataFrame) -> pd.DataFrame:
    return readings.quantile(np.array([*QUANTILES.values()])).T.set_axis(list(QUANTILES), axis=1)


def reading_text(value: float) -> str:
    if np.isnan(value):
        return ""
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.4g}"


def _figure(profile: pd.DataFrame, scene: Scene) -> go.Figure:
    theme, colour = scene.theme, scene.colours[scene.state]
    place = profile.sub(profile["all_middle"], axis=0).div(profile["scale"], axis=0)
    lines = list(range(len(profile)))
    text = profile.map(reading_text)
    hover = [
        f"<b>{plain(name)}</b><br>This state: {row.middle} ({row.low} to {row.high})"
        f"<br>All data: {row.all_middle} ({row.all_low} to {row.all_high})"
        for name, row in text.iterrows()
    ]
    figure = empty_figure(theme, 24 * len(profile) + 44)
    for prefix, fill, width in (("all_", translucent(theme.muted, 0.2), 0.7), ("", colour, 0.26)):
        figure.add_bar(
            y=lines,
            base=place[f"{prefix}low"].tolist(),
            x=(place[f"{prefix}high"] - place[f"{prefix}low"]).tolist(),
            orientation="h",
            width=width,
            marker={"color": fill, "line": {"width": 0}},
            hoverinfo="skip",
        )
    figure.add_scatter(
        x=place["middle"].tolist(),
        y=lines,
        mode="markers",
        marker={"color": colour, "size": 11, "line": {"color": theme.surface, "width": 1.5}},
        hovertext=hover,
        hoverinfo="text",
    )
    figure.add_scatter(x=[None], y=[None], yaxis="y2")  # an axis is drawn only if a trace uses it
    reach = 1.12 * max(float(place.drop(columns="scale").abs().to_numpy().max()), 1.0)
    rows = name_axis([plain(name, 20) for name in profile.index], theme)
    middles = {"ticktext": text["middle"].tolist(), "tickfont": None}
    figure.update_layout(
        barmode="overlay",
        hovermode="y",
        xaxis={
            "range": [-reach, reach],
            "tickvals": [-0.7 * reach, 0, 0.7 * reach],
            "ticktext": ["lower", "usual", "higher"],
            "tickangle": 0,
            "showgrid": False,
            "zeroline": True,
            "zerolinecolor": translucent(theme.muted, 0.5),
            "zerolinewidth": 1,
            "fixedrange": True,
        },
        yaxis=rows,
        yaxis2={**rows, **middles, "overlaying": "y", "side": "right"},
    )
    return figure
