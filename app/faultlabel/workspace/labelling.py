"""What an expert can do to a run. Each action is one change in the journal."""

import json
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, replace

from faultlabel.errors import UserError
from faultlabel.workspace.database import Database
from faultlabel.workspace.edits import (
    KINDS,
    Correction,
    Edits,
    Label,
    correction_entries,
    tidy_text,
)
from faultlabel.workspace.journal import Journal

_LONGEST = {"name": 200, "kind": 20, "note": 10_000}


class ConflictError(UserError):
    """Someone else changed the same field of a label in the meantime."""

    def __init__(self, field: str, theirs: str, author: str) -> None:
        super().__init__(f"{author} has changed the {field} of this state to “{theirs}”.")
        self.field, self.theirs, self.author = field, theirs, author


class Labelling:
    """One author's actions on one run."""

    def __init__(self, database: Database, run: str, author: str) -> None:
        self._database, self._journal = database, Journal(database)
        self._run, self._author = run, author

    def set_label(
        self, state: int, fields: Mapping[str, str], seen: Mapping[str, str] | None = None
    ) -> Label:
        """Change some of name, kind and note. `seen` holds what they were when the author
        looked; if one has changed since, nothing is written and ConflictError says so."""
        fields = {field: checked_text(field, text) for field, text in fields.items()}
        with self._database.transaction():
            edits = self._journal.edits(self._run)
            if state in edits.merges:
                raise UserError(f"State {state} was merged into state {edits.merged(state)}.")
            old = edits.label(state)
            for field, text in fields.items():
                theirs, was = getattr(old, field), (seen or {}).get(field, "")
                # The author may have seen their own text, as they typed it.
                known = was, tidy_text(was, one_line=field != "note"), text
                if seen is not None and theirs not in known:
                    change = self._journal.last_change(self._run, f"label:{state}")
                    raise ConflictError(field, theirs, change.author if change else "Someone")
            new = replace(old, **fields)
            entries: dict[str, object] = {f"label:{state}": _entry(new)}
            if new.name:
                entries[f"offer:{state}"] = None
            self._commit(_describe(state, old, new), entries)
        return new

    def dismiss_offer(self, state: int) -> None:
        self._commit(f"Declined the name offered for state {state}", {f"offer:{state}": None})

    def merge(self, state: int, into: int) -> None:
        """Count `state` as `into`. What was typed for either is kept."""
        with self._database.transaction():
            edits = self._journal.edits(self._run)
            state, into = edits.merged(state), edits.merged(into)
            if state == into:
                raise UserError("Choose two different states to merge.")
            kept, gone = edits.label(into), edits.label(state)
            lost_name = gone.name if kept.name not in ("", gone.name) else ""
            notes = [kept.note, gone.note, lost_name and f"Includes “{lost_name}”."]
            note = "\n".join(dict.fromkeys(filter(None, notes)))
            label = Label(kept.name or gone.name, kept.kind or gone.kind, note)
            self._commit(
                f"Merged state {state} into state {into}",
                {f"merge:{state}": into, f"label:{into}": _entry(label), f"label:{state}": None},
            )

    def correct(
        self, corrections: Correction | Sequence[Correction], summary: str, new_name: str = ""
    ) -> None:
        """With `new_name`, their state is a new one of that name."""
        corrections = [corrections] if isinstance(corrections, Correction) else corrections
        with self._database.transaction():
            entries = correction_entries(corrections, self._unused_correction())
            if new_name:
                label = Label(checked_text("name", new_name))
                entries[f"label:{corrections[0].state}"] = _entry(label)
            self._commit(summary, entries)

    def assign(
        self,
        rows: Correction | Sequence[Correction],
        name: str,
        model_states: int,
        summary: Callable[[int, str], str],
    ) -> int:
        """Give rows to their `state` or, with a `name`, to the state of that name, which is made
        if there is none. Gives the state; `summary` words the change from its number and name."""
        name, rows = checked_text("name", name), [rows] if isinstance(rows, Correction) else rows
        with self._database.transaction():
            edits = self._journal.edits(self._run)
            state = edits.merged(rows[0].state)
            if name:
                labels = edits.labels.items()
                same = (s for s, label in labels if label.name.casefold() == name.casefold())
                state = edits.merged(next(same, 0)) or self._unused_state(model_states)
            elif state > model_states and state not in edits.mentioned_states:
                raise UserError("That state no longer exists.")
            new_name = "" if state in edits.mentioned_states else name
            text = summary(state, new_name or edits.label(state).name)
            self.correct([replace(item, state=state) for item in rows], text, new_name)
        return state

    def change(self, summary: str, model_states: int, make: Callable[[Edits, int], Edits]) -> None:
        """Any edits but to the experts' corrections, as one change. `make` takes the present
        edits and the first unused state number, and gives the new edits."""
        with self._database.transaction():
            old = self._journal.edits(self._run)
            entries = (
                dict.fromkeys(old.entries()) | make(old, self._unused_state(model_states)).entries()
            )
            self._commit(
                summary, {k: v for k, v in entries.items() if not k.startswith("correction:")}
            )

    def _unused_correction(self) -> int:
        """Numbers are never reused, so that an undone correction can always be redone."""
        used = "SELECT DISTINCT key FROM change_items WHERE run = ? AND key LIKE 'correction:%'"
        return 1 + len(self._database.rows(used, self._run))

    def _unused_state(self, model_states: int) -> int:
        """Never one that the history knows, or a redo would put two names on one state."""
        query = "SELECT key, after FROM change_items WHERE run = ? AND key != 'known'"
        rows = self._database.rows(query, self._run)
        pasts = (Edits.from_entries({key: json.loads(value)}) for key, value in rows if value)
        used = (state for past in pasts for state in (*past.mentioned_states, *past.merges))
        return 1 + max([model_states, *used])

    def rename_everywhere(self, old: str, new: str) -> int:
        """Rename a label in every run of the workspace; gives the number of states changed."""
        new = checked_text("name", new)
        if not new:
            raise UserError("Type the new name.")
        with self._database.transaction():
            rows = self._database.rows(
                "SELECT run, key FROM entries "
                "WHERE key LIKE 'label:%' AND json_extract(value, '$.name') = ?",
                old,
            )
            changes: dict[str, dict[str, object]] = {}
            for run, key in rows:
                changes.setdefault(run, {})[key] = {**self._journal.entries(run)[key], "name": new}
            self._journal.commit(self._author, f"Renamed “{old}” to “{new}” everywhere", changes)
        return len(rows)

    def take_over(self, edits: Edits, summary: str) -> None:
        """Start a run off with edits from elsewhere, such as a dictionary's labels."""
        self._commit(summary, edits.entries())

    def _commit(self, summary: str, entries: Mapping[str, object]) -> None:
        self._journal.commit(self._author, summary, {self._run: entries})


