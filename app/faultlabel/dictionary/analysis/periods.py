"""Finding a date in a search, such as 2021-03, 5.3.2021 14:30 or March 2021."""

import re
from contextlib import suppress
from typing import TypeAlias

import numpy as np

Period: TypeAlias = tuple[np.datetime64, np.datetime64]
"""Its first moment, and the first moment after it."""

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
    return start.astype("M8[ns]"), (start + 1).astype("M8[ns]")
