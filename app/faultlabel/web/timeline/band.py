"""The band of segments, coloured by state, with names, hotspots and marks."""

import numpy as np

from faultlabel.dictionary.durations import format_duration
from faultlabel.web.timeline.frame import NARROWEST, Frame
from faultlabel.web.timeline.shapes import (
    Layer,
    Shape,
    bold,
    lane_name,
    rectangles,
    signs,
    text,
    tips,
)
from faultlabel.web.ui.style import ink_on
from faultlabel.web.ui.wording import counted, moments, percent, row_noun, shortened, text_width
from faultlabel_models import UNKNOWN

_DIGIT, _HOTSPOT_HEIGHT = 7, 12  # pixels
_MOST_SEPARATE = 900  # segments; more would hide each other
_MOST_HOVERED, _MOST_CALLED_OUT = 400, 80
_LONGEST_NAME = 28
_TRIANGLE, _DIAMOND = "m0 -3l3.5 6h-7z", "m0 -4.5l4.5 4.5l-4.5 4.5l-4.5 -4.5z"
_STAR = "m0 -5l2.9 9l-7.7 -5.5h9.6l-7.7 5.5z"


def is_crowded(frame: Frame) -> bool:
    return len(frame.placed.segments) > _MOST_SEPARATE


def band(frame: Frame, top: float, bottom: float) -> list[Shape]:
    if is_crowded(frame):
        return _stacked(frame, top, bottom)
    placed, shapes = frame.placed, []
    narrow = placed.right - placed.left <= NARROWEST + 0.01
    for layer in (~narrow, narrow):  # so that a wide segment never hides a widened one
        for state in np.unique(placed.states[layer]):
            own = layer & (placed.states == state)
            colour = frame.run.colour(int(state))
            shapes.append(rectangles(placed.left[own], placed.right[own], top, bottom, colour))
    return shapes


