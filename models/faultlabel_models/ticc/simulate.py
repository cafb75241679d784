"""Simulated sensor tables with known states."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.data import SensorTable
from faultlabel_models.ticc.glasso import from_blocks

PUMP_SENSORS = (
    "Flow (m3/h)",
    "Pressure (bar)",
    "Motor current (A)",
    "Vibration (mm/s)",
    "Bearing temp (°C)",
)
# Each mode's levels; how far each sensor swings with the demand; and its own noise.
PUMP_MODES = {
    "normal": ((120, 4.2, 38, 2.1, 56), (4, -0.06, 0.8, 0, 0), (1.2, 0.03, 0.3, 0.12, 0.4)),
    "high load": ((165, 3.5, 49, 2.7, 61), (5, -0.1, 1.2, 0.1, 0), (1.5, 0.03, 0.4, 0.15, 0.4)),
    "low load": ((60, 4.9, 26, 1.7, 52), (2, -0.02, 0.4, 0, 0), (1, 0.02, 0.3, 0.1, 0.4)),
    "cavitation": ((112, 3.9, 36, 4.4, 57), (9, 0.2, 1.5, -0.5, 0), (4, 0.12, 0.9, 0.5, 0.4)),
    "dry bearing": ((120, 4.2, 40, 3.6, 68), (4, -0.06, 0.8, 0.3, 0), (1.2, 0.03, 0.5, 0.3, 0.6)),
}
PUMP_PLANS = {
    "Pump A": (2, 0, 1, 0, 3, 0, 2, 0, 1, 3, 0, 2, 0),
    "Pump B": (0, 2, 0, 1, 0, 4, 2, 0, 1, 0, 4, 3, 0),
}


CONDITIONS = ("normal", "worn die", "chatter", "leak")  # of the simulated press


@dataclass(frozen=True)
class Truth:
    states: Ints  # (rows,) from 1
    precisions: Floats  # (states, sensors window, sensors window)


def simulate(
    sequence: Sequence[int] = (1, 2, 1),
    *,
    segment_rows: int | None = None,
    sensors: int = 5,
    window: int = 5,
    seed: int = 1,
) -> tuple[SensorTable, Truth]:
    """States of mean zero that differ only in their networks (Hallac et al. 2017, section 6).

    `sequence` is each segment's state, from 1, and `window` the rows that a network spans. Segments
    have `segment_rows` rows, or 100 for each state. Gives a (rows, sensors) table and its truth.
    """
    rng = np.random.default_rng(seed)
    precisions = np.array([_random_precision(rng, sensors, window) for _ in range(max(sequence))])
    states = np.repeat(sequence, segment_rows or 100 * max(sequence))
    covariances = np.linalg.inv(precisions[:, -sensors:, -sensors:])
    slopes = -covariances @ precisions[:, -sensors:, :-sensors]
    factors = np.linalg.cholesky(covariances)
    values = np.pad(rng.normal(size=(len(states), sensors)), ((window - 1, 0), (0, 0)))
    for row, state in enumerate(states - 1):
        now = row + window - 1
        values[now] = slopes[state] @ values[row:now].ravel() + factors[state] @ values[now]
    table = SensorTable(
        unit=np.zeros(len(states), np.int32),
        time=np.arange(len(states), dtype=np.float64),
        values=values[window - 1 :],
        sensor_names=tuple(f"s{sensor + 1}" for sensor in range(sensors)),
    )
    return table, Truth(states, precisions)


def _random_precision(rng: np.random.Generator, sensors: int, window: int) -> Floats:
    shape = (window, sensors, sensors)
    blocks = rng.uniform(0.3, 0.6, shape) * rng.choice([-1, 0, 1], shape, p=[0.1, 0.8, 0.1])
    blocks[0] = np.tril(blocks[0], -1) + np.tril(blocks[0], -1).T
    matrix = from_blocks(blocks)
    precision: Floats = matrix + (0.1 - np.linalg.eigvalsh(matrix)[0]) * np.eye(len(matrix))
    return precision


def pumps(seed: int = 1) -> tuple[pd.DataFrame, Ints]:
    """Two simulated pumps, read each minute, and each row's place in PUMP_MODES, from 1."""
    rng = np.random.default_rng(seed)
    levels, swings, noises = np.array(list(PUMP_MODES.values())).transpose(1, 0, 2)
    tables, truth = [], []
    for name, plan in PUMP_PLANS.items():
        modes = np.repeat(plan, rng.integers(120, 320, len(plan)))
        demand = np.convolve(rng.normal(size=len(modes)), 0.7 * 0.7 ** np.arange(20), "same")
        noise = noises[modes] * rng.normal(size=(len(modes), len(PUMP_SENSORS)))
        values = levels[modes] + swings[modes] * demand[:, None] + noise
        table = pd.DataFrame(values.round(2), columns=list(PUMP_SENSORS))
        table.insert(0, "time", pd.date_range("2025-03-03", periods=len(modes), freq="min"))
        table.insert(0, "unit", name)
        tables.append(table)
        truth.append(modes + 1)
    return pd.concat(tables, ignore_index=True), np.concatenate(truth)


def example(seed: int = 1) -> pd.DataFrame:
    """Two simulated pumps over two days, drawn from `seed`: columns unit, time and the sensors.

    They have three loads, cavitation and a dry bearing.
    """
    return pumps(seed)[0]


def simulate_press(
    sequence: Sequence[tuple[str, int]], *, period: float = 50.0, noise: float = 0.1, seed: int = 1
) -> tuple[SensorTable, Ints]:
    """A simulated press, and each row's position among `CONDITIONS`.

    `sequence` holds conditions and their numbers of strokes. Force and position repeat a cycle,
    and the oil's pressure does not. No fault changes the level or spread of a cyclic sensor.
    """
    rng = np.random.default_rng(seed)
    conditions = [CONDITIONS.index(name) for name, _ in sequence]
    truth = np.repeat(conditions, [round(strokes * period) for _, strokes in sequence])
    angle = 2 * np.pi * np.cumsum(1 + 0.05 * rng.normal(size=len(truth))) / period
    overtone = np.select(
        [truth == CONDITIONS.index("worn die"), truth == CONDITIONS.index("chatter")],
        [np.cos(2 * angle), np.sin(5 * angle)],
        np.sin(2 * angle),
    )
    leak = truth == CONDITIONS.index("leak")
    values = np.column_stack([np.sin(angle) + 0.4 * overtone, np.cos(angle), -6 * noise * leak])
    values = (values + noise * rng.normal(size=values.shape)) * [80, 20, 10] + [200, 50, 120]
    time, names = np.arange(len(truth), dtype=np.float64), ("force", "position", "oil pressure")
    return SensorTable(np.zeros(len(truth), np.int32), time, values, names), truth
