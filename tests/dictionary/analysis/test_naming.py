from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import faultlabel
from faultlabel import fit, read
from faultlabel.dictionary.analysis.naming import readable, suggestions
from faultlabel.dictionary.labelled import Labelled
from faultlabel.workspace.edits import Edits, Label, Offer
from faultlabel_models.incidents.simulate import example
from tests.dictionary.builders import episodes, labelled, log, sensors


def made(run):
    return {state: offers[-1].label.name for state, offers in suggestions(run).items()}


def spelt(*segments, **edits):
    """A state for each word, and a message for each of its letters."""
    messages = list("".join(segments))
    states, sizes = range(1, len(segments) + 1), [len(word) for word in segments]
    return labelled(log(range(len(messages)), messages), states, sizes, **edits)


@pytest.mark.parametrize(
    ("message", "name"),
    [
        ("Hot generator #°C 0kW", "Hot generator"),
        ("Slip ring heat: #, t: #°C", "Slip ring heat"),
        ("Motor # overheated (# RPM) again", "Motor overheated again"),
        ("Fan F317/#°C", "Fan F317"),
        ("Pump #2 tripped at 10 bar", "Pump #2 tripped at 10 bar"),
        ("85_Cooler fault", "Cooler fault"),
        ("007", "Code 007"),
        ("#", ""),
        ("word " * 20, "word " * 8 + "word…"),
    ],
)
def test_a_message_is_made_readable(message, name):
    assert readable(message) == name


def test_names_are_of_what_sets_a_state_apart_and_differ():
    run = spelt("rrraa", "rrrbb", "rrrcc", "ddee", "dd", "dd")
    assert made(run) == {1: "a", 2: "b", 3: "c", 4: "e", 5: "d", 6: "d (2)"}
    assert made(spelt("aab", "cc", names={2: "A"})) == {1: "a + b"}
    assert suggestions(spelt("##", "cc"))[1] == []


def test_an_alarm_is_named_without_its_raise_or_clear(tmp_path):
    journal = example()
    journal.to_csv(tmp_path / "journal.csv", index=False)
    dataset = faultlabel.read(tmp_path / "journal.csv")
    names = made(Labelled(dataset, faultlabel.fit(dataset, "incidents").result)).values()
    assert len(set(names)) == len(names) > 4
    parts = {part for name in names for part in name.split(" + ")} - {"Miscellaneous"}
    assert parts <= set(map(readable, journal["alarm"]))


def test_a_close_named_state_comes_first_unless_another_name_is_as_close():
    dataset = episodes(["cool", "cool", "run", "cool"], size=60)
    run = labelled(dataset, [1, 2, 3, 4], names={1: Label("cooling", "fault", "seen in May")})
    found = suggestions(run)
    assert 1 not in found
    assert [offer.source for offer in found[2]] == ["named state", "contents"]
    assert (found[2][0].label, found[2][0].state) == (Label("cooling", "fault"), 1)
    assert [offer.source for offer in found[3]] == ["contents"]

    labels = {**run.edits.labels, 4: Label("pump")}
    edits = replace(run.edits, labels=labels, offers={3: Offer(Label("running"), 0.6)})
    found = suggestions(replace(run, edits=edits))
    assert [found[state][0].source for state in (2, 3)] == ["contents", "earlier run"]


def test_a_sensor_state_is_named_by_level_or_else_by_spread():
    values = np.random.default_rng(1).normal(size=(4, 500, 3))
    values[1, :, 0] += 3
    values[2, :, 1] -= 3
    values[3, :, 2] *= 3
    dataset = sensors(dict(zip(["heat", "flow", "shake"], np.vstack(values).T, strict=True)))
    run = labelled(dataset, [1, 2, 3, 4])
    usual = "Near the usual levels"
    assert made(run) == {1: usual, 2: "heat high", 3: "flow low", 4: "shake unsteady"}


def test_a_twin_with_an_alarm_of_its_own_is_not_offered_as_the_same(tmp_path):
    shared = [f"Flow {letter} low" for letter in "ABCDEFGHIJ"]
    kinds = [[*shared, "Valve open"], [*shared, "Valve shut"], [*shared, "Valve open", "Reset"]]
    rows = [
        (pd.Timestamp("2024") + pd.Timedelta(days=day, seconds=second), message)
        for day in range(12)
        for second, message in enumerate(kinds[day % 3])
    ]
    pd.DataFrame(rows, columns=["time", "message"]).to_csv(tmp_path / "log.csv", index=False)
    dataset = read(tmp_path / "log.csv")
    run = Labelled(dataset, fit(dataset, "incidents", {"states": 3}).result)
    first, twin, longer = run.segments.state[:3].tolist()
    found = suggestions(replace(run, edits=Edits({first: Label("stuck open")})))
    assert [found[state][0].source for state in (twin, longer)] == ["contents", "named state"]
