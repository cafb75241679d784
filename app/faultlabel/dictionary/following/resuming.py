"""Going on with the segments.csv of a follow that was stopped."""

import codecs
import itertools
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from faultlabel.spreadsheet import read_text_table
from faultlabel_models.arrays import Bools, Ints

_Times: TypeAlias = NDArray[np.datetime64]
_DATED = r"\d{4}-\d\d-\d\dT[\d:.]+Z?"


class Written:
    """The rows of a log that are in a segment already.

    They are told by unit and time, which outlast rotation, and not by finding the same segments
    again: where a live segment ends also depends on when its lines arrived.
    """

    def __init__(self, segments: pd.DataFrame) -> None:
        """`segments` is segments.csv as text. Raises ValueError if it is not as it was written."""
        self.last_number = int(segments["segment"].astype(int).to_numpy().max(initial=0))
        table = pd.DataFrame(
            {
                "unit": segments["unit"],
                "start": _instants(segments["start"]),
                "end": _instants(segments["end"]),
                "rows": segments["rows"].astype(int),
            }
        ).sort_values("start")
        self._stretches = {str(unit): _joined(part) for unit, part in table.groupby("unit")}

    def holds(self, rows: pd.DataFrame) -> Bools:
        """For the next rows of the log, in the order of the file. A stretch holds no more rows
        than were counted in it, so one that came later with the same time is new."""
        held, times = np.zeros(len(rows), bool), rows["time"].to_numpy()
        for unit, places in rows.groupby("unit", observed=True).indices.items():
            held[places] = self._take(str(unit), times[places])
        held[~held] = self._take("", times[~held])  # a short log may not have shown its units
        return held

    def _take(self, unit: str, times: _Times) -> Bools:
        if unit not in self._stretches:
            return np.zeros(len(times), bool)
        start, end, room = self._stretches[unit]
        stretch = np.searchsorted(start, times, side="right") - 1
        taken: Bools = (stretch >= 0) & (times <= end[stretch])
        stretch = stretch[taken]
        taken[np.flatnonzero(taken)] = (
            pd.Series(stretch).groupby(stretch).cumcount().to_numpy() < room[stretch]
        )
        room -= np.bincount(stretch, minlength=len(room))
        return taken


def resume_file(
    path: Path, header: bytes, tell: Callable[[str], None], *, afresh: bool
) -> Written | None:
    """Make `path` ready for more lines, and give what it holds. It is never emptied: one that
    cannot be continued gets another name."""
    header = codecs.BOM_UTF8 + header
    content = path.read_bytes() if path.exists() else b""
    if not header.startswith(content):
        if not afresh and content.startswith(header):
            os.truncate(path, content.rfind(b"\n") + 1)  # a line cut short is written again
            with suppress(ValueError):
                written = Written(read_text_table(path))
                tell(f"Continuing {path} after segment {written.last_number:,}.")
                return written
        names = (path.with_stem(f"{path.stem}-earlier-{n}") for n in itertools.count(1))
        kept = path.rename(next(name for name in names if not name.exists()))
        reason = "" if afresh else ", as it has no dates or is not as this version writes it"
        tell(f"{path} starts afresh{reason}. The earlier one is kept as {kept.name}.")
    path.write_bytes(header)
    return None


def _instants(times: "pd.Series[str]") -> "pd.Series[pd.Timestamp]":
    if not times.str.fullmatch(_DATED).all():  # counters may start again with each file
        raise ValueError
    return pd.to_datetime(times.str.removesuffix("Z"), format="ISO8601").dt.as_unit("ns")


def _joined(segments: pd.DataFrame) -> tuple[_Times, _Times, Ints]:
    """The start, end and rows of each stretch of one unit's segments that touch or overlap."""
    start, end = segments["start"].to_numpy(), segments["end"].to_numpy()
    first = np.flatnonzero(np.append(True, start[1:] > np.maximum.accumulate(end)[:-1]))
    rows = np.add.reduceat(segments["rows"].to_numpy(), first)
    return start[first], np.maximum.reduceat(end, first), rows
