import json
from dataclasses import replace

import numpy as np
import pytest

from benchmarks import ticc_cases
from benchmarks.ticc_cases import macro_f1, network_f1, table_of
from faultlabel_models import ModelError, get_backend
from faultlabel_models.ticc import simulate
from tests.contract import check_result
from tests.shared import shared_file

TICC = get_backend("ticc")


def fit(data, **settings):
    result = TICC.fit(data, {"starts": 2, **settings})
    check_result(result, data)
    return result


def score(result, truth):
    return macro_f1(truth, result.segments.row_states(len(truth)))


def levels(truth, gap=3.0, sensors=4):
    """States that differ in their levels alone."""
    rng = np.random.default_rng(0)
    return gap * rng.normal(size=(truth.max() + 1, sensors))[truth] + rng.normal(
        size=(len(truth), sensors)
    )


TRUTH = np.repeat([0, 1, 2, 0, 2, 1], 100)


@pytest.mark.slow
def test_the_papers_sequences_and_networks_are_recovered():
    cases = list(ticc_cases.paper_cases(seeds=(11,)))
    results = [fit(case.data, states=int(case.states.max())) for case in cases]
    pairs = list(zip(cases, results, strict=True))
    assert np.mean([score(result, case.states) for case, result in pairs]) >= 0.97
    assert np.mean([network_f1(c.states, c.precisions, result) for c, result in pairs]) >= 0.85


def test_a_motion_capture_file():
    shared_file("data/sensors/mocap/labels.csv")
    case = next(ticc_cases.mocap_cases())
    assert score(fit(case.data, states=4), case.states) >= 0.75


@pytest.mark.parametrize("states", [1, 3])
def test_the_number_of_states_is_found(states):
    data, truth = simulate(range(1, states + 1), segment_rows=500, seed=3)
    result = fit(data)
    assert result.states == states
    assert score(result, truth.states) > 0.97
    assert max(result.diagnostics["state_search"], key=lambda at: at["score"])["states"] == states


def test_modes_that_change_at_every_row_get_a_window_of_one():
    truth = np.random.default_rng(1).integers(4, size=1200)
    result = fit(table_of(levels(truth, gap=10)))
    assert (result.parameters["window"], result.states) == (1, 4)
    assert score(result, truth) > 0.99


def test_large_steps_get_no_state_of_their_own_and_exact_edges():
    result = fit(table_of(levels(TRUTH, gap=200)))
    assert result.states == 3
    assert result.segments.start.tolist() == [0, 100, 200, 300, 400, 500]


def test_a_wandering_sensor_does_not_cut_the_data():
    rng, truth = np.random.default_rng(0), np.repeat([0, 1, 0], 400)
    values = rng.normal(size=(1200, 5))
    values[:, 0] += 1.5 * truth
    values[:, 1] = values[:, 1].cumsum()
    assert score(fit(table_of(values), states=2), truth) > 0.97


def test_a_rare_state_in_a_long_table_is_found():
    truth = np.tile([0, 1], 40).repeat(1000)
    truth[51_300:51_600] = 2
    assert score(fit(table_of(levels(truth, sensors=2)), states=3, starts=1), truth) > 0.98


def test_the_result_depends_on_the_seed_alone_and_trials_are_strict_json():
    data = table_of(levels(TRUTH))

    def elsewhere(requests, progress, step):
        sent = json.loads(json.dumps(requests, allow_nan=False))
        return json.loads(json.dumps([TICC.trial(data, one) for one in sent], allow_nan=False))

    here, there = (TICC.fit(data, {"states": 3}, trials=trials) for trials in (None, elsewhere))
    assert here.parameters == there.parameters


def test_beta_and_lambda_do_what_they_say():
    data, _ = simulate(seed=2)
    loose = fit(data, states=2, switch_penalty="0", sparsity="0.01")
    firm = fit(data, states=2, switch_penalty="40", sparsity="0.2")
    assert len(loose.segments) > 10 > len(firm.segments)
    assert firm.parameters["switch_penalty"] == 40
    count = [np.count_nonzero(r.parameters["states"][0]["precision_blocks"]) for r in (loose, firm)]
    assert count[0] > 2 * count[1]


