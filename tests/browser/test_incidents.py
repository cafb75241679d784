import pandas as pd
import pytest
from playwright.sync_api import expect

from faultlabel.resources import resource_folder
from tests.episodes import KINDS, write_log

pytestmark = pytest.mark.slow


def own(machine):
    """Other messages, or the run would inherit the names that another test gave."""
    return {kind: [f"{machine}: {text}" for text in texts] for kind, texts in KINDS.items()}


def test_an_alarm_journal_from_upload_to_named_alarms(expert):
    page = expert.page
    expert.import_file(resource_folder("data") / "plant_alarm_journal.csv")
    expect(page.locator("#page")).to_contain_text("“Whole incidents” suits this log")
    expert.click("Find states")
    expert.wait_for_screen()
    expect(page.locator(".state").last).to_contain_text("chatter: Sump level switch")

    expert.name_state("Seal pressure low", "seal leak")
    expect(page.locator("#state .bar.timed").first).to_contain_text("Seal pressure low")
    states = page.locator(".state").count()
    expert.click("Fewer")
    expect(page.locator(".state")).to_have_count(states - 1)
    expert.go_to_new_run(lambda: expert.click("More"))
    expect(page.locator(".state")).to_have_count(states)

    expert.click("Background")
    expert.go_to_new_run(lambda: expert.click("Sample due", within="dialog.ask"))
    expect(expert.state("Sample due")).not_to_have_count(0)
    alarms = expert.exported("alarms.csv")
    assert (
        alarms["label"][alarms["alarm"] == "Gas detected at agitator"].tolist() == ["seal leak"] * 2
    )


def test_an_answer_spreads_is_shown_and_is_undone_at_once(expert, tmp_path):
    page, log = expert.page, write_log(tmp_path / "spreading.csv", seed=11)
    expert.fit(tmp_path / "spreading.csv", states=2)
    before = expert.exported("assignments.csv")["state"]
    mixed = log["truth"].groupby(before).nunique().idxmax()
    kind = log["truth"][before == mixed].value_counts().idxmin()
    expert.click_segment_with(KINDS[kind][0])
    expert.press("m")
    page.keyboard.type("its own")
    expert.press("Enter")
    expect(page.locator(".toast").last).to_contain_text("14 like segments followed")
    expect(page.locator("#similar-pane")).to_contain_text("These followed your last answer")
    rows = expert.exported("assignments.csv")
    assert (rows["label"] == "its own").tolist() == (log["truth"] == kind).tolist()
    expert.press("Control+z")
    assert expert.exported("assignments.csv")["state"].tolist() == before.tolist()


def test_known_events_are_imported_and_show_what_leads_to_them(expert, tmp_path):
    page, log = expert.page, write_log(tmp_path / "with_orders.csv", seed=12, kinds=own("Fan"))
    ends = log[(log["truth"] == "cooling") & (log["truth"].shift(-1) != "cooling")]["time"]
    reported = (ends[:5] + pd.Timedelta(hours=1)).dt.strftime("%d.%m.%Y %H:%M")
    (tmp_path / "orders.csv").write_text(
        "Datum;Ursache\n" + "".join(f"{t};Lüfter\n" for t in reported), "utf-8"
    )
    expert.fit(tmp_path / "with_orders.csv")
    expert.click("Known events")
    expert.choose_files("Import a file", tmp_path / "orders.csv")
    expert.click("Close", within="dialog.ask")
    expect(page.locator("#known-pane")).to_contain_text("Of 5 known events, 0 matched nothing.")
    expect(page.locator("#timeline")).to_contain_text("Known events")
    page.locator("#known-pane tr", has_text="Lüfter").click()
    expect(page.locator("#state")).to_contain_text("5 of 15 were followed by “Lüfter” within 1 h.")
    rows = expert.exported("assignments.csv")
    assert (rows["label"] == "Lüfter").tolist() == (log["truth"] == "cooling").tolist()


def test_in_a_review_the_kind_goes_to_the_state_just_named(expert, tmp_path):
    write_log(tmp_path / "kinds.csv", seed=13, kinds=own("Press"))
    expert.fit(tmp_path / "kinds.csv")
    expert.press("v")
    for name, key in (("first", "1"), ("second", "3")):
        expert.press("a")
        expert.page.keyboard.type(name)
        expert.press("Enter", key)
    states = expert.exported("states.csv").set_index("label")["kind"]
    assert states.to_dict() == {"first": "fault", "second": "maintenance", "": ""}
