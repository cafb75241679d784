"""Small inputs with known states."""

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from faultlabel.dictionary.colours import palette_colour
from faultlabel.reading.dataset import Dataset
from faultlabel.web.backends.scene import Scene
from faultlabel.web.ui.style import LIGHT
from faultlabel_models import MessageLog, SensorTable, get_backend

BACKEND = get_backend("emm")
MIXES = {
    "start": ["start", "oil pressure ok", "running"],
    "cooling": ["coolant hot", "fan on", "running"],
    "trip": ["overspeed", "brake", "stop"],
}


def table(values, unit=None):
    values = np.asarray(values, float).reshape(len(values), -1)
    unit = np.zeros(len(values), int) if unit is None else np.asarray(unit)
    names = tuple(f"s{at}" for at in range(values.shape[1]))
    return SensorTable(unit, np.arange(len(values), dtype=float), values, names)


def bursts(seed, kinds=tuple(MIXES), count=90):
    """A log of short bursts, hours apart, and each message's kind."""
    random = np.random.default_rng(seed)
    rows, now = [], 0.0
    for kind in random.choice(kinds, count):
        now += 3600 + random.exponential(20_000)
        for message in random.choice(MIXES[kind], random.integers(10, 25)):
            now += random.exponential(3)
            rows.append((now, message, kind))
    time, messages, truth = map(np.array, zip(*rows, strict=True))
    codes, names = pd.factorize(messages)
    return MessageLog(np.zeros(len(time), int), time, codes, tuple(map(str, names))), truth


def row_states(result, data):
    return result.segments.row_states(len(data))


def error(truth, found):
    counts = pd.crosstab(truth, found).to_numpy()
    return 1 - counts[linear_sum_assignment(counts, maximize=True)].sum() / len(truth)


def scene(data, result, state=1, names=None, theme=LIGHT):
    frame = pd.DataFrame(
        {
            "row": np.arange(len(data)) + 1,
            "unit": pd.Categorical(data.unit.astype(str)),
            "time": data.time,
        }
    )
    sensors = None
    if isinstance(data, SensorTable):
        sensors = pd.DataFrame(data.values, columns=data.sensor_names)
    else:
        frame["message"] = frame["type"] = pd.Categorical.from_codes(data.type, data.type_names)
    states = range(1, result.states + 1)
    names = {number: f"State {number}" for number in states} | (names or {})
    colours = {number: palette_colour(number) for number in states}
    return Scene(Dataset(frame, sensors), result, names, colours, theme, state, 0)
