import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks.dynmix_fleets import row_states
from faultlabel_models import UNKNOWN, ModelError, Segments
from faultlabel_models.dynmix import BACKEND, parameters
from faultlabel_models.dynmix.simulate import simulate_fleet
from tests.contract import check_result

FLEET, TRUTH = simulate_fleet(25, 120, sensors=2, switches=4)
# All units rise and fall together by far more than the distance between the groups.
FLEET = replace(FLEET, values=FLEET.values + 10 * np.sin(FLEET.time / 6)[:, None])
EARLY, OURS = FLEET.time < 60, FLEET.unit >= 4


def stored(result):
    return json.loads(json.dumps(result.parameters))


def predict(data, known):
    result = BACKEND.predict(data, known)
    check_result(result, data, fitted=False)
    return row_states(result)


def estimate(data, states, known):
    segments = Segments.from_row_states(states, data.unit)
    result = BACKEND.estimate(data, segments, known)
    check_result(result, data, fitted=False)
    assert (row_states(result) == states).all()
    return result


@pytest.fixture(scope="module")
def known():
    result = BACKEND.fit(FLEET.take(EARLY & OURS), {"states": 2})
    assert (row_states(result) == TRUTH[EARLY & OURS]).all()
    return stored(result)


@pytest.mark.parametrize(
    "rows",
    [EARLY & OURS, EARLY & ~OURS, EARLY & (FLEET.unit == 1), ~EARLY, FLEET.time >= 0],
    ids=["same data", "other units", "one other unit", "later", "longer"],
)
def test_new_data_gets_its_true_states(known, rows):
    assert (predict(FLEET.take(rows), known) == TRUTH[rows]).mean() > 0.99


def test_later_dates_start_again_at_zero(known):
    later = FLEET.take(~EARLY)
    assert (predict(replace(later, time=later.time - 60), known) == TRUTH[~EARLY]).mean() > 0.99


@pytest.mark.parametrize("rows", [EARLY, ~EARLY], ids=["same time", "later"])
def test_a_stretch_that_fits_no_group_is_unknown_and_a_spike_is_not(known, rows):
    data = FLEET.take(rows)
    odd = (data.unit == 8) & (data.time % 60 >= 35)
    values = data.values + odd[:, None] * [6.0, -6.0]
    values[700] = 500
    result = BACKEND.predict(replace(data, values=values), known)
    unknown = row_states(result) == UNKNOWN
    assert unknown[odd].mean() > 0.9 and unknown[~odd].mean() < 0.01 and not unknown[700]
    assert not result.probabilities[unknown].any()
    assert UNKNOWN in result.tables["switches"]["to_state"].to_numpy()


def test_a_fleet_at_another_level_is_unknown(known):
    assert (predict(replace(FLEET, values=FLEET.values + 300), known) == UNKNOWN).all()


def test_sensors_are_matched_by_name_and_may_be_empty(known):
    values = np.column_stack([FLEET.values[:, 1], FLEET.time, np.full(len(FLEET), np.nan)])
    data = replace(FLEET, values=values, sensor_names=("sensor_2", "other", "sensor_1"))
    assert (predict(data, known) == TRUTH).mean() > 0.98
    with pytest.raises(ModelError, match="lacks: sensor_1"):
        BACKEND.predict(replace(data, sensor_names=("sensor_2", "a", "b")), known)


def test_one_row_is_enough(known):
    assert predict(FLEET.take(np.array([7 * 120 + 20])), known) == [2]


def test_damaged_parameters_are_refused(known):
    group = {**known["groups"][0], "times": [0.0]}
    for damaged in ({}, {**known, "groups": [group]}, {**known, "mixture": "other"}):
        with pytest.raises(ModelError, match="parameters are damaged"):
            BACKEND.predict(FLEET, damaged)


def test_long_paths_are_stored_thinned_and_still_predict(monkeypatch):
    monkeypatch.setattr(parameters, "_MOST_PATH_VALUES", 0)
    data, _ = simulate_fleet(6, 1500, distance=9)
    result = BACKEND.fit(data, {"states": 2, "restarts": 2})
    assert len(result.parameters["groups"][0]["times"]) == 500
    assert (predict(data, stored(result)) == row_states(result)).mean() > 0.999


def test_a_split_state_is_known_afterwards():
    data, truth = simulate_fleet(18, 60, groups=3, switches=0, distance=8)
    merged = stored(BACKEND.fit(data, {"states": 2}))
    result = estimate(data, truth, merged)
    assert result.states == 3 and (result.probabilities.argmax(axis=1) + 1 == truth).all()
    means = pd.Series(data.values[:, 0]).groupby(truth).mean()
    np.testing.assert_allclose(result.composition["value"], means)
    assert (predict(data, stored(result)) == truth).all()


def test_unknown_stretches_become_a_state_that_other_units_can_enter(known):
    data = FLEET.take(EARLY)

    def with_fault(unit, start, stop):
        rows = (data.unit == unit) & (data.time >= start) & (data.time < stop)
        return replace(data, values=data.values + rows[:, None] * [8.0, -8.0]), rows

    faulty, _ = with_fault(8, 35, 60)
    states = predict(faulty, known)
    result = estimate(faulty, np.where(states == UNKNOWN, 3, states), known)
    again, rows = with_fault(12, 5, 25)
    assert ((predict(again, stored(result)) == 3) == rows).mean() > 0.998


def test_a_state_with_no_segment_keeps_its_parameters(known):
    states = np.where(TRUTH == 2, UNKNOWN, 1)
    result = estimate(FLEET, states, known)
    assert result.parameters["groups"][1] == known["groups"][1]
    assert result.parameters["groups"][0]["times"][-1] == 119


def test_an_estimate_without_one_sensor_keeps_what_was_known_of_it(known):
    data, truth = FLEET.take(EARLY), TRUTH[EARLY]
    result = estimate(replace(data, values=data.values * [1, np.nan]), truth, known)
    assert (predict(data, stored(result)) == truth).mean() > 0.99
