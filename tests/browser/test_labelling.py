import re

import pytest
from playwright.sync_api import expect

from faultlabel.jobs.queue import Queue
from faultlabel.jobs.runs import Runs
from faultlabel.reading import read
from faultlabel.workspace.catalog import Workspace
from tests.episodes import KINDS, OIL, write_log

pytestmark = pytest.mark.slow


@pytest.fixture
def log(expert, workspace_folder, tmp_path):
    """Fitted and open. Labels would carry over from an earlier test's, so those are deleted."""
    expert.visit()
    workspace, path = Workspace(workspace_folder), tmp_path / "drive.csv"
    for info in workspace.datasets():
        workspace.delete_dataset(info.id)
    written = write_log(path)
    info = workspace.add_dataset("drive", read(path), [path])
    runs = Runs(workspace, Queue(workspace.root))
    expert.visit(f"/runs/{runs.start_fit(info.id, 'messages', {'states': 3}, 1, 'tester').id}")
    expert.wait_for_screen()
    return written


def labels_by_truth(expert, log):
    rows = expert.exported("assignments.csv").sort_values("row")
    return rows["label"].groupby(log["truth"].to_numpy()).agg(set).to_dict()


def test_the_whole_loop_from_the_keyboard_without_waiting(expert, log):
    page = expert.page
    expert.press("?")
    expect(page.locator("#help")).to_contain_text("Next unnamed state")
    expert.press("Escape")
    for name, kind in (("start-up", "2"), ("shut-down", "2"), ("cooling fault", "1")):
        page.keyboard.type(f"n{name}\n{kind}")
        expert.settle()
    page.keyboard.type("tcheck the pump")
    expert.press("Escape")
    states = expert.exported("states.csv")
    assert list(states["label"]) == ["start-up", "shut-down", "cooling fault"]
    assert list(states["kind"]) == ["normal", "normal", "fault"]
    assert list(states["note"]) == ["", "", "check the pump"]
    assert "cooling fault" in page.locator("#earlier-names").inner_html()

    expert.press("Control+z", "Control+z", "Control+z")
    expect(page.locator("#state-name")).to_have_value("")
    expert.press("Control+y")
    expect(page.locator("#state-name")).to_have_value("cooling fault")


def test_pasted_and_composed_names_typed_ahead_reach_their_own_states(expert, log):
    keyboard = expert.page.keyboard
    expert.page.fill("#state-name", "pump leak")
    expert.press("Control+a", "Control+c")
    with expert.server_stalled():
        keyboard.type("start\nn")
        keyboard.press("Control+v")
        keyboard.type("\n1n")
        keyboard.insert_text("é")
        keyboard.type("tatx")
        keyboard.press("Backspace")
        keyboard.type("\ntfirst\nsecond")
        keyboard.press("Escape")
        keyboard.insert_text("stray")
    expert.press("Escape")
    states = expert.exported("states.csv")
    assert list(states["label"]) == ["start", "pump leak", "état"]
    assert list(states["kind"]) == ["", "fault", ""]
    assert list(states["note"]) == ["", "", "first\nsecond"]


def test_a_word_that_is_being_composed_when_the_answer_comes_is_not_cut(expert, log):
    page = expert.page
    ime = page.context.new_cdp_session(page)
    expert.name("start")
    with page.expect_response("**/api/actions"):
        page.keyboard.press("n")
        ime.send("Input.imeSetComposition", {"text": "be", "selectionStart": 2, "selectionEnd": 2})
    page.wait_for_timeout(300)
    ime.send("Input.insertText", {"text": "泵"})
    page.keyboard.type(" 2\n")
    expert.settle()
    assert list(expert.exported("states.csv")["label"]) == ["start", "泵 2", ""]


def test_text_typed_ahead_goes_to_a_dialog_or_is_given_back(expert, log):
    keyboard = expert.page.keyboard
    with expert.server_stalled():
        keyboard.type("none\nntwo\ngone\nnthree\nnvcs")
    expect(expert.page.locator(".toast")).to_contain_text("vcs")
    states = expert.exported("states.csv")
    assert states[["state", "label"]].values.tolist() == [[1, "one"], [3, "three"]]
    assert "expert" not in set(expert.exported("segments.csv")["source"])


