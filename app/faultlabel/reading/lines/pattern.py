"""Text read by a regular expression, within a time limit."""

import math
import re
import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, TypeAlias

from faultlabel.reading.cells.arrow import text_of
from faultlabel.reading.cells.table import Table
from faultlabel.reading.errors import ReadError
from faultlabel.reading.notes import Notes, count, quote

Match: TypeAlias = Any  # of the regex package, which unlike re can be stopped

_LONGEST = 4000
_MOST_REPEATS = 20_000  # compiling spells out each counted repeat
_SECONDS, _SECONDS_PER_CHARACTER = 2.0, 2e-6  # a sound pattern needs a tenth of that
_LONGEST_RECORD = 100  # lines


@dataclass(frozen=True)
class PatternLog:
    """Each named group is a column. Groups that share a name are joined."""

    pattern: str
    is_given: bool = True  # one that was inferred leaves out lines on purpose

    def parse(self, name: str, data: bytes, first_row: int, notes: Notes) -> Table:
        text, places = data.decode(), compiled(self.pattern).groupindex
        columns: dict[str, list[str]] = {group: [] for group in sorted(places, key=places.get)}
        missed: list[str] = []
        end = 0
        for match in matches(self.pattern, text):
            for group, cells in columns.items():
                cells.append(" ".join(match.captures(group)))
            missed += _whole_lines(text, end, match.start())
            end = match.end()
        missed += _whole_lines(text, end, len(text))
        if missed:
            tell = notes.warn if self.is_given else notes.guess
            tell(
                f"Left out {count(len(missed), 'line')} outside the records, "
                f"starting with {quote(missed[0].strip())}."
            )
        texts = {group: text_of(cells) for group, cells in columns.items()}
        return Table(texts, line_fields="", first_row=first_row)

    def complete(self, data: bytes) -> int:
        """How much of a growing file's new bytes can be read: the rest may start a record."""
        text = data.decode()
        end = max((match.end() for match in matches(self.pattern, text)), default=0)
        if end and text[end - 1] != "\n":
            end = text.find("\n", end) + 1 or len(text)
        return len(text[:end].encode()) if text.count("\n", end) < _LONGEST_RECORD else len(data)


@lru_cache(maxsize=16)
def compiled(pattern: str) -> Any:
    import regex

    plain = re.sub(r"\s", "", pattern)
    repeats = [(bool(group), int(n)) for group, n in re.findall(r"(\)?)\{(\d{1,12})", plain)]
    nested = math.prod(max(n, 1) for of_group, n in repeats if of_group)
    if (
        len(pattern) > _LONGEST
        or nested * (1 + sum(n for g, n in repeats if not g)) > _MOST_REPEATS
    ):
        raise ReadError("The pattern is too long, or repeats too often. Shorten it (--pattern).")
    try:
        found = regex.compile(pattern, regex.MULTILINE)
    except (regex.error, RecursionError, OverflowError, ValueError) as error:
        raise ReadError(f"The pattern is no regular expression: {error} (--pattern).") from None
    if not {"time", "message"} <= found.groupindex.keys():
        raise ReadError(
            "The pattern needs the groups (?P<time>...) and (?P<message>...), and may have "
            "(?P<unit>...) (--pattern)."
        )
    return found


def matches(pattern: str, text: str) -> Iterator[Match]:
    """Time is earned by getting on through the text, so a pattern that is stuck stops early."""
    search, position, started = compiled(pattern).search, 0, time.thread_time()
    while position < len(text):
        left = _SECONDS + position * _SECONDS_PER_CHARACTER - (time.thread_time() - started)
        try:
            match = search(text, position, concurrent=True, timeout=max(left, 1e-6))
            if left < 0:
                raise TimeoutError
        except (TimeoutError, MemoryError):
            line = text.count("\n", 0, position) + 1
            raise ReadError(
                f"The pattern takes too long, from line {line:,} on. Start it with ^, and avoid "
                "repeats within repeats, such as (.*)* (--pattern)."
            ) from None
        if match is None:
            return
        if match.end() > match.start():
            yield match
        position = max(match.end(), position + 1)


def shape_of_time(stamp: str) -> str:
    """A regular expression for times that are written like this one."""
    if re.fullmatch(r"[\d.]+", stamp) and stamp.count(".") < 2:
        return r"\d+(?:\.\d+)?"
    whole, fraction = stamp, ""
    if found := re.fullmatch(r"(.*:\d\d(?=[.,])|.*\d:\d\d:\d\d)[.,:]\d+(.*)", stamp):
        whole, fraction = found[1], r"(?:[.,:]\d+)?" + _shape(found[2])
    return _shape(whole) + fraction


def literal(text: str) -> str:
    return re.sub(r"[.^$*+?{}\[\]\\|()]", r"\\\g<0>", text).replace("\t", r"\t")


def _shape(text: str) -> str:
    def general(part: re.Match[str]) -> str:
        if part[0].isdigit():
            return {1: r"\d\d?", 2: r"\d\d?", 4: r"\d{4}"}.get(len(part[0]), r"\d+")
        if part[0].isalpha():
            return part[0] if len(part[0]) == 1 else r"\p{L}+"
        return " +" if part[0][0] == " " else literal(part[0])

    return re.sub(r"\d+|[^\W\d_]+| +|.", general, text)


def _whole_lines(text: str, start: int, stop: int) -> list[str]:
    """Those with words that lie between two matches."""
    if stop - start < 3:
        return []
    lines = text[start:stop].split("\n")
    first = bool(start) and text[start - 1] != "\n"
    whole = lines[first : None if stop == len(text) else -1]
    return [line for line in whole if any(map(str.isalnum, line))]
