"""training.csv: the rows of a linked sensor table, with the log's labels and the next fault."""

from typing import Any

import numpy as np
import pandas as pd

from faultlabel.dictionary.analysis.overview import fault_states, segment_spans
from faultlabel.dictionary.analysis.periods import ALL_TIME, TimeRange
from faultlabel.dictionary.labelled import Labelled
from faultlabel.reading.related.linking import Link
from faultlabel_models.arrays import Bools, Floats, Ints

_OWN_COLUMNS = {"unit", "time", "state", "label", "kind", "time_to_fault", "next_fault"}


def training_table(labelled: Labelled, link: Link, within: TimeRange = ALL_TIME) -> pd.DataFrame:
    """By unit and time, on the log's clock. Readings from outside the log's time are left out:
    nothing says that the machine was well then."""
    log, states = labelled.dataset, labelled.segments.state
    begin, end = segment_spans(labelled)
    is_fault = np.isin(states, fault_states(labelled))
    first, last = log.elapsed.min(), max(log.elapsed.max(), end.max(initial=-np.inf))
    bounds = np.searchsorted(labelled.segments.start, log.unit_bounds)
    parts = []
    for unit in np.flatnonzero(link.units >= 0).tolist():
        rows = np.arange(link.rows(unit).start, link.rows(unit).stop)
        time = link.elapsed[rows]
        rows = rows[(time >= first) & (time <= last) & within.holds(time)]
        time, own = link.elapsed[rows], np.arange(bounds[unit], bounds[unit + 1])
        segment = _covering(time, own[np.argsort(is_fault[own], kind="stable")], begin, end)
        fault = _next_faults(time, segment, own, is_fault, begin)
        parts.append((np.full(len(rows), unit), rows, segment, fault))
    units, rows, segment, fault = map(np.concatenate, zip(*parts, strict=True))

    clock: Any = link.table.table["time"].to_numpy()[rows]
    if link.offset:
        clock = clock + (
            np.timedelta64(round(link.offset * 1e6), "us") if log.has_dates else link.offset
        )
    state, ahead = np.append(states, 0)[segment], np.append(begin, np.nan)[fault]
    titles = labelled.segment_titles
    labels = labelled.label_names(state)
    labels[segment < 0] = None
    kinds = labelled.state_table["kind"].reindex(state).to_numpy()
    names = [
        f"sensor {n}" if str(n).casefold() in _OWN_COLUMNS else n for n in link.sensors.columns
    ]
    place = {"unit": pd.Categorical.from_codes(units, pd.Index(log.unit_names)), "time": clock}
    answers = {
        "state": pd.arrays.IntegerArray(state.astype(np.int64), segment < 0),
        "label": labels,
        "kind": pd.Categorical(np.where(np.append(is_fault, False)[segment], "fault", kinds)),
        "time_to_fault": np.round(np.maximum(ahead - link.elapsed[rows], 0), 6),
        "next_fault": titles.take(fault, allow_fill=True),
    }
    readings = link.sensors.iloc[rows].set_axis(names, axis=1).reset_index(drop=True)
    return pd.concat([pd.DataFrame(place), readings, pd.DataFrame(answers)], axis=1)


def _covering(time: Floats, segments: Ints, begin: Floats, end: Floats) -> Ints:
    """For each time its segment, or -1. Where several cover it, the last of `segments` holds."""
    covering = np.full(len(time), -1)
    starts = np.searchsorted(time, begin[segments], side="left")
    stops = np.searchsorted(time, end[segments], side="right")
    for at in np.flatnonzero(stops > starts):
        covering[starts[at] : stops[at]] = segments[at]
    return covering


def _next_faults(time: Floats, segment: Ints, own: Ints, is_fault: Bools, begin: Floats) -> Ints:
    """For each time the fault that is going on, or else the next to begin, or -1."""
    faults = own[is_fault[own]]
    following = np.append(faults, -1)[np.searchsorted(begin[faults], time)]
    return np.where(np.append(is_fault, False)[segment], segment, following)
