"""A lane for each message type, grouped by state, with a dot for each message."""

import numpy as np

from faultlabel.web.style import plain, shortened, translucent
from faultlabel.web.timeline.frame import Frame, Trace, compact, markers, rectangles
from faultlabel.web.timeline.lanes import Lanes
from faultlabel.web.wording import counted, moments
from faultlabel_models import UNKNOWN
from faultlabel_models.arrays import Ints

_LOWEST_LANE, _HIGHEST_LANE = 13, 28  # pixels
_COLUMN = 4  # pixels: messages closer than this share a dot
_MOST_DOTS = 1000
_FAVOURED = 5  # types of the selected state


def message_lanes(
    frame: Frame, top: float, bottom: float, letters: int, selected: int | None
) -> Lanes:
    run = frame.run
    categories = run.dataset.table["type"].cat
    types = categories.codes.to_numpy()[frame.rows]
    if len(types) == 0:
        return Lanes([], [], [])
    counts = np.bincount(types, minlength=len(categories.categories))
    own = run.type_counts[max(selected or 0, 0)]
    favoured = np.argsort(-own)[: min(_FAVOURED, np.count_nonzero(own))]
    room = max(int((bottom - top) // _LOWEST_LANE), 2)
    shown = _shown_types(counts, run.type_homes, favoured[: room // 4], room)
    others = int(np.count_nonzero(counts)) - len(shown)
    lane_of_type = np.full(len(counts), len(shown))
    lane_of_type[shown] = np.arange(len(shown))
    lanes = len(shown) + bool(others)
    height = min((bottom - top) / lanes, _HIGHEST_LANE)
    levels = top + height * (np.arange(lanes) + 0.5)

    homes = run.type_homes[shown]
    traces = []
    for state in np.unique(homes):
        block = np.flatnonzero(homes == state)
        edges = top + height * block[0] + 0.5, top + height * (block[-1] + 1) - 0.5
        traces.append(rectangles(0, frame.width, *edges, translucent(run.colour(state), 0.09)))
    traces += _messages(frame, lane_of_type[types], levels.tolist(), height)

    muted = set(run.run.task["settings"].get("mute", ()))
    labels = []
    for name, state in zip(categories.categories[shown], homes, strict=True):
        text = (
            f"<i>{shortened(name, letters - 8)} (muted)</i>"
            if name in muted
            else shortened(name, letters)
        )
        number = "–" if state == UNKNOWN else state
        labels.append(
            f'{text}\u2002<span style="color:{run.colour(state)}">■<b>{number}</b></span>'
        )
    if others:
        labels.append(f"<i>{counted(others, 'other type')}</i>")
    return Lanes(traces, levels.tolist(), labels)


def _shown_types(counts: Ints, homes: Ints, favoured: Ints, room: int) -> Ints:
    """By state, then commonest first. Where not all fit, the favoured and each state's first
    are sure of a lane."""
    present = np.flatnonzero(counts)
    group = np.where(homes == UNKNOWN, homes.max() + 1, homes)
    ordered = present[np.lexsort((-counts[present], group[present]))]
    if len(ordered) <= room:
        return ordered
    turn = np.arange(len(ordered)) - np.searchsorted(group[ordered], group[ordered])
    claim = np.where(turn == 0, np.inf, np.sqrt(counts[ordered]) / (turn + 1))
    ranks = (-counts[ordered], -claim, ~np.isin(ordered, favoured))
    return ordered[np.sort(np.lexsort(ranks)[: room - 1])]


def _messages(frame: Frame, lane: Ints, levels: list[float], height: float) -> list[Trace]:
    """Dots where they are few. Otherwise cells, each coloured as its last message's state."""
    run, columns = frame.run, frame.width // _COLUMN + 1
    edges = frame.axis.time(
        np.interp(np.arange(1, columns) * _COLUMN, [0, frame.width], frame.window)
    )
    cuts = np.searchsorted(run.dataset.elapsed[frame.rows], edges)
    column = np.repeat(np.arange(columns), np.diff(cuts, prepend=0, append=len(lane)))
    cell = lane * columns + column
    counts = np.bincount(cell, minlength=len(levels) * columns)
    row_of_cell = np.zeros(len(counts), np.int64)
    row_of_cell[cell] = np.arange(frame.rows.start, frame.rows.stop)
    filled = np.flatnonzero(counts)
    rows = row_of_cell[filled]
    states = run.labelled.row_states[rows]
    y = np.array(levels)[filled // columns]
    if len(filled) > _MOST_DOTS:
        return [
            _cells(frame, (filled % columns + 0.5) * _COLUMN, y, height, states, s)
            for s in np.unique(states)
        ]

    texts = run.dataset.table["message"].iloc[rows]
    hover = np.array(
        [
            f"{plain(text, 110)}<br>{time}" + (f"<br>and {count - 1:,} more" if count > 1 else "")
            for text, time, count in zip(
                texts, moments(run.dataset, rows), counts[filled], strict=True
            )
        ]
    )
    x, size = frame.row_pixels(rows), np.minimum(5.5 + np.log2(counts[filled]), height - 3)
    return [
        markers(
            x[own],
            y[own],
            {
                "color": run.colour(state),
                "size": compact(size[own]),
                "line": {"width": 0},
                "opacity": 0.9,
            },
            hover[own].tolist(),
        )
        for state in np.unique(states)
        for own in [states == state]
    ]


def _cells(
    frame: Frame, x: np.ndarray, y: np.ndarray, height: float, states: Ints, state: int
) -> Trace:
    """A state's cells as one path, with neighbours in a lane joined."""
    x, y = x[states == state], y[states == state]
    apart = (np.diff(x) != _COLUMN) | (np.diff(y) != 0)
    first, last = np.append(True, apart), np.append(apart, True)
    gap = np.full(first.sum(), np.nan)
    return {
        "type": "scatter",
        "mode": "lines",
        "x": compact(np.column_stack([x[first] - _COLUMN / 2, x[last] + _COLUMN / 2, gap]).ravel()),
        "y": compact(np.column_stack([y[first], y[first], gap]).ravel()),
        "line": {"color": frame.run.colour(state), "width": min(height * 0.6, 10)},
        "hoverinfo": "skip",
    }