def test_a_name_typed_ahead_in_the_review_is_no_row_of_commands(expert, log):
    expert.press("v")
    with expert.server_stalled():
        expert.page.keyboard.type("acycle\n")
    assert list(expert.exported("states.csv")["label"]) == ["cycle", "", ""]


def test_one_selection_drives_every_panel_and_survives_a_reload(expert, log):
    page = expert.page
    page.mouse.move(*expert.timeline_point(0.5))
    page.mouse.wheel(0, -300)
    expect(page).to_have_url(re.compile("start="))
    page.mouse.dblclick(*expert.timeline_point(0.5))
    expect(page).not_to_have_url(re.compile("start="))
    expert.drag_timeline(0.2, 0.5)
    brush, band = (page.locator(name).bounding_box() for name in ("#brush div", "#fleet canvas"))
    assert brush["width"] / band["width"] == pytest.approx(0.3, abs=0.1)  # the band is not folded
    expert.click("Hotspots")
    expert.click("All states")
    expert.settle()
    page.locator("#hotspot-grid .ag-header-cell-text", has_text="State 3 %").dblclick(delay=400)
    expect(page.locator("#hotspot-grid .ag-row[row-index='0']")).to_contain_text("State 3")
    page.locator("#hotspot-grid .ag-row[row-index='0']").click()
    expect(page.locator("#state-title")).to_contain_text("State 3")
    expert.press("c")
    expert.name("cooling fault")
    expect(page.locator("#hotspot-grid .ag-row[row-index='0']")).to_contain_text("3 cooling fault")
    expert.click("Summary")
    expect(page.locator("#summary")).to_contain_text("cooling fault")
    page.go_back()
    expert.wait_for_screen()
    expect(page.locator("#hotspots-pane")).to_be_visible()
    expert.click("Before and after")
    expect(page.locator("#around-pane table").first).to_contain_text("State 2")
    expert.press("e")
    expect(page.locator("#segment-rows")).to_contain_text("Cooling")
    address, segment = page.url, page.locator("#segment").inner_text()
    page.reload()
    expert.wait_for_screen()
    assert (page.url, page.locator("#segment").inner_text()) == (address, segment)

    page.keyboard.type("/standstill\n")
    expect(page.locator("#search-pane")).to_contain_text("15 segments")
    page.locator("#search-pane .ag-row[row-index='0']").click()
    expect(page.locator(".state[aria-pressed=true] .badge")).to_have_text("2")


def test_merge_and_undo(expert, log):
    expert.name_state("Start command", "routine")
    expert.state("Standstill").click()
    expert.press("g")
    expert.click("1 routine", within="dialog.ask")
    expect(expert.page.locator(".state")).to_have_count(2)
    assert labels_by_truth(expert, log) == {
        "start": {"routine"},
        "stop": {"routine"},
        "cooling": {""},
    }
    expert.page.get_by_label("Undo").click()
    expect(expert.page.locator(".state")).to_have_count(3)
    assert labels_by_truth(expert, log)["stop"] == {""}


def test_corrections_are_exported_as_the_experts_and_outlive_a_refit(expert, log):
    page = expert.page
    expert.name_state("Winding hot", "cooling fault")
    expert.click_segment_with("Standstill")
    expert.press("m")
    page.keyboard.type("cool\n")
    expect(page.locator("#segment")).to_contain_text("set by an expert")
    expert.press("r")
    expert.drag_timeline(0.6, 0.7)
    page.keyboard.type("sea trial\n")
    expect(expert.state("sea trial")).to_be_visible()

    def corrected():
        segments = expert.exported("segments.csv")
        return segments[segments["source"] == "expert"][["start", "end", "label"]].values.tolist()

    before = corrected()
    assert [label for *_, label in before] == ["cooling fault", "sea trial"]
    first_run = page.url.removeprefix(expert.server.url)
    expert.click("Fit quality")
    expert.go_to_new_run(lambda: expert.click("Another random start"))
    assert corrected() == before
    expect(expert.state("Winding hot")).to_contain_text("cooling fault")

    expert.click("Compare")
    expert.click("Message episodes", within="dialog.ask")
    expect(page.locator("#timeline .lane", has_text="3 states")).to_be_visible()
    expert.visit(first_run)
    expect(expert.state("cooling fault")).to_be_visible()


