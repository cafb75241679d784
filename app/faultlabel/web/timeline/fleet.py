"""All units on one true time axis: a row of cells for each, and how many are hit at once."""

from dataclasses import replace

import numpy as np
import pandas as pd

from faultlabel.dictionary.analysis.periods import TimeRange
from faultlabel.web.timeline.axis import Axis
from faultlabel.web.timeline.frame import Frame
from faultlabel.web.timeline.shapes import Layer, rectangles, tips
from faultlabel.web.ui.wording import times_at
from faultlabel_models.arrays import Bools, Ints

CELL = 2  # pixels
_FINE = 3  # moments in a cell: units are hit at once only if they share one of these


def fleet_frame(frame: Frame, time_range: TimeRange) -> Frame:
    """The timeline's margins, with an axis that spans the time range or else all the data."""
    elapsed, bounds = frame.run.dataset.elapsed, frame.run.dataset.unit_bounds
    first, last = elapsed[bounds[:-1]].min(), elapsed[bounds[1:] - 1].max()
    step = frame.run.traces.step if frame.axis.continuous and frame.run.traces else 1e-3
    ends = np.array([first - step / 2, last + step / 2])
    axis = Axis(ends, np.array([0.0, 1.0]), step, frame.axis.continuous)
    return replace(frame, axis=axis.within(time_range) if time_range else axis, window=(0, 1))


def unit_cells(frame: Frame, shown: Bools) -> Ints:
    """(units, cells) the state in each, 0 for none and -1 for unknown. Where several of the `shown`
    (segments,) share a cell, a fault wins, background loses, and then the rarer state wins."""
    run, columns = frame.run, frame.width // CELL
    sizes = run.labelled.state_table["segments"]
    ranked = np.array(
        [
            0,
            *sorted(
                sizes.index,
                key=lambda s: (s in run.faults, run.groups[s] != "Background", -sizes[s]),
            ),
        ]
    )
    rank_of = np.zeros(run.labelled.highest_state + 2, int)
    rank_of[ranked] = np.arange(len(ranked))
    segment, column = _covered(frame, shown, columns)
    cells = np.zeros((len(run.dataset.unit_names), columns), int)
    unit = run.labelled.segment_table["unit"].to_numpy()[segment]
    np.maximum.at(
        cells.ravel(),
        unit.astype(int) * columns + column,
        rank_of[run.labelled.segments.state[segment]],
    )
    return ranked[cells]


def at_once(frame: Frame, chosen: Bools) -> tuple[Ints, Ints]:
    """(cells,) twice: the most units that have one label at the same moment, among the `chosen`
    (segments,), and a state with that label."""
    labelled, columns = frame.run.labelled, frame.width // CELL
    segment, moment = _covered(frame, chosen, columns * _FINE)
    titles, units = labelled.segment_titles, len(labelled.dataset.unit_names)
    cell = titles.codes[segment].astype(int) * columns * _FINE + moment
    distinct = pd.unique(cell * units + labelled.segment_table["unit"].to_numpy()[segment]) // units
    counts = np.bincount(distinct, minlength=len(titles.categories) * columns * _FINE)
    counts = counts.reshape(-1, columns, _FINE).max(axis=2)
    state_of = np.zeros(len(counts), int)
    state_of[titles.codes[chosen][::-1]] = labelled.segments.state[chosen][::-1]
    return counts.max(axis=0), state_of[counts.argmax(axis=0)]


def at_once_lane(frame: Frame, counts: Ints, states: Ints, top: float, bottom: float) -> Layer:
    """Columns that reach the top where all units are hit."""
    run, units = frame.run, len(frame.run.dataset.unit_names)
    size = frame.width / len(counts)
    left, layer = np.arange(len(counts)) * size, Layer()
    level = bottom - np.maximum((bottom - top) * counts / units, 1)
    many = (counts > 1) & (2 * counts > units)
    for state in np.unique(states[counts > 0]):
        own, colour = (states == state) & (counts > 0), run.colour(state)
        layer.shapes.append(
            rectangles(left[own], left[own] + size, level[own], bottom, colour, opacity=0.6)
        )
        own &= many
        layer.shapes.append(
            rectangles(left[own] - 1, left[own] + size + 1, level[own], bottom, colour)
        )
    at = np.flatnonzero(counts)
    times = times_at(run.dataset, frame.time_at(left[at] + size / 2))
    said = [
        f"{run.name(states[a])}\n{counts[a]:,} of {units:,} units at once\nAround {time}"
        for a, time in zip(at, times, strict=True)
    ]
    layer.tips = tips(left[at], left[at] + size, level[at], bottom, said)
    return layer


def _covered(frame: Frame, chosen: Bools, columns: int) -> tuple[Ints, Ints]:
    """Each pair of a chosen segment and a column that it reaches into."""
    segments = np.flatnonzero(chosen)
    begin, end = (times[segments] for times in frame.run.spans)
    if frame.axis.continuous:  # a reading is drawn around its time
        begin, end = begin - frame.axis.step / 2, end - frame.axis.step * 0.501
    first, last = (
        np.minimum(frame.axis.position(times) * columns, columns - 1).astype(int)
        for times in (begin, np.maximum(begin, end))
    )
    sizes = last - first + 1
    offsets = np.repeat(first - (np.cumsum(sizes) - sizes), sizes)
    return np.repeat(segments, sizes), np.arange(len(offsets)) + offsets
