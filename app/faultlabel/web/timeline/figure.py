"""The timeline and its overview. Both axes count pixels, and the server places every mark."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from faultlabel.web.open_run import OpenRun
from faultlabel.web.style import base_layout, plain, translucent
from faultlabel.web.timeline import band
from faultlabel.web.timeline.frame import Frame, Trace, rectangles
from faultlabel.web.timeline.messages import message_lanes
from faultlabel.web.timeline.sensors import LOWEST_LANE, sensor_lanes
from faultlabel.web.timeline.ticks import time_ticks

Figure = dict[str, Any]

RIGHT_MARGIN = 12
OVERVIEW_HEIGHT = 44
_BOTTOM_MARGIN = 33
_LETTER, _BESIDE_NAME = 5.8, 38
_BAND_TOP, _BAND_HEIGHT, _HOTSPOT_HEIGHT = 29, 24, 12


def label_margin(run: OpenRun, width: int) -> int:
    """Pixels left of the plot, for the lanes' names."""
    needed = _BESIDE_NAME + _LETTER * (run.longest_lane_name + 1)
    return int(max(min(needed, 0.29 * width, 340), 110))


def sensors_that_fit(height: int) -> int:
    room = height - _BOTTOM_MARGIN - _BAND_TOP - _BAND_HEIGHT - _HOTSPOT_HEIGHT
    return max(room // LOWEST_LANE, 1)


def timeline_figure(
    frame: Frame,
    size: tuple[int, int],
    *,
    state: int | None = None,
    segment: int | None = None,
    sensors: Sequence[str] = (),
    compared: OpenRun | None = None,
    selecting: bool = False,
) -> Figure:
    """`size` is that of the whole figure, of which `frame.width` is the plot's part."""
    margin = size[0] - frame.width - RIGHT_MARGIN
    letters, bottom = int((margin - _BESIDE_NAME) / _LETTER), size[1] - _BOTTOM_MARGIN
    top = _BAND_TOP + _BAND_HEIGHT
    middle = top - _BAND_HEIGHT / 2
    traces = [
        *band.band(frame, _BAND_TOP, top),
        band.names(frame, middle),
        band.callouts(frame, segment, 9),
        *band.marks(frame, state, _BAND_TOP - 8),
        *band.hotspots(frame, middle, top + 5),
    ]
    levels, labels = [middle], ["<b>Segments</b>"]
    top += _HOTSPOT_HEIGHT
    if compared is not None:
        other, middle = replace(frame, run=compared), top + _BAND_HEIGHT / 2
        traces += [*band.band(other, top, top + _BAND_HEIGHT), band.names(other, middle)]
        traces += band.hotspots(other, middle, top + _BAND_HEIGHT + 5)
        levels.append(middle)
        labels.append(f"<b>{plain(compared.run.name, letters - 2)}</b>")
        top += _BAND_HEIGHT + _HOTSPOT_HEIGHT
    if frame.run.dataset.kind == "log":
        lanes = message_lanes(frame, top, bottom, letters, state)
    else:
        lanes = sensor_lanes(frame, top, bottom, letters, sensors)

    layout = _layout(frame, bottom, one_line=False)
    layout["margin"] = {"l": margin, "r": RIGHT_MARGIN, "t": 0, "b": _BOTTOM_MARGIN}
    layout["xaxis"].update(minallowed=frame.pixel(0), maxallowed=frame.pixel(1), showgrid=True)
    layout["yaxis"].update(
        tickvals=levels + lanes.levels,
        ticktext=labels + lanes.labels,
        tickfont={"color": frame.theme.text, "size": 11},
        ticklabelstandoff=5,
    )
    layout.update(dragmode="select" if selecting else "zoom", selectdirection="h", hoverdistance=14)
    return {"data": [*lanes.traces, *traces, *_outline(frame, segment, bottom)], "layout": layout}


def overview_figure(frame: Frame) -> Figure:
    """The band alone, for a frame that holds the whole unit."""
    layout = _layout(frame, OVERVIEW_HEIGHT - 18, one_line=True)
    layout["margin"] = {"l": 0, "r": 0, "t": 0, "b": 18}
    layout["xaxis"]["tickfont"] = {"color": frame.theme.muted, "size": 10}
    layout["yaxis"]["visible"] = False
    return {"data": band.band(frame, 3, OVERVIEW_HEIGHT - 21), "layout": layout}


def _outline(frame: Frame, segment: int | None, bottom: float) -> list[Trace]:
    at = np.flatnonzero(frame.placed.segments == segment)
    if len(at) == 0:
        return []
    left, right = frame.placed.left[at] - 1.5, frame.placed.right[at] + 1.5
    box = rectangles(left, right, _BAND_TOP - 1, bottom - 1, translucent(frame.theme.accent, 0.06))
    box["x"][-1], box["y"][-1] = box["x"][0], box["y"][0]
    return [{**box, "line": {"color": frame.theme.accent, "width": 1.5}}]


def _layout(frame: Frame, height: float, *, one_line: bool) -> dict[str, Any]:
    layout = base_layout(frame.theme)
    pixels, labels = time_ticks(frame, one_line=one_line)
    fixed = {"automargin": False, "showgrid": False, "tickmode": "array", "type": "linear"}
    layout["xaxis"] = {
        **layout["xaxis"],
        **fixed,
        "range": [0, frame.width],
        "tickvals": pixels,
        "ticktext": labels,
        "tickangle": 0,
    }
    layout["yaxis"] = {**layout["yaxis"], **fixed, "range": [height, 0], "fixedrange": True}
    layout["meta"] = {"window": frame.window, "width": frame.width}  # for the page's script
    return layout
