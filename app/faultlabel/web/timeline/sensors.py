"""A lane for each sensor, reduced to its lowest and highest value in every pixel, with a scale."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from faultlabel.reading.related.linking import SILENCE_STEPS, Link
from faultlabel.web.timeline.band import is_crowded
from faultlabel.web.timeline.frame import Frame
from faultlabel.web.timeline.shapes import (
    CROSSHAIR_STEP,
    Layer,
    doing,
    dots,
    lane_name,
    line,
    rectangles,
    scroller,
    text,
    tips,
)
from faultlabel.web.timeline.ticks import round_numbers
from faultlabel.web.ui.style import translucent
from faultlabel.web.ui.wording import counted, readings_apart, text_width, times_at
from faultlabel_models.arrays import Floats

LOWEST_TRACE = 46  # pixels
_PADDING, _TICK_SPACING = 7, 30
_MOST_READINGS = 16  # sensors at the crosshair


@dataclass(frozen=True)
class SensorLanes:
    frame: Frame
    link: Link
    chosen: Sequence[str] = ()  # by the expert; without any, all, the most telling first
    first: int = 0  # how far they are scrolled
    enlarged: str = ""

    def draw(self, top: float, bottom: float) -> Layer:
        frame, columns = self.frame, list(self.link.sensors.columns)
        room = max(int((bottom - top) // LOWEST_TRACE), 1)
        order = [name for name in columns if name in self.chosen]
        if not order:
            telling = frame.run.telling_sensors
            order = [*sorted(telling[:room], key=columns.index), *telling[room:]]
        first = min(self.first, max(len(order) - room, 0))
        shown = [self.enlarged] if self.enlarged in columns else order[first : first + room]

        layer = self._washes(top, bottom)
        if self.enlarged not in columns and len(order) > room:
            layer.beside += scroller(
                "sensors", first, room, len(order), frame.left, top, bottom, frame.theme.muted
            )
            at_end = first + room == len(order)
            do = doing("scroll", what="sensors", to=0 if at_end else first + room)
            words = f"{counted(len(order) - room, 'more sensor')} {'↑' if at_end else '↓'}"
            layer.beside.append(lane_name(bottom + 12, [words], frame.theme.accent, **do))
        rows = self._rows()
        times = self.link.elapsed[rows]
        pixels = frame.time_pixels(times)
        silent = np.diff(times) > SILENCE_STEPS * self.link.step
        edges = np.linspace(top, bottom, len(shown) + 1)
        for name, upper, lower in zip(shown, edges, edges[1:], strict=False):
            x, values = min_max(pixels, self.link.sensors[name].to_numpy()[rows], silent)
            layer.add(self._trace(name, x, values, upper, lower))
        layer.shapes.append(
            rectangles(0, frame.width, edges - 0.5, edges + 0.5, frame.theme.muted, opacity=0.4)
        )
        layer.readings = self._readings(list(dict.fromkeys([*shown, *order]))[:_MOST_READINGS])
        return layer

    def _rows(self) -> slice:
        """Those in the window, and one more at each side, which lets the lines run to the edges."""
        own = self.link.rows(self.frame.unit)
        first, stop = own.start + np.searchsorted(self.link.elapsed[own], self.frame.times)
        ends = self.frame.axis.times[[0, -1]]
        inside = own.start + np.searchsorted(self.link.elapsed[own], ends)
        return slice(max(first - 1, inside[0]), min(stop + 1, inside[1]))

    def _washes(self, top: float, bottom: float) -> Layer:
        frame, placed, layer = self.frame, self.frame.placed, Layer()
        for state in () if is_crowded(frame) else np.unique(placed.states):
            own, colour = placed.states == state, translucent(frame.run.colour(state), 0.14)
            layer.shapes.append(
                rectangles(placed.left[own], placed.right[own], top, bottom, colour)
            )
        return layer

    def _trace(self, name: str, x: Floats, values: Floats, top: float, bottom: float) -> Layer:
        frame, theme, layer = self.frame, self.frame.theme, Layer()
        known, labels = np.isfinite(values), []
        if known.any():
            low, high = float(values[known].min()), float(values[known].max())
            scale = (bottom - top - 2 * _PADDING) / ((high - low) or 1)

            def level(value: Floats) -> Floats:
                return (top + bottom) / 2 - (value - (low + high) / 2) * scale

            ticks = scale_ticks(low, high, int((bottom - top) // _TICK_SPACING))
            labels, y = readings_apart(ticks.tolist()), level(ticks)
            layer.shapes += [
                rectangles(0, frame.width, y - 0.5, y + 0.5, theme.grid),
                line(x, level(values), theme.text),
            ]
            if known.sum() < frame.width / 8:
                layer.shapes.append(dots(x[known], level(values[known]), 3, theme.text))
            for at, label in zip(y, labels, strict=True):
                layer.beside.append(text(-4, at, [label], theme.muted, **{"class": "scale"}))
        else:
            layer.shapes.append(
                text(frame.width / 2, (top + bottom) / 2, ["No readings"], theme.muted)
            )
        is_enlarged, middle = name == self.enlarged, (top + bottom) / 2
        end = -max(0.87 * max(map(text_width, labels), default=0) + 10, 36)
        do = doing("enlarge", sensor="" if is_enlarged else name)
        layer.beside.append(lane_name(middle, [name], theme.text, **do) | {"x": round(end)})
        if is_enlarged:
            layer.beside.append(
                lane_name(middle + 16, ["All sensors"], theme.accent, **do) | {"x": round(end)}
            )
        advice = "Click to see all sensors" if is_enlarged else "Click to enlarge"
        layer.tips += tips(-frame.left, end, middle, middle, [f"{name}\n{advice}"])
        return layer

    def _readings(self, names: list[str]) -> list[tuple[str, list[str]]]:
        """Of the row nearest to each place of the crosshair, with that row's own time."""
        frame, link = self.frame, self.link
        times = frame.time_at(np.arange(0, frame.width + 1, CROSSHAIR_STEP))
        rows = link.nearest_rows(frame.unit, times)
        values = link.readings(rows)[:, link.sensors.columns.get_indexer(pd.Index(names))]
        times = np.where(rows >= 0, link.elapsed[rows], times)
        texts = [[f"{v:.6g}" if v == v else "–" for v in column] for column in values.T.tolist()]
        clock = times_at(link.log, times, "ms" if link.step < 1 else "s")
        return [("", clock), *zip(names, texts, strict=True)]


def scale_ticks(low: float, high: float, most: int) -> Floats:
    """Round values between the two or, where there is no room for two of those, the two."""
    if high - low > 1e-9 * abs(high) and most > 2:
        ticks = round_numbers(low, high, (high - low) / most)
        if len(ticks) > 1:
            return ticks
    return np.unique([low, high])


def min_max(pixels: Floats, values: Floats, silent: np.ndarray) -> tuple[Floats, Floats]:
    """At most two points a pixel, so that spikes survive, and a NaN in each visible silence."""
    if not len(pixels):
        return pixels, values
    column = np.floor(pixels)
    first = np.flatnonzero(np.diff(column, prepend=-np.inf))
    breaks = np.flatnonzero(silent[first[1:] - 1]) + 1
    if len(first) * 2 > len(values):
        breaks = first[breaks]
        return np.insert(pixels, breaks, np.nan), np.insert(values, breaks, np.nan)
    extremes = np.column_stack([np.fmin.reduceat(values, first), np.fmax.reduceat(values, first)])
    x = np.repeat(pixels[first], 2)
    return np.insert(x, 2 * breaks, np.nan), np.insert(extremes.ravel(), 2 * breaks, np.nan)
