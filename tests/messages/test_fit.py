import json
from dataclasses import replace

import numpy as np
import pytest

from faultlabel_models import ModelError
from faultlabel_models.messages import losses
from faultlabel_models.messages.sampler import sampling
from faultlabel_models.messages.simulate import example
from faultlabel_models.messages.timeline import encode, excerpt
from tests.contract import check_result
from tests.messages.logs import QUICK, make_log, matched_share, row_states
from tests.shared import shared_file


def test_auto_finds_the_states_and_their_breakpoints(fitted, simulated):
    log, truth = simulated
    check_result(fitted, log)
    found = losses(fitted, truth)
    assert fitted.states == 4
    assert found["F_V"] < 0.04
    assert found["F_B"] < 0.04
    assert found["ShE"] < 0.06
    assert found["worst_recall"] > 0.85
    assert abs(found["overconfidence"]) < 0.02
    evidence = fitted.diagnostics["state_search"]
    assert max(evidence, key=lambda entry: entry["score"])["states"] == 4
    assert "stable" in fitted.diagnostics["verdict"].lower()
    assert fitted.diagnostics["uncertain_states"] == []


def test_a_segments_state_is_the_likeliest_of_its_rows(fitted):
    states = row_states(fitted)
    stated = fitted.probabilities[np.arange(len(states)), states - 1]
    assert (stated == fitted.probabilities.max(axis=1)).all()


def test_intervals_cover_the_true_compositions(fitted, simulated):
    log, truth = simulated
    covered = []
    for state, table in fitted.composition.groupby("state"):
        assert sorted(table.feature) == sorted(log.type_names)
        assert table.value.sum() == pytest.approx(1)
        true_state = np.bincount(truth.state[row_states(fitted) == state]).argmax()
        true = truth.compositions.iloc[true_state - 1][table.feature].to_numpy()
        covered += list(((table.low <= true) & (true <= table.high))[true > 0.02])
    assert np.mean(covered) > 0.8


def test_hotspots_say_how_likely_a_segment_is_whole(fitted, simulated):
    truth, segments = simulated[1], fitted.segments
    whole = truth.segment[segments.start] == truth.segment[segments.stop - 1]
    stated = fitted.tables["hotspots"].p_no_break
    assert stated.mean() == pytest.approx(whole.mean(), abs=0.1)
    assert stated[whole].mean() > stated[~whole].mean()


@pytest.fixture(scope="module")
def short(simulated):
    return simulated[0].take(np.arange(600))


def test_a_seed_gives_one_result_on_any_cores_and_through_json(backend, short, monkeypatch):
    def far_away(requests, progress, step):
        sent = json.loads(json.dumps(requests, allow_nan=False))
        return json.loads(json.dumps([backend.trial(short, one) for one in sent], allow_nan=False))

    settings = {**QUICK, "states": 3}
    here = backend.fit(short, settings, seed=4)
    monkeypatch.setattr(sampling, "core_count", lambda: 1)
    there = backend.fit(short, settings, seed=4, trials=far_away)
    assert np.array_equal(here.probabilities, there.probabilities)
    assert not np.array_equal(here.probabilities, backend.fit(short, settings).probabilities)


def test_a_log_played_faster_has_the_same_states(backend, short):
    settings = {**QUICK, "states": 3}
    slow, fast = (backend.fit(replace(short, time=short.time / by), settings) for by in (1, 1000))
    assert (row_states(slow) == row_states(fast)).mean() > 0.99
    closing = [result.parameters["closing_silence"] for result in (slow, fast)]
    assert closing[0] == pytest.approx(1000 * closing[1], rel=0.5)


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [
        {"relabelling": "pivot"},
        {"relabelling": "ecr1", "paces": 1},
        {"relabelling": "ecr2", "paces": 3},
        {"persistence": False, "tempering": 10},
    ],
)
def test_other_settings_find_the_same_states(backend, simulated, fitted, settings):
    result = backend.fit(simulated[0], {**QUICK, "states": 4, **settings})
    assert (row_states(result) == row_states(fitted)).mean() > 0.93
    assert ("tempering_steps" in result.diagnostics["sampler"]) == ("tempering" in settings)


