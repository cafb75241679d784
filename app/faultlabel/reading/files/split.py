"""How well the first lines of a file form a table, and where its header and data are."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from faultlabel.reading import limits
from faultlabel.reading.errors import ReadError
from faultlabel.reading.files.delimited import NOT_A_ROW, Grid, prepared, split_rows
from faultlabel.reading.files.header import TYPED, Header, cell_kind, find_header, unique_names
from faultlabel.reading.lines.text_log import CLOCK
from faultlabel.reading.notes import Notes, count, quote
from faultlabel.reading.vocabulary import MESSAGE, is_known_name, is_time_name


class Split:
    """The first lines, split at one separator."""

    def __init__(self, name: str, head: bytes, separator: str) -> None:
        self._name, self.separator = name, separator
        rows = split_rows(prepared(head, separator).decode(), separator)
        self._numbered = [(n, row) for n, row in rows if re.search(r"\w", "".join(row))]
        self._top = self._numbered[0][0] if self._numbered else 0
        self._details = _export_details([row for _, row in self._numbered])
        del self._numbered[: self._details]
        self._rows = [row for _, row in self._numbered]
        plain = [row for row in self._rows if not NOT_A_ROW.match(row[0] or "x")] or self._rows
        kinds = [[cell_kind(cell) for cell in row[:100]] for row in plain]
        widths = [len(r) for r, k in zip(plain, kinds, strict=True) if set(k) & set(TYPED)]
        usual = Counter(widths or map(len, plain))
        headed = {len(r) for r, k in zip(plain, kinds, strict=True) if set(k) == {"text"}} - {1}
        self.width = max(
            usual, key=lambda width: (usual[width], width in headed, -width), default=1
        )
        longest = self.width
        self._named_width = _width_by_names(plain, self.width, usual, separator)
        if self._named_width:
            self.width, longest = self._named_width, max(usual)
        body = [k for row, k in zip(plain, kinds, strict=True) if self.width <= len(row) <= longest]
        self._cells = Counter(kind for row in body for kind in row if kind != "empty")
        self._steady = len(body) / max(len(plain), 1)
        self._dated = sum("date" in row or "clock" in row for row in kinds) / max(len(kinds), 1)
        self._named = any(
            self.width - 1 <= len(row) <= self.width + 1
            and len(row) > 1
            and set(k) <= {"text", "empty"}
            for row, k in zip(plain, kinds, strict=True)
        )

    @property
    def merit(self) -> float:
        if self.width == 1:
            return 0.0
        typed = 1 - self._cells["text"] / max(self._cells.total(), 1)
        if self.separator == " ":
            return typed + self._steady + self._dated / 2 + self._named / 2 - 0.25
        return typed + self._steady + self._dated + self._named

    def is_one_column(self, lines: Sequence[str]) -> bool:
        cells = [line for line in lines if line.strip()]
        values = all(cell_kind(cell) != "text" for cell in cells[1:])
        name = len(cells) > 1 and cell_kind(cells[0]) == "text" and "," not in cells[0]
        return self.width == 1 or (values and name and self.separator == ",")

    def weight(self, wanted: bool | None) -> float:
        """The share of the lines that are its rows, and 1 more if a header names them."""
        if not self._is_table(wanted) or self._leaves_out_the_times():
            return 0.0
        header = self._header(wanted)
        names = self._rows[header.row] if header.row is not None else []
        if any(CLOCK.search(name) and cell_kind(name) == "text" for name in names):
            return 0.0  # that is a line of a log
        is_named = any(map(is_time_name, names)) or (bool(names) and self._steady >= 0.5)
        # A row is too long for good reason if its text holds the separator.
        longer = [row for row in self._rows if len(row) > self.width]
        wordy = sum(re.search(r"[^\W\d]{3}", row[-1]) is not None for row in longer)
        misfits = (len(longer) - wordy) / len(self._rows)
        return max(self._steady + wordy / len(self._rows) - misfits, 0.01) + is_named

    @property
    def is_prose(self) -> bool:
        return self.separator == " " and self._steady < 0.9

    def _leaves_out_the_times(self) -> bool:
        """Whether times keep coming between its rows, which have none."""
        later = self._rows[len(self._rows) // 2 :]
        timed = [row for row in later if CLOCK.search(" ".join(row[:20])) and row[0][:1] != "#"]
        is_undated = not self._cells["date"] and not self._cells["clock"]
        return is_undated and len(timed) > 1 and all(len(row) != self.width for row in timed)

    def _is_table(self, wanted: bool | None) -> bool:
        """False if it may as well be a text log."""
        if self.width == 1:
            return not self._cells["text"] or self._cells["text"] < self._cells.total() / 2
        header = self._header(wanted)
        names = self._rows[header.row] if header.row is not None else []
        named = self._steady >= 0.5 and len(names) >= max(2, self.width - 1)
        if self.separator == " ":
            numeric = self._cells["number"] >= max(2 * self._cells["text"], 1)
            is_steady = self._steady > 0.9 or self._named_width is not None
            return numeric or (named and is_steady and any(map(is_time_name, names)))
        if (named and self._dated) or (len(names) >= self.width and any(map(is_time_name, names))):
            return True
        later = self._rows[header.first_data_row :]
        cut_fractions = sum(
            re.search(r":\d\d,\d{3}[\s\]]", self.separator.join(row[:2])) is not None
            for row in later
        )
        is_values = self._cells["number"] >= self._cells["text"] and self._steady > 0.8
        return (self._dated > 0.3 or is_values) and cut_fractions <= 0.8 * self._dated * len(later)

    def grid(self, wanted: bool | None, lines: Sequence[str], notes: Notes) -> tuple[Grid, int]:
        """Also the line on which the data starts."""
        header = self._header(wanted)
        limits.check_shape(self._name, 1, len(header.names))
        starts = [line for line, _ in self._numbered] + [len(lines)]
        top = header.first_data_row if header.row is None else header.row
        if above := top + self._details:
            notes.guess(
                f"Left out {count(above, 'line')} above the table, "
                f"starting with {quote(lines[self._top].strip(self.separator))}."
            )
        for row in range(top + 1, header.first_data_row):
            notes.guess(f"Left out the line under the column names: {quote(lines[starts[row]])}.")
        written = () if header.row is None else tuple(self._rows[header.row])
        grid = Grid(header.names, written, self.separator, min(self.width, len(header.names)))
        if header.first_data_row == len(self._rows):
            grid = replace(grid, width=len(header.names))
        return grid, starts[header.first_data_row]

    def _header(self, wanted: bool | None) -> Header:
        limits.check_shape(self._name, 1, self.width)
        if not self._rows:
            raise ReadError(f"{self._name} is empty. Export it again.")
        return find_header(self._rows, self.width, wanted)


def _export_details(rows: list[list[str]]) -> int:
    """How many rows stand above a short table of numbers, if they could outvote it."""
    start = len(rows)
    while start and "text" not in map(cell_kind, rows[start - 1][:100]):
        start -= 1
    top = start
    while top and set(map(cell_kind, rows[top - 1][:100])) <= {"text", "empty"}:
        top -= 1
    size = len(rows) - start
    is_listing = all(cell_kind(row[0]) == "text" for row in rows[:top])
    is_headed = top < start and len(rows[start - 1]) >= len(rows[-1]) > 1
    return top if is_headed and is_listing and 3 <= size <= 2 * top else 0


def _width_by_names(
    rows: list[list[str]], width: int, widths: Counter[int], separator: str
) -> int | None:
    """The header's width, if the rows are only longer as their messages hold the separator."""
    names = next((row for row in rows if len(row) > 1), [])
    if len(names) >= width or not any(map(is_time_name, names)):
        return None
    row = next(row for row in rows if len(row) == width)
    if separator == " ":
        if not all(map(is_known_name, names)) or not MESSAGE.name(names[-1]):
            return None
        is_split = "clock" in map(cell_kind, row[:3]) and sum(map(is_time_name, names)) == 1
        return len(names) + is_split
    in_a_sentence = row[-1].startswith(" ") and not row[1].startswith(" ")
    return len(names) if len(names) in widths or in_a_sentence else None


def fixed_columns(lines: Sequence[str], split: Split) -> tuple[Grid, int] | None:
    """A report whose names stand two blanks apart, over columns that stay clear of each other."""
    lines = [line.expandtabs() for line in lines]
    for number, line in enumerate(lines[:30]):
        names = list(re.finditer(r"\S+(?: \S+)*", line))
        if (
            len(names) < 2
            or any(cell_kind(name[0]) != "text" for name in names)
            or CLOCK.search(line)
        ):
            continue
        body = [row for row in lines[number + 1 :] if re.search(r"\d[-/:.]\d", row)]
        if not body or not any(is_time_name(name[0]) for name in names):
            continue
        cuts = [0]
        for left, right in pairwise(names):
            gap = range(right.start() - 1, left.end() - 1, -1)
            cuts += [p for p in gap if all(not row[p : p + 1].strip() for row in body)][:1]
        if len(cuts) == len(names) and split.width != len(names):
            header = tuple(name[0] for name in names)
            return Grid(unique_names(header), header, " ", len(names), tuple(cuts)), number + 1
    return None