def _stacked(frame: Frame, top: float, bottom: float) -> list[Shape]:
    """Narrow columns, each shared among the states in it. A rare one keeps a visible share."""
    placed = frame.placed
    columns = max(int(frame.width / (NARROWEST + 1)), 1)
    size = frame.width / columns
    states, level = np.unique(placed.states, return_inverse=True)
    first = np.clip((placed.left + 1) // size, 0, columns - 1).astype(int)
    last = np.clip((placed.right - 1) // size, first, columns - 1).astype(int)
    cells, offset = len(states) * (columns + 1), level * (columns + 1)
    steps = np.bincount(offset + first, minlength=cells)
    steps -= np.bincount(offset + last + 1, minlength=cells)
    weight = np.sqrt(np.cumsum(steps.reshape(len(states), -1), axis=1)[:, :-1])
    share = np.cumsum(weight / np.maximum(weight.sum(axis=0), 1e-9), axis=0)
    tops, left = bottom - (bottom - top) * share, np.arange(columns) * size
    # Each is filled down to the bottom, and the lower ones are painted over it.
    return [
        rectangles(left[own], left[own] + size, edge[own], bottom, frame.run.colour(int(state)))
        for state, edge, own in zip(states[::-1], tops[::-1], weight[::-1] > 0, strict=True)
    ]


def segment_lane(frame: Frame, title: str, top: float, bottom: float) -> Layer:
    """On each segment its name if that fits, or else its number. Beneath it, its hotspot."""
    placed, run = frame.placed, frame.run
    bottom -= _HOTSPOT_HEIGHT
    beside = lane_name((top + bottom) / 2, [bold(title)], frame.theme.text)
    layer = Layer(band(frame, top, bottom), [beside])
    for at in np.flatnonzero(placed.right - placed.left >= 8):
        state, room = int(placed.states[at]), placed.right[at] - placed.left[at]
        number = "?" if state == UNKNOWN else str(state)
        if room >= len(number) * _DIGIT + 1:
            name = shortened(run.name(state), _LONGEST_NAME)
            words = [bold(name if room >= _name_width(name) else number)]
            middle = placed.left[at] + room / 2, (top + bottom) / 2
            layer.shapes.append(text(*middle, words, ink_on(run.colour(state))))
    if len(placed.segments) <= _MOST_HOVERED:
        hotspots = run.labelled.segment_table["hotspot"].to_numpy()[placed.segments]
        x = frame.row_pixels(hotspots)
        layer.shapes.append(signs(x, bottom + 5, _TRIANGLE, fill=frame.theme.muted))
        layer.tips += tips(placed.left, placed.right, top, bottom + 8, _descriptions(frame))
    return layer


def _descriptions(frame: Frame) -> list[str]:
    run, dataset, segments = frame.run, frame.run.dataset, frame.placed.segments
    table = run.labelled.segment_table.iloc[segments]
    return [
        f"{run.name(state)}\n{start}\n"
        f"{counted(rows, row_noun(dataset))} in {format_duration(duration, dataset)}"
        + ("\nSet by an expert" if expert else f"\n{percent(sure)} sure" * (not np.isnan(sure)))
        for start, state, rows, duration, sure, expert in zip(
            moments(dataset, run.labelled.segments.start[segments]),
            *(table[name] for name in ("state", "rows", "duration", "probability", "expert")),
            strict=True,
        )
    ]


def callouts(frame: Frame, selected: int | None, level: float) -> list[Shape]:
    """Above the band, names that do not fit on their segments: the selected one's, then faults
    and rarer states, for as long as there is room."""
    placed, labelled = frame.placed, frame.run.labelled
    labels = {state: labelled.label(state) for state in labelled.states}
    named = np.isin(placed.states, [state for state in labels if labels[state].name])
    if len(placed.segments) > _MOST_CALLED_OUT:  # a name would not show which segment it means
        named &= placed.segments == selected

    def urgency(at: int) -> tuple[bool, bool, int]:
        state = int(placed.states[at])
        return placed.segments[at] == selected, labels[state].kind == "fault", state

    taken, shapes = np.zeros(frame.width, bool), []
    for at in sorted(np.flatnonzero(named).tolist(), key=urgency, reverse=True):
        state, room = int(placed.states[at]), placed.right[at] - placed.left[at]
        half = _name_width(frame.run.name(state)) / 2
        centre = min(max(placed.left[at] + room / 2, half), frame.width - half)
        place = slice(max(int(centre - half), 0), int(centre + half))
        if room < 2 * half and not taken[place].any():
            taken[place] = True
            name = shortened(labels[state].name, _LONGEST_NAME)
            words: list[str | Shape] = [bold(state, frame.run.colour(state)), f" {name}"]
            shapes.append(text(centre, level, words, frame.theme.text))
    return shapes


def _name_width(name: str) -> float:
    return 1.06 * text_width(shortened(name, _LONGEST_NAME)) + 12  # it may be bold


def marks(frame: Frame, state: int | None, level: float) -> Layer:
    """Above the band: a bar on the selected state's segments, and signs on special ones."""
    placed, run = frame.placed, frame.run
    own = placed.states == state
    left, right = placed.left[own], placed.right[own]
    apart = left[1:] > right[:-1]
    if len(left):
        left, right = left[np.append(True, apart)], right[np.append(apart, True)]
    layer = Layer([rectangles(left, right, level + 4, level + 6.5, frame.theme.text)])
    rare = np.isin(placed.states, run.labelled.result.diagnostics.get("rare_states", []))
    expert = run.labelled.segment_table["expert"].to_numpy()[placed.segments]
    for chosen, outline, meaning in (
        (rare & ~expert, _DIAMOND, "A rare state"),
        (expert, _STAR, "Set by an expert"),
    ):
        x = np.unique(np.round((placed.left[chosen] + placed.right[chosen]) / 2))
        layer.shapes.append(signs(x, level - 1, outline, fill=frame.theme.text))
        layer.tips += tips(x, x, level, level, [meaning] * len(x))
    return layer
