"""Numbers, times and counts as the pages say them."""

import os
import re
import unicodedata
from collections.abc import Sequence
from datetime import datetime
from typing import Literal

import numpy as np
import pandas as pd

from faultlabel.reading.dataset import Dataset
from faultlabel_models.arrays import Floats

_LONG_START = 8  # letters


def counted(count: float, noun: str, plural: str | None = None) -> str:
    return f"{int(count):,} {noun if count == 1 else plural or noun + 's'}"


def shortened(name: str, limit: int) -> str:
    """Cut in the middle: related messages often differ only at their end."""
    head = limit // 2
    return name if len(name) <= limit else f"{name[:head]}…{name[head - limit + 1 :]}"


def without_shared_start(names: Sequence[str]) -> list[str]:
    """Long names that begin alike would all be cut to the same text."""
    shared = re.sub(r"[^\W_]*$", "", os.path.commonprefix(list(names)))  # noqa: RUF071
    is_long = len(names) > 1 and len(shared) > _LONG_START
    return [f"…{name.removeprefix(shared)}" if is_long else name for name in names]


def text_width(text: str) -> float:
    """About how many pixels it takes on the timeline, in the font that comes with the page."""

    def width(letter: str) -> float:
        if letter in "MWmw@%…" or unicodedata.east_asian_width(letter) in "WF":
            return 11
        return 3.3 if letter in " .,:;'!|iIjl" else 7.6 if letter.isupper() else 6.6

    return sum(map(width, text))


def reading(value: float, digits: int = 4) -> str:
    """A sensor's value."""
    if not np.isfinite(value):
        return "–"
    return f"{value:,.0f}" if 10 ** (digits - 1) <= abs(value) < 1e9 else f"{value + 0:.{digits}g}"


def readings_apart(values: Sequence[float]) -> list[str]:
    """With as few digits as tell them apart."""
    digits = next(
        n
        for n in range(3, 18)
        if len({reading(v, n) for v in values}) >= len(set(values)) or n == 9
    )
    return [reading(value, digits) for value in values]


def times_at(dataset: Dataset, elapsed: Floats, unit: Literal["s", "ms"] = "s") -> list[str]:
    """Any values of `Dataset.elapsed`, where `moments` has rows."""
    if not dataset.has_dates:
        return [f"{dataset.time_name} {time:.8g}" for time in elapsed]
    times = dataset.origin + np.round(elapsed * 1000).astype("m8[ms]")
    return [text.replace("T", " ") for text in np.datetime_as_string(times, unit=unit).tolist()]


def percent(share: float) -> str:
    """Never rounds to 0% or 100% what is neither."""
    if np.isnan(share):
        return ""
    if 0 < share < 0.005:
        return "<1%"
    return ">99%" if 0.995 <= share < 0.99995 else f"{share:.0%}"


def row_noun(dataset: Dataset) -> str:
    return "message" if dataset.kind == "log" else "row"


def moments(dataset: Dataset, rows: np.ndarray | list[int] | slice) -> list[str]:
    """The times of some rows, all with as many decimals as the finest needs, up to three."""
    times = dataset.table["time"].to_numpy()[rows]
    if not dataset.has_dates:
        return [f"{time:.12g}" for time in times]
    whole = (times.astype("datetime64[ms]") == times.astype("datetime64[s]")).all()
    texts = np.datetime_as_string(times, unit="s" if whole else "ms")
    return [str(text).replace("T", " ") for text in texts]


def moment(dataset: Dataset, row: int) -> str:
    """One row's time, to stand in a sentence."""
    text = moments(dataset, [row])[0]
    if not dataset.has_dates:
        return f"{dataset.time_name} {text}"
    return f"{text} UTC" if dataset.utc else text


def rows_as_text(dataset: Dataset, rows: slice, digits: int) -> pd.DataFrame:
    """Each row's time, and its message or its readings."""
    if dataset.sensors is None:
        texts = dataset.table[["message"]].iloc[rows].astype(str).rename(columns=str.title)
    else:
        texts = dataset.sensors.iloc[rows].map(lambda x: f"{x:.{digits}g}".replace("nan", ""))
    texts.insert(0, "Time", moments(dataset, rows), allow_duplicates=True)
    return texts


def day(time: str | pd.Timestamp) -> str:
    stamp = pd.Timestamp(time)
    return f"{stamp.day} {stamp:%b %Y}"


def span(first: str, last: str) -> str:
    """From a dataset's first and last time: dates, or a counter's values."""
    try:
        return f"{float(first):.12g} to {float(last):.12g}"
    except ValueError:
        return " to ".join(dict.fromkeys([day(first), day(last)]))


def local_time(stamp: str) -> str:
    """A stored time, on the server's clock."""
    return f"{datetime.fromisoformat(stamp).astimezone():%Y-%m-%d %H:%M:%S}"


def time_left(seconds: float | None) -> str:
    if seconds is None:
        return ""
    if seconds < 90:
        return f"about {max(round(seconds), 1)} s left"
    return f"about {round(seconds / 60)} min left"
