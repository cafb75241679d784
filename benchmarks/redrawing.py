"""How long the labelling screen takes to redraw, measured in Chromium.

From the key press or click until the frame after the last panel was drawn. The baseline is the
same screen on a log of the paper's size. Against it stand a million messages in one unit, and a
million in 100 units with a million linked rows of 8 sensors.
"""

import shutil
import statistics
import tempfile
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from playwright.sync_api import Page, sync_playwright

from benchmarks.measure import print_table
from faultlabel.jobs.queue import task_key
from faultlabel.reading import read
from faultlabel.workspace.catalog import Workspace
from faultlabel_models import get_backend
from faultlabel_models.incidents.simulate import simulate
from faultlabel_models.messages.simulate import example
from tests.servers import Server

_REPEATS = 10
_UNITS, _UPSETS, _READINGS, _SENSORS = 100, 290, 10_000, 8
_WATCH = """() => {
    const note = () => requestAnimationFrame(() => (window.drawn = performance.now()));
    const all = { subtree: true, childList: true, attributes: true, characterData: true };
    for (const id of ["timeline", "state", "segment-pane", "brush"]) {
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
    return _store_run(folder, logs, "messages")


def make_fleet(folder: Path) -> tuple[str, int]:
    """Simulated alarm journals with made-up sensors, and three of the states marked as faults."""
    logs = [
        simulate(_UPSETS, seed=unit)[["time", "alarm", "state"]].assign(unit=f"P{unit}")
        for unit in range(_UNITS)
    ]
    run, messages = _store_run(folder, logs, "incidents")
    rng, path = np.random.default_rng(0), folder / "sensors.parquet"
    walks = rng.normal(size=(_UNITS, _READINGS, _SENSORS)).cumsum(axis=1).round(2)
    times = pd.date_range(logs[0]["time"].min(), periods=_READINGS, freq="16min")
    table = pd.DataFrame(walks.reshape(-1, _SENSORS)).add_prefix("sensor ")
    units = np.repeat([f"P{unit}" for unit in range(_UNITS)], _READINGS)
    table.assign(time=np.tile(times, _UNITS), unit=units).to_parquet(path)
    workspace = Workspace(folder / "workspace")
    sensors = workspace.add_dataset("sensors", read(path), [path], simulated=True)
    workspace.link(workspace.run(run).dataset, sensors.id)
    for state in (1, 3, 5):
        fields = {"name": f"fault {state}", "kind": "fault"}
        workspace.labelling(run, "benchmark").set_label(state, fields)
    return run, messages


def _store_run(folder: Path, logs: list[pd.DataFrame], model: str) -> tuple[str, int]:
    backend, files = get_backend(model), [folder / "first.csv", folder / "all.csv"]
    for path, log in zip(files, (logs[0], pd.concat(logs)), strict=True):
        log.to_csv(path, index=False)
    fitted, dataset = backend.fit(read(files[0]).model_data(), {"states": 8}), read(files[1])
    workspace = Workspace(folder / "workspace")
    key = workspace.add_dataset("log", dataset, files[1:], simulated=True).id
    task = {"kind": "fit", "dataset": key, "model": model, "settings": {}, "seed": 1}
    result = backend.predict(dataset.model_data(), fitted.parameters)
    workspace.store.save_result(task_key(task), result)
    return workspace.add_run("run", task, task_key(task), "benchmark").id, len(dataset)


def measure(page: Page) -> list[str]:
    box = page.locator("#timeline .area").bounding_box()
    assert box is not None

    def timed(steps: Sequence[str | tuple[float, float]]) -> str:
        times = []
        for step in steps:
            if isinstance(step, str):
                page.keyboard.press(step)
            else:
                page.mouse.click(box["x"] + step[0] * box["width"], step[1])
            page.wait_for_function(_DRAWN, polling=100)
            times.append(page.evaluate("drawn - asked"))
        return f"{statistics.median(times):.0f} ({max(times):.0f})"

    shares = np.linspace(0.1, 0.9, _REPEATS).tolist()
    clicks = [(share, box["y"] + 30) for share in shares]
    bands = page.locator("#fleet-scroll").bounding_box()
    assert bands is not None
    on_bands = [(share, bands["y"] + share * bands["height"]) for share in shares]
    timed(on_bands[-1:])
    if page.locator(".course").count():  # with sensors, a click goes close to one segment
        timed(["-"] * 4)
    close = [timed(["-", "+"] * (_REPEATS // 2)), timed(clicks)]
    timed(["w"])
    return [
        *close,
        timed(["+", "w"] * (_REPEATS // 2)),
        timed(clicks),
        timed(["ArrowDown"] * _REPEATS),
        timed(on_bands),
    ]


def main() -> None:
    rows = []
    cases: dict[str, Callable[[Path], tuple[str, int]]] = {
        "1 unit, baseline": partial(make_run, copies=1),
        "1 unit": partial(make_run, copies=130),
        f"{_UNITS} units, linked sensors": make_fleet,
    }
    for name, make in cases.items():
        with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
            run, messages = make(Path(folder))
            with Server(Path(folder) / "workspace", "--no-example", "--no-worker") as server:
                browser = playwright.chromium.launch(
                    executable_path=shutil.which("chromium"), args=["--disable-gpu"]
                )
                page = browser.new_page(viewport={"width": 1366, "height": 768}, bypass_csp=True)
                page.goto(f"{server.url}/runs/{run}")
                page.wait_for_selector("#state .bar")
                page.wait_for_timeout(2000)
                page.evaluate(_WATCH)
                rows.append([f"{messages:,}", name, *measure(page)])
    print("Milliseconds: the median of 10 (and the longest).\n")
    steps = [
        "zoom, close up",
        "click, close up",
        "zoom, whole log",
        "click, whole log",
        "next state",
        "click on the fleet",
    ]
    print_table(["messages", "in", *steps], rows)


if __name__ == "__main__":
    main()
