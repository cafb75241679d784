"""Tables with one value in each row, beside the name of its sensor."""

import re
from dataclasses import dataclass

import numpy as np

from faultlabel.reading import vocabulary as words
from faultlabel.reading.cells.numbers import plain_numbers
from faultlabel.reading.columns.kind import ask_kind
from faultlabel.reading.columns.profile import Column
from faultlabel.reading.columns.time_and_unit import is_index
from faultlabel.reading.columns.traits import combined, has_transitions, is_measurement, name_rank
from faultlabel.reading.errors import Ambiguous, Choice
from faultlabel.reading.messages.masking import NAMES_A_PART, NAMES_A_QUANTITY
from faultlabel.reading.notes import quote, quoted
from faultlabel_models.arrays import Ints

_MOST_CANDIDATES = 6
_PLACES = words.Words("city region state building room floor farm well store customer entity")


def tag_by_name(free: list[Column]) -> Column | None:
    """Historians export one value in each row, beside the name of its tag."""
    value = value_column(free)
    if value is None or any(map(_belongs_in_a_log, free)) or not is_measurement(value):
        return None
    if sum(c.kind == "number" and is_measurement(c) for c in free) > 2:
        return None
    is_named = words.VALUE.within(value.name)
    tags = [c for c in free if c is not value and (c.kind == "text" or (c.is_whole and is_named))]
    named = (c for c in tags if words.TAG.name(c.name) or c.name.lower() == "name")
    return next((c for c in named if c.variety > 1), None)


def tag_by_content(
    free: list[Column], time: Column, unit: Column | None, *, is_sensors: bool
) -> tuple[Column | None, Column | None]:
    """The tag and the unit, where names do not tell. `unit` is not among `free`.

    With `is_sensors`, the user has said that this is no log.
    """
    value = value_column(free)
    if value is None or not is_measurement(value) or any(map(_belongs_in_a_log, free)):
        return None, unit
    if sum(column.kind == "number" and is_measurement(column) for column in free) > 2:
        return None, unit
    others = [c for c in free if c is not value and _could_be_tags(c)][:_MOST_CANDIDATES]
    if not others and unit is None:
        return None, None
    moments = time.codes if unit is None else combined(time.codes, unit.codes)
    keys = [_Key.of(column, moments, value) for column in others]
    regular = sorted((key for key in keys if key.is_regular), key=lambda key: -key.explained)
    if regular and unit:
        return regular[0].column, unit
    if len(regular) > 1:
        within = combined(moments, regular[0].column.codes)
        second = next(
            (k.column for k in regular[1:] if _Key.of(k.column, within, value).is_regular), None
        )
        if second:
            return regular[0].column, second
    if regular:
        column = regular[0].column
        return (None, column) if _are_machines(regular[0], value) else (column, None)
    telling = max(keys, key=lambda key: key.explained, default=None)
    if telling and telling.explained > 0.8 and telling.column.kind == "text":
        if is_sensors or (words.VALUE.name(value.name) and telling.column.words <= 1.5):
            return telling.column, unit
        if not value.is_whole:
            raise ask_kind(
                telling.column, f"each is a sensor, with its reading in {quote(value.name)}"
            )
    return None, unit


@dataclass(frozen=True)
class _Key:
    column: Column
    is_regular: bool  # most moments have most of its values, or they come round in turn
    is_complete: bool  # with it, no moment comes twice
    explained: float  # the share of the readings' variance that lies between its values

    @classmethod
    def of(cls, column: Column, moments: Ints, value: Column) -> "_Key":
        codes, size = column.codes, column.distinct
        pairs, times = combined(moments, codes).max() + 1, moments.max() + 1
        in_turn = len(codes) > 4 * size and (codes[size:] == codes[:-size]).mean() > 0.9
        numbers = plain_numbers(value.text)
        known = np.isfinite(numbers)
        numbers, counts = numbers[known], np.bincount(codes[known])
        means = np.bincount(codes[known], numbers) / np.maximum(counts, 1)
        spread = numbers.var() if len(numbers) else 0
        explained = float(means[codes[known]].var() / spread) if spread else 0.0
        is_full = pairs >= max(0.6 * size, 1.5) * times
        is_regular = is_full or (in_turn and explained > 0.8)
        return cls(column, bool(is_regular), bool(pairs >= 0.98 * len(codes)), explained)


def _could_be_tags(column: Column) -> bool:
    name = column.name
    if column.filled < 0.9 or column.variety < 2 or words.ANSWER.within(name):
        return False
    is_fit = (column.kind == "text" or column.is_whole) and name_rank(column) >= 0
    return is_fit and column.distinct <= len(column.text) / 3


def _are_machines(key: _Key, value: Column) -> bool:
    """Whether the one column that sets rows of a moment apart names machines, not sensors."""
    column = key.column
    if NAMES_A_PART.name(column.name) or (
        NAMES_A_QUANTITY.within(value.name) and not words.VALUE.name(value.name)
    ):
        return True
    if words.TAG.name(column.name):
        return False
    are_alike = len({re.sub(r"\d+|\b[A-Z]\b", "", cell) for cell in column.sample}) == 1
    if (are_alike and key.explained < 0.9 and key.is_complete) or _PLACES.name(column.name):
        return True
    if words.VALUE.name(value.name):
        return False
    examples = quoted(dict.fromkeys(column.sample), 3)
    raise Ambiguous(
        "tag",
        f"Does {quote(column.name)} name sensors or machines?",
        [
            Choice(column.name, "Sensors", f"one machine, with the sensors {examples}"),
            Choice("", "Machines", f"the machines {examples}, with one sensor each"),
        ],
    )


def value_column(free: list[Column]) -> Column | None:
    numeric = [column for column in free if column.kind == "number" and not is_index(column)]
    measured = [column for column in numeric if is_measurement(column)]
    named = [column for column in numeric if words.VALUE.within(column.name)]
    return next((group[0] for group in (named, measured, numeric) if len(group) == 1), None)


def _belongs_in_a_log(column: Column) -> bool:
    """A tag's description does not: historians export that too."""
    describes = any(word.startswith("desc") for word in words.words_of(column.name))
    named = name_rank(column) >= 2 and not describes
    return column.kind == "text" and (named or has_transitions(column))
