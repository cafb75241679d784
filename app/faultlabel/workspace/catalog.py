"""The workspace: which datasets, runs and dictionaries it holds."""

import json
import secrets
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from faultlabel.errors import UserError
from faultlabel.reading.dataset import Dataset
from faultlabel.reading.recipe import recipe_from
from faultlabel.workspace.database import FILE_NAME, Database, now
from faultlabel.workspace.folders import is_whole
from faultlabel.workspace.journal import Journal
from faultlabel.workspace.labelling import Labelling
from faultlabel.workspace.store import Store, dataset_key, fingerprint
from faultlabel_models.arrays import Json


class NotFoundError(UserError):
    pass


@dataclass(frozen=True)
class DatasetInfo:
    id: str
    name: str
    created: str
    kind: str
    rows: int
    units: int
    features: int  # message types, or sensors
    first: str
    last: str
    simulated: bool


@dataclass(frozen=True)
class Run:
    id: str
    dataset: str
    name: str
    created: str
    author: str
    task: Json  # what the queue is asked to do; always has kind, dataset, model, settings, seed
    result: str  # the key of its job, and of its result in the store
    parent: str | None  # the run whose labels it inherits
    settled: bool  # it has finished, and has inherited them
    revision: int  # rises with every change to its labels


@dataclass(frozen=True)
class StoredDictionary:
    id: str
    name: str
    created: str
    content: Json


