"""Simulated sensor tables with known states. Nothing here comes from a real machine."""

import numpy as np
import pandas as pd

from faultlabel_models.arrays import Ints
from faultlabel_models.data import SensorTable

_SENSORS = ("speed_rpm", "flow_m3h", "pressure_bar", "current_A", "bearing_C", "vibration_mms")
_NOISE = np.array([18, 3.5, 0.12, 0.9, 1.1, 0.16])
# For each state of a pump: its sensors' levels, its mean length in rows, and what may follow.
_PUMP = {
    "standby": ((0, 0, 0.9, 0.4, 29, 0.1), 70, {"part load": 1.0}),
    "part load": ((1050, 74, 3.4, 23, 47, 1.6), 90, {"full load": 0.7, "standby": 0.3}),
    "full load": ((1480, 128, 5.9, 44, 58, 2.3), 130, {"part load": 0.6, "clogged": 0.4}),
    "clogged": ((1480, 82, 4.6, 35, 63, 3.2), 45, {"cavitation": 0.6, "standby": 0.4}),
    "cavitation": ((1495, 41, 2.4, 27, 72, 8.5), 5, {"standby": 1.0}),
}


def pump(rows: int = 3000, units: int = 1, seed: int = 1) -> tuple[SensorTable, Ints]:
    """A (units * rows, 6) table of readings 5 minutes apart, and each row's true state, from 1.

    The states are standby, part load, full load, a clogged inlet and, rarely, cavitation.
    """
    random = np.random.default_rng(seed)
    truth = np.concatenate([_pump_states(rows, random) for _ in range(units)])
    levels = np.array([level for level, _, _ in _PUMP.values()])[truth - 1]
    noise = random.normal(size=levels.shape) * _NOISE * np.where(truth == 1, 0.3, 1)[:, None]
    unit, time = np.repeat(np.arange(units), rows), np.tile(300.0 * np.arange(rows), units)
    return SensorTable(unit, time, np.abs(levels + noise), _SENSORS), truth


def example(seed: int = 1) -> pd.DataFrame:
    """Two weeks of two simulated pumps, drawn from `seed`: columns unit, time and the sensors."""
    table, _ = pump(rows=4032, units=2, seed=seed)
    frame = pd.DataFrame(table.values.round(2), columns=list(table.sensor_names))
    frame.insert(0, "time", pd.Timestamp("2025-03-03") + pd.to_timedelta(table.time, unit="s"))
    frame.insert(0, "unit", [f"Pump {unit + 1}" for unit in table.unit])
    return frame


def _pump_states(rows: int, random: np.random.Generator) -> Ints:
    states: list[int] = []
    name = "standby"
    while len(states) < rows:
        _, length, following = _PUMP[name]
        states += [list(_PUMP).index(name) + 1] * (1 + int(random.gamma(4, length / 4)))
        name = random.choice(list(following), p=list(following.values()))
    return np.array(states[:rows])
