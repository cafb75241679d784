"""Gives columns their roles: as the user says, else as the recipe has it, else by a guess."""

from collections.abc import Sequence
from dataclasses import dataclass

from faultlabel.reading.columns import long_tables, time_and_unit
from faultlabel.reading.columns.kind import guess_kind
from faultlabel.reading.columns.message import guess_message
from faultlabel.reading.columns.profile import Column, Columns, find_name, resolve
from faultlabel.reading.columns.traits import is_answer
from faultlabel.reading.dataset import Kind
from faultlabel.reading.errors import ReadError
from faultlabel.reading.lines import before_time
from faultlabel.reading.notes import Notes, quote, quoted
from faultlabel.reading.options import POINTING, ReadOptions
from faultlabel.reading.recipe import Recipe
from faultlabel.reading.times.parsing import Times
from faultlabel.reading.vocabulary import UNIT
from faultlabel_models.arrays import Ints

_LINE_PARTS = ("prefix", before_time.COLUMN, "message")  # columns of a text log


@dataclass
class Roles:
    columns: Columns
    options: ReadOptions
    recipe: Recipe
    notes: Notes
    _tag: Column | None = None  # found by its content, together with the unit

    def reserve(self) -> list[Column]:
        """Keep the guesses away from columns that have a role already. Gives those ignored."""
        options, before, columns = self.options, self.recipe.options, self.columns
        if options.message and options.sensors:
            raise ReadError("A file is a log or a sensor table. Give --message or --sensors.")
        has_tags = bool(options.tag or before.tag or long_tables.tag_by_name(columns.free))
        lists = {"ignore": options.ignore, "sensors": options.sensors}
        present = {
            k: [n for n in v if columns.find(n)] if v and has_tags else v for k, v in lists.items()
        }
        ignored = columns.named(present["ignore"] or (), "ignore")
        if options.ignore is None:
            ignored = [column for name in before.ignore or () if (column := columns.find(name))]
        columns.take(ignored)
        columns.take(columns.named(options.message or (), "message"))
        columns.take(columns.named(present["sensors"] or (), "sensors"))
        for option in ("unit", "tag"):
            columns.take(
                columns.named([name], option) if (name := getattr(options, option)) else []
            )
        return ignored

    def time(self) -> tuple[Column | None, Column | None]:
        """The time, and the time of day if that is apart."""
        options, before, columns = self.options, self.recipe.options, self.columns
        if options.time == "":
            return None, None
        if options.time:
            chosen = columns.named(options.time.split(","), "time")
        elif before.time == "" and not self._new_columns():
            return None, None
        else:
            names = [name for name in (before.time, before.time_of_day) if name]
            chosen = self._remembered(names, "time", kinds=("date", "clock", "number"))
        guessed = not chosen
        if guessed and (found := time_and_unit.guess_time(columns)):
            chosen = [found]
        if not chosen:
            if unreadable := time_and_unit.unreadable_time(columns):
                raise unreadable_times(unreadable, quote(unreadable.sample[0]))
            return None, None
        columns.take(chosen)
        time, clock = chosen[0], chosen[1] if len(chosen) > 1 else None
        if options.time_of_day is not None:
            names = [options.time_of_day] if options.time_of_day else []
            clock = next(iter(columns.named(names, "time_of_day")), None)
        elif not clock and (clock := time_and_unit.guess_time_of_day(columns, time)):
            guessed = True
        columns.take([clock])
        if guessed and columns.table.line_fields is None:
            self.notes.guess(f"The time is in {_listed([time, clock] if clock else [time])}.")
        return time, clock

    def unit(self, time: Column | None) -> Column | None:
        """Sensors' tags set rows apart just as units do, so the two are found together."""
        unit, is_guess = self._unit(time)
        if time and self._may_have_unnamed_tags():
            is_open = is_guess and unit is not None and not UNIT.name(unit.name)
            free = [column for column in self.columns.free if column is not unit or is_open]
            self._tag, other = long_tables.tag_by_content(
                free, time, None if is_open else unit, is_sensors=self.options.kind == "sensors"
            )
            if is_guess and (self._tag or other):
                unit = other if self._tag is unit else other or unit
        if unit and is_guess:
            self.notes.guess(f"The unit (the machine) is in {_listed([unit])}.")
        self.columns.take([unit])
        return unit

    def _may_have_unnamed_tags(self) -> bool:
        options, table = self.options, self.columns.table
        is_told = (
            options.message or options.codes or options.kind == "log" or options.tag is not None
        )
        is_told = is_told or all(map(self.columns.find, options.sensors or ["\0"]))
        is_plain = table.line_fields is None and table.source_rows is None
        if is_told or not is_plain or self._remembered_kind():
            return False
        return long_tables.tag_by_name(self.columns.free) is None

    def _unit(self, time: Column | None) -> tuple[Column | None, bool]:
        """Also whether it is a guess."""
        given, before, columns = self.options.unit, self.recipe.options.unit, self.columns
        if given is not None or self.options.unit_from_file:
            return columns.named([given], "unit")[0] if given else None, False
        if before and (remembered := self._remembered([before], "unit")):
            return remembered[0], False
        among = self._new_columns() if before == "" else columns.free
        if columns.table.line_fields is not None:
            among = [column for column in among if column.name not in _LINE_PARTS]
        return time_and_unit.guess_unit(columns, time, among), True

    def _remembered_kind(self) -> Kind | None:
        before = self.recipe.options
        own = before.message or ((before.tag,) if before.tag else before.sensors) or ()
        return before.kind if any(map(self.columns.find, own)) else None

    def kind(self, times: Times, units: Ints) -> Kind:
        options, free = self.options, self.columns.free
        if options.kind:
            return options.kind
        if options.message or options.sensors or options.tag or options.codes:
            return "sensors" if options.sensors or options.tag else "log"
        if kind := self._remembered_kind():
            return kind
        if self.columns.table.line_fields is not None:
            return "log"
        if self.columns.table.source_rows is not None:
            return "sensors"
        if options.tag is None and (self._tag or long_tables.tag_by_name(free)):
            return "sensors"
        return guess_kind(free, times, units)

    def message(self, units: Ints) -> list[Column]:
        if self.options.message:
            return self.columns.named(self.options.message, "message")
        chosen = self._remembered(self.recipe.options.message or (), "message")
        if chosen:
            return chosen
        free = self.columns.free
        if self.columns.table.line_fields is None:
            chosen = guess_message(free, units)
        elif "pattern" in self.columns.table.found:  # any further group is a part of it
            chosen = free
        else:
            chosen = [column for column in free if column.name in _LINE_PARTS[1:]]
        if not chosen:
            raise ReadError(
                f"{self.columns.table.name} has no column with messages or readings. Name one "
                f"(--message or --sensors), or {POINTING}. "
                f"The columns are {quoted(self.columns.all, 40)}."
            )
        if self.columns.table.line_fields is None:
            self.notes.guess(f"This is a log, and the message is in {_listed(chosen)}.")
        return chosen

    def tag(self) -> tuple[Column, Column] | None:
        """The columns of tag names and of their values, if the table has one value in a row."""
        given, before, columns = self.options.tag, self.recipe.options.tag, self.columns
        sensors_are_columns = all(map(columns.find, self.options.sensors or ["\0"]))
        if not before and not self.options.sensors:
            sensors_are_columns = self._remembered_kind() == "sensors"
        if given == "" or (not given and sensors_are_columns):
            return None
        tag = columns.named([given], "tag")[0] if given else columns.find(before or "\0")
        tag = tag or self._tag or long_tables.tag_by_name(columns.free)
        if tag is None:
            return None
        value = long_tables.value_column([c for c in columns.free if c is not tag])
        if value is None:
            raise ReadError(
                f"It is not clear which column holds the values for {quote(tag.name)}. "
                "Leave out the other columns of numbers (--ignore)."
            )
        self.notes.guess(
            f"Each row holds one value, in {quote(value.name)}, of the sensor named in "
            f"{quote(tag.name)}."
        )
        return tag, value

    def sensors(self) -> dict[str, Column]:
        """By the name that each has in the dataset: a remembered sensor keeps its spelling."""
        if self.options.sensors:
            return {c.name: c for c in self.columns.named(self.options.sensors, "sensors")}
        free = self.columns.free
        before = {name: self.columns.find(name) for name in self.recipe.options.sensors or ()}
        if chosen := {name: c for name, c in before.items() if c and c in free}:
            if lacking := [name for name in before if name not in chosen]:
                self.notes.warn(f"These sensors are not in this table: {quoted(lacking)}.")
            return chosen
        reasons = {column: _why_no_sensor(column, self.columns) for column in free}
        for why in dict.fromkeys(filter(None, reasons.values())):
            names = [column.name for column in free if reasons[column] == why]
            self.notes.guess(f"Left out {quoted(names)}: {why}.")
        chosen = {column.name: column for column in free if not reasons[column]}
        if not chosen:
            raise ReadError(
                f"{self.columns.table.name} has no column of readings. Name the sensors "
                f"(--sensors) or the message (--message) among {quoted(self.columns.all, 40)}."
            )
        self.notes.guess(f"This is a sensor table, with readings in {quoted(chosen)}.")
        return chosen

    def tags(self, present: Sequence[str]) -> list[str]:
        """Which of the tags in a table are wanted."""
        if self.options.sensors:
            return resolve(self.options.sensors, present, "sensors")
        ignored = [name for name in self.options.ignore or () if not self.columns.find(name)]
        unwanted = resolve(ignored, present, "ignore")
        before = [find_name(name, present) for name in self.recipe.options.sensors or ()]
        return [name for name in list(filter(None, before)) or present if name not in unwanted]

    def _remembered(
        self, names: Sequence[str], role: str, kinds: Sequence[str] = ()
    ) -> list[Column]:
        found = [self.columns.find(name) for name in names]
        free = self.columns.free
        fitting = [c for c in found if c and c in free and (not kinds or c.kind in kinds)]
        if len(fitting) == len(names):
            return fitting
        self.notes.guess(f"The {role} was in {quoted(names)} before, which does not fit this file.")
        return []

    def _new_columns(self) -> list[Column]:
        return [c for c in self.columns.free if not find_name(c.name, self.recipe.columns)]


