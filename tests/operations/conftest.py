import os

import pytest

from faultlabel.workspace.catalog import Workspace
from tests.operations.samples import add_dataset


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
