"""Tables that keep their time somewhere other than in one column."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from faultlabel.reading.cells.arrow import clean, is_empty, join, text_of
from faultlabel.reading.cells.table import Table
from faultlabel.reading.files.header import cell_kind, time_in_name, times_as_names, unique_names
from faultlabel.reading.notes import Notes, count, quote, quoted
from faultlabel.reading.options import ReadOptions
from faultlabel.reading.vocabulary import Words, is_time_name

_DATE_PARTS = (
    ("", Words("year yr jahr année año")),
    ("-", Words("month mon monat mois mes")),
    ("-", Words("day tag jour dia")),
    (" ", Words("hour hr stunde heure hora")),
    (":", Words("minute min minuto")),
    (":", Words("second sec sekunde seconde segundo")),
)
DATE_FROM_PARTS = "date from its parts"


def with_time_column(table: Table, options: ReadOptions, notes: Notes) -> Table:
    names = list(table.columns)
    span = times_as_names(names)
    others = [name for position, name in enumerate(names) if position not in span]
    has_own = any(
        is_time_name(name) or cell_kind(table.columns[name][0].as_py()) == "date" for name in others
    )
    if options.time not in (None, DATE_FROM_PARTS) or has_own:
        return table
    # Without a column of names, 0, 1, 2 are just the names that pandas gives to columns.
    if span and (others or not names[span[0]].isdecimal() or int(names[span[0]]) > 1):
        return _lengthened(table, [names[position] for position in span], others, notes)
    return _with_joined_date(table, notes)


def _lengthened(table: Table, times: list[str], others: list[str], notes: Notes) -> Table:
    """One row for each cell of a table that has a column for each time."""
    notes.guess(f"The columns {quote(times[0])} to {quote(times[-1])} are times.")
    empty = {name: is_empty(table.columns[name]) for name in times}
    if unused := [name for name in times if empty[name].all()]:
        notes.guess(f"Left out {count(len(unused), 'time')} without values: {quoted(unused, 3)}.")
    times = [name for name in times if name not in unused] or times
    no_values = np.all([empty[name] for name in times], axis=0)
    rows = np.repeat(np.arange(len(table)), len(times))
    steps = np.tile(np.arange(len(times)), len(table))
    columns = {name: table.columns[name].take(rows) for name in others}
    if not others:
        columns["unit"] = text_of(list(map(str, table.rows))).take(rows)
    is_year = len(time_in_name(times[0])) == 4
    *_, time, value = unique_names([*columns, "year" if is_year else "time", "value"])
    columns[time] = text_of(list(map(time_in_name, times))).take(steps)
    values = pa.concat_arrays([table.columns[name] for name in times])
    columns[value] = values.take(steps * len(table) + rows)
    broken = table.broken | {"without any value": np.flatnonzero(no_values)}
    return replace(
        table,
        columns=columns,
        broken={why: np.flatnonzero(np.isin(rows, places)) for why, places in broken.items()},
        parts=tuple(replace(part, rows=part.rows * len(times)) for part in table.parts),
        source_rows=table.rows[rows],
    )


def _with_joined_date(table: Table, notes: Notes) -> Table:
    """Year, month, day and so on in columns of their own become one column."""
    pieces, used = [], []
    for separator, words in _DATE_PARTS:
        name = next((name for name in table.columns if words.name(name)), None)
        if name is None:
            break
        used.append(name)
        pieces += [separator, pc.utf8_lpad(clean(table.columns[name]), 2, "0")]
    if len(used) < 2:
        return table
    notes.guess(f"The time is put together from {quoted(used)}.")
    date = join(pieces + [":00"] * (len(used) == 4))
    rest = {name: text for name, text in table.columns.items() if name not in used}
    return replace(table, columns={DATE_FROM_PARTS: date} | rest)
