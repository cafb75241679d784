"""Plain text logs: a time near the start of each line, then the message."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import dropwhile

from faultlabel.reading.cells.arrow import text_of
from faultlabel.reading.cells.table import Table
from faultlabel.reading.lines import before_time
from faultlabel.reading.notes import Notes, count, quote
from faultlabel.reading.recipe import Recipe
from faultlabel.reading.times import time_formats
from faultlabel.reading.vocabulary import LEVEL

_LONGEST_PREFIX = 100
_SINCE_1970 = r"1\d{9}(?:\d{3}|\d{6}|\.\d+)?"
CLOCK = re.compile(r"(?<![\d:])\d\d?:\d\d:\d\d(?![\d:]\w\w:)")
_EPOCH = rf"{_SINCE_1970}|(?<=\[)\s*\d+\.\d+"  # or seconds since boot, as in dmesg
_LEVEL = rf"\W?{LEVEL}\b"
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
    indent: int = 0  # how many blanks a line with a time may start with
    roles: str | None = None  # of the words before the time: see before_time.py
    fuller: str = ""  # finds the same moment with its year, where `stamp` has none

    def pattern(self) -> re.Pattern[str]:
        prefix = rf"(?:\S.{{0,{self.prefix}}}?)??" if self.prefix else ""
        return re.compile(
            rf"[ \t]{{0,{self.indent}}}(?P<prefix>{prefix})"
            rf"[\[(<]?(?<![\w.])(?P<stamp>{self.stamp})(?![\w])[\])>]?"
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
        if self.fuller:
            search = re.compile(self.fuller).search
            times = [m[0] if (m := search(f"{a} {c}")) else b for a, b, c in rows]
        columns["time"] = times
        roles = self.roles and before_time.settled(self.roles, prefixes, messages)
        if roles == before_time.WHOLE_MESSAGE:
            messages = [f"{a.rstrip(' :,;|@-')} {c}".strip() for a, _, c in rows]
        elif roles:
            columns |= before_time.columns(prefixes, roles)
            if before_time.NOISE in roles and rows:
                notes.guess(
                    "Numbers and repeated words before the time are no part of the message, "
                    f"as in {quote(prefixes[0].strip())}."
                )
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
        return Table(cells, line_fields=self.fields, before_time=roles, first_row=first_row)


def find_text_log(lines: Sequence[str], recipe: Recipe) -> TextLog | None:
    lines = [_COLOURS.sub("", line[:400]) for line in lines if line.strip()]
    in_order = [re.sub(r"[2-9]", "1", line[: _LONGEST_PREFIX + 40]) for line in lines]
    shapes, last = Counter(in_order), {shape: n for n, shape in enumerate(in_order, 1)}
    timed = Counter({shape: n for shape, n in shapes.items() if CLOCK.search(shape)})
    usual = {*shapes.most_common(_SHAPES_TRIED), *timed.most_common(_SHAPES_TRIED // 3)}
    last_timed = max((last[shape] for shape, _ in usual if shape in timed), default=1)
    best: tuple[tuple[float, ...], TextLog] | None = None
    indents = (len(line) - len(line.lstrip()) for line in lines if CLOCK.search(line))
    for log, worth in _candidates(next(filter(None, indents), 0)):
        match_line = log.pattern().match
        fitting = [(s, n) for s, n in usual if (m := match_line(s)) and time_formats.is_stamp(m)]
        hits = sum(n for _, n in fitting)
        # Times in a preamble stop before the others do.
        reach = min(max((last[shape] for shape, _ in fitting), default=0) / last_timed, 1)
        worth *= reach if reach < 0.5 else 1
        share = hits / sum(n for _, n in usual) if usual else 0
        # Continuation lines may be most of a file, so a form that says more wins over a commoner.
        is_enough = share >= 0.05 or hits >= max(3, timed.total() / 2)
        if is_enough and (best is None or (worth * share, -log.prefix) > best[0]):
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
    log = replace(best[1], stamp=stamp, fields=_fields(found, recipe.line_fields))
    if "day" in found[0].re.groupindex and "year" not in found[0].re.groupindex:
        log = replace(log, fuller=_fuller_time(found))
    if log.prefix and not recipe.leaves_out_prefix:
        texts = ([match[part] for match in found] for part in ("prefix", "rest"))
        log = replace(log, roles=recipe.before_time or before_time.find_roles(*texts) or "-")
    return log


def title_lines(lines: Sequence[str], log: TextLog) -> int:
    """How many lines it takes to pass a title with a time, such as "Saved 2024-03-14 09:00"."""
    found = [(n, m) for n, m in enumerate(map(log.pattern().match, lines), 1) if m]
    if len(found) < 4 or not log.prefix:
        return 0
    (number, first), others = found[0], [match for _, match in found[1:]]
    is_unlike = len(first["prefix"].split()) not in {len(m["prefix"].split()) for m in others}
    return number if is_unlike and not first["rest"] and all(m["rest"] for m in others) else 0


def stray_times(lines: Sequence[str], log: TextLog) -> list[str]:
    """Lines that would be joined to the one above, though they seem to be records too."""
    match_line = log.pattern().match
    plain = (_COLOURS.sub("", line) for line in lines if not line[0].isspace() and line[0] != "#")
    own = dropwhile(lambda line: not match_line(line), plain)
    return [line for line in own if CLOCK.search(line[:200]) and not match_line(line)]


def _fuller_time(found: Sequence[re.Match[str]]) -> str:
    """Another time in each line counts if it has the same minute and second."""

    def agrees(match: re.Match[str], other: re.Match[str] | None) -> bool:
        if other is None or not other.re.groups:
            seconds = int(other[0][:10]) % 3600 if other else -1
        else:
            seconds = int(other["minute"] or 0) * 60 + int(other["second"] or 0)
        return seconds == int(match["minute"] or 0) * 60 + int(match["second"] or 0)

    for form in (time_formats.form_pattern(0).pattern, _SINCE_1970):
        fuller = re.compile(rf"(?<![\w.])(?:{form})(?!\w)")
        if all(agrees(m, fuller.search(f"{m['prefix']} {m['rest']}")) for m in found):
            return fuller.pattern
    return ""


def _candidates(indent: int) -> Iterator[tuple[TextLog, float]]:
    """Each way to find the time in a line, with how much such a time is worth."""
    forms = [time_formats.form_pattern(form) for form in range(time_formats.FORM_COUNT)]
    places = [(0, 0, 1.0), (_LONGEST_PREFIX, 0, 0.4)]
    places += [(0, indent, 0.3), (_LONGEST_PREFIX, indent, 0.2)] * bool(indent)
    for prefix, blanks, worth in places:
        for form in forms:
            has = form.groupindex
            if "hour" in has:
                says = (0.9 if "year" not in has else 1.0) if "day" in has else 0.1
                whole = r"(?<!\d[/-])" * ("year" not in has)  # not the end of a longer date
                yield (
                    TextLog(f"{whole}{form.pattern}(?(hour)|(?!))", prefix, indent=blanks),
                    worth * says,
                )
        yield TextLog(_EPOCH, prefix, indent=blanks), worth * 0.7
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
