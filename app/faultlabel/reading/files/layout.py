"""What kind of text a file is: each way to read its first lines is weighed against the others."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from faultlabel.reading.errors import Ambiguous, Choice, ReadError
from faultlabel.reading.files.delimited import Grid
from faultlabel.reading.files.split import Split, fixed_columns
from faultlabel.reading.lines.before_time import WHOLE_MESSAGE
from faultlabel.reading.lines.json_lines import JsonLines, is_json
from faultlabel.reading.lines.pairs import Pairs, find_pairs
from faultlabel.reading.lines.pattern import PatternLog, matches
from faultlabel.reading.lines.records import (
    Fields,
    find_fields,
    find_message_below,
    find_time_below,
)
from faultlabel.reading.lines.text_log import TextLog, find_text_log, stray_times, title_lines
from faultlabel.reading.notes import Notes, quote, quoted
from faultlabel.reading.options import POINTING, ReadOptions
from faultlabel.reading.recipe import Recipe
from faultlabel_models.arrays import Json

Form: TypeAlias = Grid | TextLog | JsonLines | PatternLog | Fields | Pairs

LAYOUTS = {
    "table": "A table",
    "lines": "Each time starts a message",
    "records": "Records of several lines",
    "pairs": "Names and values in turn",
}
_SEPARATORS = "\t;|, "  # on a tie, the first is the least likely to be part of a cell
_NAMED = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";", "pipe": "|"}
_ONE_COLUMN = "\x1f"
_HEAD_LINES, _HEAD_BYTES, _FEWEST_LINES = 400, 1 << 17, 8
_CLOSE = 0.04
_NMEA = re.compile(r"[$!][A-Z]{5},.*\*[0-9A-F]{2}\s*")


@dataclass(frozen=True)
class Layout:
    form: Form
    data_start: int = 0  # in bytes

    @property
    def found(self) -> Json:
        match self.form:
            case JsonLines():
                return {}
            case TextLog():
                return {"separator": "none"}
            case PatternLog(pattern, is_given=True):
                return {"pattern": pattern}
            case PatternLog() | Fields():
                return {"layout": "records"}
            case Pairs():
                return {"layout": "pairs"}
        names = {"\t": "tab", " ": "space", _ONE_COLUMN: None}
        separator = names.get(self.form.separator, self.form.separator)
        return {"separator": separator, "header": bool(self.form.header)}


@dataclass(frozen=True)
class _Reading:
    name: str  # a key of LAYOUTS
    weight: float  # about the share of the lines that it explains; over 1 if it names their parts
    layout: Callable[[Notes], Layout]
    doubt: str = ""


def find_layout(
    name: str, data: bytes, options: ReadOptions, recipe: Recipe, notes: Notes, *, ask: bool = True
) -> Layout:
    if pattern := _pattern(name, data, options, recipe, notes):
        return Layout(PatternLog(pattern))
    head = _head(data)
    given = _given_separator(options.separator)
    if not given and is_json(head):
        return Layout(JsonLines())
    lines = head.decode().split("\n")
    if declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE | re.ASCII):
        given = given or _given_separator(declared[1])
    wanted = options.layout or (given and ("lines" if given == "none" else "table"))
    readings = []
    if wanted in (None, "", "table"):
        readings.append(_as_table(name, data, head, None if given == "none" else given, options))
    if wanted != "table" and not (readings and readings[0].weight > 1):
        readings += _as_text(lines, recipe, readings[0].weight if readings else 0)
    if wanted:
        readings = [reading for reading in readings if reading.name == wanted]
    else:
        _refuse_sentences(name, lines)
    if not readings and wanted == "lines":
        raise ReadError(
            f"The lines of {name} have no time. Give its separator (--separator), or {POINTING}."
        )
    if not readings:
        raise ReadError(f"{name} has no {wanted}. Give another layout (--layout), or {POINTING}.")
    best = max(readings, key=lambda reading: reading.weight)
    close = [reading for reading in readings if reading.weight > best.weight - _CLOSE]
    before = [own for own in readings if own.name == _layout_before(recipe) and own.weight]
    if before and (before[0] in close or best.name != "table"):  # so messages keep their types
        return before[0].layout(notes)
    if (len(close) > 1 or best.doubt) and ask and not wanted:
        question = best.doubt or f"{name} can be read in two ways. Which is right?"
        choices = [_choice(name, head, own, len(close) == 1) for own in close]
        raise Ambiguous("layout", question, choices)
    return best.layout(notes)


def _pattern(name: str, data: bytes, options: ReadOptions, recipe: Recipe, notes: Notes) -> str:
    is_told = options.pattern is not None or options.layout or options.separator
    pattern = options.pattern if is_told else recipe.options.pattern
    if not pattern or any(matches(pattern, data.decode())):
        return pattern or ""
    if is_told:
        first = quote(data.lstrip()[:200].decode(errors="ignore").partition("\n")[0])
        raise ReadError(f"The pattern fits nothing in {name}, which starts {first} (--pattern).")
    notes.warn(f"The pattern that was used before fits nothing in {name}, so it is not used.")
    return ""


def _layout_before(recipe: Recipe) -> str | None:
    separator = recipe.options.separator
    return recipe.options.layout or (separator and ("lines" if separator == "none" else "table"))


def _as_table(
    name: str, data: bytes, head: bytes, separator: str | None, options: ReadOptions
) -> _Reading:
    lines = head.decode().split("\n")
    best = max((Split(name, head, s) for s in separator or _SEPARATORS), key=lambda s: s.merit)
    if not separator and best.is_one_column(lines):
        best = Split(name, head, _ONE_COLUMN)
    if best.separator in (" ", _ONE_COLUMN) and (fixed := fixed_columns(lines, best)):
        return _Reading("table", 1.5, lambda _: Layout(fixed[0], _offset(data, fixed[1])))

    weight, header = best.weight(options.header), options.header
    if not weight and not separator and best.is_prose:  # lines of text, perhaps without times
        best, header = Split(name, head, _ONE_COLUMN), bool(header)

    def layout(notes: Notes) -> Layout:
        grid, first_line = best.grid(header, lines, notes)
        return Layout(grid, _offset(data, first_line))

    return _Reading("table", weight, layout)


def _as_text(lines: Sequence[str], recipe: Recipe, as_table: float) -> Iterator[_Reading]:
    if fields := find_fields(lines):
        yield _Reading("records", 1.3, lambda _: Layout(fields))
    log = find_text_log(lines, recipe)
    if log is None:
        return
    if title := 0 if recipe.leaves_out_prefix else title_lines(lines, log):
        log = find_text_log(lines[title:], recipe) or log
    if pairs := find_pairs(lines, log):
        yield _Reading("pairs", 1.2, lambda _: Layout(pairs))
    filled = [line for line in lines if line.strip()]
    timed = sum(map(bool, map(log.pattern().match, filled)))
    # The rows of a table have times too, so that alone says less than steady columns do.
    weight = 0.6 * timed / len(filled) if as_table else 0.6
    doubt = ""
    # Where the time ends its line, nothing suggests that a message goes on below it.
    if len(strays := stray_times(filled, log)) > max(2, timed / 4) * (log.roles != WHOLE_MESSAGE):
        doubt = (
            "Some lines have their time in another place "
            f"or form, such as {quote(strays[0])}. Do they belong to the message above? If not, "
            f"{POINTING}."
        )
    yield _Reading("lines", weight, lambda notes: _below_title(log, lines[:title], notes), doubt)
    if below := find_time_below(lines, log):
        yield _Reading("records", 1.1 if below[1] else weight, lambda _: Layout(below[0]))
    elif second_line := find_message_below(lines, log):
        yield _Reading("records", weight, lambda _: Layout(second_line))


def _below_title(log: TextLog, title: Sequence[str], notes: Notes) -> Layout:
    if title:
        notes.guess(f"Left out the title, {quote(title[-1].strip())}.")
    return Layout(log, sum(len(line.encode()) + 1 for line in title))


def _choice(name: str, head: bytes, reading: _Reading, alone: bool) -> Choice:
    layout = reading.layout(Notes())
    table = layout.form.parse(name, head[layout.data_start :], 1, Notes())
    cells = {name: text[0].as_py().strip() for name, text in table.columns.items() if len(text)}
    if table.line_fields is not None and cells:
        example = f"at {quote(cells['time'])}, the message {quote(cells['message'])}"
    else:
        example = f"the columns {quoted(filter(None, cells.values()), 5)}"
    return Choice(
        reading.name, "Yes" if reading.doubt and alone else LAYOUTS[reading.name], example
    )


def _refuse_sentences(name: str, lines: Sequence[str]) -> None:
    kinds = [line[:6] for line in lines if _NMEA.fullmatch(line)]
    if len(kinds) > len(lines) / 2 and len(set(kinds)) > 1:
        raise ReadError(
            f"{name} holds NMEA sentences of several kinds, each with columns of its own. Convert "
            f"it to one table, or {POINTING}."
        )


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