def test_units_share_states_but_no_segment(backend, simulated):
    log, truth = simulated
    log = replace(log, unit=np.arange(len(log)) // 300)
    result = backend.fit(log, {**QUICK, "states": 4})
    check_result(result, log)
    assert matched_share(truth.state, row_states(result)) > 0.93
    gaps = (np.diff(log.time) > 0) & (np.diff(log.unit) == 0)
    assert list(result.tables["breaks"].row) == list(np.flatnonzero(gaps) + 1)


def test_pins_hold_against_the_data_and_raise_the_number_of_states(backend, simulated):
    log, truth = simulated
    pinned = np.zeros(len(log), int)
    commonest, other = np.flatnonzero(truth.state == 1), np.flatnonzero(truth.state == 2)
    pinned[commonest[:5]], pinned[commonest[5:9]], pinned[commonest[-3:]] = 7, 3, 12
    pinned[other[40:44]] = 3
    result = backend.fit(replace(log, pinned=pinned), {**QUICK, "states": 2})
    check_result(result, log)
    states = [np.unique(row_states(result)[pinned == group]) for group in (3, 7, 12)]
    assert sorted(map(list, states)) == [[1], [2], [3]]
    assert (result.probabilities[pinned > 0].max(axis=1) == 1).all()
    assert "3 labels" in result.diagnostics["notes"][0]


def test_pins_can_part_rows_with_one_timestamp(backend):
    log = make_log([0, 5, 5, 5, 9, 60], "aabbab", pinned=np.array([0, 1, 0, 2, 0, 1]))
    result = backend.fit(log, QUICK)
    states = row_states(result)
    assert states[1] == states[5] != states[3]
    assert list(result.tables["breaks"].row) == [1, 4, 5]


def odd_logs():
    rng = np.random.default_rng(0)
    bursts = np.repeat(np.arange(60) * 1e4, 10) + np.tile(np.arange(10), 60)
    many = np.repeat(np.arange(600) * 1e4, 10) + np.tile(np.arange(10), 600)
    return {
        "one message": (make_log([3], "a"), {}, 1),
        "one type": (make_log(bursts, "a" * 600), {}, 1),
        "one time": (make_log(np.zeros(3000), rng.choice(list("abc"), 3000)), {}, 1),
        "ten messages": (make_log(np.arange(10) ** 3, "abcabcabca"), {}, 1),
        "no silences": (make_log(np.arange(600), ("ab" * 25 + "cd" * 25) * 6), {}, 2),
        "5,000 types": (make_log(many, map(str, np.arange(6000) % 5000)), {"states": 2}, 2),
        "more states than segments": (make_log([0, 1, 500, 501], "aabb"), {"states": 9}, 9),
    }


@pytest.mark.slow
@pytest.mark.parametrize("name", odd_logs())
def test_odd_logs_give_a_sensible_result(backend, name):
    log, settings, states = odd_logs()[name]
    result = backend.fit(log, {**QUICK, "max_states": 4, **settings})
    check_result(result, log)
    check_result(backend.predict(log, result.parameters), log, fitted=False)
    assert result.states == states
    assert (row_states(result) > 0).all()
    notes = " ".join(result.diagnostics["notes"])
    if name == "no silences":
        assert matched_share(log.type // 2, row_states(result)) == 1
    assert ("one message type" in notes) == (name in ("one message", "one type"))
    assert ("same time" in notes) == (name in ("one message", "one time"))
    if name == "more states than segments":
        assert "empty" in notes
        assert "too few segments" in result.diagnostics["verdict"]


def test_progress_rises_and_can_cancel(backend, short):
    shares = []

    def progress(share, step):
        shares.append(share)
        if step.startswith("Sampling"):
            raise ModelError("cancelled")

    with pytest.raises(ModelError, match="cancelled"):
        backend.fit(short, {"states": 2, "chains": 2, "effort": 3}, progress=progress)
    assert shares == sorted(shares)


def test_an_excerpt_keeps_the_rare_types_and_the_pins():
    names, pinned = np.array(["routine"] * 20_000), np.zeros(20_000, int)
    names[12_345], pinned[777] = "fault", 1
    line = encode(make_log(np.arange(20_000), names, pinned=pinned), ()).line
    part = excerpt(line, 2000)
    assert part.blocks <= 2001
    assert set(part.type) == {0, 1}
    assert part.pinned_states == 1
    assert part.edge[[0, -1]].all()


def test_the_example_has_the_papers_size():
    table = example()
    assert list(table.columns) == ["time", "message"]
    assert 7000 < len(table) < 8000
    assert 100 < table.message.nunique() <= 110
    assert table.time.is_monotonic_increasing


@pytest.mark.slow
def test_turbine_faults_get_states_apart_from_routine_operation(backend):
    from faultlabel.reading import read

    log = read([shared_file("data/logs/turbine_status.csv")]).model_data()
    states = row_states(backend.fit(log, {"states": 9, "effort": 0.3}))

    def home(text):
        codes = [code for code, name in enumerate(log.type_names) if text in name]
        return np.bincount(states[np.isin(log.type, codes)]).argmax()

    assert home("Lack of wind") not in {home("Excitation"), home("Feeding"), home("aircooling")}
