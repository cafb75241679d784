"""A lane for each sensor, reduced to its lowest and highest value in every pixel."""

from collections.abc import Sequence

import numpy as np

from faultlabel.web.style import plain, translucent
from faultlabel.web.timeline.axis import SILENCE_STEPS
from faultlabel.web.timeline.band import is_crowded
from faultlabel.web.timeline.frame import Frame, Trace, compact, rectangles
from faultlabel.web.timeline.lanes import Lanes
from faultlabel_models.arrays import Floats

LOWEST_LANE = 30  # pixels


def sensor_lanes(
    frame: Frame, top: float, bottom: float, letters: int, sensors: Sequence[str]
) -> Lanes:
    dataset, placed = frame.run.dataset, frame.placed
    assert dataset.sensors is not None
    traces = []
    for state in () if is_crowded(frame) else np.unique(placed.states):
        own, colour = placed.states == state, translucent(frame.run.colour(state), 0.14)
        traces.append(rectangles(placed.left[own], placed.right[own], top, bottom, colour))

    # A row more at each side lets the lines run on to the edges.
    first, stop = dataset.unit_bounds[frame.unit : frame.unit + 2]
    rows = slice(max(frame.rows.start - 1, first), min(frame.rows.stop + 1, stop))
    pixels = frame.row_pixels(rows)
    silent = np.diff(dataset.elapsed[rows]) > SILENCE_STEPS * frame.axis.step
    height = (bottom - top) / len(sensors)
    levels = top + height * (np.arange(len(sensors)) + 0.5)
    labels = []
    for name, level in zip(sensors, levels, strict=True):
        x, values = min_max(pixels, dataset.sensors[name].to_numpy()[rows], silent)
        known = values[np.isfinite(values)]
        low, high = (known.min(), known.max()) if len(known) else (0.0, 0.0)
        y = level - (values - (low + high) / 2) / ((high - low) or 1) * (height - 7)
        traces.append(_line(frame, x, y, values))
        extent = f"{low:.4g} to {high:.4g}" if len(known) else "no values"
        small = f"font-size:9px;color:{frame.theme.muted}"
        labels.append(f'{plain(name, letters)}<br><span style="{small}">{extent}</span>')
    dividers = levels[1:] - height / 2
    traces.append(rectangles(0, frame.width, dividers - 0.5, dividers + 0.5, frame.theme.grid))
    return Lanes(traces, levels.tolist(), labels)


def min_max(pixels: Floats, values: Floats, silent: np.ndarray) -> tuple[Floats, Floats]:
    """At most two points a pixel, so that spikes survive, and a NaN in each visible silence."""
    column = np.floor(pixels)
    first = np.flatnonzero(np.diff(column, prepend=-np.inf))
    breaks = np.flatnonzero(silent[first[1:] - 1]) + 1
    if len(first) * 2 > len(values):
        breaks = first[breaks]
        return np.insert(pixels, breaks, np.nan), np.insert(values, breaks, np.nan)
    extremes = np.column_stack([np.fmin.reduceat(values, first), np.fmax.reduceat(values, first)])
    x = np.repeat(pixels[first], 2)
    return np.insert(x, 2 * breaks, np.nan), np.insert(extremes.ravel(), 2 * breaks, np.nan)


def _line(frame: Frame, x: Floats, y: Floats, values: Floats) -> Trace:
    # A reading between two missing ones has no line to lie on.
    sparse = np.isfinite(values).sum() < frame.width / 4 or np.isnan(values).mean() > 0.3
    return {
        "type": "scatter",
        "mode": "lines+markers" if sparse else "lines",
        "x": compact(x),
        "y": compact(y),
        "customdata": values.astype(np.float32),
        "hovertemplate": "%{customdata:.5~g}<extra></extra>",
        "line": {"color": frame.theme.text, "width": 1},
        "marker": {"size": 3},
    }
