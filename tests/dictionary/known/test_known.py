"""Known events label their segments, teach, and show how each state lines up with them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import faultlabel
from benchmarks import known as benchmark
from faultlabel.cli import main
from faultlabel.dictionary.carrying.carry import carry_edits
from faultlabel.dictionary.durations import parse_duration
from faultlabel.dictionary.known.events import line_up_sentences, with_known
from faultlabel.dictionary.labelled import Labelled, correction_of
from faultlabel.errors import UserError
from faultlabel.workspace.edits import Edits, Known, KnownEvent, Label
from tests.episodes import write_log
from tests.shared import shared_file

HOUR = 3600 * 10**9


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    """Its file, its run, and the kind of each of the run's segments."""
    path = tmp_path_factory.mktemp("plant") / "log.csv"
    truth = write_log(path, episodes=90)["truth"].to_numpy()
    dataset = faultlabel.read(path)
    run = Labelled(
        dataset, faultlabel.fit(dataset, "incidents", {"states": 3, "silence": 600}).result
    )
    assert len(run.segments) == 90
    return path, run, truth[run.segments.start]


def after(run, segments, name, hours=2):
    ends = run.dataset.ticks[run.result.segments.stop[segments] - 1] + hours * HOUR
    return tuple(KnownEvent("", end, end, True, name) for end in ends.tolist())


def knowing(run, events, **choices):
    return replace(run, edits=with_known(run, Known(events, **choices)))


def names(run):
    return np.asarray(run.label_names(run.row_states[run.result.segments.start]))


def test_a_few_work_orders_name_what_led_up_to_them(plant):
    _, run, kinds = plant
    far = KnownEvent("", 0, 0, True, "lost")
    taught = knowing(run, (*after(run, np.flatnonzero(kinds == "cooling")[:3], "pump"), far))
    assert (names(taught) == "pump").tolist() == (kinds == "cooling").tolist()
    assert taught.known_matching.matched.tolist() == [True, True, True, False]
    assert line_up_sentences(taught, 3) == ["3 of 30 were followed by “pump” within 2 h."]
    assert line_up_sentences(taught, 1) == ["None of 30 came near a known event."]
    short = knowing(taught, taught.edits.known.events, reach=3600)
    assert not short.edits.labels and not short.known_matching.matched.any()


def test_a_complete_list_names_only_the_states_that_usually_lead_to_it(plant):
    _, run, kinds = plant
    seldom = np.flatnonzero(kinds == "stop")[:6]
    events = (*after(run, np.flatnonzero(kinds == "cooling"), "pump"), *after(run, seldom, "brake"))
    taught = knowing(run, events)
    assert taught.known_matching.complete
    assert np.flatnonzero(names(taught) == "brake").tolist() == seldom.tolist()
    assert taught.label(3).name == "pump" and not taught.label(2).name
    assert (names(knowing(taught, events, complete=False)) == "brake").sum() == 30


def test_a_moment_passes_over_a_routine_segment_for_its_usual_cause(plant):
    _, run, kinds = plant
    cooling = np.flatnonzero(kinds == "cooling")
    events = (*after(run, cooling[:8], "pump"), *after(run, cooling[8:9] + 1, "pump", hours=1))
    matches = knowing(run, events, reach=42 * 3600).known_matching.matches
    assert matches["segment"].tolist() == cooling[:9].tolist()


def test_the_expert_holds_over_events_and_a_new_name_stays(plant):
    _, run, kinds = plant
    first, segments = np.flatnonzero(kinds == "cooling")[0], run.segments
    moved = correction_of(run.dataset, segments.start[first], segments.stop[first], 1)
    run = replace(run, edits=Edits({1: Label("start")}, corrections=(moved,)))
    events = after(run, np.flatnonzero(kinds == "cooling")[:5], "P-17")
    taught = knowing(run, events)
    assert names(taught)[first] == "start"
    labels = {**taught.edits.labels, 3: Label("pump")}
    again = knowing(replace(taught, edits=replace(taught.edits, labels=labels)), events, reach=9000)
    assert again.edits.labels == labels
    assert Edits.from_entries(again.edits.entries()) == again.edits
    assert with_known(taught, None) == run.edits
    assert carry_edits(taught, replace(run, edits=Edits())).known == taught.edits.known


def test_a_short_stretch_labels_its_rows_and_names_no_state(plant):
    _, run, _ = plant
    start, end = run.dataset.ticks[[2, 4]].tolist()
    taught = knowing(run, (KnownEvent("", start, end, False, "glitch"),))
    assert np.flatnonzero(taught.label_names(taught.row_states) == "glitch").tolist() == [2, 3, 4]


