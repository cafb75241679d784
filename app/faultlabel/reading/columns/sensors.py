"""The readings of a sensor table."""

import numpy as np
import pandas as pd

from faultlabel.reading import limits
from faultlabel.reading.cells.arrow import Text, matches
from faultlabel.reading.cells.categories import Categories
from faultlabel.reading.cells.numbers import Numbers
from faultlabel.reading.errors import ReadError
from faultlabel.reading.notes import Notes, count, quote, quoted, row_list
from faultlabel.reading.times.ordering import Timing
from faultlabel_models.arrays import Bools, Floats, Ints

_MOST_COLUMNS_REPORTED = 5
_MANY_REPEATS = 0.25  # more, and the clock is coarser than the sampling
_PLACEHOLDERS = (-999, -9999, -99999, -32768, -999.9, -999.25)


def report_unreadable(
    texts: dict[str, Text], numbers: dict[str, Numbers], rows: Ints, notes: Notes, *, strict: bool
) -> None:
    faulty = [name for name, column in numbers.items() if column.unreadable.any()]
    for name in faulty:
        unreadable = numbers[name].unreadable
        example = quote(texts[name][int(unreadable.argmax())].as_py())
        if strict and np.isnan(numbers[name].values).all():
            raise ReadError(
                f"{quote(name)} holds no numbers, but text such as {example}. Leave it out of the "
                "sensors (--sensors), or give the decimal mark (--decimal)."
            )
        if name in faulty[:_MOST_COLUMNS_REPORTED]:
            notes.warn(
                f"In {quote(name)}, what is not a number counts as missing, such as {example}: "
                f"{row_list(rows[unreadable])}."
            )
    if others := faulty[_MOST_COLUMNS_REPORTED:]:
        notes.warn(f"What is not a number also counts as missing in {quoted(others)}.")


def report_readings(readings: dict[str, Floats], notes: Notes) -> None:
    missing = {name: int(np.isnan(values).sum()) for name, values in readings.items()}
    if gaps := [name for name, number in missing.items() if number]:
        total = count(sum(missing.values()), "missing value")
        notes.warn(f"The table has {total}, in {quoted(gaps)}.")
    lows = {name: np.fmin.reduce(values) for name, values in readings.items()}
    constant = [name for name, values in readings.items() if lows[name] == np.fmax.reduce(values)]
    if constant:
        notes.warn(f"The value never changes in {quoted(constant)}.")
    if suspect := [name for name, low in lows.items() if low in _PLACEHOLDERS]:
        notes.warn(
            f"The value {lows[suspect[0]]:g} in {quoted(suspect)} is kept as a reading. If it "
            "means that there is none, empty those cells."
        )


def markers(tags: Categories) -> Bools:
    """Rows such as $RT_OFF$, which a logger writes about itself."""
    is_rare = np.bincount(tags.codes) < len(tags.codes) / 10
    return (matches(tags.names, r"^[$#*%!<]+[^$#*%!<>]+[$#*%!>]+$") & is_rare)[tags.codes]


def by_tag(
    timing: Timing, tags: Categories, values: Floats, wanted: list[str], notes: Notes
) -> tuple[Ints, dict[str, Floats]]:
    """One row for each unit and time: the first row of each, in order, and the readings."""
    order = timing.order()
    starts = np.ones(len(order), bool)
    starts[1:] = (np.diff(timing.times[order]) != 0) | (np.diff(timing.units[order]) != 0)
    moments, codes = np.cumsum(starts) - 1, tags.codes[order]
    if pd.Index(moments * len(tags.names) + codes).duplicated().mean() > _MANY_REPEATS:
        notes.guess("The tags have several readings at one time, which are kept in their order.")
        turn = pd.Series(codes).groupby([moments, codes]).cumcount().to_numpy()
        again = np.lexsort((turn, moments))
        order, codes = order[again], codes[again]
        starts[1:] |= np.diff(turn[again]) != 0
        moments = np.cumsum(starts) - 1
    limits.check_shape("With a column for each tag, the table", int(starts.sum()), len(tags.names))
    replaced = pd.Index(moments * len(tags.names) + codes).duplicated(keep="last")
    notes.skipped(timing.rows[order[replaced]], "for which a later row has the same tag and time")
    grid = np.full((len(tags.names), starts.sum()), np.nan)
    grid[codes[~replaced], moments[~replaced]] = values[order[~replaced]]
    first = order[starts]
    if len(order) < 0.6 * grid.size:
        notes.warn(
            "The tags are logged at different times, so each keeps its value until its next."
        )
        source = np.full(grid.shape, -1)
        source[codes, moments] = moments
        source = np.maximum.accumulate(source, axis=1)
        own = (source >= 0) & (timing.units[first][source] == timing.units[first])
        grid = np.where(own, np.take_along_axis(grid, source, axis=1), np.nan)
    columns = dict(zip(tags.names.to_pylist(), grid, strict=True))
    return first, {name: columns[name] for name in wanted}
