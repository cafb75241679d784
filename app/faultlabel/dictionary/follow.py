"""Labelling a message log while it is being written."""

import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from faultlabel.dictionary.files import Dictionary
from faultlabel.dictionary.labelled import Labelled
from faultlabel.dictionary.tables import segments_table
from faultlabel.dictionary.tailing import Tail
from faultlabel.errors import UserError
from faultlabel.reading import Dataset, ReadOptions
from faultlabel.reading.growing import GrowingLog
from faultlabel_models.arrays import Bools, Floats

COLUMNS = ["unit", "segment", "start", "end", "rows", "state", "label", "probability", "source"]
_LOOKAHEAD_ROWS = 200  # after so many more messages, what follows no longer changes a segment
_MOST_OPEN_ROWS = 50_000  # of one unit: a segment that never ends is given in pieces


class Follower:
    """Reads from the start of the file, and keeps only the rows of segments that are still open.

    A segment closes when its unit has been silent for the dictionary's closing silence, or when
    enough later messages have come. Silence is told from the times in the log and, while nothing
    is written, from `clock`.
    """

    def __init__(
        self,
        path: Path,
        dictionary: Dictionary,
        options: ReadOptions | None = None,
        tell: Callable[[str], None] = lambda sentence: None,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        if dictionary.kind != "log":
            raise UserError(
                "Only a message log can be followed, and this dictionary is of sensors."
            )
        if not path.is_file():
            raise UserError(f"There is no file {path} to follow.")
        self._dictionary, self._tell, self._clock = dictionary, tell, clock
        self._tail, self._log = Tail(path), GrowingLog(path.name, options, dictionary.recipe)
        self._silence = float(dictionary.parameters.get("closing_silence", np.inf))
        self._open: Dataset | None = None  # with the column `heard`: see _add
        self._log_time = -np.inf
        self._last_arrival = clock() - max(time.time() - path.stat().st_mtime, 0)
        self._next_closing = np.inf  # seconds of quiet after which a segment closes
        self._segments_given = 0
        self._backlog = True
        self.caught_up = False  # the last poll reached the end of the file
        self.utc = False

    def poll(self) -> pd.DataFrame:
        """The segments that closed since the last call, with the columns of segments.csv."""
        addition = self._tail.read()
        rows = self._log.feed(addition.lines) if addition.lines else None
        if addition.ends_file:
            self._log.restart()
        if rows is not None:
            self._add(rows)
        self.caught_up = not addition.more
        self._backlog &= addition.more
        dated = self.caught_up and self._dictionary.has_dates
        quiet = self._clock() - self._last_arrival if dated else 0.0
        if self._open is None or (rows is None and quiet <= self._next_closing):
            return pd.DataFrame(columns=COLUMNS)
        return self._close(self._open, quiet)

    def _add(self, rows: Dataset) -> None:
        self._dictionary.check_suits(rows)
        for sentence in (*rows.guesses * (self._log_time == -np.inf), *rows.warnings):
            self._tell(sentence)
        if not self._backlog:
            self._last_arrival = self._clock()
        self.utc = rows.utc
        # A unit's silence is how far the log's latest time has moved since the unit was last
        # heard. Unlike its own last time, that holds where the clocks of units disagree.
        table = rows.table.sort_values("row")
        heard = np.maximum.accumulate(np.maximum(_seconds(table), self._log_time))
        self._log_time = heard[-1]
        earlier = [] if self._open is None else [self._open.table]
        self._open = _dataset(rows, pd.concat([*earlier, table.assign(heard=heard)]))

    def _close(self, dataset: Dataset, quiet: float) -> pd.DataFrame:
        labelled = self._dictionary.apply(dataset)
        heard = np.maximum.reduceat(dataset.table["heard"].to_numpy(), dataset.unit_bounds[:-1])
        to_wait = self._silence - (self._log_time - heard)  # for each unit
        closed = self._closed_segments(labelled, quiet > to_wait)
        self._next_closing = to_wait[quiet <= to_wait].min(initial=np.inf)

        segments, units = labelled.segments, dataset.unit_codes
        first_open = np.full(len(dataset.unit_names), len(dataset))
        np.minimum.at(first_open, units[segments.start[~closed]], segments.start[~closed])
        kept = np.arange(len(dataset)) >= first_open[units]
        self._open = _dataset(dataset, dataset.table[kept]) if kept.any() else None

        table = segments_table(labelled)[closed].sort_values("end", kind="stable")
        table["segment"] = self._segments_given + np.arange(1, len(table) + 1)
        self._segments_given += len(table)
        return table.reset_index(drop=True)

    def _closed_segments(self, labelled: Labelled, silent_units: Bools) -> Bools:
        dataset, segments = labelled.dataset, labelled.segments
        unit = dataset.unit_codes[segments.start]
        unit_stop, last_of_unit = dataset.unit_bounds[unit + 1], np.diff(unit, append=-1) != 0
        # Muted messages may lie between segments, and do not end a silence.
        next_row = np.where(last_of_unit, unit_stop - 1, np.roll(segments.start, -1))
        over: Bools = (
            silent_units[unit]
            | (dataset.elapsed[next_row] - dataset.elapsed[segments.stop - 1] > self._silence)
            | (unit_stop - segments.stop >= _LOOKAHEAD_ROWS)
            | (unit_stop - segments.start >= _MOST_OPEN_ROWS)
        )
        latest_over = np.full(len(dataset.unit_names), -1)
        np.maximum.at(latest_over, unit[over], np.flatnonzero(over))
        closed: Bools = np.arange(len(unit)) <= latest_over[unit]
        return closed


def _seconds(table: pd.DataFrame) -> Floats:
    times = table["time"].to_numpy()
    return times.view(np.int64) / 1e9 if times.dtype.kind == "M" else times.astype(np.float64)


def _dataset(like: Dataset, table: pd.DataFrame) -> Dataset:
    text = {
        name: table[name].astype(str).astype("category") for name in ("unit", "message", "type")
    }
    table = table.assign(**text).sort_values(["unit", "time"], kind="stable", ignore_index=True)
    return replace(like, table=table)
