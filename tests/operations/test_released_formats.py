"""What earlier releases stored still opens whole, exports and applies."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from faultlabel.cli import main
from faultlabel.dictionary.carrying.inheritance import load_labelled
from faultlabel.dictionary.stored.files import Dictionary
from faultlabel.reading import read
from faultlabel.workspace.accounts import Accounts
from faultlabel.workspace.backup import restore
from faultlabel.workspace.catalog import Workspace
from faultlabel.workspace.database import MIGRATIONS
from faultlabel_models import UNKNOWN
from faultlabel_models.incidents.simulate import simulate
from tests.fixtures.make import AUTHOR, PASSWORD, facts

FIXTURES = Path(__file__).parents[1] / "fixtures"
FOLDERS = sorted(FIXTURES.glob("format-*"))
DICTIONARIES = sorted(path.parent for path in FIXTURES.glob("format-*/*/model.json"))


def expected(folder):
    return json.loads((folder / "expected.json").read_bytes())


def opened(folder, root):
    shutil.unpack_archive(folder / "workspace.zip", root)
    return Workspace(root)


def row_states(stretches):
    return np.repeat(*np.array(stretches).T)


def assignments(folder):
    table = pd.read_csv(folder / "assignments.csv", keep_default_na=False)
    return table.assign(state=pd.to_numeric(table["state"]).fillna(UNKNOWN).astype(int))


def check_names(table, labels):
    for state, name in table[["state", "label"]].drop_duplicates().itertuples(index=False):
        if str(state) in labels:
            assert name.removeprefix("'") == labels[str(state)]["name"]


def test_every_format_has_its_fixtures():
    assert {folder.name for folder in FOLDERS} == {
        f"format-{n + 1}" for n in range(len(MIGRATIONS))
    }
    first = {path.name for path in DICTIONARIES if path.parent.name == "format-1"}
    assert first == {"messages", "ticc", "hhsmm", "dynmix", "emm"}


@pytest.mark.slow
@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_the_workspace_opens_whole_and_so_does_its_backup(folder, tmp_path):
    restore(folder / "workspace.zip", tmp_path / "restored")
    for workspace in (opened(folder, tmp_path / "in place"), Workspace(tmp_path / "restored")):
        assert {run.id: facts(workspace, run) for run in workspace.runs()} == expected(folder)[
            "runs"
        ]
        assert all(info.simulated for info in workspace.datasets())
        (stored,) = workspace.dictionaries()
        assert Dictionary.from_json(stored.content).labels[2].kind == "fault"
        assert Accounts(workspace.database).sign_in(AUTHOR, PASSWORD, "")

        run = expected(folder)["applied"]["messages"]["run"]
        assert workspace.journal.undo(run, AUTHOR).summary == "Labelled a time range"
        assert workspace.journal.edits(run).corrections == ()


@pytest.mark.slow
@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_every_run_exports(folder, tmp_path):
    workspace = opened(folder, tmp_path / "workspace")
    for run, wanted in expected(folder)["runs"].items():
        options = ["--labelled", "--workspace", str(workspace.root)]
        assert main(["export", run, "--out", str(tmp_path / run), *options]) == 0
        table = assignments(tmp_path / run)
        np.testing.assert_array_equal(table["state"], row_states(wanted["states"]))
        check_names(table, wanted["labels"])


@pytest.mark.slow
@pytest.mark.parametrize("path", DICTIONARIES, ids=lambda path: f"{path.parent.name}-{path.name}")
def test_the_dictionary_applies(path, tmp_path):
    workspace, wanted = opened(path.parent, tmp_path / "workspace"), expected(path.parent)
    applied = wanted["applied"][path.name]
    (source,) = workspace.store.sources(workspace.run(applied["run"]).dataset)
    assert main(["apply", str(path), str(source), "--out", str(tmp_path / "out")]) == 0
    table = assignments(tmp_path / "out")
    # A later release may mend a boundary, but not change what a state means.
    assert (table["state"] == row_states(applied["states"])).mean() >= 0.95
    assert {1, 2} <= set(table["state"])
    check_names(table, wanted["runs"][applied["run"]]["labels"])


def test_corrections_of_format_1_teach_only_when_asked(tmp_path):
    workspace = opened(FIXTURES / "format-1", tmp_path / "workspace")
    run = expected(FIXTURES / "format-1")["applied"]["messages"]["run"]
    assert not load_labelled(workspace, workspace.run(run)).teaches
    workspace.labelling(run, AUTHOR).change(
        "Learn", 4, lambda edits, _: replace(edits, learns=True)
    )
    assert load_labelled(workspace, workspace.run(run)).teaches
    workspace.journal.undo(run, AUTHOR)
    assert not workspace.journal.edits(run).learns


def test_importing_again_mends_an_alarm_log_as_format_1_stored_it(tmp_path):
    workspace, path = Workspace(tmp_path / "workspace"), tmp_path / "journal.csv"
    simulate(20)[["time", "alarm", "state"]].to_csv(path, index=False)
    dataset = read(path)
    recipe = {name: value for name, value in dataset.recipe.items() if name != "alarms"}
    old = replace(dataset, table=dataset.table.drop(columns=["alarm", "event"]), recipe=recipe)
    key = workspace.add_dataset("old", old, [path]).id
    shutil.rmtree(workspace.store.folder("datasets", key))
    assert workspace.add_dataset("new", dataset, [path]).id != key
    pd.testing.assert_frame_equal(workspace.store.load_dataset(key).table, old.table)


def test_format_2_keeps_links_and_known_events(tmp_path):
    folder = FIXTURES / "format-2"
    workspace, applied = opened(folder, tmp_path / "workspace"), expected(folder)["applied"]
    log, sensors = (workspace.run(applied[model]["run"]) for model in ("incidents", "ticc"))
    assert workspace.linked(log.dataset) == (sensors.dataset, 60)
    assert [event.name for event in workspace.journal.edits(log.id).known.events] == ["work order"]
