import json
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.ticc_cases import macro_f1, table_of
from faultlabel_models import UNKNOWN, ModelError, Segments, get_backend
from faultlabel_models.ticc import simulate
from faultlabel_models.ticc.simulate import PUMP_SENSORS, pumps
from tests.contract import check_result

TICC = get_backend("ticc")
DRY_BEARING = 5


def pump_table(seed):
    table, truth = pumps(seed)
    return table_of(table[list(PUMP_SENSORS)].to_numpy(), table["unit"].factorize()[0]), truth


def predict(data, parameters):
    result = TICC.predict(data, json.loads(json.dumps(parameters)))
    check_result(result, data, fitted=False)
    return result.segments.row_states(len(data))


@pytest.fixture(scope="module")
def first_pump():
    """It never has a dry bearing."""
    data, _ = pump_table(1)
    data = data.take(data.unit == 0)
    return data, TICC.fit(data, {"states": 4, "starts": 2})


def test_the_training_data_get_the_fits_own_states(first_pump):
    data, fitted = first_pump
    assert (predict(data, fitted.parameters) == fitted.segments.row_states(len(data))).all()


def test_new_data_are_labelled_and_a_new_fault_is_unknown(first_pump):
    data, truth = pump_table(2)
    found = predict(data, first_pump[1].parameters)
    assert (found[truth == DRY_BEARING] == UNKNOWN).mean() > 0.95
    assert (found[truth != DRY_BEARING] == UNKNOWN).mean() < 0.02
    assert macro_f1(truth, found) > 0.97


def test_a_state_that_differs_only_in_its_network_is_unknown():
    data, truth = simulate((1, 2, 1, 3, 2), segment_rows=600, seed=4)
    fitted = TICC.fit(data.take(np.arange(1200)), {"states": 2, "starts": 2})
    unknown = predict(data, fitted.parameters) == UNKNOWN
    assert unknown[truth.states == 3].mean() > 0.9
    assert unknown[truth.states != 3].mean() < 0.02


@pytest.mark.parametrize("flaw", ["frozen", "blank"])
def test_frozen_or_blank_readings_are_unknown(first_pump, flaw):
    data, fitted = first_pump
    values = data.values.copy()
    values[20:110] = values[:110].mean(axis=0) if flaw == "frozen" else np.nan
    found = predict(replace(data, values=values), fitted.parameters)
    assert (found[25:105] == UNKNOWN).all()
    assert (found[120:] != UNKNOWN).all()


def test_sensors_are_matched_by_name_and_a_dead_one_is_done_without(first_pump):
    data, fitted = first_pump
    values = data.values[:, ::-1].copy()
    values[:, 0] = np.nan
    other = replace(data, values=values, sensor_names=data.sensor_names[::-1])
    assert (
        predict(other, fitted.parameters) == fitted.segments.row_states(len(data))
    ).mean() > 0.98
    with pytest.raises(ModelError, match="lacks: s5"):
        predict(table_of(data.values[:, :4]), fitted.parameters)


def test_a_single_row_is_labelled(first_pump):
    data, fitted = first_pump
    assert predict(data.take(np.array([9])), fitted.parameters) == [fitted.segments.state[0]]


def test_damaged_parameters_are_refused(first_pump):
    data, fitted = first_pump
    with pytest.raises(ModelError, match="Export the dictionary again"):
        predict(data, {**fitted.parameters, "window": 3})


def test_unknown_segments_become_a_state_that_predict_knows(first_pump):
    parameters = first_pump[1].parameters
    data, _ = pump_table(2)
    segments = TICC.predict(data, parameters).segments
    segments = replace(segments, state=np.where(segments.state == UNKNOWN, 5, segments.state))
    grown = TICC.estimate(data, segments, parameters)
    check_result(grown, data, fitted=False)
    assert grown.segments is segments
    data, truth = pump_table(3)
    found = predict(data, grown.parameters)
    assert (found[truth == DRY_BEARING] == 5).mean() > 0.95
    assert macro_f1(truth, found) > 0.97


def test_a_state_without_segments_keeps_its_parameters_and_an_empty_new_one_is_never_given(
    first_pump,
):
    data, fitted = first_pump
    segments = Segments(np.array([0, 50, 51]), np.array([50, 51, 100]), np.array([1, 6, UNKNOWN]))
    result = TICC.estimate(data, segments, fitted.parameters)
    check_result(result, data, fitted=False)
    assert result.parameters["states"][1:4] == fitted.parameters["states"][1:]
    assert 5 not in predict(data, result.parameters)
