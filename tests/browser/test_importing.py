import pytest
from playwright.sync_api import expect

from faultlabel.cli import main
from tests.episodes import episode_log, write_log
from tests.servers import Server

pytestmark = pytest.mark.slow

AMBIGUOUS = "when;what;where\n05/03/2019 08:00;Pump on;Hall\n06/03/2019 09:00;Pump off;Yard\n"


def test_an_ambiguous_date_is_asked_about_once_and_remembered(expert, tmp_path):
    page = expert.page
    (tmp_path / "a.csv").write_text(AMBIGUOUS)
    expert.drop(tmp_path / "a.csv")
    expect(page.locator(".answer")).to_have_count(2)
    expect(page.get_by_role("button", name="Import", exact=True)).to_be_disabled()
    page.locator(".answer").first.click()
    expect(page.locator(".facts")).to_contain_text("5 Mar 2019 to 6 Mar 2019")
    expert.click("Import")
    expect(page.locator("#find-states")).to_be_visible()

    (tmp_path / "b.csv").write_text(AMBIGUOUS.replace("/03/", "/04/"))
    expert.drop(tmp_path / "b.csv")
    expect(page.locator(".facts")).to_contain_text("5 Apr 2019 to 6 Apr 2019")
    expert.click("Start afresh")
    expect(page.locator(".answer")).to_have_count(2)


def test_a_guessed_column_can_be_corrected(expert, tmp_path):
    write_log(tmp_path / "two.csv", units=["A", "B"])
    expert.drop(tmp_path / "two.csv")
    expect(expert.page.locator(".facts")).to_contain_text("2units")
    expert.pick("Unit (machine)", "None: it is one machine")
    expect(expert.page.locator(".facts")).to_contain_text("1unit")


def test_a_bad_file_is_refused_with_its_cause(expert, tmp_path):
    (tmp_path / "empty.csv").touch()
    expert.drop(tmp_path / "empty.csv")
    expect(expert.page.locator(".notice.error")).to_contain_text("empty.csv is empty")


def test_a_fit_can_be_cancelled_and_retried_and_a_bad_setting_is_explained(open_browser, tmp_path):
    write_log(tmp_path / "drive.csv")
    with Server(tmp_path / "workspace", "--no-example", "--no-worker") as server:
        expert = open_browser(server)
        expert.import_file(tmp_path / "drive.csv")
        expert.field("Number of states").locator("input").fill("many")
        expert.click("Find states")
        expect(expert.page.locator("#fit-problem")).to_contain_text("states cannot be 'many'")
        expert.field("Number of states").locator("input").fill("3")
        expert.click("Find states")
        expert.click("Cancel")
        expect(expert.page.locator(".notice")).to_have_text("Cancelled.")
        expert.click("Retry")
        expect(expert.page.locator("#job-progress")).to_be_visible()
        expert.page.goto("about:blank")


def test_the_dashboard_follows_a_growing_log(open_browser, tmp_path):
    write_log(tmp_path / "old.csv")
    names = tmp_path / "names"
    assert main(["fit", str(tmp_path / "old.csv"), "--out", str(names), "--states", "3"]) == 0
    sheet = (names / "states.csv").read_text(encoding="utf-8")
    (names / "states.csv").write_text(
        sheet.replace("\n3,,", f"\n3,cooling fault {'DU CIRCUIT_PRINCIPAL ' * 5},"),
        encoding="utf-8",
    )
    log, growing = episode_log(seed=2, episodes=5), tmp_path / "growing.csv"
    lines = log.drop(columns="truth").to_csv(index=False).splitlines(keepends=True)
    first_fault = log["truth"].eq("cooling").idxmax()
    growing.write_text("".join(lines[:first_fault]))
    flags = ["--no-example", "--no-worker", "--follow", growing, "--dictionary", names]
    with Server(tmp_path / "workspace", *flags) as server:
        expert = open_browser(server)
        expert.page.goto(server.url)
        expert.click("Watch")
        expect(expert.page.locator("#live")).to_contain_text("State 1")
        expect(expert.page.locator("#live .card").first).to_contain_text("Looks like")
        expect(expert.page.locator("#live")).not_to_contain_text("cooling fault")
        with growing.open("a") as file:
            file.writelines(lines[first_fault:])
        expect(expert.page.locator("#live")).to_contain_text("cooling fault")
        expert.check_looks("live")
        expert.page.goto("about:blank")
