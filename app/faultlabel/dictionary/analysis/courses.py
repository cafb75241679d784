"""What a log's linked sensors typically do around the start of some segments."""

from dataclasses import dataclass

import numpy as np

from faultlabel.dictionary.labelled import Labelled
from faultlabel.reading.related.linking import Link
from faultlabel_models.arrays import Floats, Ints

_MOST_SEGMENTS = 120
_STEPS = 20  # at each side of the start


@dataclass(frozen=True)
class Course:
    offsets: Floats  # (times,) from the start, which is the middle one
    low: Floats  # (times, sensors) the lower quartile of the segments' readings; NaN without any
    middle: Floats
    high: Floats
    segments: int  # that had readings
    order: Ints  # the sensors that have readings, those that move most for their spread first


def sensor_spreads(link: Link) -> Floats:
    """(sensors,) standard deviations, 0 for one that is flat or empty."""
    sample = link.sensors.iloc[:: len(link.sensors) // 20_000 + 1]
    return sample.where(np.isfinite(sample)).std().fillna(0).to_numpy()


def sensor_course(labelled: Labelled, link: Link, segments: Ints, spreads: Floats) -> Course:
    """It reaches to each side as far as the `segments` (positions) usually last, and at least
    some readings."""
    segments = segments[:: len(segments) // _MOST_SEGMENTS + 1]
    table = labelled.segment_table.iloc[segments]
    reach = max(float(np.nan_to_num(table["duration"].median())), _STEPS * link.step)
    offsets = np.linspace(-reach, reach, 2 * _STEPS + 1)
    starts, units = (
        labelled.dataset.elapsed[labelled.segments.start[segments]],
        table["unit"].to_numpy(),
    )
    rows = np.full((len(segments) + 1, len(offsets)), -1)  # one more, so that it is never empty
    for unit in np.unique(units):
        own = np.flatnonzero(units == unit)
        rows[own] = link.nearest_rows(unit, starts[own, None] + offsets)
    low, middle, high = _quartiles(_levelled(link.readings(rows)))
    moves = np.fmax.reduce(middle) - np.fmin.reduce(middle)
    ranked = np.argsort(-moves / np.where(spreads > 0, spreads, np.inf), kind="stable")
    seen = int((rows >= 0).any(axis=1).sum())
    return Course(offsets, low, middle, high, seen, ranked[np.isfinite(moves[ranked])])


def _levelled(values: Floats) -> Floats:
    """Each segment's readings (segments, times, sensors), moved so that all have the usual level
    before the start. Machines that run at different levels would otherwise hide a common change."""
    before = _quartiles(values[:, :_STEPS].transpose(1, 0, 2))[1]
    shift = np.nan_to_num(_quartiles(before[:, None])[1] - before)
    levelled: Floats = values + shift[:, None]
    return levelled


def _quartiles(values: Floats) -> Floats:
    """Along the first axis, without the NaNs. np.nanquantile takes a hundred times as long."""
    ordered = np.sort(values, axis=0)
    place = (
        np.maximum(np.isfinite(values).sum(axis=0) - 1, 0)
        * np.array([0.25, 0.5, 0.75])[:, None, None]
    )
    below, above = (
        np.take_along_axis(ordered, at.astype(int), 0) for at in (place, np.ceil(place))
    )
    quartiles: Floats = below + (above - below) * (place % 1)
    return quartiles
