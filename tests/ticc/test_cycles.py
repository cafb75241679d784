import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from benchmarks.ticc_cases import adjusted_mutual_information, covering, macro_f1, table_of
from faultlabel.dictionary.analysis.naming import suggestions
from faultlabel.dictionary.labelled import Labelled
from faultlabel.dictionary.learning.features import points_of
from faultlabel.dictionary.refit import group_unknown, split_states
from faultlabel.reading.dataset import Dataset
from faultlabel.web.backends import ticc as panels
from faultlabel.workspace.edits import Edits, Label
from faultlabel_models import UNKNOWN, ModelError, get_backend
from faultlabel_models.cycles import filters, search
from faultlabel_models.cycles.rhythm import cyclic_sensors
from faultlabel_models.cycles.typical import typical_cycle
from faultlabel_models.progress import no_progress
from faultlabel_models.ticc.simulate import simulate_press
from tests.contract import check_result
from tests.scenes import every_card, scene_of

pytestmark = pytest.mark.slow

TICC = get_backend("ticc")
WEARING = [("normal", 50), ("worn die", 25), ("normal", 30), ("worn die", 20)]


def force(sequence, **options):
    data, truth = simulate_press(sequence, **options)
    return replace(data, values=data.values[:, :1], sensor_names=("force",)), truth


def states_of(result, data):
    return result.segments.row_states(len(data))


def dataset_of(data):
    rows = pd.DataFrame({"unit": pd.Categorical(["press"] * len(data)), "time": data.time})
    return Dataset(rows, pd.DataFrame(data.values, columns=list(data.sensor_names)))


@pytest.fixture(scope="module")
def worn():
    data, truth = force(WEARING)
    return data, truth, TICC.fit(data)


@pytest.fixture(scope="module")
def mixed():
    data, truth = simulate_press([*WEARING, ("leak", 15), ("normal", 10)], seed=2)
    return data, truth, TICC.fit(data, {"starts": 2})


def periods(column):
    return cyclic_sensors({"x": column}, np.array([[0, len(column)]]))


@pytest.mark.parametrize("period", [8.3, 50, 333.3])
def test_the_period_is_found(period):
    data, _ = force([("normal", 60)], period=period)
    assert periods(data.values[:, 0])["x"] == pytest.approx(period, rel=0.02)


def test_levels_and_noise_are_no_cycle():
    noise = np.random.default_rng(1).normal(size=6000)
    shifts = np.arange(6000) // 200 % 2 * 5 + noise
    for column in (noise, noise.cumsum(), lfilter([1], [1, -0.9], noise), shifts):
        assert periods(column) == {}
    assert periods(noise[:600].repeat(10)) == {}


