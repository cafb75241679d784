"""Tables whose cells are set apart by a separator, or stand in fixed columns."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from faultlabel.reading import limits
from faultlabel.reading.cells.arrow import (
    Text,
    blank,
    flags,
    is_empty,
    matches,
    text_of,
    trimmed,
    whole,
)
from faultlabel.reading.cells.table import Table
from faultlabel.reading.files.header import cell_kind
from faultlabel.reading.files.quotes import mend_quotes
from faultlabel.reading.notes import Notes, count, quote, row_list
from faultlabel_models.arrays import Bools, Ints

NOT_A_ROW = re.compile(r"\s*(#|//|```|[-=+|:\s]*$)")  # comments and ruled lines
_COMMENT_CELL = r"^\s*(#(\s|$)|//|```|[-=+:]{3,}\s*$)"

csv.field_size_limit(max(csv.field_size_limit(), 2 * limits.MAX_LINE_BYTES))


@dataclass(frozen=True)
class Grid:
    names: tuple[str, ...]
    header: tuple[str, ...]  # as written, to know it again; empty if there is none
    separator: str  # " " stands for any run of blanks
    width: int  # the usual number of cells in a row
    cuts: tuple[int, ...] = ()  # fixed columns only: where each starts

    def parse(self, name: str, data: bytes, first_row: int, notes: Notes) -> Table:
        ragged: dict[int, str] = {}
        if self.cuts:
            lines = text_of(data.decode().expandtabs().split("\n"))
            spans = zip(self.cuts, [*self.cuts[1:], limits.MAX_LINE_BYTES], strict=True)
            columns = [pc.utf8_slice_codeunits(lines, *span) for span in spans]
            columns = [pc.utf8_trim_whitespace(column) for column in columns]
        else:
            columns, ragged = self._split(name, prepared(data, self.separator))
        columns += [blank(len(columns[0]))] * (len(self.names) - len(columns))
        misfits = _Misfits(self, columns)
        columns = misfits.merged(ragged)
        keep = ~self._not_data(columns)
        if not keep.all():
            columns = [column.filter(keep) for column in columns]
        table = Table(dict(zip(self.names, columns, strict=True)), first_row=first_row)
        misfits.report(table, keep, notes)
        if b'"' in data:
            self._report_swallowed_rows(table, notes)
        return table

    def _split(self, name: str, data: bytes) -> tuple[list[Text], dict[int, str]]:
        """The rows of the usual width, and the others by their position among all."""
        ragged: dict[int, str] = {}

        def set_aside(row: Any) -> str:
            ragged[row.number - 1] = row.text
            return "skip"

        if not data or data.isspace():
            return [blank(0)] * self.width, ragged
        names = [str(i) for i in range(self.width)]
        data, block = data if data.endswith(b"\n") else data + b"\n", 4 * limits.MAX_LINE_BYTES
        # Only one thread can number the rows that it sets aside, but most files have none.
        for threads in (True, False) if len(data) > 2 * block else (False,):
            with suppress(pa.ArrowInvalid):
                table = pyarrow.csv.read_csv(
                    pa.BufferReader(data),
                    pyarrow.csv.ReadOptions(
                        use_threads=threads, column_names=names, block_size=block
                    ),
                    pyarrow.csv.ParseOptions(
                        delimiter=self.separator,
                        newlines_in_values=b'"' in data,
                        invalid_row_handler=None if threads else set_aside,
                    ),
                    pyarrow.csv.ConvertOptions(
                        column_types=dict.fromkeys(names, pa.large_string()), check_utf8=False
                    ),
                )
                return [whole(column) for column in table.columns], ragged
        raise limits.line_too_long(name)

    def _not_data(self, columns: list[Text]) -> Bools:
        """Blank rows, comments, and the header again, as on each page of a report."""
        first = trimmed(columns[0])
        result = np.zeros(len(first), bool)
        for cells in filter(None, ([""] * len(columns), self.header)):
            rows = np.flatnonzero(flags(pc.equal(first, cells[0].strip())))
            for column, cell in zip(columns[1:], cells[1:], strict=False):
                if len(rows):
                    same = pc.equal(pc.utf8_trim_whitespace(column.take(rows)), cell.strip())
                    rows = rows[flags(same)]
            result[rows] = True
        marked = np.flatnonzero(flags(pc.less(first, "0")) | flags(pc.starts_with(first, "=")))
        marked = marked[matches(first.take(marked), _COMMENT_CELL)]
        # In a column of text, "# 2 pump" may be a message.
        if len(marked) and cell_kind(first[len(first) // 2].as_py()) == "text":
            marked = marked[~matches(columns[-1].take(marked), r"[\pL\d]")]
        result[marked] = True
        return result

    def _report_swallowed_rows(self, table: Table, notes: Notes) -> None:
        sep = rf"\x{ord(self.separator):02x}"
        row_inside = rf"\n([^\n]*{sep})?\d+[-/.]\d+[-/.]\d+[^\n]*{sep}"
        for name, column in table.columns.items():
            rows = table.rows[flags(pc.match_substring(column, "\n"))]
            rows = rows[matches(column.take(rows - table.first_row), row_inside)]
            if len(rows):
                notes.warn(
                    f"A quoted text in {quote(name)} runs over lines that look like rows of their "
                    f"own: {row_list(rows)}. If they are, remove the stray quotation marks there."
                )


def prepared(data: bytes, separator: str) -> bytes:
    """The same lines, fit for a strict CSV parser."""
    if separator == " ":
        data = data.replace(b"\t", b" ")
        while b"  " in data:
            data = data.replace(b"  ", b" ")
        data = data.replace(b"\n ", b"\n").replace(b" \n", b"\n").strip(b" ")
    return mend_quotes(data, separator)


def split_rows(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each row with the line, counted from 0, on which it starts."""
    reader = csv.reader(io.StringIO(text, newline="\n"), delimiter=separator)
    line = 0
    for row in reader:
        yield line, row
        line = reader.line_num


