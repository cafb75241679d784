"""The timeline and its overview, with every mark placed by the server."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from faultlabel.web.sources.open_run import OpenRun
from faultlabel.web.timeline import band
from faultlabel.web.timeline.frame import Frame
from faultlabel.web.timeline.messages import message_lanes
from faultlabel.web.timeline.sensors import LOWEST_LANE, sensor_lanes
from faultlabel.web.timeline.shapes import Layer, Shape, bold, lane_name, rectangles, text
from faultlabel.web.timeline.ticks import time_ticks
from faultlabel.web.ui.style import translucent
from faultlabel.web.ui.wording import shortened
from faultlabel_models.arrays import Json

RIGHT_MARGIN = 12
_BOTTOM_MARGIN = 33
_LETTER, _BESIDE_NAME = 5.8, 38
_BAND_TOP, _BAND_HEIGHT, _HOTSPOT_HEIGHT = 29, 24, 12
_OVERVIEW_BAND = 3, 23


def label_margin(run: OpenRun, width: int) -> int:
    """Pixels left of the plot, for the lanes' names."""
    needed = _BESIDE_NAME + _LETTER * (run.longest_lane_name + 1)
    return int(max(min(needed, 0.29 * width, 340), 110))


def sensors_that_fit(height: int) -> int:
    room = height - _BOTTOM_MARGIN - _BAND_TOP - _BAND_HEIGHT - _HOTSPOT_HEIGHT
    return max(room // LOWEST_LANE, 1)


def timeline_drawing(
    frame: Frame,
    size: tuple[int, int],
    *,
    state: int | None = None,
    segment: int | None = None,
    sensors: Sequence[str] = (),
    compared: OpenRun | None = None,
) -> Json:
    """`size` is that of the whole drawing, of which `frame.width` is the plot's part."""
    margin = size[0] - frame.width - RIGHT_MARGIN
    letters, bottom = int((margin - _BESIDE_NAME) / _LETTER), size[1] - _BOTTOM_MARGIN
    whole, top = _time_axis(frame, _BAND_TOP, bottom, one_line=False), _BAND_TOP
    bands = [("Segments", frame)]
    if compared is not None:
        bands.append((shortened(compared.run.name, letters + 2), replace(frame, run=compared)))
    for title, own in bands:
        whole.add(band.named_band(own, top, top + _BAND_HEIGHT))
        whole.beside.append(lane_name(top + _BAND_HEIGHT / 2, [bold(title)], frame.theme.text))
        top += _BAND_HEIGHT + _HOTSPOT_HEIGHT
    if frame.run.dataset.kind == "log":
        whole.add(message_lanes(frame, top, bottom, letters, state))
    else:
        whole.add(sensor_lanes(frame, top, bottom, letters, sensors))
    whole.add(band.marks(frame, state, _BAND_TOP - 8))
    whole.shapes += band.callouts(frame, segment, 9) + _outline(frame, segment, bottom)
    return _drawing(frame, whole, margin, bottom)


def overview_drawing(frame: Frame) -> Json:
    """The band alone, for a frame that holds the whole unit."""
    top, bottom = _OVERVIEW_BAND
    axis = _time_axis(frame, bottom, bottom, one_line=True)
    return _drawing(frame, Layer(band.band(frame, top, bottom), axis.beside), 0, bottom)


def _drawing(frame: Frame, layer: Layer, left: int, height: int) -> Json:
    place = {"left": left, "width": frame.width, "height": height, "window": frame.window}
    return {**vars(layer), **place}


def _time_axis(frame: Frame, top: float, bottom: float, *, one_line: bool) -> Layer:
    pixels, labels = time_ticks(frame, one_line=one_line)
    texts = [
        text(x, bottom + 12 + 13 * row, [words], frame.theme.muted)
        for x, label in zip(pixels, labels, strict=True)
        for row, words in enumerate(label.splitlines())
    ]
    return Layer([rectangles(pixels - 0.5, pixels + 0.5, top, bottom, frame.theme.grid)], texts)


def _outline(frame: Frame, segment: int | None, bottom: float) -> list[Shape]:
    at, accent = np.flatnonzero(frame.placed.segments == segment), frame.theme.accent
    left, right = frame.placed.left[at] - 1.5, frame.placed.right[at] + 1.5
    stroke = {"stroke": accent, "stroke-width": 1.5}
    return [rectangles(left, right, _BAND_TOP - 1, bottom - 1, translucent(accent, 0.06), **stroke)]
