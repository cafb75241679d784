"""The part of a unit that is on screen, measured in pixels."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from faultlabel.web.sources.open_run import OpenRun
from faultlabel.web.timeline.axis import Axis
from faultlabel.web.timeline.shapes import Drawing, Layer
from faultlabel.web.ui.style import Theme
from faultlabel_models.arrays import Floats, Ints

NARROWEST = 3.0  # pixels: no segment is drawn narrower
RIGHT_MARGIN, BOTTOM_MARGIN = 12, 33
BAND_TOP, SEGMENTS_HEIGHT = 29, 36
_BESIDE_NAME = 54  # for a state's number or a scale


def label_margin(run: OpenRun, width: int) -> int:
    """Pixels left of the plot, for the lanes' names."""
    return int(max(min(_BESIDE_NAME + run.widest_name, 0.3 * width, 360), 160))


@dataclass(frozen=True)
class Placed:
    """The segments that show, and where each is drawn."""

    segments: Ints  # positions among the run's
    states: Ints
    left: Floats
    right: Floats


@dataclass(frozen=True)
class Frame:
    run: OpenRun
    unit: int
    axis: Axis
    window: tuple[float, float]  # positions on the axis
    left: int  # the margin before the plot
    width: int
    theme: Theme
    faults_only: bool = False

    @cached_property
    def times(self) -> tuple[float, float]:
        """Where the window begins and ends, as `Dataset.elapsed`."""
        begin, end = self.axis.time(self.window).tolist()
        return begin, end

    def time_at(self, pixels: Any) -> Any:
        return self.axis.time(np.interp(pixels, [0, self.width], self.window))

    def time_pixels(self, times: Any) -> Any:
        return self.pixel(self.axis.position(times))

    def drawing(self, layer: Layer, height: int) -> Drawing:
        return Drawing(
            **vars(layer), left=self.left, width=self.width, height=height, window=self.window
        )

    def pixel(self, position: Any) -> Any:
        return (position - self.window[0]) / (self.window[1] - self.window[0]) * self.width

    def row_pixels(self, rows: Ints | slice) -> Floats:
        pixels: Floats = self.time_pixels(self.run.dataset.elapsed[rows])
        return pixels

    @cached_property
    def rows(self) -> slice:
        dataset = self.run.dataset
        first, stop = dataset.unit_bounds[self.unit : self.unit + 2]
        begin, end = self.times
        time = dataset.elapsed[first:stop]
        return slice(
            int(first + np.searchsorted(time, begin, side="left")),
            int(first + np.searchsorted(time, end, side="right")),
        )

    @cached_property
    def placed(self) -> Placed:
        segments, own = self.run.labelled.segments, self.run.unit_segments(self.unit)
        # One more at each side: a segment reaches a little past its rows.
        first = max(int(np.searchsorted(segments.stop, self.rows.start)), own.start)
        stop = min(int(np.searchsorted(segments.start, self.rows.stop)) + 1, own.stop)
        near = np.arange(first, max(first, stop))
        extents = self.axis.extents(
            self.run.dataset.elapsed, segments.start[near], segments.stop[near]
        )
        left, right = (self.pixel(edge) for edge in extents)
        shown = (right > 0) & (left < self.width)
        if self.faults_only:
            shown &= self.run.fault_segments[near]
        left, right = np.maximum(left[shown], 0), np.minimum(right[shown], self.width)
        growth = np.maximum(NARROWEST - (right - left), 0) / 2
        return Placed(near[shown], segments.state[near[shown]], left - growth, right + growth)

    def segment_at(self, pixel: float) -> int | None:
        """The segment drawn there, or else the nearest."""
        placed = self.placed
        if len(placed.segments) == 0:
            return None
        outside = np.maximum(np.maximum(placed.left - pixel, pixel - placed.right), 0)
        off_centre = np.abs(placed.left + placed.right - 2 * pixel)
        width = np.round(placed.right - placed.left, 3)  # the narrow ones lie on top
        return int(placed.segments[np.lexsort((off_centre, width, outside))[0]])
