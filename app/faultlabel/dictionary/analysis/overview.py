"""Figures for each label. States with the same name count as one; an unnamed one as "State 3"."""

import numpy as np
import pandas as pd

from faultlabel.dictionary.durations import format_duration
from faultlabel.dictionary.labelled import Labelled
from faultlabel_models import UNKNOWN, get_backend
from faultlabel_models.arrays import Bools

_PERIODS = (("M", 90 * 86_400), ("D", 3 * 86_400), ("h", 3 * 3_600), ("m", 0))
_COUNTER_PERIODS = 24


def label_overview(labelled: Labelled) -> pd.DataFrame:
    """A row for each label, the most frequent first and "unknown" last.

    Columns: label, kind, state (the first that has it), count (of occurrences), rows, share (of
    all rows), total_time, mean_time, downtime (NaN without alarms that have ends) and
    mean_time_between: all units' observed time over the count. Times are as `Dataset.elapsed`.
    """
    states = labelled.state_table.reset_index()
    states["label"] = [labelled.title(state) for state in states["state"]]
    states["kind"] = states["kind"].where(states["kind"] != "")
    table = states.groupby("label", sort=False).agg(
        kind=("kind", "first"), state=("state", "first")
    )
    totals = occurrences(labelled).groupby("label", observed=False)
    table = table.fillna({"kind": ""}).join(
        totals.agg(
            count=("rows", "size"),
            rows=("rows", "sum"),
            total_time=("duration", "sum"),
            mean_time=("duration", "mean"),
        )
    )
    table.insert(4, "share", table["rows"] / len(labelled.dataset))
    standing, codes = labelled.standing, labelled.segment_titles.codes
    table["downtime"] = standing.downtime(codes, len(table)) if standing else np.nan
    table["mean_time_between"] = labelled.observed.sum() / table["count"].where(table["count"] > 0)
    order = np.lexsort((-table["count"], table["state"] == UNKNOWN))
    return table.iloc[order].rename_axis("label").reset_index().astype({"label": str})


def faults_first(labelled: Labelled, overview: pd.DataFrame) -> pd.DataFrame:
    """A `label_overview` in the order for reading: faults, other names, then unnamed states."""
    unnamed = [state == UNKNOWN or not labelled.label(state).name for state in overview["state"]]
    return overview.iloc[np.lexsort((np.array(unnamed), overview["kind"] != "fault"))]


def time_headings(labelled: Labelled) -> dict[str, str]:
    """The columns of `label_overview` that hold times and suit this data, with their headings."""
    headings = {"total_time": "Total time", "mean_time": "Mean time"}
    if labelled.standing:
        headings["downtime"] = "Downtime"
    return headings | {"mean_time_between": "Mean time between"}


def fault_figures(labelled: Labelled, overview: pd.DataFrame) -> list[tuple[str, str]]:
    """The headline figures, and what each is, of all the faults in a `label_overview`."""
    dataset, faults = (
        labelled.dataset,
        overview[(overview["kind"] == "fault") & (overview["count"] > 0)],
    )
    if faults.empty:
        return []
    count, time, what = faults["count"].sum(), faults["total_time"].sum(), "in faults"
    down = downtime_of(labelled, labelled.segment_titles.isin(faults["label"]))
    if np.isfinite(down):
        time, what = down, "downtime in faults"
    between = "mean time between faults" + " of a unit" * (len(dataset.unit_names) > 1)
    return [
        (f"{len(faults):,}", "kind of fault" if len(faults) == 1 else "kinds of fault"),
        (f"{count:,}", "occurrence" if count == 1 else "occurrences"),
        (format_duration(time, dataset), what),
        (format_duration(labelled.observed.sum() / count, dataset), between),
    ]


def downtime_of(labelled: Labelled, chosen: Bools) -> float:
    """Of the `chosen` (segments,) together; NaN if they raised no alarm that has an end."""
    standing = labelled.standing
    return float(standing.downtime(np.where(chosen, 0, -1), 1)[0]) if standing else np.nan


def explanation(labelled: Labelled) -> str:
    """How the figures are counted, in plain words."""
    dataset = labelled.dataset
    observed = format_duration(labelled.observed.sum(), dataset)
    if len(dataset.unit_names) > 1:
        observed += f" over {len(dataset.unit_names):,} units"
    parts = ["States with the same name count as one label."]
    if not get_backend(labelled.result.model).whole_incidents:
        parts.append("Segments of a label that come close together are one occurrence.")
    parts.append(f"Mean time between is the time observed ({observed}) divided by the occurrences.")
    if dataset.kind == "log":
        parts.append("Time runs from an occurrence's first message to its last.")
        parts.append(_downtime_explanation(labelled))
    return " ".join(parts)


def _downtime_explanation(labelled: Labelled) -> str:
    standing = labelled.standing
    if standing is None:
        return "It is not downtime, as this log does not tell when alarms end."
    text = "Downtime is the time in which at least one of its alarms stood, which can be longer."
    if labelled.muted_types.any():
        text += " Background alarms do not count."
    if stale := standing.raises["stale"].sum():
        limit = format_duration(standing.longest, labelled.dataset)
        overlong = f" or stood for over {limit}" if np.isfinite(standing.longest) else ""
        text += (
            f" Alarms that never cleared{overlong} ({stale:,} of {len(standing.raises):,})"
            " count no further than their occurrence's last message."
        )
    return text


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


def occurrences(labelled: Labelled, state: int | None = None) -> pd.DataFrame:
    """A row for each: unit (a code), label, start (a time), begin and duration (as
    `Dataset.elapsed`), rows. With `state`, only that state's part in them.

    In a log it lasts from its first message to its last. Sensor rows leave no gaps, so there the
    time of other labels within it is left to those.
    """
    dataset, segments, table = labelled.dataset, labelled.segments, labelled.segment_table
    own = np.arange(len(segments)) if state is None else np.flatnonzero(segments.state == state)
    own = own[np.argsort(labelled.segment_occurrences[own], kind="stable")]
    heads = np.flatnonzero(np.diff(labelled.segment_occurrences[own], prepend=-1))
    duration, rows = (
        np.add.reduceat(table[n].to_numpy()[own], heads) for n in ("duration", "rows")
    )
    first, last = own[heads], np.maximum.reduceat(own, heads)
    begin = dataset.elapsed[segments.start[first]]
    if dataset.kind == "log":
        duration = dataset.elapsed[segments.stop[last] - 1] - begin
    return pd.DataFrame(
        {
            "unit": table["unit"].to_numpy()[first],
            "label": labelled.segment_titles.take(first),
            "start": table["start"].to_numpy()[first],
            "begin": begin,
            "duration": duration,
            "rows": rows,
        }
    )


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
