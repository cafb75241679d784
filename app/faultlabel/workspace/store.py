"""Datasets and results as files. Workers use only this part of a workspace, never SQLite."""

import hashlib
import json
import os
import re
import secrets
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd

from faultlabel.errors import UserError
from faultlabel.reading.dataset import Dataset
from faultlabel_models import Result, Segments
from faultlabel_models.arrays import Json


def fingerprint(content: object) -> str:
    """A key for anything that JSON can hold."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:24]


class Store:
    def __init__(self, root: Path) -> None:
        self.root = root
        for area in ("datasets", "results", "uploads", "partial"):
            (root / area).mkdir(parents=True, exist_ok=True)

    def folder(self, area: str, key: str) -> Path:
        # Keys come back from browsers, so only the form that we issue may reach a path.
        if not re.fullmatch(r"[0-9a-f]{8,64}", key):
            raise UserError("That is not something this workspace holds.")
        return self.root / area / key

    def save_dataset(self, dataset: Dataset, sources: Sequence[Path]) -> str:
        """Keep a dataset with the files it came from. The same reading gives the same key."""
        key = fingerprint(
            [[_file_digest(path) for path in sources], dataset.recipe, _names(sources)]
        )
        with self._publishing(self.folder("datasets", key)) as folder:
            dataset.table.to_parquet(folder / "table.parquet")
            if dataset.sensors is not None:
                dataset.sensors.to_parquet(folder / "sensors.parquet")
            for position, path in enumerate(sources):
                (folder / f"source-{position}").mkdir()
                shutil.copyfile(path, folder / f"source-{position}" / path.name)
            about = {
                "utc": dataset.utc,
                "time_name": dataset.time_name,
                "recipe": dataset.recipe,
                "guesses": dataset.guesses,
                "warnings": dataset.warnings,
                "sources": _names(sources),
            }
            _write_json(folder / "dataset.json", about)
        return key

    def load_dataset(self, key: str) -> Dataset:
        folder = self.folder("datasets", key)
        with _reading("dataset", "Import its file again"):
            about = _read_json(folder / "dataset.json")
            sensors = folder / "sensors.parquet"
            return Dataset(
                table=pd.read_parquet(folder / "table.parquet"),
                sensors=pd.read_parquet(sensors) if sensors.exists() else None,
                utc=about["utc"],
                time_name=about["time_name"],
                recipe=about["recipe"],
                guesses=tuple(about["guesses"]),
                warnings=tuple(about["warnings"]),
            )

    def sources(self, key: str) -> list[Path]:
        """The files that a dataset was read from, in their order."""
        folder = self.folder("datasets", key)
        with _reading("dataset", "Import its file again"):
            names = _read_json(folder / "dataset.json")["sources"]
        return [folder / f"source-{position}" / name for position, name in enumerate(names)]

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
                "model": result.model,
                "states": int(result.states),
                "summaries": result.summaries,
                "parameters": result.parameters,
                "diagnostics": result.diagnostics,
                "tables": list(result.tables),
                "has_probabilities": result.probabilities is not None,
            }
            _write_json(folder / "result.json", about)

    def load_result(self, key: str) -> Result:
        folder = self.folder("results", key)
        with _reading("result", "Fit it again; its labels are kept"):
            about = _read_json(folder / "result.json")
            segments = pd.read_parquet(folder / "segments.parquet")
            return Result(
                model=about["model"],
                states=about["states"],
                segments=Segments(*(segments[n].to_numpy() for n in ("start", "stop", "state"))),
                hotspots=segments["hotspot"].to_numpy(),
                probabilities=(
                    np.load(folder / "probabilities.npy", allow_pickle=False)
                    if about["has_probabilities"]
                    else None
                ),
                composition=pd.read_parquet(folder / "composition.parquet"),
                summaries=about["summaries"],
                parameters=about["parameters"],
                diagnostics=about["diagnostics"],
                tables={n: pd.read_parquet(folder / f"table-{n}.parquet") for n in about["tables"]},
            )

    def remove(self, area: str, key: str) -> None:
        """Take a folder away at once, so that nobody finds half of it."""
        doomed = self.root / "partial" / secrets.token_hex(8)
        try:
            self.folder(area, key).rename(doomed)
        except FileNotFoundError:
            return
        shutil.rmtree(doomed, ignore_errors=True)

    @contextmanager
    def _publishing(self, target: Path) -> Iterator[Path]:
        """A folder to fill, which appears at `target` whole or not at all."""
        folder = self.root / "partial" / secrets.token_hex(8)
        folder.mkdir(parents=True)
        try:
            yield folder
            for path in folder.rglob("*"):
                if path.is_file():
                    with path.open("rb+") as file:
                        os.fsync(file.fileno())
            try:
                folder.rename(target)
            except OSError:
                if not target.is_dir():  # otherwise the same content got there first
                    raise
        finally:
            shutil.rmtree(folder, ignore_errors=True)


class DamagedError(UserError):
    """A stored dataset or result cannot be read."""


@contextmanager
def _reading(what: str, cure: str) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError, KeyError, EOFError) as error:
        raise DamagedError(f"The stored {what} is missing or damaged. {cure}.") from error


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
