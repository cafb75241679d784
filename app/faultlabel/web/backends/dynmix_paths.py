"""Each group's mean path and band over its members, with the selected unit's own readings."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from faultlabel.web.backends.scene import Scene
from faultlabel.web.ui.axes import on_axis, time_axis
from faultlabel.web.ui.cards import Card
from faultlabel.web.ui.style import add_note, empty_figure, plain, translucent
from faultlabel.web.ui.wording import moments
from faultlabel_models.arrays import Bools, Floats, Ints, Json
from faultlabel_models.dynmix.spacing import spaced

MOST_SENSORS = 6
_MOST_MEMBERS = 40
_MEMBER_POINTS, _PATH_POINTS, _UNIT_POINTS = 150, 400, 1000
_HEIGHT, _GAP = 230, 34


def paths_card(scene: Scene) -> Card:
    dataset, parameters = scene.dataset, scene.result.parameters
    sensors = _most_telling(parameters)
    units = spaced(len(dataset.unit_names), _MOST_MEMBERS)
    members = np.concatenate([_unit_rows(scene, unit, _MEMBER_POINTS) for unit in units])
    own = _unit_rows(scene, scene.unit, _UNIT_POINTS)
    height = _HEIGHT * len(sensors)
    figure = empty_figure(scene.theme, height + 70)
    assert dataset.sensors is not None
    for at, sensor in enumerate(sensors):
        readings = dataset.sensors[sensor["name"]].to_numpy()
        paths = scene.result.tables["paths"]
        paths = paths[paths["sensor"] == sensor["name"]]
        traces = [
            *_member_traces(scene, readings, members),
            *_path_traces(scene, paths),
            _unit_trace(scene, readings, own),
        ]
        suffix = str(at + 1) if at else ""
        for trace in traces:
            in_legend = at == 0 and "name" in trace
            figure.add_scatter(**trace, yaxis=f"y{suffix}", showlegend=in_legend)
        top = 1 - (at * _HEIGHT + _GAP) / height
        figure.layout[f"yaxis{suffix}"] = {
            "domain": [max(0, 1 - (at + 1) / len(sensors)), top],
            **_scale(sensor["log"], paths, readings[own]),
        }
        title = f"<b>{plain(sensor['name'], 36)}</b>{' (log scale)' if sensor['log'] else ''}"
        add_note(figure, title, top, xanchor="left", yanchor="bottom")
    figure.update_layout(showlegend=True, xaxis={**time_axis(dataset), "anchor": f"y{suffix}"})
    caption = (
        "Thick lines are the groups' means, each in a band that should hold 95% of its members' "
        "readings. Thin lines are members. The line with dots is the selected unit."
    )
    if len(sensors) < len(parameters["sensors"]):
        caption += f" These are the {len(sensors)} sensors on which the groups differ most."
    return Card("The groups and the selected unit", caption, figure, wide=True)


def _most_telling(parameters: Json) -> list[Json]:
    offsets = np.array([group["offsets"] for group in parameters["groups"]])
    variances = np.array([group["variances"] for group in parameters["groups"]])
    order = np.argsort(-np.ptp(offsets, axis=0) / np.sqrt(variances.mean(axis=0)), kind="stable")
    return [parameters["sensors"][at] for at in order[:MOST_SENSORS]]


def _unit_rows(scene: Scene, unit: int, most: int) -> Ints:
    """Evenly spaced rows, and some from the middle of its segments so that short stays show."""
    start, stop = scene.dataset.unit_bounds[unit : unit + 2]
    segments = scene.result.segments
    first, last = np.searchsorted(segments.start, [start, stop])
    middles = (segments.start[first:last] + segments.stop[first:last] - 1) // 2
    return np.union1d(start + spaced(stop - start, most), middles[spaced(len(middles), most)])


def _member_traces(scene: Scene, readings: Floats, rows: Ints) -> list[Json]:
    rows = rows[np.isfinite(readings[rows])]
    traces = []
    for state in np.unique(scene.row_states[rows]):
        at = np.flatnonzero(scene.row_states[rows] == state)
        inside = rows[at]
        cuts = (
            np.flatnonzero((np.diff(at) > 1) | (np.diff(scene.dataset.unit_codes[inside]) != 0)) + 1
        )
        times = on_axis(scene.dataset, scene.dataset.elapsed[inside])
        traces.append(
            {
                "x": np.insert(times, cuts, times[cuts]),
                "y": np.insert(readings[inside], cuts, np.nan),
                "mode": "lines",
                "line": {"color": translucent(scene.colours[state], 0.28), "width": 1},
                "legendgroup": str(state),
                "hoverinfo": "skip",
            }
        )
    return traces


def _path_traces(scene: Scene, paths: pd.DataFrame) -> list[Json]:
    traces = []
    for state in range(1, scene.result.states + 1):
        path = paths[paths["state"] == state]
        occupied = path["members"].to_numpy() > 0.2
        if not occupied.any():
            continue
        kept = np.union1d(spaced(len(path), _PATH_POINTS), np.flatnonzero(occupied)[[0, -1]])
        path, occupied = path.iloc[kept], occupied[kept]
        times = on_axis(scene.dataset, scene.dataset.elapsed[path["row"]])
        colour, name = scene.colours[state], plain(scene.names[state], 30)
        shared = {"mode": "lines", "legendgroup": str(state)}
        traces += [
            {
                **shared,
                **_band(times, path["low"].to_numpy(), path["high"].to_numpy(), occupied),
                "fill": "toself",
                "fillcolor": translucent(colour, 0.16),
                "line": {"width": 0},
                "hoverinfo": "skip",
            },
            {
                **shared,
                "x": times,
                "y": np.where(occupied, path["mean"], np.nan),
                "line": {"color": colour, "width": 3},
                "name": name,
                "hovertext": name,
                "hoverinfo": "x+y+text",
                "customdata": [f"state:{state}"] * len(times),
            },
        ]
    return traces


def _band(times: NDArray[Any], low: Floats, high: Floats, occupied: Bools) -> Json:
    """An outline for each stretch in which the group has members, with a blank after it."""
    at = np.flatnonzero(occupied)
    stretches = np.split(at, np.flatnonzero(np.diff(at) > 1) + 1)
    return {
        "x": np.concatenate([times[[*s, *s[::-1], s[0]]] for s in stretches]),
        "y": np.concatenate([[*low[s], *high[s[::-1]], np.nan] for s in stretches]),
    }


def _unit_trace(scene: Scene, readings: Floats, rows: Ints) -> Json:
    rows = rows[np.isfinite(readings[rows])]
    name = plain(scene.dataset.unit_names[scene.unit], 30)
    values, states = readings[rows], scene.row_states[rows]
    present, position = np.unique(states, return_inverse=True)
    colours = [scene.colours[state] for state in present] or [scene.theme.text]
    steps = [
        [(at + end) / len(colours), colour] for at, colour in enumerate(colours) for end in (0, 1)
    ]
    return {
        "x": on_axis(scene.dataset, scene.dataset.elapsed[rows]),
        "y": values,
        "mode": "lines+markers",
        "line": {"color": scene.theme.text, "width": 1.2},
        "marker": {
            # As numbers on a stepped scale: plotly checks a list of colours very slowly.
            "color": position + 0.5,
            "colorscale": steps,
            "cmin": 0,
            "cmax": len(colours),
            "size": 7 if len(rows) < 200 else 4,
            "line": {"color": scene.theme.text, "width": 1 if len(rows) < 200 else 0},
        },
        "name": name,
        "hovertext": [
            f"<b>{name}</b>: {value:.6g}<br>{when}<br>{plain(scene.names[state])}"
            for value, when, state in zip(values, moments(scene.dataset, rows), states, strict=True)
        ],
        "hoverinfo": "text",
        "customdata": [f"row:{row}" for row in rows],
    }


def _scale(log: bool, paths: pd.DataFrame, own: Floats) -> Json:
    """The bands and the selected unit, but no lone spike, which would flatten all else."""
    bands = paths.loc[paths["members"] > 0, ["low", "high"]].to_numpy().ravel()
    own = own[np.isfinite(own)]
    if log:
        bands, own = np.log10(bands), np.log10(own)
    scale: Json = {"type": "log", "minorloglabels": "complete"} if log else {}
    if len(bands) and len(own):
        low, high = np.quantile(own, [0.02, 0.98], method="nearest")
        low, high = min(low, bands.min()), max(high, bands.max())
        near = own[np.abs(own - (low + high) / 2) < 1.5 * (high - low)]
        low, high = near.min(initial=low), near.max(initial=high)
        scale["range"] = [low - (high - low) / 12, high + (high - low) / 12]
    return scale
