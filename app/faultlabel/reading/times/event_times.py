"""When the events of a list start and end, on the clock of the dataset that they are about."""

from dataclasses import dataclass

import numpy as np

from faultlabel.reading import vocabulary
from faultlabel.reading.alarms.end_times import could_hold_ends, is_named_as_end
from faultlabel.reading.cells.arrow import clean, is_empty
from faultlabel.reading.columns import time_and_unit
from faultlabel.reading.columns.profile import Column, Columns
from faultlabel.reading.dataset import Dataset
from faultlabel.reading.errors import Ambiguous, ReadError
from faultlabel.reading.notes import Notes, quote, quoted
from faultlabel.reading.options import ReadOptions
from faultlabel.reading.recipe import Recipe
from faultlabel.reading.times import numeric_times, time_formats
from faultlabel.reading.times.parsing import TimeReader, Times
from faultlabel.reading.times.time_formats import DAY, SECOND, parse_stamps
from faultlabel_models.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Spans:
    first: Ints | Floats
    last: Ints | Floats
    valid: Bools
    garbled: Bools
    order: str | None  # of day and month


@dataclass(frozen=True)
class EventClock:
    """Reads the columns of times in a list of events. `theirs` is how the dataset was read."""

    columns: Columns
    dataset: Dataset
    theirs: ReadOptions
    notes: Notes

    def starts(self) -> Spans:
        columns = self.columns
        column = columns.find("start") or time_and_unit.guess_time(columns)
        if not self.dataset.has_dates:
            named = (
                c for c in columns.free if c.kind == "number" and vocabulary.START.within(c.name)
            )
            column = (
                columns.find("start") or columns.find(self.dataset.time_name) or next(named, column)
            )
        if column is None:
            raise ReadError(
                f"No column of {columns.table.name} holds times. Its columns are "
                f"{quoted(columns.all, 40)}. Call the one with each event's time “start”."
            )
        self._say("start", column)
        return self._read(column, None)

    def _say(self, role: str, column: Column) -> None:
        if column.name.lower() != role:
            self.notes.guess(f"The known events {role} at the times in {quote(column.name)}.")

    def ends(self, start: Spans) -> Spans | None:
        kinds = ("date", "clock", "number", "empty")
        named = [c for c in self.columns.free if is_named_as_end(c) and c.kind in kinds]
        if self.dataset.has_dates:
            named = [c for c in named if c.kind != "number" or not _counts(c)]
        column = self.columns.find("end") or next(iter(named), None)
        if column is None:  # under no name, or one in a language that is not known
            column = next(filter(could_hold_ends, self.columns.free), None)
            column = column if column and column.kind == "date" else None
        if column is None or not column.sample:
            self.columns.take([column])
            return None
        self._say("end", column)
        if column.kind == "clock" and self.dataset.has_dates:
            self.columns.take([column])
            parts = parse_stamps(clean(column.text))
            last = start.first // DAY * DAY + parts.clock
            last, valid = last + DAY * (last < start.first), parts.style == time_formats.NO_DATE
            return Spans(last, last, valid, ~valid & ~is_empty(column.text), None)
        return self._read(column, start.order)

    def _read(self, column: Column, order: str | None) -> Spans:
        self.columns.take([column])
        filled = ~is_empty(column.text)
        if not self.dataset.has_dates and column.kind == "number":
            values, valid = numeric_times.counter(column.text)
            return Spans(values, values, valid, filled & ~valid, None)
        clock = time_and_unit.guess_time_of_day(self.columns, column)
        self.columns.take([clock])
        times = self._times(column, clock, order)
        if times.dated != self.dataset.has_dates:
            ours = "dates" if self.dataset.has_dates else f"its {self.dataset.time_name} count"
            raise ReadError(
                f"The data is timed by {ours}, but column {quote(column.name)} of "
                f"{self.columns.table.name} holds values such as {quote(column.sample[0])}."
            )
        values = self._in_their_zone(times, column)
        whole_day = times.dated & (values % DAY == 0) & (clock is None) & (times.scale is None)
        whole_day &= ~parse_stamps(clean(column.text)).has_clock
        last = values + whole_day * (DAY - 1)
        return Spans(
            values, last, times.valid, filled & ~times.valid, times.found.get("date_order")
        )

    def _times(self, column: Column, clock: Column | None, order: str | None) -> Times:
        """Where day and month could be swapped, the order that falls within the data holds."""
        units = np.zeros(len(column.text), np.int32)

        def read(order: str | None, notes: Notes) -> Times:
            given = {
                "date_order": order,
                "year": self.theirs.year,
                "time_zone": self.theirs.time_zone,
            }
            options = ReadOptions.model_validate(given)
            return TimeReader(self.columns, options, Recipe(), notes).read(column, clock, units)

        try:
            return read(order, self.notes)
        except Ambiguous as question:
            orders = {choice.value: choice.label for choice in question.choices}
        time = self.dataset.table["time"].to_numpy().astype(np.int64)
        low, high, inside = time.min() - DAY, time.max() + DAY, {}
        for order in orders:
            values = read(order, Notes()).values
            inside[order] = np.count_nonzero((values >= low) & (values <= high))
        best = [order for order in orders if inside[order] == max(inside.values())]
        if len(best) > 1 and self.theirs.date_order not in best:
            raise ReadError(
                f"The dates of {self.columns.table.name}, such as {quote(column.sample[0])}, could "
                "have the day or the month first. Write them as year-month-day."
            )
        order = best[0] if len(best) == 1 else str(self.theirs.date_order)
        self.notes.guess(f"The known events' dates are read to suit the data: {orders[order]}.")
        return read(order, self.notes)

    def _in_their_zone(self, times: Times, column: Column) -> Ints | Floats:
        if not times.dated or bool(times.in_utc) == self.dataset.utc:
            return times.values
        if self.dataset.utc:
            self.notes.warn(
                "The known events name no zone, so they are taken to be UTC, as the data is."
            )
            return times.values
        self.notes.warn("The data names no zone, so the known events' times are taken as written.")
        minutes = parse_stamps(clean(column.text)).offset.astype(np.int64)
        shift: Ints = np.where(minutes == time_formats.ABSENT, 0, minutes) * 60 * SECOND
        return times.values + shift


def _counts(column: Column) -> bool:
    return numeric_times.scale_of(column) == numeric_times.COUNTER
