"""Records of several lines: lists of "Name: value", or blocks with a line for the message."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from faultlabel.reading import limits
from faultlabel.reading.cells.arrow import text_of
from faultlabel.reading.cells.table import Table
from faultlabel.reading.files.header import TYPED, cell_kind, unique_names
from faultlabel.reading.lines.pattern import PatternLog, shape_of_time
from faultlabel.reading.lines.text_log import TextLog
from faultlabel.reading.notes import Notes, count, quote

_FIELD = re.compile(r"\s*([^\W\d][^:=：\t]{0,39}?)[\s.]*(?!(?<=\d):\d)[:=：]\s*(.*)")
_RULE = r"[-=*_#%~+ \t]*"  # a blank line too
_HEADING, _REST = "\0heading", "\0rest"


@dataclass(frozen=True)
class Fields:
    """A column for each name. A record starts where the first name comes again."""

    names: tuple[str, ...]
    headed: bool  # a line of its own stands above each record

    def parse(self, name: str, data: bytes, first_row: int, notes: Notes) -> Table:
        known, records = set(self.names), list[dict[str, str]]()
        loose: list[str] = []  # the lines since the last field
        last = ""
        for line in data.decode().split("\n"):
            field = _FIELD.match(line)
            if not field or field[1] not in known or not (records or field[1] == self.names[0]):
                loose += [] if re.fullmatch(_RULE, line) else [line.strip()]
                continue
            starts = field[1] == self.names[0]
            heading = {_HEADING: loose.pop()} if starts and self.headed and loose else {}
            if records:
                _continue(records[-1], last, loose)
            elif loose:
                notes.guess(
                    f"Left out {count(len(loose), 'line')} above the first record, "
                    f"starting with {quote(loose[0])}."
                )
            records += [heading] * starts
            last, loose = field[1], []
            records[-1][last] = f"{records[-1].get(last, '')} {field[2]}".strip()
        if records:
            _continue(records[-1], last, loose)
        keys = [*[_HEADING] * self.headed, *self.names]
        keys += [_REST] * any(_REST in record for record in records)
        limits.check_shape(name, len(records), len(keys))
        notes.guess("Each record is several lines, with a name and a value on each.")
        cells = (text_of([record.get(key, "") for record in records]) for key in keys)
        return Table(dict(zip(unique_names(keys), cells, strict=True)), first_row=first_row)

    def complete(self, data: bytes) -> int:
        """How much of a growing file's new bytes can be read: the last record may go on."""
        if data.endswith(b"\n\n"):
            return len(data)
        lines = data.split(b"\n")
        fields = (_FIELD.match(line.decode()) for line in lines)
        starts = [n for n, field in enumerate(fields) if field and field[1] == self.names[0]]
        return sum(len(line) + 1 for line in lines[: max([self.headed, *starts]) - self.headed])


def _continue(record: dict[str, str], name: str, lines: list[str]) -> None:
    if lines:
        is_whole = cell_kind(record[name]) in TYPED or (record[name] and _FIELD.match(lines[0]))
        name = _REST if is_whole else name
        record[name] = "\n".join([record.get(name, ""), *lines]).strip()


def find_fields(lines: Sequence[str]) -> Fields | None:
    """If one name always has a time as its value, and others come about as often."""
    fields = [(n, field) for n, line in enumerate(lines) if (field := _FIELD.match(line))]
    counts = Counter(field[1] for _, field in fields)
    timed = Counter(field[1] for _, field in fields if cell_kind(field[2]) in ("date", "clock"))
    records = max(timed.values(), default=0)
    regular = [name for name, number in counts.items() if 0.8 * records <= number <= records + 1]
    if records < 2 or len(regular) < 2 or not timed.keys() & regular:
        return None
    # Where the timed lines have different names, they are messages.
    commoner = sum(number > 1.5 * records for number in counts.values())
    if sum(timed[name] for name in regular) < 0.7 * timed.total() or commoner > len(regular):
        return None
    starts = [n for n, field in fields if field[1] == regular[0]]
    names = [name for name, number in counts.items() if number > 1 and name != regular[0]]
    named = {n for n, field in fields if field[1] in names}
    above = [n > 0 and n - 1 not in named and not re.fullmatch(_RULE, lines[n - 1]) for n in starts]
    is_apart = [n < 2 or bool(re.fullmatch(_RULE, lines[n - 2])) for n in starts]
    is_indented = lines[starts[0]][0].isspace()
    headed = above[0] and sum(above) > 0.8 * len(starts)
    return Fields((regular[0], *names), headed and (is_indented or all(is_apart[1:])))


def find_message_below(lines: Sequence[str], log: TextLog) -> PatternLog | None:
    """Records whose second line says no less than the first, which has the time."""
    match_line = log.pattern().match
    pairs = [(m, below) for line, below in pairwise(lines) if (m := match_line(line))]
    seconds = [
        below for _, below in pairs if re.search(r"[^\W\d]", below) and not match_line(below)
    ]
    firsts = [match["prefix"] + match["rest"] for match, _ in pairs]
    first, second = (len({re.sub(r"[\W\d]", "", t) for t in ts}) for ts in (firsts, seconds))
    has_text = any(re.search(r"\w", match["rest"]) for match, _ in pairs)
    if not has_text or len(seconds) < max(3, 0.9 * len(pairs)) or second < max(first, 2):
        return None
    start = rf"[ \t]{{0,{log.indent}}}(?=\S).{{0,100}}?(?<![\w.])"
    time = shape_of_time(pairs[0][0]["stamp"])
    return PatternLog(rf"^{start}(?P<time>{time}).*\n[ \t]*(?P<message>.*\S)", is_given=False)


def find_time_below(lines: Sequence[str], log: TextLog) -> tuple[PatternLog, bool] | None:
    """Blocks whose first line is the message, and whether that is beyond doubt."""
    match_line = log.pattern().match
    kinds = "".join(
        "-" if re.fullmatch(_RULE, line) else "T" if match_line(line) else "x" for line in lines
    )
    stamps = [match for line in lines if (match := match_line(line))]
    alone = [m for m in stamps if not re.search(r"\w", m["prefix"] + m["rest"])]
    is_alone = len(alone) > 0.8 * len(stamps)
    below = sum(bool(re.fullmatch("x+Tx*", block)) for block in kinds.split("-"))
    in_blocks = below >= max(2, 0.7 * len(stamps))
    in_turns = is_alone and bool(re.fullmatch("(x+T){2,}x*", kinds.strip("-")))
    if not (in_blocks or in_turns):
        return None
    time = shape_of_time((alone if is_alone else stamps)[-1]["stamp"])
    lead = r"\W*?" if is_alone else r".*?(?<![\w.])"
    pattern = (
        rf"^(?!//|#|.*{time})(?P<message>.*\p{{L}}.*)\n(?:(?!{_RULE}$).*\n){{0,50}}?"
        rf"(?!{_RULE}$){lead}(?P<time>{time})"
    )
    return PatternLog(pattern, is_given=False), in_blocks and is_alone