def test_shares_match_a_plain_loop():
    values = np.random.default_rng(1).normal(size=300).astype(np.float32)
    weights, grid = np.random.default_rng(2).normal(size=(2, 6)), filters.Grid(span=20)
    found = filters._shares(values, np.array([1, 3]), weights, grid)

    def share(point, weight, dilation):
        total = 0
        for block in range(-3, 4):
            for row in range((point + block) * 5, (point + block + 1) * 5):
                centres = row + dilation * np.arange(-2, 3)
                taps = [values[c - dilation // 2 : c + dilation // 2 + 1].mean() for c in centres]
                total += np.clip(weight @ [*taps, 1], -0.5, 0.5) * (4 - abs(block))
        return total / 80

    assert found[30, :2] == pytest.approx(
        [share(30, weights[0], 1), share(30, weights[1], 3)], 1e-4
    )


def test_the_cuts_are_the_best_of_all():
    points = np.random.default_rng(3).normal(size=(60, 2)) + np.arange(60)[:, None] // 22

    def cost(edges):
        parts = np.split(points, edges)
        return sum(((part - part.mean(axis=0)) ** 2).sum() + 3 for part in parts)

    def ways(start):
        yield []
        for cut in range(start + 12, 49, 2):
            yield from ([cut, *rest] for rest in ways(cut))

    labels = search._cuts(points, np.arange(60) == 0, 3.0)
    assert (np.flatnonzero(np.diff(labels)) + 1).tolist() == min(ways(0), key=cost)


def test_a_change_of_shape_is_a_state(worn):
    data, truth, result = worn
    check_result(result, data)
    assert (result.states, len(result.segments)) == (2, 4)
    assert macro_f1(truth, states_of(result, data)) > 0.98
    assert "repeating a cycle: force (every 50 rows)" in result.diagnostics["notes"][0]
    assert result.summaries[0] == "usual cycle" != result.summaries[1]


@pytest.mark.parametrize("strokes", [15, 400])
def test_an_unchanging_cycle_is_one_state(strokes):
    assert len(TICC.fit(force([("normal", strokes)], period=37.3)[0]).segments) == 1


def test_a_brief_fault_in_a_long_recording_is_found():
    data, truth = force([("normal", 900), ("chatter", 8), ("normal", 600)], period=25)
    assert macro_f1(truth, states_of(TICC.fit(data), data)) > 0.95


def test_cyclic_and_plain_sensors_both_make_states(mixed):
    data, truth, result = mixed
    check_result(result, data)
    assert macro_f1(truth, states_of(result, data)) > 0.98
    assert result.parameters["sensors"]["names"] == ["oil pressure"]
    assert "oil pressure low" in result.summaries


@pytest.mark.parametrize("states", [1, 2, 5])
def test_the_number_of_states_can_be_set(worn, mixed, states):
    for data, _, _ in (worn, mixed):
        result = TICC.fit(data, {"states": states, "starts": 1})
        check_result(result, data)
        assert result.states == states


def test_a_new_shape_is_unknown_and_the_old_ones_are_not(mixed):
    sequence = [("worn die", 20), ("normal", 40), ("chatter", 20), ("normal", 20), ("leak", 10)]
    (data, truth), (old, old_truth, fitted) = simulate_press(sequence, seed=7), mixed
    result = TICC.predict(data, json.loads(json.dumps(fitted.parameters)))
    check_result(result, data, fitted=False)
    learnt = pd.crosstab(old_truth, states_of(fitted, old)).idxmax(axis=1)
    expected = learnt.reindex(truth, fill_value=UNKNOWN).to_numpy()
    assert (states_of(result, data) == expected).mean() > 0.96


def test_units_outages_and_error_codes(worn):
    data, truth, fitted = worn
    values = data.values.copy()
    values[::97], values[700], values[1000:1800] = np.nan, -9999, np.nan
    flawed = replace(data, values=values, unit=np.searchsorted([4400, 6230], data.time, "right"))
    result = TICC.fit(flawed)
    check_result(result, flawed)
    assert macro_f1(truth, states_of(result, data)) > 0.97
    unknown = states_of(TICC.predict(flawed, fitted.parameters), data) == UNKNOWN
    assert unknown[1100:1700].all() and unknown[6230:].all() and not unknown[:900].any()
    few = data.take(np.arange(3))
    assert TICC.predict(few, fitted.parameters).segments.state.tolist() == [UNKNOWN]


def test_readings_too_broken_to_show_whole_cycles_are_still_fitted(worn):
    data = worn[0].take(np.arange(1500))
    broken = replace(data, values=np.where(data.time[:, None] % 90 < 9, np.nan, data.values))
    assert periods(broken.values[:, 0])
    assert "cycles" not in TICC.fit(broken, {"starts": 1}).parameters


def test_a_state_is_split_and_unknown_cycles_are_grouped(worn):
    data, truth, fitted = worn
    split = split_states(data, TICC.fit(data, {"states": 1}), [1], {}, 1, no_progress)
    assert macro_f1(truth, states_of(split, data)) > 0.98
    new, truth = force([("normal", 30), ("chatter", 25), ("worn die", 20)], seed=4)
    applied = TICC.predict(new, fitted.parameters)
    grouped = group_unknown(new, applied, np.array([], int), {}, 1, no_progress)
    assert grouped.states == 3
    assert macro_f1(truth, states_of(TICC.predict(new, grouped.parameters), new)) > 0.95


def test_the_expert_overrules_the_cycle(worn):
    data = worn[0].take(np.arange(1000))
    assert "cycles" not in TICC.fit(data, {"cyclic": "none", "starts": 1}).parameters
    assert TICC.fit(data, {"cycle_rows": 100}).parameters["cycles"]["span"] == 100
    windowed = TICC.fit(data, {"window": 2, "starts": 1})
    assert "leave window empty" in windowed.diagnostics["notes"][0]


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"cyclic": "s1, s3"}, "no sensor 's3'"),
        ({"cyclic": "s1"}, "Give its length in cycle_rows"),
        ({"cycle_rows": 20}, "Name those that do"),
        ({"cyclic": "s1", "cycle_rows": 300}, "needs at least 1500 rows"),
        ({"cyclic": "s1,s2", "cycle_rows": 20, "window": 3}, "window has no effect"),
        ({"cyclic": "none", "cycle_rows": 20}, "cycle_rows has no effect"),
    ],
)
def test_impossible_settings_are_refused(settings, reason):
    with pytest.raises(ModelError, match=reason):
        TICC.fit(table_of(np.random.default_rng(1).normal(size=(600, 2))), settings)


