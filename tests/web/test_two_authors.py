"""Two people edit one run in any order, each from a screen that may be out of date."""

import io
import json
import shutil
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest
from hypothesis import HealthCheck, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule, run_state_machine_as_test

from faultlabel.config import Config
from faultlabel.dictionary.carrying.inheritance import load_labelled
from faultlabel.dictionary.export.writing import Export
from faultlabel.dictionary.stored.files import load_dictionary
from faultlabel.errors import UserError
from faultlabel.reading import read
from faultlabel.web.screen.actions import editing
from faultlabel.web.screen.screen import Screen
from faultlabel.web.screen.view import View
from faultlabel.web.services import Services
from faultlabel.workspace.edits import Label
from tests.dictionary.builders import episodes, labelled, write_log
from tests.operations.samples import fit_task

RUN = labelled(episodes(["run", "cool", "door"] * 2, size=4), [1, 2, 3] * 2)
AWKWARD = ["=1+1", "'", ";", ";-", '"', ",", "\n@", "\r\n", "\t", "e\u0301", "\u200b", "\x1b", "泵"]
authors = st.sampled_from("AB")
picks = st.integers(0, 4)
texts = st.lists(st.sampled_from(AWKWARD), max_size=3).map("".join)


class Editing(RuleBasedStateMachine):
    def __init__(self, services, dataset):
        super().__init__()
        self.services, self.workspace = services, services.workspace
        self.run = self.workspace.add_run("Run", fit_task(dataset, 1), "ab" * 12, "A")
        self.workspace.mark_settled(self.run.id)
        self.folder = Path(tempfile.mkdtemp(dir=self.workspace.root / "partial"))
        self.screens, self.typed, self.exported_at, self.labels = {}, 0, None, {}
        for author in "AB":
            self.look(author)

    def teardown(self):
        shutil.rmtree(self.folder)

    def fresh(self, text):
        self.typed += 1
        return f"{text}<{self.typed}>"

    def state(self, author, pick):
        states = self.screens[author].labelled.states
        return states[pick % len(states)]

    def exported(self):
        """The labels as they come back from the export's files."""
        revision = self.workspace.run(self.run.id).revision
        if revision != self.exported_at:
            export = Export(load_labelled(self.workspace, self.run, RUN.dataset), {}, 1)
            for name in ("states.csv", "model.json"):
                export.write_file(name, stream := io.BytesIO())
                (self.folder / name).write_bytes(stream.getvalue())
            self.exported_at, self.labels = revision, load_dictionary(self.folder).labels
        return self.labels

    def marks(self, text):
        """Which of the typed texts occur in this one."""
        return {number for number in range(1, self.typed + 1) if f"<{number}>" in text}

    @contextmanager
    def step(self, author, may_replace=""):
        """A refusal changes nothing. Any change is in the history, and loses no other text."""
        before, history = self.exported(), self.workspace.journal.history(self.run.id)
        try:
            yield
        except UserError:
            assert self.workspace.journal.history(self.run.id) == history
        new = self.workspace.journal.history(self.run.id)[: -len(history) or None]
        assert [change.author for change in new] in ([], [author])
        assert new or self.exported() == before
        assert self.marks(str(before)) - self.marks(str(self.exported())) <= self.marks(may_replace)
        self.look(author)

    @rule(author=authors)
    def look(self, author):
        self.screens[author] = Screen.open(self.services, View(run=self.run.id), author)

    @rule(author=authors, pick=picks, field=st.sampled_from(["name", "note"]), text=texts)
    def write(self, author, pick, field, text):
        self.set_field(author, pick, field, self.fresh(text))

    @rule(author=authors, pick=picks)
    def remove_name(self, author, pick):
        self.set_field(author, pick, "name", "")

    def set_field(self, author, pick, field, text):
        screen, state = self.screens[author], self.state(author, pick)
        seen = getattr(screen.labelled.label(state), field)
        with self.step(author, may_replace=seen):
            saved = screen.labelling.set_label(state, {field: text}, {field: seen})
            assert self.marks(getattr(saved, field)) == self.marks(text)
            assert self.exported().get(state, Label()) == saved

    @rule(author=authors, pick=picks, into=picks)
    def merge(self, author, pick, into):
        with self.step(author):
            editing.merge(self.screens[author], self.state(author, pick), self.state(author, into))

    @rule(author=authors, segment=picks, pick=picks)
    def move(self, author, segment, pick):
        state = self.state(author, pick)
        with self.step(author):
            editing.assign(self.screens[author], 4 * segment, 4 * segment + 4, state)
            now = self.services.open_run(self.run.id).labelled
            assert now.row_states[4 * segment] == now.edits.merged(state)

    @rule(author=authors, start=st.integers(0, 18), text=texts)
    def label_range(self, author, start, text):
        with self.step(author):
            editing.assign(self.screens[author], start, start + 5, text=self.fresh(text))
            states = self.services.open_run(self.run.id).labelled.row_states
            name = self.exported()[states[start]].name
            assert self.marks(name) == {self.typed}
            labelled = self.services.open_run(self.run.id).labelled
            followed = labelled.segment_table["learnt"].to_numpy()[labelled.row_segments]
            own = (states == states[start]) & ~followed
            assert own.nonzero()[0].tolist() == [*range(start, start + 5)]

    @rule(author=authors, direction=st.sampled_from(["undo", "redo"]))
    def replay(self, author, direction):
        edit = getattr(self.workspace.journal, f"{direction}able")(self.run.id, author)
        with self.step(author, may_replace=self.values_of(edit)):
            getattr(editing, direction)(self.screens[author])

    @rule(author=authors, pick=picks, by=st.integers(1, 2), name=st.booleans())
    def redo_a_merge_after_the_other_has_acted(self, author, pick, by, name):
        """Chance alone rarely puts these four steps in a row."""
        self.merge(author, pick, pick + by)
        self.replay(author, "undo")
        self.look(colleague := "B" if author == "A" else "A")
        if name:
            self.write(colleague, pick, "name", "")
        else:
            self.merge(colleague, pick + by, pick)
        self.replay(author, "redo")

    def values_of(self, edit):
        query = "SELECT before, after FROM change_items WHERE change = ?"
        rows = self.workspace.database.rows(query, edit.id if edit else 0)
        return json.dumps([list(row) for row in rows])

    @invariant()
    def merges_end_and_the_export_has_every_label(self):
        edits = self.workspace.journal.edits(self.run.id)
        for state in edits.merges:
            visited = []
            with suppress(KeyError):
                while state not in visited:
                    visited.append(state)
                    state = edits.merges[state]
            assert state not in edits.merges, visited
        assert self.exported() == edits.labels


@pytest.mark.slow
def test_no_name_is_lost_whatever_two_authors_do(tmp_path):
    services = Services(Config(workspace=tmp_path / "workspace"))
    path = write_log(tmp_path / "log.csv", RUN.dataset)
    dataset = services.workspace.add_dataset("log", read(path), [path]).id
    services.workspace.store.save_result("ab" * 12, RUN.result)
    run_state_machine_as_test(
        seed(1)(lambda: Editing(services, dataset)),
        settings=settings(
            max_examples=10,
            stateful_step_count=12,
            database=None,
            deadline=None,
            suppress_health_check=list(HealthCheck),
        ),
    )
