"""The fleet, the time range, lanes and linked sensors, on a simulated plant."""

import base64
import io
import json
import shutil

import numpy as np
import pandas as pd
import pytest

from faultlabel.cli import main
from faultlabel.web.app import page_at
from faultlabel.web.screen.panels.fleet import unit_costs
from faultlabel.web.screen.panels.state.listing import description
from faultlabel.web.screen.registry import PANELS
from faultlabel.web.screen.view import View
from faultlabel.web.timeline.fleet import at_once, fleet_frame
from faultlabel.workspace.backup import back_up, restore
from faultlabel.workspace.catalog import Workspace
from tests.plant import GRID_LOSS, LONGEST, UPSETS, add_run, upsets, write_plant
from tests.web.conftest import Client

pytestmark = pytest.mark.slow

TRUTH = upsets()
NOVEMBER = TRUTH[TRUTH["start"].dt.month == 11]


def drop(client, *paths):
    token = None
    for path in paths:
        token = client.upload(path.name, path.read_bytes(), token=token)
    client.send("uploaded", purpose="data", token=token)
    return token


@pytest.fixture(scope="module")
def dropped(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plant")
    client, (log, sensors) = Client(folder / "workspace"), write_plant(folder)
    reply = client.send("import_upload", token=drop(client, sensors, log))
    assert reply["toast"] == "Linked trends.csv."
    add_run(client.workspace, reply["go"].split("/")[-1])
    return folder


@pytest.fixture
def plant(dropped, tmp_path):
    """With every state named, and all but yaw marked as faults."""
    client = Client(shutil.copytree(dropped / "workspace", tmp_path / "workspace"))
    client.finish_and_open(client.workspace.runs()[0].id)
    client.states = {}
    for state, summary in client.screen.labelled.state_table["summary"].items():
        kind = next(kind for kind, alarms in UPSETS.items() if alarms[0] in summary)
        client.label(state, name=kind, kind="normal" if kind == "yaw" else "fault")
        client.states[kind] = state
    return client


def select(client, kind):
    return client.send("select", target=f"state:{client.states[kind]}")


def lane_names(client):
    beside = PANELS["timeline"].draw(client.screen)["beside"]
    return [shape["children"][0] for shape in beside if shape.get("class") == "lane"][1:]


def exported(client, name):
    reply = client.http.get(f"/api/runs/{client.view['run']}/export/{name}")
    return pd.read_csv(io.BytesIO(reply.data))


def test_the_fleet_is_ranked_by_what_happened_in_the_time_range(plant):
    select(plant, "generator")
    plant.send("sort_fleet", order="label_time")
    assert unit_costs(plant.screen).index[0] == 0
    reply = plant.send("choose_range", text="last November")
    assert "since=2023-11&until=2023-11" in reply["screen"]["url"]
    truth = NOVEMBER[NOVEMBER["kind"] == "generator"].groupby("unit")["minutes"]
    found = unit_costs(plant.screen).rename(index=lambda unit: f"T{unit + 1}")
    assert found.index[0] == "T3"
    assert found["time"].to_dict() == (60 * truth.sum()).to_dict()
    assert found["count"].to_dict() == truth.size().to_dict()


def test_a_search_ranks_the_fleet_by_its_matches(plant):
    plant.send("search", text="fan stopped Nov 2023")
    truth = NOVEMBER[NOVEMBER["kind"] == "generator"]["unit"].value_counts()
    assert unit_costs(plant.screen)["count"].tolist() == truth.tolist()


def test_each_band_has_its_units_faults_where_they_happened(plant):
    plant.send("toggle_faults")
    canvas = PANELS["fleet"].draw(plant.screen)["elements"][0]["children"][0]
    cells = np.frombuffer(base64.b64decode(canvas["data-cells"]), "<i2").reshape(5, -1)
    time = plant.screen.dataset.table["time"]
    for unit, start, kind, _ in TRUTH.itertuples(index=False):
        column = int((start - time.min()) / (time.max() - time.min()) * cells.shape[1])
        assert kind == "yaw" or cells[int(unit[1]) - 1, column] > 0
    assert set(cells.ravel()) == {0, *(plant.states[k] for k in ("generator", "chiller", "grid"))}


def test_a_fault_that_hits_all_units_stands_out_and_a_click_opens_it(plant):
    screen = plant.screen
    counts, states = at_once(fleet_frame(screen.frame, screen.range), screen.run.fault_segments)
    assert set(states[counts > 2]) == {plant.states["grid"]}
    assert counts.max() == 5
    plant.send("pick_unit", unit=3, position=(counts.argmax() + 0.5) / len(counts))
    row = plant.screen.dataset.table.iloc[plant.view["row"]]
    assert (row["unit"], row["time"]) == ("T4", GRID_LOSS)


@pytest.mark.parametrize("fold", [True, False])
def test_the_range_and_faults_only_narrow_the_timeline(plant, fold):
    plant.view["fold"] = fold
    plant.send("set_range", since="2023-11", until="2023-11")
    own = NOVEMBER[NOVEMBER["unit"] == "T1"]
    assert len(plant.screen.frame.placed.segments) == len(own)
    plant.send("toggle_faults")
    assert len(plant.screen.frame.placed.segments) == (own["kind"] != "yaw").sum()
    assert "Yaw error" not in lane_names(plant)
    select(plant, "yaw")
    assert (plant.view["faults_only"], plant.view["since"]) == (False, "2023-11")
    plant.send("select", target="row:0")
    assert (plant.view["row"], plant.view["since"]) == (0, "")


def test_dragging_and_searching_choose_the_range_and_nonsense_leaves_it(plant):
    plant.send("drag_range", start=0.5, end=0.0)
    assert (plant.view["since"], plant.view["until"][:9]) == ("2023-10-01", "2023-11-1")
    plant.send("search", text="10 Dec 2023 18:05")
    assert (plant.view["since"], plant.view["state"]) == ("2023-12-10", plant.states["grid"])
    assert "is no date" in plant.send("choose_range", text="soon")["error"]
    assert "no messages" in plant.send("choose_range", text="1999")["toast"]
    assert len(plant.send("choose_range", text="10/12/2023")["ask"]["options"]) == 2
    assert plant.view["since"] == "2023-12-10"
    plant.view = View.from_url(plant.view["run"], "?since=never").model_dump()
    assert plant.send("refresh")["screen"]["view"]["since"] == ""


def test_every_panel_draws_for_a_unit_with_nothing_in_the_range(plant):
    plant.view.update(since="2023-10-20", until="2023-10-20", unit=1, faults_only=True)
    for fold in (True, False):
        plant.view["fold"] = fold
        for name, panel in PANELS.items():
            assert panel.draw(plant.screen) or name == "review"


def test_an_alarm_is_one_lane_with_a_bar_from_raise_to_clear(plant):
    plant.send("choose_unit", unit=3)
    plant.send("search", text="2023-10-20 18:00")
    screen = plant.screen
    assert set(lane_names(plant)[:3]) == {*UPSETS["yaw"]}
    tips = PANELS["timeline"].draw(screen)["tips"]
    left, right, *_, said = next(tip for tip in tips if tip[4].startswith("Yaw error\nRaised"))
    assert said.endswith(f"{LONGEST[1]}, stood 5 h")
    assert np.ptp(screen.frame.time_at([left + 1, right - 1])) == pytest.approx(5 * 3600, rel=0.01)
    plant.send("zoom_by", factor=0.1)  # into the bars, where there is no row
    assert "Yaw error" in lane_names(plant)


def test_lanes_can_be_scrolled_to_and_chosen(plant):
    plant.send("zoom")
    seen = set()
    for first in range(12):
        plant.send("scroll", what="lanes", to=first)
        seen |= set(lane_names(plant))
    assert seen >= {alarm for alarms in UPSETS.values() for alarm in alarms}
    reply = plant.send("choose_lanes", ticked=["lane:Yaw error", "sensor:oil pressure"])
    assert lane_names(plant) == ["Yaw error", "11 hidden lanes", "oil pressure"]
    again = View.from_url("run", reply["screen"]["url"].partition("?")[2])
    assert (again.lanes, again.sensors) == (("Yaw error",), ("oil pressure",))


def test_the_crosshair_gives_the_files_own_values_under_a_clock_offset(plant, dropped):
    plant.send("set_offset", dataset=plant.screen.run.run.dataset, text="-1 h")
    select(plant, "chiller")
    readings = dict(PANELS["timeline"].draw(plant.screen)["readings"])
    table = pd.read_csv(dropped / "trends.csv", parse_dates=["time"]).set_index(["unit", "time"])
    times = pd.to_datetime(readings.pop("")) + pd.Timedelta(hours=1)
    own = table.loc[plant.screen.dataset.unit_names[plant.view["unit"]]].loc[times]
    assert {name: [*map(float, texts)] for name, texts in readings.items()} == own.to_dict("list")


def test_a_states_panel_shows_the_sensor_that_moves_first(plant):
    drawn = json.dumps(select(plant, "chiller")["screen"]["drawings"]["state"], ensure_ascii=False)
    assert drawn.index("coolant temperature") < drawn.index("10 → 30") < drawn.index("wind speed")


def test_the_training_set_has_each_readings_label_and_time_to_the_next_fault(plant):
    table = exported(plant, "training.csv").astype({"time": "M8[s]"})
    truth = TRUTH.assign(end=TRUTH["start"] + pd.to_timedelta(TRUTH["minutes"], unit="min"))
    sample = pd.concat([table.iloc[::211], table.dropna(subset="state").iloc[::5]])
    for row in sample.itertuples():
        own = truth[(truth["unit"] == row.unit) & (truth["end"] >= row.time)].sort_values("start")
        now, faults = own[own["start"] <= row.time], own[own["kind"] != "yaw"]
        assert [row.label] * pd.notna(row.label) == now["kind"].tolist()
        if len(faults):
            wait = max((faults["start"].iloc[0] - row.time).total_seconds(), 0)
            assert (row.time_to_fault, row.next_fault) == (wait, faults["kind"].iloc[0])
        else:
            assert np.isnan(row.time_to_fault)


def test_the_export_keeps_to_the_range_only_if_asked(plant):
    plant.send("set_range", since="2023-11", until="2023-11")
    for ranged, count in ((False, len(TRUTH)), (True, len(NOVEMBER))):
        options = plant.send("export", ranged=ranged)["ask"]["options"]
        files = {option["label"]: option["href"].split("/")[-1] for option in options}
        for name, rows in (("segments", 1), ("hotspots", 1), ("alarms", 3), ("labelled", 6)):
            assert len(exported(plant, files[f"{name}.csv"])) == rows * count
    assert len(exported(plant, files["training.csv"])) == 5 * 30 * 48
    report = plant.http.get(f"/api/runs/{plant.view['run']}/export/{files['report.html']}").text
    assert f"November 2023 · {6 * len(NOVEMBER)} messages" in report
    assert f"<b>{(NOVEMBER['kind'] != 'yaw').sum()}</b><span>occurrences" in report


def test_the_command_line_writes_the_same_training_set(plant, dropped, tmp_path, capsys):
    run, workspace = plant.view["run"], str(plant.workspace.root)
    assert main(["export", run, "--out", str(tmp_path / "a"), "--workspace", workspace]) == 0
    whole = pd.read_csv(tmp_path / "a" / "training.csv")
    pd.testing.assert_frame_equal(whole, exported(plant, "training.csv"))
    words = ["apply", tmp_path / "a", dropped / "alarms.csv", "--out", tmp_path / "b"]
    words += ["--link", dropped / "trends.csv", "--since", "Nov 2023", "--until", "2023-11-30"]
    assert main([*map(str, words)]) == 0
    expected = whole[whole["time"].str.startswith("2023-11")].reset_index(drop=True)
    pd.testing.assert_frame_equal(
        pd.read_csv(tmp_path / "b" / "training.csv"), expected, check_dtype=False
    )
    assert main([*map(str, words), "--clock-offset", "a while"]) == 2
    assert "is no clock offset" in capsys.readouterr().err


def test_a_link_outlives_a_backup_and_goes_with_its_table(plant, tmp_path):
    log = plant.screen.run.run.dataset
    plant.send("set_offset", dataset=log, text="90 s")
    back_up(plant.workspace.root, tmp_path / "backup.zip")
    restore(tmp_path / "backup.zip", tmp_path / "restored")
    sensors, offset = Workspace(tmp_path / "restored").linked(log)
    assert offset == 90
    assert "clock moved by 1 min 30 s" in str(page_at(plant.services, f"/datasets/{log}", ""))
    plant.send("delete_dataset", dataset=sensors, sure=True)
    assert "oil pressure" not in lane_names(plant)


def test_sensors_that_do_not_suit_the_log_get_their_own_import_page(newcomer, dropped, tmp_path):
    (tmp_path / "other.csv").write_text((dropped / "trends.csv").read_text().replace("T", "Pump "))
    reply = newcomer.send(
        "import_upload", token=drop(newcomer, dropped / "alarms.csv", tmp_path / "other.csv")
    )
    token = reply["go"].removeprefix("/import/")
    assert "No unit is in both files" in newcomer.send("import_upload", token=token)["error"]
    assert [info.name for info in newcomer.workspace.datasets()] == ["alarms.csv"]


def test_the_list_puts_faults_first_then_what_needs_a_name(plant):
    plant.label(plant.states["generator"], name="", kind="")
    kinds = {state: kind for kind, state in plant.states.items()}
    order = [kinds[state] for state in plant.screen.run.listed_states]
    assert order == ["chiller", "grid", "generator", "yaw"]


def test_states_that_would_read_the_same_are_told_apart_with_values(plant):
    sensors = next(info.id for info in plant.workspace.datasets() if info.kind == "sensors")
    plant.finish_and_open(add_run(plant.workspace, sensors, "emm", {"states": 2}))
    run = plant.screen.run
    run.labelled.state_table["summary"] = ["heat low", "heat very low"]
    assert description(run, 1).startswith("coolant temperature 10 against 30")


def test_a_chosen_colour_is_swapped_with_its_owner_and_can_be_undone(plant):
    plant.send("select", target="state:1")
    before = [plant.screen.run.colour(state) for state in (1, 2)]
    plant.send("choose_colour", colour=2)
    assert [plant.screen.run.colour(state) for state in (2, 1)] == before
    plant.send("undo")
    assert [plant.screen.run.colour(state) for state in (1, 2)] == before
