import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from faultlabel_models import UNKNOWN, ModelError, Segments, SensorTable, get_backend
from faultlabel_models.hhsmm import homogeneity, simulate_fleet
from faultlabel_models.hhsmm.preparing.conditions import find_conditions
from faultlabel_models.hhsmm.preparing.preparation import Preparation
from tests.contract import check_result

pytestmark = pytest.mark.slow

BACKEND = get_backend("hhsmm")
WEAR = {"left_to_right": True}
FOUR = WEAR | {"states": 4, "start": "hotelling"}
LEVELS = np.array([[0, 0, 0], [5, 0, 0], [0, 5, 0], [0, 0, 8], [5, 0, 6]])


def table(values, unit=None):
    values = np.asarray(values, float).reshape(len(values), -1)
    unit = np.zeros(len(values), int) if unit is None else np.asarray(unit)
    names = tuple(f"s{at}" for at in range(values.shape[1]))
    return SensorTable(unit, np.arange(len(values), dtype=float), values, names)


def cycling(order, seed=1, repeats=8):
    random = np.random.default_rng(seed)
    states = np.repeat(order * repeats, random.integers(25, 40, repeats * len(order)))
    return table(random.normal(LEVELS[states])), states


def through_json(value):
    return json.loads(json.dumps(value, allow_nan=False))


def fit(data, settings=None, **options):
    result = BACKEND.fit(data, settings, **options)
    check_result(result, data)
    assert np.diff(result.diagnostics["log_likelihood"]).min() > -1e-6
    return result


def predict(data, fitted):
    result = BACKEND.predict(data, through_json(fitted.parameters))
    check_result(result, data, fitted=False)
    return result


def states_of(result):
    return result.segments.row_states(len(result.probabilities))


def notes(result):
    return " ".join(result.diagnostics["notes"])


@pytest.fixture(scope="module")
def fleet():
    data, stages, _ = simulate_fleet(14, 4, seed=3)
    return data, stages, fit(data, WEAR)


@pytest.fixture(scope="module")
def free():
    data, states = cycling([0, 1, 2])
    return data, states, fit(data)


def test_defaults_find_free_states(free):
    data, states, result = free
    assert result.states == 3 and "rul" not in result.tables
    assert homogeneity(states_of(result), states).min() > 0.99
    assert (states_of(predict(data, result)) == states_of(result)).all()
    high = states_of(result)[states == 1][5]
    assert "s0 high" in result.summaries[high - 1]
    level = result.composition.set_index(["state", "feature"]).loc[high, "s0"]
    readings = data.values[states_of(result) == high, 0]
    assert_allclose(level, [readings.mean(), *np.quantile(readings, [0.025, 0.975])])


def test_wear_stages_and_running_units_are_found(fleet):
    data, stages, result = fleet
    assert result.states == 4
    assert homogeneity(states_of(result), stages).min() > 0.95
    assert result.summaries[states_of(result)[0] - 1].startswith("stage 1 of 4")
    assert result.diagnostics["failure_rows"] == (data.unit_bounds()[1:15] - 1).tolist()
    assert result.diagnostics["held_out"]["units"] == 14
    assert result.parameters["life"]["curves"] is None, "these pumps wear in steps"
    assert "4 of 18 units are" in notes(result)


def test_life_of_new_units_beats_their_age_and_is_covered(fleet):
    data, _, truth = simulate_fleet(60, seed=9)
    result = predict(data, fleet[2])
    life = result.tables["rul"]
    assert life.row.tolist() == list(range(len(data)))
    by_age = (np.diff(data.unit_bounds()).mean() - data.time).clip(0)
    assert np.mean((life.rul - truth) ** 2) < 0.7 * np.mean((by_age - truth) ** 2)
    assert np.mean((life.low <= truth) & (truth <= life.high)) > 0.88
    assert np.mean(states_of(result) == UNKNOWN) < 0.01


@pytest.mark.parametrize("age", [1, 5, 70])
def test_life_uses_only_the_units_own_past(fleet, age):
    data, _, result = fleet
    rows = np.flatnonzero((data.unit == 2) & (data.time <= age))
    alone = predict(data.take(rows), result).tables["rul"]
    assert_allclose(alone.iloc[:, 1:], result.tables["rul"].iloc[rows, 1:], rtol=1e-6)


