from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from faultlabel.reading.dataset import Dataset
from faultlabel.web.backends import hhsmm as panels
from faultlabel_models import UNKNOWN, Segments, get_backend
from faultlabel_models.hhsmm.simulate import EXAMPLE_SETTINGS, example
from tests.scenes import every_card, scene_of

pytestmark = pytest.mark.slow

BACKEND = get_backend("hhsmm")
MARKUP = "<b>x</b>"


def dataset_of(frame):
    table = pd.DataFrame(
        {
            "row": np.arange(len(frame)) + 1,
            "unit": pd.Categorical(frame.unit, frame.unit.unique()),
            "time": frame.time.to_numpy(),
        }
    )
    return Dataset(table, frame.iloc[:, 2:].reset_index(drop=True))


@pytest.fixture(scope="module")
def scene():
    frame = example()
    dataset = dataset_of(frame.assign(unit=frame.unit + MARKUP))
    return scene_of(
        dataset, BACKEND.fit(dataset.model_data(), EXAMPLE_SETTINGS), name="{} " + MARKUP
    )


def test_the_fleet_is_sorted_by_life_and_a_click_leads_to_the_unit(scene):
    fleet, _, _, units, _ = panels.run_cards(scene)
    table = units.table
    assert scene.result.states == 4
    assert (table["Now"] == "Failed").tolist() == [False] * 8 + [True] * 16
    assert table["Days left"][:8].is_monotonic_increasing
    rows = [int(target.removeprefix("row:")) for target in table["target"]]
    assert scene.dataset.table.unit[rows].tolist() == table["Unit"].tolist()
    days = scene.result.tables["rul"].rul[rows[:8]] / 86_400
    assert list(fleet.figure.data[1].y) == pytest.approx(days.tolist())
    assert list(fleet.figure.data[1].customdata) == table["target"][:8].tolist()


def test_a_units_band_and_real_life_are_drawn(scene):
    unit = scene.dataset.unit_codes[scene.result.diagnostics["failure_rows"][1]]
    start, stop = scene.dataset.unit_bounds[unit : unit + 2]
    traces = panels.run_cards(replace(scene, unit=unit))[1].figure.data
    high = scene.result.tables["rul"].high[start:stop] / 86_400
    assert list(traces[0].y[: stop - start]) == pytest.approx(high.tolist())
    assert list(traces[-1].y) == list(range(stop - start))[::-1]


def test_the_forecast_is_drawn_for_a_running_unit_only(scene):
    forecast = scene.result.tables["forecast"]
    row = forecast.row[0]
    card = panels.run_cards(replace(scene, unit=scene.dataset.unit_codes[row]))[2]
    failing = forecast.probability[(forecast.row == row) & (forecast.state == 0)].tolist()
    drawn = [chance for chance in card.figure.data[-1].y if chance]
    assert drawn == failing[: len(drawn)] and drawn[-1] > 0.9
    assert "most likely" in card.caption and MARKUP not in str(card.figure.to_dict())
    failed = scene.dataset.unit_codes[scene.result.diagnostics["failure_rows"][0]]
    assert "has failed" in panels.run_cards(replace(scene, unit=failed))[2].caption


def test_the_durations_count_finished_stays_only(scene):
    first_stage = int(scene.result.segments.state[0])
    stays = panels.state_cards(replace(scene, state=first_stage))[1]
    segments = scene.result.segments
    finished = (segments.state == first_stage) & ~np.isin(segments.stop, scene.dataset.unit_bounds)
    assert stays.figure.data[0].y.sum() == finished.sum() < 24


def test_users_text_stays_text(scene):
    figures = "".join(
        str(panel.figure.to_dict()) for panel in every_card(panels, scene) if panel.figure
    )
    assert MARKUP not in figures and "&lt;b&gt;x" in figures


def test_predicted_and_revised_results_have_panels_for_every_state(scene):
    frame = example(2)
    dataset = dataset_of(frame[:1].assign(time=7))
    data, parameters = dataset.model_data(), scene.result.parameters
    results = [BACKEND.predict(data, parameters)]
    for state in (UNKNOWN, 6):
        segments = Segments(np.array([0]), np.array([1]), np.array([state]))
        results.append(BACKEND.estimate(data, segments, parameters))
    for result in results:
        for state in range(1, result.states + 1):
            shown = every_card(panels, scene_of(dataset, result, state=state))
            assert len(shown) == 7 and "Steps left" in shown[5].table


def test_a_run_without_wear_shows_no_life(scene):
    result = BACKEND.fit(scene.dataset.model_data(), {"states": 2, "start": "kmeans"})
    free = scene_of(scene.dataset, result)
    titles = [panel.title.partition(":")[0] for panel in panels.run_cards(free)]
    assert titles == ["What comes next", "What follows what"]
    assert (
        list(panels.diagnostic_cards(free)[0].figure.data[0].y)
        == result.diagnostics["log_likelihood"]
    )
