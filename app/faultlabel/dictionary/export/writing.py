"""Writing the export: one file, a zip or a folder."""

import json
import os
import secrets
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

from faultlabel.dictionary.export.original import labelled_table
from faultlabel.dictionary.export.report import report_html
from faultlabel.dictionary.export.tables import TABLES, table_names
from faultlabel.dictionary.labelled import Labelled
from faultlabel.dictionary.stored.files import (
    MODEL_FILE,
    STATES_FILE,
    Dictionary,
    model_file_content,
    read_model_file,
)
from faultlabel.dictionary.stored.label_sheet import read_label_sheet, typed_labels
from faultlabel.errors import PLAIN_ERRORS, UserError
from faultlabel.spreadsheet import write_csv
from faultlabel.workspace.edits import Label
from faultlabel.workspace.store import fingerprint

REPORT_FILE, LABELLED_FILE = "report.html", "labelled.csv"
_ALL_FILES = [*(f"{name}.csv" for name in TABLES), LABELLED_FILE, REPORT_FILE, MODEL_FILE]


def export_names(labelled: Labelled) -> list[str]:
    """The files that this run has. labelled.csv can be written only from the sources."""
    tables = [f"{name}.csv" for name in table_names(labelled)]
    return [*tables, LABELLED_FILE, REPORT_FILE, MODEL_FILE]


@dataclass(frozen=True)
class Export:
    """A run's files. labelled.csv needs the `sources` that were read; `title` heads the report."""

    labelled: Labelled
    settings: Mapping[str, Any]
    seed: int
    sources: Sequence[Path] = ()
    title: str = ""

    @property
    def names(self) -> list[str]:
        return [n for n in export_names(self.labelled) if self.sources or n != LABELLED_FILE]

    def write_file(self, name: str, stream: IO[bytes]) -> None:
        labelled = self.labelled
        if name not in self.names:
            names = ", ".join(export_names(labelled))
            raise UserError(f"This run has no such file. It has: {names}.")
        if name == MODEL_FILE:
            content = model_file_content(labelled, self.settings, self.seed)
            stream.write(_model_text(content).encode())
        elif name == REPORT_FILE:
            stream.write(report_html(labelled, self.title).encode(errors="replace"))
        elif name == LABELLED_FILE:
            write_csv(labelled_table(labelled, self.sources), stream, numbers_as_they_are=True)
        else:
            write_csv(TABLES[name.removesuffix(".csv")](labelled), stream, utc=labelled.dataset.utc)

    def write_zip(self, stream: IO[bytes]) -> None:
        large = len(self.labelled.dataset) > 100_000
        with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for name in self.names:
                with archive.open(name, "w", force_zip64=large) as member:
                    self.write_file(name, member)

    def write_folder(self, folder: Path, *, overwrite: bool = False) -> list[Path]:
        """Replace the folder's export, if any. Nothing in it changes until all is written."""
        if not overwrite:
            check_labels_survive(folder, Dictionary.of(self.labelled, self.settings, self.seed))
        check_folder(folder, self.sources)
        folder.mkdir(parents=True, exist_ok=True)
        held_export = (folder / MODEL_FILE).is_file() and (folder / STATES_FILE).is_file()
        mark = secrets.token_hex(4)
        drafts = {name: folder / f".{name}.{mark}.part" for name in self.names}
        try:
            for name, draft in drafts.items():
                with draft.open("wb") as stream:
                    self.write_file(name, stream)
            _check_not_open([folder / name for name in drafts])
            for name, draft in drafts.items():
                draft.replace(folder / name)
        finally:
            for draft in drafts.values():
                draft.unlink(missing_ok=True)
        if held_export:  # what is left of it would pass for a part of this one
            for name in {*_ALL_FILES} - {*drafts}:
                (folder / name).unlink(missing_ok=True)
        return [folder / name for name in drafts]


def check_folder(folder: Path, inputs: Sequence[Path]) -> None:
    """Refuse a folder that cannot take an export, or where it would replace an input file."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise UserError(f"{existing} is a file, and the export needs a folder. Choose another.")
    if not os.access(existing, os.W_OK):
        raise UserError(f"The folder {existing} cannot be written to. Choose another.")
    targets = [folder / name for name in _ALL_FILES if (folder / name).exists()]
    for path in inputs:
        if path.exists() and any(target.samefile(path) for target in targets):
            raise UserError(f"The export would replace the input {path}. Choose another folder.")


def check_labels_survive(folder: Path, successor: Dictionary | None) -> None:
    """Refuse to replace a states.csv with labels that the successor's would not have."""
    sheet = folder / STATES_FILE
    if not sheet.is_file() or not sheet.stat().st_size:
        return
    cure = "Choose another folder, or give --overwrite to replace it."
    try:
        labels = typed_labels(read_label_sheet(sheet))
    except PLAIN_ERRORS as error:
        raise UserError(f"{sheet} may hold labels, but cannot be read. {error} {cure}") from None
    kept = successor.labels if successor else {}
    lost = [label for state, label in labels.items() if kept.get(state) != label]
    if lost and not (successor and _is_untouched_export(folder, labels, successor)):
        example = lost[0].name or lost[0].note or lost[0].kind
        raise UserError(f"{sheet} holds labels that would be lost, such as “{example}”. {cure}")


def _is_untouched_export(folder: Path, labels: dict[int, Label], successor: Dictionary) -> bool:
    """Whether the labels were only copied there, from an earlier edition of this dictionary."""
    try:
        content = read_model_file(folder / MODEL_FILE)
        written = content["exported"]["labels_fingerprint"]
    except (*PLAIN_ERRORS, OSError, LookupError, TypeError):
        return False
    present = replace(successor, labels=labels).to_json()["labels"]
    return (
        bool(successor.labels)
        and written == fingerprint(present)
        and fingerprint(content.get("parameters")) == fingerprint(successor.parameters)
    )


def _check_not_open(paths: Sequence[Path]) -> None:
    """On Windows, a file that is open in Excel cannot be replaced. Find out before any is."""
    for path in filter(Path.exists, paths):
        try:
            path.open("ab").close()
        except PermissionError:
            raise UserError(
                f"{path} cannot be replaced. If it is open in a spreadsheet, close it."
            ) from None


def _model_text(content: Mapping[str, Any]) -> str:
    """A line for each key: readable at the top, and compact where the numbers are."""
    lines = (f'  "{key}": {json.dumps(value, allow_nan=False)}' for key, value in content.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"
