"""From the parts that someone marked in one record, a pattern for all records."""

import re
from collections.abc import Mapping
from itertools import product
from time import thread_time
from typing import Literal, TypeAlias

from faultlabel.reading.errors import ReadError
from faultlabel.reading.files.header import cell_kind
from faultlabel.reading.lines.pattern import Match, literal, matches, shape_of_time
from faultlabel.reading.notes import quote

Part: TypeAlias = Literal["time", "message", "unit"]
Span: TypeAlias = tuple[int, int]

_SECONDS = 3.0
_LONGEST_RECORD = 40  # lines
_LONGEST_SPELT_OUT = 200  # characters between two parts


def tidy_span(sample: str, part: Part, start: int, end: int) -> Span:
    """Whole words without the blanks around them, as a hasty selection was meant."""
    start, end = max(start, 0), min(end, len(sample))
    chosen = sample[start:end]
    start, end = end - len(chosen.lstrip()), start + len(chosen.rstrip())
    if start >= end:
        raise ReadError(f"Select the {part} in the sample with the mouse first.")
    while start and _is_one_word(sample[start - 1 : start + 1]):
        start -= 1
    while _is_one_word(sample[end - 1 : end + 1]):
        end += 1
    if "\n" in sample[start:end]:
        raise ReadError(f"Select the {part} on one line.")
    if part == "time":
        start += sample[start] in "[(<\"'"
        end -= sample[end - 1] in "])>\"',;|"
        if cell_kind(sample[start:end]) not in ("date", "clock", "number"):
            raise ReadError(f"{quote(sample[start:end])} is no time. Select the date and the time.")
    return start, end


def pattern_from(sample: str, marks: Mapping[Part, Span]) -> str:
    """Of the patterns that find just these parts again, the strictest that finds most records."""
    parts = sorted(marks, key=marks.__getitem__)
    start = sample.rfind("\n", 0, marks[parts[0]][0]) + 1
    stop = (sample + "\n").find("\n", marks[parts[-1]][1])
    edges = [start, *(edge for part in parts for edge in marks[part]), stop]
    if edges != sorted(edges) or sample.count("\n", start, stop) > _LONGEST_RECORD:
        raise ReadError("Mark different parts of one and the same record.")
    *gaps, tail = (sample[a:b] for a, b in zip(edges[::2], edges[1::2], strict=True))
    time = shape_of_time(sample[slice(*marks["time"])])
    pieces: list[list[str]] = []
    for part, gap in zip(parts, gaps, strict=True):
        pieces += [_between(gap), [f"(?P<{part}>{own})" for own in _inside(part, time)]]
    pieces.append(_after(tail))
    best, most, deadline = "", 0, thread_time() + _SECONDS
    for pattern in ("^" + "".join(choice) for choice in product(*pieces)):
        if thread_time() > deadline:
            break
        found = list(matches(pattern, sample))
        if len(found) > most and any(_has_spans(match, marks) for match in found):
            best, most = pattern, len(found)
    if not best:
        raise ReadError(
            "Nothing sets these parts apart from the text around them. Mark the message up to a "
            "separator, or to the end of its line."
        )
    return best


def _is_one_word(pair: str) -> bool:
    return len(pair) == 2 and pair.isascii() and (pair.isdigit() or pair.isalpha())


def _has_spans(match: Match, marks: Mapping[Part, Span]) -> bool:
    return all(match.span(part) == tuple(span) for part, span in marks.items())


def _inside(part: Part, time: str) -> list[str]:
    return {"time": [time], "unit": [r"\S+?", r"\S.*?"], "message": [r"\S.*?"]}[part]


def _between(gap: str) -> list[str]:
    """Ways to pass this text, the strictest first."""
    first, *lines = gap.split("\n")
    if not lines:
        return _within_line(gap)
    ends = _after(first)[:1]
    last = lines.pop()
    starts = _within_line(last)
    if re.fullmatch(r"\s*[^\W\d][\w ]*[:=]\s*", last):  # a name, which may be on any later line
        starts.insert(0, rf"(?:.*\n){{0,{_LONGEST_RECORD}}}?[ \t]*{literal(last.strip())}[ \t]*")
        return [rf"{ends[0]}.*\n{starts[0]}"]
    skipped = rf"(?:.*\n){{{len(lines)}}}" if lines else ""
    return [rf"{ends[0]}.*\n{skipped}{start}" for start in starts]


def _within_line(gap: str) -> list[str]:
    if not gap.strip():
        return [r"[ \t]+" if gap else ""]
    ways = []
    if len(gap) < _LONGEST_SPELT_OUT:
        ways.append(re.sub(r"\w+|[ \t]+|.", _like, gap))
    separator = max("\t|;,", key=gap.count)
    if separator in gap:
        mark = literal(separator)
        label = gap.rpartition(separator)[2]
        rest = _within_line(label)[0] if label.strip() else " *"
        ways.append(rf"(?:[^{mark}\n]*{mark}){{{gap.count(separator)}}}{rest}")
    left, right = (re.split(r"\w", gap)[side] for side in (0, -1))
    if left != gap:
        before, after = (re.sub(r"[ \t]+|.", _like, edge) for edge in (left, right))
        ways.append(rf"{before}\S+(?:[ \t]+\S+){{{len(gap[len(left) :].split()) - 1}}}?{after}")
        ways.append(f"{before}.*?{after}")
    return ways


def _after(tail: str) -> list[str]:
    """Ways to tell where the last part on a line ends."""
    if not tail.strip():
        return [r"[ \t]*$"]
    sign = tail.lstrip()[0]
    if not sign.isalnum():
        return [rf"[ \t]*{literal(sign)}", r"(?=\s|$)"]
    word = re.split(r"\W", tail.lstrip())[0]
    return [r"(?=\s\s|\t|$)", r"(?=\s|$)", rf"[ \t]*{word if word.isalpha() else '[0-9]'}"]


def _like(token: re.Match[str]) -> str:
    if token[0].isspace():
        return r"[ \t]+"
    return r"\w+" if re.match(r"\w", token[0]) else literal(token[0])
