"""A list of events about a dataset, such as work orders, on that dataset's clock and units."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from faultlabel.reading import vocabulary
from faultlabel.reading.alarms.end_times import could_hold_ends, is_named_as_end
from faultlabel.reading.cells.arrow import clean
from faultlabel.reading.cells.table import Table
from faultlabel.reading.columns import time_and_unit
from faultlabel.reading.columns.profile import Column, Columns
from faultlabel.reading.dataset import Dataset
from faultlabel.reading.errors import Ambiguous, ReadError
from faultlabel.reading.files.loading import Loader
from faultlabel.reading.notes import Notes, quote, quoted
from faultlabel.reading.options import ReadOptions
from faultlabel.reading.recipe import Recipe, recipe_from
from faultlabel.reading.times import numeric_times, time_formats
from faultlabel.reading.times.parsing import TimeReader, Times
from faultlabel.reading.times.time_formats import DAY, SECOND, parse_stamps
from faultlabel.spreadsheet import unguarded
from faultlabel_models.arrays import Bools, Floats, Ints

_CAUSE = vocabulary.Words(
    "label failure fault cause reason problem defect diagnosis component comp class category "
    "ursache grund panne défaut falla avería causa guasto feil årsak 原因 故障"
)
_FAILURE = vocabulary.Words("failure fault defect störung panne défaut falla avería guasto 故障")
_NOT_A_LABEL = vocabulary.Words("user operator author technician priority severity duration source")


@dataclass(frozen=True)
class EventList:
    table: pd.DataFrame
    """unit ("" for all), start and end (as `Correction` has them), moment, label, kind, note.
    A date without a time of day lasts its whole day."""
    label_columns: dict[str, str]  # those that could serve, the one in use first, and examples
    notes: Notes


def read_events(path: Path, dataset: Dataset, label: str | None = None) -> EventList:
    """`label` names the column of labels, which is otherwise inferred."""
    notes, theirs = Notes(), recipe_from(dataset.recipe).options
    table = _load(path, theirs, notes)
    if not len(table):
        raise ReadError(f"There are no events in {path.name}, only a header.")
    columns = Columns(table)
    chosen = columns.named([label], "known_label") if label else []
    columns.take(chosen)
    clock = _Clock(columns, dataset, theirs, notes)
    start = clock.starts()
    end = clock.ends(start)
    units = _units(columns, dataset, theirs, notes)
    kind, note = _kind_and_note(columns)
    labels = [*chosen, *sorted(filter(_could_label, columns.free), key=_label_merit, reverse=True)]
    if labels and not label and labels[0].name.lower() != "label":
        notes.guess(f"The labels of the known events are in column {quote(labels[0].name)}.")
    is_failure = _FAILURE.within(labels[0].name) if labels else False
    events = pd.DataFrame(
        {
            "unit": units,
            "start": start.first,
            "end": np.where(end.valid, end.last, start.last) if end else start.last,
            "moment": ~end.valid if end else True,
            "label": _texts(labels[0]) if labels else path.name.partition(".")[0],
            "kind": _texts(kind).str.lower() if kind else "fault" * is_failure,
            "note": _texts(note) if note else "",
        }
    )
    broken = np.isin(np.arange(len(table)), np.concatenate([[], *table.broken.values()]))
    flaws = {
        "that cannot be split into the columns": broken,
        "whose time cannot be read": ~start.valid | (end.garbled if end else False),
        "whose end is before the start": events["end"] < events["start"],
        "without a label": events["label"] == "",
    }
    keep = np.ones(len(events), bool)
    for why, rows in flaws.items():
        notes.skipped(table.rows[np.asarray(rows) & keep], f"of {path.name} {why}")
        keep &= ~np.asarray(rows)
    if not keep.any():
        raise ReadError(f"No row of {path.name} can be used. {' '.join(notes.warnings)}")
    examples = {column.name: quoted(dict.fromkeys(column.sample), 3) for column in labels}
    return EventList(events[keep], examples, notes)


def _load(path: Path, theirs: ReadOptions, notes: Notes) -> Table:
    """A few rows often leave the encoding open, and then it is that of the plant's other file."""
    options = ReadOptions(layout="table")
    try:
        return Loader(options, Recipe(), notes).load(path)
    except Ambiguous as question:
        if question.option == "encoding" and theirs.encoding in [c.value for c in question.choices]:
            options = options.model_copy(update={"encoding": theirs.encoding})
            return Loader(options, Recipe(), notes).load(path)
        raise ReadError(
            f'{question.question} Save {path.name} as "CSV UTF-8", with a header such as '
            "unit,start,end,label."
        ) from None


