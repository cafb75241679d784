"""How long the labelling screen takes to redraw, measured in Chromium.

From the key press or click until the frame after the last panel was drawn. The baseline is the
same screen on a log of the paper's size.
"""

import shutil
import statistics
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from playwright.sync_api import Page, sync_playwright

from benchmarks.measure import print_table
from faultlabel.config import Config
from faultlabel.jobs.queue import task_key
from faultlabel.reading import read
from faultlabel.web.services import Services
from faultlabel_models import get_backend
from faultlabel_models.messages.simulate import example
from tests.servers import Server

_REPEATS = 10
_WATCH = """() => {
    const note = () => requestAnimationFrame(() => (window.drawn = performance.now()));
    const all = { subtree: true, childList: true, attributes: true, characterData: true };
    for (const id of ["timeline", "state", "segment-pane"]) {
        new MutationObserver(note).observe(document.getElementById(id), all);
    }
    for (const name of ["keydown", "pointerup"]) {
        window.addEventListener(name, (event) => (window.asked = event.timeStamp), true);
    }
}"""
_DRAWN = """() => !faultlabel.waiting && window.drawn > window.asked
    && performance.now() - window.drawn > 300
    && !document.querySelector("[data-dash-is-loading=true]")"""


def make_run(folder: Path, copies: int) -> tuple[str, int]:
    """Simulated logs, one after the other, in one unit. Fitted on the first, to save time."""
    first = example()
    length = np.ptp(first["time"]) + pd.Timedelta(days=1)
    speed = max(copies // 20, 1)  # dates reach only to the year 2262
    logs = [
        first.assign(
            time=first["time"].min()
            + (first["time"] - first["time"].min()) / speed
            + length / speed * copy
        )
        for copy in range(copies)
    ]
    backend, files = get_backend("messages"), [folder / "first.csv", folder / "all.csv"]
    for path, log in zip(files, (logs[0], pd.concat(logs)), strict=True):
        log.to_csv(path, index=False)
    fitted, dataset = backend.fit(read(files[0]).model_data(), {"states": 8}), read(files[1])
    workspace = Services(Config(workspace=folder / "workspace")).workspace
    key = workspace.add_dataset("log", dataset, files[1:], simulated=True).id
    task = {"kind": "fit", "dataset": key, "model": "messages", "settings": {}, "seed": 1}
    result = backend.predict(dataset.model_data(), fitted.parameters)
    workspace.store.save_result(task_key(task), result)
    return workspace.add_run("run", task, task_key(task), "benchmark").id, len(dataset)


def measure(page: Page) -> list[str]:
    box = page.locator("#timeline .area").bounding_box()
    assert box is not None

    def timed(steps: list[str | float]) -> str:
        times = []
        for step in steps:
            if isinstance(step, str):
                page.keyboard.press(step)
            else:
                page.mouse.click(box["x"] + step * box["width"], box["y"] + 30)
            page.wait_for_function(_DRAWN, polling=100)
            times.append(page.evaluate("drawn - asked"))
        return f"{statistics.median(times):.0f} ({max(times):.0f})"

    clicks: list[str | float] = np.linspace(0.1, 0.9, _REPEATS).tolist()
    close = [timed(["-", "+"] * (_REPEATS // 2)), timed(clicks)]
    timed(["w"])
    return [
        *close,
        timed(["+", "w"] * (_REPEATS // 2)),
        timed(clicks),
        timed(["ArrowDown"] * _REPEATS),
    ]


def main() -> None:
    rows = []
    for copies in (1, 130):
        with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
            run, messages = make_run(Path(folder), copies)
            with Server(Path(folder) / "workspace", "--no-example", "--no-worker") as server:
                browser = playwright.chromium.launch(
                    executable_path=shutil.which("chromium"), args=["--disable-gpu"]
                )
                page = browser.new_page(viewport={"width": 1366, "height": 768}, bypass_csp=True)
                page.goto(f"{server.url}/runs/{run}")
                page.wait_for_selector("#state .bar")
                page.wait_for_timeout(2000)
                page.evaluate(_WATCH)
                rows.append([f"{messages:,}", *measure(page)])
    print("Milliseconds: the median of 10 (and the longest).\n")
    steps = [
        "zoom, close up",
        "click, close up",
        "zoom, whole log",
        "click, whole log",
        "next state",
    ]
    print_table(["messages", *steps], rows)


if __name__ == "__main__":
    main()
