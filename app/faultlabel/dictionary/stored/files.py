"""A dictionary, and the two files that hold it: model.json and states.csv."""

import json
import re
import tempfile
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from os import PathLike
from pathlib import Path, PurePosixPath
from typing import Annotated, Any, Self

from pydantic import Field, NonNegativeInt, TypeAdapter, ValidationError

from faultlabel.dictionary.fitting import KIND_NAMES
from faultlabel.dictionary.labelled import Labelled
from faultlabel.dictionary.learning.lessons import Lessons
from faultlabel.dictionary.stored.formats import DictionaryError, format_version, upgraded
from faultlabel.dictionary.stored.label_sheet import SheetRow, read_label_sheet, typed_labels
from faultlabel.errors import PLAIN_ERRORS
from faultlabel.reading.dataset import Dataset, Kind
from faultlabel.workspace.edits import Edits, Label
from faultlabel.workspace.store import fingerprint
from faultlabel_models import UNKNOWN, Result, get_backend
from faultlabel_models.arrays import Json
from faultlabel_models.data import Data
from faultlabel_models.progress import Progress, no_progress

MODEL_FILE, STATES_FILE = "model.json", "states.csv"
SAVED_AS_WORKBOOK, WORKBOOK_FILE = "states.xlsx", "faultlabel.xlsx"  # by a person, and by us
LABEL_FILES = (STATES_FILE, SAVED_AS_WORKBOOK, WORKBOOK_FILE)
_MOST_BYTES = 256 << 20
_CURE = "A dictionary is the states.csv and model.json of one export, as a folder, a zip or a pair."
_Number = Annotated[int, Field(ge=1, le=100_000)]  # of a state or a colour


@dataclass(frozen=True)
class Dictionary:
    """A run's labelled states, ready to apply to other data."""

    model: str
    settings: Json
    seed: NonNegativeInt
    kind: Kind
    has_dates: bool  # otherwise its times were a counter
    states: _Number  # of the model; higher numbers are states that experts added
    parameters: Json
    recipe: Json = field(default_factory=dict)
    labels: dict[_Number, Label] = field(default_factory=dict)
    merges: dict[_Number, _Number] = field(default_factory=dict)
    colours: dict[_Number, _Number] = field(default_factory=dict)
    lessons: Lessons | None = None  # what the answers taught, beyond the names of the states

    @classmethod
    def of(cls, labelled: Labelled, settings: Mapping[str, Any], seed: int) -> Self:
        result, dataset, edits = labelled.result, labelled.dataset, labelled.edits
        return cls(
            model=result.model,
            settings=dict(settings),
            seed=seed,
            kind=dataset.kind,
            has_dates=dataset.has_dates,
            states=int(result.states),
            parameters=result.parameters,
            recipe=dataset.recipe,
            labels={s: label for s, label in edits.labels.items() if s in labelled.states},
            merges={state: edits.merged(state) for state in edits.merges},
            colours={s: colour for s, colour in labelled.colours.items() if colour != s},
            lessons=labelled.learner.lessons() if labelled.teaches else None,
        )

    def to_json(self) -> Json:
        """The labels included. model.json is this without them, and with a few more keys."""
        content = TypeAdapter(type(self)).dump_python(self, mode="json")
        return {"format_version": format_version(), **content}

    @classmethod
    def from_json(cls, content: object) -> Self:
        """`content` is what `to_json` gave, in this release or an earlier one."""
        try:
            dictionary = TypeAdapter(cls).validate_python(upgraded(content))
        except ValidationError as error:
            problem = error.errors()[0]
            raise DictionaryError(
                f"This model.json is damaged at “{problem['loc'][0]}” ({problem['msg'].lower()}). "
                "Export the dictionary again."
            ) from None
        get_backend(dictionary.model)
        return dictionary

    @property
    def edits(self) -> Edits:
        lessons = self.lessons.model_dump(mode="json") if self.lessons else None
        return Edits(self.labels, self.merges, self.colours, lessons=lessons)

    def check_suits(self, dataset: Dataset) -> None:
        if dataset.kind != self.kind:
            raise DictionaryError(
                f"This dictionary was made from a {KIND_NAMES[self.kind]}, but the data is a "
                f"{KIND_NAMES[dataset.kind]}. Choose another dictionary."
            )
        # Sensor models count rows, but the rates of a log are measured in its own time unit.
        if self.kind == "log" and dataset.has_dates != self.has_dates:
            clocks = ["a counter", "dates"]
            raise DictionaryError(
                f"This dictionary was made from a log timed by {clocks[self.has_dates]}, but this "
                f"log is timed by {clocks[dataset.has_dates]}. Check which column is the time."
            )

    def predict(self, data: Data, progress: Progress = no_progress) -> Result:
        try:
            return get_backend(self.model).predict(data, self.parameters, progress=progress)
        except PLAIN_ERRORS:
            raise
        except (LookupError, TypeError, ValueError) as error:
            raise DictionaryError(
                f"The parameters in this model.json cannot be used ({error!r}). If the file was "
                "edited, export the dictionary again."
            ) from error

    def apply(self, dataset: Dataset, progress: Progress = no_progress) -> Labelled:
        """Label a dataset, which should have been read with `recipe`."""
        self.check_suits(dataset)
        return Labelled(dataset, self.predict(dataset.model_data(), progress), self.edits)


