"""Labelling a message log while it is being written."""

import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from faultlabel.dictionary.export.tables import followed_segments_table
from faultlabel.dictionary.following.resuming import Written
from faultlabel.dictionary.following.tailing import Tail
from faultlabel.dictionary.following.unfolding import UNFOLDING_COLUMNS, open_segments_table
from faultlabel.dictionary.labelled import Labelled
from faultlabel.dictionary.stored.files import Dictionary
from faultlabel.errors import UserError
from faultlabel.reading import Dataset, ReadOptions
from faultlabel.reading.related.growing import GrowingLog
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
        # A segment that has closed is whole, though it is the last of the rows that are kept.
        parameters = {k: v for k, v in dictionary.parameters.items() if k != "beginnings"}
        self._for_closed = replace(dictionary, parameters=parameters)
        self._looked_at: Dataset | None = None  # the open rows, when `unfolding` last did
        self._told: dict[str, str] = {}  # by unit: what it said, if nothing has closed since
        self._tail, self._log = Tail(path), GrowingLog(path.name, options, dictionary.recipe)
        self._silence = float(dictionary.parameters.get("closing_silence", np.inf))
        self._open: Dataset | None = None  # with two more columns: see _add
        self._log_time = -np.inf  # the latest in the log
        self._last_arrival = clock() - max(time.time() - path.stat().st_mtime, 0)
        self._next_closing = np.inf  # on the clock
        self._segments_given = 0
        self._written: Written | None = None
        self._in_backlog = True  # still reading what was there at the start
        self.caught_up = False  # the last poll reached the end of the file
        self.utc = False

    def go_on_after(self, written: Written) -> None:
        """Before the first poll: pass over the rows of these segments, and number on from them."""
        self._written, self._segments_given = written, written.last_number

    def poll(self) -> pd.DataFrame:
        """The segments that closed since the last call, with the columns of segments.csv."""
        addition = self._tail.read()
        rows = self._log.feed(addition.lines) if addition.lines else None
        if addition.ends_file:
            self._log.restart()
        if rows is not None:
            self._add(rows)
        self.caught_up = not addition.more
        self._in_backlog &= addition.more
        clock_counts = self.caught_up and self._dictionary.has_dates
        now = self._clock() if clock_counts else -np.inf
        if self._open is None or (rows is None and now <= self._next_closing):
            return pd.DataFrame(columns=COLUMNS)
        return self._close(self._open, now)

    def unfolding(self) -> pd.DataFrame:
        """After a poll: each unit's open segment as it seems so far, if that has changed."""
        if self._open is None or self._open is self._looked_at or not self.caught_up:
            return pd.DataFrame(columns=[*COLUMNS, *UNFOLDING_COLUMNS])
        table = open_segments_table(self._dictionary.apply(self._open))
        told = {row["unit"]: str(row) for row in table.to_dict("records")}
        changed = [unit for unit in told if told[unit] != self._told.get(unit)]
        self._looked_at, self._told = self._open, told
        return table[table["unit"].isin(changed)]

    def _add(self, rows: Dataset) -> None:
        self._dictionary.check_suits(rows)
        for sentence in (*rows.guesses, *rows.warnings):
            self._tell(sentence)
        if not self._in_backlog:
            self._last_arrival = self._clock()
        self.utc = rows.utc
        # A unit's silence is how far the log's latest time has moved since the unit was last
        # heard. Unlike its own last time, that holds where the clocks of units disagree.
        table = rows.table.sort_values("row")
        heard = np.maximum.accumulate(np.maximum(_seconds(table), self._log_time))
        self._log_time = heard[-1]
        table = table.assign(heard=heard, arrived=self._last_arrival)
        if self._written and rows.has_dates:
            table = table[~self._written.holds(table)]
        if len(table):
            earlier = [] if self._open is None else [self._open.table]
            self._open = _dataset(rows, pd.concat([*earlier, table]))

    def _close(self, dataset: Dataset, now: float) -> pd.DataFrame:
        labelled = self._for_closed.apply(dataset)
        latest = dataset.table.groupby("unit")[["heard", "arrived"]].max()
        units, incidents = dataset.unit_codes[labelled.segments.start], _closing_waits(labelled)
        silence = np.full(len(latest), self._silence)
        if incidents is not None:
            np.maximum.at(silence, units, incidents)
        silence_left = silence - (self._log_time - latest["heard"].to_numpy())
        by_clock_alone = latest["arrived"].to_numpy() + silence
        closing = np.minimum(self._last_arrival + silence_left, by_clock_alone)
        silent = (silence_left < 0) | (now > closing)
        self._next_closing = closing[~silent].min(initial=np.inf)

        closed: Bools = silent[units] | _left_behind(labelled, self._silence)
        kept = np.append(~closed, False)[labelled.row_segments]
        if incidents is not None:
            kept |= _undecided(labelled, closed) & ~silent[dataset.unit_codes]
        self._open = _dataset(dataset, dataset.table[kept]) if kept.any() else None

        table = followed_segments_table(labelled)[closed].sort_values("end", kind="stable")
        table["segment"] = self._segments_given + np.arange(1, len(table) + 1)
        self._segments_given += len(table)
        for unit in table["unit"].unique():
            self._told.pop(unit, None)
        return table.reset_index(drop=True)


