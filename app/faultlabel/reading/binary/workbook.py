"""A sheet of an xlsx, xls or ods workbook as CSV, once the file is known to be safe to open."""

import csv
import io
from dataclasses import dataclass
from datetime import timedelta
from itertools import islice
from typing import Any

from faultlabel.reading.binary.workbook_size import check_size
from faultlabel.reading.errors import Ambiguous, Choice, ReadError
from faultlabel.reading.files.containers import UNPACKING_ERRORS, Source
from faultlabel.reading.files.header import TYPED, cell_kind
from faultlabel.reading.notes import Notes, count, quote, quoted

_HEAD_ROWS = 1000


@dataclass(frozen=True)
class Sheet:
    name: str
    all_names: tuple[str, ...]
    data: bytes


def read_sheet(
    source: Source, given: str | None, remembered: str | None, notes: Notes, *, head: bool
) -> Sheet:
    """With `head`, only the first rows, and of the first sheet with data rather than ask."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        check_size(source)
        with source.path.open("rb") as stream, CalamineWorkbook.from_filelike(stream) as book:
            names = tuple(book.sheet_names)
            chosen = sheet_named(source.name, names, given) if given else remembered
            if chosen not in names:
                shown = [s for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
                chosen = _data_sheet(source.name, book, [s.name for s in shown], not head)
                if len(names) > 1:
                    notes.guess(f"The data is on sheet {quote(chosen)}.")
            sheet = book.get_sheet_by_name(str(chosen))
            return Sheet(str(chosen), names, _as_csv(sheet, _HEAD_ROWS if head else None))
    except BaseException as error:
        panicked = type(error).__name__ == "PanicException"  # Rust's has no class to import
        if not panicked and not isinstance(error, (CalamineError, *UNPACKING_ERRORS)):
            raise
        raise ReadError(
            f"{source.name} cannot be opened as a workbook: it is damaged or locked. Save it again."
        ) from None


def sheet_named(name: str, names: tuple[str, ...], given: str) -> str:
    for sheet in sorted(names, key=lambda sheet: sheet != given):
        if sheet.strip().casefold() == given.strip().casefold():
            return sheet
    raise ReadError(f"{name} has no sheet {quote(given)}. Give one of {quoted(names)} (--sheet).")


def _data_sheet(name: str, book: Any, names: list[str], ask: bool) -> str:
    if len(names) == 1:
        return names[0]
    choices, data_rows = {}, {}
    for sheet_name in names:
        sheet = book.get_sheet_by_name(sheet_name)
        if rows := [list(map(_cell, row)) for row in sheet.to_python(nrows=50)]:
            example = ", ".join(filter(None, max(rows[:5], key=lambda row: sum(map(bool, row)))))
            label = count(sheet.height, "row")
            choices[sheet_name] = Choice(sheet_name, label, quote(example))
            data_rows[sheet_name] = sum(
                any(cell_kind(c) in TYPED for c in row) and sum(map(bool, row)) > 1 for row in rows
            )
    if not choices:
        raise ReadError(f"{name} is empty. Export it again.")
    # A cover sheet has a date or two; a sheet of data has many.
    enough = min(3, max(data_rows.values()))
    candidates = [choices[sheet] for sheet, rows in data_rows.items() if rows >= enough]
    if len(candidates) > 1 and ask:
        raise Ambiguous("sheet", f"Which sheet of {name} holds the data?", candidates)
    return candidates[0].value


def _as_csv(sheet: Any, rows: int | None) -> bytes:
    text = io.StringIO()
    if sheet.height:
        csv.writer(text, lineterminator="\n").writerows(
            map(_cell, row) for row in islice(sheet.iter_rows(), rows)
        )
    return text.getvalue().encode()


def _cell(value: Any) -> str:
    if isinstance(value, timedelta) and value.days:
        value = value.total_seconds()
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)