def model_file_content(labelled: Labelled, settings: Mapping[str, Any], seed: int) -> Json:
    content = Dictionary.of(labelled, settings, seed).to_json()
    table = labelled.state_table.drop(index=UNKNOWN, errors="ignore")
    # What lets a reader tell whether a states.csv belongs to this file, and was typed in since.
    content["exported"] = {
        "labels_fingerprint": fingerprint(content.pop("labels")),
        "states": {
            str(state): {"rows": int(rows), "summary": summary}
            for state, rows, summary in table[["rows", "summary"]].itertuples()
        },
    }
    bulky = {name: content.pop(name) for name in ("recipe", "parameters", "lessons")}
    return {**content, "diagnostics": labelled.result.diagnostics, **bulky}


def load_dictionary(paths: str | PathLike[str] | Sequence[str | PathLike[str]]) -> Dictionary:
    """`paths` is an export's folder or zip, or its states.csv and model.json."""
    files = [Path(path) for path in ([paths] if isinstance(paths, str | PathLike) else paths)]
    for path in files:
        if not path.exists():
            raise DictionaryError(f"There is no dictionary at {path}. {_CURE}")
    if len(files) == 1 and files[0].suffix.lower() == ".zip" and files[0].is_file():
        with tempfile.TemporaryDirectory() as folder:
            _unpack(files[0], Path(folder))
            return _load(*_locate([Path(folder)], files[0].name))
    return _load(*_locate(files, ", ".join(path.name or str(path) for path in files)))


def read_model_file(path: Path) -> Json:
    if path.stat().st_size > _MOST_BYTES:
        raise DictionaryError(f"{path.name} is too large to be a model.json. {_CURE}")
    try:
        content = json.loads(path.read_bytes(), parse_constant=_refuse_constant)
    except (ValueError, RecursionError) as error:
        raise DictionaryError(
            f"{path.name} is damaged: it is not valid JSON ({error}). Export the dictionary again."
        ) from None
    return upgraded(content)


def _refuse_constant(name: str) -> None:
    raise ValueError(f"it holds {name}")


def exported_states(content: Json) -> dict[int, tuple[str, str]]:
    """From model.json: the rows and summary of each state in the sheet that came with it."""
    try:
        return {
            int(state): (str(about["rows"]), str(about["summary"]))
            for state, about in content["exported"]["states"].items()
        }
    except (LookupError, TypeError, ValueError, AttributeError):
        raise DictionaryError(
            "This model.json is damaged at “exported”. Export the dictionary again."
        ) from None


def are_as_exported(labels: dict[int, Label], content: Json) -> bool:
    """Whether these are the labels that were written with the model.json of this `content`."""
    plain = {str(state): asdict(label) for state, label in labels.items()}
    return bool(content["exported"].get("labels_fingerprint") == fingerprint(plain))


