"""A small simulated fleet with alarms and sensors, whose answers are known."""

import numpy as np
import pandas as pd

from faultlabel.jobs.queue import task_key
from faultlabel.reading import read
from faultlabel_models import get_backend

START = pd.Timestamp("2023-10-01")
UPSETS = {
    "generator": ["Generator hot", "Generator fan stopped", "Power reduced"],
    "chiller": ["Chiller tripped", "Coolant warm", "Compressor stopped"],
    "yaw": ["Yaw error", "Cable twisted", "Yaw motor overload"],
    "grid": ["Grid voltage lost", "Main breaker open", "Emergency supply on"],
}
GRID_LOSS = pd.Timestamp("2023-12-10 18:00")  # hits all units
LONGEST = ("T4", pd.Timestamp("2023-10-20 18:00"), 5 * 60)  # a yaw stop, and its minutes


def upsets(units=5):
    """Columns unit, start, kind and minutes. T3 has the most generator trouble in November, and
    T1 the most in all."""
    rng, rows = np.random.default_rng(0), []

    def some_days(first, stop, count):
        return first + rng.choice(stop - first, count, replace=False)

    def add(unit, days, kind, hour):
        for day in days:
            start = START + pd.Timedelta(days=day, hours=hour, minutes=int(rng.integers(150)))
            rows.append((unit, start, kind, int(rng.integers(30, 50))))

    for at in range(units):
        unit = f"T{at + 1}"
        add(unit, some_days(0, 91, 6), "generator", 1)
        add(unit, some_days(0, 91, 6), "chiller", 6)
        add(unit, some_days(21, 91, 5), "yaw", 11)
        rows.append((unit, GRID_LOSS, "grid", 20))
    add("T3", some_days(32, 58, 7), "generator", 20)
    add("T1", some_days(0, 29, 14), "generator", 20)
    rows.append((*LONGEST[:2], "yaw", LONGEST[2]))
    return pd.DataFrame(rows, columns=["unit", "start", "kind", "minutes"])


def write_plant(folder, units=5, name=str):
    """Gives the log's path and the sensors'. `name` may respell every name in them.

    The coolant warms from 10 to 30 degrees as the chiller trips.
    """
    truth, rng, rows = upsets(units), np.random.default_rng(1), []
    for unit, start, kind, minutes in truth.itertuples(index=False):
        for step, alarm in enumerate(UPSETS[kind]):
            rows.append((name(unit), start + pd.Timedelta(minutes=2 * step), name(alarm), "Came"))
            rows.append((name(unit), start + pd.Timedelta(minutes=minutes), name(alarm), "Went"))
    log = pd.DataFrame(rows, columns=["unit", "time", "alarm", "state"]).sort_values("time")
    times, tables = pd.date_range(START, periods=92 * 48, freq="30min"), []
    for unit, own in truth.groupby("unit"):
        warm = np.zeros(len(times))
        for start in own["start"][own["kind"] == "chiller"]:
            warm[(times >= start) & (times < start + pd.Timedelta(hours=12))] = 20
        readings = {
            name("wind speed"): rng.normal(8, 1, len(times)).round(1),
            name("coolant temperature"): 10 + warm,
            name("oil pressure"): rng.normal(4, 0.1, len(times)).round(2),
        }
        tables.append(pd.DataFrame({"unit": name(unit), "time": times, **readings}))
    paths = folder / f"{name('alarms')}.csv", folder / f"{name('trends')}.csv"
    log.to_csv(paths[0], index=False)
    pd.concat(tables).to_csv(paths[1], index=False)
    return paths


def add_dataset(workspace, path):
    return workspace.add_dataset(path.name, read(path), [path], simulated=True).id


def add_run(workspace, dataset, model="incidents", settings=None):
    """A finished one, fitted here and now."""
    settings = {"states": len(UPSETS)} if settings is None else settings
    task = {"kind": "fit", "dataset": dataset, "model": model, "settings": settings, "seed": 1}
    if not workspace.store.has_result(task_key(task)):
        data = workspace.store.load_dataset(dataset).model_data()
        workspace.store.save_result(task_key(task), get_backend(model).fit(data, settings))
    return workspace.add_run(get_backend(model).title, task, task_key(task), "tester").id
