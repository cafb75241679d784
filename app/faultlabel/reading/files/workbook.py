"""A sheet of an Excel workbook as CSV, once the workbook is known to be safe to open."""

import csv
import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta
from itertools import islice
from typing import Any

from faultlabel.reading import limits
from faultlabel.reading.errors import Ambiguous, Choice, ReadError
from faultlabel.reading.files.containers import BLOCK_BYTES, UNPACKING_ERRORS, Source
from faultlabel.reading.files.header import TYPED, cell_kind
from faultlabel.reading.notes import Notes, count, quote, quoted

_HEAD_ROWS = 1000
_TAG = rb"<(?:\w+:)?"
_PLACE = rb"""\s(?:[^>]*\s)?r\s*=\s*["']"""
_FILLED_CELL = re.compile(_TAG + rb"c" + _PLACE + rb"([A-Za-z]+)(\d+)[^>]*(?<!/)>")
_UNPLACED_CELL = re.compile(_TAG + rb"c(?!" + _PLACE + rb")[\s/>]")
_ROW = re.compile(_TAG + rb"row(?:" + _PLACE + rb"(\d+)|[\s/>])")
_SHARED_CELL = re.compile(rb"""\st=["']s["'][^>]*>\s*""" + _TAG + rb"v>(\d{1,9})<")
_TEXT_END = re.compile(rb"</(?:\w+:)?si>|" + _TAG + rb"si\s*/>")
_DECLARED_TEXTS = re.compile(rb"""uniqueCount=["'](\d{1,30})""")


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
        _check_size(source)
        with source.path.open("rb") as stream, CalamineWorkbook.from_filelike(stream) as book:
            names = tuple(book.sheet_names)
            chosen = _named(source.name, names, given) if given else remembered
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
            f"{source.name} cannot be opened as a workbook: it is damaged. Save it again."
        ) from None


def _named(name: str, names: tuple[str, ...], given: str) -> str:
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


def _check_size(source: Source) -> None:
    """The parser holds every cell up to the last one, each with its own copy of its text, so a few
    kilobytes can ask for more memory than there is. This counts them first, in a stream."""
    packed = source.path.stat().st_size
    with zipfile.ZipFile(source.path) as archive:
        parts = sorted(archive.infolist(), key=_holds_texts, reverse=True)
        limits.check_unpacked(source.name, sum(part.file_size for part in parts), packed)
        size, text_lengths = 0, [0]
        for part in parts:
            extent = _Extent()
            for block in _blocks(archive, part):
                if _holds_texts(part):
                    first, *others = _TEXT_END.split(block)
                    text_lengths[-1] += len(first)
                    text_lengths += map(len, others)
                    declared = max(map(int, _DECLARED_TEXTS.findall(block)), default=0)
                    limits.check_shape(source.name, declared, 1, limits.MAX_WORKBOOK_CELLS)
                shared = map(int, _SHARED_CELL.findall(block))
                size += len(block) + sum(text_lengths[i] for i in shared if i < len(text_lengths))
                limits.check_unpacked(source.name, size, packed)
                extent.add(block)
                limits.check_shape(
                    source.name, extent.rows, extent.columns, limits.MAX_WORKBOOK_CELLS
                )


class _Extent:
    """The last row and column that hold a value."""

    def __init__(self) -> None:
        self.rows = self.columns = self._row = self._unplaced = 0

    def add(self, block: bytes) -> None:
        if cells := _FILLED_CELL.findall(block):
            letters, numbers = map(set, zip(*cells, strict=True))
            self.rows = max(self.rows, *(int(number[:12]) for number in numbers))
            self.columns = max(self.columns, *map(_column_number, letters))
        if _UNPLACED_CELL.search(block):  # such a cell follows the one before it
            pieces = _ROW.split(block)
            for index, row in enumerate(pieces[::2]):
                if index:
                    number = pieces[2 * index - 1]
                    self._row, self._unplaced = int(number[:12]) if number else self._row + 1, 0
                self._unplaced += len(_UNPLACED_CELL.findall(row))
                if self._unplaced:
                    self.rows = max(self.rows, self._row)
                    self.columns = max(self.columns, self._unplaced)


def _holds_texts(part: zipfile.ZipInfo) -> bool:
    return "sharedstrings" in part.filename.lower()


def _blocks(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> Iterator[bytes]:
    """Cut between cells. The declared size may be a lie, which zipfile alone would not show."""
    left, part.file_size = part.file_size, limits.MAX_BYTES + 1
    rest = b""
    with archive.open(part) as stream:
        while block := stream.read(BLOCK_BYTES):
            left -= len(block)
            if left < 0:
                raise zipfile.BadZipFile
            block = rest + block
            end = max(block.rfind(b"c>") + 2, len(block) - BLOCK_BYTES // 2)
            yield block[:end]
            rest = block[end:]
    yield rest


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters[:8].upper():
        number = 26 * number + letter - ord("A") + 1
    return number
