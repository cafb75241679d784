"""fit, predict and estimate, on data with known states."""

import json
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from faultlabel_models import UNKNOWN, MessageLog, ModelError, Segments, SensorTable
from faultlabel_models.emm import EMM
from faultlabel_models.emm.points import window_bounds
from faultlabel_models.emm.settings import MEASURES
from faultlabel_models.emm.simulate import example, pump
from tests.contract import check_result
from tests.emm.samples import BACKEND, bursts, error, row_states, table


def fit(data, **settings):
    result = BACKEND.fit(data, settings)
    check_result(result, data)
    return result


def predict(data, result):
    predicted = BACKEND.predict(data, json.loads(json.dumps(result.parameters)))
    check_result(predicted, data, fitted=False)
    return row_states(predicted, data)


def estimate(data, states, result):
    segments = Segments.from_row_states(states, data.unit)
    estimated = BACKEND.estimate(data, segments, result.parameters)
    check_result(estimated, data, fitted=False)
    assert_array_equal(row_states(estimated, data), states)
    return estimated


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_defaults_find_the_pumps_states_and_predict_repeats_them(seed):
    data, truth = pump(2500, units=2, seed=seed)
    result = fit(data)
    assert result.states == 5
    assert error(truth, row_states(result, data)) < 0.002
    assert_array_equal(predict(data, result), row_states(result, data))
    assert result.summaries[4].startswith("vibration_mms very high")


def test_the_example_has_five_states():
    frame = example()
    units = frame.unit.factorize()[0]
    assert list(frame)[:2] == ["unit", "time"]
    assert fit(table(frame.iloc[:, 2:], units)).states == 5


def test_the_composition_is_each_states_mean_and_range():
    data, _ = pump(1500)
    data.values[::7, 1] = np.nan
    result = fit(data)
    for state, feature, value, low, high in result.composition.itertuples(index=False):
        readings = data.columns([feature])[row_states(result, data) == state]
        assert_allclose(value, np.nanmean(readings))
        assert_allclose([low, high], np.nanquantile(readings, [0.05, 0.95], method="nearest"))


def test_holes_flat_sensors_and_wild_values_do_not_hide_the_states():
    data, truth = pump(4000)
    values = np.column_stack([data.values, np.full(4000, 7.0), np.full(4000, np.nan)])
    values[np.random.default_rng(1).random(values.shape) < 0.05] = np.nan
    values[100:110], values[2000, 2] = np.nan, -9999
    result = fit(table(values))
    found = row_states(result, data)
    assert error(truth, found) < 0.01
    assert_array_equal(np.flatnonzero(found == UNKNOWN), np.arange(100, 110))
    assert found[2000] in result.diagnostics["rare_states"]
    assert "s6, s7" in result.diagnostics["notes"][0]


def test_noise_is_one_state_even_with_a_flickering_sensor():
    random = np.random.default_rng(1)
    values = np.column_stack([random.normal(size=(3000, 4)), random.integers(2, size=3000)])
    assert fit(table(values)).states == 1


def test_states_that_change_at_every_row_are_not_smoothed_away():
    random = np.random.default_rng(1)
    truth = random.integers(4, size=1500)
    data = table(8 * np.eye(4)[truth] + random.normal(size=(1500, 4)))
    assert error(truth, row_states(fit(data), data)) < 0.002


def test_a_given_threshold_gives_the_states_of_the_stream():
    data, _ = pump(1000)
    assert error(EMM(30).update(data.values), row_states(fit(data, threshold=30), data)) == 0


@pytest.mark.slow
@pytest.mark.parametrize("states", [1, 2, 7, 40])
@pytest.mark.parametrize(
    "settings", [{}, {"threshold": 10}, {"threshold": 1e6}, {"recluster": "kmeans"}]
)
def test_the_number_of_states_is_kept(states, settings):
    assert fit(pump(600)[0], states=states, **settings).states == states