def test_long_lives_are_pooled_and_counted_in_the_datas_time():
    short, stages, _ = simulate_fleet(4)
    rows = np.repeat(np.arange(len(short)), 6)
    noise = np.random.default_rng(1).normal(size=(len(rows), 5)) * short.values.std(axis=0) / 3
    data = SensorTable(
        short.unit[rows],
        60.0 * np.arange(len(rows)),
        short.values[rows] + noise,
        short.sensor_names,
    )
    result = fit(data, FOUR)
    assert "averaged" in notes(result) and "rough guide" in result.diagnostics["verdict"]
    assert homogeneity(states_of(result), stages[rows]).min() > 0.9
    life = result.tables["rul"]
    assert life.rul[0] == pytest.approx(60 * len(rows) / 4, rel=0.1)
    assert_allclose(predict(data.take(np.arange(500)), result).tables["rul"], life[:500], rtol=1e-6)


def test_no_stage_can_collapse_on_the_first_rows_of_the_baselines(fleet):
    data, _, result = fleet
    steps = Preparation.read(result.parameters["preparation"]).steps(data)
    assert "own first" in notes(result)
    assert not (steps.values == 0).all(axis=1).any()


def test_operating_conditions_are_taken_out():
    data, stages, _ = simulate_fleet(8)
    random = np.random.default_rng(1)
    loads = random.normal(size=(3, 5)) * 30 * data.values.std(axis=0)
    result = fit(
        replace(data, values=data.values + loads[random.integers(3, size=len(data))]), FOUR
    )
    assert "3 operating conditions" in notes(result)
    assert homogeneity(states_of(result), stages).min() > 0.9


def test_a_flag_that_grows_common_with_wear_is_no_operating_condition():
    random = np.random.default_rng(1)
    unit, lateness = np.arange(2000) // 200, np.arange(2000) % 200 / 200
    for chance, conditions in [(0.3, 2), (lateness**2, 1)]:
        values = np.column_stack(
            [5.0 * (random.random(2000) < chance), random.normal(0, 0.1, 2000)]
        )
        assert len(find_conditions(values, unit, None)) == conditions


def test_an_absorbing_state_has_no_life_left():
    data, stages, _ = simulate_fleet(8)
    result = fit(data, FOUR | {"failure": "last_state", "skips": True})
    life = result.tables["rul"].rul
    assert life[stages == 3].mean() < 0.5
    assert life[data.time == 1].mean() == pytest.approx(np.sum(stages < 3) / 8, rel=0.1)
    assert (
        np.abs(result.diagnostics["failure_rows"] - np.flatnonzero(np.diff(stages == 3))[::2]).max()
        <= 2
    )


@pytest.mark.parametrize("sojourn", ["gamma", "weibull", "lognormal", "nonparametric", "geometric"])
def test_every_sojourn_law_can_be_asked_for(sojourn):
    data, stages, _ = simulate_fleet(4)
    result = fit(data, FOUR | {"sojourn": sojourn, "components": "2", "rul": "viterbi_max"})
    laws = result.parameters["states"]["model"]["sojourns"]
    assert {law["family"] if law else "geometric" for law in laws} == {sojourn}
    assert homogeneity(states_of(result), stages).min() > 0.9


def test_trials_can_run_elsewhere_with_the_same_result():
    data, _, _ = simulate_fleet(5)

    def elsewhere(requests, progress, step):
        return [through_json(BACKEND.trial(data, through_json(request))) for request in requests]

    assert fit(data, FOUR, trials=elsewhere).parameters == fit(data, FOUR).parameters


def test_a_new_regime_is_unknown_until_it_is_estimated(free):
    data, states = cycling([0, 3, 1, 2], seed=2)
    found = states_of(predict(data, free[2]))
    assert np.mean(found[states == 3] == UNKNOWN) > 0.97
    assert np.mean(found[states != 3] == UNKNOWN) < 0.01
    segments = Segments.from_row_states(np.where(found == UNKNOWN, 4, found), data.unit)
    grown = BACKEND.estimate(data, segments, free[2].parameters)
    check_result(grown, data, fitted=False)
    assert grown.segments is segments and "s2" in grown.summaries[3]
    later, states = cycling([3, 0, 1, 3, 2], seed=3)
    found = states_of(predict(later, grown))
    assert np.mean((found == 4) == (states == 3)) > 0.99 and np.mean(found == UNKNOWN) < 0.01


def test_a_split_stage_is_learnt_and_the_life_stays(fleet):
    data, stages, result = fleet
    late = (stages == 0) & (data.time > 40) & (data.unit % 2 == 0)
    data = replace(data, values=data.values + np.outer(late, [0, 0, 3, 0, 0]))
    segments = Segments.from_row_states(np.where(late, 5, states_of(result)), data.unit)
    split = BACKEND.estimate(data, segments, result.parameters)
    check_result(split, data, fitted=False)
    assert np.mean(states_of(predict(data, split)) == states_of(split)) > 0.98
    assert split.tables["rul"].equals(predict(data, result).tables["rul"])


