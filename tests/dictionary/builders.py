"""Small datasets and results whose right answers are known without a model."""

import numpy as np
import pandas as pd

from faultlabel.dictionary.labelled import Labelled
from faultlabel.reading import Dataset
from faultlabel.workspace.edits import Edits, Label
from faultlabel_models import Result, Segments

START = pd.Timestamp("2021-01-04")
QUICK = {"effort": 0.1, "chains": 2}  # enough for the message model on these clear-cut logs
VOCABULARY = {
    "run": ["start", "stop", "ready"],
    "cool": ["pump trip", "low flow", "reset"],
    "door": ["door open", "door shut", "reset"],
    "volt": ["undervoltage", "ride through", "breaker"],
}


def log(times, messages, units=""):
    """Times are in seconds from START, and the rows must be sorted by unit and time."""
    time = (START + pd.to_timedelta(np.asarray(times), unit="s")).as_unit("ns")
    table = pd.DataFrame({"row": np.arange(1, len(time) + 1), "unit": units, "time": time})
    table["message"] = table["type"] = pd.Categorical(messages)
    return Dataset(table.astype({"unit": "category"}))


def sensors(values, times=None, units=""):
    values = pd.DataFrame(values, dtype=float).rename(columns=str)
    rows = np.arange(1, len(values) + 1)
    table = pd.DataFrame({"row": rows, "unit": units, "time": rows if times is None else times})
    return Dataset(table.astype({"unit": "category"}), values, time_name="cycle")


def episodes(kinds, *, seed=0, size=12, pause=86_400):
    """A log with an episode of each of these kinds in turn, a message every second."""
    rng = np.random.default_rng(seed)
    times = (pause * np.arange(len(kinds))[:, None] + np.arange(size)).ravel()
    return log(times, np.concatenate([rng.choice(VOCABULARY[kind], size) for kind in kinds]))


def labelled(dataset, states, sizes=None, *, names=None, probabilities=None, tables=None, **edits):
    """Segments of these states and sizes (by default equal), as if a model had found them."""
    sizes = np.full(len(states), len(dataset) // len(states)) if sizes is None else np.array(sizes)
    stop, count = np.cumsum(sizes), int(max(states))
    segments = Segments(stop - sizes, stop, np.array(states, np.int32))
    composition = pd.DataFrame({"state": range(1, count + 1), "feature": "x"})
    composition = composition.assign(value=composition.state / 10, low=0.0, high=1.0)
    if probabilities is not None:
        probabilities = np.repeat(np.array(probabilities, np.float32), sizes, axis=0)
    result = Result(
        "emm",
        count,
        segments,
        segments.start + sizes // 2,
        probabilities,
        composition,
        [f"summary of {'abcdefghij'[state % 10]}" for state in range(count)],
        {"made": "by hand"},
        tables=tables or {},
    )
    labels = {s: Label(n) if isinstance(n, str) else n for s, n in (names or {}).items()}
    return Labelled(dataset, result, Edits(labels=labels, **edits))


def write_log(path, dataset):
    columns = ["unit"] * (len(dataset.unit_names) > 1) + ["time", "message"]
    dataset.table[columns].to_csv(path, index=False)
    return path


def read_csv(path):
    return pd.read_csv(path, encoding="utf-8-sig", keep_default_na=False)