def test_damaged_parameters_are_refused(worn):
    data, _, result = worn
    cycles = result.parameters["cycles"]
    for damage in (
        {"states": []},
        {"span": 0},
        {"states": [cycles["states"][0] | {"mean": [[1]]}]},
    ):
        with pytest.raises(ModelError, match="damaged"):
            TICC.predict(data, {"cycles": cycles | damage})


def test_unlike_shapes_of_one_level_are_not_alike(worn):
    data, _, result = worn
    dataset = dataset_of(data)
    points, _ = points_of(dataset, result, np.ones(len(data), bool), {})
    kernel = points.kernel(points)
    assert min(kernel[0, 2], kernel[1, 3]) > 0.7 > 0.1 > max(kernel[0, 1], kernel[2, 3])
    labelled = Labelled(dataset, result, Edits(labels={1: Label("normal")}))
    assert [offer.source for offer in suggestions(labelled)[2]] == ["contents"]


def test_the_typical_cycle_is_the_true_one():
    angle = 2 * np.pi * np.arange(4000) / 40
    clean = np.sin(angle) + 0.3 * np.sin(2 * angle)
    column = clean + np.random.default_rng(1).normal(0, 0.1, 4000)
    cycle = typical_cycle(column, np.array([[7, 1500], [2013, 4000]]), 40, None)
    assert min(np.abs(cycle.middle - clean[at : at + 40]).max() for at in range(40)) < 0.08
    assert typical_cycle(column, np.array([[0, 60]]), 40, None) is None


def test_the_panel_shows_the_cycle_beside_the_others(worn, mixed):
    for data, _, result in (worn, mixed):
        scene = scene_of(dataset_of(data), result, state=2, name="{} <i>name</i>")
        cards = every_card(panels, scene)
        assert cards[0].title == "Typical cycle of force"
        assert sum(trace.mode == "lines" for trace in cards[0].figure.data) >= 2
        assert not any("<i>" in str(card.figure.to_plotly_json()) for card in cards if card.figure)


def test_the_scores_match_known_values():
    truth, found = np.array([0, 0, 0, 1, 1, 1]), np.array([0, 0, 1, 1, 2, 2])
    assert covering(truth, found) == pytest.approx(2 / 3)
    assert adjusted_mutual_information(truth, found) == pytest.approx(0.298792, abs=1e-6)
