import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks.dynmix_fleets import dataset_of, row_states
from faultlabel.web.backends import dynmix
from faultlabel.web.backends.dynmix_map import MOST_COLUMNS, MOST_UNITS, membership_card
from faultlabel.web.backends.dynmix_paths import paths_card
from faultlabel_models import Segments
from faultlabel_models.dynmix import BACKEND, example
from faultlabel_models.dynmix.simulate import simulate_fleet
from tests.scenes import every_card, scene_of

pytestmark = pytest.mark.slow

SETTINGS = {"states": 3, "restarts": 2, "log_sensors": "vibration_mm_s"}


def target_rows(targets):
    return np.array([int(target.partition(":")[2]) for target in targets if target])


@pytest.fixture(scope="module")
def scene():
    dataset = dataset_of(example())
    return scene_of(dataset, BACKEND.fit(dataset.model_data(), SETTINGS), unit=2)


def test_switches_are_listed_latest_first_and_lead_to_their_rows(scene):
    table = dynmix.run_cards(scene)[1].table
    assert list(table["Unit"]) == ["pump 13", "pump 03", "pump 10", "pump 07", "pump 03"]
    assert table.iloc[0][["When", "From", "To"]].tolist() == [
        "2024-05-28 06:00:00",
        "State 1",
        "State 3",
    ]
    assert list(scene.dataset.table["unit"][target_rows(table["target"])]) == list(table["Unit"])


def test_each_cell_of_the_map_shows_the_row_that_it_leads_to(scene):
    figure = membership_card(scene).figure
    cells, table = figure.data[0], scene.dataset.table
    shown = ~np.isnan(cells.z)
    rows = target_rows(np.ravel(cells.customdata))
    lines, columns = np.nonzero(shown)
    assert sorted(rows) == list(range(len(table)))
    assert (np.floor(cells.z[shown]) == row_states(scene.result)[rows]).all()
    assert (cells.x[columns] == table["time"][rows]).all()
    ticks = figure.layout.yaxis.ticktext
    assert all(unit in ticks[line] for unit, line in zip(table["unit"][rows], lines, strict=True))
    assert ticks[0] == "<b>▸ pump 03</b>"


def test_the_paths_show_the_selected_unit_and_groups_only_while_they_have_members(scene):
    figure = paths_card(scene).figure
    titles = [note.text for note in figure.layout.annotations]
    at = titles.index("<b>vibration_mm_s</b> (log scale)")
    assert figure.layout[f"yaxis{at + 1}"].type == "log"
    own = [trace for trace in figure.data if trace.name == "pump 03"][at]
    readings = scene.dataset.sensors["vibration_mm_s"][scene.dataset.table["unit"] == "pump 03"]
    np.testing.assert_array_equal(own.y, readings.dropna())
    worn = [trace for trace in figure.data if trace.name == "State 3"][at]
    assert np.isnan(worn.y[:35]).all() and np.abs(worn.y[35:] - 4.6).max() < 0.3


def test_the_state_lists_its_units(scene):
    table = dynmix.state_cards(replace(scene, state=3))[1].table
    assert list(table["Unit"]) == ["pump 10", "pump 03", "pump 13"]
    assert table["Rows %"][0] == round(100 * 62 / 120, 1)


def test_users_text_stays_text():
    frame = example().rename(columns={"motor_current_a": "<i>current"})
    dataset = replace(dataset_of(frame.assign(unit="<i>" + frame["unit"])), time_name="<i>")
    result = BACKEND.fit(dataset.model_data(), {**SETTINGS, "method": "gibbs", "draws": 20})
    panels = every_card(dynmix, scene_of(dataset, result, name="<i>{}"))
    drawn = "".join(str(panel.figure.to_dict()) for panel in panels if panel.figure)
    assert "<i>" not in drawn and "&lt;i&gt;pump" in drawn and "&lt;i&gt;current" in drawn
    assert "Sampler" in [panel.title for panel in panels]


@pytest.mark.parametrize("rows", [slice(0, 1), slice(0, 240)])
@pytest.mark.parametrize("shift", [0, 1000])
def test_predicted_and_estimated_results_with_empty_states(scene, rows, shift):
    frame = example().iloc[rows].copy()
    frame["bearing_temperature_c"] += shift
    frame.loc[frame["unit"] == "pump 02", "motor_current_a"] = np.nan
    dataset = dataset_of(frame)
    data = dataset.model_data()
    predicted = BACKEND.predict(data, scene.result.parameters)
    for result in (predicted, BACKEND.estimate(data, predicted.segments, predicted.parameters)):
        shown = replace(scene_of(dataset, result, unit=len(dataset.unit_names) - 1), state=3)
        panels = {panel.title: panel for panel in every_card(dynmix, shown)}
        assert panels["Units in this state"].table is None
        cells = panels["Who is in which group"].figure.data[0].z
        assert (cells < 1).all() == bool(shift)


def test_a_large_fleet_is_thinned_but_keeps_the_selected_unit_and_short_stays():
    data, truth = simulate_fleet(150, 400, switches=0)
    frame = pd.DataFrame({"unit": [f"{unit:03d}" for unit in data.unit], "time": data.time})
    dataset = dataset_of(frame.assign(sensor_1=data.values[:, 0]))
    known = BACKEND.fit(simulate_fleet()[0], {"states": 2}).parameters
    truth[40 * 400 + 123] = 2
    result = BACKEND.estimate(data, Segments.from_row_states(truth, data.unit), known)
    for unit in (76, 77, 78):
        figure = membership_card(scene_of(dataset, result, unit=unit)).figure
        assert f"<b>▸ 0{unit}</b>" in figure.layout.yaxis.ticktext
    cells = figure.data[0].z
    assert len(cells) <= MOST_UNITS + 1 and cells.shape[1] == MOST_COLUMNS
    assert (cells[0] >= 2).sum() == 1


def test_the_web_process_needs_no_numba():
    modules = "faultlabel.web.backends.dynmix, faultlabel_models.dynmix.simulate"
    code = f"import sys, {modules}; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
