"""What kind of text a file is, told from its first lines."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from faultlabel.reading import limits
from faultlabel.reading.errors import ReadError
from faultlabel.reading.files.delimited import NOT_A_ROW, Grid, prepared, split_rows
from faultlabel.reading.files.header import TYPED, Header, cell_kind, find_header, unique_names
from faultlabel.reading.files.json_lines import JsonLines, is_json
from faultlabel.reading.files.text_log import TextLog, find_text_log
from faultlabel.reading.notes import Notes, count, quote
from faultlabel.reading.options import ReadOptions
from faultlabel.reading.vocabulary import MESSAGE, is_known_name, is_time_name
from faultlabel_models.arrays import Json

_SEPARATORS = "\t;|, "  # on a tie, the first is the least likely to be part of a cell
_NAMED = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";", "pipe": "|"}
_ONE_COLUMN = "\x1f"
_HEAD_LINES, _HEAD_BYTES, _FEWEST_LINES = 400, 1 << 17, 8


@dataclass(frozen=True)
class Layout:
    form: Grid | TextLog | JsonLines
    data_start: int = 0  # in bytes

    @property
    def found(self) -> Json:
        if isinstance(self.form, JsonLines):
            return {}
        if isinstance(self.form, TextLog):
            return {"separator": "none"}
        names = {"\t": "tab", " ": "space", _ONE_COLUMN: None}
        separator = names.get(self.form.separator, self.form.separator)
        return {"separator": separator, "header": bool(self.form.header)}


def find_layout(
    name: str, data: bytes, options: ReadOptions, line_fields: str | None, notes: Notes
) -> Layout:
    head = _head(data)
    given = _given_separator(options.separator)
    if not given and is_json(head):
        return Layout(JsonLines())
    lines = head.decode().split("\n")
    if declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE | re.ASCII):
        given = given or _given_separator(declared[1])
    if given == "none":
        if log := find_text_log(lines, line_fields):
            return Layout(log)
        raise ReadError(f"The lines of {name} have no time. Give its separator (--separator).")
    splits = [_Split(name, head, s) for s in given or _SEPARATORS]
    best = max(splits, key=lambda split: split.merit)
    if not given and best.is_one_column(lines):
        best = _Split(name, head, _ONE_COLUMN)
    if best.separator in (" ", _ONE_COLUMN) and (fixed := _fixed_columns(lines, best)):
        return Layout(fixed[0], _offset(data, fixed[1]))
    is_text = not given and not best.is_table(options.header)
    if is_text and (log := find_text_log(lines, line_fields)):
        return Layout(log)
    grid, first_line = best.grid(options.header, lines, notes)
    return Layout(grid, _offset(data, first_line))


def _given_separator(option: str | None) -> str | None:
    separator = _NAMED.get(option or "", option)
    if separator and separator != "none" and not re.fullmatch(r"[\t\x1f -!#-~]", separator):
        raise ReadError(
            f"{quote(separator)} cannot be a separator. Give one plain character such as ; or one "
            "of the words tab, space and none (--separator)."
        )
    return separator


def _head(data: bytes) -> bytes:
    end = lines = 0
    for line in re.finditer(rb"\S[^\n]*\n?", data):
        end, lines = line.end(), lines + 1
        if lines == _HEAD_LINES or (end > _HEAD_BYTES and lines >= _FEWEST_LINES):
            break
    return data[:end]


def _offset(data: bytes, line: int) -> int:
    position = 0
    for _ in range(line):
        position = data.find(b"\n", position) + 1 or len(data)
    return position


class _Split:
    """The first lines, split at one separator."""

    def __init__(self, name: str, head: bytes, separator: str) -> None:
        self._name, self.separator = name, separator
        rows = split_rows(prepared(head, separator).decode(), separator)
        self._numbered = [(n, row) for n, row in rows if re.search(r"\w", "".join(row))]
        self._rows = [row for _, row in self._numbered]
        plain = [row for row in self._rows if not NOT_A_ROW.match(row[0] or "x")] or self._rows
        kinds = [[cell_kind(cell) for cell in row[:100]] for row in plain]
        widths = [len(r) for r, k in zip(plain, kinds, strict=True) if set(k) & set(TYPED)]
        usual = Counter(widths or map(len, plain))
        self.width = max(usual, key=lambda width: (usual[width], -width), default=1)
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

    def is_table(self, wanted: bool | None) -> bool:
        """False if it may as well be a text log."""
        if self.width == 1:
            return not self._cells["text"] or self._cells["text"] < self._cells.total() / 2
        header = self._header(wanted)
        names = self._rows[header.row] if header.row is not None else []
        named = self._steady >= 0.5 and len(names) >= max(2, self.width - 1)
        if self.separator == " ":
            numeric = self._cells["number"] >= 2 * self._cells["text"]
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
        if top:
            notes.guess(
                f"Left out {count(top, 'line')} above the table, "
                f"starting with {quote(lines[starts[0]].strip(self.separator))}."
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


def _fixed_columns(lines: Sequence[str], split: _Split) -> tuple[Grid, int] | None:
    """A report whose names stand two blanks apart, over columns that stay clear of each other."""
    lines = [line.expandtabs() for line in lines]
    for number, line in enumerate(lines[:30]):
        names = list(re.finditer(r"\S+(?: \S+)*", line))
        if len(names) < 2 or any(cell_kind(name[0]) != "text" for name in names):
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
