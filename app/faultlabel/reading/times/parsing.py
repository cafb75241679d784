"""The time of every row, in one format for the whole column."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow.compute as pc

from faultlabel.reading import vocabulary
from faultlabel.reading.cells.arrow import Text, clean, groups, join
from faultlabel.reading.columns.profile import Column, Columns
from faultlabel.reading.errors import ReadError
from faultlabel.reading.notes import Notes, quote
from faultlabel.reading.options import ReadOptions
from faultlabel.reading.recipe import Recipe
from faultlabel.reading.times import day_and_year, numeric_times, time_formats
from faultlabel.reading.times.day_and_year import Days
from faultlabel.reading.times.numeric_times import COUNTER, PACKED, SCALES
from faultlabel.reading.times.time_formats import DAY, SECOND, Stamps, parse_stamps
from faultlabel.reading.times.zones import to_utc
from faultlabel_models.arrays import Bools, Floats, Ints, Json

_MINUTES = r"[0-5]\d:[0-5]\d[.,]\d"


@dataclass(frozen=True)
class Times:
    values: Ints | Floats  # nanoseconds since 1970, or a counter
    valid: Bools
    dated: bool
    in_utc: Bools | bool = False  # row by row, until all agree
    scale: str | None = None  # if they were numbers
    found: Json = field(default_factory=dict)  # date order and year, as in ReadOptions


@dataclass(frozen=True)
class TimeReader:
    columns: Columns
    options: ReadOptions
    recipe: Recipe
    notes: Notes

    def read(self, column: Column, time_of_day: Column | None, units: Ints) -> Times:
        """`units` holds each row's unit."""
        scale = self._scale(column)
        if scale == COUNTER:
            return Times(*numeric_times.counter(column.text), dated=False, scale=scale)
        if scale in SCALES:
            self.notes.guess(f"The times are {scale}{', in UTC' * SCALES[scale].utc}.")
            values, valid = numeric_times.since_1970(clean(column.text), SCALES[scale])
            times = Times(values, valid, True, SCALES[scale].utc, scale)
        else:
            times = self._from_text(column)
        if time_of_day:
            times = self._with_time_of_day(times, time_of_day)
        if not times.dated:
            return times
        return self._in_one_zone(self._with_milliseconds(times), column, units)

    def _scale(self, column: Column) -> str | None:
        if column.kind != "number":
            return None
        scale = numeric_times.scale_of(column)
        # A counter that grows into the range of Excel's days is still a counter.
        was_counter = self.recipe.time_scale == COUNTER and self.recipe.options.time == column.name
        return COUNTER if was_counter and scale == "Excel day numbers" else scale

    def _text(self, column: Column) -> Text:
        """With AM or PM, if that stands in the next column."""
        after = [c for c in self.columns.free if c.position == column.position + 1 and c.sample]
        if after and {cell.upper() for cell in after[0].sample} <= {"AM", "PM"}:
            self.columns.take(after)
            return clean(join([clean(column.text), clean(after[0].text)], " "))
        return clean(column.text)

    def _from_text(self, column: Column) -> Times:
        text = self._text(column)
        if column.sample and all(re.fullmatch(_MINUTES, cell) for cell in column.sample):
            return self._from_minutes(column, text)
        parts = self._in_one_style(parse_stamps(text))
        readable = parts.style != time_formats.UNREADABLE
        if (parts.style == time_formats.NO_DATE).any():
            return self._from_clock(column, parts.clock, parts.style == time_formats.NO_DATE)
        order: str | None = None
        if np.isin(parts.style, day_and_year.OPEN_STYLES).any():
            order = self.options.date_order or day_and_year.choose_order(
                column,
                text,
                parts,
                self.recipe.options.date_order,
                lambda: self._witnesses(column),
                self.notes,
            )
        year, month, day = day_and_year.parts_in_order(parts, order)
        found: Json = {"date_order": order}
        yearless = np.isin(parts.style, day_and_year.YEARLESS_STYLES)
        if yearless.any():
            rows = np.flatnonzero(yearless & day_and_year.to_days(year, month, day).valid)
            found["year"] = self._fill_years(rows, year, month, day)
        days = day_and_year.to_days(year, month, day)
        return replace(_moments(days.values, days.valid & readable, parts), found=found)

    def _in_one_style(self, parts: Stamps) -> Stamps:
        """Other styles in a file are unreadable: Excel, for one, swaps the dates it converts."""
        if parts.style.min() == parts.style.max():
            return parts
        style = parts.style.copy()
        for _, rows in groups(self.columns.table.part_codes):
            own = style[rows]
            usual = np.bincount(own, minlength=2)[1:].argmax() + 1
            style[rows[own != usual]] = time_formats.UNREADABLE
        return replace(parts, style=style)

    def _fill_years(self, rows: Ints, year: Ints, month: Ints, day: Ints) -> int | None:
        given = self.options.year
        files = self.columns.table.part_codes[rows] * (given is None)
        for _, members in groups(files):
            own = rows[members]
            year[own] = day_and_year.count_years(month[own], day[own], given)
        if given is None and len(rows):
            self.notes.warn(
                f"The dates have no year. The first row is taken to be from {year[rows[0]]}, the "
                "latest year that fits. If that is wrong, give the year (--year)."
            )
        return int(year[rows[0]]) if len(rows) and not files.any() else given

    def _from_clock(self, column: Column, clock: Ints, valid: Bools) -> Times:
        self.notes.warn(
            f"{quote(column.name)} has no dates, so time is counted in seconds from the first "
            "midnight. A new day is assumed whenever the clock falls by over 12 hours."
        )
        return _unwrapped(clock, valid, DAY)

    def _from_minutes(self, column: Column, text: Text) -> Times:
        self.notes.warn(
            f"{quote(column.name)} has only minutes and seconds, as Excel saves times with "
            "decimals. A new hour is assumed whenever they fall by over 30 minutes. For the true "
            "times, use the file as it was before Excel saved it."
        )
        parts = parse_stamps(join(["0:", text]))
        valid = parts.style == time_formats.NO_DATE
        return _unwrapped(parts.clock, valid, DAY // 24)

    def _witnesses(self, column: Column) -> Iterator[tuple[str, dict[str, Days]]]:
        for other in self.columns.all.values():
            if other is column or other.kind not in ("date", "number"):
                continue
            scale = numeric_times.scale_of(other) if other.kind == "number" else PACKED
            if scale in SCALES:
                values, valid = numeric_times.since_1970(clean(other.text), SCALES[scale])
                yield other.name, {"": Days(values // DAY, valid)}
            elif scale == PACKED:
                parts = self._in_one_style(parse_stamps(text := clean(other.text)))
                if (parts.style == time_formats.CERTAIN).any():
                    yield other.name, {"": day_and_year.to_days(parts.year, parts.month, parts.day)}
                elif (parts.style == time_formats.YEAR_LAST).any():
                    try:
                        yield other.name, day_and_year.possible_orders(other.name, text, parts)
                    except ReadError:  # a muddle there proves nothing here
                        continue

    def _with_time_of_day(self, times: Times, column: Column) -> Times:
        text = self._text(column)
        if column.kind == "number" and not column.is_whole and column.typical < 1:
            fraction, valid = numeric_times.counter(text)
            clock = np.round(fraction * 86_400_000).astype(np.int64) * 10**6
            values = times.values // DAY * DAY + clock
            return replace(times, values=values, valid=times.valid & valid & (fraction <= 1))
        if column.kind == "number":  # as in 93000 for half past nine
            text = join(["20000101T", pc.utf8_lpad(text, 6 if column.typical > 2400 else 4, "0")])
        parts = parse_stamps(text)
        valid = times.valid & parts.has_clock & (parts.style != time_formats.UNREADABLE)
        days = (times.values // DAY).astype(np.int64)
        return replace(_moments(days, valid, parts), scale=times.scale, found=times.found)

    def _with_milliseconds(self, times: Times) -> Times:
        for column in self.columns.free:
            named = vocabulary.MILLISECONDS.name(column.name) and column.is_whole
            if named and not (times.values[times.valid] % SECOND).any():
                milliseconds, _ = numeric_times.counter(column.text)
                if milliseconds.min() >= 0 and milliseconds.max() < 1000:
                    self.columns.take([column])
                    self.notes.guess(f"{quote(column.name)} holds the times' milliseconds.")
                    extra = milliseconds.astype(np.int64) * 10**6
                    return replace(times, values=times.values + extra)
        return times

    def _in_one_zone(self, times: Times, column: Column, units: Ints) -> Times:
        in_utc = times.valid & times.in_utc
        local = times.valid & ~in_utc
        zone = self.options.time_zone or self.recipe.options.time_zone
        if zone and local.any():
            values = times.values.astype(np.int64)
            values[local] = to_utc(values[local], zone, units[local])
            self.notes.guess(f"The times are changed from {zone} time to UTC.")
            return replace(
                times, values=values, in_utc=True, found=times.found | {"time_zone": zone}
            )
        if local.any() and in_utc.any():
            with_offset, without = (column.text[int(r.argmax())].as_py() for r in (in_utc, local))
            raise ReadError(
                f"Some times in {quote(column.name)} name their zone ({quote(with_offset)}) and "
                f"some do not ({quote(without)}). Give the zone of those that do not (--time-zone)."
            )
        if in_utc.any() and times.scale is None:
            self.notes.guess("The times name their zone, and are shown in UTC.")
        return replace(times, in_utc=bool(in_utc.any()))


def _unwrapped(clock: Ints, valid: Bools, period: int) -> Times:
    """Seconds, from a clock that starts again after each period."""
    known = clock[valid]
    seconds = np.zeros(len(clock))
    periods = np.cumsum(np.diff(known, prepend=known[:1]) < -period // 2)
    seconds[valid] = (known + periods * period) / SECOND
    return Times(seconds, valid, dated=False)


def _moments(days: Ints, valid: Bools, parts: Stamps) -> Times:
    has_offset = parts.offset != time_formats.ABSENT
    values = np.where(valid, days, 0) * DAY + parts.clock
    if has_offset.any():
        values -= np.where(has_offset, parts.offset, 0).astype(np.int64) * 60 * SECOND
        valid = valid & ~(has_offset & (np.abs(parts.offset) > 14 * 60))
    return Times(values, valid, dated=True, in_utc=has_offset)
