"""A lane for each message type, grouped by state, with a dot for each message."""

import numpy as np

from faultlabel.web.timeline.frame import Frame
from faultlabel.web.timeline.shapes import Layer, Shape, bold, dots, lane_name, rectangles, tips
from faultlabel.web.ui.style import translucent
from faultlabel.web.ui.wording import counted, moments, shortened
from faultlabel_models import UNKNOWN
from faultlabel_models.arrays import Floats, Ints

_LOWEST_LANE, _HIGHEST_LANE = 13, 28  # pixels
_COLUMN = 3  # pixels: messages closer than this share a dot
_MOST_DOTS = 1500
_FAVOURED = 5  # types of the selected state


def message_lanes(frame: Frame, selected: int | None, top: float, bottom: float) -> Layer:
    run, letters = frame.run, frame.letters
    categories = run.dataset.table["type"].cat
    types = categories.codes.to_numpy()[frame.rows]
    if len(types) == 0:
        return Layer()
    counts = np.bincount(types, minlength=len(categories.categories))
    own = run.labelled.type_counts[max(selected or 0, 0)]
    own = own * (~run.labelled.muted_types | (run.type_homes == selected))
    favoured = np.argsort(-own)[: min(_FAVOURED, np.count_nonzero(own))]
    room = max(int((bottom - top) // _LOWEST_LANE), 2)
    shown = _shown_types(counts, run.type_homes, favoured[: room // 4], room)
    others = int(np.count_nonzero(counts)) - len(shown)
    lane_of_type = np.full(len(counts), len(shown))
    lane_of_type[shown] = np.arange(len(shown))
    lanes = len(shown) + bool(others)
    height = min((bottom - top) / lanes, _HIGHEST_LANE)
    levels = top + height * (np.arange(lanes) + 0.5)

    layer, homes = Layer(), run.type_homes[shown]
    for state in np.unique(homes):
        block = np.flatnonzero(homes == state)
        edges = top + height * block[0] + 0.5, top + height * (block[-1] + 1) - 0.5
        layer.shapes.append(
            rectangles(0, frame.width, *edges, translucent(run.colour(state), 0.09))
        )
    layer.add(_messages(frame, lane_of_type[types], levels, height))

    names = categories.categories[shown]
    for name, state, level, muted in zip(
        names, homes, levels, run.labelled.muted_types[shown], strict=False
    ):
        words = f"{shortened(name, letters - 8)} (aside)" if muted else shortened(name, letters)
        number = bold(f"\u2002■{'–' if state == UNKNOWN else state}", run.colour(state))
        layer.beside.append(lane_name(level, [words, number], frame.theme.text))
    layer.tips += tips(-6.0 * letters, -8, levels[: len(names)], levels[: len(names)], list(names))
    if others:
        layer.beside.append(
            lane_name(levels[-1], [counted(others, "other type")], frame.theme.muted)
        )
    return layer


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


def _messages(frame: Frame, lane: Ints, levels: Floats, height: float) -> Layer:
    """Dots where they are few. Otherwise cells, each coloured as its last message's state.
    Messages that the model overlooked are grey."""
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
    states = np.where(run.labelled.heard_rows[rows], run.labelled.row_states[rows], UNKNOWN)
    y = levels[filled // columns]
    if len(filled) > _MOST_DOTS:
        left = filled % columns * _COLUMN
        return Layer(
            [
                _cells(left[states == state], y[states == state], height, run.colour(state))
                for state in np.unique(states)
            ]
        )

    x, counts = frame.row_pixels(rows), counts[filled]
    sizes = np.minimum(5.5 + np.log2(counts), height - 3).round()
    shapes = [
        dots(x[own], y[own], size, run.colour(state))
        for state, size in sorted({*zip(states.tolist(), sizes.tolist(), strict=True)})
        for own in [(states == state) & (sizes == size)]
    ]
    texts = [
        f"{message[:300]}\n{time}" + (f"\nand {count - 1:,} more" if count > 1 else "")
        for message, time, count in zip(
            run.dataset.table["message"].iloc[rows], moments(run.dataset, rows), counts, strict=True
        )
    ]
    return Layer(shapes, tips=tips(x, x, y, y, texts))


def _cells(left: Ints, y: Floats, height: float, colour: str) -> Shape:
    """With neighbours in a lane joined."""
    apart = (np.diff(left) != _COLUMN) | (np.diff(y) != 0)
    first, last, half = np.append(True, apart), np.append(apart, True), min(height * 0.3, 5)
    return rectangles(left[first], left[last] + _COLUMN, y[first] - half, y[first] + half, colour)
