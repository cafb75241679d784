"""Which of a table's first rows names the columns, and where the data starts."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Literal, TypeAlias

from faultlabel.reading import vocabulary
from faultlabel.reading.cells.arrow import clean_cell
from faultlabel.reading.cells.numbers import MISSING, is_number
from faultlabel.reading.times import time_formats

Row: TypeAlias = Sequence[str]
CellKind: TypeAlias = Literal["empty", "number", "date", "clock", "text"]

TYPED = ("number", "date", "clock")
_ZEROS = str.maketrans("123456789", "0" * 9)
_MEASURE = re.compile(rf"[\[(].*[\])]|{vocabulary.MEASURE}|-|(?i:[ymdhs:/. -]{{5,}}|utc|ts|rn)")
_ROWS_THAT_PROVE_DATA = 3


@dataclass(frozen=True)
class Header:
    names: tuple[str, ...]
    row: int | None  # None if no row names the columns
    first_data_row: int


def cell_kind(cell: str) -> CellKind:
    return _shape_kind(cell[:80].translate(_ZEROS))


@lru_cache(maxsize=4096)
def _shape_kind(shape: str) -> CellKind:
    shape = clean_cell(shape)
    if shape.lower() in MISSING:
        return "empty"
    if is_number(shape):
        return "number"
    if found := time_formats.match_stamp(shape):
        return "clock" if found[0] == time_formats.NO_DATE else "date"
    return "text"


def times_as_names(names: Row) -> range:
    """The columns, if there are any, that are named after years, dates or steps."""
    times = [i for i, name in enumerate(names) if _year(name) or cell_kind(name) == "date"]
    if len(times) < 3:
        times = [i for i, name in enumerate(names) if name.isdecimal()]
        counts_up = all(int(names[b]) - int(names[a]) == 1 for a, b in pairwise(times))
        if len(times) < 3 or not counts_up or int(names[times[0]]) > 1:
            return range(0)
    span = range(times[0], times[-1] + 1)
    years = [int(year) for i in span if (year := _year(names[i]))]
    steady = len({b - a for a, b in pairwise(years)}) == 1 or years == sorted(years)
    whole = len(times) == len(span) == len({names[i] for i in span})
    return span if whole and steady and len(span) >= (len(names) - 4) / 2 else range(0)


def time_in_name(name: str) -> str:
    return _year(name) or name


def _year(name: str) -> str | None:
    match = re.fullmatch(r"(?:X|Y|YR)?((?:18|19|20)\d\d)(?: \[YR\d+\])?", name.strip())
    return match[1] if match else None


def find_header(rows: Sequence[Row], width: int, wanted: bool | None) -> Header:
    """`rows` are the first that are not blank; `width` is the usual number of cells."""
    body = _Body(rows, width)
    candidates, streak = [], 0
    for index, row in enumerate(rows):
        if body.could_name(row, first=not streak):
            candidates.append(index)
            streak = 0
        elif body.holds(row):
            streak += 1
        if streak == _ROWS_THAT_PROVE_DATA or (candidates and (streak or not body.typed)):
            # A line of export details can look like data, so go on unless names were found.
            if streak == _ROWS_THAT_PROVE_DATA or body.merit(rows[candidates[-1]])[0]:
                break
            if not body.typed and len(rows[candidates[-1]]) >= width:
                break
    first = next((i for i, row in enumerate(rows) if body.holds(row)), 0)
    if wanted is False or not (candidates or wanted):
        return Header(unique_names([""] * width), None, first)
    best = max(candidates, key=lambda i: (body.merit(rows[i]), i), default=first)
    if wanted is None and first < best and not body.merit(rows[best])[0] and not streak:
        return Header(unique_names([""] * width), None, first)  # a footer under a short table
    start = best + 1
    while start < len(rows) and body.describes(rows[start]):
        start += 1
    return Header(unique_names(body.lined_up(rows[best])), best, start)


def unique_names(cells: Row) -> tuple[str, ...]:
    names: dict[str, None] = {}
    repeats: Counter[str] = Counter()
    for position, cell in enumerate(cells, 1):
        name = " ".join(clean_cell(cell).split())
        name = stem = name if any(c.isalnum() for c in name) else f"column_{position}"
        while name in names:
            repeats[stem] += 1
            name = f"{stem}_{repeats[stem] + 1}"
        names[name] = None
    return tuple(names)


class _Body:
    """What the data rows look like, judged by the later ones."""

    def __init__(self, rows: Sequence[Row], width: int) -> None:
        wide = [row for row in rows if len(row) >= width]
        typed = [row for row in wide if any(cell_kind(cell) in TYPED for cell in row)]
        full = [row for row in typed if len(row) == width] or typed or wide
        self._width, self._rows = width, full[len(full) // 3 :]
        self._columns = [[row[i].strip() for row in self._rows] for i in range(width)]
        self._kinds = [_usual_kind(column) for column in self._columns]
        self._seen = [Counter(column) for column in self._columns]
        self.typed = [i for i, kind in enumerate(self._kinds) if kind in TYPED]

    def holds(self, row: Row) -> bool:
        """Whether this is a row of data."""
        if not self.typed:
            return len(row) >= self._width
        fits, clashes = self._compare(row)
        return fits > clashes and len(row) >= min(self._width / 2 + 0.5, self._width)

    def could_name(self, row: Row, first: bool) -> bool:
        cells = [cell.strip() for cell in row]
        used = sum(kind != "empty" for kind in self._kinds)
        if sum(map(bool, cells)) < used / 2 or len(cells) < min(used - 1, self._width * 0.6):
            return False
        if times_as_names(cells):
            return first and not any(times_as_names(r) for r in self._rows if r is not row)
        if not self.typed:
            return sum(map(bool, cells)) >= min(used, 2)
        pairs = zip(cells, self._seen, strict=False)
        if any(seen[cell] > 1 and cell_kind(cell) == "text" for cell, seen in pairs):
            return False
        kinds = [cell_kind(cell) for cell in cells]
        if "date" in kinds or "clock" in kinds or "text" not in kinds:
            return False
        fits, clashes = self._compare(row)
        return not fits or (clashes > 0 and any(map(vocabulary.is_known_name, cells)))

    def merit(self, row: Row) -> tuple[bool, int, int]:
        names = {cell.strip() for cell in row if cell.strip() and not _is_measure(cell)}
        known = sum(map(vocabulary.is_known_name, names))
        return known > 0 and len(names) > self._width / 2, len(names), known

    def describes(self, row: Row) -> bool:
        """Whether a row under the names gives units or the like."""
        cells = [cell for cell in row if cell.strip()]
        fits, clashes = self._compare(row)
        if fits or not self.typed:
            return False
        return clashes >= 2 or sum(map(_is_measure, cells)) > len(cells) / 2

    def lined_up(self, row: Row) -> list[str]:
        """The names, one for each column, though the header be short."""
        names = [re.sub(r"^\s*(#+|//|[%;])\s*(?=[^\W\d])", "", row[0]), *row[1:]]
        if len(names) == self._width + 1 and row[0].startswith("#") and names[-1].strip():
            return names[1:]
        if len(names) == self._width - 1 and self._kinds[-1] != "empty":
            names.insert(self._unnamed_column(names), "")
        return names + [""] * (self._width - len(names))

    def _unnamed_column(self, names: Row) -> int:
        for position, name in enumerate(names):
            if vocabulary.is_time_name(name):
                here, after = self._kinds[position : position + 2]
                if here == "date":
                    return position if after == "clock" else len(names)
                if after == "date":
                    return 0
        is_index = len(self._seen[0]) == len(self._rows) or self._kinds[0] == "date"
        return 0 if is_index else len(names)

    def _compare(self, row: Row) -> tuple[int, int]:
        """How many cells are of their column's kind, and how many are text where none belongs."""
        kinds = [(cell_kind(row[i]), self._kinds[i]) for i in self.typed if i < len(row)]
        return sum(a == b for a, b in kinds), sum(a == "text" for a, _ in kinds)


def _usual_kind(column: Row) -> CellKind:
    kinds = Counter(kind for kind in map(cell_kind, column) if kind != "empty")
    return kinds.most_common(1)[0][0] if kinds else "empty"


def _is_measure(cell: str) -> bool:
    return _MEASURE.fullmatch(cell.strip()) is not None
