"""Dates as people type them, such as 2021-03, 5.3.2021 14:30 or March 2021, and time ranges."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from faultlabel.errors import UserError
from faultlabel.reading.dataset import Dataset

Period: TypeAlias = tuple[np.datetime64, np.datetime64]
"""Its first moment, and the first moment after it, in the unit that was typed."""

_MONTHS = (
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
)  # fmt: skip
_YEAR, _NAME = r"(?P<y>(?:19|20|21)\d\d)", r"(?P<name>[a-z]{3,9})\.?"
_CLOCK = r"(?:(?:t|,? )(?P<H>\d\d?):(?P<M>\d\d)(?::(?P<S>\d\d))?z?)?"
_FORMS = [
    re.compile(rf"(?<!\S){form}(?!\S)")
    for form in (
        rf"{_YEAR}[-/.](?P<m>\d\d?)[-/.](?P<d>\d\d?){_CLOCK}",
        rf"(?P<d>\d\d?)(?P<mark>[-/.])(?P<m>\d\d?)[-/.]{_YEAR}{_CLOCK}",
        rf"(?P<d>\d\d?)\.? {_NAME},? {_YEAR}{_CLOCK}",
        rf"{_NAME} (?P<d>\d\d?),? {_YEAR}{_CLOCK}",
        rf"{_YEAR}[-/](?P<m>\d\d?)",
        rf"(?P<m>\d\d?)[-/.]{_YEAR}",
        rf"{_NAME} {_YEAR}",
        _YEAR,
    )
]
_BETWEEN = re.compile(r" (?:to|until|-) |\s*(?:\.\.|–)\s*")
_SECOND = np.timedelta64(1, "s")


@dataclass(frozen=True)
class TimeRange:
    """A stretch of a dataset's time, as `Dataset.elapsed`. It is false if it is all time."""

    begin: float = -np.inf
    end: float = np.inf  # the first moment after it
    words: str = "All time"

    def __bool__(self) -> bool:
        return (self.begin, self.end) != (-np.inf, np.inf)

    def holds(self, time: Any) -> Any:
        return (time >= self.begin) & (time < self.end)

    def meets(self, first: Any, last: Any) -> Any:
        """Whether it shares a moment with the stretches from `first` to `last`."""
        return (last >= self.begin) & (first < self.end)

    def clip(self, time: Any) -> Any:
        return np.clip(time, self.begin, self.end)


ALL_TIME = TimeRange()


def time_range(dataset: Dataset, since: str = "", until: str = "") -> TimeRange:
    """Both ends count in whole: until "2021-03" is until March is over. An empty one is open."""
    if not (since or until):
        return ALL_TIME
    begin, _, first = _bound(dataset, since) if since else (-np.inf, 0, "")
    _, end, last = _bound(dataset, until) if until else (0, np.inf, "")
    if begin >= end:
        raise UserError(f"The time range would end ({last}) before it begins ({first}).")
    words = " to ".join(dict.fromkeys([first, last]))
    if not (first and last):
        words = f"From {first}" if first else f"Until {last}"
    return TimeRange(begin, end, words if dataset.has_dates else f"{dataset.time_name} {words}")


def has_rows(dataset: Dataset, within: TimeRange) -> bool:
    return bool(within.holds(dataset.elapsed).any())


def typed_ranges(dataset: Dataset, text: str) -> list[tuple[str, str]]:
    """Each `since` and `until` that a text can mean, such as "last March" or "1 Sep to 31 Dec"."""
    first, last = [*_BETWEEN.split(" ".join(text.lower().split()), maxsplit=1), ""][:2]
    if not dataset.has_dates:
        return [(first, last or first)]
    ends = _readings(dataset, last or first)
    starts = _readings(dataset, first, before=ends[0][1]) if last else ends
    # Both dates are read in the same way: day first, or month first.
    count = max(len(starts), len(ends))
    pairs = [(starts[at % len(starts)], ends[at % len(ends)]) for at in range(count)]
    pairs = [(start, end) for start, end in pairs if start[0] < end[1]] or pairs[:1]
    return list(dict.fromkeys((str(start[0]), str(end[0])) for start, end in pairs))


