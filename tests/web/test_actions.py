import os
from dataclasses import replace

import pytest

from faultlabel.dictionary.analysis.search import search
from faultlabel.errors import UserError
from faultlabel.web.screen.actions import editing
from faultlabel.web.screen.keys import key_actions
from faultlabel.web.screen.registry import PANELS
from faultlabel.web.screen.view import View
from faultlabel.workspace.eviction import evict
from tests.episodes import KINDS, OIL, episode_log, write_log

IN_THE_PAGE = {"kind", "edit_note", "help"}


def test_a_run_opens_on_a_readable_stretch_around_a_typical_segment(client):
    screen = client.screen
    assert screen.labelled.segments.state[screen.segment] == screen.state == 1
    assert screen.segment in screen.frame.placed.segments
    assert 18 <= len(screen.frame.placed.segments) <= 40


@pytest.mark.slow
def test_every_key_has_its_action_and_every_panel_can_be_drawn_after_it(client):
    client.label(3, name="cooling fault", kind="fault")
    for key, action in key_actions().items():
        if action["type"] not in IN_THE_PAGE:
            arguments = {name: value for name, value in action.items() if name != "type"}
            assert "error" not in client.send(action["type"], **arguments), key
    client.send("search", text="cooling")
    client.send("show_pane", pane="similar")
    client.view["reviewing"] = True
    for name, panel in PANELS.items():
        assert panel.draw(client.screen), name


def test_only_the_panels_that_depend_on_a_change_are_redrawn(client):
    before = client.send("refresh")["screen"]["panels"]
    after = client.send("zoom_by", factor=0.5)["screen"]["panels"]
    assert [name for name in after if after[name] != before[name]] == ["timeline", "brush"]
    client.label(1, name="start-up")
    relabelled = client.send("refresh")["screen"]["panels"]
    assert all(relabelled[name] != after[name] for name in after if name != "tools")


def test_stepping_past_the_window_brings_the_segment_into_it(client):
    client.send("zoom_to_segment")
    first = client.screen.segment
    by = 1 if first < 40 else -1
    for step in range(1, 4):
        client.send("step_segment", by=by)
        assert client.screen.segment == first + by * step
        assert client.screen.segment in client.screen.frame.placed.segments


def test_a_row_of_another_unit_switches_to_it(client):
    client.send("select", target=f"row:{len(client.screen.dataset) - 1}")
    assert (client.view["unit"], client.view["state"]) == (1, 3)


def test_the_review_goes_through_unnamed_states_and_skips(client):
    client.send("toggle_review")
    assert client.send("accept")["edit_name"]
    client.label(1, name="start-up")
    client.send("named")
    assert client.view["state"] == 2
    client.send("skip")
    assert client.view["state"] == 3


def test_one_key_takes_the_suggested_name_and_nothing_is_stored_before(client):
    client.send("select", target="state:3")
    name = client.screen.offer(3).label.name
    assert name in str(PANELS["state"].draw(client.screen))
    assert not client.screen.labelled.edits.labels and not client.screen.labelled.edits.offers
    client.send("accept")
    assert client.screen.labelled.label(3).name == name
    assert client.screen.offer(3) is None


def test_a_range_given_a_name_in_use_joins_that_state(client):
    client.label(3, name="Cooling fault")
    option = client.send("label_range", start=0, end=0.05)["ask"]["buttons"][0]["do"]
    client.send(option.pop("type"), **option, text=" cooling  fault")
    labelled = client.screen.labelled
    assert labelled.states == [1, 2, 3]
    assert set(labelled.row_states[: option["stop"]]) == {3}


@pytest.mark.parametrize(("second", "states"), [("leak", [4, 5]), ("Sea  trial", [4, 4])])
def test_two_ranges_named_at_once_keep_both_names(client, second, states):
    screen = client.screen  # both requests have opened the run before either writes
    editing.assign(screen, 0, 3, text="sea trial")
    editing.assign(screen, 5, 8, text=second)
    labelled = client.screen.labelled
    assert labelled.row_states[[0, 5]].tolist() == states
    assert [labelled.title(s) for s in states] == [
        "sea trial",
        "leak" if 5 in states else "sea trial",
    ]


