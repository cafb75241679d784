import json
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.dynmix_fleets import dataset_of, error, row_states, switch_times, true_switches
from faultlabel_models import UNKNOWN, ModelError, trials
from faultlabel_models.dynmix import BACKEND, example
from faultlabel_models.dynmix.fitting import search
from faultlabel_models.dynmix.simulate import simulate_fleet
from tests.contract import check_result

DATA, TRUTH = simulate_fleet()


def fit(data, **settings):
    result = BACKEND.fit(data, {"states": 2, "restarts": 3, **settings})
    check_result(result, data)
    return result


def with_values(values, data=DATA):
    return replace(data, values=values.reshape(len(data), -1))


def moved(data, truth, rows):
    """With the given rows copied from the next unit, which is in the other group."""
    source = np.where(rows, np.arange(len(data)) + np.diff(data.unit_bounds())[0], range(len(data)))
    return replace(data, values=data.values[source]), truth[source]


@pytest.mark.slow
@pytest.mark.parametrize("groups", [1, 2, 4])
def test_bic_finds_the_groups_and_their_switches(groups):
    data, truth = simulate_fleet(24, 50, groups, sensors=2, switches=3, seed=groups)
    result = fit(data, states=None)
    assert result.states == groups and error(result, truth) < 0.005
    assert max(result.diagnostics["state_search"], key=lambda k: k["score"])["states"] == groups
    np.testing.assert_allclose(result.tables["switches"]["row"], true_switches(data, truth), atol=1)


def test_the_switch_table_describes_the_segments():
    result = fit(DATA)
    switches, states = result.tables["switches"], row_states(result)
    assert list(switches.columns) == ["row", "from_state", "to_state", "probability"]
    assert list(switches["from_state"]) == list(states[switches["row"] - 1])
    assert list(switches["to_state"]) == list(states[switches["row"]])
    assert len(switches) == 2 and (switches["probability"] > 0.95).all()
    assert (result.probabilities.argmax(axis=1) + 1 == states).all()


def test_units_that_switch_get_lower_discounts():
    discounts = fit(DATA).tables["discounts"]["discount"]
    assert discounts[:2].max() < 0.8 < discounts[2:].min()


def test_paths_and_variances_are_those_of_the_members():
    data, truth = simulate_fleet(200, 30)
    result = fit(with_values(2 * data.values, data))
    state = row_states(result)[-1]
    path = result.tables["paths"].query("state == @state")
    members = truth == truth[-1]
    means = [2 * data.values[members & (data.time == time)].mean() for time in range(30)]
    assert np.sqrt(np.mean((path["mean"] - means) ** 2)) < 2 / np.sqrt(100)  # their standard error
    assert result.parameters["groups"][state - 1]["variances"][0] == pytest.approx(4, rel=0.08)
    np.testing.assert_allclose(path["high"] - path["mean"], 1.96 * 2, rtol=0.05)


def test_only_the_independent_mixture_follows_one_step_outliers():
    data, truth = simulate_fleet(switches=0)
    data, _ = moved(data, truth, np.isin(np.arange(len(data)), [0, 90, 179, 200]))
    assert fit(data).tables["switches"].empty
    assert len(fit(data, mixture="independent").tables["switches"]) >= 6


def test_short_and_late_stays_show_in_a_long_series():
    data, truth = simulate_fleet(8, 800, switches=0)
    rows = (data.unit == 0) & ((data.time >= 796) | (np.abs(data.time - 400) < 4))
    data, truth = moved(data, truth, rows)
    assert list(fit(data).tables["switches"]["row"]) == [397, 404, 796]


def test_the_static_mixture_keeps_each_unit_in_one_group():
    assert len(fit(DATA, mixture="static").segments) == 22
    data, truth = simulate_fleet(steps=400, switches=0, distance=0, seed=3)
    assert error(fit(data, mixture="static"), truth) == 0


def test_a_fault_that_one_unit_develops_is_a_switch_to_a_new_group():
    data, _ = simulate_fleet(10, 150, groups=1)
    faulty = (data.unit == 3) & (data.time >= 100)
    result = fit(with_values(data.values + 7 * faulty[:, None], data), states=None)
    assert (row_states(result) == 1 + faulty).all()


def test_a_lasting_departure_from_every_group_is_unknown():
    wild = (DATA.unit == 8) & (DATA.time >= 40)
    states = row_states(fit(with_values(DATA.values - 20 * wild[:, None])))
    assert ((states == UNKNOWN) == wild).all()


def test_each_group_gets_the_shape_that_suits_it():
    data, truth = simulate_fleet(18, 96, 3, switches=0)
    signals = [0 * data.time, 0.2 * (data.time - 48), 5 * np.sin(data.time * np.pi / 6)]
    values = np.choose(truth - 1, signals) + np.random.default_rng(0).normal(size=len(data))
    result = fit(with_values(values, data), states=None, shapes="seasonal,level,trend", period=12)
    shapes = [result.parameters["groups"][s - 1]["shape"] for s in result.segments.state[:3]]
    assert shapes == ["level", "trend", "seasonal"] and error(result, truth) == 0
    assert fit(with_values(values, data), shapes="seasonal,level,trend", period=12).states == 2