def bounds_of(dataset: Dataset, begin: float, end: float) -> tuple[str, str]:
    """`since` and `until` for a stretch of `Dataset.elapsed`, rounded as suits its length."""
    if not dataset.has_dates:
        digits = max(2 - int(np.log10(max(end - begin, 1e-9))), 0)
        digits *= dataset.table["time"].dtype.kind != "i"
        return f"{begin:.{digits}f}", f"{end:.{digits}f}"
    unit = "D" if end - begin > 10 * 86_400 else "m" if end - begin > 1200 else "s"
    first, last = (dataset.origin + np.timedelta64(round(1e3 * t), "ms") for t in (begin, end))
    return str(first.astype(f"M8[{unit}]")), str(last.astype(f"M8[{unit}]"))


def _readings(dataset: Dataset, text: str, before: np.datetime64 | None = None) -> list[Period]:
    """A date without a year is the latest such one that the data reaches, or that is `before`."""
    text = text.removeprefix("last ").removeprefix("from ")
    date, periods = find_periods(text)
    if periods and date == text:
        return periods
    latest = dataset.table["time"].to_numpy().max() if before is None else before - _SECOND
    year = pd.Timestamp(latest).year
    for dated in (f"{text} {year}", f"{text} {year - 1}"):
        date, periods = find_periods(dated)
        if date == dated and periods[0][0] <= latest:
            return periods
    raise UserError(f"“{text}” is no date. Write it as 2024-03-15, 15 March 2024 or March 2024.")


def _bound(dataset: Dataset, text: str) -> tuple[float, float, str]:
    """Where a date or a counter's value begins and ends, and how to say it."""
    if not dataset.has_dates:
        with suppress(ValueError):
            if np.isfinite(value := float(text)):
                whole = dataset.table["time"].dtype.kind == "i"
                after = np.floor(value) + 1 if whole else np.nextafter(value, np.inf)
                return value, float(after), f"{value:.12g}"
        raise UserError(f"This data has no dates. Give a number for its {dataset.time_name}.")
    periods = set(_readings(dataset, " ".join(text.lower().split())))
    if len(periods) > 1:
        raise UserError(f"“{text}” can be read in two ways. Write it as year-month-day.")
    start, after = periods.pop()
    stamp: datetime = start.astype("M8[s]").item()
    day = f"{stamp.day} %b %Y"
    forms = {"Y": "%Y", "M": "%B %Y", "D": day, "m": f"{day} %H:%M", "s": f"{day} %H:%M:%S"}
    begin, end = (float((t.astype("M8[ns]") - dataset.origin) / _SECOND) for t in (start, after))
    return begin, end, stamp.strftime(forms[np.datetime_data(start.dtype)[0]])


def find_periods(query: str) -> tuple[str, list[Period]]:
    """The first date in a lower-case query, as typed, and the periods that it can mean.

    03/04/2021 means two: a search shows both days sooner than the wrong one.
    """
    for form in _FORMS:
        for match in form.finditer(query):
            parts = match.groupdict()
            if name := parts.get("name"):
                months = [at for at, month in enumerate(_MONTHS, 1) if month.startswith(name)]
                if not months:
                    continue
                parts["m"] = str(months[0])
            readings = [parts]
            if parts.get("mark") in ("/", "-"):
                readings.append({**parts, "d": parts["m"], "m": parts["d"]})
            periods = []
            for reading in readings:
                with suppress(ValueError):  # there is no such day
                    periods.append(_period(reading))
            if periods:
                return match[0], periods
    return "", []


def _period(parts: dict[str, str]) -> Period:
    marks = zip("mdHMS", "--T::", strict=True)
    text = parts["y"] + "".join(mark + parts[at].zfill(2) for at, mark in marks if parts.get(at))
    start = np.datetime64(text)  # its unit is that of the last part
    return start, start + 1
