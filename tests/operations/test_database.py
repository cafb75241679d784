import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from faultlabel.cli import main
from faultlabel.workspace import database
from faultlabel.workspace.catalog import Workspace
from faultlabel.workspace.database import MIGRATIONS, Database, StorageError
from tests.operations.samples import add_run


def version_of(path):
    with closing(sqlite3.connect(path)) as connection:
        return connection.execute("PRAGMA user_version").fetchone()[0]


def test_a_migration_keeps_the_labels_and_a_copy(workspace, dataset, monkeypatch):
    run, old = add_run(workspace, dataset, label="leak"), len(MIGRATIONS)
    step = ["ALTER TABLE memory ADD COLUMN extra TEXT"]
    monkeypatch.setattr(database, "MIGRATIONS", [*MIGRATIONS, step])
    with ThreadPoolExecutor(4) as pool:  # as web processes start together
        migrated, *_ = pool.map(Workspace, [workspace.root] * 4)
    assert migrated.database.rows("SELECT extra FROM memory") == []
    assert migrated.journal.edits(run.id).label(1).name == "leak"
    assert version_of(workspace.database.path) == old + 1
    assert version_of(workspace.root / f"before-format-{old + 1}.sqlite") == old


def test_a_migration_that_fails_changes_nothing(workspace, dataset, monkeypatch):
    run = add_run(workspace, dataset, label="leak")
    monkeypatch.setattr(database, "MIGRATIONS", [*MIGRATIONS, ["DELETE FROM entries", "NONSENSE"]])
    with pytest.raises(StorageError):
        Workspace(workspace.root)
    assert version_of(workspace.database.path) == len(MIGRATIONS)
    assert workspace.journal.edits(run.id).label(1).name == "leak"


@pytest.mark.parametrize("command", [["serve", "--port", "0"], ["user", "list"]])
def test_a_newer_format_is_refused_untouched(workspace, command, capsys):
    workspace.database.write("PRAGMA user_version = 99")
    workspace.database.close()
    before = workspace.database.path.read_bytes()
    assert main([*command, "--workspace", str(workspace.root)]) == 2
    assert "format 99, from a newer faultlabel" in capsys.readouterr().err
    assert workspace.database.path.read_bytes() == before


def test_a_damaged_database_is_named_and_left_alone(tmp_path):
    path = tmp_path / "workspace.sqlite"
    path.write_bytes(b"rubbish" * 1000)
    with pytest.raises(StorageError, match=r"is damaged.*faultlabel restore"):
        Database(path)
    assert path.read_bytes() == b"rubbish" * 1000


def test_a_lock_that_is_never_let_go_is_named(workspace, monkeypatch):
    monkeypatch.setattr(database, "_PATIENCE_SECONDS", 0.05)
    with Database(workspace.database.path).transaction():
        with pytest.raises(StorageError, match="locked"):
            workspace.remember("a", 1)
        assert workspace.recall("a") is None, "reading goes on meanwhile"
    workspace.remember("a", 1)


def test_writers_that_start_together_lose_nothing(tmp_path):
    def count_up(_):
        workspace = Workspace(tmp_path)
        for _ in range(10):
            with workspace.database.transaction():
                workspace.remember("count", (workspace.recall("count") or 0) + 1)

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(count_up, range(8)))
    assert Workspace(tmp_path).recall("count") == 80


def test_nobody_can_commit_during_a_checkpoint(tmp_path, monkeypatch):
    """Before 3.51.3, SQLite can lose a commit that coincides with one."""
    path, connect, outsider_could_write = tmp_path / "workspace.sqlite", sqlite3.connect, []

    def watch(statement):
        if "wal_checkpoint" in statement:
            with closing(connect(path, timeout=0)) as outsider:
                try:
                    outsider.execute("BEGIN IMMEDIATE")
                    outsider_could_write.append(True)
                except sqlite3.OperationalError:
                    outsider_could_write.append(False)

    def watched(*arguments, **options):
        connection = connect(*arguments, **options)
        connection.set_trace_callback(watch)
        return connection

    monkeypatch.setattr(sqlite3, "connect", watched)
    writers, log_sizes = [Database(path), Database(path)], []
    assert writers[0].rows("PRAGMA wal_autocheckpoint")[0][0] == 0, "these would take no lock"
    for number in range(20):
        writers[number % 2].write("INSERT INTO memory VALUES (?, ?)", number, "x" * 1_000_000)
        log_sizes.append((tmp_path / "workspace.sqlite-wal").stat().st_size)
    assert set(outsider_could_write) == {False}
    assert len(outsider_could_write) < 6
    assert max(log_sizes) < 6_000_000
    assert writers[0].rows("SELECT sum(length(value)) FROM memory")[0][0] == 20_000_000
    writers[1].check()
