import os

import pytest


@pytest.fixture(autouse=True)
def _no_settings_from_outside(monkeypatch):
    for name in list(os.environ):
        if name.startswith("FAULTLABEL_") or name == "PORT":
            monkeypatch.delenv(name)
