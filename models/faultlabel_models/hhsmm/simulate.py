"""Simulated data with known states."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.data import SensorTable
from faultlabel_models.hhsmm.core.hybrid import GaussianModel
from faultlabel_models.hhsmm.core.sequences import Sequences

EXAMPLE_SETTINGS: dict[str, Any] = {"left_to_right": True}

_SENSORS = ("vibration mm/s", "bearing °C", "motor current A", "flow m³/h", "discharge bar")
_NEW_PUMP = np.array([2.1, 58.0, 41.0, 120.0, 6.2])
_NOISE = np.array([0.18, 1.1, 0.55, 1.6, 0.07])
# In units of the noise: healthy, worn impeller, damaged bearing, about to seize.
_STAGE_SHIFTS = np.array(
    [[0, 0, 0, 0, 0], [1, 0.5, 1, -3, -2.5], [5, 4, 2, -4, -3], [11, 9, 6, -6, -4.5]]
)
_STAGE_DAYS = np.array([80, 50, 30, 14])


def simulate_model(
    model: GaussianModel, lengths: Sequence[int], seed: int = 1
) -> tuple[Sequences, Ints]:
    """Units of `model` with these `lengths`, unless they fail sooner, and the (rows,) states."""
    random, chain = np.random.default_rng(seed), model.chain
    ways = np.column_stack([chain.transition, chain.failure]).cumsum(axis=1)
    paths, failed = [], []
    for length in lengths:
        path: list[int] = []
        state, age = int(random.choice(model.states, p=chain.initial)), 0
        while len(path) < length and state < model.states:
            path.append(state)
            if random.random() < chain.leave[state, min(age, chain.ages[state] - 1)]:
                state, age = int(np.searchsorted(ways[state], random.random() * ways[state, -1])), 0
            else:
                age += 1
        paths.append(np.array(path, dtype=np.int64))
        failed.append(state == model.states)
    units = [model.emission.sample(path, random) for path in paths]
    return Sequences.of(units, failed), np.concatenate(paths)


def simulate_fleet(
    failed: int = 20, running: int = 0, seed: int = 1
) -> tuple[SensorTable, Ints, Floats]:
    """Daily readings of `failed` and still `running` pumps that wear in four stages.

    Each has its own levels and frailty. Gives the table, and (rows,) stages from 0 and days left.
    """
    random = np.random.default_rng(seed)
    stages, values, days_left = [], [], []
    for pump in range(failed + running):
        frailty = random.lognormal(0, 0.2)
        stays = np.ceil(random.gamma(25, frailty * _STAGE_DAYS / 25)).astype(int)
        life = np.repeat(np.arange(len(stays)), stays)
        seen = len(life)
        if pump >= failed:  # running pumps are spread evenly over their lives
            seen = int(stays[:-1].sum() * (0.25 + 0.75 * (pump - failed + 0.5) / running))
        own_level = random.normal(0, 1.2, len(_SENSORS))
        readings = _STAGE_SHIFTS[life] + own_level + random.normal(size=(len(life), len(_SENSORS)))
        stages.append(life[:seen])
        values.append((_NEW_PUMP + _NOISE * readings[:seen]).round(2))
        days_left.append(len(life) - 1.0 - np.arange(seen))
    rows = Sequences.of(values)
    table = SensorTable(rows.unit, rows.age + 1.0, rows.values, _SENSORS)
    return table, np.concatenate(stages), np.concatenate(days_left)


def example(seed: int = 1) -> pd.DataFrame:
    """A simulated fleet: 16 pumps that ran to failure, and 8 that are still running."""
    table, _, _ = simulate_fleet(16, 8, seed)
    random = np.random.default_rng(seed)
    lengths = np.diff(table.unit_bounds())
    days_since_end = np.append(random.integers(10, 200, 16), np.zeros(8, int))
    days_ago = (lengths + days_since_end)[table.unit] - table.time
    frame = pd.DataFrame(table.values, columns=list(table.sensor_names))
    frame.insert(0, "time", pd.Timestamp("2025-06-30") - pd.to_timedelta(days_ago, unit="D"))
    frame.insert(0, "unit", [f"P-{101 + number}" for number in random.permutation(24)[table.unit]])
    return frame.sort_values(["unit", "time"], ignore_index=True)
