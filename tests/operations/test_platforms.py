"""What differs on Windows and macOS, simulated here."""

import mimetypes
import os
import re
import subprocess

import pytest

from faultlabel.config import Config
from faultlabel.web.app import create_app
from faultlabel.workspace import folders
from faultlabel.workspace.accounts import Accounts
from tests.servers import FAULTLABEL, clean_environment


def test_files_keep_their_types_whatever_the_registry_says(workspace):
    mimetypes.init()
    for extension in (".js", ".css", ".svg"):
        mimetypes.add_type("text/plain", extension)
    try:
        client = create_app(Config(workspace.root, examples=False)).server.test_client()
        paths = re.findall(r'(?:src|href)="(/[^"]+)"', client.get("/").text)
        served = {(p.partition("?")[0].rpartition(".")[2], client.head(p).mimetype) for p in paths}
    finally:
        mimetypes.init()
    subtypes = {(extension, kind.partition("/")[2]) for extension, kind in served}
    assert subtypes == {("js", "javascript"), ("css", "css"), ("svg", "svg+xml")}


@pytest.mark.slow
def test_pipes_carry_utf8_whatever_the_code_page(workspace):
    def user(*words, typed=b""):
        return subprocess.run(
            [*FAULTLABEL, "user", *words, "--workspace", workspace.root],
            env=clean_environment(PYTHONIOENCODING="cp1252"),
            input=typed,
            capture_output=True,
        )

    added = user("add", "Łukasz", typed="\ufeffŁódź hasło\r\n".encode())
    assert added.stdout.decode().startswith("Added Łukasz."), added.stderr
    assert Accounts(workspace.database).sign_in("Łukasz", "Łódź hasło", "")
    refused = user("password", "Łukasz", typed="pässwörter\n".encode("cp850"))
    assert (refused.returncode, b"not UTF-8" in refused.stderr) == (2, True)
    assert "no account 'Żaneta'" in user("remove", "Żaneta").stderr.decode()


def test_labels_are_flushed_through_the_drives_own_cache(workspace):
    assert workspace.database.rows("PRAGMA fullfsync")[0][0] == 1


@pytest.mark.parametrize("drive_can", [True, False])
def test_files_are_too_where_the_drive_can(tmp_path, monkeypatch, drive_can):
    fcntl, calls = pytest.importorskip("fcntl"), []

    def control(descriptor, command):
        calls.append(command)
        if not drive_can:
            raise OSError

    (tmp_path / "file").touch()
    monkeypatch.setattr("sys.platform", "darwin")
    monkeypatch.setattr(fcntl, "F_FULLFSYNC", "full", raising=False)
    monkeypatch.setattr(fcntl, "fcntl", control)
    monkeypatch.setattr(os, "fsync", lambda descriptor: calls.append("plain"))
    folders.flush(tmp_path / "file")
    folders.flush(tmp_path)
    assert calls == (["full"] if drive_can else ["full", "plain"]) * 2
