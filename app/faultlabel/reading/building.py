"""A table of text to a dataset."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from faultlabel.reading.alarms.end_times import read_ends, with_later_ends
from faultlabel.reading.alarms.recognition import AlarmReader
from faultlabel.reading.cells.arrow import Text, groups, matches
from faultlabel.reading.cells.categories import Categories
from faultlabel.reading.cells.numbers import is_missing, parse_columns, plain_numbers
from faultlabel.reading.cells.table import Table
from faultlabel.reading.columns import doubts, sensors
from faultlabel.reading.columns.profile import Column, Columns
from faultlabel.reading.columns.reshaping import with_time_column
from faultlabel.reading.columns.roles import Roles, unreadable_times
from faultlabel.reading.columns.units import name_the_nameless, read_units
from faultlabel.reading.dataset import Dataset
from faultlabel.reading.errors import ReadError
from faultlabel.reading.messages.message_types import read_messages
from faultlabel.reading.notes import Notes, count, quote, quoted
from faultlabel.reading.options import POINTING, ReadOptions
from faultlabel.reading.overlapping import earlier_twins
from faultlabel.reading.recipe import Recipe
from faultlabel.reading.times.ordering import Timing, overlap
from faultlabel.reading.times.parsing import TimeReader, Times
from faultlabel.reading.vocabulary import TOTAL
from faultlabel_models.arrays import Bools, Floats, Ints, Json
from faultlabel_models.progress import Progress, no_progress

_FOOTER_ROWS = 5
_PASSED_ON = ("date_order", "decimal", "alarms", "raised", "cleared")  # also where not needed


class NoRows(ReadError):
    """Every row was skipped, or there was none."""


class Builder:
    """Without `strict`, as for a few new lines of a log, any share of rows may be unreadable."""

    def __init__(
        self, table: Table, options: ReadOptions, recipe: Recipe, notes: Notes, *, strict: bool
    ) -> None:
        if not len(table):
            raise NoRows(f"There are no rows of data in {table.name}. Export it again.")
        self._input_columns = tuple(table.columns)
        self._table = with_time_column(table, options, notes)
        self._options, self._recipe, self._notes, self._strict = options, recipe, notes, strict
        self._columns = Columns(self._table)
        self._roles = Roles(self._columns, options, recipe, notes)
        self._keep = np.ones(len(self._table), bool)
        self._found: Json = dict(table.found)  # for the recipe's options
        self._learned: dict[str, Any] = {}  # for the rest of the recipe

    def build(self, progress: Progress = no_progress) -> Dataset:
        self._found["ignore"] = tuple(column.name for column in self._roles.reserve())
        for why, positions in self._table.broken.items():
            self._skip(np.isin(np.arange(len(self._keep)), positions), why)
        if self._guesses("separator") and "separator" in self._found:
            doubts.check_widths(self._table, self._keep)
        progress(0.0, "Reading the times")
        time, times, units = self._times_and_units()
        self._found["kind"] = self._roles.kind(times, units.codes)
        if self._found["kind"] == "log":
            progress(0.5, "Sorting the messages into types")
            if time is None and self._options.time is None:
                raise ReadError(
                    f"No column of {self._table.name} holds times, and a log without times can "
                    f"only count its rows (--no-time). If it has them, name their column (--time) "
                    f"among {quoted(self._columns.all, 40)}, or {POINTING}."
                )
            frame, readings = self._log(time, times, units), None
        else:
            progress(0.5, "Reading the numbers")
            frame, readings = self._sensor_table(time, times, units)
        return Dataset(
            frame,
            readings,
            utc=bool(times.in_utc),
            time_name=time.name if time else "row",
            recipe=self._new_recipe(),
            guesses=tuple(self._notes.guesses),
            warnings=tuple(self._notes.warnings),
        )

    def _times_and_units(self) -> tuple[Column | None, Times, Categories]:
        table, given = self._table, self._options.unit_from_file
        from_file = self._recipe.options.unit_from_file if given is None else given
        if self._options.unit and given is None:
            from_file = False
        time, time_of_day = self._roles.time()
        moment = time.joined(time_of_day) if time and time_of_day else time
        unit = self._roles.unit(moment)
        units = read_units(
            table, unit, bool(from_file), same_names=bool(self._options.drop_overlap)
        )
        reader = TimeReader(self._columns, self._options, self._recipe, self._notes)
        times = reader.read(time, time_of_day, units.codes) if time else None
        if given is None and not from_file and unit is None and self._files_start_over(times):
            self._notes.guess("Each file is a unit of its own, as they share no clock.")
            from_file, units = True, read_units(table, None, True)
        if time and times:
            self._skip_unreadable_times(time, time_of_day, times)
        else:
            self._notes.guess("There is no time column, so the rows are counted.")
            times = Times(_count_rows(units, table.first_row), self._keep.copy(), dated=False)
        self._learned["time_scale"] = times.scale
        self._found |= times.found | {
            "time": time.name if time else "",
            "time_of_day": time_of_day.name if time_of_day else None,
            "unit": unit.name if unit else "",
            "unit_from_file": bool(from_file),
        }
        return time, times, units

    def _files_start_over(self, times: Times | None) -> bool:
        if len(self._table.parts) == 1 or self._options.unit == "" or (times and times.dated):
            return False
        files = self._table.part_codes
        return not times or bool(overlap(files[times.valid], times.values[times.valid]))

    def _skip_unreadable_times(
        self, time: Column, time_of_day: Column | None, times: Times
    ) -> None:
        bad = np.flatnonzero(~times.valid & self._keep)
        if not len(bad):
            return
        parts = [column.text.take(bad) for column in (time, time_of_day) if column]
        empty = is_missing(pc.utf8_trim_whitespace(parts[0]))
        self._check_every_file(times.valid, time)
        self._skip(np.isin(np.arange(len(self._keep)), bad[empty]), "without a time")
        if not empty.all():
            self._skip_garbled_times(time, times, parts, bad, empty)
        if self._guesses("time"):
            doubts.check_times(time, times.valid, self._columns.free)

    def _skip_garbled_times(
        self, time: Column, times: Times, parts: list[Text], bad: Ints, empty: Bools
    ) -> None:
        cells = pc.utf8_trim_whitespace(parts[0])
        example = " ".join(part[int(empty.argmin())].as_py() for part in parts)
        # Footers aside, more than a few mean a wrong column or a second format.
        suspects = int(matches(cells, r"^\W*\d|\d:\d")[~empty].sum())
        readable = int(times.valid.sum())
        if self._strict and (not readable or suspects > max(readable / 10, min(2, readable))):
            row = self._table.rows[bad[empty.argmin()]]
            raise unreadable_times(
                time, f"{quote(example)} in row {row}", f"{(~empty).sum():,} of the"
            )
        self._skip(~times.valid, f"whose time cannot be read, such as {quote(example)}")

    def _check_every_file(self, usable: Bools, column: Column) -> None:
        for file, rows in groups(self._table.part_codes):
            part = self._table.parts[file]
            lacks = column.name in self._input_columns and column.name not in part.columns
            if lacks and not usable[rows].any():
                raise ReadError(
                    f"{part.name} has no column {quote(column.name)}, unlike the other files. "
                    f"Its columns are {quoted(part.columns)}. Read it apart from them."
                )

    def _log(self, time: Column | None, times: Times, all_units: Categories) -> pd.DataFrame:
        columns = self._roles.message(all_units.codes)
        parts = [Categories.of(column.text) for column in columns]
        empty = np.all([part.is_empty() for part in parts], axis=0)
        if empty.any():
            self._check_every_file(~empty, columns[0])
            if self._guesses("message"):
                doubts.check_messages(columns, empty, self._columns.free)
        self._skip(empty, "with an empty message")
        twins = self._skip_overlap(times, all_units, lambda: [part.codes for part in parts])
        kept, timing, units = self._timing(times, all_units)
        messages = read_messages(
            [part.take(kept) for part in parts],
            self._options,
            self._recipe,
            self._notes,
            is_text_log=self._table.line_fields is not None,
        )
        timing.report_order(self._notes)
        order = timing.order()
        timing.report_repeats(order, messages.message.codes, self._notes)
        self._found["message"] = tuple(column.name for column in columns)
        self._found["templates"] = bool(messages.templates)
        self._learned |= {"templates": messages.templates, "codes": messages.codes}
        frame = _frame(timing, units, order)
        messages = messages.take(order)
        frame["message"] = messages.message.categorical()
        frame["type"] = messages.type.sorted().categorical()
        context = self._columns, self._options, self._recipe, self._notes

        def ends_in(column: Column) -> Times | None:
            ends = read_ends(column, time, times, TimeReader(*context), all_units.codes)
            return with_later_ends(ends, twins) if ends else None

        events = AlarmReader(
            *context,
            columns,
            messages,
            kept[order],
            timing.units[order],
            times,
            ends_in,
        ).read()
        self._learned["alarms"] = events.rule if events else None
        if not events and not self._strict:  # these few lines prove nothing about the next
            self._learned["alarms"] = self._recipe.alarms
        return frame.assign(**events.columns()) if events else frame

    def _sensor_table(
        self, time: Column | None, times: Times, all_units: Categories
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        if pair := self._roles.tag():
            tags = Categories.of(pair[0].text)
            self._skip(tags.is_empty(), "without a tag")
            self._skip(sensors.markers(tags), "in which the logger marks its own state")
            self._skip_overlap(times, all_units, lambda: [tags.codes, *_values([pair[1]])])
            kept, timing, units = self._timing(times, all_units)
            tags = tags.take(kept).sorted()
            (values,) = self._numbers({pair[1].name: pair[1]}, kept).values()
            wanted = self._roles.tags(tags.names.to_pylist())
            order, readings = sensors.by_tag(timing, tags, values, wanted, self._notes)
            self._found["tag"] = pair[0].name
        else:
            columns = self._roles.sensors()
            if time is None:
                self._skip_footer(list(columns.values()))
            self._skip_overlap(times, all_units, lambda: _values(columns.values()))
            kept, timing, units = self._timing(times, all_units)
            numbers = self._numbers(columns, kept)
            timing.report_order(self._notes)
            order = timing.order()
            timing.report_repeats(order, None, self._notes)
            readings = {name: values[order] for name, values in numbers.items()}
        timing.report_sampling(order, self._notes)
        sensors.report_readings(readings, self._notes)
        self._found["sensors"] = tuple(readings)
        return _frame(timing, units, order), pd.DataFrame(readings)

    def _numbers(self, columns: dict[str, Column], kept: Ints) -> dict[str, Floats]:
        everything = len(kept) == len(self._keep)
        texts = {name: c.text if everything else c.text.take(kept) for name, c in columns.items()}
        given, before = self._options.decimal, self._recipe.options.decimal
        numbers, self._found["decimal"] = parse_columns(texts, given, before, self._notes)
        rows = self._table.rows[kept]
        sensors.report_unreadable(texts, numbers, rows, self._notes, strict=self._strict)
        return {name: column.values for name, column in numbers.items()}

    def _skip_footer(self, columns: list[Column]) -> None:
        """In a table with times, a footer is known by having none."""
        footer = np.zeros(len(self._keep), bool)
        first = next(iter(self._table.columns.values()))
        for row in range(len(footer) - 1, max(len(footer) - 1 - _FOOTER_ROWS, 0), -1):
            cells = "".join(column.text[row].as_py() for column in columns[1:])
            label = first[row].as_py()
            is_text = sum(map(str.isalpha, label)) > 3 and first is columns[0].text
            if not (TOTAL.name(label) or (is_text and not cells.strip())):
                break
            footer[row] = True
        self._skip(footer, "below the table")

    def _timing(self, times: Times, all_units: Categories) -> tuple[Ints, Timing, Categories]:
        """The positions of the rows that are kept, with their times and units."""
        kept, table = np.flatnonzero(self._keep), self._table
        if not len(kept):
            raise NoRows(f"No row of {table.name} can be used. {' '.join(self._notes.warnings)}")
        rows = table.rows[kept]
        units = name_the_nameless(all_units.take(kept), rows, self._notes).sorted()
        files, utc = table.part_codes[kept], bool(times.in_utc)
        timing = Timing(rows, units.codes, files, times.values[kept], times.dated, utc)
        timing.report_strays(self._notes)
        timing.report_overlap([part.name for part in table.parts], self._notes)
        return kept, timing, units

    def _skip_overlap(
        self, times: Times, units: Categories, content: Callable[[], list[Ints | Floats]]
    ) -> Ints:
        """Gives (2, pairs): the rows that an earlier file has too, and those earlier rows."""
        kept = np.flatnonzero(self._keep)
        if not self._options.drop_overlap or len(self._table.parts) == 1 or not len(kept):
            return np.zeros((2, 0), np.int64)
        keys = [key[kept] for key in (units.codes, times.values, *content())]
        twins = earlier_twins(self._table.part_codes[kept], keys)
        later, earlier = kept[twins >= 0], kept[twins[twins >= 0]]
        self._notes.guess(f"Left out {count(len(later), 'row')} that an earlier file has too.")
        self._keep[later] = False
        return np.array([later, earlier])

    def _guesses(self, option: str) -> bool:
        """Whether nobody has vouched for it, so that a doubt is worth a question."""
        told = (getattr(options, option) for options in (self._options, self._recipe.options))
        return self._strict and self._table.source_rows is None and not any(told)

    def _skip(self, rows: Bools, why: str) -> None:
        self._notes.skipped(np.unique(self._table.rows[rows & self._keep]), why)
        self._keep &= ~rows

    def _new_recipe(self) -> Json:
        found = self._options.model_dump(exclude={"codes"}) | {
            name: value for name, value in self._found.items() if value is not None
        }
        for name in _PASSED_ON:
            found[name] = found[name] or getattr(self._recipe.options, name)
        if self._table.source_rows is not None:  # its time is in no column of the input
            found["time"] = None
        recipe = Recipe(
            options=ReadOptions.model_validate(found),
            columns=self._input_columns,
            line_fields=self._table.line_fields,
            before_time=self._table.before_time,
            **self._learned,
        )
        return recipe.stored()


def _values(columns: Iterable[Column]) -> list[Ints | Floats]:
    return [plain_numbers(column.text) for column in columns]


def _count_rows(units: Categories, first: int) -> Ints:
    counts = np.zeros(len(units.codes), np.int64)
    for _, rows in groups(units.codes):
        counts[rows] = np.arange(first, first + len(rows))
    return counts


def _frame(timing: Timing, units: Categories, order: Ints) -> pd.DataFrame:
    times = timing.times[order]
    return pd.DataFrame(
        {
            "row": timing.rows[order].astype(np.int64),
            "unit": replace(units, codes=units.codes[order]).categorical(),
            "time": times.view("M8[ns]") if timing.dated else times,
        }
    )
