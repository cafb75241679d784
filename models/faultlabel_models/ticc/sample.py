"""The part of a long table on which states are sought. All of it is then labelled and refitted."""

from dataclasses import replace

import numpy as np

from faultlabel_models.arrays import Floats
from faultlabel_models.data import SensorTable
from faultlabel_models.ticc.readings import Readings

STRETCHES = 40
STRETCH_ROWS = 750


def choose_stretches(readings: Readings, states: int) -> list[list[int]]:
    """Row ranges: half evenly spread, half the least like those, so that rare states are seen."""
    rows, wanted = len(readings.values), max(STRETCHES, 3 * states)
    if rows <= (wanted + 1) * STRETCH_ROWS:
        return [[0, rows]]
    edges = np.linspace(0, rows, rows // STRETCH_ROWS + 1).astype(int).tolist()
    features = np.array([_features(part) for part in np.split(readings.values, edges[1:-1])])
    features /= features.std(axis=0) + 1e-3
    evenly = np.linspace(0, len(features) - 1, wanted // 2).astype(int).tolist()
    chosen: list[int] = []
    nearest = np.full(len(features), np.inf)
    while len(chosen) < wanted:
        chosen.append(evenly.pop() if evenly else int(nearest.argmax()))
        nearest = np.minimum(nearest, ((features - features[chosen[-1]]) ** 2).sum(axis=1))
        nearest[chosen[-1]] = -1
    return [edges[stretch : stretch + 2] for stretch in sorted(chosen)]


def _features(values: Floats) -> Floats:
    spreads = np.concatenate([values.std(axis=0), np.abs(np.diff(values, axis=0)).mean(axis=0)])
    return np.concatenate([values.mean(axis=0), np.log(spreads + 1e-3)])


def take_stretches(data: SensorTable, stretches: list[list[int]]) -> SensorTable:
    """Those rows, with a new unit wherever rows were passed over."""
    if stretches == [[0, len(data)]]:
        return data
    rows = np.concatenate([np.arange(start, stop) for start, stop in stretches])
    part = data.take(rows)
    opens = np.concatenate([[False], (np.diff(rows) > 1) | (np.diff(part.unit) != 0)])
    return replace(part, unit=np.cumsum(opens))
