import pytest
from playwright.sync_api import expect

from faultlabel.resources import resource_folder

pytestmark = pytest.mark.slow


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