def test_a_matrix_lambda_forbids_chosen_links_even_with_a_sensor_left_out():
    values = levels(TRUTH)
    values[:, 0] = 7
    values[:, 2:] += values[:, 1:2]
    matrix = np.zeros((4, 4))
    matrix[1, 2] = matrix[2, 1] = 100
    result = fit(table_of(values), states=3, sparsity_matrix=json.dumps(matrix.tolist()))
    for state in result.parameters["states"]:
        (block,) = state["precision_blocks"]
        assert block[0][1] == 0 != block[0][2]


def spoil(values, how):
    rng = np.random.default_rng(1)
    match how:
        case "scattered":
            values[rng.random(values.shape) < 0.1] = np.nan
        case "outage":
            values[130:380, 0] = np.nan
        case "blackout":
            values[120:150] = np.nan
        case "slow logger":
            values[np.arange(len(values)) % 10 > 0, 0] = np.nan
        case "error codes":
            values[[50, 250], 1], values[420, 2] = 9999, np.inf
        case "duplicate":
            values[:, 1] = 2 * values[:, 0]
        case "stopped":
            values[TRUTH == 0] = 0
        case "extreme units":
            values = values * [1e-150, 1, 1e150, 1] + [0, 1e9, 0, 0]
    return values


@pytest.mark.slow
@pytest.mark.parametrize(
    "how",
    [
        *("scattered", "outage", "blackout", "slow logger"),
        *("error codes", "duplicate", "stopped", "extreme units"),
    ],
)
def test_flawed_readings_leave_the_states_intact(how):
    assert score(fit(table_of(spoil(levels(TRUTH), how)), states=3), TRUTH) > 0.97


def test_sensors_that_never_change_are_left_out_with_a_note():
    values = np.column_stack([levels(TRUTH), np.full(600, 5.0), np.full(600, np.nan)])
    result = fit(table_of(values), states=3)
    assert "Left out, since they never change: s5, s6." in result.diagnostics["notes"]
    assert score(result, TRUTH) > 0.97


def test_segments_end_at_units_and_long_gaps():
    data = table_of(levels(TRUTH), unit=np.repeat([0, 1, 2], [250, 1, 349]))
    data = replace(data, time=data.time + 1e4 * (data.time >= 450))
    result = fit(data, states=3)
    assert {250, 251, 450} <= set(result.segments.start)
    assert score(result, TRUTH) > 0.97


@pytest.mark.slow
@pytest.mark.parametrize(("rows", "sensors"), [(2, 1), (3, 4), (7, 2), (12, 30), (60, 1)])
@pytest.mark.parametrize("states", [None, 2])
def test_tiny_tables_give_a_result(rows, sensors, states):
    values = np.random.default_rng(0).normal(size=(rows, sensors))
    assert fit(table_of(values), states=states).states >= 1


def test_more_states_than_the_data_have_are_still_given():
    result = fit(table_of(levels(TRUTH)), states=6)
    assert set(result.segments.state) == set(range(1, 7))


def test_composition_holds_each_sensors_level_spread_and_betweenness():
    values = levels(TRUTH, gap=20)
    result = fit(table_of(values), states=3)
    own = result.composition[result.composition.state == result.segments.state[0]]
    value, readings = own.set_index("feature")["value"], values[TRUTH == 0, 1]
    assert value["s2"] == pytest.approx(readings.mean())
    assert value["s2: spread against all"] == pytest.approx(
        readings.std() / values[:, 1].std(), 0.01
    )
    assert "s2: betweenness" in value


@pytest.mark.parametrize(
    ("values", "settings", "cause"),
    [
        (np.ones((50, 2)), {}, "No sensor changes"),
        (np.eye(3), {"states": 4}, "too few"),
        (np.eye(3), {"window": 5}, "longer than the longest unit"),
        (np.eye(200), {"window": 6}, "fewer sensors or a shorter window"),
        (np.eye(3), {"sparsity_matrix": "[[1, 2]]"}, "as many rows as columns"),
        (np.eye(3), {"sparsity_matrix": "[[1]]"}, "needs 3 rows"),
        (np.eye(3), {"sparsity_matrix": "[[1]]", "sparsity": 1}, "not both"),
    ],
)
def test_what_cannot_work_names_its_cause(values, settings, cause):
    with pytest.raises(ModelError, match=cause):
        TICC.fit(table_of(values), settings)
