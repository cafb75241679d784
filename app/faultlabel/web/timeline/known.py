"""The lane of known events: a bar for a stretch, and a flag for a moment."""

import numpy as np

from faultlabel.web.timeline.frame import NARROWEST, Frame
from faultlabel.web.timeline.shapes import Layer, lane_name, rectangles, signs, text, tips
from faultlabel.web.ui.style import ink_on
from faultlabel.web.ui.wording import shortened
from faultlabel.workspace.edits import KnownEvent

KNOWN_HEIGHT = 20
_FLAG = "m0 6l-4.5 -12h9z"
_LETTER, _MOST_DESCRIBED = 7, 400


def known_lane(frame: Frame, top: float, bottom: float) -> Layer:
    """Each has the colour of the state that it labels, and its name where there is room."""
    labelled, level = frame.run.labelled, (top + bottom) / 2 - 2
    matching, (begin, end) = labelled.known_matching, frame.axis.time(frame.window)
    assert matching is not None
    shown = matching.matches
    shown = shown[(shown["unit"] == frame.unit) & (shown["end"] >= begin) & (shown["begin"] <= end)]
    shown = shown.sort_values("begin", kind="stable")
    left, right = (frame.pixel(frame.axis.position(shown[edge])) for edge in ("begin", "end"))
    left, right = np.maximum(left, 0), np.clip(right, left + NARROWEST, frame.width)
    by_name = {labelled.label(state).name.casefold(): state for state in labelled.states[::-1]}
    state = shown["label"].str.casefold().map(by_name).fillna(0).to_numpy(int)
    state = np.where(matching.matched[shown["event"]], state, 0)
    events = [matching.known.events[at] for at in shown["event"]]
    moment = np.array([event.moment for event in events], bool)

    layer = Layer(beside=[lane_name(level, ["Known events"], frame.theme.text)])
    colours = {
        s: frame.run.colour(s) if s else frame.theme.muted for s in np.unique(state).tolist()
    }
    for number, colour in colours.items():
        bars = (state == number) & ~moment
        layer.shapes.append(rectangles(left[bars], right[bars], level - 6, level + 6, colour))
        layer.shapes.append(signs(left[(state == number) & moment], level, _FLAG, fill=colour))
    if len(events) <= _MOST_DESCRIBED:
        room = np.where(moment, np.diff(left, append=frame.width) - 14, right - left - 4) // _LETTER
        for at in np.flatnonzero(room >= 4):
            name = shortened(events[at].name, int(min(room[at], 30)))
            ink = frame.theme.text if moment[at] else ink_on(colours[state[at]])
            start = left[at] + (7 if moment[at] else 3)
            layer.shapes.append(text(start, level, [name], ink, style="text-anchor: start"))
        said = [_description(frame, event) for event in events]
        layer.tips += tips(left - 4 * moment, right, level - 6, level + 6, said)
    return layer


def _description(frame: Frame, event: KnownEvent) -> str:
    times = [event.start] if event.moment else [event.start, event.end]
    dated = frame.run.dataset.has_dates
    when = (
        str(np.datetime64(int(time) // 10**9, "s")).replace("T", " ") if dated else f"{time:.10g}"
        for time in times
    )
    return "\n".join(filter(None, [event.name, " to ".join(when), shortened(event.note, 200)]))