def _load(model_file: Path, sheet_files: list[Path]) -> Dictionary:
    """Of two sheets, the one that was typed in holds the labels."""
    content = read_model_file(model_file)
    dictionary, exported = Dictionary.from_json(content), exported_states(content)
    found = [_labels_in(sheet_file, model_file, exported) for sheet_file in sheet_files]
    typed = [labels for labels in found if not are_as_exported(labels, content)] or found
    if typed[0] != typed[-1]:
        raise DictionaryError(
            f"Labels were typed into both {' and '.join(path.name for path in sheet_files)}, and "
            "they differ. Name the one to use in place of the folder, or move the other away."
        )
    return replace(dictionary, labels=typed[0])


def _labels_in(
    sheet_file: Path, model_file: Path, exported: dict[int, tuple[str, str]]
) -> dict[int, Label]:
    sheet = read_label_sheet(sheet_file, {state: about[1] for state, about in exported.items()})
    labels = typed_labels(sheet)
    if strangers := [state for state in labels if state not in exported]:
        raise DictionaryError(
            f"{sheet_file.name} has a label for state {strangers[0]}, which {model_file.name} does "
            f"not have. Its states are {', '.join(map(str, exported))}. {_CURE}"
        )
    differing = [_differs(sheet[state], *exported[state]) for state in labels]
    if sum(differing) > len(differing) / 2:
        raise DictionaryError(
            f"{sheet_file.name} describes other states than {model_file.name}, so its labels would "
            f"land on the wrong ones. {_CURE}"
        )
    return labels


def _differs(row: SheetRow, rows: str, summary: str) -> bool:
    """Only letters and digits count, as a spreadsheet may respell the rest."""

    def changed(cell: str, original: str) -> bool:
        plain, expected = (re.sub(r"[^a-z0-9]", "", text.lower()) for text in (cell, original))
        return plain not in ("", expected)

    return changed(row.rows, rows) and changed(row.summary, summary)


def _locate(paths: list[Path], where: str) -> tuple[Path, list[Path]]:
    """model.json, and the sheet of states, the export's workbook or both."""
    models = [path for path in paths if path.suffix.lower() == ".json" and path.is_file()]
    sheets = [path for path in paths if path.is_file() and path not in models]
    workbooks = []
    if len(sheets) > 1:  # a whole export was given
        workbooks = [path for path in sheets if path.name.lower() == WORKBOOK_FILE]
        sheets = [path for path in sheets if path.name.lower().startswith("states")]
    if len(paths) == 1:
        folder = paths[0] if paths[0].is_dir() else paths[0].parent
        models = models or [path for path in [folder / MODEL_FILE] if path.is_file()]
        if not sheets:
            sheets = _sheets_in(folder)
            workbooks = [path for path in [folder / WORKBOOK_FILE] if path.is_file()]
    for found, name in ((models, MODEL_FILE), (sheets or workbooks, STATES_FILE)):
        if len(found) != 1:
            amount = "more than one" if found else "no"
            raise DictionaryError(f"There is {amount} {name} with {where}. {_CURE}")
    return models[0], sheets + workbooks


def _sheets_in(folder: Path) -> list[Path]:
    sheet, workbook = folder / STATES_FILE, folder / SAVED_AS_WORKBOOK
    found = [path for path in (sheet, workbook) if path.is_file()]
    if len(found) == 2 and workbook.stat().st_mtime > sheet.stat().st_mtime:
        raise DictionaryError(
            "Beside states.csv there is a newer states.xlsx, and either may hold the labels. "
            "Name the one to use in place of the folder, or move the other away."
        )
    return found[:1]


def _unpack(archive_file: Path, folder: Path) -> None:
    """Only the dictionary's files are read, and no name in the archive becomes a path."""
    try:
        with zipfile.ZipFile(archive_file) as archive:
            for name in (MODEL_FILE, *LABEL_FILES):
                members = [
                    member
                    for member in archive.infolist()
                    if PurePosixPath(member.filename.replace("\\", "/")).name.lower() == name
                ]
                if len(members) > 1 or any(member.file_size > _MOST_BYTES for member in members):
                    fault = "more than one" if len(members) > 1 else "too large a"
                    raise DictionaryError(f"{archive_file.name} holds {fault} {name}. {_CURE}")
                for member in members:
                    with archive.open(member) as stream:
                        (folder / name).write_bytes(stream.read(member.file_size))
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise DictionaryError(
            f"{archive_file.name} cannot be opened as a zip ({error}). Export it again."
        ) from None