def earlier_names(database: Database) -> list[str]:
    """The names in use anywhere in the workspace, the most used first."""
    rows = database.rows(
        "SELECT json_extract(value, '$.name') FROM entries WHERE key LIKE 'label:%'"
    )
    return [name for name, _ in Counter(row[0] for row in rows).most_common() if name]


def checked_text(field: str, text: str) -> str:
    if field not in _LONGEST or not isinstance(text, str):
        raise UserError("A label has a name, a kind and a note, and each is text.")
    text = tidy_text(text, one_line=field != "note")
    if field == "kind" and text not in ("", *KINDS):
        raise UserError(f"The kind must be {', '.join(KINDS)} or empty, not “{text}”.")
    if len(text) > _LONGEST[field]:
        raise UserError(f"The {field} is too long: at most {_LONGEST[field]:,} characters fit.")
    return text


def _entry(label: Label) -> dict[str, str] | None:
    return None if label == Label() else asdict(label)


def _describe(state: int, old: Label, new: Label) -> str:
    if new.name != old.name:
        if not new.name:
            return f"Removed the name “{old.name}” from state {state}"
        was = f" (was “{old.name}”)" if old.name else ""
        return f"Named state {state} “{new.name}”{was}"
    if new.kind != old.kind:
        return f"Set the kind of state {state} to {new.kind or 'none'}"
    return f"Changed the note of state {state}"
