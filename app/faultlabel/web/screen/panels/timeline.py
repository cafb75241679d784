"""The timeline, a stack of lanes on one axis, and its overview."""

from dataclasses import replace
from functools import partial

import numpy as np

from faultlabel.web.screen.panel import Place, panel
from faultlabel.web.screen.screen import Screen
from faultlabel.web.timeline import band
from faultlabel.web.timeline.frame import BAND_TOP, BOTTOM_MARGIN, SEGMENTS_HEIGHT, Frame
from faultlabel.web.timeline.known import KNOWN_HEIGHT, known_lane
from faultlabel.web.timeline.messages import message_lanes
from faultlabel.web.timeline.sensors import sensor_lanes
from faultlabel.web.timeline.shapes import Drawing, Lane, Layer, Shape, rectangles, stacked, text
from faultlabel.web.timeline.ticks import time_ticks
from faultlabel.web.ui.style import translucent
from faultlabel.web.ui.wording import shortened

_OVERVIEW_BAND = 3, 23


def _lanes(screen: Screen) -> list[Lane]:
    """From the top."""
    frame = screen.frame
    lanes = [Lane(partial(band.segment_lane, frame, "Segments"), SEGMENTS_HEIGHT)]
    if other := screen.compared:
        title, theirs = shortened(other.run.name, frame.letters + 2), replace(frame, run=other)
        lanes.append(Lane(partial(band.segment_lane, theirs, title), SEGMENTS_HEIGHT))
    if screen.labelled.edits.known:
        lanes.append(Lane(partial(known_lane, frame), KNOWN_HEIGHT))
    if screen.dataset.kind == "log":
        lanes.append(Lane(partial(message_lanes, frame, screen.view.state)))
    else:
        lanes.append(Lane(partial(sensor_lanes, frame, screen.sensors)))
    return lanes


@panel(
    Place("timeline", "timeline"),
    follows=lambda view: (
        (view.unit, view.start, view.end, view.fold, view.width, view.height),
        (view.state, view.row, view.sensors, view.compare),
    ),
    quick=True,
)
def timeline(screen: Screen) -> Drawing:
    frame, bottom = screen.frame, screen.view.height - BOTTOM_MARGIN
    whole = _time_axis(frame, BAND_TOP, bottom, one_line=False)
    whole.add(stacked(_lanes(screen), BAND_TOP, bottom))
    whole.add(band.marks(frame, screen.view.state, BAND_TOP - 8))
    whole.shapes += band.callouts(frame, screen.segment, 9)
    whole.shapes.append(_outline(frame, screen.segment, bottom))
    return frame.drawing(whole, bottom)


@panel(
    Place("overview", "timeline"),
    follows=lambda view: (view.unit, view.fold, view.width),
    quick=True,
)
def overview(screen: Screen) -> Drawing:
    frame = replace(screen.frame, window=(0, 1), left=0, width=screen.view.width - 24)
    top, bottom = _OVERVIEW_BAND
    axis = _time_axis(frame, bottom, bottom, one_line=True)
    return frame.drawing(Layer(band.band(frame, top, bottom), axis.beside), bottom)


def _time_axis(frame: Frame, top: float, bottom: float, *, one_line: bool) -> Layer:
    pixels, labels = time_ticks(frame, one_line=one_line)
    texts = [
        text(x, bottom + 12 + 13 * row, [words], frame.theme.muted)
        for x, label in zip(pixels, labels, strict=True)
        for row, words in enumerate(label.splitlines())
    ]
    return Layer([rectangles(pixels - 0.5, pixels + 0.5, top, bottom, frame.theme.grid)], texts)


def _outline(frame: Frame, segment: int | None, bottom: float) -> Shape:
    at, accent = np.flatnonzero(frame.placed.segments == segment), frame.theme.accent
    left, right = frame.placed.left[at] - 1.5, frame.placed.right[at] + 1.5
    stroke = {"stroke": accent, "stroke-width": 1.5}
    return rectangles(left, right, BAND_TOP - 1, bottom - 1, translucent(accent, 0.06), **stroke)