class _Misfits:
    """Puts rows with too few or too many cells back among the others."""

    def __init__(self, grid: Grid, columns: list[Text]) -> None:
        self._grid, self._columns = grid, columns
        self._short: list[int] = []
        self._joined: list[int] = []
        self._long: list[int] = []
        self._text_column = 0

    def merged(self, ragged: dict[int, str]) -> list[Text]:
        if not ragged:
            return self._columns
        text_column = self._free_text_column()
        rows = [self._fit(position, line, text_column) for position, line in ragged.items()]
        size = len(self._columns[0])
        is_ragged = np.zeros(size + len(rows), bool)
        is_ragged[list(ragged)] = True
        order = np.where(is_ragged, size + np.cumsum(is_ragged), np.cumsum(~is_ragged)) - 1
        return [
            pa.concat_arrays([column, text_of(cells)]).take(order)
            for column, cells in zip(self._columns, zip(*rows, strict=True), strict=True)
        ]

    def report(self, table: Table, keep: Bools, notes: Notes) -> None:
        def places(positions: list[int]) -> Ints:
            kept = np.array(positions, np.int64)[keep[positions]]
            return np.cumsum(keep)[kept] - 1 if positions else kept

        if len(long := places(self._long)):
            table.broken["with more cells than there are columns"] = long
        if len(short := places(self._short)):
            notes.warn(
                f"The last cells are missing from {count(len(short), 'row')}, and count as empty: "
                f"{row_list(table.rows[short])}."
            )
        if len(joined := places(self._joined)) and self._grid.separator != " ":
            notes.warn(
                f"There are too many separators in {count(len(joined), 'row')}. They are read as "
                f"part of the text in {quote(self._grid.names[self._text_column])}: "
                f"{row_list(table.rows[joined])}."
            )

    def _fit(self, position: int, line: str, text_column: int | None) -> list[str]:
        grid, width = self._grid, len(self._columns)
        cells = next(split_rows(line, grid.separator), (0, []))[1]
        if NOT_A_ROW.match(line) and not any(cell_kind(cell) == "date" for cell in cells[1:]):
            cells = []
        while len(cells) > width and not cells[-1].strip():
            cells.pop()
        if len(cells) > width and text_column is not None:
            span = slice(text_column, text_column + len(cells) - width + 1)
            cells[span] = [grid.separator.join(cells[span])]
            self._joined.append(position)
            self._text_column = text_column
        elif len(cells) > width:
            cells[width - 1 :] = [grid.separator.join(cells[width - 1 :])]
            self._long.append(position)
        elif 1 < len(cells) < min(grid.width, len(grid.header) or width):
            self._short.append(position)
        return cells + [""] * (width - len(cells))

    def _free_text_column(self) -> int | None:
        """The column in which an unquoted separator is likeliest: the one with most words."""
        last = self._columns[-1][:20].to_pylist()
        if not last or (self._grid.separator == " " and "text" in map(cell_kind, last)):
            return len(self._columns) - 1
        words = []
        for column in self._columns:
            cells = column[:200].filter(~is_empty(column[:200])).to_pylist()
            texts = [cell for cell in cells if cell_kind(cell) == "text"]
            words.append(sum(len(cell.split()) - 1 + len(cell) / 20 for cell in texts))
        best = int(np.argmax(words))
        is_prose = words[best] > 0.3 * min(len(self._columns[0]), 200)
        return best if is_prose else None
