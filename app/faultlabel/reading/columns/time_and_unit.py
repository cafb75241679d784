"""Which columns hold the time and the unit, by their names where known, else by their values."""

import re

import numpy as np

from faultlabel.reading import vocabulary as words
from faultlabel.reading.cells.arrow import text_of
from faultlabel.reading.columns.profile import Column, Columns
from faultlabel.reading.times import time_formats
from faultlabel.reading.times.numeric_times import COUNTER, PACKED, scale_of

_FEWEST_STEPS = 8  # fewer could count up by chance
_OTHER_ROLES = (words.MESSAGE, words.EVENT, words.CODE, words.TAG, words.NOT_A_MESSAGE)


def guess_time(columns: Columns) -> Column | None:
    free = columns.free
    dated = [c for c in free if c.kind == "date" or holds_dates(c)]
    # Large rising numbers under any other name may be a meter's, so they are the last resort.
    dated = dated or [c for c in free[:3] if c.kind == "number" and _rises_like_dates(c)]
    if dated:
        has_clock = any(c.kind == "clock" for c in free)
        return max(dated, key=lambda column: _date_merit(column, has_clock))
    clocks = [c for c in free if c.kind == "clock" and (c.position == 0 or _has_time_name(c))]
    named = [c for c in free if c.kind == "number" and _is_named_counter(c)]
    unnamed = [c for c in free[:3] if c.kind == "number" and _counts_up(c)]
    # A counter that starts again for each unit is the time; one that runs on is an index.
    unnamed.sort(key=lambda column: column.distinct == len(column.text))
    named.sort(key=lambda column: (not _has_time_name(column), -column.variety))
    return next(iter(clocks + named + unnamed), None)


def guess_time_of_day(columns: Columns, date: Column) -> Column | None:
    if not _is_only_a_date(date):
        return None
    clocks = [c for c in columns.free if c.kind == "clock" or _is_disguised_clock(c)]
    clocks = [c for c in clocks if c.kind != "date" or _sample_parts(c).clock.any()]
    clocks = [c for c in clocks if _has_time_name(c) or abs(c.position - date.position) == 1]
    return max(
        clocks,
        key=lambda c: (_is_start(c) >= 0, c.position == date.position + 1, _has_time_name(c)),
        default=None,
    )


def unreadable_time(columns: Columns) -> Column | None:
    """A column that is called the time, though its values are not."""
    named = (c for c in columns.free if c.kind == "text" and words.is_time_name(c.name))
    return next((c for c in named if any(map(str.isdigit, "".join(c.sample)))), None)


def guess_unit(columns: Columns, time: Column | None, among: list[Column]) -> Column | None:
    candidates = [c for c in among if c.kind == "text" or c.is_whole]
    candidates = [c for c in candidates if not words.MODEL.within(c.name)]
    named = [c for c in candidates if words.UNIT.name(c.name) and _could_name_machines(c, time)]
    best = max(
        named, key=lambda c: (c.variety > 1, len(c.sample[0]) < 30, -c.position), default=None
    )
    # Beside several columns of readings, a "source" or "module" is the machine that has them.
    is_wide = sum(c.kind == "number" and not c.is_whole for c in columns.free) > 2
    if best and (best.variety > 1 or not is_wide):
        return best
    roles = [role for role in _OTHER_ROLES if not (is_wide and role is words.TAG)]
    plain = [c for c in candidates if not any(role.within(c.name) for role in roles)]
    plain = [
        c for c in plain if c.variety > 1 and c.filled > 0.5 and not words.ANSWER.within(c.name)
    ]
    for column in plain[:6]:
        others = [c for c in columns.free if c is not column]
        if time and _completes_the_key(column, time, others):
            return column
    plain = [column for column in plain if not words.TAG.within(column.name)]
    return best or next((c for c in plain if _has_machine_names(c, columns.free)), None)


def is_index(column: Column) -> bool:
    """A running number, as pandas and databases add."""
    if not column.is_whole or column.variety < len(column.sample):
        return False
    if any(role.within(column.name) for role in (words.CODE, words.UNIT)):
        return False
    if words.INDEX.within(column.name):
        return True
    steps = np.diff(column.first_numbers)
    telling = words.is_unnamed(column.name) or len(steps) >= _FEWEST_STEPS
    return column.position == 0 and telling and bool((np.abs(steps) == 1).all())


def counts_rows(column: Column) -> bool:
    """One more in every row, in any place, and perhaps starting again as a byte does."""
    steps = np.diff(column.first_numbers)
    if not column.is_whole or len(steps) < 3 * _FEWEST_STEPS:
        return False
    return bool((steps == 1).mean() > 0.9 and ((steps == 1) | (steps < -8)).all())


def _has_time_name(column: Column) -> bool:
    if words.words_of(column.name) == ("t",):  # T24 is a temperature
        return column.name.lower() == "t"
    return words.is_time_name(column.name)


