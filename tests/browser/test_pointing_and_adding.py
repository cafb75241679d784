import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.episodes import episode_log

pytestmark = pytest.mark.slow

TEXTS = ["Feed pump tripped", "Hopper level low", "Guard <b>door</b> open"]
RECORDS = "".join(
    f"* {TEXTS[n % 3]} (code {n})\n  seen by press-{n % 2} at 2024-03-14 08:{n:02}:05\n"
    for n in range(12)
)
SELECT = """(text) => {
    const walker = document.createTreeWalker(document.getElementById("sample"), 4);
    while (walker.nextNode()) {
        const node = walker.currentNode, at = node.data.indexOf(text);
        if (at >= 0) return getSelection().setBaseAndExtent(node, at, node, at + text.length);
    }
}"""


def mark(expert, text, part):
    expert.page.evaluate(SELECT, text)
    expert.click(part, within="details:has(#sample)")
    expect(expert.page.locator("#sample mark", has_text=text).first).to_be_visible()
    expert.settle()


def test_marked_parts_make_a_pattern_that_the_next_file_gets(expert, tmp_path):
    page = expert.page
    (tmp_path / "a.txt").write_text(RECORDS)
    expert.drop(tmp_path / "a.txt")
    if not page.locator("#sample").is_visible():
        page.get_by_text("Point out the time and the message").click()
    mark(expert, "2024-03-14 08:00:05", "Time")
    mark(expert, "Feed pump tripped", "Message")
    mark(expert, "press-0", "Unit")
    expect(page.locator(".facts")).to_contain_text("12messages3message types2units")
    expect(page.locator("#sample mark.message")).to_have_text(TEXTS * 4)
    expert.click("Import")
    expect(page.locator("#find-states")).to_be_visible()

    (tmp_path / "b.txt").write_text(RECORDS.replace("-03-", "-04-"))
    expert.drop(tmp_path / "b.txt")
    expect(page.locator(".facts")).to_contain_text("12messages3message types2units")


def test_how_alarms_end_is_said_and_can_be_corrected(expert, tmp_path):
    rows = (f"2024-03-14 08:{n:02}:00,{TEXTS[n // 2 % 2]},{n % 2}\n" for n in range(24))
    (tmp_path / "journal.csv").write_text("when,alarm text,eventtype\n" + "".join(rows))
    expert.drop(tmp_path / "journal.csv")
    summary = expert.page.locator("#import-summary .card").first
    expect(summary).to_contain_text('"0" means raised, "1" means cleared')
    expert.pick("What tells when alarms end", "Nothing")
    expect(summary).not_to_contain_text("means raised")


def test_an_overlapping_export_is_added_and_labelled(expert, tmp_path):
    log = episode_log(seed=5, episodes=60).drop(columns="truth")
    old, first = len(log) * 2 // 3, len(log) // 2
    strange = log.tail(1).assign(message="Never seen before")
    log[:old].to_csv(tmp_path / "march.csv", index=False)
    pd.concat([log[first:], strange]).to_csv(tmp_path / "april.csv", index=False)
    expert.fit(tmp_path / "march.csv")
    expert.name_state("", "first name")
    expert.page.locator(".top .crumb").first.click()
    expert.choose_files("Add files", tmp_path / "april.csv")
    summary = expert.page.locator("#import-summary")
    expect(summary).to_contain_text(f"{len(log) - old + 1:,} new messages")
    expect(summary).to_contain_text('1 new message type: "Never seen before"')
    expert.click("Add", within="#import-summary")
    expert.wait_for_screen()
    rows = expert.exported("assignments.csv")
    assert len(rows) == len(log) + 1
    assert "first name" in set(rows["label"][old:])
