"""A lane for each sensor, reduced to its lowest and highest value in every pixel."""

from collections.abc import Sequence

import numpy as np

from faultlabel.web.timeline.axis import SILENCE_STEPS
from faultlabel.web.timeline.band import is_crowded
from faultlabel.web.timeline.frame import BAND_TOP, BOTTOM_MARGIN, SEGMENTS_HEIGHT, Frame
from faultlabel.web.timeline.shapes import Layer, dots, lane_name, line, rectangles, tips
from faultlabel.web.ui.style import translucent
from faultlabel.web.ui.wording import shortened
from faultlabel_models.arrays import Floats

_LOWEST_LANE = 30  # pixels
_MOST_TIPS = 200  # for each sensor


def sensors_that_fit(height: int) -> int:
    return max((height - BOTTOM_MARGIN - BAND_TOP - SEGMENTS_HEIGHT) // _LOWEST_LANE, 1)


def sensor_lanes(frame: Frame, sensors: Sequence[str], top: float, bottom: float) -> Layer:
    dataset, placed = frame.run.dataset, frame.placed
    assert dataset.sensors is not None
    layer = Layer()
    for state in () if is_crowded(frame) else np.unique(placed.states):
        own, colour = placed.states == state, translucent(frame.run.colour(state), 0.14)
        layer.shapes.append(rectangles(placed.left[own], placed.right[own], top, bottom, colour))

    # A row more at each side lets the lines run on to the edges.
    first, stop = dataset.unit_bounds[frame.unit : frame.unit + 2]
    rows = slice(max(frame.rows.start - 1, first), min(frame.rows.stop + 1, stop))
    pixels = frame.row_pixels(rows)
    silent = np.diff(dataset.elapsed[rows]) > SILENCE_STEPS * frame.axis.step
    height = (bottom - top) / len(sensors)
    levels = top + height * (np.arange(len(sensors)) + 0.5)
    for name, level in zip(sensors, levels, strict=True):
        x, values = min_max(pixels, dataset.sensors[name].to_numpy()[rows], silent)
        known = values[np.isfinite(values)]
        low, high = (known.min(), known.max()) if len(known) else (0.0, 0.0)
        y = level - (values - (low + high) / 2) / ((high - low) or 1) * (height - 7)
        layer.add(_trace(frame, name, x, y, values))
        extent = f"{low:.4g} to {high:.4g}" if len(known) else "no values"
        layer.beside += [
            lane_name(level - 6, [shortened(name, frame.letters + 3)], frame.theme.text),
            lane_name(level + 7, [extent], frame.theme.muted, style="font-size: 9.5px"),
        ]
    dividers = levels[1:] - height / 2
    layer.shapes.append(
        rectangles(0, frame.width, dividers - 0.5, dividers + 0.5, frame.theme.grid)
    )
    return layer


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


def _trace(frame: Frame, name: str, x: Floats, y: Floats, values: Floats) -> Layer:
    layer, known = Layer([line(x, y, frame.theme.text)]), np.flatnonzero(np.isfinite(values))
    if len(known) < frame.width / 5:
        layer.shapes.append(dots(x[known], y[known], 3, frame.theme.text))
    if len(known):
        # Of each few points the most extreme, which is the one that someone points at.
        size = len(known) // _MOST_TIPS + 1
        few = np.append(known, known[-1].repeat(-len(known) % size)).reshape(-1, size)
        far = np.abs(values[few] - np.median(values[known])).argmax(axis=1)
        at = few[np.arange(len(few)), far]
        layer.tips = tips(x[at], x[at], y[at], y[at], [f"{name}: {v:.6g}" for v in values[at]])
    return layer