def _closing_waits(labelled: Labelled) -> Floats | None:
    """(segments,) from a model of whole incidents, which knows when each is over."""
    table = labelled.result.tables.get("incidents")
    return None if table is None else table["closing"].to_numpy()


def _undecided(labelled: Labelled, closed: Bools) -> Bools:
    """(rows,) background that may yet fall into an open incident, or begin a burst of chatter."""
    dataset, segments = labelled.dataset, labelled.segments
    unit, bounds, row = dataset.unit_codes, dataset.unit_bounds, np.arange(len(dataset))
    settled, first_open = bounds[:-1].copy(), bounds[1:].copy()
    np.maximum.at(settled, unit[segments.start[closed]], segments.stop[closed])
    np.minimum.at(first_open, unit[segments.start[~closed]], segments.start[~closed])
    age = dataset.elapsed[bounds[1:] - 1][unit] - dataset.elapsed
    recent = age <= 2 * labelled.result.parameters["chatter_silence"]
    undecided: Bools = (row >= settled[unit]) & ((row >= first_open[unit]) | recent)
    return undecided & (bounds[1:][unit] - row <= _MOST_OPEN_ROWS)


def _left_behind(labelled: Labelled, silence: float) -> Bools:
    """The segments that their own unit's later messages have closed."""
    dataset, segments = labelled.dataset, labelled.segments
    unit, time = dataset.unit_codes[segments.start], dataset.elapsed
    # The message written last says where the unit is, even after its clock was set back.
    newest = dataset.table.groupby("unit")["row"].idxmax().to_numpy()[unit]
    row = dataset.table["row"].to_numpy()
    following = np.where(np.diff(unit, append=-1) == 0, np.roll(segments.start, -1), newest)
    if (waits := _closing_waits(labelled)) is not None:  # no amount of background ends one
        over = time[newest] - time[segments.stop - 1] > waits
    else:
        over = time[np.minimum(following, newest)] - time[segments.stop - 1] > silence
        over |= newest - segments.stop >= _LOOKAHEAD_ROWS
    over |= segments.stop - segments.start >= _MOST_OPEN_ROWS
    latest_over = np.full(len(dataset.unit_names), -1)
    np.maximum.at(latest_over, unit[over], np.flatnonzero(over))
    in_future = time[segments.start] - time[newest] > silence
    stale = row[newest] - row[segments.stop - 1] >= _LOOKAHEAD_ROWS
    closed: Bools = (np.arange(len(unit)) <= latest_over[unit]) | (in_future & stale)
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
