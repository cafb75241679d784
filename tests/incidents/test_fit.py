import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from faultlabel_models import UNKNOWN, MessageLog, ModelError, Segments
from faultlabel_models.incidents.simulate import simulate
from tests.contract import check_result
from tests.incidents.journals import BACKEND, as_log, share_right, states_of, written

HOUR, DAY = 3600, 86_400


def same(one, other):
    return all(np.array_equal(column, getattr(other, name)) for name, column in vars(one).items())


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 3, 4])
def test_each_upset_is_one_segment_and_each_state_one_kind(seed):
    journal = simulate(seed=seed)
    result = BACKEND.fit(log := as_log(journal))
    check_result(result, log, fitted=False)
    rows = journal.assign(segment=result.segments.row_segments(len(log))).query("incident > 0")
    assert rows.groupby("incident")["segment"].nunique().mean() <= 1.02
    assert rows.groupby("segment")["incident"].nunique().mean() <= 1.02
    assert share_right(journal, result) >= 0.98
    assert result.states <= 16


def test_background_is_found_with_its_reason_and_an_alarm_goes_with_its_clear(fitted):
    assert fitted.parameters["background"] == {
        "Controller heartbeat missed": "clock",
        "Sump level switch": "chatter",
        "Sample due": "routine",
        "Buffer tank refill": "routine",
    }
    assert {"Sample due Came", "Sample due Went"} < set(fitted.parameters["mute"])


def test_nothing_is_set_aside_in_a_journal_of_upsets_alone():
    assert BACKEND.fit(as_log(simulate(background=False))).parameters["mute"] == []


def test_a_log_of_nothing_but_lone_faults_keeps_them_all():
    rng = np.random.default_rng(0)
    log = written(*zip(rng.uniform(0, 900 * DAY, 600), rng.choice(list("abcd"), 600), strict=True))
    result = BACKEND.fit(log)
    assert result.parameters["background"] == {}
    assert set("abcd") <= set(result.summaries)


def test_upsets_are_numbered_commonest_first_and_chatter_last(fitted, log):
    rows = np.bincount(np.maximum(fitted.segments.row_states(len(log)), 0))[1:]
    assert (np.diff(rows[:-1]) <= 0).all()
    assert rows[-1] > rows[0]
    assert fitted.summaries[-1] == "chatter: Sump level switch"


@pytest.mark.slow
@pytest.mark.parametrize("upsets", [150, 4000])
def test_a_fault_that_happened_twice_has_a_state_of_its_own(upsets):
    journal = simulate(upsets, seed=5, background=False)
    result = BACKEND.fit(as_log(journal))
    (state,) = states_of(journal, result, "seal leak")
    assert np.count_nonzero(result.segments.state == state) == 2
    assert state in result.diagnostics["rare_states"]


def test_neither_the_clock_nor_the_names_matter(journal, log, fitted):
    alarms = replace(log.alarms, end=log.alarms.end / 128)
    assert same(
        BACKEND.fit(replace(log, time=log.time / 128, alarms=alarms)).segments, fitted.segments
    )
    renamed = as_log(journal.assign(alarm=journal["alarm"].str[::-1]))
    assert same(BACKEND.fit(renamed).segments, fitted.segments)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ([(0, "a"), (300, "b"), (600, "c")], [(0, "c"), (300, "b"), (600, "a")]),
        (
            [(0, "a"), *((n, "b") for n in range(9, 200, 9))],
            [*((n, "a") for n in range(0, 200, 9)), (9, "b")],
        ),
        (
            [(0, "a+"), (1, "b+"), (5, "a-"), (900, "b-")],
            [(0, "a+"), (1, "b+"), (5, "b-"), (900, "a-")],
        ),
    ],
    ids=["order", "how often", "how long"],
)
def test_the_same_alarms_in_another_course_are_another_kind(one, other):
    rows = [(n * DAY + t, text) for n in range(24) for t, text in (one, other)[n % 2]]
    state = BACKEND.fit(written(*rows), {"background": False}).segments.state
    assert len(state) == 24
    assert len({*state[::2]}) == len({*state[1::2]}) == 1
    assert state[0] != state[1]


