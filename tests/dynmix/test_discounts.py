"""The posterior of the discounts as users meet it, and settings without effect."""

import numpy as np
import pandas as pd
import pytest

from faultlabel.cli import main
from faultlabel.jobs.tasks import execute
from faultlabel.reading import read
from faultlabel.resources import resource_folder
from faultlabel.web.backends import dynmix
from faultlabel.workspace.catalog import Workspace
from faultlabel_models import ModelError
from faultlabel_models.dynmix import BACKEND
from faultlabel_models.progress import no_progress
from tests.scenes import scene_of

SOURCE = resource_folder("data") / "pump_fleet.csv"
SETTINGS = {"states": 3, "restarts": 2, "log_sensors": "vibration_mm_s"}


@pytest.mark.slow
@pytest.mark.parametrize("method", [[], ["--set", "method=gibbs", "--set", "draws=100"]])
def test_the_command_tells_which_units_keep_to_their_group(method, tmp_path, capsys):
    chosen = [word for name, to in SETTINGS.items() for word in ("--set", f"{name}={to}")]
    out = ["--model", "dynmix", "--out", str(tmp_path)]
    assert main(["fit", str(SOURCE), *out, *chosen, *method]) == 0
    assert "14 of 18 units keep firmly to a group. The others" in capsys.readouterr().err
    table = pd.read_csv(tmp_path / "discounts.csv", index_col="unit")
    chances = table.filter(like="p_")
    grid = chances.columns.str[2:].astype(float)
    np.testing.assert_allclose(chances.sum(axis=1), 1, atol=1e-5)
    np.testing.assert_allclose(chances @ grid, table.discount, atol=1e-5)
    assert {*table.index[table.discount < 0.86]} == {*pd.read_csv(tmp_path / "switches.csv").unit}


def test_the_selected_units_posterior_is_shown_unless_the_discount_was_given():
    dataset = read([SOURCE])
    result = BACKEND.fit(dataset.model_data(), SETTINGS)
    card = dynmix.run_cards(scene_of(dataset, result, unit=2))[-1]
    assert dataset.unit_names[2] in card.title and card.bars[-1].name == "Its last 25 readings"
    assert [bar.length for bar in card.bars] == result.tables["discounts"].iloc[2, 2:].tolist()
    given = scene_of(dataset, BACKEND.fit(dataset.model_data(), SETTINGS | {"unit_discount": 0.9}))
    assert not dynmix.run_cards(given)[-1].bars
    assert set(dynmix.diagnostic_cards(given)[0].table["Discount"]) == {0.9}


@pytest.mark.slow
@pytest.mark.parametrize(
    "idle", [{"draws": 50}, {"period": 4}, {"mixture": "static", "unit_discount": 0.9}]
)
def test_a_setting_without_effect_is_refused_but_a_stored_run_with_it_is_remade(idle, tmp_path):
    with pytest.raises(ModelError, match=f"{[*idle][-1]} .* has no effect"):
        BACKEND.settings.parse(idle)
    assert BACKEND.settings.parse({"draws": 2000, "period": "auto"}) == BACKEND.settings()
    workspace = Workspace(tmp_path)
    key = workspace.add_dataset("pumps", read([SOURCE]), [SOURCE]).id
    task = {
        "kind": "fit",
        "dataset": key,
        "model": "dynmix",
        "settings": SETTINGS | idle,
        "seed": 1,
    }
    assert execute(task, workspace.store, no_progress).states == 3
