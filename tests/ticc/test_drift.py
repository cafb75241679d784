from dataclasses import replace

import numpy as np
import pytest

from benchmarks.measure import SENSORS
from benchmarks.ticc_cases import joined_skab, macro_f1, named_f1, table_of
from faultlabel_models import UNKNOWN, get_backend
from faultlabel_models.ticc import simulate
from faultlabel_models.ticc.drift import baseline, drift_of, drifting_sensors
from faultlabel_models.ticc.readings import Readings, Scaling

pytestmark = pytest.mark.slow

TICC = get_backend("ticc")
ROWS = 6000


def warming(seed=1):
    """A valve that shuts now and then, beside a temperature that rises throughout."""
    rng = np.random.default_rng(seed)
    shut = np.isin(np.arange(ROWS) // 150, [3, 8, 17, 21, 30, 37])
    values = rng.normal(size=(ROWS, 3))
    values[:, 0] -= 3 * shut
    values[:, 1] = np.linspace(20, 30, ROWS) + 0.01 * values[:, 1].cumsum() + 0.1 * values[:, 2]
    values[:, 2] = rng.normal(size=ROWS)
    return replace(table_of(values), sensor_names=("flow", "room, °C", "voltage")), shut


@pytest.fixture(scope="module")
def fitted():
    return TICC.fit(warming()[0], {"starts": 2})


def test_a_creep_drifts_but_steps_swings_and_short_units_do_not():
    noise, time = np.random.default_rng(1).normal(size=ROWS), np.arange(ROWS)
    columns = [time / 600, 5 * (time > 2500), 3 * (time // 2000), 5 * np.sin(time / 150)]
    columns.append(4 * (time // 700))
    data = table_of(np.column_stack(columns) + noise[:, None])
    assert drifting_sensors(data, list(data.sensor_names)) == ["s1"]
    assert drifting_sensors(replace(data, unit=time // 300), ["s1"]) == []


def test_the_baseline_is_the_running_median_also_for_a_sample():
    data, _ = warming()
    drift, column = drift_of(data, "room, °C"), data.values[:, 1]
    line = baseline(data, "room, °C", drift, np.arange(ROWS))
    level = column - np.arange(ROWS) / 600
    naive = [np.median(level[row - 750 : row + 750]) + row / 600 for row in range(1000, 5000, 500)]
    assert line[1000:5000:500] == pytest.approx(naive, abs=0.1)
    scaling = Scaling.of(data, drifting=["room, °C"])
    sample = Readings.of(data, scaling, [[100, 200], [3000, 3100]])
    assert (sample.values[100:] == Readings.of(data, scaling).values[3000:3100]).all()


def test_states_recur_and_do_not_follow_the_drift(fitted):
    assert fitted.states == 2
    assert macro_f1(warming()[1], fitted.segments.row_states(ROWS)) > 0.98
    assert fitted.diagnostics["notes"][0].startswith("Treated as drifting: room, °C.")


def test_the_drift_may_go_on_but_a_far_level_is_unknown(fitted):
    data, shut = warming(seed=2)
    later, hot = (replace(data, values=data.values + np.array([0, by, 0])) for by in (8, 200))
    assert macro_f1(shut, TICC.predict(later, fitted.parameters).segments.row_states(ROWS)) > 0.97
    assert set(TICC.predict(hot, fitted.parameters).segments.state) == {UNKNOWN}


def test_a_drifting_sensor_still_shows_its_own_faults():
    data, shut = warming()
    hot = np.isin(np.arange(ROWS) // 150, [12, 39])
    data.values[:, 1] += 4 * hot
    result = TICC.fit(data, {"starts": 2})
    assert list(result.parameters["sensors"]["drifting"]) == ["room, °C"]
    assert macro_f1(shut + 2 * hot, result.segments.row_states(ROWS)) > 0.95


@pytest.mark.parametrize(
    ("named", "drifting"), [("None", []), ("voltage, room, °C", ["room, °C", "voltage"])]
)
def test_the_expert_overrules_the_drift(named, drifting):
    result = TICC.fit(warming()[0], {"drifting": named, "starts": 1, "states": 1, "window": 2})
    assert list(result.parameters["sensors"]["drifting"]) == drifting


def test_bic_chooses_the_number_of_states():
    data, truth = simulate((1, 2, 1), segment_rows=800, sensors=3, seed=1)
    result = TICC.fit(data, {"bic": True, "starts": 2})
    assert result.states == 2
    assert macro_f1(truth.states, result.segments.row_states(len(data))) > 0.95
    default = TICC.fit(data, {"starts": 2}).diagnostics["state_search"]
    assert result.diagnostics["state_search"][0]["score"] != default[0]["score"]


@pytest.mark.skipif(not (SENSORS / "skab").exists(), reason="needs ../shared")
def test_the_joined_skab_recording():
    case = joined_skab()
    result = TICC.fit(case.data, {"starts": 2})
    assert result.states <= 8
    assert named_f1(case.states, result.segments.row_states(len(case.data))) >= 0.8
