"""An engineer's questions, answered from the screen; and the screen's looks at three widths."""

import re

import pandas as pd
import pytest
from playwright.sync_api import expect

from faultlabel.resources import resource_folder
from faultlabel.web.pages.examples import examples
from faultlabel.workspace.catalog import Workspace
from tests.plant import LONGEST, add_dataset, add_run, write_plant

pytestmark = pytest.mark.slow


def open_run(expert, run):
    expert.visit(f"/runs/{run}")
    expect(expert.page.locator(f"#screen[data-run='{run}']")).to_be_attached()
    expert.wait_for_screen()


def test_three_questions_about_a_plant(expert, workspace_folder, tmp_path):
    page = expert.page
    expert.drop(*write_plant(tmp_path))
    expect(page.locator("#import-summary")).to_contain_text("trends.csv will be linked")
    expert.click("Import")
    expect(page.locator("#link")).to_contain_text("Sensors: trends.csv")
    open_run(expert, add_run(Workspace(workspace_folder), page.url.split("/")[-1]))

    # Which unit had the most generator trouble in November?
    page.fill("#state-filter", "generator")
    expect(page.locator(".state:visible")).to_have_count(1)
    expert.press("Enter")
    page.keyboard.type("ngenerator trouble\n1dnov\n")
    expect(page).to_have_url(re.compile("since=2023-11&until=2023-11"))
    page.locator("#fleet-head text", has_text="By name").click()
    expert.click("By time in faults")
    expect(page.locator(".unit .clip").first).to_have_text("T3")
    page.locator(".unit button").first.click()
    expect(page.locator("#header")).to_contain_text("Unit T3")

    # What did the trends do when the chiller tripped?
    page.fill("#state-filter", "chiller")
    expert.press("Enter")
    expect(page.locator(".course").first).to_contain_text("coolant temperature10 → 30")
    page.locator("#timeline .lane", has_text="coolant temperature").click()
    expert.settle()
    expect(page.locator("#timeline .scale")).to_contain_text(["10", "30"])
    page.mouse.move(*expert.timeline_point(0.6))
    expect(page.locator(".tip")).to_contain_text(re.compile("2023-11.*coolant temperature30.*wind"))

    # Which stop cost the most time? It was in the first weeks, so drag over those.
    page.fill("#state-filter", "yaw")
    expert.press("Enter", "1")
    bands = page.locator("#fleet canvas").bounding_box()
    page.mouse.dblclick(bands["x"] + 50, bands["y"] + 5)
    expect(page).not_to_have_url(re.compile("since="))
    expert.settle()
    page.mouse.move(bands["x"] + 2, bands["y"] + 5)
    page.mouse.down()
    page.mouse.move(bands["x"] + bands["width"] / 2, bands["y"] + 5, steps=3)
    page.mouse.up()
    expect(page).to_have_url(re.compile("since=2023-10-01"))
    expert.click("Summary")
    longest = page.locator("#summary tr[data-do]").first
    expect(longest).to_contain_text(f"{LONGEST[0]}{LONGEST[1]}5 h")
    longest.click()
    expect(page.locator("#segment-rows")).to_contain_text("Yaw error")

    expert.press("l")
    page.get_by_label("Cable twisted").check()
    expert.click("Show these")
    expect(page.locator("#timeline .lane", has_text="■")).to_have_text(
        [re.compile("Cable twisted")]
    )


def test_a_suggested_mute_is_one_click(expert, tmp_path):
    lines = [f"2024-03-01 {m // 60:02}:{m % 60:02}:00,Heartbeat" for m in range(600)]
    lines += [
        f"2024-03-01 {h:02}:10:{s:02},Step {'abc'[s % 3]}" for h in range(9) for s in range(1, 9)
    ]
    (tmp_path / "beat.csv").write_text("time,message\n" + "\n".join(sorted(lines)))
    expert.import_file(tmp_path / "beat.csv")
    expert.page.get_by_text("Message episodes", exact=True).click()
    expert.click("Mute")
    expect(expert.field("Muted message types").locator(".dash-dropdown")).to_contain_text(
        "Heartbeat"
    )


def shouted(name):
    """Long, upper case, and different from the others only in its middle."""
    return f"ALARME_DEVIATION_WWW_CIRCUIT_MOTEUR {name.upper()} DE REFROIDISSEMENT_PRINCIPAL_AMONT"


def test_nothing_is_cut_off_or_overlaps_anywhere_at_any_width(expert, workspace_folder, tmp_path):
    page, workspace = expert.page, Workspace(workspace_folder)
    files = write_plant(tmp_path, units=7, name=shouted)
    log, sensors = (add_dataset(workspace, path) for path in files)
    workspace.link(log, sensors)
    runs = [add_run(workspace, log), add_run(workspace, sensors, "emm", {"states": 2})]
    for run, states in zip(runs, ((1, 2, 3), (1, 2)), strict=True):
        for state in states:
            label = {"name": shouted(f"panne {state}"), "kind": ("maintenance", "fault")[state % 2]}
            workspace.labelling(run, "tester").set_label(state, label)
    look = expert.check_looks
    expert.drop(*files)
    look("import")
    expert.visit()
    look("library")
    expert.visit(f"/datasets/{log}")
    expect(page.locator("#settings .field").first).to_be_visible()
    look("dataset")
    lost = workspace.add_run(shouted("run"), workspace.run(runs[0]).task, "0" * 24, "tester")
    expert.visit(f"/runs/{lost.id}")
    look("waiting")
    open_run(expert, runs[0])
    page.keyboard.type("/Oct 2023 panne\n")
    expert.press("i", "w")
    for button in [
        *page.locator(".panes .tab-button").all(),
        *page.locator(".middle > .tabs button").all()[1:],
    ]:
        button.click()
        look(button.inner_text())
    open_run(expert, runs[1])
    expert.press("v")
    look("sensors")
    expert.click("Map of states")
    look("model")
    expert.press("l")
    look("dialog")


@pytest.mark.parametrize("example", examples(), ids=lambda example: example.model)
def test_each_models_own_tab_fits_at_any_width(expert, workspace_folder, tmp_path, example):
    table = pd.read_csv(resource_folder("data") / example.file, nrows=2000)
    for name in {"message", "alarm"} & {*table}:
        table[name] = table[name].map(shouted)
    table = table.rename(columns={name: shouted(name) for name in table.select_dtypes("number")})
    table.to_csv(tmp_path / "shouted.csv", index=False)
    workspace = Workspace(workspace_folder)
    dataset = add_dataset(workspace, tmp_path / "shouted.csv")
    run = add_run(workspace, dataset, example.model, {**example.settings, "states": 3})
    workspace.labelling(run, "tester").set_label(1, {"name": shouted("panne")})
    open_run(expert, run)
    tabs = expert.page.locator(".middle > .tabs button")
    tabs.nth(1).click()
    expert.check_looks(example.model)
