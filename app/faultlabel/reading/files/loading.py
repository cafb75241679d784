"""Files of any format to one table of text."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from faultlabel.reading import limits
from faultlabel.reading.binary.workbook import read_sheet
from faultlabel.reading.cells.arrow import is_empty
from faultlabel.reading.cells.table import Part, Table, stack
from faultlabel.reading.errors import Ambiguous, ReadError
from faultlabel.reading.files.containers import BLOCK_BYTES, Paths, Source, unpacked
from faultlabel.reading.files.delimited import Grid
from faultlabel.reading.files.encoding import hole_at, to_utf8, wide_encoding
from faultlabel.reading.files.layout import find_layout
from faultlabel.reading.files.quotes import unwrap_lines
from faultlabel.reading.lines.json_lines import is_json_array
from faultlabel.reading.notes import Notes
from faultlabel.reading.options import ReadOptions
from faultlabel.reading.recipe import Recipe
from faultlabel.reading.vocabulary import is_unnamed
from faultlabel_models.progress import Progress, no_progress

_HEAD_BYTES = 2 * limits.MAX_LINE_BYTES
_AS_CSV = {"separator": ",", "layout": None, "pattern": None}


@dataclass(frozen=True)
class Loader:
    options: ReadOptions
    recipe: Recipe
    notes: Notes
    head: bool = False  # only the start of the first file, and no questions

    def load(self, paths: Paths, progress: Progress = no_progress) -> Table:
        tables: list[Table] = []
        with unpacked(paths, self.notes, _HEAD_BYTES if self.head else None) as sources:
            for done, source in enumerate(sources):
                progress(done / len(sources), f"Reading {source.name}")
                if len(sources) > 1 and source.path.stat().st_size == 0:
                    self.notes.warn(f"{source.name} is empty.")
                    continue
                table = self._table(source, first_row=1 + sum(map(len, tables)))
                part = Part(source.name, source.folder, len(table), tuple(table.columns))
                tables.append(replace(table, parts=(part,)))
                if len(sources) > 1 and not len(table):
                    self.notes.warn(f"{source.name} has no rows of data.")
        if not tables:
            raise ReadError("All the files are empty. Export them again.")
        return stack([table for table in tables if len(table)] or tables[:1])

    def first_lines(self, paths: Paths, most: int) -> str:
        """Of the first file; empty unless it is text."""
        with unpacked(paths, self.notes, _HEAD_BYTES) as (source, *_):
            data = self._text(source)[0] if source.format == "text" else b""
        return "\n".join(line.decode()[:2000] for line in data.split(b"\n", most)[:most])

    def _table(self, source: Source, first_row: int) -> Table:
        options, remembered = self.options, self.recipe.options
        if source.format == "parquet":
            from faultlabel.reading.binary.parquet import read_parquet

            return read_parquet(source, self.notes, head=self.head)
        if source.format == "database":
            from faultlabel.reading.binary.database import read_database

            return read_database(
                source, options.sheet, remembered.sheet, self.notes, head=self.head
            )
        if source.format == "text":
            data, encoding = self._text(source)
            table = self._parse(source.name, unwrap_lines(data), options, first_row)
            return replace(table, found=table.found | {"encoding": encoding})
        sheet = read_sheet(source, options.sheet, remembered.sheet, self.notes, head=self.head)
        data, _ = to_utf8(source.name, sheet.data, "utf-8", None, self.notes)
        table = self._parse(source.name, data, options.model_copy(update=_AS_CSV), first_row)
        found = {"sheet": sheet.name, "header": table.found["header"]}
        return replace(table, found=found, sheets=sheet.all_names)

    def _text(self, source: Source) -> tuple[bytes, str | None]:
        data = _bytes_of(source, self.head)
        given, warnings = self.options.encoding, len(self.notes.warnings)
        try:
            data, encoding = to_utf8(
                source.name, data, given, self.recipe.options.encoding, self.notes
            )
        except Ambiguous as question:
            if not self.head:
                raise
            return to_utf8(source.name, data, question.choices[0].value, None, self.notes)
        return data, encoding if len(self.notes.warnings) == warnings else None  # it was mixed

    def _parse(self, name: str, data: bytes, options: ReadOptions, first_row: int) -> Table:
        layout = find_layout(name, data, options, self.recipe, self.notes, ask=not self.head)
        if isinstance(layout.form, Grid):
            limits.check_shape(name, _count(data, b"\n"), len(layout.form.names))
        table = layout.form.parse(name, data[layout.data_start :], first_row, self.notes)
        columns = {
            name: text
            for name, text in table.columns.items()
            if not (is_unnamed(name) and len(table) and is_empty(text).all())
        }
        return replace(table, columns=columns, found=layout.found)


def _bytes_of(source: Source, head: bool) -> bytes:
    """The limits on lines are checked before the file is held in memory."""
    with source.path.open("rb") as stream:
        beginning = stream.seek(hole_at(stream, 0))
        start = stream.read(_HEAD_BYTES)
        stream.seek(beginning)
        if is_json_array(start):
            if source.path.stat().st_size > limits.MAX_JSON_ARRAY_BYTES:
                raise ReadError(
                    f"{source.name} is a JSON array past the limit of "
                    f"{limits.MAX_JSON_ARRAY_BYTES >> 20} MB. Export it as JSON Lines or CSV."
                )
            return stream.read()
        if head and len(start) == _HEAD_BYTES:
            _check_lines(source.name, iter([start[:BLOCK_BYTES], start[BLOCK_BYTES:]]))
            ends = [end.encode(wide_encoding(start) or "ascii") for end in "\n\r"]
            return start[: max(start.rfind(end) + len(end) for end in ends)]
        _check_lines(source.name, iter(lambda: stream.read(BLOCK_BYTES), b""))
        stream.seek(beginning)
        return stream.read()


def _check_lines(name: str, blocks: Iterator[bytes]) -> None:
    lines = open_line = 0
    for block in blocks:
        end = b"\n" if b"\n" in block else b"\r"
        first, last = block.find(end), block.rfind(end)
        if open_line + (len(block) if first < 0 else first) > limits.MAX_LINE_BYTES:
            raise limits.line_too_long(name)
        open_line = open_line + len(block) if last < 0 else len(block) - last - 1
        lines += _count(block, end)
        limits.check_shape(name, lines, 1)


def _count(data: bytes, byte: bytes) -> int:
    """Several times faster than bytes.count."""
    whole, size = np.frombuffer(data, np.uint8), 1 << 18
    return sum(
        int(np.count_nonzero(whole[at : at + size] == ord(byte)))
        for at in range(0, len(data), size)
    )
