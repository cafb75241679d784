"""The band of segments, coloured by state, with names, hotspots and marks."""

import numpy as np

from faultlabel.dictionary.durations import format_duration
from faultlabel.web.style import ink_on, plain
from faultlabel.web.timeline.frame import NARROWEST, Frame, Trace, compact, markers, rectangles
from faultlabel.web.wording import counted, moments, percent, row_noun
from faultlabel_models import UNKNOWN

_LETTER = 6.2  # pixels
_MOST_SEPARATE = 900  # segments; more would hide each other
_MOST_HOVERED, _MOST_CALLED_OUT = 400, 80
_LONGEST_NAME = 28


def is_crowded(frame: Frame) -> bool:
    return len(frame.placed.segments) > _MOST_SEPARATE


def band(frame: Frame, top: float, bottom: float) -> list[Trace]:
    if is_crowded(frame):
        return _stacked(frame, top, bottom)
    placed, traces = frame.placed, []
    narrow = placed.right - placed.left <= NARROWEST + 0.01
    for layer in (~narrow, narrow):  # so that a wide segment never hides a widened one
        for state in np.unique(placed.states[layer]):
            own = layer & (placed.states == state)
            colour = frame.run.colour(int(state))
            traces.append(rectangles(placed.left[own], placed.right[own], top, bottom, colour))
    return traces


