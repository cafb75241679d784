"""Refuses a workbook that would take too much memory, before it is opened."""

import re
import zipfile
from collections.abc import Iterator
from xml.parsers import expat

from faultlabel.reading import limits
from faultlabel.reading.errors import ReadError
from faultlabel.reading.files.containers import BLOCK_BYTES, Source

_TAG = rb"<(?:\w+:)?"
_PLACE = rb"""\s(?:[^>]*\s)?r\s*=\s*["']"""
_FILLED_CELL = re.compile(_TAG + rb"c" + _PLACE + rb"([A-Za-z]+)(\d+)[^>]*(?<!/)>")
_UNPLACED_CELL = re.compile(_TAG + rb"c(?!" + _PLACE + rb")[\s/>]")
_ROW = re.compile(_TAG + rb"row(?:" + _PLACE + rb"(\d+)|[\s/>])")
_SHARED_CELL = re.compile(rb"""\st=["']s["'][^>]*>\s*""" + _TAG + rb"v>(\d{1,9})<")
_TEXT_END = re.compile(rb"</(?:\w+:)?si>|" + _TAG + rb"si\s*/>")
_DECLARED_TEXTS = re.compile(rb"""uniqueCount=["'](\d{1,30})""")


def check_size(source: Source) -> None:
    """The parser holds every cell up to the last one, each with its own copy of its text, so a few
    kilobytes can ask for more memory than there is. This counts them first, in a stream."""
    if not zipfile.is_zipfile(source.path):  # an xls sheet has at most 65,536 rows of 256 cells
        return
    packed = source.path.stat().st_size
    with zipfile.ZipFile(source.path) as archive:
        parts = sorted(archive.infolist(), key=_holds_texts, reverse=True)
        limits.check_unpacked(source.name, sum(part.file_size for part in parts), packed)
        if "content.xml" in archive.namelist():
            _OpenDocument(source.name, packed).check(archive)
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


class _OpenDocument:
    """In an ods file, a row or a cell says how often it is repeated."""

    def __init__(self, name: str, packed: int) -> None:
        self._name, self._packed = name, packed
        self._row = self._column = self._widest = self._size = 0
        self._rows = self._cells = 1  # the repeats of the present row and cell

    def check(self, archive: zipfile.ZipFile) -> None:
        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.CharacterDataHandler = self._start, self._text
        try:
            for block in _blocks(archive, archive.getinfo("content.xml")):
                parser.Parse(block)
        except ReadError:
            raise
        except (expat.ExpatError, ValueError):
            raise zipfile.BadZipFile from None

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self._row = self._widest = 0
        elif tag == "table:table-row":
            self._rows = abs(int(attributes.get("table:number-rows-repeated", 1)))
            self._row, self._column = self._row + self._rows, 0
        elif tag.endswith("table-cell"):
            self._cells = abs(int(attributes.get("table:number-columns-repeated", 1)))
            self._column += self._cells
            if values := [text for name, text in attributes.items() if "value" in name]:
                self._widest = max(self._widest, self._column)
                limits.check_shape(self._name, self._row, self._widest, limits.MAX_WORKBOOK_CELLS)
                self._add(sum(map(len, values)))
        elif tag == "text:s":  # so many blanks
            self._add(abs(int(attributes.get("text:c", 1))))

    def _text(self, text: str) -> None:
        self._add(len(text.strip()))

    def _add(self, size: int) -> None:
        self._size += size * self._rows * self._cells
        limits.check_unpacked(self._name, self._size, self._packed)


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
