"""Simulated fleets with known groups."""

import numpy as np
import pandas as pd

from faultlabel_models.arrays import Ints
from faultlabel_models.data import SensorTable


def simulate_fleet(
    units: int = 22,
    steps: int = 60,
    groups: int = 2,
    *,
    sensors: int = 1,
    switches: int = 2,
    distance: float = 6.0,
    seed: int = 1,
) -> tuple[SensorTable, Ints]:
    """A (units * steps, sensors) table of `groups` groups, and each row's true group, from 1.

    The groups' levels wander, about `distance` standard deviations of the noise apart. Each of
    the first `switches` units moves to the next group at some step in the middle half.
    """
    rng = np.random.default_rng(seed)
    wander = rng.normal(0, 1 / np.sqrt(steps), (groups, steps, sensors)).cumsum(axis=1)
    levels = wander + distance * np.arange(groups)[:, None, None]
    group = np.repeat(np.arange(units)[:, None] % groups, steps, axis=1)
    for unit in range(switches):
        group[unit, rng.integers(steps // 4, 3 * steps // 4) :] = (unit + 1) % groups
    values = levels[group, np.arange(steps)] + rng.normal(size=(units, steps, sensors))
    unit_of_row, time = np.indices(group.shape).reshape(2, -1)
    names = tuple(f"sensor_{number + 1}" for number in range(sensors))
    table = SensorTable(unit_of_row, time.astype(np.float64), values.reshape(-1, sensors), names)
    return table, group.ravel() + 1


def example(seed: int = 1) -> pd.DataFrame:
    """Simulated daily readings of 18 cooling pumps over 120 days, drawn from `seed`.

    Eleven run at full duty and seven at part load; one changes duty. Three develop a worn
    bearing, and one of those is repaired. Two are installed late, and some readings are lost.
    """
    rng = np.random.default_rng(seed)
    pumps, days = 18, 120
    full, part, worn = range(3)
    state = np.repeat(np.where(np.arange(pumps) % 5 % 2 == 1, part, full)[:, None], days, axis=1)
    state[2, 35:70] = state[9, 58:] = state[12, 88:] = worn
    state[6, 47:] = full
    levels = np.array([[58.0, 2.4, 41.0], [49.0, 1.7, 29.0], [69.0, 4.6, 43.0]])
    weather = 4 * np.sin(np.arange(days) / 35) + rng.normal(0, 0.35, days).cumsum()
    values = levels[state] + rng.normal(0, [1.6, 0.25, 1.4], (pumps, days, 3))
    values += weather[:, None] * [1.0, 0.0, 0.3]
    values[rng.random(values.shape) < 0.01] = np.nan
    pump, day = np.indices(state.shape).reshape(2, -1)
    table = pd.DataFrame(
        values.reshape(-1, 3).round(2),
        columns=["bearing_temperature_c", "vibration_mm_s", "motor_current_a"],
    )
    table.insert(0, "unit", [f"pump {number + 1:02d}" for number in pump])
    table.insert(1, "time", pd.Timestamp("2024-03-01 06:00") + pd.to_timedelta(day, unit="D"))
    return table[(pump < pumps - 2) | (day >= 25)].reset_index(drop=True)
