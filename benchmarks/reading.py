"""Reading simulated logs beside pandas, which is told the format; writing CSV; templates."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import LOGS, present, print_table, run_parts, seconds
from faultlabel.reading import read
from faultlabel.spreadsheet import write_csv

ISO, DAY_FIRST = "%Y-%m-%d %H:%M:%S", "%d.%m.%Y %H:%M:%S"
MILLION = 1_000_000
PEAK_MEMORY = """
import sys
from faultlabel.reading import read
def peak():
    return int(next(line for line in open("/proc/self/status") if "VmHWM" in line).split()[1])
before = peak()
read(sys.argv[1])
print((peak() - before) / 1024)
"""


def simulated_log(path: Path, rows: int, form: str = ISO, readings: int = 0) -> None:
    """Five units and 200 wordings; with `readings`, each with that many possible values."""
    rng = np.random.default_rng(1)
    moments = pd.Timestamp("2021-01-04") + pd.to_timedelta(rng.integers(0, 60, rows).cumsum(), "s")
    parts = ["Pump", "Fan", "Valve", "Inverter", "Heater"]
    faults = ["started", "stopped", "tripped on overload", "reports no feedback", "was reset"]
    texts = [f"{part} {n} {fault}" for part in parts for n in range(1, 9) for fault in faults]
    messages = pd.Series(rng.choice(texts, rows))
    if readings:
        messages += " at " + pd.Series(rng.integers(0, readings, rows) / 10).astype("str") + " kW"
    units = rng.choice([f"T{n:02}" for n in range(5)], rows)
    frame = pd.DataFrame({"time": moments.strftime(form), "unit": units, "message": messages})
    write_csv(frame, path, bom=False)


def with_pandas(path: Path, form: str) -> None:
    pd.to_datetime(pd.read_csv(path)["time"], format=form)


def speed() -> None:
    cases = {
        "ISO times, 200 texts": (ISO, 0),
        "day-first times, 200 texts": (DAY_FIRST, 0),
        "ISO times, 100,000 texts with readings": (ISO, 500),
        "ISO times, nearly every text different": (ISO, 50_000),
    }
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log.csv")
        for name, (form, readings) in cases.items():
            simulated_log(path, MILLION, form, readings)
            own, peer = seconds(partial(read, path)), seconds(partial(with_pandas, path, form))
            rows.append([name, own, peer, own / peer])
    print_table(
        ["a million rows", "read (s)", "read_csv + to_datetime (s)", "ratio (aim: 3)"], rows
    )


def growth() -> None:
    if sys.platform != "linux":
        print("Skipped: the memory is measured through /proc.\n")
        return
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log.csv")
        for size in (MILLION // 2, MILLION, 2 * MILLION, 4 * MILLION):
            simulated_log(path, size)
            time = seconds(partial(read, path), repeats=1)
            peak = float(subprocess.check_output([sys.executable, "-c", PEAK_MEMORY, path]))
            millions = size / MILLION
            rows.append([f"{size:,}", time, time / millions, peak, peak / millions])
    print_table(["rows", "s", "s per million", "added peak MB", "MB per million"], rows)


def writing() -> None:
    rng = np.random.default_rng(1)
    names = pd.Categorical(rng.choice([f"Message {n}" for n in range(200)], MILLION))
    columns: dict[str, object] = {
        "row": np.arange(MILLION),
        "time": pd.date_range("2021-01-04", periods=MILLION, freq="7s"),
        **dict.fromkeys(("unit", "message", "label"), names),
        **dict.fromkeys(("segment", "state"), np.arange(MILLION) // 50),
        "probability": rng.random(MILLION, np.float32),
    }
    frame = pd.DataFrame(columns | {f"p_{k}": rng.random(MILLION, np.float32) for k in range(8)})
    writers: dict[str, Callable[[], object]] = {
        "write_csv": partial(write_csv, frame, os.devnull),
        "pandas to_csv": partial(frame.to_csv, os.devnull, index=False),
    }
    rows = [[name, seconds(write, repeats=1)] for name, write in writers.items()]
    print_table(["a million rows by 16 columns", "s"], rows)


def templates() -> None:
    """Against the templates that the Loghub authors gave the BGL sample."""
    log, labels = LOGS / "BGL_2k.log", LOGS / "BGL_2k.log_structured.csv"
    if not present(log, labels):
        return
    from drain3.drain import Drain

    loghub, drain = pd.read_csv(labels), Drain()
    groupings = {
        "faultlabel": read(log).table.sort_values("row")["type"].tolist(),
        "drain3, defaults": [drain.add_log_message(t)[0].cluster_id for t in loghub["Content"]],
    }
    rows = []
    for name, types in groupings.items():
        table = loghub.assign(type=types)
        split = table.groupby("EventId")["type"].transform("nunique") > 1
        joined = table.groupby("type")["EventId"].transform("nunique") > 1
        rows.append([name, len(set(types)), (~split & ~joined).mean(), int(joined.sum())])
    print_table(["BGL, 120 templates", "types", "grouping accuracy", "lines wrongly joined"], rows)


if __name__ == "__main__":
    run_parts(speed=speed, growth=growth, writing=writing, templates=templates)
