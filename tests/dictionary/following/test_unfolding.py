import io
import subprocess
import sys

import pandas as pd
import pytest

import faultlabel
from faultlabel.dictionary.following.follow import COLUMNS
from faultlabel.dictionary.following.unfolding import UNFOLDING_COLUMNS
from tests.dictionary.following.test_follow import HEADER, LINES, Watch

COURSES = [
    ["Flow low", "Pump hot", "Pump trip", "Tank high", "Tank spill", "Line stop", "Horn on"],
    ["Flow low", "Valve slow", "Valve shut", "Pipe bang", "Seal leak", "Floor wet", "Sump full"],
    ["Flow low", "Valve slow", "Air lost", "Dryer off", "Filter clog", "Fan off", "Vent shut"],
]


def flood(day, course):
    start = pd.Timestamp("2024-01-01") + pd.Timedelta(days=day)
    lines = (f"{start + pd.Timedelta(minutes=at)},{name}\n" for at, name in enumerate(course))
    return "".join(lines).encode()


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    """The pump's is the commonest state, but the valve's two together are commoner."""
    path = tmp_path_factory.mktemp("plant") / "log.csv"
    kinds = [0, 1, 2, 0, 1, 2, 0] * 4
    path.write_bytes(HEADER + b"".join(flood(day, COURSES[k]) for day, k in enumerate(kinds)))
    run = faultlabel.fit(faultlabel.read(path), "incidents", {"background": False})
    for state, name in zip(run.result.segments.state, ["pump", "valve", "valve"], strict=False):
        run = run.with_label(state, name)
    return run


def test_the_open_incident_is_named_by_label_and_told_again_only_when_it_changes(plant, tmp_path):
    first, *rest = flood(50, COURSES[0]).splitlines(keepends=True)
    watch = Watch(tmp_path, plant.dictionary, HEADER + first)
    assert watch.poll() == []
    (told,) = watch.follower.unfolding().to_dict("records")
    assert (told["label"], told["rival_1"], told["status"]) == ("valve", "pump", "open")
    assert told["probability"] == pytest.approx(16 / 28, abs=0.02)
    assert told["probability"] + told["rival_1_probability"] == pytest.approx(1, abs=0.001)
    watch.poll()
    assert watch.follower.unfolding().empty

    watch.write(rest[0])
    watch.poll()
    (told,) = watch.follower.unfolding().to_dict("records")
    assert (told["label"], told["rows"]) == ("pump", 2)
    assert told["probability"] > 0.95
    # It went no further, and as a whole it is like no known incident.
    assert list(watch.finish()["label"]) == ["unknown"]
    assert watch.follower.unfolding().empty


def test_the_message_model_gives_its_own_probability(taught, tmp_path):
    watch = Watch(tmp_path, taught.run.dictionary, HEADER + b"".join(LINES[:17]))
    assert watch.poll() == ["doors"]
    (told,) = watch.follower.unfolding().to_dict("records")
    expected = faultlabel.apply(taught.run.dictionary, watch.path).table("segments").iloc[-1]
    assert (told["label"], told["rows"]) == ("running", 5)
    assert told["probability"] == pytest.approx(expected["probability"], abs=0.01)


@pytest.mark.slow
def test_the_flag_adds_open_rows_to_the_output_but_not_to_the_file(plant, tmp_path):
    faultlabel.write_export(plant, tmp_path / "plant")
    (tmp_path / "live.csv").write_bytes(HEADER + flood(50, COURSES[1]) + flood(51, COURSES[0][:3]))
    words = [sys.executable, "-m", "faultlabel", "apply", "plant", "live.csv", "--out", "out"]
    options = {"cwd": tmp_path, "capture_output": True, "input": b""}
    done = subprocess.run([*words, "--unfolding", "--follow", "--until-stdin-closes"], **options)
    printed = pd.read_csv(io.BytesIO(done.stdout), dtype=str, keep_default_na=False)
    assert list(printed) == [*COLUMNS, *UNFOLDING_COLUMNS]
    rows = printed[["segment", "label", "status"]].to_numpy().tolist()
    assert rows == [["1", "valve", "closed"], ["", "pump", "open"]]
    kept = pd.read_csv(tmp_path / "out" / "segments.csv")
    assert (list(kept), list(kept["label"])) == (COLUMNS, ["valve"])
    assert b"Give --follow" in subprocess.run([*words, "--unfolding"], **options).stderr
