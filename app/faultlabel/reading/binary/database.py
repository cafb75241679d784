"""A table of a SQLite file, which is opened read-only."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pyarrow as pa

from faultlabel.reading import limits
from faultlabel.reading.binary.workbook import sheet_named
from faultlabel.reading.cells.arrow import Text, blank, text_of
from faultlabel.reading.cells.table import Table
from faultlabel.reading.errors import Ambiguous, Choice, ReadError
from faultlabel.reading.files.containers import Source
from faultlabel.reading.files.header import cell_kind, unique_names
from faultlabel.reading.notes import Notes, count, quote
from faultlabel.reading.vocabulary import is_time_name

_ROWS_AT_ONCE = 2000
# Views and virtual tables run the file's own code, which need not end.
_PLAIN_TABLES = (
    "SELECT name FROM sqlite_master WHERE type = 'table' AND rootpage > 0 "
    "AND name NOT LIKE 'sqlite%'"
)


def read_database(
    source: Source, given: str | None, remembered: str | None, notes: Notes, *, head: bool
) -> Table:
    """With `head`, only the first rows, and of the first table with data rather than ask."""
    # Unless a log of recent writes lies beside it, nothing is locked and no file is made.
    is_in_use = any(Path(f"{source.path}-{end}").exists() for end in ("wal", "journal"))
    address = f"{source.path.resolve().as_uri()}?mode=ro&immutable={int(not is_in_use)}"
    try:
        with closing(sqlite3.connect(address, uri=True)) as database:
            database.execute("PRAGMA trusted_schema = OFF")
            database.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, 16 * limits.MAX_LINE_BYTES)
            database.text_factory = lambda text: text.decode(errors="replace")
            names = tuple(name for (name,) in database.execute(_PLAIN_TABLES))
            chosen = sheet_named(source.name, names, given) if given else remembered
            if chosen is None or chosen not in names:
                chosen = _data_table(source.name, database, names, ask=not head)
                notes.guess(f"The data is in the table {quote(chosen)}.")
            columns = _columns(source, database, chosen, _ROWS_AT_ONCE if head else -1)
    except sqlite3.Error as error:
        raise ReadError(
            f"{source.name} cannot be read as a SQLite database ({error}). Copy it again."
        ) from None
    return Table(columns, found={"sheet": chosen}, sheets=names)


def _data_table(name: str, database: sqlite3.Connection, tables: tuple[str, ...], ask: bool) -> str:
    filled, timed = [], []
    for table in tables:
        if first := _select(database, table, 1).fetchone():
            (rows,) = database.execute(f"SELECT count(*) FROM {_quoted(table)}").fetchone()
            cells = list(map(_cell, first))
            filled.append(Choice(table, f"{table}, {count(rows, 'row')}", quote(", ".join(cells))))
            if "date" in map(cell_kind, cells) or any(map(is_time_name, _names(database, table))):
                timed.append(filled[-1])
    if not filled:
        raise ReadError(f"{name} has no table with rows. Export it again.")
    choices = timed or filled
    if len(choices) > 1 and ask:
        raise Ambiguous("sheet", f"Which table of {name} holds the data?", choices)
    return choices[0].value


def _columns(
    source: Source, database: sqlite3.Connection, table: str, most: int
) -> dict[str, Text]:
    names = unique_names(_names(database, table))
    pieces = [[blank(0)] for _ in names]
    cursor, rows, size = _select(database, table, most), 0, 0
    while batch := cursor.fetchmany(_ROWS_AT_ONCE):
        for own, cells in zip(pieces, zip(*batch, strict=True), strict=True):
            own.append(text_of(list(map(_cell, cells))))
            size += own[-1].nbytes
        rows += len(batch)
        limits.check_shape(source.name, rows, len(names))
        limits.check_unpacked(source.name, size, source.path.stat().st_size)
    return dict(zip(names, map(pa.concat_arrays, pieces), strict=True))


def _names(database: sqlite3.Connection, table: str) -> list[str]:
    """Without computed columns."""
    return [column[1] for column in database.execute(f"PRAGMA table_info({_quoted(table)})")]


def _select(database: sqlite3.Connection, table: str, most: int) -> sqlite3.Cursor:
    columns = ", ".join(map(_quoted, _names(database, table)))
    return database.execute(f"SELECT {columns} FROM {_quoted(table)} LIMIT ?", (most,))


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _cell(value: object) -> str:
    return "" if value is None or isinstance(value, bytes) else str(value)