def test_the_second_of_two_browsers_is_told_and_chooses(expert, log, open_browser):
    other = open_browser(expert.server)
    other.page.goto(expert.page.url)
    other.wait_for_screen()
    other.page.fill("#state-name", "run-up")
    expert.name("start-up")
    with other.expecting_refusal("409"):
        other.page.keyboard.press("Enter")
        expect(other.page.locator("dialog.ask")).to_contain_text("start-up")
    assert expert.exported("states.csv")["label"][0] == "start-up"
    other.click("Use mine")
    expect(expert.page.locator("#state-name")).to_have_value("run-up")
    expert.click("History")
    expect(expert.page.locator("#history")).to_contain_text("“run-up” (was “start-up”)")


def test_a_dictionary_labels_the_next_log_and_new_episodes_get_a_state(expert, log, tmp_path):
    page = expert.page
    expert.name_state("Winding hot", "cooling fault")
    (tmp_path / "drive names.zip").write_bytes(expert.download("Everything").read_bytes())
    later = write_log(tmp_path / "later.csv", seed=50, kinds=KINDS | OIL)
    expert.import_file(tmp_path / "later.csv")
    expert.choose_files("Import a dictionary", tmp_path / "drive names.zip")
    expect(page.locator("b", has_text="drive names")).to_be_visible()
    expert.click("Apply")
    expert.wait_for_screen()
    found = labels_by_truth(expert, later)
    assert (found["cooling"], found["oil"]) == ({"cooling fault"}, {"unknown"})

    expert.state("Unknown").click()
    expert.go_to_new_run(lambda: expert.click("Group them into new states"))
    expert.name_state("Oil", "oil fault")
    found = labels_by_truth(expert, later)
    assert (found["cooling"], found["oil"]) == ({"cooling fault"}, {"oil fault"})


def test_a_name_typed_while_the_server_is_down_is_saved_when_it_is_back(expert, log):
    with expert.expecting_refusal("net::ERR_"):
        expert.server.stop()
        expert.page.fill("#state-name", "start-up")
        expert.page.keyboard.press("Enter")
        expect(expert.page.locator("#save-status")).to_have_text("Not saved")
        expert.server.start()
        expect(expert.page.locator("#save-status")).to_have_text("Saved")
    assert labels_by_truth(expert, log)["start"] == {"start-up"}


def test_markup_in_messages_labels_units_and_file_names_stays_text(expert, tmp_path):
    page, tag = expert.page, "<img src=x onerror=alert(1)>"
    link = '<a href="/x">go</a>'
    kinds = {"one": [f"{tag} a", f"{link} b", "%{x} c"], "two": ["<b>d</b>", "=e()", "<br>f"]}
    write_log(tmp_path / "log.csv", kinds=kinds, units=[f"{tag} A", "<i>B</i>"], episodes=14)
    content = (tmp_path / "log.csv").read_bytes()
    expert.fit({"name": f"{tag}.csv", "mimeType": "text/csv", "buffer": content}, states=2)
    expert.name(f"{link}{tag}")
    expect(page.locator("#states")).to_contain_text(f"{link}{tag}")
    expect(page.locator("#timeline .lane", has_text="<b>d</b>")).to_be_visible()
    expect(page.locator("#header")).to_contain_text(f"{tag}.csv")
    expect(page.locator("#header")).to_contain_text("<i>B</i>")

    def check():
        expert.settle()
        assert page.locator("img[src=x], a[href='/x'], svg a").count() == 0

    expert.point_at("<b>d</b>")
    for place in ("Hotspots", "Before and after", "Sequences", "Summary", "Fit quality", "History"):
        check()
        expert.click(place)
    expert.press("u", "g")
    check()
    expert.press("Escape")
    assert tag not in expert.download("report.html").read_text(encoding="utf-8")
    assert "'=e()" in set(expert.exported("assignments.csv")["message"])
    expert.visit()
    expect(page.locator("#run-list")).to_contain_text(f"{tag}.csv")
    check()
    page.get_by_label("Delete the dataset").first.click()
    expect(page.locator("dialog.ask")).to_contain_text(f"Delete “{tag}.csv”?")
    check()
    expert.click("Delete", within="dialog.ask")
    expect(page.locator("#run-list")).not_to_contain_text(tag)
