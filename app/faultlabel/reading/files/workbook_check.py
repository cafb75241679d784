"""Whether an xlsx file is safe to open.

The parser holds every cell up to the last one, each with its own copy of its text, so a few
kilobytes can ask for more memory than there is. This counts them first, in a stream.
"""

import re
import zipfile
from collections.abc import Iterator

from faultlabel.reading import limits
from faultlabel.reading.files.containers import BLOCK_BYTES, Source

_TAG = rb"<(?:\w+:)?"
_PLACE = rb"""\s(?:[^>]*\s)?r\s*=\s*["']"""
_FILLED_CELL = re.compile(_TAG + rb"c" + _PLACE + rb"([A-Za-z]+)(\d+)[^>]*(?<!/)>")
_UNPLACED_CELL = re.compile(_TAG + rb"c(?!" + _PLACE + rb")[\s/>]")
_ROW = re.compile(_TAG + rb"row(?:" + _PLACE + rb"(\d+)|[\s/>])")
_SHARED_CELL = re.compile(rb"""\st=["']s["'][^>]*>\s*""" + _TAG + rb"v>(\d{1,9})<")
_TEXT_END = re.compile(rb"</(?:\w+:)?si>|" + _TAG + rb"si\s*/>")
_DECLARED_TEXTS = re.compile(rb"""uniqueCount=["'](\d{1,30})""")


def check_workbook(source: Source) -> None:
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
