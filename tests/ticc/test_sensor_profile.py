import numpy as np
import pandas as pd
import pytest

from faultlabel.reading.dataset import Dataset
from faultlabel.web.backends.scene import Scene
from faultlabel.web.backends.sensor_profile import sensor_profile, sensor_profile_card
from faultlabel.web.ui.style import LIGHT
from faultlabel_models import Result, Segments


def scene_of(sensors, state):
    """The last quarter of the rows is state 2; state 3 is empty."""
    rows = len(sensors)
    table = pd.DataFrame({"unit": pd.Categorical([""] * rows), "time": np.arange(rows)})
    cut = 3 * rows // 4
    segments = Segments(np.array([0, cut]), np.array([cut, rows]), np.array([1, 2]))
    result = Result("any", 3, segments, segments.start, None, pd.DataFrame(), [""] * 3, {})
    colours = dict.fromkeys((1, 2, 3), "#3B8BD4")
    return Scene(Dataset(table, sensors), result, {}, colours, LIGHT, state, 0)


@pytest.fixture
def sensors():
    noise = np.random.default_rng(0).normal(size=(400, 2))
    heat = 60 + noise[:, 1] + 10 * (np.arange(400) >= 300)
    return pd.DataFrame({"flow": noise[:, 0], "<b>heat</b>": heat, "stuck": 5.0, "dead": np.nan})


def test_the_sensor_that_differs_most_comes_first_with_its_own_readings(sensors):
    profile = sensor_profile(scene_of(sensors, 2))
    assert list(profile.index) == ["<b>heat</b>", "flow", "stuck"]
    heat = sensors["<b>heat</b>"].to_numpy()
    assert profile.iloc[0]["middle"] == pytest.approx(np.median(heat[300:]))
    assert profile.iloc[0]["all_low"] == pytest.approx(np.quantile(heat, 0.05))


def test_names_stay_text(sensors):
    figure = sensor_profile_card(scene_of(sensors, 2)).figure
    assert figure.layout.yaxis.ticktext[0] == "&lt;b&gt;heat&lt;/b&gt;"
    assert "<b>heat" not in figure.data[2].hovertext[0]


def test_an_empty_state_says_so(sensors):
    panel = sensor_profile_card(scene_of(sensors, 3))
    assert panel.figure is None
    assert "no readings" in panel.caption


def test_many_sensors_and_rows_are_cut_to_those_that_differ():
    sensors = pd.DataFrame(np.random.default_rng(0).normal(size=(30_000, 20))).add_prefix("s")
    sensors.loc[22_500:, "s17"] += 4
    panel = sensor_profile_card(scene_of(sensors, 2))
    assert panel.figure.layout.yaxis.ticktext[0] == "s17"
    assert "14 of 20" in panel.caption
