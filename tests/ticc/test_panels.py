import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks.ticc_cases import macro_f1
from faultlabel.reading.dataset import Dataset
from faultlabel.web.backends import ticc as panels
from faultlabel_models import Segments, get_backend
from faultlabel_models.ticc import example
from faultlabel_models.ticc.simulate import pumps
from tests.scenes import every_card, scene_of

TICC = get_backend("ticc")


@pytest.fixture(scope="module")
def scene():
    table = example().rename(columns={"Flow (m3/h)": "<i>Flow</i>"})
    rows = pd.DataFrame({"unit": pd.Categorical(table.pop("unit")), "time": table.pop("time")})
    dataset = Dataset(rows, table)
    return scene_of(dataset, TICC.fit(dataset.model_data(), {"starts": 2}), name="{} <i>name</i>")


def test_the_example_gives_its_five_modes(scene):
    assert scene.result.states == 5
    assert macro_f1(pumps()[1], scene.result.segments.row_states(len(scene.dataset))) > 0.98
    assert any("Bearing temp (°C) high" in summary for summary in scene.result.summaries)


def test_users_text_stays_text(scene):
    figures = [panel.figure for panel in every_card(panels, scene) if panel.figure]
    assert len(figures) >= 6
    for figure in figures:
        assert "<i>" not in str(figure.to_plotly_json())


def test_the_network_draws_the_link_between_flow_and_current(scene):
    hovers = [trace.hovertext or "" for trace in panels.state_cards(scene)[1].figure.data]
    assert any("Flow" in text and "current" in text and "moves with" in text for text in hovers)


def test_the_grid_shows_levels_in_the_sensors_units_and_selects_states(scene):
    grid = panels.run_cards(scene)[0].figure.data[0]
    rows = scene.result.segments.row_states(len(scene.dataset)) == 2
    assert float(grid.text[0][1]) == pytest.approx(scene.dataset.sensors.iloc[rows, 0].mean(), 1e-3)
    assert grid.customdata[0][1] == "state:2"


def test_an_empty_state_is_explained(scene):
    segments = Segments(np.array([0]), np.array([100]), np.array([7]))
    result = TICC.estimate(scene.dataset.model_data(), segments, scene.result.parameters)
    empty = replace(scene_of(scene.dataset, result), state=6)
    assert [panel.figure for panel in panels.state_cards(empty)] == [None] * 3
    assert all(panel.caption for panel in every_card(panels, empty))


@pytest.mark.slow
def test_panels_and_the_example_need_no_numba():
    code = (
        "import sys, faultlabel.web.backends.ticc, faultlabel_models.ticc.simulate;"
        "sys.exit('numba' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
