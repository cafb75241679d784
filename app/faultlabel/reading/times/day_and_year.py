"""The parts of dates to days: which part is the day, and which year it is if none is given."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date

import numpy as np

from faultlabel.reading.cells.arrow import Text
from faultlabel.reading.columns.profile import Column
from faultlabel.reading.errors import Ambiguous, Choice, ReadError
from faultlabel.reading.notes import Notes, quote
from faultlabel.reading.times import time_formats
from faultlabel.reading.times.time_formats import Stamps
from faultlabel_models.arrays import Bools, Ints

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
OPEN_STYLES = (time_formats.YEAR_LAST, time_formats.SHORT, time_formats.NO_YEAR)
YEARLESS_STYLES = (time_formats.NAMED_NO_YEAR, time_formats.NO_YEAR)

_FIRST_YEAR, _LAST_YEAR = 1850, 2139  # any span of these fits into 64 bits of nanoseconds
_MONTH_STARTS = (
    np.arange(f"{_FIRST_YEAR}-01", f"{_LAST_YEAR + 1}-02", dtype="M8[M]").astype("M8[D]").view("i8")
)
_LEAP_YEAR = 2000


@dataclass(frozen=True)
class Days:
    values: Ints  # since 1970
    valid: Bools


def parts_in_order(parts: Stamps, order: str | None) -> tuple[Ints, Ints, Ints]:
    """Year, month and day."""
    year, month, day = parts.year, parts.month, parts.day
    short = parts.style == time_formats.SHORT
    if order == "mdy":
        swap = np.isin(parts.style, OPEN_STYLES)
        month, day = np.where(swap, day, month), np.where(swap, month, day)
    elif order == "ymd":
        year, day = np.where(short, day, year), np.where(short, year, day)
        month = np.where(parts.style == time_formats.YEAR_LAST, 0, month)
    year = np.where(short, time_formats.full_year(year), year) if short.any() else year
    return np.where(np.isin(parts.style, YEARLESS_STYLES), _LEAP_YEAR, year), month, day


def to_days(year: Ints, month: Ints, day: Ints) -> Days:
    valid = (year >= _FIRST_YEAR) & (year <= _LAST_YEAR) & (month >= 1) & (month <= 12) & (day >= 1)
    index = np.where(valid, (year - _FIRST_YEAR) * 12 + month - 1, 0)
    days = _MONTH_STARTS[index] + day - 1
    return Days(days, valid & (days < _MONTH_STARTS[index + 1]))


def possible_orders(name: str, text: Text, parts: Stamps) -> dict[str, Days]:
    """The readings that the column's own values allow."""
    is_open = np.isin(parts.style, OPEN_STYLES)
    orders = list(ORDERS)[: 3 if (parts.style == time_formats.SHORT).any() else 2]
    readings = {order: to_days(*parts_in_order(parts, order)) for order in orders}
    fits = {order: days.valid & is_open for order, days in readings.items()}
    most = max(fit.sum() for fit in fits.values())
    best = {order: readings[order] for order in orders if fits[order].sum() == most}
    only_day, only_month = fits["dmy"] & ~fits["mdy"], fits["mdy"] & ~fits["dmy"]
    few, many = sorted([only_day.sum(), only_month.sum()])
    if few > many / 20 and "ymd" not in best:
        first, second = (text[int(only.argmax())].as_py() for only in (only_day, only_month))
        raise ReadError(
            f"{quote(name)} mixes dates with the day first ({quote(first)}) and the month first "
            f"({quote(second)}), so that the others cannot be told. Export it in one format."
        )
    return _plausible(best, parts) if "ymd" in best and len(best) > 1 and most else best


def _plausible(readings: dict[str, Days], parts: Stamps) -> dict[str, Days]:
    """Read the wrong way, 13/03/24 to 19/03/24 spans years, and 31/03/24 lies in the future."""
    known = {order: days.values[days.valid] for order, days in readings.items()}
    next_year = np.datetime64(date.today(), "D").astype(np.int64) + 366
    past = {order for order, days in known.items() if days.max() <= next_year} or set(known)
    spans = {order: int(np.ptp(known[order])) for order in past}
    if "ymd" in spans and len(spans) > 1:
        year_first, year_last = spans["ymd"], min(s for o, s in spans.items() if o != "ymd")
        if year_first > max(5 * year_last, 360):
            past.remove("ymd")
        elif year_last > max(5 * year_first, 360) and parts.has_clock.any():
            past = {"ymd"}
    return {order: days for order, days in readings.items() if order in past}


