"""Writing the export: one file, a zip or a folder."""

import json
import logging
import os
import secrets
import zipfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from faultlabel.dictionary.analysis.periods import ALL_TIME, TimeRange
from faultlabel.dictionary.export.original import labelled_table
from faultlabel.dictionary.export.report import report_html
from faultlabel.dictionary.export.tables import TABLES, assignments_table, table_names, table_within
from faultlabel.dictionary.export.training import training_table
from faultlabel.dictionary.export.workbook import write_workbook
from faultlabel.dictionary.labelled import Labelled
from faultlabel.dictionary.stored.files import (
    LABEL_FILES,
    MODEL_FILE,
    SAVED_AS_WORKBOOK,
    WORKBOOK_FILE,
    Dictionary,
    are_as_exported,
    exported_states,
    model_file_content,
    read_model_file,
)
from faultlabel.dictionary.stored.label_sheet import read_label_sheet, typed_labels
from faultlabel.errors import PLAIN_ERRORS, UserError
from faultlabel.reading.related.linking import Link
from faultlabel.spreadsheet import write_csv
from faultlabel.workspace.edits import Label
from faultlabel.workspace.store import fingerprint
from faultlabel_models.arrays import Json

log = logging.getLogger(__name__)
REPORT_FILE, LABELLED_FILE, TRAINING_FILE = "report.html", "labelled.csv", "training.csv"
_OTHER_FILES = [LABELLED_FILE, WORKBOOK_FILE, REPORT_FILE, MODEL_FILE]
_ALL_FILES = [*(f"{name}.csv" for name in TABLES), *_OTHER_FILES, TRAINING_FILE]


def export_names(labelled: Labelled) -> list[str]:
    """The files that this run has. labelled.csv can be written only from the sources."""
    tables = [f"{name}.csv" for name in table_names(labelled)]
    return [*tables, *_OTHER_FILES]


@dataclass(frozen=True)
class Export:
    """A run's files. labelled.csv needs the `sources` that were read; `title` heads the report."""

    labelled: Labelled
    settings: Mapping[str, Any]
    seed: int
    sources: Sequence[Path] = ()
    title: str = ""
    workbook: bool = False  # whether a folder or zip includes it, as it takes long to write
    warn: Callable[[str], None] = log.warning
    link: Link | None = None  # sensors, for training.csv
    within: TimeRange = ALL_TIME  # narrows the report and every table whose rows have a time

    @property
    def names(self) -> list[str]:
        wanted = {LABELLED_FILE: bool(self.sources), WORKBOOK_FILE: self.workbook}
        names = [name for name in export_names(self.labelled) if wanted.get(name, True)]
        return [*names, TRAINING_FILE] if self.link else names

    def write_file(self, name: str, stream: IO[bytes]) -> None:
        labelled = self.labelled
        if name not in (*self.names, WORKBOOK_FILE):
            names = ", ".join(export_names(labelled))
            raise UserError(f"This run has no such file. It has: {names}.")
        if name == MODEL_FILE:
            content = model_file_content(labelled, self.settings, self.seed)
            stream.write(_model_text(content).encode())
        elif name == REPORT_FILE:
            stream.write(report_html(labelled, self.title, self.within).encode(errors="replace"))
        elif name == WORKBOOK_FILE:
            tables = ((table, self._table(table)) for table in table_names(labelled))
            write_workbook(tables, stream, self.warn, utc=labelled.dataset.utc)
        elif name == LABELLED_FILE:
            write_csv(
                labelled_table(labelled, self.sources, self.within),
                stream,
                numbers_as_they_are=True,
            )
        elif name == TRAINING_FILE and self.link:
            table = training_table(labelled, self.link, self.within)
            write_csv(table, stream, utc=labelled.dataset.utc)
        elif name == "assignments.csv" and not self.within:
            write_csv(assignments_table(labelled, np.float32), stream, utc=labelled.dataset.utc)
        else:
            write_csv(self._table(name.removesuffix(".csv")), stream, utc=labelled.dataset.utc)

    def _table(self, name: str) -> pd.DataFrame:
        return table_within(self.labelled, name, self.within)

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
        held_export = (folder / MODEL_FILE).is_file() and bool(_label_files(folder))
        mark = secrets.token_hex(4)
        drafts = {name: folder / f".{name}.{mark}.part" for name in self.names}
        try:
            for name, draft in drafts.items():
                with draft.open("wb") as stream:
                    self.write_file(name, stream)
            _check_not_open([folder / name for name in (_ALL_FILES if held_export else drafts)])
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
    """Refuse to replace a sheet with labels that the successor's would not have, or the
    model.json that gives its labels their meaning."""
    try:
        content = read_model_file(folder / MODEL_FILE)
        summaries = {state: about[1] for state, about in exported_states(content).items()}
    except (*PLAIN_ERRORS, OSError):
        content, summaries = {}, {}
    cure = "Choose another folder, or give --overwrite to replace it."
    kept = successor.labels if successor else {}
    for sheet in _label_files(folder):
        if not sheet.stat().st_size or (sheet.name == SAVED_AS_WORKBOOK and not content):
            continue
        try:
            labels = typed_labels(read_label_sheet(sheet, summaries))
        except PLAIN_ERRORS as error:
            problem = f"{sheet} may hold labels, but cannot be read. {error}"
            raise UserError(f"{problem} {cure}") from None
        lost = [label for state, label in labels.items() if kept.get(state) != label]
        if lost and not (successor and _is_untouched_export(content, labels, successor)):
            example = lost[0].name or lost[0].note or lost[0].kind
            raise UserError(f"{sheet} holds labels that would be lost, such as “{example}”. {cure}")


def _label_files(folder: Path) -> list[Path]:
    return [folder / name for name in LABEL_FILES if (folder / name).is_file()]


def _is_untouched_export(content: Json, labels: dict[int, Label], successor: Dictionary) -> bool:
    """Whether the labels were only copied there, from an earlier edition of this dictionary."""
    return (
        bool(content and successor.labels)
        and are_as_exported(labels, content)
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