def test_a_state_without_segments_keeps_its_parameters(free):
    data, _, result = free
    found = states_of(result)
    segments = Segments.from_row_states(
        np.select([found == 2, found == 3], [UNKNOWN, 5], found), data.unit
    )
    revised = BACKEND.estimate(data, segments, result.parameters)
    check_result(revised, data, fitted=False)
    assert revised.states == 5 and revised.summaries[1] == result.summaries[1]
    again = states_of(predict(data, revised))
    assert np.mean(again[found == 2] == 2) > 0.98 and 4 not in again


def test_a_glitch_does_not_change_the_life(fleet):
    data = fleet[0].take(fleet[0].unit == 0)
    values = data.values.copy()
    values[[3, 40], 0] = -9999, 9999
    glitched, clean = predict(replace(data, values=values), fleet[2]), predict(data, fleet[2])
    assert np.abs(glitched.tables["rul"].rul - clean.tables["rul"].rul).mean() < 3
    assert np.mean(states_of(glitched) == states_of(clean)) > 0.97


def test_gaps_glitches_and_useless_sensors_do_no_harm():
    data, stages, _ = simulate_fleet(6)
    values = np.column_stack(
        [data.values, data.values[:, 0], np.ones(len(data)), np.full(len(data), np.nan)]
    )
    values[np.random.default_rng(1).random(values.shape) < 0.1] = np.nan
    values[100:104], values[7, 1], values[200, 2] = np.nan, -9999, np.inf
    result = fit(table(values, data.unit), FOUR)
    assert "s6, s7" in notes(result) and "ignored: 2" in notes(result)
    assert homogeneity(states_of(result), stages).min() > 0.9


def test_new_data_is_matched_by_name_and_its_oddities_are_noted(fleet):
    data, stages, result = fleet
    turned = replace(data, values=data.values[:, ::-1], sensor_names=data.sensor_names[::-1])
    same = predict(turned, result)
    assert_allclose(same.tables["rul"], result.tables["rul"])
    assert notes(same) == ""
    assert "2 times as far apart" in notes(predict(replace(data, time=2 * data.time), result))
    assert "already worn" in notes(predict(data.take(stages >= 2), result))
    with pytest.raises(ModelError, match="lacks: vibration"):
        predict(replace(data, sensor_names=("x", *data.sensor_names[1:])), result)
    with pytest.raises(ModelError, match="parameters are damaged"):
        BACKEND.predict(data, result.parameters | {"states": {}})


@pytest.mark.parametrize("settings", [{}, WEAR, {"states": 2}, WEAR | {"states": 2}])
@pytest.mark.parametrize(
    ("values", "unit"),
    [
        ([0, 1], None),
        ([0, 1] * 20, None),
        (np.eye(6, 20), None),
        (np.arange(40), np.arange(40) // 2),
        (np.arange(61) % 10, np.arange(61) // 10),
        (np.arange(50) == 20, None),
    ],
)
def test_tiny_tables_are_labelled(values, unit, settings):
    data = table(values, unit)
    result = predict(data, fit(data, settings))
    assert all(np.isfinite(part.to_numpy()).all() for part in result.tables.values())


@pytest.mark.parametrize(
    ("values", "settings", "message"),
    [
        ([1, 1, 1], {}, "No sensor changes"),
        ([1, 2, 1e200], {}, "s0 has infinite or impossibly large"),
        ([1, 2, 3], {"states": 4}, "the table has 3"),
        ([1, 2, 3], WEAR | {"states": 4}, "a typical unit has 3"),
        ([1, 2, 3], {"rul": "viterbi_max"}, "needs left_to_right=true"),
        ([1, 2, 3], {"sojourn": "normal"}, "weibull"),
    ],
)
def test_what_cannot_be_fitted_says_why(values, settings, message):
    with pytest.raises(ModelError, match=message):
        BACKEND.fit(table(values), settings)


def test_the_web_process_needs_no_numba():
    imports = "import sys, faultlabel.web.backends.hhsmm, faultlabel_models.hhsmm.simulate"
    assert (
        subprocess.run(
            [sys.executable, "-c", f"{imports}; exit('numba' in sys.modules)"]
        ).returncode
        == 0
    )


@pytest.mark.parametrize("damage", [{"state": [0, 0.5, 2]}, {"state": 3}, {"means": 5}])
def test_a_damaged_emission_is_named(free, damage):
    parameters = through_json(free[2].parameters)
    parameters["states"]["model"]["emission"] |= damage
    with pytest.raises(ModelError, match=r"damaged \(states.model.emission"):
        BACKEND.predict(free[0], parameters)
