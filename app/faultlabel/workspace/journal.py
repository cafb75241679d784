"""Every change to a run's entries, with its time and author, and the way back."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

from faultlabel.errors import UserError
from faultlabel.workspace.database import Database, now
from faultlabel.workspace.edits import Edits, Entries


@dataclass(frozen=True)
class Change:
    id: int
    time: str
    author: str
    summary: str
    role: str  # "edit", or the "undo" or "redo" of the edit `target`
    target: int | None
    undone: bool


_CHANGES_OF_RUN = (
    "SELECT * FROM changes WHERE id IN (SELECT change FROM change_items WHERE run = ?)"
)


class Journal:
    def __init__(self, database: Database) -> None:
        self._database = database

    def entries(self, run: str) -> dict[str, Any]:
        rows = self._database.rows("SELECT key, value FROM entries WHERE run = ?", run)
        return {key: json.loads(value) for key, value in rows}

    def edits(self, run: str) -> Edits:
        return Edits.from_entries(self.entries(run))

    def commit(self, author: str, summary: str, changes: Mapping[str, Entries]) -> None:
        """Write entries, given for each run, as one change. It is on disk when this returns."""
        with self._database.transaction():
            items = [
                (run, key, self._stored(run, key), _encode(value))
                for run, entries in changes.items()
                for key, value in entries.items()
            ]
            if items := [item for item in items if item[2] != item[3]]:
                self._record(author, summary, "edit", None, items)

    def history(self, run: str, limit: int = 1000) -> list[Change]:
        """Newest first."""
        query = f"{_CHANGES_OF_RUN} ORDER BY id DESC LIMIT ?"
        return [Change(**row) for row in self._database.rows(query, run, limit)]

    def last_change(self, run: str, key: str) -> Change | None:
        of_key = "id IN (SELECT change FROM change_items WHERE run = ? AND key = ?)"
        return self._latest(run, of_key, run, key)

    def undoable(self, run: str, author: str) -> Change | None:
        """The author's latest edit that still stands."""
        return self._latest(run, "author = ? AND role = 'edit' AND NOT undone", author)

    def redoable(self, run: str, author: str) -> Change | None:
        """The edit that the author undid last, unless they have made another since."""
        edit = self._latest(run, "author = ? AND role = 'edit'", author)
        undone = (
            "author = ? AND role = 'undo' AND id > ? "
            "AND target IN (SELECT id FROM changes WHERE undone)"
        )
        undo = self._latest(run, undone, author, edit.id if edit else 0)
        return self._latest(run, "id = ?", undo.target) if undo else None

    def undo(self, run: str, author: str, change: int | None = None) -> Change:
        """Take back the edit `change`, or else the author's latest."""
        with self._database.transaction():
            if change is None:
                edit = self.undoable(run, author)
            else:
                edit = self._latest(run, "id = ? AND role = 'edit' AND NOT undone", change)
            if edit is None:
                raise UserError("There is nothing to undo.")
            self._replay(edit, author, backwards=True)
        return edit

    def redo(self, run: str, author: str) -> Change:
        with self._database.transaction():
            edit = self.redoable(run, author)
            if edit is None:
                raise UserError("There is nothing to redo.")
            self._replay(edit, author, backwards=False)
        return edit

    def _replay(self, edit: Change, author: str, *, backwards: bool) -> None:
        columns = "after, before" if backwards else "before, after"
        items = self._database.rows(
            f"SELECT run, key, {columns} FROM change_items WHERE change = ?", edit.id
        )
        for run, key, expected, _ in items:
            later = self.last_change(run, key)
            if later and self._stored(run, key) != expected:
                raise _refusal("overwrite", later)
        for run in {item[0] for item in items}:
            self._check_merges(run, {key: value for of, key, _, value in items if of == run})
        role, verb = ("undo", "Undid") if backwards else ("redo", "Redid")
        self._record(author, f"{verb}: {edit.summary}", role, edit.id, items)
        self._database.write("UPDATE changes SET undone = ? WHERE id = ?", backwards, edit.id)

    def _check_merges(self, run: str, replayed: Mapping[str, str | None]) -> None:
        """A replay can also clash with later changes to entries that it does not touch."""
        entries = self.entries(run)
        known = _merge_faults(entries)
        entries |= {key: value and json.loads(value) for key, value in replayed.items()}
        for fault, keys in _merge_faults(entries).items():
            changes = filter(None, (self.last_change(run, key) for key in keys - {*replayed}))
            if fault not in known and (later := max(changes, key=attrgetter("id"), default=None)):
                raise _refusal(f"{fault}, because of", later)

    def _record(
        self, author: str, summary: str, role: str, target: int | None, items: list[Any]
    ) -> None:
        write = self._database.write
        change = write(
            "INSERT INTO changes (time, author, summary, role, target) VALUES (?, ?, ?, ?, ?)",
            *(now(), author, summary, role, target),
        )
        for run, key, before, after in items:
            write(
                "INSERT INTO change_items VALUES (?, ?, ?, ?, ?)", change, run, key, before, after
            )
            if after is None:
                write("DELETE FROM entries WHERE run = ? AND key = ?", run, key)
            else:
                write("INSERT OR REPLACE INTO entries VALUES (?, ?, ?)", run, key, after)
        for run in {item[0] for item in items}:
            write("UPDATE runs SET revision = ? WHERE id = ?", change, run)

    def _stored(self, run: str, key: str) -> str | None:
        rows = self._database.rows("SELECT value FROM entries WHERE run = ? AND key = ?", run, key)
        return rows[0][0] if rows else None

    def _latest(self, run: str, condition: str, *values: object) -> Change | None:
        query = f"{_CHANGES_OF_RUN} AND {condition} ORDER BY id DESC LIMIT 1"
        return next((Change(**row) for row in self._database.rows(query, run, *values)), None)


def _merge_faults(entries: Entries) -> dict[str, set[str]]:
    """What is wrong with the merges, in words, and the keys of the entries that cause it."""
    edits = Edits.from_entries({key: value for key, value in entries.items() if value is not None})
    faults = {}
    for state in edits.merges:
        if state in edits.labels:
            faults[f"hide the label of state {state}"] = {f"label:{state}", f"merge:{state}"}
        path = [state]
        while (into := edits.merges.get(path[-1])) and into not in path:
            path.append(into)
        if into == state:
            faults[f"merge state {state} into itself"] = {f"merge:{step}" for step in path}
    return faults


def _refusal(harm: str, later: Change) -> UserError:
    return UserError(
        f"That would {harm} a later change by {later.author}: {later.summary}. "
        "Undo that one first, under History."
    )


def _encode(value: object) -> str | None:
    return None if value is None else json.dumps(value, sort_keys=True)
