"""Figures for each label. States with the same name count as one; an unnamed one as "State 3".

`within` narrows them to a time range: an occurrence counts if it reaches into the range, and of
its time and rows only the part inside.
"""

import numpy as np
import pandas as pd

from faultlabel.dictionary.analysis.periods import ALL_TIME, TimeRange
from faultlabel.dictionary.durations import format_duration
from faultlabel.dictionary.labelled import Labelled
from faultlabel.dictionary.occurrences.downtime import Standing
from faultlabel_models import UNKNOWN, get_backend
from faultlabel_models.arrays import Bools, Floats, Ints

_PERIODS = (("M", 90 * 86_400), ("D", 3 * 86_400), ("h", 3 * 3_600), ("m", 0))
_COUNTER_PERIODS = 24


def label_overview(labelled: Labelled, within: TimeRange = ALL_TIME) -> pd.DataFrame:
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
    totals = occurrences(labelled, within=within).groupby("label", observed=False)
    table = table.fillna({"kind": ""}).join(
        totals.agg(
            count=("rows", "size"),
            rows=("rows", "sum"),
            total_time=("duration", "sum"),
            mean_time=("duration", "mean"),
        )
    )
    table.insert(4, "share", table["rows"] / max(within.holds(labelled.dataset.elapsed).sum(), 1))
    standing, codes = _standing(labelled, within), labelled.segment_titles.codes
    table["downtime"] = standing.downtime(codes, len(table)) if standing else np.nan
    table["mean_time_between"] = observed_time(labelled, within) / table["count"].where(
        table["count"] > 0
    )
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


def fault_figures(
    labelled: Labelled, overview: pd.DataFrame, within: TimeRange = ALL_TIME
) -> list[tuple[str, str]]:
    """The headline figures, and what each is, of all the faults in a `label_overview`."""
    dataset, faults = (
        labelled.dataset,
        overview[(overview["kind"] == "fault") & (overview["count"] > 0)],
    )
    if faults.empty:
        return []
    count, time, what = faults["count"].sum(), faults["total_time"].sum(), "in faults"
    down = downtime_of(labelled, labelled.segment_titles.isin(faults["label"]), within)
    if np.isfinite(down):
        time, what = down, "downtime in faults"
    between = "mean time between faults" + " of a unit" * (len(dataset.unit_names) > 1)
    return [
        (f"{len(faults):,}", "kind of fault" if len(faults) == 1 else "kinds of fault"),
        (f"{count:,}", "occurrence" if count == 1 else "occurrences"),
        (format_duration(time, dataset), what),
        (format_duration(observed_time(labelled, within) / count, dataset), between),
    ]


def downtime_of(labelled: Labelled, chosen: Bools, within: TimeRange = ALL_TIME) -> float:
    """Of the `chosen` (segments,) together; NaN if they raised no alarm that has an end."""
    standing = _standing(labelled, within)
    return float(standing.downtime(np.where(chosen, 0, -1), 1)[0]) if standing else np.nan


def observed_time(labelled: Labelled, within: TimeRange = ALL_TIME) -> float:
    """Of all units together."""
    dataset = labelled.dataset
    first = dataset.elapsed[np.minimum(dataset.unit_bounds[:-1], len(dataset) - 1)]
    return float((within.clip(first + labelled.observed) - within.clip(first)).sum())


def costs(labelled: Labelled, chosen: Bools, by: str, within: TimeRange = ALL_TIME) -> pd.DataFrame:
    """What the `chosen` (segments,) cost, `by` "unit" (a code) or by "occurrence".

    Columns: count (of occurrences), segment (the first), and time: the downtime if any of them
    raised an alarm that has an end, and otherwise how long they lasted.
    """
    found = occurrences(labelled, chosen, within)
    table = found.groupby(by).agg(
        count=("rows", "size"), segment=("segment", "first"), time=("duration", "sum")
    )
    if (standing := _standing(labelled, within)) and len(table):
        units = labelled.segment_table["unit"].to_numpy()
        groups = units if by == "unit" else labelled.segment_occurrences
        down = standing.downtime(np.where(chosen, groups, -1), int(groups.max()) + 1)
        if np.isfinite(down).any():
            table["time"] = np.nan_to_num(down[table.index])
    return table


def fault_states(labelled: Labelled) -> list[int]:
    """Those marked as faults, and those that share a name with one."""
    marked = {labelled.title(s) for s in labelled.states if labelled.label(s).kind == "fault"}
    return [state for state in labelled.states if labelled.title(state) in marked]


def segment_spans(labelled: Labelled) -> tuple[Floats, Floats]:
    """(segments,) when each begins, and when its last row or the last of its alarms is over."""
    begin = labelled.dataset.elapsed[labelled.segments.start]
    end = begin + labelled.segment_table["duration"].to_numpy()
    if labelled.standing:
        raises = labelled.standing.raises
        np.maximum.at(end, raises["segment"].to_numpy(), raises["end"].to_numpy())
    return begin, end


def segments_within(labelled: Labelled, within: TimeRange) -> Bools:
    """(segments,) those that reach from their first row to their last into a time range."""
    elapsed, segments = labelled.dataset.elapsed, labelled.segments
    meeting: Bools = within.meets(elapsed[segments.start], elapsed[segments.stop - 1])
    return meeting


def _standing(labelled: Labelled, within: TimeRange) -> Standing | None:
    standing = labelled.standing
    return standing.between(within.begin, within.end) if standing and within else standing


