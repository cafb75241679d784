"""Figures for each label. States with the same name count as one; an unnamed one as "State 3"."""

import numpy as np
import pandas as pd

from faultlabel.dictionary.labelled import Labelled
from faultlabel_models import UNKNOWN

_PERIODS = (("M", 90 * 86_400), ("D", 3 * 86_400), ("h", 3 * 3_600), ("m", 0))
_COUNTER_PERIODS = 24


def label_overview(labelled: Labelled) -> pd.DataFrame:
    """A row for each label, the most frequent first and "unknown" last.

    Columns: label, kind, state (the first that has it), count, rows, share (of all rows),
    total_time, mean_time, and mean_time_between: from the end of one occurrence to the start of
    the next in the same unit, NaN if no unit has two. Times are in the unit of `Dataset.elapsed`.
    """
    found = occurrences(labelled)
    states = labelled.state_table.reset_index()
    states["label"] = [labelled.title(state) for state in states["state"]]
    states["kind"] = states["kind"].where(states["kind"] != "")
    table = states.groupby("label", sort=False).agg(
        kind=("kind", "first"), state=("state", "first")
    )
    totals = found.assign(between=_time_since_last(found, ["unit", "label"])).groupby(
        "label", observed=False
    )
    table = table.fillna({"kind": ""}).join(
        totals.agg(
            count=("rows", "size"),
            rows=("rows", "sum"),
            total_time=("duration", "sum"),
            mean_time=("duration", "mean"),
            mean_time_between=("between", "mean"),
        )
    )
    table.insert(4, "share", table["rows"] / len(labelled.dataset))
    order = np.lexsort((-table["count"], table["state"] == UNKNOWN))
    return table.iloc[order].rename_axis("label").reset_index().astype({"label": str})


def mean_time_between_faults(labelled: Labelled) -> float:
    """Between faults of any label within units; NaN if no unit has two."""
    found = occurrences(labelled)
    names = [labelled.title(s) for s in labelled.states if labelled.label(s).kind == "fault"]
    faults = found[found["label"].isin(names)]
    return float(_time_since_last(faults, ["unit"]).mean())


def monthly_counts(labelled: Labelled) -> pd.DataFrame:
    """Occurrences by the month they start in (rows) and label (columns), empty months too.

    It has no rows if the dataset has no dates.
    """
    if not labelled.dataset.has_dates:
        return unit_by_label(labelled).iloc[:0].rename_axis("month")
    return _counts_by_period(labelled, "M").rename_axis("month")


def trend_counts(labelled: Labelled) -> tuple[str, pd.DataFrame]:
    """As `monthly_counts`, but by a period that suits the dataset's span.

    The period is a numpy code ("M", "D", "h" or "m"), or "" for stretches of a counter.
    """
    elapsed = labelled.dataset.elapsed
    if labelled.dataset.has_dates:
        period = next(code for code, least in _PERIODS if np.ptp(elapsed) >= least)
        return period, _counts_by_period(labelled, period)
    width = float(np.ptp(elapsed)) / _COUNTER_PERIODS
    if labelled.dataset.table["time"].dtype.kind == "i" or not width:
        width = np.floor(width) + 1
    found = occurrences(labelled)
    size = min(int(np.ptp(elapsed) / width) + 1, _COUNTER_PERIODS)
    position = np.minimum((found["begin"] - elapsed.min()) // width, size - 1).astype(int)
    return "", _count(found, position, pd.Index(elapsed.min() + width * np.arange(size)))


def unit_by_label(labelled: Labelled) -> pd.DataFrame:
    """Occurrences by unit (rows) and label (columns)."""
    found = occurrences(labelled)
    return _count(found, found["unit"], pd.Index(labelled.dataset.unit_names, name="unit"))


def occurrences(labelled: Labelled) -> pd.DataFrame:
    """A row for each: unit (a code), label, start (a time), begin and duration (as
    `Dataset.elapsed`), rows.

    In a log each segment is one. Sensor segments that touch and share a label are one together,
    as when their states were merged.
    """
    table, states = labelled.segment_table, labelled.state_table.index
    titles = [labelled.title(state) for state in states]
    labels = pd.Categorical(titles, categories=list(dict.fromkeys(titles)))
    found = table[["unit", "start", "duration", "rows"]].assign(
        label=labels.take(states.get_indexer(pd.Index(table["state"]))),
        begin=labelled.dataset.elapsed[labelled.segments.start],
    )
    if labelled.dataset.kind == "log":
        return found
    previous = found.shift()
    pause = found["begin"] - previous["begin"] - previous["duration"]
    continues = (
        (found["unit"] == previous["unit"])
        & (found["label"] == previous["label"])
        & (pause < previous["duration"] / previous["rows"])
    )
    sums = found[["duration", "rows"]].groupby((~continues).cumsum()).transform("sum")
    return found.assign(duration=sums["duration"], rows=sums["rows"])[~continues]


def _time_since_last(found: pd.DataFrame, within: list[str]) -> "pd.Series[float]":
    ends = found.assign(end=found["begin"] + found["duration"]).groupby(within)["end"]
    return (found["begin"] - ends.shift()).clip(lower=0)


def _counts_by_period(labelled: Labelled, period: str) -> pd.DataFrame:
    found, time = occurrences(labelled), labelled.dataset.table["time"].to_numpy()
    first, last = np.array([time.min(), time.max()]).astype(f"M8[{period}]")
    position = (found["start"].to_numpy().astype(f"M8[{period}]") - first).astype(np.int64)
    starts = pd.DatetimeIndex(np.arange(first, last + 1).astype("M8[s]"))
    return _count(found, pd.Series(position), starts)


def _count(found: pd.DataFrame, position: "pd.Series[int]", index: pd.Index) -> pd.DataFrame:
    labels = found["label"].cat
    counts = np.zeros((len(index), len(labels.categories)), np.int64)
    np.add.at(counts, (position.to_numpy(), labels.codes.to_numpy()), 1)
    return pd.DataFrame(counts, index=index, columns=pd.Index(labels.categories, name="label"))
