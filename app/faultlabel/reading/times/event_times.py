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

_START = vocabulary.Words(" ".join(vocabulary.START), "beginn start")
_HAPPENED = vocabulary.Words("actual ist failure fault malfunction breakdown", "störungsbeginn")
_PAPERWORK = vocabulary.Words(
    "target planned plan scheduled due soll geplant created entered reported erfasst angelegt "
    "modified updated changed"
)
_LENGTH = vocabulary.Words("duration downtime durée duración", "dauer")
_STEPS = (
    (vocabulary.Words("h hr hrs hour hours std stunden"), 3600),
    (vocabulary.Words("min mins minute minutes minuten"), 60),
    (vocabulary.Words("s sec second seconds"), 1),
    (vocabulary.Words("d day days"), 86_400),
)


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

    def candidates(self) -> list[Column]:
        """The columns that hold dates."""
        return [c for c in self.columns.free if c.kind == "date" or time_and_unit.holds_dates(c)]

    def start_column(self) -> Column:
        columns = self.columns
        dates = [c for c in self.candidates() if not _is_end(c)]
        column = max(dates, key=_merit, default=None) if len(dates) > 1 else None
        column = columns.find("start") or column or time_and_unit.guess_time(columns)
        if not self.dataset.has_dates:
            named = (c for c in columns.free if c.kind == "number" and _START.within(c.name))
            column = (
                columns.find("start") or columns.find(self.dataset.time_name) or next(named, column)
            )
        if column is None:
            raise ReadError(
                f"No column of {columns.table.name} holds times. Its columns are "
                f"{quoted(columns.all, 40)}. Call the one with each event's time “start”."
            )
        return column

    def end_column(self) -> Column | None:
        kinds, free = ("date", "clock", "number", "empty"), self.columns.free
        named = [c for c in free if _is_end(c) and c.kind in kinds]
        if self.dataset.has_dates:
            named = [c for c in named if c.kind != "number" or not _counts(c)]
        # Under no name, or one in a language that is not known.
        others = [c for c in free if c.kind == "date" and could_hold_ends(c)]
        named = named or (others if len(self.candidates()) == 1 else [])
        return self.columns.find("end") or max(named, key=_merit, default=None)

    def starts(self, column: Column) -> Spans:
        self._say("start", column)
        return self._read(column, None)

    def _say(self, role: str, column: Column) -> None:
        if column.name.lower() != role:
            self.notes.guess(f"The known events {role} at the times in {quote(column.name)}.")

    def lasting(self, start: Spans) -> Spans | None:
        """Ends from a column of durations, if its name has their unit."""
        lengths = (c for c in self.columns.free if c.kind == "number" and _LENGTH.within(c.name))
        if (column := next(lengths, None)) is None:
            return None
        self.columns.take([column])
        step = next((n for words, n in _STEPS if words.within(column.name)), 0)
        if not (step and self.dataset.has_dates):
            self.notes.warn(
                f"{quote(column.name)} is not used. Give its unit, as in “duration (h)”."
            )
            return None
        self.notes.guess(f"The known events last as long as {quote(column.name)} says.")
        amount, valid = numeric_times.counter(column.text)
        valid &= np.abs(amount) < 3e8 / step
        last = start.first + np.round(amount * valid * step * 1000).astype(np.int64) * 10**6
        return Spans(last, last, valid, ~valid & ~is_empty(column.text), None)

    def ends(self, column: Column, start: Spans) -> Spans | None:
        if column.kind in ("empty", "text"):
            self.columns.take([column])
            return Spans(start.last, start.last, start.valid & False, ~is_empty(column.text), None)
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
        if clock and self.candidates():  # it may be another date's
            beside = (c for c in self.columns.free if c.position == column.position + 1)
            clock = next((c for c in beside if c.kind == "clock" or c is clock), None)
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


def _is_end(column: Column) -> bool:
    return is_named_as_end(column) and not _START.within(column.name)


def _merit(column: Column) -> tuple[int, ...]:
    """When it happened, rather than when it was planned or written down."""
    told = (words.within(column.name) for words in (_HAPPENED, _START))
    return not _PAPERWORK.within(column.name), *told, column.kind != "clock", -column.position


def _counts(column: Column) -> bool:
    return numeric_times.scale_of(column) == numeric_times.COUNTER