def test_a_standing_alarm_holds_an_incident_open_but_a_stale_one_does_not():
    held = [(0, "a+"), (300, "b+"), (310, "b-"), (320, "a-")]
    stale = [(DAY, "c+"), (2 * DAY, "b+"), (2 * DAY + 9, "b-"), (30 * DAY, "c-")]
    usual = [(n * DAY + t, text) for n in range(31, 40) for t, text in [(0, "d+"), (9, "d-")]]
    segments = BACKEND.fit(written(*held, *stale, *usual), {"silence": 60}).segments
    assert list(zip(segments.start, segments.stop, strict=True))[:4] == [
        (0, 4),
        (4, 5),
        (5, 7),
        (8, 10),
    ]


def test_two_faults_that_overlap_come_apart_if_each_is_also_seen_alone():
    chiller, grinder = [(0, "chiller+"), (900, "chiller-")], [(0, "grinder+"), (900, "grinder-")]
    starts = [(0, chiller), (600, grinder), (DAY, grinder), (2 * DAY, chiller)]
    log = written(*((at + t, text) for at, rows in starts for t, text in rows))
    first, second, third, fourth = BACKEND.fit(log, {"silence": HOUR}).segments.state
    assert first == fourth != second == third


def test_units_share_states_and_no_incident_spans_two():
    journals = [simulate(40, seed=seed).assign(unit=seed) for seed in (1, 2, 3)]
    journal = pd.concat(journals, ignore_index=True)
    result = BACKEND.fit(log := as_log(journal))
    check_result(result, log, fitted=False)
    assert share_right(journal, result) >= 0.97
    assert {*log.unit[result.segments.start[result.segments.state == 1]]} == {0, 1, 2}


@pytest.mark.parametrize("states", [1, 4, 20])
def test_a_given_number_of_states_is_kept(log, states):
    result = BACKEND.fit(log, {"states": states})
    assert set(result.segments.state) == set(range(1, states + 1))


def test_keep_and_mute_take_an_alarm_by_its_name_or_by_one_of_its_types(log):
    result = BACKEND.fit(log, {"keep": "Sample due", "mute": "Feed flow low Went"})
    assert "Sample due" not in result.parameters["background"]
    assert "Feed flow low Came" in result.parameters["mute"]
    assert "Sample due" in result.summaries
    with pytest.raises(ModelError, match=r"to keep\. Did you mean 'Sample due'"):
        BACKEND.fit(log, {"keep": "Sample du"})
    with pytest.raises(ModelError, match="No message is left"):
        BACKEND.fit(log, {"mute": list(log.type_names)})


def test_composition_is_the_share_of_the_rows_that_each_state_holds(journal, log, fitted):
    rows = pd.DataFrame(
        {"state": fitted.segments.row_states(len(log)), "type": np.array(log.type_names)[log.type]}
    )
    heard = rows[(rows["state"] == 1) & ~rows["type"].isin(fitted.parameters["mute"])]
    found = fitted.composition.query("state == 1 and value > 0").set_index("feature")
    assert found["value"].to_dict() == pytest.approx(
        heard["type"].value_counts(normalize=True).to_dict()
    )
    assert ((found["low"] <= found["value"]) & (found["value"] <= found["high"])).all()


def test_breaks_are_likely_just_where_segments_end(log, fitted):
    breaks, segment = fitted.tables["breaks"], fitted.segments.row_segments(len(log))
    assert breaks[["p_0", "p_1", "p_2"]].sum(axis=1).to_numpy() == pytest.approx(1)
    assert ((breaks["p_0"] < 0.5) == (segment[breaks["row"]] != segment[breaks["row"] - 1])).all()