def explanation(labelled: Labelled, within: TimeRange = ALL_TIME) -> str:
    """How the figures are counted, in plain words."""
    dataset = labelled.dataset
    observed = format_duration(observed_time(labelled, within), dataset)
    if len(dataset.unit_names) > 1:
        observed += f" over {len(dataset.unit_names):,} units"
    parts = ["States with the same name count as one label."]
    if within:
        parts.append("Of what reaches past the time range, only the time inside it counts.")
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
    return _counts_by_period(labelled, "M", ALL_TIME).rename_axis("month")


def trend_counts(labelled: Labelled, within: TimeRange = ALL_TIME) -> tuple[str, pd.DataFrame]:
    """As `monthly_counts`, but by a period that suits the dataset's span.

    The period is a numpy code ("M", "D", "h" or "m"), or "" for stretches of a counter.
    """
    elapsed = _extent(labelled, within)
    if labelled.dataset.has_dates:
        period = next(code for code, least in _PERIODS if np.ptp(elapsed) >= least)
        return period, _counts_by_period(labelled, period, within)
    width = float(np.ptp(elapsed)) / _COUNTER_PERIODS
    if labelled.dataset.table["time"].dtype.kind == "i" or not width:
        width = np.floor(width) + 1
    found = occurrences(labelled, within=within)
    size = min(int(np.ptp(elapsed) / width) + 1, _COUNTER_PERIODS)
    position = ((found["begin"] - elapsed.min()) // width).clip(0, size - 1).astype(int)
    return "", _count(found, position, pd.Index(elapsed.min() + width * np.arange(size)))


def unit_by_label(labelled: Labelled, within: TimeRange = ALL_TIME) -> pd.DataFrame:
    """Occurrences by unit (rows) and label (columns)."""
    found = occurrences(labelled, within=within)
    return _count(found, found["unit"], pd.Index(labelled.dataset.unit_names, name="unit"))


def occurrences(
    labelled: Labelled, part: int | Bools | None = None, within: TimeRange = ALL_TIME
) -> pd.DataFrame:
    """A row for each: occurrence (its number), segment (its first), unit (a code), label, start (a
    time), begin and duration (as `Dataset.elapsed`), rows. With a `part`, a state or a choice of
    (segments,), only that part of them.

    In a log it lasts from its first message to its last. Sensor rows leave no gaps, so there the
    time of other labels within it is left to those.
    """
    dataset, segments, table = labelled.dataset, labelled.segments, labelled.segment_table
    chosen = segments_within(labelled, within)
    if part is not None:
        chosen &= part if isinstance(part, np.ndarray) else segments.state == part
    own = np.flatnonzero(chosen)
    own = own[np.argsort(labelled.segment_occurrences[own], kind="stable")]
    heads = np.flatnonzero(np.diff(labelled.segment_occurrences[own], prepend=-1))
    first, last = own[heads], np.maximum.reduceat(own, heads)
    starts = dataset.elapsed[segments.start]
    begin = within.clip(starts[first])
    if dataset.kind == "log":
        duration = within.clip(dataset.elapsed[segments.stop[last] - 1]) - begin
    else:
        lengths = table["duration"].to_numpy()
        if within:
            lengths = within.clip(starts + lengths) - within.clip(starts)
        duration = np.add.reduceat(lengths[own], heads)
    return pd.DataFrame(
        {
            "occurrence": labelled.segment_occurrences[first],
            "segment": first,
            "unit": table["unit"].to_numpy()[first],
            "label": labelled.segment_titles.take(first),
            "start": table["start"].to_numpy()[first],
            "begin": begin,
            "duration": duration,
            "rows": np.add.reduceat(_rows_within(labelled, within)[own], heads),
        }
    )


def _rows_within(labelled: Labelled, within: TimeRange) -> Ints:
    segments = labelled.segments
    if not within:
        return segments.stop - segments.start
    before = np.append(0, np.cumsum(within.holds(labelled.dataset.elapsed)))
    inside: Ints = before[segments.stop] - before[segments.start]
    return inside


def _extent(labelled: Labelled, within: TimeRange) -> Floats:
    """The first and the last time of a row in the range."""
    elapsed = labelled.dataset.elapsed
    inside = elapsed[within.holds(elapsed)]
    return np.array([inside.min(), inside.max()] if len(inside) else [within.clip(0.0)] * 2)


def _counts_by_period(labelled: Labelled, period: str, within: TimeRange) -> pd.DataFrame:
    found, offsets = occurrences(labelled, within=within), _extent(labelled, within)
    times = labelled.dataset.origin + np.round(offsets * 1e6).astype("m8[us]")
    first, last = times.astype(f"M8[{period}]")
    position = (found["start"].to_numpy().astype(f"M8[{period}]") - first).astype(np.int64)
    starts = pd.DatetimeIndex(np.arange(first, last + 1).astype("M8[s]"))
    return _count(found, pd.Series(position.clip(0, len(starts) - 1)), starts)


def _count(found: pd.DataFrame, position: "pd.Series[int]", index: pd.Index) -> pd.DataFrame:
    labels = found["label"].cat
    counts = np.zeros((len(index), len(labels.categories)), np.int64)
    np.add.at(counts, (position.to_numpy(), labels.codes.to_numpy()), 1)
    return pd.DataFrame(counts, index=index, columns=pd.Index(labels.categories, name="label"))