def test_a_state_whose_making_was_undone_keeps_its_number_for_the_redo(client):
    client.send("assign", start=0, stop=3, text="sea trial")
    stale = replace(client.screen, author="other")
    client.send("undo")
    with pytest.raises(UserError, match="no longer exists"):
        editing.assign(stale, 5, 8, state=4)
    editing.assign(replace(client.screen, author="other"), 5, 8, text="leak")
    client.send("redo")
    labelled = client.screen.labelled
    assert list(labelled.label_names(labelled.row_states[[0, 5]])) == ["sea trial", "leak"]


@pytest.mark.parametrize("use", ["refresh", "poll"])
def test_a_run_that_is_open_is_not_evicted(client, use):
    os.utime(client.workspace.store.folder("results", client.screen.run.run.result), (0, 0))
    client.send(use) if use == "refresh" else client.http.get(f"/api/runs/{client.view['run']}")
    assert evict(client.workspace, 0) == []


def test_a_run_evicted_while_in_memory_is_on_disk_again_before_it_takes_a_label(client):
    key = client.screen.run.run.result
    os.utime(client.workspace.store.folder("results", key), (0, 0))
    assert evict(client.workspace, 0) == [key]
    assert client.label(1, name="start-up").status_code == 200
    assert client.workspace.store.load_result(key).states == 3


@pytest.mark.slow
def test_a_label_is_renamed_in_every_run_and_that_is_undone_as_one(client):
    first = client.view["run"]
    client.label(3, name="cooling")
    client.finish_and_open(client.send("refit", change="seed")["go"])

    def names():
        return [
            client.workspace.journal.edits(run).label(3).name for run in (first, client.view["run"])
        ]

    client.send("rename_everywhere", old="cooling", text="cooling fault")
    assert names() == ["cooling fault"] * 2
    client.send("undo")
    assert names() == ["cooling"] * 2


@pytest.mark.slow
@pytest.mark.parametrize(("change", "states"), [("fewer", 2), ("more", 4), ("longer", 3)])
def test_refits_ask_for_the_right_number_of_states(client, change, states):
    run = client.workspace.run(client.send("refit", change=change, sure=True)["go"].split("/")[-1])
    assert run.task["settings"]["states"] == states
    assert run.task["settings"]["effort"] == (3 if change == "longer" else 1)
    assert run.parent == client.view["run"]


@pytest.mark.parametrize(
    ("action", "arguments"),
    [("split", {}), ("refit", {"change": "fewer"}), ("refit", {"change": "more"})],
)
def test_a_button_that_starts_a_fit_asks_first(client, action, arguments):
    (start,) = client.send(action, **arguments)["ask"]["buttons"]
    assert len(client.workspace.runs()) == 1
    assert client.send(start["do"].pop("type"), **start["do"])["go"]
    assert len(client.workspace.runs()) == 2


@pytest.mark.slow
def test_a_state_that_holds_two_kinds_is_split(client):
    client.finish_and_open(client.send("refit", change="fewer", sure=True)["go"])
    client.send("select", target="state:1")
    client.finish_and_open(client.send("split", sure=True)["go"])
    assert list(client.screen.labelled.state_table["segments"]) == [60, 60, 60]


def test_another_dataset_is_labelled_with_a_run(client, tmp_path):
    client.label(3, name="cooling fault")
    log = write_log(tmp_path / "next.csv", seed=7, kinds=KINDS | OIL, units=["C"])
    dataset = client.import_file(tmp_path / "next.csv")
    client.finish_and_open(client.send("apply_run", dataset=dataset, run=client.view["run"])["go"])
    labelled = client.screen.labelled
    assert list(labelled.label_names(labelled.row_states) == "cooling fault") == list(
        log["truth"] == "cooling"
    )
    client.send("select", target="state:-1")
    assert "Group them" in str(PANELS["state"].draw(client.screen))