def test_a_dictionary_labels_another_journal_and_calls_a_new_fault_unknown(journal):
    taught = journal[journal["upset"] != "steam failure"].reset_index(drop=True)
    result = BACKEND.fit(as_log(taught))
    names = {
        state: upset
        for upset in {*taught["upset"]} - {""}
        for state in states_of(taught, result, upset)
    }
    new = simulate(seed=9)
    applied = BACKEND.predict(log := as_log(new), json.loads(json.dumps(result.parameters)))
    check_result(applied, log, fitted=False)
    found = pd.Series(applied.segments.row_states(len(new)))
    assert (found[new["upset"] == "steam failure"] == UNKNOWN).mean() >= 0.95
    known = ~new["upset"].isin(["", "steam failure"])
    assert (found[known].map(names) == new["upset"][known]).mean() >= 0.9
    assert "never seen" in applied.diagnostics["notes"][0]


def test_a_dictionary_finds_its_own_log_again(log, fitted):
    again = BACKEND.predict(log, fitted.parameters)
    assert np.array_equal(again.segments.start, fitted.segments.start)
    assert (again.segments.state == fitted.segments.state).mean() >= 0.97


def test_a_log_of_background_alone_has_no_segment(journal, fitted):
    log = as_log(journal[journal["alarm"] == "Sample due"])
    result = BACKEND.predict(log, fitted.parameters)
    check_result(result, log, fitted=False)
    assert len(result.segments) == 0


def test_estimate_keeps_a_state_without_segments_and_learns_a_new_one(log, fitted):
    state = np.where(fitted.segments.state == 2, fitted.states + 1, fitted.segments.state)
    result = BACKEND.estimate(log, replace(fitted.segments, state=state), fitted.parameters)
    check_result(result, log, fitted=False)
    centres = [
        [centre["values"] for centre in result.parameters["centres"] if centre["state"] == number]
        for number in (2, fitted.states + 1)
    ]
    assert centres[0] == centres[1] != []


def test_regrouping_two_kinds_tells_them_apart(journal, log, fitted):
    upset = journal["upset"].to_numpy()[fitted.hotspots]
    chosen = np.isin(upset, ["power dip", "steam failure"])
    segments = Segments(*(column[chosen] for column in vars(fitted.segments).values()))
    halves = BACKEND.regroup(log, segments, fitted.parameters, 2)
    assert len({*zip(halves, upset[chosen], strict=True)}) == len({*halves}) == 2


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(40))
def test_any_small_log_gives_a_whole_result(seed):
    rng = np.random.default_rng(seed)
    rows = int(rng.choice([1, 2, 5, 40, 400]))
    journal = pd.DataFrame(
        {
            "unit": rng.integers(rng.integers(1, 4), size=rows),
            "time": (rng.pareto(0.7, rows) * rng.choice([0, 1, 100])).cumsum().round(),
            "alarm": rng.choice(list("abcdefg")[: rng.integers(1, 8)], rows),
            "state": ["Came", *rng.choice(["Came", "Went", ""][: rng.integers(1, 4)], rows - 1)],
        }
    )
    log = as_log(journal.sort_values(["unit", "time"], kind="stable", ignore_index=True))
    result = BACKEND.fit(log, {"states": rng.choice([None, 1, 3])})
    check_result(result, log, fitted=False)
    check_result(BACKEND.predict(log, result.parameters), log, fitted=False)
    heard = ~np.isin(np.array(log.type_names)[log.type], result.parameters["mute"])
    raised = np.char.endswith(np.array(log.type_names)[log.type], "Came")
    assert (result.segments.row_states(rows)[heard & raised] > 0).all()


@pytest.mark.parametrize(
    "damage",
    [{"rarity": [1.0]}, {"limits": []}, {"centres": []}, {"closing_silence": 0}, {"signals": 3}],
)
def test_damaged_parameters_are_refused(log, fitted, damage):
    with pytest.raises(ModelError, match="damaged"):
        BACKEND.predict(log, fitted.parameters | damage)


def test_a_log_without_alarms_or_repeats_is_one_incident():
    log = MessageLog(np.zeros(3, int), np.zeros(3), np.arange(3), ("a", "b", "c"))
    assert BACKEND.fit(log).segments.stop.tolist() == [3]


@pytest.mark.slow
def test_it_loads_no_numba():
    script = (
        "import sys, numpy as np; from faultlabel_models import MessageLog, get_backend; "
        "z = np.zeros(1, int); get_backend('incidents').fit(MessageLog(z, z, z, ('a',))); "
        "sys.exit('numba' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
