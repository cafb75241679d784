import os
import shutil

import pytest

from faultlabel.workspace.catalog import Workspace
from tests.operations.samples import add_dataset
from tests.servers import Process, free_port, wait_for


@pytest.fixture(autouse=True)
def _no_settings_from_outside(monkeypatch):
    for name in list(os.environ):
        if name.startswith("FAULTLABEL_") or name == "PORT":
            monkeypatch.delenv(name)


@pytest.fixture
def workspace(tmp_path):
    return Workspace(tmp_path / "workspace")


@pytest.fixture
def dataset(workspace, tmp_path):
    return add_dataset(workspace, tmp_path)[0]


@pytest.fixture
def gate(tmp_path):
    """Scripted tasks wait until this file exists."""
    yield tmp_path / "gate"
    (tmp_path / "gate").touch()


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    """A Redis of our own on loopback, at `broker.url`."""
    pytest.importorskip("celery", reason="needs the celery extra")
    if not shutil.which("redis-server"):
        pytest.skip("needs redis-server on the PATH")
    port, folder = free_port(), tmp_path_factory.mktemp("redis")
    options = ["--bind", "127.0.0.1", "--port", port, "--save", "", "--dir", folder]
    with Process(["redis-server", *options]) as server:
        server.url = f"redis://127.0.0.1:{port}/0"
        wait_for(lambda: "Ready to accept connections" in server.log, "Redis to start")
        yield server
