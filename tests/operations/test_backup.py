import threading
import zipfile

import pytest

from faultlabel.cli import main
from faultlabel.workspace.accounts import Accounts
from faultlabel.workspace.backup import back_up, restore
from faultlabel.workspace.catalog import Workspace
from tests.operations.samples import add_dataset, add_run, flip_a_bit


@pytest.fixture
def backup(workspace, dataset, tmp_path):
    add_run(workspace, dataset, label="Kühlung")
    assert main(["backup", str(tmp_path / "backup.zip"), "--workspace", str(workspace.root)]) == 0
    return tmp_path / "backup.zip"


def refusal(capsys, *words):
    assert main([str(word) for word in words]) == 2
    return capsys.readouterr().err


def test_a_restored_workspace_has_everything_but_the_sessions(workspace, tmp_path):
    dataset, _ = add_dataset(workspace, tmp_path, "..Störung <1>.csv")
    run = add_run(workspace, dataset, label="Kühlung")
    workspace.add_run("Not fitted yet", run.task, "ab" * 12, "tester")
    Accounts(workspace.database).add("fitter", "a password")
    token = Accounts(workspace.database).sign_in("fitter", "a password", "")
    assert back_up(workspace.root, tmp_path / "b.zip") == []
    assert main(["restore", str(tmp_path / "b.zip"), "--workspace", str(tmp_path / "new")]) == 0

    new = Workspace(tmp_path / "new")
    assert (new.datasets(), new.runs()) == (workspace.datasets(), workspace.runs())
    assert new.journal.history(run.id) == workspace.journal.history(run.id)
    assert new.journal.edits(run.id).label(1).name == "Kühlung"
    assert new.store.load_result(run.result).parameters == {"seed": 1}
    assert [path.name for path in new.store.sources(dataset)] == ["..Störung <1>.csv"]
    assert Accounts(new.database).signed_in_name(token) is None
    assert Accounts(new.database).sign_in("fitter", "a password", "")


def test_a_backup_among_writes_is_of_one_instant(workspace, dataset, tmp_path):
    run, finished = add_run(workspace, dataset, label="1"), threading.Event()

    def label():
        count = 1
        while not finished.is_set():
            count += 1
            workspace.labelling(run.id, "tester").set_label(1, {"name": str(count)})

    writer = threading.Thread(target=label)
    writer.start()
    try:
        back_up(workspace.root, tmp_path / "b.zip")
    finally:
        finished.set()
        writer.join()
    restore(tmp_path / "b.zip", tmp_path / "new")
    journal = Workspace(tmp_path / "new").journal
    assert journal.edits(run.id).label(1).name == str(len(journal.history(run.id, 10**9)))


def test_a_result_that_is_gone_is_reported_if_it_has_labels(workspace, dataset, tmp_path):
    labelled, bare = add_run(workspace, dataset, label="leak"), add_run(workspace, dataset, 2)
    for run in (labelled, bare):
        workspace.store.remove("results", run.result)
    workspace.store.folder("signatures", labelled.result).unlink(missing_ok=True)
    (warning,) = back_up(workspace.root, tmp_path / "b.zip")
    assert "“Run 1” is missing" in warning
    assert f"signatures/{bare.result}" in zipfile.ZipFile(tmp_path / "b.zip").namelist()


def test_damage_is_reported_and_the_labels_are_still_saved(workspace, dataset, tmp_path):
    run = add_run(workspace, dataset, label="leak")
    flip_a_bit(workspace.store.folder("results", run.result) / "probabilities.npy")
    (warning,) = back_up(workspace.root, tmp_path / "b.zip")
    assert "“Run 1” is missing or damaged" in warning
    restore(tmp_path / "b.zip", tmp_path / "new")
    new = Workspace(tmp_path / "new")
    assert not new.store.has_result(run.result)
    assert new.journal.edits(run.id).label(1).name == "leak"


def test_nothing_is_overwritten(workspace, backup, capsys):
    assert "exists already" in refusal(capsys, "backup", backup, "--workspace", workspace.root)
    assert "not empty" in refusal(capsys, "restore", backup, "--workspace", workspace.root)


def test_a_mistyped_workspace_is_not_backed_up_as_an_empty_one(tmp_path, capsys):
    error = refusal(capsys, "backup", tmp_path / "b.zip", "--workspace", tmp_path / "typo")
    assert "no workspace" in error
    assert list(tmp_path.iterdir()) == []


def cut_short(path):
    path.write_bytes(path.read_bytes()[:-100])


def garble(path):
    with zipfile.ZipFile(path) as archive:
        member = next(item for item in archive.infolist() if item.filename.endswith(".parquet"))
    content = bytearray(path.read_bytes())
    content[member.header_offset + 500] ^= 1
    path.write_bytes(content)


def adding(name):
    def harm(path):
        with zipfile.ZipFile(path, "a") as archive:
            archive.writestr(name, "x")

    return harm


def another_zip(path):
    path.unlink()
    adding("states.csv")(path)


@pytest.mark.parametrize(
    "harm", [cut_short, garble, another_zip, adding("../stray"), adding("results/abcdef12/../../x")]
)
def test_a_bad_backup_restores_nothing(backup, tmp_path, capsys, harm):
    harm(backup)
    error = refusal(capsys, "restore", backup, "--workspace", tmp_path / "new")
    assert "damaged, or is not a faultlabel backup" in error
    assert list((tmp_path / "new").iterdir()) == []


def test_a_backup_of_a_newer_format_is_refused(workspace, tmp_path, capsys):
    workspace.database.write("PRAGMA user_version = 99")
    workspace.database.close()
    with zipfile.ZipFile(tmp_path / "b.zip", "w") as archive:
        archive.write(workspace.database.path, "workspace.sqlite")
        archive.writestr("something-new/file", "")
    error = refusal(capsys, "restore", tmp_path / "b.zip", "--workspace", tmp_path / "new")
    assert "newer faultlabel" in error
