"""The export's tables as one Excel workbook, where no list separator or date format matters."""

import math
import tempfile
from collections.abc import Callable, Iterable
from typing import IO, Any

import numpy as np
import pandas as pd

from faultlabel.dictionary.stored.label_sheet import STATES_SHEET
from faultlabel.spreadsheet import format_times, guarded_if_ambiguous
from faultlabel.workspace.edits import KINDS

MOST_ROWS, MOST_COLUMNS = 1_048_575, 16_384  # Excel's, less the header
MOST_CELLS = 5_000_000  # of a sheet: a larger one takes minutes to write and to open
_SAFE_LETTERS = 16_000  # fit in a cell in any script
_EXACT_INTEGERS = 10**15  # Excel keeps 15 digits
_DAY_ZERO, _FIRST_DAY = np.datetime64("1899-12-30"), np.datetime64("1900-03-01")
_WIDEST, _ROWS_MEASURED = 60, 200


def write_workbook(
    tables: Iterable[tuple[str, pd.DataFrame]],
    stream: IO[bytes],
    warn: Callable[[str], None],
    *,
    utc: bool = False,
) -> None:
    """A sheet for each table. One that is too large gets a sentence in its place, which also
    goes to `warn`: a part of it could pass for the whole."""
    from xlsxwriter import Workbook

    with tempfile.TemporaryDirectory() as scratch:
        book = Workbook(stream, {"constant_memory": True, "tmpdir": scratch, "use_zip64": True})
        for name, table in tables:
            sheet = book.add_worksheet(name)
            if excess := _excess(table):
                warning = f"{name} is not in the workbook: {excess}. All of it is in {name}.csv."
                sheet.write_string(0, 0, warning)
                warn(warning)
            else:
                _fill(book, sheet, _for_labelling(sheet, table), utc)
        book.close()


def _excess(table: pd.DataFrame) -> str:
    for count, most, what in (
        (len(table), MOST_ROWS, "rows"),
        (table.shape[1], MOST_COLUMNS, "columns"),
        (table.size, MOST_CELLS, "cells"),
    ):
        if count > most:
            return f"it has {count:,} {what}, and a sheet takes at most {most:,} {what}"
    return ""


def _for_labelling(sheet: Any, table: pd.DataFrame) -> pd.DataFrame:
    """The states are typed in and read back, as states.csv is."""
    if sheet.name != STATES_SHEET:
        return table
    kind = list(table).index("kind")
    sheet.data_validation(1, kind, len(table), kind, {"validate": "list", "source": list(KINDS)})
    return table.assign(**{name: guarded_if_ambiguous(table[name]) for name in ("label", "note")})


def _fill(book: Any, sheet: Any, table: pd.DataFrame, utc: bool) -> None:
    columns, heading = [], book.add_format({"bold": True})
    for position, (name, column) in enumerate(table.items()):
        cells, form = _cells(column, utc)
        texts = [str(name), form, *(c for c in cells[:_ROWS_MEASURED] if isinstance(c, str))]
        width = min(max(*map(len, texts), 10) + 3, _WIDEST)
        sheet.set_column(position, position, width, book.add_format({"num_format": form}))
        sheet.write_string(0, position, str(name), heading)
        columns.append(cells)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(table), len(columns) - 1)
    # Never `write`, which makes formulas and links of text.
    for row, cells_of_row in enumerate(zip(*columns, strict=True), 1):
        for position, cell in enumerate(cells_of_row):
            if not isinstance(cell, str):
                sheet.write_number(row, position, cell)
            elif cell and sheet.write_string(row, position, cell):  # too long
                cut = f"{cell[:_SAFE_LETTERS]}… (the rest is in {sheet.name}.csv)"
                sheet.write_string(row, position, cut)


def _cells(column: "pd.Series[Any]", utc: bool) -> tuple[list[float | str], str]:
    """Numbers and text, with "" for no value, and the format that shows them."""
    if column.dtype.kind == "M":
        times = column.to_numpy("M8[us]")
        days = ((times - _DAY_ZERO) / np.timedelta64(1, "D")).astype(object)
        if (no_date := ~(times >= _FIRST_DAY)).any():
            days[no_date] = format_times(column[no_date], utc).to_numpy()
        fraction = (times.astype("M8[s]") < times).any()
        return days.tolist(), "yyyy-mm-dd hh:mm:ss" + ".000" * bool(fraction) + ' "UTC"' * utc
    values = column.astype(object).where(column.notna(), "").tolist()
    if column.dtype.kind not in "fiu":
        return list(map(str, values)), "@"
    return [value if _is_held_exactly(value) else str(value) for value in values], "General"


def _is_held_exactly(value: float | str) -> bool:
    if isinstance(value, int):
        return abs(value) < _EXACT_INTEGERS
    return isinstance(value, str) or math.isfinite(value)
