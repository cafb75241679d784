"""The message and the type of every row of a log."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from faultlabel.reading import vocabulary
from faultlabel.reading.cells.arrow import clean_cell, flags, holds, join, text_of
from faultlabel.reading.cells.categories import Categories
from faultlabel.reading.errors import ReadError
from faultlabel.reading.files.small_table import small_rows
from faultlabel.reading.messages.templates import first_lines, to_types
from faultlabel.reading.notes import Notes, count, quote, quoted
from faultlabel.reading.options import ReadOptions
from faultlabel.reading.recipe import Recipe, Templates
from faultlabel_models.arrays import Ints

_JOINER = " | "
_MANY_TYPES = 2000


@dataclass(frozen=True)
class Messages:
    message: Categories
    type: Categories
    templates: tuple[Templates, ...]  # empty if they are off
    codes: dict[str, str]
    parts: tuple[Categories, ...]  # of the type, one for each message column

    def take(self, rows: Ints) -> "Messages":
        kind = self.type.take(rows)
        parts = tuple(part.take(rows) for part in self.parts) if len(self.parts) > 1 else (kind,)
        return replace(self, message=self.message.take(rows), type=kind, parts=parts)


def read_messages(
    parts: Sequence[Categories],
    options: ReadOptions,
    recipe: Recipe,
    notes: Notes,
    *,
    is_text_log: bool,
) -> Messages:
    """`parts` holds the message columns. In a text log, only a message's first line counts."""
    codes = read_codes(options.codes) if options.codes else recipe.codes
    use_templates = recipe.options.templates if options.templates is None else options.templates
    types, rules = [], []
    for position, part in enumerate(parts):
        kinds = part.renamed(first_lines(part.names)) if is_text_log else part
        if use_templates is not False:
            known = recipe.templates[position] if position < len(recipe.templates) else None
            of_text, names, found = to_types(kinds.names, np.bincount(kinds.codes), known)
            kinds = Categories(of_text[kinds.codes], names)
            rules.append(found)
        types.append(kinds)
    if codes:
        types = _with_code_texts(types, codes, notes)
    messages = Messages(joined(parts), joined(types), tuple(rules), codes, tuple(types))
    _report(messages, notes)
    return messages


def read_codes(path: Path) -> dict[str, str]:
    """A table of codes and their texts, with or without a header."""
    name, rows = small_rows(path)
    rows = [[clean_cell(cell) for cell in row] for row in rows if len(row) > 1]
    if not rows:
        raise ReadError(f"{name} needs two columns: the code and its text (--codes).")
    text = next((i for i, cell in enumerate(rows[0]) if vocabulary.MESSAGE.name(cell)), None)
    code = next((i for i, cell in enumerate(rows[0]) if vocabulary.CODE.name(cell)), None)
    if code is not None or text is not None:
        rows = rows[1:]
    code = int(text == 0) if code is None else code
    text = int(code == 0) if text in (None, code) else text
    table: dict[str, str] = {}
    for row in (row for row in rows if len(row) > max(code, text) and row[code] and row[text]):
        if table.setdefault(row[code], row[text]) != row[text]:
            raise ReadError(f"{name} has two texts for the code {quote(row[code])}. Keep one.")
    return table


def _with_code_texts(
    types: list[Categories], codes: dict[str, str], notes: Notes
) -> list[Categories]:
    """The code stays in the name, so that two codes with one text stay two types."""
    # A spreadsheet turns 007 into 7, in either file.
    texts = {code.lstrip("0"): text for code, text in codes.items()} | codes
    found = [
        {
            name: texts.get(name) or texts.get(name.lstrip("0"))
            for name in part.names.to_pylist()
            if name
        }
        for part in types
    ]
    position = int(np.argmax([sum(map(bool, names.values())) for names in found]))
    known, part = found[position], types[position]
    if lacking := [code for code, text in known.items() if not text]:
        notes.warn(
            f"The code table has no text for {count(len(lacking), 'code')}: {quoted(lacking)}."
        )
    names = [f"{name} {known.get(name) or ''}".strip() for name in part.names.to_pylist()]
    return [*types[:position], part.renamed(text_of(names)), *types[position + 1 :]]


def joined(parts: Sequence[Categories]) -> Categories:
    return reduce(_joined, parts)


def _joined(left: Categories, right: Categories) -> Categories:
    size = len(right.names)
    codes, pairs = pd.factorize(left.codes.astype(np.int64) * size + right.codes)
    first, second = left.names.take(pairs // size), right.names.take(pairs % size)
    names = pc.if_else(pc.equal(second, ""), first, join([first, second], _JOINER))
    names = pc.if_else(pc.equal(first, ""), second, names)
    return Categories(codes, names).renamed(names)


def _report(messages: Messages, notes: Notes) -> None:
    texts, types = messages.message, messages.type
    if messages.templates and len(types.names) < len(texts.names) and holds(types.names, "#"):
        row = int(flags(pc.match_substring(types.names, "#"))[types.codes].argmax())
        notes.guess(
            f"With readings masked, {len(texts.names):,} texts are "
            f"{count(len(types.names), 'type')}: {quote(texts.at(row))} is {quote(types.at(row))}. "
            "Switch templates off to keep every text apart (--no-templates)."
        )
    if len(types.names) > max(_MANY_TYPES, len(types.codes) / 10):
        notes.warn(
            f"There are {len(types.names):,} types of message, so few of them recur. If a column "
            "holds a code for each message, use that (--message)."
        )