def test_a_log_scale_is_a_fit_to_the_logs_told_in_readings():
    plain, logged = fit(DATA), fit(with_values(np.exp(DATA.values)), log_sensors="sensor_1")
    np.testing.assert_allclose(logged.probabilities, plain.probabilities, atol=1e-5)
    np.testing.assert_allclose(logged.composition["value"], np.exp(plain.composition["value"]))
    np.testing.assert_allclose(logged.tables["paths"]["low"], np.exp(plain.tables["paths"]["low"]))


def test_clocks_need_not_line_up():
    rng = np.random.default_rng(0)
    time = 600 * DATA.time + rng.uniform(0, 600, 22)[DATA.unit] + rng.uniform(0, 60, len(DATA))
    kept = (DATA.unit % 3 > 0) | (DATA.time % 2 == 0)  # some report half as often
    result = fit(replace(DATA, time=time).take(kept))
    assert error(result, TRUTH[kept]) < 0.005
    assert any("clocks" in note for note in result.diagnostics["notes"])


def test_missing_values_late_starts_and_silent_units():
    data, truth = simulate_fleet(sensors=2)
    values = np.where(np.random.default_rng(0).random((len(data), 2)) < 0.3, np.nan, data.values)
    values[data.unit == 5] = np.nan
    kept = (data.unit < 15) | (data.time >= 35)
    result = fit(with_values(values, data).take(kept))
    silent = data.unit[kept] == 5
    assert ((row_states(result) == UNKNOWN) == silent).all()
    assert error(result, truth[kept]) < silent.mean() + 0.005
    assert not np.isnan(values[kept][result.hotspots[result.segments.state > 0]]).all(axis=1).any()


ODD_VALUES = {
    "spikes": np.where(np.isin(np.arange(len(DATA)), [200, 700]), -99999, DATA.values[:, 0]),
    "large offset": DATA.values + 1e9,
    "tiny": DATA.values * 1e-12,
    "on or off": (TRUTH == 1) * 1.0,
    "shared weather": DATA.values[:, 0]
    + 30 * np.tile(np.random.default_rng(0).normal(size=60), 22),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", ODD_VALUES)
def test_odd_readings_leave_the_groups_alone(name):
    result = fit(with_values(ODD_VALUES[name]), states=None)
    assert result.states == 2 and error(result, TRUTH) < 0.005


def test_a_constant_sensor_is_left_out_with_a_note():
    values = np.column_stack([np.ones(len(DATA)), DATA.values])
    result = fit(replace(DATA, values=values, sensor_names=("stuck", "flow")))
    assert set(result.composition["feature"]) == {"flow"}
    assert "stuck" in result.diagnostics["notes"][0]


def test_one_moment_is_enough():
    first = DATA.time == 0
    assert error(fit(DATA.take(first)), TRUTH[first]) == 0


@pytest.mark.parametrize(
    ("data", "settings", "message"),
    [
        (DATA.take(DATA.unit == 0), {}, "only one unit"),
        (DATA, {"states": 23}, "at most 22"),
        (DATA, {"log_sensors": "flow"}, "'flow', which is not a sensor"),
        (DATA, {"log_sensors": "sensor_1"}, "sensor_1 goes down to -"),
        (DATA, {"shapes": "wavy"}, "choose from level"),
        (DATA, {"shapes": "seasonal"}, "needs period"),
        (with_values(0 * DATA.values), {}, "No sensor changes"),
        (with_values(DATA.values * np.inf), {}, "sensor_1 has infinite"),
    ],
)
def test_errors_name_the_cause(data, settings, message):
    with pytest.raises(ModelError, match=message):
        BACKEND.fit(data, settings)


def test_trials_may_run_elsewhere_and_on_any_number_of_cores(monkeypatch):
    def over_json(requests, progress, step):
        answers = [BACKEND.trial(DATA, request) for request in json.loads(json.dumps(requests))]
        return json.loads(json.dumps(answers, allow_nan=False))

    monkeypatch.setattr(trials, "core_count", lambda: 4)
    here, there = (BACKEND.fit(DATA, {"states": 3}, trials=way) for way in (None, over_json))
    assert here.parameters == there.parameters


def test_a_search_on_every_nth_step_ends_with_a_fit_to_all(monkeypatch):
    monkeypatch.setattr(search, "_TRIAL_READINGS", 500)
    data, truth = simulate_fleet(12, 400, groups=3, distance=8)
    kept = (data.unit != 7) | (data.time == 1)  # a unit that the sample misses
    result = fit(data.take(kept), states=None)
    assert result.states == 3 and error(result, truth[kept]) < 0.001


def test_progress_rises_and_can_cancel():
    shares = []
    settings = {"states": 2, "method": "gibbs", "draws": 20}
    BACKEND.fit(DATA, settings, progress=lambda share, step: shares.append(share))
    assert shares == sorted(shares) and shares[0] >= 0 and 0.9 < shares[-1] <= 1

    def cancel(share, step):
        raise InterruptedError

    with pytest.raises(InterruptedError):
        BACKEND.fit(DATA, progress=cancel)


def test_the_example_shows_its_duties_and_worn_bearings():
    dataset = dataset_of(example())
    result = BACKEND.fit(dataset.model_data())
    switches = {unit: len(times) for unit, times in switch_times(result, dataset).items()}
    assert switches == {"pump 03": 2, "pump 07": 1, "pump 10": 1, "pump 13": 1}
    assert result.states == 3 and result.summaries[2].startswith("vibration_mm_s very high")
