import pytest
from playwright.sync_api import expect

from faultlabel.resources import resource_folder

pytestmark = pytest.mark.slow


def test_runs_to_failure_are_one_click_from_their_forecast(expert):
    page = expert.page
    expert.import_file(resource_folder("data") / "wear_to_failure.csv")
    expect(page.locator(".notice")).to_contain_text("These look like runs to failure")
    expert.click("Units wear out")
    expert.wait_for_screen()
    expect(expert.state("stage 1 of 4")).to_be_visible()
    expert.click("Life and order", within="main")
    page.locator("#model .ag-row", has_text="State").first.click()
    expect(page.locator("#model")).to_contain_text("is most likely in stage")
    assert expert.exported("forecast.csv")["unit"].nunique() == 8