def unreadable_times(column: Column, example: str, how_many: str = "The") -> ReadError:
    return ReadError(
        f"{how_many} times in {quote(column.name)} cannot be read, such as {example}. "
        "Write them all in one format, such as 2024-03-31 14:05:00, or give another column "
        f"(--time) or date order (--date-order). In a text log, {POINTING}."
    )


def _why_no_sensor(column: Column, columns: Columns) -> str:
    if column.kind != "number":
        return "no values" if column.kind == "empty" else "not numbers"
    if time_and_unit.is_index(column):
        return "a running number"
    if time_and_unit.counts_rows(column) and sum(c.kind == "number" for c in columns.free) > 2:
        return "a running number"
    if column.is_whole and column.variety == 1 and UNIT.name(column.name):
        return "the name of a plant or machine"
    # As in labelled.csv, which this program writes.
    is_exported = column.name in ("state", "faultlabel_state") and column.is_whole
    if is_answer(column) or (is_exported and column.name.replace("state", "label") in columns.all):
        return "labels, not readings (to use them, name them with --sensors)"
    if time_and_unit.holds_dates(column):
        return "times"
    return ""


def _listed(columns: Sequence[Column]) -> str:
    return f"column{'s' * (len(columns) > 1)} " + " and ".join(quote(c.name) for c in columns)