@dataclass(frozen=True)
class _Spans:
    first: Ints | Floats
    last: Ints | Floats
    valid: Bools
    garbled: Bools
    order: str | None  # of day and month


@dataclass(frozen=True)
class _Clock:
    columns: Columns
    dataset: Dataset
    theirs: ReadOptions
    notes: Notes

    def starts(self) -> _Spans:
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

    def ends(self, start: _Spans) -> _Spans | None:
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
            return _Spans(last, last, valid, ~valid & (_texts(column) != "").to_numpy(), None)
        return self._read(column, start.order)

    def _read(self, column: Column, order: str | None) -> _Spans:
        self.columns.take([column])
        filled = (_texts(column) != "").to_numpy()
        if not self.dataset.has_dates and column.kind == "number":
            values, valid = numeric_times.counter(column.text)
            return _Spans(values, values, valid, filled & ~valid, None)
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
        return _Spans(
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


def _units(
    columns: Columns, dataset: Dataset, theirs: ReadOptions, notes: Notes
) -> "pd.Series[str]":
    """Spelt as the dataset has them, where it has them."""
    spelt = {_plain(name): name for name in dataset.unit_names} | {n: n for n in dataset.unit_names}

    def known(column: Column) -> float:
        return float(np.mean([c in spelt or _plain(c) in spelt for c in column.sample] or [False]))

    named = [c for c in columns.free if c.name == theirs.unit or vocabulary.UNIT.name(c.name)]
    # Numbers would match the units' by chance.
    others = [c for c in columns.free if c.kind == "text" and known(c) >= 0.5]
    column = max([*named, *others], key=lambda c: (known(c), c in named), default=None)
    columns.take([*named, column])
    names = _texts(column) if column else pd.Series("", range(len(columns.table)), dtype="str")
    if dataset.unit_names == ("",):
        if column and column.variety > 1:
            raise ReadError(
                f"{columns.table.name} is about several units ({quoted(names.unique(), 4)}), but "
                "the data names none. Keep only the rows about this machine."
            )
        return names.str[:0]
    if len(dataset.unit_names) > 1 and (names == "").any():
        notes.warn("Known events that name no unit are taken to be about every unit.")
    return names.map(lambda name: spelt.get(name) or spelt.get(_plain(name), name))


def _plain(unit: str) -> str:
    """T-01, t1 and T 1 are one unit, and so are 7 and a spreadsheet's 7.0."""
    parts = re.findall(r"\d+|[^\W\d_]+", vocabulary.fold(re.sub(r"^(\d+)[.,]0$", r"\1", unit)))
    return " ".join(part.lstrip("0") or "0" for part in parts) or unit


def _kind_and_note(columns: Columns) -> tuple[Column | None, Column | None]:
    kind = columns.find("kind")
    if kind and not {cell.lower() for cell in kind.sample} <= {"fault", "normal", "maintenance"}:
        if columns.find("label"):
            raise ReadError(
                f"The kinds in {columns.table.name} must be fault, normal, maintenance or empty, "
                f"but it has {quoted(dict.fromkeys(kind.sample), 4)}."
            )
        kind = None
    note = next((c for c in columns.free if vocabulary.REMARK.within(c.name)), None)
    columns.take([kind, note])
    return kind, note


def _could_label(column: Column) -> bool:
    named = _CAUSE.within(column.name) or vocabulary.CODE.within(column.name)
    return named or (column.kind == "text" and not _NOT_A_LABEL.within(column.name))


def _label_merit(column: Column) -> tuple[float, ...]:
    """Labels recur, unlike order numbers and free text, and unlike a status they vary."""
    name, recurs = column.name, 1 < column.variety <= max(len(column.sample) / 2, 2)
    told = any(words.within(name) for words in (vocabulary.EVENT, vocabulary.MESSAGE))
    is_label = name.strip().lower() == "label"
    return is_label, _CAUSE.within(name), recurs, told, column.words, -column.position


def _texts(column: Column) -> "pd.Series[str]":
    return unguarded(pd.Series(column.text.to_pylist(), dtype="str").str.strip())
