import pytest
from playwright.sync_api import expect

from faultlabel.resources import resource_folder
from faultlabel.web.pages.examples import examples
from faultlabel_models import get_backend
from tests.episodes import write_log
from tests.servers import FAULTLABEL, Process, Server

pytestmark = pytest.mark.slow


def test_from_a_log_to_a_named_export_through_a_reload_and_a_restart(open_browser, tmp_path):
    log = write_log(tmp_path / "drive.csv")
    with Server(tmp_path / "workspace", "--no-example", "--no-worker") as server:
        expert = open_browser(server)
        page = expert.page
        expert.import_file(tmp_path / "drive.csv")
        page.click("text=Advanced settings")
        page.locator("input[id*=effort]").fill("3")
        expert.click("Find states")
        expect(page.locator("#job-progress")).to_contain_text("no worker is running")
        with Process([*FAULTLABEL, "worker", "--workspace", tmp_path / "workspace"]):
            expect(page.locator("#job-progress")).not_to_contain_text("no worker")
            page.reload()
            expect(page.locator("#job-progress .progress")).to_be_visible()
            expert.wait_for_screen()

        expert.click_segment_with("Winding hot")
        expect(page.locator("#segment-rows")).to_contain_text("Cooling")
        expert.name("cooling fault")
        for place in ("#states", "#segment"):
            expect(page.locator(place)).to_contain_text("cooling fault")
        expect(page.locator("#named")).to_contain_text("1 of 3 states named")

        address = page.url
        page.goto("about:blank")
        server.restart()
        page.goto(address)
        expert.wait_for_screen()
        expect(page.locator("#state-name")).to_have_value("cooling fault")
        rows = expert.exported("assignments.csv").sort_values("row")
    assert list(rows["label"] == "cooling fault") == list(log["truth"] == "cooling")


def test_the_first_start_shows_a_simulated_example(open_browser, tmp_path):
    with Server(tmp_path) as server:
        expert = open_browser(server)
        expert.page.goto(server.url)
        expect(expert.page.locator(".dataset .tag")).to_have_text("simulated")
        expert.click("Open")
        expert.wait_for_screen()
        assert 7 <= expert.page.locator(".state").count() <= 9
        expert.page.goto("about:blank")


@pytest.mark.parametrize("example", examples()[2:], ids=lambda example: example.model)
def test_each_sensor_model_from_upload_to_exported_label(expert, example):
    page, backend = expert.page, get_backend(example.model)
    expert.import_file(resource_folder("data") / example.file)
    expect(page.locator("#model-choice")).not_to_contain_text("Message episodes")
    page.locator("#model-choice").get_by_text(backend.title).click()
    expert.settle()
    for name in example.settings:
        expert.pick(backend.settings.model_fields[name].title, "Yes")
    expert.click("Find states")
    expert.wait_for_screen()
    page.mouse.click(*expert.timeline_point(0.5))
    expert.settle()
    state = int(page.locator("#state-title .badge").inner_text())
    expert.name("worn bearing")
    expect(page.locator("#composition .js-plotly-plot").first).to_be_visible()

    for tab in page.locator(".middle > .tabs button").all()[1:]:
        tab.click()
        expect(page.locator(".other-tab:visible .card").first).to_be_visible()
    expert.settle()
    expect(page.locator(".toast.error")).to_have_count(0)
    rows = expert.exported("assignments.csv")
    assert (rows["state"] == state).any()
    assert list(rows["label"] == "worn bearing") == list(rows["state"] == state)
