"""The labels in a states.csv, which a person may have edited in a spreadsheet."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from faultlabel.dictionary.stored.formats import DictionaryError
from faultlabel.spreadsheet import read_text_table
from faultlabel.workspace.edits import KINDS, Label, tidy_text
from faultlabel_models import UNKNOWN

STATES_SHEET = "states"  # of a workbook
_COLUMNS = ("state", "label", "kind", "note", "rows", "summary")
_HIDDEN_GUARD = re.compile(r"^ +'(?=[=+\-@])")  # a space before it hid it from the reader


@dataclass(frozen=True)
class SheetRow:
    label: Label
    rows: str  # these two tell which fit the sheet was written for; empty if they were removed
    summary: str


def read_label_sheet(path: Path, summaries: Mapping[int, str]) -> dict[int, SheetRow]:
    """By state. Rows may be reordered or removed, and columns too, but for state and label.

    `summaries` are the states' as they were exported, as far as that is known.
    """
    table = read_text_table(path, header_has="state", sheet=STATES_SHEET).fillna("")
    table.columns = [str(name).strip().casefold() for name in table.columns]
    if any(re.match(r"state,label,|summary[;\t]", name) for name in table.columns):
        raise _one_column(path)
    for name in _COLUMNS[:4]:
        found = list(table.columns).count(name)
        if found > 1 or (not found and name in ("state", "label")):
            raise DictionaryError(
                f"{path.name} needs one column named “{name}”, but its columns are: "
                f"{', '.join(table.columns[:12])}. Restore the header of the exported file."
            )
    table = table.loc[:, ~table.columns.duplicated()].reindex(columns=_COLUMNS, fill_value="")
    sheet: dict[int, SheetRow] = {}
    for cell, name, kind, note, rows, summary in table.itertuples(index=False):
        state, typed = _state_number(cell), _tidy(name) or _tidy(note) or _tidy(kind)
        written = summaries.get(state or 0)
        beside = written and summary.startswith((f"{written};", f"{written}\t"))
        if beside or re.match(r'"-?\d+$|"?-?\d+,.*,', cell):
            raise _one_column(path)
        if state is None and not typed:
            continue  # an empty row, or one of totals
        if state is None:
            raise DictionaryError(
                f"In {path.name}, the row of “{typed}” has “{cell}” as its state. "
                "Put the state's number back, or remove the row."
            )
        label = tidy_label(name, kind, note, f"In {path.name}, state {state}")
        if state in sheet and sheet[state].label != label:
            raise DictionaryError(
                f"{path.name} has two rows for state {state} that differ. Remove one of them."
            )
        sheet[state] = SheetRow(label, rows, summary)
    return sheet


def _one_column(path: Path) -> DictionaryError:
    return DictionaryError(
        f"{path.name} was opened as one column, by a spreadsheet that expects semicolons, so what "
        "was typed beside it is in no label column. Type the labels into the workbook instead "
        "(Export, or --xlsx), or split the column at its commas and move them under “label”."
    )


def typed_labels(sheet: dict[int, SheetRow]) -> dict[int, Label]:
    return {
        state: row.label
        for state, row in sorted(sheet.items())
        if state != UNKNOWN and row.label != Label()
    }


def tidy_label(name: str, kind: str, note: str, subject: str) -> Label:
    """`subject` begins the error's sentence, such as "State 3"."""
    kind = unicodedata.normalize("NFKC", _tidy(kind)).casefold().rstrip(".")
    if kind not in ("", "empty", *KINDS):
        raise DictionaryError(
            f"{subject} has the kind “{kind}”. Write {', '.join(KINDS)} or nothing; "
            "other words belong in the label or the note."
        )
    return Label(_tidy(name, one_line=True), kind if kind in KINDS else "", _tidy(note))


def _tidy(text: str, *, one_line: bool = False) -> str:
    return tidy_text(_HIDDEN_GUARD.sub("", text), one_line=one_line)


def _state_number(cell: str) -> int | None:
    text = unicodedata.normalize("NFKC", cell).strip().replace("−", "-")
    match = re.fullmatch(r"'?([+-]?\d{1,6})(?:[.,]0*)?", text)
    return int(match[1]) if match else None
