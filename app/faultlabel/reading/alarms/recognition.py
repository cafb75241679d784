"""Finds how a log tells when its alarms end: by a column of states, by words, or by end times."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from faultlabel.reading import vocabulary
from faultlabel.reading.alarms import end_times, wording
from faultlabel.reading.alarms.marks import Course, meaning, tell_raise_from_clear
from faultlabel.reading.cells.arrow import text_of
from faultlabel.reading.cells.categories import Categories
from faultlabel.reading.columns.profile import Column, Columns
from faultlabel.reading.errors import ReadError
from faultlabel.reading.messages.message_types import Messages, joined
from faultlabel.reading.notes import Notes, count, quote, quoted, row_list
from faultlabel.reading.options import ReadOptions
from faultlabel.reading.recipe import AlarmRule, Recipe
from faultlabel.reading.times.parsing import Times
from faultlabel.reading.times.time_formats import DAY
from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.data import ACKNOWLEDGE, CLEAR, PLAIN, RAISE

_MOST_STATES = 8
_MOST_TEXTS = 1000  # of the commonest types: enough to show the words
_FIRST_ROWS = 20_000  # enough to rule a column out


@dataclass(frozen=True)
class Events:
    rule: AlarmRule
    alarm: Categories
    event: Ints
    ended: Ints | Floats | None = None  # from a column; NaT or NaN where it has none

    def columns(self) -> dict[str, Any]:
        """For `Dataset.table`."""
        own = {"alarm": self.alarm.categorical(), "event": self.event.astype(np.int8)}
        return own if self.ended is None else own | {"ended": self.ended}


@dataclass(frozen=True)
class AlarmReader:
    """Arrays have a value for each row of the dataset, in its order."""

    columns: Columns
    options: ReadOptions
    recipe: Recipe
    notes: Notes
    message_columns: list[Column]
    messages: Messages
    positions: Ints  # in the table
    unit: Ints
    starts: Times  # of all the table's rows
    read_ends: Callable[[Column], Times | None]

    def read(self) -> Events | None:
        """As the options say, else as the recipe has it, else by a guess."""
        options = self.options
        source = self.recipe.options.alarms if options.alarms is None else options.alarms
        if source in ("", "none"):
            return None
        is_told = options.alarms is not None or bool(options.raised or options.cleared)
        events = self._remembered()
        if is_told and not (events and self._options_are_as_before()):
            events = self._as_told()
        events = events or self._guessed()
        if events is None:
            return None
        named = [name for name in events.alarm.names.to_pylist() if name]
        if named:
            self.notes.guess(explanation(events.rule, len(named)))
        if not events.rule.general or "" in events.rule.marks:
            names = tuple(dict.fromkeys([*events.rule.names, *named]))
            events = replace(events, rule=events.rule.model_copy(update={"names": names}))
        return events

    @cached_property
    def _time(self) -> Ints | Floats:
        return self.starts.values[self.positions]

    def _options_are_as_before(self) -> bool:
        before = self.recipe.options
        names = ("alarms", "raised", "cleared")
        return all(getattr(self.options, name) in (None, getattr(before, name)) for name in names)

    def _remembered(self) -> Events | None:
        rule = self.recipe.alarms
        if rule is None:
            return None
        if rule.source == "text":
            events = self._by_text(rule)
            is_sample = len(self.positions) < 100  # too few rows to show another wording
            return events if events.event.any() or is_sample else self._guessed() or events
        column = self.columns.find(rule.column)
        if column is None:
            return None
        if rule.source == "state":
            return self._by_state(column, rule.marks)
        ends = self.read_ends(column)
        return self._by_end(column, ends, rule.names) if ends else None

    def _as_told(self) -> Events:
        source = self.options.alarms
        marks = dict.fromkeys(self.options.raised or (), RAISE)
        marks |= dict.fromkeys(self.options.cleared or (), CLEAR)
        if source is None:
            holding = (c for c in self._state_columns() if marks.keys() <= set(c.sample))
            source = next((column.name for column in holding), "text")
        if source == "text" and self.columns.all.get("text") not in self._state_columns():
            return self._by_told_words({wording.spelling(m): e for m, e in marks.items()})
        (column,) = self.columns.named([source], "alarms")
        if not marks and (column.kind in ("date", "clock") or column.variety > _MOST_STATES):
            ends = self.read_ends(column)
            if ends and end_times.look_like_ends(ends, self.starts, named=True):
                return self._by_end(column, ends, ())
        else:
            events = self._by_state(column, marks, complete=True)
            if RAISE in events.event and CLEAR in events.event:
                return events
        raise ReadError(
            f"{quote(column.name)} holds neither the times at which alarms ended, nor a value for "
            f"raised and one for cleared. It has {quoted(dict.fromkeys(column.sample), 5)}. Give "
            "another column (--alarms), or the values (--raised, --cleared)."
        )

    def _by_told_words(self, marks: dict[str, int]) -> Events:
        texts = self.messages.type.names.to_pylist()
        if not marks:
            rules = self._rules_in_words()
        else:
            seen = {m for t in texts for side in (0, 1) for _, m in wording.splits(t, bool(side))}
            if RAISE not in marks.values():
                marks[""] = RAISE
            if CLEAR not in marks.values():
                marks = {mark: CLEAR for mark in seen if meaning(mark) == CLEAR} | marks
            rules = [AlarmRule(source="text", marks=marks, at_start=s) for s in (False, True)]
        found = [e for e in map(self._by_text, rules) if CLEAR in e.event and RAISE in e.event]
        if not found:
            raise ReadError(
                "No two messages differ only in a first or last word for raised and cleared. Give "
                "those words (--raised, --cleared), or the column that tells (--alarms)."
            )
        return max(found, key=lambda events: np.count_nonzero(events.event))

    def _guessed(self) -> Events | None:
        best, most = None, 0.0
        for events in self._candidates():
            course = Course.of(self.unit, self._time, events.alarm.codes, events.event - 1)
            turns, repeats = course.alternation(np.arange(1, 4))
            share = np.count_nonzero(events.event) / len(events.event)
            merit = share * turns / max(turns + repeats, 1)
            is_common = share >= 0.2 or (share >= 0.05 and len(events.alarm.names) > 10)
            if is_common and merit > most:
                best, most = events, merit
        return best if most > 0.3 else self._guessed_end() or best

    def _candidates(self) -> Iterator[Events]:
        rows = np.arange(min(len(self.positions), _FIRST_ROWS))
        start = replace(
            self,
            messages=self.messages.take(rows),
            positions=self.positions[rows],
            unit=self.unit[rows],
        )
        for column in self._state_columns():
            is_likely = column in self.message_columns or start._guessed_state(column)
            if is_likely and (events := self._guessed_state(column)):
                yield events
        yield from map(self._by_text, self._rules_in_words())

    def _rules_in_words(self) -> list[AlarmRule]:
        types, unit, time = self.messages.type, self.unit, self._time
        if len(types.names) > _MOST_TEXTS:
            commonest = np.argsort(-np.bincount(types.codes), kind="stable")[:_MOST_TEXTS]
            rows = np.flatnonzero(np.isin(types.codes, commonest))
            types, unit, time = types.take(rows), unit[rows], time[rows]
        return list(wording.propose(types.names.to_pylist(), types.codes, unit, time))

    def _state_columns(self) -> list[Column]:
        others = [column for column in self.columns.free if column not in self.message_columns]
        main = max(self.message_columns, key=lambda c: c.variety * max(map(len, c.sample or [""])))
        own = [column for column in self.message_columns if column is not main]
        return [c for c in own + others if 1 < c.variety <= _MOST_STATES and c.filled > 0.3]

    def _guessed_state(self, column: Column) -> Events | None:
        if vocabulary.NOT_A_MESSAGE.within(column.name) or meaning(column.name) == ACKNOWLEDGE:
            return None
        events = self._by_state(column, {}, complete=True)
        course = Course.of(self.unit, self._time, events.alarm.codes, events.event - 1)
        turns, repeats = course.alternation(np.arange(1, 4))
        has_words = tell_raise_from_clear(set(events.rule.marks))
        has_name = vocabulary.TRANSITION.name(column.name)
        is_known = has_name or (
            has_words and column in self.message_columns and turns > repeats / 4
        )
        if is_known or (has_words and turns > 6 * repeats + 2):
            return events
        # By chance, half of the steps would be turns, and any value could come first.
        leads = course.starts_with(np.arange(1, 4), RAISE) >= 0.7
        is_common = (events.event == RAISE).mean() > 0.22 and column.words < 2.5
        return events if turns > 6 * repeats + 7 and leads and is_common else None

    def _guessed_end(self) -> Events | None:
        found = []
        for column in filter(end_times.could_hold_ends, self.columns.free):
            named = end_times.is_named_as_end(column)
            ends = self.read_ends(column)
            if ends and end_times.look_like_ends(ends, self.starts, named=named):
                found.append(((named, column.kind == "date", column.position), column, ends))
        return self._by_end(*max(found, key=lambda f: f[0])[1:], ()) if found else None

    def _by_text(self, rule: AlarmRule) -> Events:
        types = self.messages.type
        alarms, events = wording.classify(types.names.to_pylist(), rule)
        return Events(rule, types.renamed(text_of(alarms)), np.array(events)[types.codes])

    def _by_state(self, column: Column, marks: dict[str, int], *, complete: bool = False) -> Events:
        """With `complete`, the values that `marks` lacks are judged by their order too."""
        states = Categories.of(column.text.take(self.positions))
        values = states.names.to_pylist()
        pairs = zip(self.message_columns, self.messages.parts, strict=True)
        alarm = joined([part for own, part in pairs if own is not column] or [self.messages.type])
        known = np.array([marks.get(value, meaning(value)) for value in values])
        if complete and len(values) <= 4 * _MOST_STATES and states.names != text_of([""]):
            mark = np.where(states.is_empty(), -1, states.codes)
            known = Course.of(self.unit, self._time, alarm.codes, mark).events(values, known)
        marks = marks | {v: int(e) for v, e in zip(values, known, strict=True) if e and v}
        event = np.array([marks.get(value, PLAIN) for value in values])[states.codes]
        rule = AlarmRule(source="state", column=column.name, marks=marks)
        return Events(rule, _where(alarm, event), event)

    def _by_end(self, column: Column, ends: Times, known: tuple[str, ...]) -> Events:
        """A row without an end is an alarm that still stands, unless its type seldom has one."""
        types, values = self.messages.type, ends.values[self.positions]
        valid = ends.valid[self.positions] & ((values > 366 * DAY) | (not ends.dated))
        early = valid & (values < self._time)
        if early.any():
            self.notes.warn(
                f"The end in {quote(column.name)} is before the start, and is taken to be the "
                f"start, in {row_list(self.columns.table.rows[self.positions[early]])}."
            )
        values = np.maximum(values, self._time)
        usually = np.bincount(types.codes, valid) >= np.bincount(types.codes) / 2
        usually |= np.isin(types.names.to_pylist(), known)
        event = np.where(valid | usually[types.codes], RAISE, PLAIN)
        if ends.dated:
            ended = np.where(valid, values.view("M8[ns]"), np.datetime64("NaT"))
        else:
            ended = np.where(valid, values, np.nan)
        names = (*known, *types.names.filter(usually).to_pylist())
        rule = AlarmRule(source="end", column=column.name, names=tuple(dict.fromkeys(names)))
        return Events(rule, _where(types, event), event, ended)


def _where(alarm: Categories, event: Ints) -> Categories:
    """Rows without an event get the name ""."""
    if event.all():
        return alarm
    names = text_of([*alarm.names.to_pylist(), ""])
    return Categories(np.where(event, alarm.codes, len(alarm.names)), names).without_unused()


def explanation(rule: AlarmRule, alarms: int) -> str:
    """The rule in plain words."""
    start = f"This log tells when its {count(alarms, 'alarm')} end{'s' * (alarms == 1)}: "
    if rule.source == "end":
        return f"{start}each row has the time of its end in {quote(rule.column)}."
    meanings = []
    for event, name in ((RAISE, "raised"), (CLEAR, "cleared"), (ACKNOWLEDGE, "acknowledged")):
        if marks := sorted(mark for mark, own in rule.marks.items() if own == event):
            shown = " or ".join(quote(mark) if mark else "no added word" for mark in marks[:4])
            meanings.append(f"{shown} means {name}")
    side = "start" if rule.at_start else "end"
    place = f"in {quote(rule.column)}" if rule.column else f"at the {side} of a message"
    return f"{start}{place}, {', '.join(meanings)}."
