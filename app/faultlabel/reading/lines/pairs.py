"""Lines with a time and then names and values in turn, as in "…|Xpos|15.5|Ypos|260.3"."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from faultlabel.reading import limits
from faultlabel.reading.cells.arrow import text_of
from faultlabel.reading.cells.table import Table
from faultlabel.reading.files.header import cell_kind, unique_names
from faultlabel.reading.lines.text_log import TextLog
from faultlabel.reading.notes import Notes

_NAME = re.compile(r"[^\W\d][\w.:/-]{0,60}")
_ASSIGNMENT = re.compile(r"([^\W\d][\w./-]*)\s?[=:]\s?([^\s,;|]+)")


@dataclass(frozen=True)
class Pairs:
    """A column for each name."""

    log: TextLog  # finds the time
    separator: str  # "=" where the pairs are written as name=value

    def split(self, rest: str) -> Iterator[tuple[str, str]]:
        if self.separator == "=":
            return ((pair[1], pair[2]) for pair in _ASSIGNMENT.finditer(rest))
        cells = [cell.strip() for cell in rest.split(self.separator)]
        return zip(cells[::2], cells[1::2], strict=False)

    def parse(self, name: str, data: bytes, first_row: int, notes: Notes) -> Table:
        lines = [line for line in data.decode().split("\n") if line.strip()]
        found = list(map(self.log.pattern().match, lines))
        given: dict[str, dict[int, str]] = {}
        for row, match in enumerate(found):
            pairs = self.split(match["rest"]) if match else ()
            for key, value in takewhile(lambda pair: _NAME.fullmatch(pair[0]), pairs):
                given.setdefault(key, {})[row] = value
        limits.check_shape(name, len(lines), len(given))
        notes.guess("Each line has a time, and then names with their values.")
        if any(len(values) < len(lines) for values in given.values()):
            notes.warn("Not every line has every name, so each keeps its value until its next.")
        columns = [text_of([match["stamp"] if match else "" for match in found])]
        for values in given.values():
            latest = np.searchsorted(list(values), np.arange(len(lines)), side="right")
            columns.append(text_of(["", *values.values()]).take(latest))
        names = unique_names(["time", *given])
        return Table(dict(zip(names, columns, strict=True)), first_row=first_row)


def find_pairs(lines: Sequence[str], log: TextLog) -> Pairs | None:
    rests = [match["rest"] for match in map(log.pattern().match, lines) if match]
    if log.prefix or len(rests) < max(3, 0.8 * sum(bool(line.strip()) for line in lines)):
        return None
    for pairs in (Pairs(log, separator) for separator in "=|;,\t"):
        rows = [list(pairs.split(rest)) for rest in rests]
        whole = sum(map(_is_only_pairs, rests, rows, [pairs.separator] * len(rows)))
        values = [cell_kind(value) for row in rows for _, value in row]
        # With the same number in each line but other names, it is a table of messages.
        is_listing = len(set(map(len, rows))) > 1 or len({tuple(dict(row)) for row in rows}) == 1
        several = sum(len(row) > 1 for row in rows) > len(rows) / 10
        is_values = values.count("number") > 0.6 * len(values)
        # A few whole numbers are codes, as in "error=3 axis=1".
        distinct = {pair for row in rows for pair in row}
        is_values &= len(distinct) > 10 * len(dict(distinct)) or any("." in v for _, v in distinct)
        if whole > 0.9 * len(rows) and is_listing and several and is_values:
            return pairs
    return None


def _is_only_pairs(rest: str, pairs: list[tuple[str, str]], separator: str) -> bool:
    if separator == "=":
        return bool(pairs) and not _ASSIGNMENT.sub("", rest).strip(" \t,;|")
    is_even = rest.rstrip(separator).count(separator) == 2 * len(pairs) - 1
    return is_even and all(_NAME.fullmatch(name) for name, _ in pairs)
