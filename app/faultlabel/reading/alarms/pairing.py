"""When each raise of an alarm was cleared."""

import numpy as np

from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.data import CLEAR, RAISE


def clear_times(unit: Ints, time: Floats, alarm: Ints, event: Ints) -> Floats:
    """For each raise, the time of its alarm's next clear in that unit, or inf. NaN for other rows.

    Rows are sorted by unit and time. Exports list the events of one moment in any order, so
    only their numbers count: as many raises as clears leave the alarm as it was before.
    """
    ends = np.full(len(time), np.nan)
    rows = np.flatnonzero((event == RAISE) | (event == CLEAR))
    if not len(rows):
        return ends
    rows = rows[np.argsort(alarm[rows], kind="stable")]
    raises = event[rows] == RAISE
    new_alarm = _changes(alarm[rows]) | _changes(unit[rows])
    new_moment = new_alarm | _changes(time[rows])
    moment = np.cumsum(new_moment) - 1
    # From here on, arrays have a value for each moment of each alarm.
    when, series = time[rows][new_moment], np.cumsum(new_alarm)[new_moment]
    places = np.arange(len(when))
    cleared = np.bincount(moment, ~raises)
    surplus = np.bincount(moment, raises) - cleared
    deciding = np.maximum.accumulate(np.where((surplus != 0) | _changes(series), places, 0))
    stands = surplus[deciding] > 0
    upcoming = np.minimum.accumulate(np.where(cleared > 0, places, len(when))[::-1])[::-1]
    later = np.append(upcoming[1:], len(when))
    next_clear = np.where(np.append(series, 0)[later] == series, np.append(when, 0)[later], np.inf)

    own = moment[raises]
    is_last = np.diff(own, append=-1) != 0
    at_once = (cleared[own] > 0) & ~(stands[own] & is_last)
    ends[rows[raises]] = np.where(at_once, when[own], next_clear[own])
    return ends


def _changes(values: Ints | Floats) -> Ints:
    return np.concatenate([[True], values[1:] != values[:-1]])