class Workspace:
    def __init__(self, root: Path) -> None:
        self.root = root = root.resolve()
        root.mkdir(parents=True, exist_ok=True)
        self.database = Database(root / FILE_NAME)
        self.store = Store(root)
        self.journal = Journal(self.database)

    def labelling(self, run: str, author: str) -> Labelling:
        return Labelling(self.database, self.run(run).id, author)

    def add_dataset(
        self, name: str, dataset: Dataset, sources: Sequence[Path], *, simulated: bool = False
    ) -> DatasetInfo:
        """The same files, read in the same way, give the dataset that is already there."""
        key = self.store.save_dataset(dataset, sources)
        time, sensors = dataset.table["time"], dataset.sensors
        about = {
            "kind": dataset.kind,
            "rows": len(dataset),
            "units": len(dataset.unit_names),
            "features": dataset.table["type"].nunique() if sensors is None else sensors.shape[1],
            "first": str(time.min()),
            "last": str(time.max()),
            "simulated": simulated,
        }
        self._add("datasets", key, name, about)
        self._mend_format_1(dataset, sources, about)
        return self.dataset(key)

    def _mend_format_1(self, dataset: Dataset, sources: Sequence[Path], about: Json) -> None:
        """That knew no alarms, so the same files had another key. Importing them again must still
        mend what it stored."""
        twins = [
            info.id
            for info in self.datasets()
            if (info.rows, info.features) == (about["rows"], about["features"])
        ]
        if dataset.recipe and len(twins) > 1:
            table = dataset.table.drop(columns=["alarm", "event", "ended"], errors="ignore")
            earlier = replace(
                dataset, table=table, recipe=recipe_from(dataset.recipe).as_format_1()
            )
            key = dataset_key(earlier, sources)
            if key in twins and not is_whole(self.store.folder("datasets", key)):
                self.store.save_dataset(earlier, sources)

    def datasets(self) -> list[DatasetInfo]:
        """Newest first."""
        return [_dataset(row) for row in self._all("datasets")]

    def dataset(self, key: str) -> DatasetInfo:
        return _dataset(self._one("datasets", key, "dataset"))

    def rename_dataset(self, key: str, name: str) -> None:
        self.database.write("UPDATE datasets SET name = ? WHERE id = ?", _tidy(name), key)

    def delete_dataset(self, key: str) -> None:
        """With its runs and their labels."""
        self.database.write("DELETE FROM datasets WHERE id = ?", key)
        self.store.remove("datasets", key)

    def link(self, log: str, sensors: str, offset: float = 0.0) -> None:
        """Give a log a sensor table, in place of any that it had. See `linking.Link`."""
        row = self.dataset(log).id, self.dataset(sensors).id, offset
        self.database.write("INSERT OR REPLACE INTO links VALUES (?, ?, ?)", *row)

    def unlink(self, log: str) -> None:
        self.database.write("DELETE FROM links WHERE log = ?", log)

    def linked(self, log: str) -> tuple[str, float] | None:
        """The log's sensor table, and the offset of that table's clock."""
        rows = self.database.rows("SELECT sensors, shift FROM links WHERE log = ?", log)
        return (rows[0][0], rows[0][1]) if rows else None

    def add_run(
        self, name: str, task: Json, result: str, author: str, parent: str | None = None
    ) -> Run:
        key, dataset = secrets.token_hex(4), self.dataset(task["dataset"]).id
        self.database.write(
            "INSERT INTO runs (id, dataset, name, created, author, task, result, parent) "
            "VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
            *(key, dataset, _tidy(name), now(), author, json.dumps(task), result, parent),
        )
        return self.run(key)

    def runs(self, dataset: str | None = None) -> list[Run]:
        """Newest first."""
        return [_run(row) for row in self._all("runs") if dataset in (None, row["dataset"])]

    def run(self, key: str) -> Run:
        return _run(self._one("runs", key, "run"))

    def rename_run(self, key: str, name: str) -> None:
        self.database.write("UPDATE runs SET name = ? WHERE id = ?", _tidy(name), key)

    def mark_settled(self, key: str) -> None:
        self.database.write("UPDATE runs SET settled = 1 WHERE id = ?", key)

    def delete_run(self, key: str) -> None:
        """With its labels. Its result stays in the cache."""
        self.database.write("DELETE FROM runs WHERE id = ?", key)

    def add_dictionary(self, name: str, content: Json) -> StoredDictionary:
        key = fingerprint(content)
        self._add("dictionaries", key, name, content)
        return self.dictionary(key)

    def dictionaries(self) -> list[StoredDictionary]:
        """Those that were imported, newest first. Any labelled run is a dictionary too."""
        return [_dictionary(row) for row in self._all("dictionaries")]

    def dictionary(self, key: str) -> StoredDictionary:
        return _dictionary(self._one("dictionaries", key, "dictionary"))

    def delete_dictionary(self, key: str) -> None:
        self.database.write("DELETE FROM dictionaries WHERE id = ?", key)

    def remember(self, key: str, value: object) -> None:
        self.database.write("INSERT OR REPLACE INTO memory VALUES (?, ?)", key, json.dumps(value))

    def recall(self, key: str) -> Any:
        """What `remember` was given, or None."""
        rows = self.database.rows("SELECT value FROM memory WHERE key = ?", key)
        return json.loads(rows[0][0]) if rows else None

    def _add(self, table: str, key: str, name: str, content: Json) -> None:
        row = (key, _tidy(name), now(), json.dumps(content))
        self.database.write(f"INSERT OR IGNORE INTO {table} VALUES (?, ?, ?, ?)", *row)

    def _all(self, table: str) -> list[Any]:
        return self.database.rows(f"SELECT * FROM {table} ORDER BY rowid DESC")

    def _one(self, table: str, key: str, noun: str) -> Any:
        rows = self.database.rows(f"SELECT * FROM {table} WHERE id = ?", key)
        if not rows:
            raise NotFoundError(f"This workspace has no such {noun}. It may have been deleted.")
        return rows[0]


def _tidy(name: str) -> str:
    if not name.split():
        raise UserError("A name cannot be empty.")
    return " ".join(name.split())[:200]


def _dataset(row: Any) -> DatasetInfo:
    return DatasetInfo(row["id"], row["name"], row["created"], **json.loads(row["about"]))


def _run(row: Any) -> Run:
    return Run(**{**row, "task": json.loads(row["task"]), "settled": bool(row["settled"])})


def _dictionary(row: Any) -> StoredDictionary:
    return StoredDictionary(**{**row, "content": json.loads(row["content"])})