def _is_start(column: Column) -> int:
    return -1 if words.NOT_THE_START.within(column.name) else words.START.within(column.name)


def _sample_parts(column: Column) -> time_formats.Stamps:
    return time_formats.parse_stamps(text_of(column.sample[:200]))


def _is_only_a_date(column: Column) -> bool:
    if column.kind == "number":
        return column.is_whole and column.typical < 3e7 and scale_of(column) != COUNTER
    return column.kind == "date" and not _sample_parts(column).clock.any()


def _is_disguised_clock(column: Column) -> bool:
    """Excel keeps a time of day as a fraction, or as a moment of its day zero."""
    if column.kind == "date":
        return bool((_sample_parts(column).year <= 1900).all())
    if column.kind != "number" or not words.TIME.name(column.name) or column.name == "T":
        return False
    return bool(0 <= column.typical < (240_000 if column.is_whole else 1))


def holds_dates(column: Column) -> bool:
    return column.kind == "number" and _has_time_name(column) and _has_date_scale(column)


def _rises_like_dates(column: Column) -> bool:
    if not (_is_sorted(column) and _has_date_scale(column)):
        return False
    is_excel = scale_of(column) == "Excel day numbers"
    return not is_excel or (column.position == 0 and float(np.ptp(column.first_numbers)) < 4000)


def _has_date_scale(column: Column) -> bool:
    scale = scale_of(column)
    return scale != COUNTER and (scale != PACKED or bool(_sample_parts(column).style.any()))


def _date_merit(column: Column, has_clock: bool) -> tuple[int, ...]:
    exact = not _is_only_a_date(column) or (has_clock and words.DATE.within(column.name))
    return (
        column.filled > 0.6,
        column.variety > 1 and not _is_disguised_clock(column),
        _is_start(column) >= 0,
        exact,
        column.kind == "date",
        _is_start(column),
        _has_time_name(column),
        -column.position,
    )


def _is_sorted(column: Column) -> bool:
    steps = np.diff(column.first_numbers)
    return bool(steps.any()) and max((steps >= 0).mean(), (steps <= 0).mean()) > 0.8


def _is_named_counter(column: Column) -> bool:
    name = re.sub(r"[(\[].*", "", column.name)
    if _is_start(column) < 0 or not (_has_time_name(column) or words.COUNTER.within(name)):
        return False
    is_plain = name.strip().lower() in ("time", "timestamp", "cycle", "year")
    return is_plain or _is_sorted(column)


def _counts_up(column: Column) -> bool:
    steps = np.diff(column.first_numbers)
    if is_index(column):
        return bool((steps > 0).all())
    if len(steps) < _FEWEST_STEPS or (step := np.median(steps)) <= 0:
        return False
    # An axis starts at zero, and its steps may jitter.
    is_axis = column.position == 0 and column.first_numbers[0] == 0 and not column.is_whole
    if is_axis and (steps > 0).all() and (np.abs(steps - step) < step / 4).mean() > 0.7:
        return True
    is_nameless = words.is_unnamed(column.name)
    restarts = (steps < 0).any() and step == 1
    steady = np.isclose(steps, step)
    return bool((is_nameless or restarts) and steady.mean() > 0.7 and (steady | (steps < 0)).all())


def _could_name_machines(column: Column, time: Column | None) -> bool:
    measures = sum(re.fullmatch(words.MEASURE, cell) is not None for cell in column.sample)
    if measures > len(column.sample) / 2 and any(not c.isupper() for c in column.sample):
        return False
    if re.search(r"(?i)serial|\bsn\b", column.name) and column.variety > len(column.sample) / 2:
        return False  # it numbers the rows, or the products
    if column.is_whole and column.filled < 0.95 and words.words_of(column.name) == ("line",):
        return False  # of a program
    return not time or column.variety <= 50 or column.distinct <= len(column.text) / 2


def _completes_the_key(column: Column, time: Column, others: list[Column]) -> bool:
    """Whether times repeat, but only once for each of this column's values."""
    rows = len(column.text)
    if (
        not any(c.kind == "number" for c in others)
        or column.variety > 0.95 * len(column.sample) > 500
    ):
        return False
    if column.distinct == rows > _FEWEST_STEPS:
        return False
    if time.distinct > 0.7 * rows or column.distinct * time.distinct > 6 * rows:
        return False
    return column.pairs(time) >= 0.98 * rows


def _has_machine_names(column: Column, free: list[Column]) -> bool:
    """Names such as T01 and T02, under which the same messages recur."""
    stems = {re.sub(r"\d+$", "", cell) for cell in column.sample}
    if column.kind != "text" or len(stems) > 1 or column.variety > len(column.sample) / 3:
        return False
    others = [c for c in free if c is not column and c.kind == "text"]
    message = max(others, key=lambda c: (c.words, c.variety), default=None)
    if message is None or message.words < column.words:
        return False
    return column.pairs(message) > 1.2 * message.distinct and message.variety > 1
