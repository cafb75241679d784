"""Small tables whose first row names the columns, such as a dictionary's states."""

import re
from pathlib import Path

import pandas as pd

from faultlabel.reading.binary.workbook import read_sheet
from faultlabel.reading.errors import Ambiguous, ReadError
from faultlabel.reading.files.containers import unpacked
from faultlabel.reading.files.delimited import split_rows
from faultlabel.reading.files.encoding import to_utf8
from faultlabel.reading.files.quotes import mend_quotes
from faultlabel.reading.notes import Notes

_MAX_BYTES = 64 << 20


def read_small_table(path: Path, header_has: str, sheet: str | None = None) -> pd.DataFrame:
    """Cells stay exactly as written, but for line ends, which become line feeds."""
    name, rows = small_rows(path, header_has, sheet)
    names = [cell.strip() for cell in rows[0]]
    while not names[-1]:
        names.pop()
    for number, row in enumerate(rows, 1):
        if any(cell.strip() for cell in row[len(rows[0]) :]):
            raise ReadError(
                f"Row {number} of {name} has more cells than there are columns. Put quotation "
                "marks around texts that hold the separator, or save it from a spreadsheet."
            )
    cells = [(row + [""] * len(names))[: len(names)] for row in rows[1:]]
    table = pd.DataFrame(cells, columns=names, dtype="str")
    return table.loc[:, ~table.columns.duplicated()]


def small_rows(
    path: Path, header_has: str = "", sheet: str | None = None
) -> tuple[str, list[list[str]]]:
    """The file's name, and its rows that are not blank, from the first with that cell."""
    notes = Notes()
    with unpacked(path, notes) as (source, *_):
        if source.path.stat().st_size > _MAX_BYTES:
            raise ReadError(f"{source.name} is past the limit of {_MAX_BYTES >> 20} MB for a list.")
        is_workbook = source.format == "workbook"
        data = (
            read_sheet(source, None, sheet, notes, head=False).data
            if is_workbook
            else source.path.read_bytes()
        )
    try:
        data, _ = to_utf8(source.name, data, None, None, notes)
    except Ambiguous:
        raise ReadError(
            f'{source.name} does not say which encoding its text has. Save it as "CSV UTF-8".'
        ) from None
    data = re.sub(rb"(?i)\A\s*(```\w*|sep=.)\n|\n```\s*\Z", b"", data).lstrip(b"\n")
    cell = rf'(?im)^(.*[,;\t|])?[ "]*{re.escape(header_has)}[ "]*([,;\t|]|$)'.encode()
    if header_has and (header := re.search(cell, data)):
        data = data[header.start() :]
    first = data.partition(b"\n")[0]
    separator = max(",;\t|", key=lambda mark: first.count(mark.encode()))
    rows = split_rows(mend_quotes(data, separator).decode(), separator)
    filled = [row for _, row in rows if any(cell.strip() for cell in row)]
    if not filled:
        raise ReadError(f"{source.name} is empty. Save it again.")
    return source.name, filled