def test_pruning_drops_what_has_faded():
    data = table(np.repeat([0, 10, 20], 50))
    result = fit(data, threshold=1, fading=0.2, prune=0.001)
    assert_array_equal(row_states(result, data), np.repeat([UNKNOWN, 1, 2], 50))
    assert_array_equal(predict(data, result), row_states(result, data))


@pytest.mark.parametrize("measure", MEASURES)
def test_every_measure_serves_both_kinds_of_data(measure):
    log, kinds = bursts(1)
    assert error(kinds, row_states(fit(log, measure=measure, states=3), log)) < 0.05
    data, _ = pump(600)
    assert np.mean(predict(data, fit(data, measure=measure)) == UNKNOWN) < 0.01


@pytest.mark.parametrize("settings", [{}, {"threshold": 0.5, "scale": True}])
def test_an_unseen_state_is_unknown_until_it_is_estimated(settings):
    (first, truth), (second, second_truth) = pump(4000), pump(4000, seed=2)
    result = fit(first.take(truth != 4), **settings)
    found = predict(second, result)
    assert np.mean(found[second_truth == 4] == UNKNOWN) > 0.98
    assert np.mean(found[second_truth != 4] == UNKNOWN) < 0.01
    new = result.states + 1
    grown = estimate(second, np.where(second_truth == 4, new, found), result)
    assert np.mean((predict(first, grown) == new) == (truth == 4)) > 0.995


@pytest.mark.parametrize("settings", [{"states": 2}, {"threshold": 3, "scale": True}])
def test_predict_knows_a_state_that_was_split_off(settings):
    (first, truth), (second, second_truth) = pump(3000), pump(3000, seed=2)
    result = fit(first, **settings)
    part = first.take(row_states(result, first) == 1)
    halves = row_states(fit(part, **{**settings, "states": 2}), part)
    assert np.mean(halves == 2) > 0.05
    new = result.states + 1
    split = estimate(first, np.where(truth == 2, new, row_states(result, first)), result)
    assert np.mean((predict(second, split) == new) == (second_truth == 2)) > 0.99


@pytest.mark.parametrize(("shift", "agreement"), [(4, 0.95), (0, 0.5)])
def test_predict_knows_a_split_that_is_finer_than_the_fit(shift, agreement):
    data, truth = pump(4000)
    worn = (truth == 3) & (np.arange(4000) % 200 < 100)
    data.values[worn, 3] += 0.9 * shift  # in standard deviations of the current's noise
    result = fit(data, states=3)
    found = row_states(result, data)
    if not shift:  # a cut through mere noise, which changes state at every other row
        worn = (truth == 3) & (data.values[:, 4] > 58)
    split = predict(data, estimate(data, np.where(worn, 4, found), result))
    assert np.mean(split[worn] == 4) > agreement
    assert np.mean(split[(truth == 3) & ~worn] != 4) > agreement


def test_a_state_without_segments_keeps_its_parameters():
    data, _ = pump(3000)
    result = fit(data)
    found = row_states(result, data)
    estimated = estimate(data.take(found != 2), found[found != 2], result)
    assert estimated.summaries[1] == result.summaries[1]
    assert_array_equal(predict(data, estimated), found)


def test_sensors_are_matched_by_name():
    data, _ = pump(800)
    result = fit(data)
    mirrored = SensorTable(data.unit, data.time, data.values[:, ::-1], data.sensor_names[::-1])
    assert_array_equal(predict(mirrored, result), row_states(result, data))
    with pytest.raises(ModelError, match="lacks: speed_rpm"):
        predict(table(data.values), result)
    with pytest.raises(ModelError, match="cannot label a message log"):
        predict(bursts(1)[0], result)


def test_a_log_of_bursts_has_a_segment_for_each():
    log, kinds = bursts(1)
    result = fit(log)
    assert result.states == 3
    assert len(result.segments) == 90
    pauses = np.diff(log.time) >= result.parameters["closing_silence"]
    assert_array_equal(np.flatnonzero(pauses) + 1, result.segments.start[1:])
    assert error(kinds, row_states(result, log)) == 0
    assert_allclose(result.composition.groupby("state").value.sum(), 1)


