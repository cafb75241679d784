from types import SimpleNamespace

import numpy as np
import pytest

import faultlabel
from tests.dictionary.builders import QUICK, episodes, write_log

NAMES = {"run": "running", "cool": "cooling fault", "door": "doors"}


@pytest.fixture(scope="session")
def taught(tmp_path_factory):
    """A log fitted by the message model, with each state named after the truth, and its export."""
    folder = tmp_path_factory.mktemp("taught")
    kinds = np.random.default_rng(0).choice(list(NAMES), 60)
    path = write_log(folder / "first.csv", episodes(kinds))
    run = faultlabel.fit(faultlabel.read(path), settings={"states": 3, **QUICK})
    states = run.table("assignments").state.to_numpy()[::12]
    for kind, name in NAMES.items():
        run = run.with_label(np.bincount(states[kinds == kind]).argmax(), name)
    faultlabel.write_export(run, folder / "dictionary")
    return SimpleNamespace(
        path=path, kinds=kinds, run=run, folder=folder / "dictionary", names=NAMES
    )
