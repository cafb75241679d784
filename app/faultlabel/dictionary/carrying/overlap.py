"""The rows that two datasets have in common, as when one is a longer export of the other."""

import numpy as np
import pandas as pd

from faultlabel.reading.dataset import Dataset
from faultlabel_models.arrays import Bools, Floats, Ints

_AGREEMENT = 0.9
_SENSORS_COMPARED = 8
_IRREGULAR = 20  # different waits between shared times, which rule out a common timetable


def shared_rows(old: Dataset, new: Dataset) -> Ints:
    """For each new row, the old row of the same unit and time, or -1.

    Name and time do not prove a shared recording: two machines may both be unnamed and count
    cycles from 1. So a unit counts only if its content agrees too.
    """
    if old is new:
        return np.arange(len(new))
    twin = np.full(len(new), -1)
    if (old.kind, old.has_dates) != (new.kind, new.has_dates):
        return twin
    old_units = pd.Index(old.unit_names).get_indexer(pd.Index(new.unit_names))
    old_time, new_time = old.ticks, new.ticks
    irregular = np.zeros(len(new.unit_names), bool)
    for unit in np.flatnonzero(old_units >= 0):
        first, stop = old.unit_bounds[old_units[unit] : old_units[unit] + 2]
        rows = slice(*new.unit_bounds[unit : unit + 2])
        theirs, ours = old_time[first:stop], new_time[rows]
        place_in_tie = np.arange(len(ours)) - np.searchsorted(ours, ours)
        position = np.searchsorted(theirs, ours) + place_in_tie
        found = position < np.searchsorted(theirs, ours, side="right")
        # Neighbouring machines log a power cut in the same second, but little else.
        if found.any() and found.sum() >= _AGREEMENT * min(
            _within(ours, theirs), _within(theirs, ours)
        ):
            twin[rows] = np.where(found, first + position, -1)
            irregular[unit] = len(np.unique(np.diff(ours[found]))) >= _IRREGULAR
    paired = np.flatnonzero(twin >= 0)
    units, size = new.unit_codes[paired], len(new.unit_names)
    agreeing = np.bincount(units, _same_content(old, new, twin[paired], paired), size)
    same = agreeing >= _AGREEMENT * np.bincount(units, minlength=size)
    if new.kind == "log" and new.has_dates:  # its times identify it, whichever column is read
        same |= irregular
    return np.where(same[new.unit_codes], twin, -1)


def are_related(old: Dataset, new: Dataset) -> bool:
    """Whether they share rows or, as logs of one kind of machine do, their message types."""
    if old.kind == new.kind == "log":
        known = _share_of_known_types(old, new), _share_of_known_types(new, old)
        if min(known) >= 0.5 and max(known) >= _AGREEMENT:
            return True
    return bool((shared_rows(old, new) >= 0).any())


def _share_of_known_types(old: Dataset, new: Dataset) -> float:
    """The share of a new log's rows whose message type occurs in the old one."""
    types = new.table["type"].cat
    known = types.categories.isin(old.table["type"].cat.categories)
    return float(known[types.codes.to_numpy()].mean())


def _within(times: Ints | Floats, span: Ints | Floats) -> int:
    return int(np.count_nonzero((times >= span[0]) & (times <= span[-1])))


def _same_content(old: Dataset, new: Dataset, old_rows: Ints, new_rows: Ints) -> Bools:
    if old.sensors is None or new.sensors is None:
        theirs, ours = old.table["message"].cat, new.table["message"].cat
        recoded = theirs.categories.get_indexer(ours.categories)[ours.codes.to_numpy()[new_rows]]
        equal: Bools = recoded == theirs.codes.to_numpy()[old_rows]
        return equal
    names = new.sensors.columns.intersection(old.sensors.columns)[:_SENSORS_COMPARED]
    equal = np.full(len(new_rows), len(names) > 0)
    for name in names:
        before, now = old.sensors[name].to_numpy()[old_rows], new.sensors[name].to_numpy()[new_rows]
        rounding = np.nan_to_num(new.sensors[name].std() / 1000)
        equal &= np.isclose(before, now, rtol=1e-12, atol=rounding, equal_nan=True)
    return equal
