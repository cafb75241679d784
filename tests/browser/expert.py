"""What someone does in the dashboard, step by step."""

import os
import re
import time
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
from playwright.sync_api import expect

PATIENCE_MS = 40_000
FIT_MS = 400_000  # the first fit compiles its model
_FLAWS = Path(__file__).with_name("flaws.js").read_text(encoding="utf-8")


class Expert:
    def __init__(self, browser, server):
        self.server, self.errors, self.foreign_requests = server, [], []
        self.page = page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.set_default_timeout(PATIENCE_MS)
        page.on("console", lambda line: line.type == "error" and self.errors.append(line.text))
        page.on("pageerror", lambda error: self.errors.append(str(error)))
        page.on("request", self._note_request)

    def _note_request(self, request):
        if not request.url.startswith((self.server.url, "data:", "blob:")):
            self.foreign_requests.append(request.url)

    def check_conduct(self):
        assert self.errors == []
        assert self.foreign_requests == []

    def check_looks(self, place):
        """Nothing is cut off or overlaps, at three widths. With SCREENSHOTS set to a folder, each
        is also saved there in both themes."""
        page, folder = self.page, os.environ.get("SCREENSHOTS")
        for width, height in ((1024, 768), (1920, 1080), (1366, 768)):
            page.set_viewport_size({"width": width, "height": height})
            page.wait_for_timeout(60)  # the page waits for a resizing to end
            self.settle()
            for theme in ("dark", "light") if folder else ():
                page.emulate_media(color_scheme=theme)
                page.wait_for_timeout(300)
                self.settle()
                page.screenshot(path=Path(folder) / f"{place}-{width}-{theme}.png")
            deadline = time.monotonic() + 5  # a figure takes its new size a little later
            while (flaws := page.evaluate(_FLAWS)) and time.monotonic() < deadline:
                page.wait_for_timeout(200)
            assert not flaws, f"{place} at {width} px: {flaws}"

    def visit(self, path="/"):
        """As a link does, without loading the scripts again."""
        if self.page.url.startswith(self.server.url):
            self.page.wait_for_selector("#page > div")
            self.page.evaluate("(path) => faultlabel.go(path)", path)
            self.settle()
        else:
            self.page.goto(self.server.url + path)

    @contextmanager
    def expecting_refusal(self, reason):
        """Chromium logs every request that fails."""
        yield
        self.errors[:] = [error for error in self.errors if reason not in error]

    @contextmanager
    def server_stalled(self):
        """No request is answered until the block ends, as on a busy machine."""
        held, stalled = [], True
        self.page.route(
            "**/api/**", lambda route: held.append(route) if stalled else route.continue_()
        )
        yield
        stalled = False
        for route in held:
            route.continue_()
        self.settle()
        self.page.unroute("**/api/**")

    def click(self, name, within=None):
        """The button or link whose text starts so."""
        scope = self.page.locator(within or "body")
        text = re.compile(rf"^\s*{re.escape(name)}")
        scope.locator("button:visible, a:visible").filter(has_text=text).first.click()

    def choose_files(self, button, *files):
        with self.page.expect_file_chooser() as chooser:
            self.click(button)
        chooser.value.set_files(files)

    def drop(self, *files):
        self.visit()
        self.choose_files("Drop a message log", *files)
        expect(self.page.locator("#import-summary .card").first).to_be_visible()

    def import_file(self, path):
        self.drop(path)
        self.click("Import")
        expect(self.page.locator("#settings .field").first).to_be_visible()

    def field(self, label):
        title = self.page.locator("label", has_text=re.compile(f"^{re.escape(label)}$"))
        return self.page.locator(".field").filter(has=title)

    def pick(self, label, option):
        self.field(label).locator(".dash-dropdown").click()
        self.page.get_by_role("option", name=option, exact=True).click()

    def fit(self, path, states=3):
        self.import_file(path)
        self.field("Number of states").locator("input").fill(str(states))
        self.click("Find states")
        self.wait_for_screen()

    def wait_for_screen(self):
        shown = self.page.locator(".state, .narrow .notice").first
        shown.wait_for(timeout=FIT_MS)
        assert shown.get_attribute("class") == "state", shown.inner_text()
        expect(self.page.locator("#timeline .content path").first).to_be_attached()
        self.settle()

    def go_to_new_run(self, step):
        before = self.page.locator("#screen").get_attribute("data-run")
        step()
        expect(self.page.locator(f"#screen[data-run='{before}']")).to_have_count(0)
        self.wait_for_screen()

    def settle(self):
        """Until no action or callback has been under way for a moment."""
        self.page.evaluate(
            """async () => {
                for (let calm = 0; calm < 6; await new Promise((next) => setTimeout(next, 25))) {
                    const loading = document.querySelector("[data-dash-is-loading=true]");
                    calm = faultlabel.waiting || loading ? 0 : calm + 1;
                }
            }"""
        )

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)
        self.settle()

    def state(self, text):
        return self.page.locator(".state").filter(has_text=text)

    def name(self, name):
        """The selected state."""
        self.page.fill("#state-name", name)
        self.page.keyboard.press("Enter")
        expect(self.page.locator("#save-status")).to_have_text("Saved")
        self.settle()

    def name_state(self, text, name):
        self.state(text).first.click()
        self.settle()
        self.name(name)

    def timeline_point(self, share):
        box = self.page.locator("#timeline .area").bounding_box()
        return box["x"] + share * box["width"], box["y"] + 30

    def point_at(self, message):
        """Move along that message's lane until the tip of one of its dots shows."""
        lane = self.page.locator("#timeline .lane", has_text=message).bounding_box()
        for step in range(50):
            point = self.timeline_point(0.05 + step / 100)[0], lane["y"] + lane["height"] / 2
            self.page.mouse.move(*point)
            if self.page.locator(".tip", has_text=message).count():
                # A tip shows a little before its dot.
                return point[0] + 9, point[1]
        raise AssertionError(f"No dot says {message!r}.")

    def click_segment_with(self, message):
        self.page.mouse.click(*self.point_at(message))
        self.settle()

    def drag_timeline(self, start, end):
        self.page.mouse.move(*self.timeline_point(start))
        self.page.mouse.down()
        self.page.mouse.move(*self.timeline_point(end), steps=4)
        self.page.mouse.up()
        self.settle()

    def download(self, name):
        self.click("Export")
        with self.page.expect_download() as download:
            self.click(name, within="dialog.ask")
        return download.value.path()

    def exported(self, name):
        return pd.read_csv(self.download(name), keep_default_na=False)
