"""A sheet of an Excel workbook as CSV, after checking that it is safe to open."""

import csv
import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from faultlabel.reading import limits
from faultlabel.reading.containers import BLOCK_BYTES, UNPACKING_ERRORS, Source
from faultlabel.reading.errors import Ambiguous, Choice, ReadError
from faultlabel.reading.header import TYPED, cell_kind
from faultlabel.reading.notes import Notes, count, quote, quoted

_TAG = rb"<(?:\w+:)?"
_FILLED_CELL = re.compile(_TAG + rb"""c\s(?:[^>]*\s)?r=["']([A-Za-z]+)(\d+)["'][^>]*(?<!/)>""")
_SHARED_CELL = re.compile(rb"""\st=["']s["'][^>]*>\s*""" + _TAG + rb"v>(\d{1,9})<")
_DECLARED_COUNT = re.compile(rb"""uniqueCount=["'](\d{1,30})""")


@dataclass(frozen=True)
class Sheet:
    name: str
    all_names: tuple[str, ...]
    data: bytes


def read_sheet(
    source: Source, given: str | None, remembered: str | None, notes: Notes, *, ask: bool
) -> Sheet:
    """Without `ask`, the first sheet that holds data stands in for an answer."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        if zipfile.is_zipfile(source.path):
            _check_parts(source)
        with source.path.open("rb") as stream, CalamineWorkbook.from_filelike(stream) as book:
            names = tuple(book.sheet_names)
            chosen = _named(source.name, names, given) if given else remembered
            if chosen not in names:
                shown = [s for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
                chosen = _data_sheet(source.name, book, [s.name for s in shown], ask)
                if len(names) > 1:
                    notes.guess(f"The data is on sheet {quote(chosen)}.")
            return Sheet(str(chosen), names, _as_csv(book.get_sheet_by_name(str(chosen))))
    except (CalamineError, *UNPACKING_ERRORS):
        raise ReadError(
            f"{source.name} cannot be opened as a workbook: it is damaged or locked with a "
            "password. Save it again as xlsx or CSV."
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


def _as_csv(sheet: Any) -> bytes:
    text = io.StringIO()
    if sheet.height:
        csv.writer(text, lineterminator="\n").writerows(
            map(_cell, row) for row in sheet.iter_rows()
        )
    return text.getvalue().encode()


def _cell(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(value.total_seconds() if _is_long(value) else value)


def _is_long(value: Any) -> bool:
    return isinstance(value, timedelta) and value.days != 0


def _check_parts(source: Source) -> None:
    """The parser holds every cell up to the last one, with a copy of its text. Count them first."""
    packed = source.path.stat().st_size
    with zipfile.ZipFile(source.path) as archive:
        parts = sorted(archive.infolist(), key=lambda p: "sharedstrings" not in p.filename.lower())
        limits.check_unpacked(source.name, sum(part.file_size for part in parts), packed)
        size, text_lengths = 0, [0]
        for part in parts:
            rows = columns = 0
            for block in _blocks(archive, part):
                size += len(block)
                if "sharedstrings" in part.filename.lower():
                    first, *others = re.split(rb"</(?:\w+:)?si>|" + _TAG + rb"si\s*/>", block)
                    text_lengths[-1] += len(first)
                    text_lengths += map(len, others)
                    rows = max([rows, *map(int, _DECLARED_COUNT.findall(block))])
                    columns = 1
                elif cells := _FILLED_CELL.findall(block):
                    letters, numbers = map(set, zip(*cells, strict=True))
                    rows = max(rows, *(int(number[:12]) for number in numbers))
                    columns = max(columns, *map(_column_number, letters))
                shared = (int(index) for index in _SHARED_CELL.findall(block))
                size += sum(text_lengths[i] for i in shared if i < len(text_lengths))
                limits.check_unpacked(source.name, size, packed)
                limits.check_shape(source.name, rows, columns, limits.MAX_WORKBOOK_CELLS)


def _blocks(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> Iterator[bytes]:
    """Cut between cells. A part's declared size may be a lie, so read to its real end."""
    part.file_size = limits.MAX_BYTES + 1
    rest = b""
    with archive.open(part) as stream:
        while block := stream.read(BLOCK_BYTES):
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