def choose_order(
    column: Column,
    text: Text,
    parts: Stamps,
    remembered: str | None,
    witnesses: Callable[[], Iterable[tuple[str, dict[str, Days]]]],
    notes: Notes,
) -> str | None:
    """None if it makes no difference. `witnesses` gives the readings of other time columns."""
    readings = possible_orders(column.name, text, parts)
    first, *others = readings.values()
    differ = np.zeros(len(text), bool)
    for other in others:
        differ |= (other.values != first.values) & first.valid & other.valid
    if others and not differ.any():
        return remembered if remembered in readings else None
    order, why = next(iter(readings)), "the only order that fits them all"
    if others:
        told = re.search(r"(?i)\b(?:(dd?|tt|jj)\W?mm|(mm?)\W?dd?\W?y)", column.name)
        if told and (order := "dmy" if told[1] else "mdy") in readings:
            why = "as the column's name says"
        elif witness := _witness(readings, differ, witnesses()):
            order, why = witness[1], f"as {quote(witness[0])} shows"
        elif remembered in readings:
            order, why = str(remembered), "as before"
        else:
            raise _ask_order(column.name, text, readings, differ)
    if remembered not in (None, order):
        why += f"; before, they had the {ORDERS[str(remembered)]}"
    notes.guess(f"The dates have the {ORDERS[order]}, {why}.")
    return order


def _witness(
    readings: dict[str, Days], differ: Bools, witnesses: Iterable[tuple[str, dict[str, Days]]]
) -> tuple[str, str] | None:
    for name, theirs in witnesses:
        if len(theirs) != 1:
            continue
        ((their_order, days),) = theirs.items()
        if their_order in readings:
            return name, their_order
        both = differ & days.valid
        agree = [
            order
            for order, own in readings.items()
            if both.any() and (np.abs(own.values - days.values)[both] <= 1).mean() > 0.8
        ]
        if len(agree) == 1:
            return name, agree[0]
    return None


def _ask_order(name: str, text: Text, readings: dict[str, Days], differ: Bools) -> Ambiguous:
    row = int(differ.argmax())
    choices = []
    for order, days in readings.items():
        known = days.values[days.valid]
        example = _in_words(days.values[row])
        if np.ptp(known):
            example += f", and the data runs from {_in_words(known.min())} to "
            example += _in_words(known.max())
        choices.append(Choice(order, ORDERS[order], example))
    question = f"Which date is {quote(text[row].as_py())} in column {quote(name)}?"
    return Ambiguous("date_order", question, choices)


def _in_words(days: int) -> str:
    day = date.fromordinal(date(1970, 1, 1).toordinal() + int(days))
    return f"{day.day} {day:%B %Y}"


def count_years(month: Ints, day: Ints, first_year: int | None) -> Ints:
    """Years for dates without one, in file order. If unknown, the latest that are not to come."""
    steps = np.diff(month, prepend=month[0])
    moves = np.sign(np.diff(month * 32 + day))
    way = -1 if (moves < 0).sum() > max((moves > 0).sum(), 1) else 1  # newest first
    passed: Ints = way * np.cumsum((way * steps <= -6).astype(int) - (way * steps == 11))
    if first_year is not None:
        if not _FIRST_YEAR <= first_year <= _LAST_YEAR:
            raise ReadError(f"Give a year from {_FIRST_YEAR} to {_LAST_YEAR} (--year).")
        return first_year + passed
    today = date.today()
    years: Ints = today.year + passed - passed.max()
    if ((years == today.year) & (month * 32 + day > today.month * 32 + today.day + 1)).any():
        years -= 1
    leap_days = years[(month == 2) & (day == 29)]
    return years - leap_days[0] % 4 if len(leap_days) else years