def _stacked(frame: Frame, top: float, bottom: float) -> list[Trace]:
    """Narrow columns, each shared among the states in it. A rare one keeps a visible share."""
    placed = frame.placed
    columns = max(int(frame.width / (NARROWEST + 1)), 1)
    size = frame.width / columns
    states, level = np.unique(placed.states, return_inverse=True)
    first = np.clip((placed.left + 1) // size, 0, columns - 1).astype(int)
    last = np.clip((placed.right - 1) // size, first, columns - 1).astype(int)
    cells = len(states) * (columns + 1)
    offset = level * (columns + 1)
    steps = np.bincount(offset + first, minlength=cells)
    steps -= np.bincount(offset + last + 1, minlength=cells)
    weight = np.sqrt(np.cumsum(steps.reshape(len(states), -1), axis=1)[:, :-1])
    tops = bottom - (bottom - top) * np.cumsum(
        weight / np.maximum(weight.sum(axis=0), 1e-9), axis=0
    )
    # Each is filled down to the bottom, and the lower ones are painted over it.
    x = compact([*(np.arange(columns + 1) * size), 0])
    return [
        {
            **rectangles([], [], [], [], frame.run.colour(int(state))),
            "x": x,
            "y": compact([*edge, bottom, bottom]),
            "line": {"width": 0, "shape": "hv", "simplify": False},
        }
        for state, edge in zip(states[::-1], tops[::-1], strict=True)
    ]


def names(frame: Frame, middle: float) -> Trace:
    """On each segment its name if that fits, or else its number."""
    placed, run = frame.placed, frame.run
    x, texts, inks = [], [], []
    for at in np.flatnonzero(placed.right - placed.left >= 8):
        state, room = int(placed.states[at]), placed.right[at] - placed.left[at]
        number = "?" if state == UNKNOWN else str(state)
        if room >= len(number) * _LETTER + 1:
            x.append((placed.left[at] + placed.right[at]) / 2)
            fits = room >= _name_width(run.name(state))
            texts.append(plain(run.name(state), _LONGEST_NAME) if fits else number)
            inks.append(ink_on(run.colour(state)))
    return _texts(x, middle, texts, {"size": 11, "color": inks, "weight": 600})


def callouts(frame: Frame, selected: int | None, level: float) -> Trace:
    """Above the band, names that do not fit on their segments: the selected one's, then faults
    and rarer states, for as long as there is room."""
    placed, labelled = frame.placed, frame.run.labelled
    labels = {state: labelled.label(state) for state in labelled.states}
    fault = np.isin(placed.states, [state for state in labels if labels[state].kind == "fault"])
    named = np.isin(placed.states, [state for state in labels if labels[state].name])
    if len(placed.segments) > _MOST_CALLED_OUT:  # a name would not show which segment it means
        named &= placed.segments == selected
    chosen = np.flatnonzero(named)
    order = np.lexsort(
        (-placed.states[chosen], ~fault[chosen], placed.segments[chosen] != selected)
    )
    taken = np.zeros(frame.width, bool)
    x, texts = [], []
    for at in chosen[order]:
        state, centre = int(placed.states[at]), (placed.left[at] + placed.right[at]) / 2
        half = _name_width(labels[state].name) / 2
        centre = min(max(centre, half), frame.width - half)
        place = slice(max(int(centre - half), 0), int(centre + half))
        on_segment = placed.right[at] - placed.left[at] >= _name_width(frame.run.name(state))
        if not on_segment and not taken[place].any():
            taken[place] = True
            x.append(centre)
            name = plain(labels[state].name, _LONGEST_NAME)
            texts.append(
                f'<span style="color:{frame.run.colour(state)}"><b>{state}</b></span> {name}'
            )
    return _texts(x, level, texts, {"size": 10.5, "color": frame.theme.text})


def _name_width(name: str) -> float:
    return (min(len(name), _LONGEST_NAME) + 2) * _LETTER


def _texts(x: list[float], level: float, texts: list[str], font: dict[str, object]) -> Trace:
    return {**markers(np.array(x), level, {}), "mode": "text", "text": texts, "textfont": font}


def hotspots(frame: Frame, band_middle: float, level: float) -> list[Trace]:
    """A mark at each segment's surest moment. It and the segment's middle tell about it."""
    placed, run = frame.placed, frame.run
    if len(placed.segments) > _MOST_HOVERED:
        return []
    table, dataset = run.labelled.segment_table.iloc[placed.segments], run.dataset
    starts = moments(dataset, run.labelled.segments.start[placed.segments])
    hover = []
    for start, state, rows, duration, probability, expert in zip(
        starts,
        *(table[name] for name in ("state", "rows", "duration", "probability", "expert")),
        strict=True,
    ):
        sureness = "" if np.isnan(probability) else f"<br>{percent(probability)} sure"
        hover.append(
            f"<b>{plain(run.name(state), 60)}</b><br>{start}<br>"
            f"{counted(rows, row_noun(dataset))} in {plain(format_duration(duration, dataset))}"
            + ("<br>Set by an expert" if expert else sureness)
        )
    mark = {"symbol": "triangle-up", "size": 7, "color": frame.theme.muted}
    return [
        markers((placed.left + placed.right) / 2, band_middle, {"opacity": 0}, hover),
        markers(frame.row_pixels(table["hotspot"].to_numpy()), level, mark, hover),
    ]


def marks(frame: Frame, state: int | None, level: float) -> list[Trace]:
    """Above the band: a bar on the selected state's segments, and signs on special ones."""
    placed, run = frame.placed, frame.run
    own = placed.states == state
    left, right = placed.left[own], placed.right[own]
    apart = left[1:] > right[:-1]
    if len(left):
        left, right = left[np.append(True, apart)], right[np.append(apart, True)]
    traces = [rectangles(left, right, level + 4, level + 6.5, frame.theme.text)]
    rare = np.isin(placed.states, run.labelled.result.diagnostics.get("rare_states", []))
    expert = run.labelled.segment_table["expert"].to_numpy()[placed.segments]
    for chosen, symbol, meaning in (
        (rare & ~expert, "diamond", "A rare state"),
        (expert, "star", "Set by an expert"),
    ):
        x = np.unique(np.round((placed.left + placed.right)[chosen] / 2))
        sign = {"symbol": symbol, "size": 8, "color": frame.theme.text}
        traces.append(markers(x, level - 2, sign, [meaning] * len(x)))
    return traces