@pytest.mark.slow
def test_segments_csv_is_a_known_file(plant, tmp_path, capsys):
    path, _, _ = plant
    run = faultlabel.fit(faultlabel.read(path), "incidents", {"states": 3, "silence": 600})
    run = run.with_label(1, "=start", kind="normal").with_label(3, "cooling")
    faultlabel.write_export(run, tmp_path / "first")
    known = ["--known", str(tmp_path / "first" / "segments.csv")]
    command = [
        "fit",
        str(path),
        "--model",
        "incidents",
        "--set",
        "silence=600",
        "--states",
        "3",
        *known,
    ]
    assert main([*command, "--out", str(tmp_path / "second")]) == 0
    assert "Of 60 known events, 0 matched nothing." in capsys.readouterr().err
    first, second = (pd.read_csv(tmp_path / name / "segments.csv") for name in ("first", "second"))
    pd.testing.assert_frame_equal(first[["label", "kind"]], second[["label", "kind"]])
    matches = pd.read_csv(tmp_path / "second" / "known_matches.csv")
    assert matches["segment"].tolist() == first["segment"][first["label"].notna()].tolist()
    assert run.with_known(known[1]).table("known_matches")["segment"].notna().all()


@pytest.mark.slow
def test_a_column_of_a_sensor_table_gives_labels_and_is_no_sensor(tmp_path):
    leaking = np.arange(1200) // 150 % 2
    noise = np.random.default_rng(1).normal(size=(2, 1200))
    columns = {"flow": noise[0] + 6 * leaking, "heat": noise[1], "leak": leaking}
    pd.DataFrame({"cycle": range(1, 1201), **columns}).to_csv(tmp_path / "rig.csv", index=False)
    options = ["--known-column", "leak", "--states", "2", "--out", str(tmp_path / "out")]
    assert main(["fit", str(tmp_path / "rig.csv"), *options]) == 0
    labels = pd.read_csv(tmp_path / "out" / "assignments.csv")["label"]
    assert labels.tolist() == np.array(["no leak", "leak"])[leaking].tolist()
    dictionary = faultlabel.load_dictionary(tmp_path / "out")
    assert dictionary.recipe["options"]["sensors"] == ["flow", "heat"]
    assert {dictionary.labels[state].name for state in (1, 2)} == {"leak", "no leak"}


def test_a_reach_is_read_as_people_write_it(plant):
    dataset = plant[1].dataset
    given = {"1 h 30 min": 5400, "2days": 172_800, "0": 0, "1,5 H": 5400, "250 ms": 0.25}
    assert {text: parse_duration(text, dataset) for text in given} == given
    for text in ("5", "-1 h", "1 month", "soon", "1,000 h"):
        with pytest.raises(UserError, match="no length of time"):
            parse_duration(text, dataset)


@pytest.mark.slow
def test_errors_foretell_failures_on_machines_that_were_left_out():
    shared_file("data/records/azure_errors.csv")
    scores = benchmark.left_out()
    assert scores["the dictionary, as the events named it"][0] > 0.5
    assert scores["the dictionary, as the events named it"][2] > scores["always “no failure”"][2]


def test_a_stretch_that_only_grazes_a_segment_does_not_line_up_with_it(plant):
    _, run, _ = plant
    start, end = run.dataset.ticks[[0, run.segments.start[1] + 1]].tolist()
    taught = knowing(run, (KnownEvent("", start, end, False, "run-up"),))
    assert line_up_sentences(taught, 1) == ["1 of 30 coincided with “run-up”."]
    assert line_up_sentences(taught, 2) == ["None of 30 came near a known event."]


def test_a_long_stretch_names_only_the_state_that_fills_most_of_it(plant):
    _, run, _ = plant
    start, end = run.dataset.ticks[[0, run.segments.stop[2] - 1]].tolist()
    taught = knowing(run, (KnownEvent("", start, end, False, "overhaul"),))
    assert [*taught.edits.labels] == [1]


def test_another_reach_keeps_a_list_complete_its_states_numbers_and_their_merges(plant):
    _, run, kinds = plant
    cooling, stop, start = (np.flatnonzero(kinds == kind) for kind in ("cooling", "stop", "start"))
    events = (*after(run, cooling, "pump"), *after(run, stop[:4], "brake"))
    events += after(run, start[:1], "belt", hours=0)
    taught = knowing(run, events)
    assert knowing(taught, events, reach=9000).edits.labels == taught.edits.labels
    assert (names(knowing(taught, events, reach=60)) == "belt").sum() == 1
    belt, brake = (
        next(s for s in taught.states if taught.title(s) == n) for n in ("belt", "brake")
    )
    labels = {state: label for state, label in taught.edits.labels.items() if state != belt}
    merged = replace(taught, edits=replace(taught.edits, labels=labels, merges={belt: brake}))
    assert (names(knowing(merged, events, reach=9000)) == "brake").sum() == 5