def test_unseen_message_types_are_unknown_until_they_are_estimated():
    result = fit(bursts(1, ["start"])[0])
    (log, kinds), (later, later_kinds) = bursts(2), bursts(3)
    found = predict(log, result)
    assert np.mean((found == UNKNOWN) == (kinds != "start")) > 0.98
    new = result.states + 1
    grown = estimate(
        log, np.select([kinds == "trip", kinds == "cooling"], [new, new + 1], found), result
    )
    found = predict(later, grown)
    assert np.mean(found[later_kinds == "trip"] == new) > 0.95
    assert np.mean(found[later_kinds == "cooling"] == new + 1) > 0.95


def test_windows_open_at_a_message_and_end_with_the_unit():
    time = np.array([0.0, 9, 10, 10, 19.5, 50, 0, 1])
    log = MessageLog(np.array([0] * 6 + [1] * 2), time, np.zeros(8, int), ("a",))
    assert_array_equal(window_bounds(log, 10), [0, 2, 5, 6, 8])
    assert_array_equal(window_bounds(log, 10, np.array([1])), [0, 1, 4, 5, 6, 8])
    assert_array_equal(
        window_bounds(replace(log, time=time + 1e9), 1e-12), [0, 1, 2, 4, 5, 6, 7, 8]
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "data",
    [
        table([1.0]),
        table([[1, 2], [1, 2], [1, 2]]),
        table([[1, np.nan], [np.nan, 2]]),
        table([0, 1] * 40, np.arange(80)),
        table(np.random.default_rng(1).normal(size=(5, 300))),
        table(np.random.default_rng(1).standard_cauchy((500, 2))),
        MessageLog(np.zeros(1, int), np.zeros(1), np.zeros(1, int), ("a", "b")),
        MessageLog(np.zeros(9, int), np.zeros(9), np.arange(9) % 2, ("a", "b")),
        MessageLog(
            np.zeros(1200, int), np.arange(1200.0), np.arange(1200), tuple(map(str, range(1200)))
        ),
    ],
)
@pytest.mark.parametrize("settings", [{}, {"states": 3}, {"threshold": 0.5}])
@pytest.mark.filterwarnings("error")
def test_odd_data_gets_a_state_for_every_row(data, settings):
    result = fit(data, **settings)
    assert (row_states(result, data) > 0).all()
    assert (predict(data, estimate(data, row_states(result, data), result)) > 0).all()


@pytest.mark.parametrize(
    ("values", "settings", "message"),
    [
        ([np.nan, np.nan], {}, "no sensor values"),
        ([[1, 2], [1, np.inf]], {}, "sensor s1 has infinite"),
        ([[1, 2], [1, -2]], {"measure": "Kullback-Leibler"}, "above 0"),
        (np.arange(2100), {"threshold": 0.5}, "more than 2,000 states.*would give"),
        ([1, 2], {"prune": 5}, "leaves no state"),
        ([1, 2], {"measure": "nearest"}, "euclidean"),
    ],
)
def test_bad_input_is_named(values, settings, message):
    with pytest.raises(ModelError, match=message):
        fit(table(values), **settings)


@pytest.mark.parametrize(
    "damage", [{"owners": [9, 9]}, {"centres": [[1, 2], [3]]}, {"threshold": 0}]
)
def test_damaged_parameters_are_refused(damage):
    data = table([0, 10])
    with pytest.raises(ModelError, match="parameters are damaged"):
        BACKEND.predict(data, fit(data, threshold=1).parameters | damage)


def test_a_fit_repeats_itself_and_reports_rising_progress():
    data, shares = pump(1000)[0], []
    result = BACKEND.fit(data, progress=lambda share, _: shares.append(share))
    assert result.parameters == fit(data).parameters
    assert len(shares) > 3
    assert shares == sorted(shares)
