"""Plain text logs: a time near the start of each line, then the message."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from faultlabel.reading.cells.arrow import text_of
from faultlabel.reading.cells.table import Table
from faultlabel.reading.notes import Notes, count, quote
from faultlabel.reading.times import time_formats

_LONGEST_PREFIX = 100
_EPOCH = r"1\d{9}(?:\d{3}|\d{6}|\.\d+)?|(?<=\[)\s*\d+\.\d+"  # or seconds since boot, as in dmesg
_LEVEL = r"\W?(?i:trace|debug|info|notice|warn|warning|error|severe|fatal|crit|critical|alarm)\b"
_COLOURS = re.compile(r"\x1b\[[0-9;]*m")
_SYSLOG = re.compile(rf"(?!{_LEVEL})[\w.-]+ [^\s:]+: ")
_BEFORE_LEVEL = re.compile(rf"(\S+) (?:\S+ ){{0,3}}{_LEVEL}")
_MANY_SOURCES = 30
_SHAPES_TRIED = 60


@dataclass(frozen=True)
class TextLog:
    stamp: str  # a regular expression
    prefix: int  # how many characters may stand before it
    fields: str = ""  # "host" or "source" if the first word after it is no part of the message

    def pattern(self) -> re.Pattern[str]:
        prefix = rf"(?:\S.{{0,{self.prefix}}}?)??" if self.prefix else ""
        return re.compile(
            rf"(?P<prefix>{prefix})[\[(<]?(?<![\w.])(?P<stamp>{self.stamp})(?![\w])[\])>]?"
            r"(?:[:,;|]|\s+[-:|](?=\s))?\s*(?P<rest>.*)"
        )

    def parse(self, name: str, data: bytes, first_row: int, notes: Notes) -> Table:
        match_line = self.pattern().match
        rows: list[tuple[str, ...]] = []
        continued: dict[int, list[str]] = {}
        for line in _COLOURS.sub("", data.decode()).split("\n"):
            if match := match_line(line):
                rows.append(match.group("prefix", "stamp", "rest"))
            elif line.strip() and not line.startswith(("#", "-- ", "```")):
                continued.setdefault(len(rows) - 1, []).append(line.rstrip())
        if above := continued.pop(-1, None):
            notes.guess(
                f"Left out {count(len(above), 'line')} above the first time, "
                f"starting with {quote(above[0])}."
            )
        prefixes, times, messages = ([row[i] for row in rows] for i in range(3))
        columns = {"prefix": prefixes} if self.prefix else {}
        columns["time"] = times
        if self.fields:
            split = [message.partition(" ") for message in messages]
            columns[self.fields], messages = [s[0] for s in split], [s[2] for s in split]
        for position, lines in continued.items():
            messages[position] = "\n".join([messages[position], *lines])
        if continued:
            notes.guess(
                f"Joined {count(sum(map(len, continued.values())), 'line')} without a time to "
                f"the message above, such as {quote(next(iter(continued.values()))[0].strip())}."
            )
        cells = {name: text_of(cells) for name, cells in (columns | {"message": messages}).items()}
        return Table(cells, line_fields=self.fields, first_row=first_row)


def find_text_log(lines: Sequence[str], remembered_fields: str | None) -> TextLog | None:
    lines = [_COLOURS.sub("", line[:400]) for line in lines if line.strip()]
    shapes = Counter(re.sub(r"[2-9]", "1", line[: _LONGEST_PREFIX + 40]) for line in lines)
    usual = shapes.most_common(_SHAPES_TRIED)
    best: tuple[tuple[float, ...], TextLog] | None = None
    for log, worth in _candidates():
        match_line = log.pattern().match
        hits = sum(n for shape, n in usual if (m := match_line(shape)) and time_formats.is_stamp(m))
        share = hits / sum(n for _, n in usual) if usual else 0
        # Continuation lines may be most of a file, so a form that says more wins over a commoner.
        if share >= 0.05 and (best is None or (worth * share, -log.prefix) > best[0]):
            best = (worth * share, -log.prefix), log
        if worth * share > 0.9:
            break
    if best is None:
        return None
    found = list(filter(None, map(best[1].pattern().match, lines)))
    if not found:
        return None
    # A message may itself start with "PM" or "Z". They belong to the time if most lines agree.
    stamp = best[1].stamp
    for part in {"half", "zone"} & set(found[0].re.groupindex):
        if sum(match[part] is not None for match in found) <= len(found) / 2:
            stamp += f"(?({part})(?!))"
    return replace(best[1], stamp=stamp, fields=_fields(found, remembered_fields))


def _candidates() -> Iterator[tuple[TextLog, float]]:
    """Each way to find the time in a line, with how much such a time is worth."""
    forms = [time_formats.form_pattern(form) for form in range(time_formats.FORM_COUNT)]
    for prefix, worth in ((0, 1.0), (_LONGEST_PREFIX, 0.4)):
        for form in forms:
            has = form.groupindex
            if "hour" in has:
                says = (0.9 if "year" not in has else 1.0) if "day" in has else 0.1
                yield TextLog(form.pattern + "(?(hour)|(?!))", prefix), worth * says
        yield TextLog(_EPOCH, prefix), worth * 0.7
    for form in forms[:5]:
        yield TextLog(form.pattern, 0), 0.2


def _fields(found: Sequence[re.Match[str]], remembered: str | None) -> str:
    """What was remembered holds where the lines allow it, so that messages keep their types."""
    if remembered == "":
        return ""
    rests, most = [match["rest"] for match in found], 0.8 * len(found)
    if sum(re.fullmatch(r"<\d+>1 ", match["prefix"]) is not None for match in found) > most:
        return "host"
    parts = found[0].re.groupindex
    is_syslog = remembered == "host" or ("name" in parts and "year" not in parts)
    has_process = any(re.match(r"\S+ \S+\[\d+\]: ", rest) for rest in rests)
    if (is_syslog or has_process) and sum(bool(_SYSLOG.match(rest)) for rest in rests) > most:
        return "host"
    # A node or thread before the level would make every line a type of its own.
    sources = Counter(m[1] for rest in rests if (m := _BEFORE_LEVEL.match(rest)))
    are_many = remembered == "source" or len(sources) > _MANY_SOURCES
    return "source" if are_many and sources.total() > most else ""
