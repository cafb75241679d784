"""The timeline, a stack of lanes on one axis."""

from dataclasses import replace
from functools import partial

import numpy as np

from faultlabel.web.screen.panel import Place, panel, sight
from faultlabel.web.screen.screen import Screen
from faultlabel.web.timeline import band
from faultlabel.web.timeline.frame import BAND_TOP, BOTTOM_MARGIN, SEGMENTS_HEIGHT, Frame
from faultlabel.web.timeline.known import KNOWN_HEIGHT, known_lane
from faultlabel.web.timeline.messages import LOWEST_LANE, MessageLanes
from faultlabel.web.timeline.sensors import SensorLanes
from faultlabel.web.timeline.shapes import (
    CROSSHAIR_STEP,
    Drawing,
    Lane,
    Shape,
    rectangles,
    stacked,
    text,
)
from faultlabel.web.timeline.ticks import time_axis
from faultlabel.web.ui.style import translucent
from faultlabel.web.ui.wording import times_at


def _lanes(screen: Screen) -> list[Lane]:
    """From the top."""
    frame, view = screen.frame, screen.view
    lanes = [Lane(partial(band.segment_lane, frame, "Segments"), SEGMENTS_HEIGHT)]
    if other := screen.compared:
        theirs = replace(frame, run=other, faults_only=view.faults_only and bool(other.faults))
        lanes.append(Lane(partial(band.segment_lane, theirs, other.run.name), SEGMENTS_HEIGHT))
    if screen.labelled.edits.known:
        lanes.append(Lane(partial(known_lane, frame), KNOWN_HEIGHT))
    room = view.height - BOTTOM_MARGIN - BAND_TOP - sum(lane.height for lane in lanes)
    if screen.dataset.kind == "log":
        messages = MessageLanes(frame, view.state, view.lanes, view.first_lane)
        most = max(room * (0.25 if view.enlarged else 0.45), 2 * LOWEST_LANE)
        height = int(min((messages.count or 1) * (LOWEST_LANE + 2), most))
        lanes.append(Lane(messages.draw, height if screen.run.link else 0))
    if link := screen.run.traces:
        sensors = SensorLanes(frame, link, view.sensors, view.first_sensor, view.enlarged)
        lanes.append(Lane(sensors.draw))
    return lanes


@panel(
    Place("timeline", "timeline"),
    follows=lambda view: (
        (sight(view), view.unit, view.start, view.end, view.fold, view.width, view.height),
        (view.state, view.row, view.compare),
        (view.lanes, view.first_lane, view.sensors, view.first_sensor, view.enlarged),
    ),
    quick=True,
)
def timeline(screen: Screen) -> Drawing:
    frame, bottom = screen.frame, screen.view.height - BOTTOM_MARGIN
    whole = time_axis(frame, BAND_TOP, bottom, one_line=False)
    whole.add(stacked(_lanes(screen), BAND_TOP, bottom))
    whole.add(band.marks(frame, screen.view.state, BAND_TOP - 8))
    whole.shapes += band.callouts(frame, screen.segment, 9)
    whole.shapes.append(_outline(frame, screen.segment, bottom))
    if not whole.readings:
        times = frame.time_at(np.arange(0, frame.width + 1, CROSSHAIR_STEP))
        whole.readings = [("", times_at(screen.dataset, times))]
    if not len(frame.placed.segments):
        nothing = f"No {'fault' if frame.faults_only else 'segment'} in this stretch"
        whole.shapes.append(text(frame.width / 2, BAND_TOP + 12, [nothing], frame.theme.muted))
    return frame.drawing(whole, bottom)


def _outline(frame: Frame, segment: int | None, bottom: float) -> Shape:
    at, accent = np.flatnonzero(frame.placed.segments == segment), frame.theme.accent
    left, right = frame.placed.left[at] - 1.5, frame.placed.right[at] + 1.5
    stroke = {"stroke": accent, "stroke-width": 1.5}
    return rectangles(left, right, BAND_TOP - 1, bottom - 1, translucent(accent, 0.06), **stroke)
