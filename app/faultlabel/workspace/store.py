"""Datasets and results as files. Workers use only this part of a workspace, never SQLite."""

import hashlib
import json
import os
import re
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pandas as pd

from faultlabel.errors import UserError
from faultlabel.reading.dataset import Dataset
from faultlabel.workspace import folders
from faultlabel.workspace.database import StorageError
from faultlabel_models import Result, Segments
from faultlabel_models.arrays import Json

KEY = re.compile(r"[0-9a-f]{8,64}")
# The fields that dataset.json and result.json hold as they are.
_DATASET_FIELDS = ("utc", "time_name", "recipe", "guesses", "warnings")
_RESULT_FIELDS = ("model", "summaries", "parameters", "diagnostics")
DAMAGED_DATASET = (
    "The stored dataset is missing or damaged. Import its file again; its runs and labels are kept."
)
_DAMAGED_RESULT = "The stored result is missing or damaged. Fit it again; its labels are kept."


class DamagedError(UserError):
    """A stored dataset or result cannot be read."""


def fingerprint(content: object) -> str:
    """A key for anything that JSON can hold."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:24]


def dataset_key(dataset: Dataset, sources: Sequence[Path]) -> str:
    return fingerprint([[_file_digest(path) for path in sources], dataset.recipe, _names(sources)])


class Store:
    def __init__(self, root: Path) -> None:
        self.root = root
        for area in ("datasets", "results", "signatures", "uploads", "partial"):
            (root / area).mkdir(parents=True, exist_ok=True)

    def folder(self, area: str, key: str) -> Path:
        # Keys come back from browsers, so only the form that we issue may reach a path.
        if not KEY.fullmatch(key):
            raise UserError("That is not something this workspace holds.")
        return self.root / area / key

    def save_dataset(self, dataset: Dataset, sources: Sequence[Path]) -> str:
        """Keep a dataset with the files it came from. The same reading gives the same key."""
        key = dataset_key(dataset, sources)
        with self._publishing(self.folder("datasets", key)) as folder:
            dataset.table.to_parquet(folder / "table.parquet")
            if dataset.sensors is not None:
                dataset.sensors.to_parquet(folder / "sensors.parquet")
            for position, path in enumerate(sources):
                (folder / f"source-{position}").mkdir()
                shutil.copyfile(path, folder / f"source-{position}" / path.name)
            about = {name: getattr(dataset, name) for name in _DATASET_FIELDS}
            _write_json(folder / "dataset.json", {**about, "sources": _names(sources)})
        return key

    def load_dataset(self, key: str) -> Dataset:
        folder = self.folder("datasets", key)
        with _reading(DAMAGED_DATASET):
            about = _about_dataset(folder, subfolders=False)
            about |= {name: tuple(about[name]) for name in ("guesses", "warnings")}
            sensors = folder / "sensors.parquet"
            return Dataset(
                table=pd.read_parquet(folder / "table.parquet"),
                sensors=pd.read_parquet(sensors) if sensors.exists() else None,
                **{name: about[name] for name in _DATASET_FIELDS},
            )

    def sources(self, key: str) -> list[Path]:
        """The files that a dataset was read from, in their order."""
        folder = self.folder("datasets", key)
        with _reading(DAMAGED_DATASET):
            names = _about_dataset(folder, subfolders=True)["sources"]
        return [folder / f"source-{at}" / Path(name).name for at, name in enumerate(names)]

    def has_result(self, key: str) -> bool:
        return self.folder("results", key).is_dir()

    def save_result(self, key: str, result: Result) -> None:
        with self._publishing(self.folder("results", key)) as folder:
            segments = {**vars(result.segments), "hotspot": result.hotspots}
            pd.DataFrame(segments).to_parquet(folder / "segments.parquet")
            if result.probabilities is not None:
                np.save(folder / "probabilities.npy", result.probabilities, allow_pickle=False)
            result.composition.to_parquet(folder / "composition.parquet")
            for name, table in result.tables.items():
                table.to_parquet(folder / f"table-{name}.parquet")
            about = {
                **{name: getattr(result, name) for name in _RESULT_FIELDS},
                "states": int(result.states),
                "tables": list(result.tables),
                "has_probabilities": result.probabilities is not None,
            }
            _write_json(folder / "result.json", about)
            if not self.has_result(key):
                self._sign(key, result.segments)

    def load_result(self, key: str) -> Result:
        folder = self.folder("results", key)
        with _reading(_DAMAGED_RESULT):
            if folder.is_dir() and not folders.is_whole(folder):
                folders.move_aside(folder, self.root / "damaged")  # its job is then missing
                raise DamagedError(_DAMAGED_RESULT)
            self.touch_result(key)
            about = _read_json(folder / "result.json")
            segments = pd.read_parquet(folder / "segments.parquet")
            return Result(
                **{name: about[name] for name in ("states", *_RESULT_FIELDS)},
                segments=Segments(*(segments[n].to_numpy() for n in ("start", "stop", "state"))),
                hotspots=segments["hotspot"].to_numpy(),
                probabilities=(
                    np.load(folder / "probabilities.npy", allow_pickle=False)
                    if about["has_probabilities"]
                    else None
                ),
                composition=pd.read_parquet(folder / "composition.parquet"),
                tables={n: pd.read_parquet(folder / f"table-{n}.parquet") for n in about["tables"]},
            )

    def remove(self, area: str, key: str) -> None:
        folders.discard(self.folder(area, key), self.root / "partial")

    def touch_result(self, key: str) -> None:
        """Note a use: the longest unused results are evicted first."""
        with suppress(OSError):
            os.utime(self.folder("results", key))

    def _sign(self, key: str, segments: Segments) -> None:
        """Labels belong to state numbers, so a lost result may give way only to its equal.
        Another processor or library version could number the states otherwise."""
        signature = fingerprint([column.tolist() for column in vars(segments).values()])
        path = self.folder("signatures", key)
        earlier = path.read_text(errors="replace") if path.exists() else ""
        if KEY.fullmatch(earlier) and earlier != signature:
            raise DamagedError(
                "The stored result was lost, and fitting it again gave other segments, which its "
                "labels might not suit. Restore a backup, or start a run with another seed."
            )
        path.parent.mkdir(exist_ok=True)
        path.write_text(signature)

    @contextmanager
    def _publishing(self, target: Path) -> Iterator[Path]:
        try:
            with folders.publishing(target, self.root / "partial") as folder:
                yield folder
        except OSError as error:
            raise StorageError(
                f"The workspace could not be written ({_cause(error)}). Check that its disk has "
                "free space, then try again. Labels saved earlier are unchanged."
            ) from error


@contextmanager
def _reading(damage: str) -> Iterator[None]:
    try:
        yield
    except (FileNotFoundError, ValueError, KeyError, EOFError) as error:
        raise DamagedError(damage) from error
    except OSError as error:
        raise StorageError(f"The workspace could not be read ({_cause(error)}).") from error


def _about_dataset(folder: Path, *, subfolders: bool) -> Json:
    if not folders.is_whole(folder, subfolders=subfolders):
        raise DamagedError(DAMAGED_DATASET)
    return _read_json(folder / "dataset.json")


def _cause(error: OSError) -> str:
    return os.strerror(error.errno) if error.errno else str(error)


def _names(paths: Sequence[Path]) -> list[str]:
    return [path.name for path in paths]


def _file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _write_json(path: Path, content: Json) -> None:
    path.write_text(json.dumps(content, allow_nan=False), encoding="utf-8")


def _read_json(path: Path) -> Json:
    content: Json = json.loads(path.read_text(encoding="utf-8"))
    return content