@pytest.mark.slow
def test_the_workbook_of_the_export_menu_is_imported_as_a_dictionary(client):
    client.label(3, name="=cooling")
    links = {option["label"]: option["href"] for option in client.send("export")["ask"]["options"]}
    token = None
    for name in ("faultlabel.xlsx", "model.json"):
        token = client.upload(name, client.http.get(links[name]).data, "dictionary", token)
    client.send("uploaded", purpose="dictionary", token=token)
    assert client.workspace.dictionaries()[0].content["labels"]["3"]["name"] == "=cooling"


def test_deleting_labels_asks_first(client):
    run = client.view["run"]
    client.label(1, name="start-up")
    client.view = None
    ask = client.send("delete_run", run=run)["ask"]
    assert "1 label" in ask["text"]
    assert client.workspace.runs()
    client.send("delete_run", run=run, sure=True)
    assert client.workspace.runs() == []


def test_datasets_and_runs_are_renamed(client):
    run = client.screen.run.run
    client.send("rename_run", run=run.id, text="First try")
    client.send("rename_dataset", dataset=run.dataset, text="Port drive")
    header = str(PANELS["header"].draw(client.screen))
    assert "First try" in header
    assert "Port drive" in header
    assert "cannot be empty" in client.send("rename_run", run=run.id, text=" ")["error"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("action", "arguments", "cause"),
    [
        ("format_disk", {}, "unknown"),
        ("zoom", {"start": "left"}, "makes no sense"),
        ("assign", {"start": 5, "stop": 10**9, "state": 1}, "one unit"),
        ("assign", {"start": 5, "stop": 9, "state": 44}, "no longer exists"),
        ("merge", {"state": 2, "into": 2}, "different"),
        ("undo", {}, "nothing to undo"),
    ],
)
def test_a_senseless_action_is_refused_and_changes_nothing(client, action, arguments, cause):
    assert cause in client.send(action, **arguments)["error"]
    assert client.screen.run.run.revision == 0


def test_the_view_lives_in_the_url_and_a_stale_one_is_mended(client):
    view = View(
        run="abc",
        unit=1,
        state=2,
        row=7,
        start=1.5,
        end=9,
        fold=False,
        query="a&b",
        sensors=("x,y", "z"),
    )
    assert View.from_url("abc", view.url().partition("?")[2]) == view
    assert View.from_url("abc", "?row=lots") == View(run="abc")
    client.view.update(unit=9, state=77, row=10**9, start=5.0, end=-3.0, compare="gone")
    assert client.send("refresh")["screen"]["drawings"]["timeline"]["window"] == [0, 1]
    assert (client.view["unit"], client.view["state"], client.view["row"]) == (0, 1, None)
    assert PANELS["timeline"].draw(client.screen)["shapes"]


@pytest.mark.slow
def test_the_files_other_columns_help_to_name_coded_states(newcomer, tmp_path):
    codes = {"start": [9, 11, 12], "stop": [93, 21, 22], "cooling": [31, 32, 39]}
    log = episode_log(kinds=codes).rename(columns={"message": "code", "truth": "class"})
    log.assign(site="North")[::-1].to_csv(tmp_path / "codes.csv", index=False)
    token = newcomer.upload("codes.csv", (tmp_path / "codes.csv").read_bytes())
    newcomer.send("choose_reading", token=token, choices={"message": ["code"], "unit": ""})
    dataset = newcomer.send("import_upload", token=token)["go"].split("/")[-1]
    run = newcomer.services.runs.start_fit(dataset, "messages", {"states": 3}, 1, "tester")
    newcomer.finish_and_open(run.id)
    newcomer.send("select", target="state:3")
    screen = newcomer.screen
    assert [clue.value for state in (1, 2, 3) for clue in screen.run.clues[state]] == list(codes)
    assert "class: cooling" in str(PANELS["states"].draw(screen))
    (listing,) = PANELS["segment-pane"].draw(screen)["elements"][1]["children"]
    header, *rows = (
        [cell["children"][0] for cell in row["children"]] for row in listing["children"]
    )
    assert header == ["Time", "Message", "class"]
    assert {row[2] for row in rows} == {"cooling"}
    assert set(search(screen.labelled, "9", 100)["match"]) == {"9"}
