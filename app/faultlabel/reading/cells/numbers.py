"""Text to numbers, whatever the decimal mark, grouping and sign."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from faultlabel.reading.cells.arrow import (
    Text,
    clean,
    factorize,
    flags,
    holds,
    matches,
    text_of,
    translated,
)
from faultlabel.reading.errors import Ambiguous, Choice
from faultlabel.reading.notes import Notes, quote, quoted
from faultlabel.reading.vocabulary import MEASURE
from faultlabel_models.arrays import Bools, Floats

MISSING = frozenset(["", "nan", "na", "n/a", "n.a.", "null", "none", "nil", "-", "--", "---", "?"])
_SWITCH = {"true": "1", "false": "0", "wahr": "1", "falsch": "0", "on": "1", "off": "0"}
_NUMBER = re.compile(
    r"[-+−(]?(?:\d+(?:[ '’,.\xa0\u202f]\d{3})*(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?[-)]?"
    rf"(?:\s?(?P<measure>{MEASURE}))?"
)
_PLAIN = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
_GROUPED = {".": r"[1-9]\d{0,2}(,\d{3})+", ",": r"[1-9]\d{0,2}(\.\d{3})+"}  # by decimal mark
_OTHER = {".": ",", ",": "."}


@dataclass(frozen=True)
class Numbers:
    values: Floats  # NaN where missing or unreadable
    unreadable: Bools


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def is_switch(cell: str) -> bool:
    return cell.lower() in _SWITCH


def is_missing(text: Text) -> Bools:
    return flags(pc.is_in(pc.utf8_lower(text), text_of(list(MISSING))))


def plain_numbers(text: Text) -> Floats:
    """With the column's own decimal mark, and NaN for what is no number."""
    return parse_numbers(text, "," if decimal_mark(text) == "," else ".").values


def parse_columns(
    columns: dict[str, Text], given: str | None, remembered: str | None, notes: Notes
) -> tuple[dict[str, Numbers], str | None]:
    """The numbers, and their decimal mark if they share one.

    A column that cannot tell its mark, such as one of 1,234, follows those that can.
    """
    marks = {name: given or decimal_mark(text) for name, text in columns.items()}
    shown = {mark for mark in marks.values() if mark in _OTHER}
    shared = shown.pop() if len(shown) == 1 else None
    table_mark = shared or remembered
    doubtful = [name for name, mark in marks.items() if mark == "?"]
    for name in doubtful:
        commas = columns[name].filter(pc.match_substring(columns[name], ","))
        if len(commas) and not table_mark:
            raise _ask_mark(name, commas[0].as_py())
        marks[name] = table_mark or "."
        if not len(commas) and table_mark == ",":
            notes.warn(
                f"The points in {quote(name)} are read as thousands marks, since the table has "
                "decimal commas (--decimal)."
            )
    if commas := [name for name, mark in marks.items() if mark == ","]:
        notes.guess(f"The comma is the decimal mark in {quoted(commas, 3)}.")
    return {name: parse_numbers(text, marks[name] or ".") for name, text in columns.items()}, shared


def decimal_mark(text: Text) -> str | None:
    """ "." or ","; "?" if every mark could also group thousands; None if there are no marks."""
    present = [mark for mark in _OTHER if holds(text, mark)]
    if not present:
        return None
    if len(present) == 1 and _shows_mark(text[:200], present[0]):  # nearly always
        return present[0]
    votes = {mark: _shows_mark(text, mark) for mark in _OTHER}
    if any(votes.values()):
        return max(votes, key=lambda mark: votes[mark])
    return "?" if matches(text, r"\d[.,]\d").any() else None


def parse_numbers(text: Text, mark: str) -> Numbers:
    text = clean(text)
    missing = flags(pc.equal(text, ""))
    pointed = text if mark == "." else _with_points(text)
    try:
        values = _floats(pointed, missing)
    except pa.ArrowInvalid:
        odd = ~matches(pointed, _PLAIN)
        values = _floats(pointed, odd).copy()
        codes, distinct = factorize(text.filter(odd))
        plain = _plain(distinct, mark)
        values[odd] = _floats(plain, ~matches(plain, _PLAIN))[codes]
    unreadable = ~np.isfinite(values) & ~missing
    if unreadable.any():
        unreadable[unreadable] = ~is_missing(text.filter(unreadable))
    return Numbers(np.where(np.isfinite(values), values, np.nan), unreadable)


def _with_points(text: Text) -> Text:
    """Commas and points change places."""
    return translated(text, b",.", b".,")


def _floats(text: Text, missing: Bools) -> Floats:
    present = pc.if_else(missing, None, text) if missing.any() else text
    return np.asarray(present.cast(pa.float64()), dtype=np.float64)


def _shows_mark(text: Text, mark: str) -> int:
    """How many cells are numbers only if this is the decimal mark."""
    other = _OTHER[mark]
    decimal = matches(text, rf"^[^a-zA-Z{mark}]*\{mark}\d[^.,]*$")
    grouping = matches(text, rf"^\D*{_GROUPED[other]}\D*$")
    twice_grouped = matches(text, rf"^\D*\d{{1,3}}(\{other}\d{{3}}){{2,}}\D*$")
    return int((decimal & ~grouping | twice_grouped).sum())


def _plain(text: Text, mark: str) -> Text:
    """As Python would write the numbers. Cells that are no numbers stay unreadable."""
    text = pc.replace_substring(pc.utf8_normalize(text, "NFKC"), "−", "-")
    sample = (_NUMBER.fullmatch(cell) for cell in text[:: len(text) // 200 + 1].to_pylist())
    measures = {match["measure"] for match in sample if match} - {None}
    steps = [(r"^\((.*)\)$", r"-\1"), (r"^(.*\d)-$", r"-\1"), (r"(\d)[ '’](\d{3})", r"\1\2")]
    if len(measures) == 1:  # kW beside MW must not become one scale
        steps.insert(0, (rf"\s?{re.escape(measures.pop())}$", ""))
    for pattern, replacement in [*steps, steps[-1]]:
        text = pc.replace_substring_regex(text, pattern, replacement)
    grouped = matches(text, rf"^[-+]?{_GROUPED[mark]}(\{mark}\d*)?$")
    text = pc.if_else(grouped, pc.replace_substring(text, _OTHER[mark], ""), text)
    if mark == ",":
        text = _with_points(text)
    switches = pc.index_in(pc.utf8_lower(text), text_of(list(_SWITCH)))
    return pc.coalesce(text_of(list(_SWITCH.values())).take(switches), text)


def _ask_mark(name: str, cell: str) -> Ambiguous:
    return Ambiguous(
        "decimal",
        f"Is the comma in {quote(cell)} in column {quote(name)} a decimal or a thousands mark?",
        [
            Choice(",", "decimal comma", cell.replace(",", ".")),
            Choice(".", "thousands", cell.replace(",", "")),
        ],
    )
