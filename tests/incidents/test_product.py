"""The model through the reader, the commands, the export and following."""

import json

import numpy as np
import pandas as pd
import pytest

import faultlabel
from faultlabel.cli import main
from faultlabel.dictionary.fitting import suited_backend
from faultlabel.dictionary.following.follow import Follower
from faultlabel_models.incidents.simulate import example, simulate
from faultlabel_models.incidents.suitability import suits_incidents
from faultlabel_models.messages import simulate as ship
from tests.incidents.journals import as_log, written
from tests.shared import shared_file


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("journal") / "journal.csv"
    example().to_csv(path, index=False)
    return path


@pytest.fixture(scope="module")
def run(path):
    return faultlabel.fit(faultlabel.read(path))


@pytest.mark.parametrize("seed", range(1, 6))
def test_journals_suit_incidents_and_ship_logs_do_not(seed):
    assert suits_incidents(as_log(simulate(20 * seed, seed=seed)))[0]
    assert not suits_incidents(ship.simulate(20 * seed**2, seed=seed)[0])[0]


def test_everyday_activities_that_run_into_each_other_do_not_suit_incidents():
    rng, rows, now = np.random.default_rng(0), [], 0.0
    for activity in rng.choice(["ab", "cde", "fg"], 900):
        for sensor in activity:
            rows.append((now := now + rng.exponential(10), sensor))
        now += np.exp(rng.uniform(2, 10))
    suits, reason = suits_incidents(written(*rows))
    assert not suits
    assert "everyday" in reason


def test_a_setting_that_only_one_model_has_decides(path):
    dataset = faultlabel.read(path)
    assert suited_backend(dataset, {"states", "mute"})[0].name == "incidents"
    assert suited_backend(dataset, {"effort"})[0].name == "messages"


def test_fit_says_what_it_chose_and_set_aside_and_writes_the_files_of_a_log(path, tmp_path, capsys):
    assert main(["fit", str(path), "--out", str(tmp_path)]) == 0
    said = capsys.readouterr().err
    assert "“Whole incidents” suits this log" in said
    assert "comes like a clock: “Controller heartbeat missed”" in said
    assert json.loads((tmp_path / "model.json").read_text())["model"] == "incidents"
    tables = ["states", "composition", "segments", "hotspots", "assignments", "transitions"]
    written_files = {file.name for file in tmp_path.iterdir()}
    assert {f"{name}.csv" for name in [*tables, "breaks", "alarms"]} <= written_files
    assert "p_no_break" in pd.read_csv(tmp_path / "hotspots.csv")
    assert len(pd.read_csv(tmp_path / "assignments.csv")) == len(example())


def test_a_burst_of_chatter_counts_once_though_an_incident_interrupts_it(run, tmp_path):
    start = pd.Timestamp("2024-05-01")
    switch = [
        (t + 4 * went, "Sump level switch", ["Came", "Went"][went])
        for t in range(0, 12_000, 20)
        for went in (0, 1)
    ]
    leak = [(5001, "Seal pressure low", "Came"), (5301, "Seal pressure low", "Went")]
    journal = pd.DataFrame(sorted(switch + leak), columns=["time", "alarm", "state"])
    journal.assign(time=start + pd.to_timedelta(journal["time"], "s")).to_csv(
        tmp_path / "new.csv", index=False
    )
    segments = faultlabel.apply(run.dictionary, tmp_path / "new.csv").table("segments")
    assert segments["state"].iloc[[0, 2]].tolist() == [run.result.states] * 2
    assert segments["occurrence"].tolist() == [1, 2, 1]


def test_a_log_with_no_incident_exports_whole(run, path, tmp_path):
    quiet = example().query("alarm == 'Sample due'")
    quiet.to_csv(tmp_path / "quiet.csv", index=False)
    applied = faultlabel.apply(run.dictionary, tmp_path / "quiet.csv")
    faultlabel.write_export(applied, tmp_path / "out")
    assert pd.read_csv(tmp_path / "out" / "segments.csv").empty
    assert len(pd.read_csv(tmp_path / "out" / "assignments.csv")) == len(quiet)


@pytest.mark.slow
@pytest.mark.parametrize("lines_at_once", [3, 40])
def test_following_gives_the_segments_that_apply_gives(run, tmp_path, lines_at_once):
    journal = simulate(7, seed=2)[["time", "alarm", "state"]]
    lines = journal.to_csv(index=False).encode().splitlines(keepends=True)
    live, now, seen = tmp_path / "live.csv", [0.0], []
    live.write_bytes(b"")
    follower = Follower(live, run.dictionary, clock=lambda: now[0])
    for at in range(0, len(lines), lines_at_once):
        with live.open("ab") as file:
            file.writelines(lines[at : at + lines_at_once])
        seen += follower.poll().to_dict("records")
    assert len(seen) >= 6, "incidents close while the background goes on"
    now[0] = 1e9
    seen += follower.poll().to_dict("records")
    columns = ["start", "end", "rows", "state"]
    expected = faultlabel.apply(run.dictionary, live).table("segments")[columns]
    assert pd.DataFrame(seen)[columns].to_numpy().tolist() == expected.to_numpy().tolist()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "least", "most_states"),
    [
        ("tep", 0.99, 12),
        ("fcc", 0.95, 32),
        ("fcc_noisy", 0.90, 32),
        ("synth_noisy", 0.98, 12),
        ("microwave", 0.80, 32),
        ("turbines", 0.80, 24),
        pytest.param("home", 0.78, 24, marks=pytest.mark.slow),
    ],
)
def test_an_ideal_expert_can_name_the_states_of_public_logs(name, least, most_states):
    folder = shared_file(f"data/labelled/{name}")
    found = faultlabel.fit(faultlabel.read(folder / "log.csv.gz")).table("assignments")
    rows = pd.read_csv(folder / "truth.csv.gz").dropna(subset="truth").merge(found, on="row")
    named = rows.groupby(rows["state"].fillna(0))["truth"].transform(lambda t: t.mode().iloc[0])
    assert (named == rows["truth"])[rows["truth"] != "background"].mean() >= least
    assert found["state"].nunique() <= most_states


def test_the_chiller_and_the_grinder_of_the_wincc_archive_are_apart():
    rows = faultlabel.fit(faultlabel.read(shared_file("data/logs/wincc_alarms.csv"))).table(
        "assignments"
    )
    chiller, grinder = (
        rows["state"][rows["message"].str.contains(name)].mode()[0] for name in ("FROID", "BROYEUR")
    )
    assert chiller != grinder
