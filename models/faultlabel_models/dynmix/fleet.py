"""The units' readings on one grid of time steps.

Each row keeps its own values and points to its step. So a unit may start late, skip steps or
report twice in one, and nothing is interpolated.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from pydantic import PositiveFloat

from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.common.sensors import changing_sensors, finite_columns
from faultlabel_models.common.stored import Stored
from faultlabel_models.data import SensorTable
from faultlabel_models.errors import ModelError
from faultlabel_models.jit import kernel


class Sensor(Stored):
    """`span` and `least_variance` are on the modelled scale."""

    name: str
    log: bool
    span: PositiveFloat  # of the training readings
    least_variance: PositiveFloat  # else a group with a constant reading would fit infinitely well

    def as_read(self, modelled: Floats) -> Floats:
        return np.exp(np.minimum(modelled, 700)) if self.log else modelled


def choose_sensors(data: SensorTable, log_names: Sequence[str]) -> list[Sensor]:
    """The sensors that vary."""
    for name in log_names:
        if name not in data.sensor_names:
            raise ModelError(
                f"The setting log_sensors names {name!r}, which is not a sensor. "
                f"The sensors are: {', '.join(data.sensor_names)}."
            )
    modelled = replace(data, values=_modelled(data, data.sensor_names, log_names))
    sensors = []
    for name in changing_sensors(modelled):
        column = modelled.columns([name])
        distinct = np.unique(column[~np.isnan(column)])
        low, high = np.quantile(distinct, [0.25, 0.75])
        least = max(np.diff(distinct).min() ** 2 / 12, (1e-4 * (high - low)) ** 2, 1e-200)
        span = distinct[-1] - distinct[0]
        sensors.append(Sensor(name=name, log=name in log_names, span=span, least_variance=least))
    return sensors


def _modelled(data: SensorTable, names: Sequence[str], log_names: Sequence[str]) -> Floats:
    """(rows, names), with those in `log_names` on a log scale."""
    values = np.array(finite_columns(data, names), order="C")
    for name, column in zip(names, values.T, strict=True):
        if name in log_names:
            if (column <= 0).any():
                raise ModelError(
                    f"The sensor {name} goes down to {np.nanmin(column):g}, but a log scale needs "
                    "readings above zero. Empty those cells, or fit without it in log_sensors."
                )
            column[:] = np.log(column)
    return values


@dataclass(frozen=True)
class Fleet:
    """Holds only the rows that have a reading, and only the steps that have a row."""

    sensors: Sequence[Sensor]
    rows: Ints  # (rows,) positions in the table that this was taken from
    unit: Ints  # (rows,)
    time: Floats  # (rows,)
    values: Floats  # (rows, sensors)
    interval: float  # the time from one step to the next

    @classmethod
    def from_table(cls, data: SensorTable, sensors: Sequence[Sensor]) -> Self:
        names = [sensor.name for sensor in sensors]
        values = _modelled(data, names, [sensor.name for sensor in sensors if sensor.log])
        rows = np.flatnonzero(~np.isnan(values).all(axis=1))
        if len(rows) == 0:
            raise ModelError(
                f"The model needs readings of {', '.join(names)}, but these are all empty."
            )
        unit, time = data.unit[rows], data.time[rows].astype(np.float64)
        return cls(sensors, rows, unit, time, values[rows], _usual_interval(unit, time))

    def thinned(self, stride: int) -> Self:
        """Every `stride`-th step, with `rows` as positions in this fleet."""
        rows = np.flatnonzero(self.step % stride == 0)
        unit, time, values = self.unit[rows], self.time[rows], self.values[rows]
        return type(self)(self.sensors, rows, unit, time, values, self.interval * stride)

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def bounds(self) -> Ints:
        """(units + 1,): the u-th unit holds rows bounds[u] to bounds[u + 1]."""
        return np.concatenate([[0], np.flatnonzero(np.diff(self.unit)) + 1, [len(self)]])

    @cached_property
    def lengths(self) -> Ints:
        return np.diff(self.bounds)

    @property
    def units(self) -> int:
        return len(self.lengths)

    @cached_property
    def _grid(self) -> tuple[Floats, Ints]:
        position = (self.time - self.time.min()) / self.interval
        # Centred on the rows' mean phase, so that clock jitter seldom crosses a step's edge.
        phase = np.angle(np.exp(2j * np.pi * position).sum()) / (2 * np.pi)
        return np.unique(np.floor(position - phase + 0.5), return_inverse=True)

    @property
    def step(self) -> Ints:
        """(rows,) the step of each row."""
        return self._grid[1]

    @property
    def steps(self) -> int:
        return len(self._grid[0])

    @cached_property
    def gaps(self) -> Floats:
        """(steps,) intervals since the step before."""
        return np.diff(self._grid[0], prepend=self._grid[0][0] - 1)

    @cached_property
    def step_times(self) -> Floats:
        start = self.time.min()
        times: Floats = start + np.bincount(self.step, self.time - start) / np.bincount(self.step)
        return times

    @cached_property
    def mean_path(self) -> Floats:
        """(sensors, steps): the mean of all units, drawn straight across steps with no reading."""
        path = np.zeros((len(self.sensors), self.steps))
        for sensor, column in enumerate(self.values.T):
            seen = ~np.isnan(column)
            counts = np.bincount(self.step[seen], minlength=self.steps)
            sums = np.bincount(self.step[seen], column[seen], minlength=self.steps)
            if len(at := np.flatnonzero(counts)):
                path[sensor] = np.interp(np.arange(self.steps), at, sums[at] / counts[at])
        return path

    @cached_property
    def least_variances(self) -> Floats:
        return np.array([sensor.least_variance for sensor in self.sensors])

    @cached_property
    def log_spans(self) -> Floats:
        return np.log([sensor.span for sensor in self.sensors])


def _usual_interval(unit: Ints, time: Floats) -> float:
    waits = np.diff(time)[np.diff(unit) == 0]
    waits = waits[waits > 0]
    if len(waits) == 0:  # one moment for each unit
        return float(np.ptp(time)) or 1.0
    median = np.quantile(waits, 0.5, method="lower")
    # The mean of the ordinary waits is right for jittery clocks and for calendar months.
    return float(waits[np.abs(waits - median) < median / 2].mean())


def nearest_kept(unit: Ints, kept: Ints) -> Ints:
    """For each row, the position in `kept` of its unit's latest kept row, or else of the next.

    It is -1 where the unit has no kept row.
    """
    before = np.maximum(np.searchsorted(kept, np.arange(len(unit)), side="right") - 1, 0)
    after = np.minimum(before + 1, len(kept) - 1)
    fallback = np.where(unit[kept[after]] == unit, after, -1)
    return np.where(unit[kept[before]] == unit, before, fallback)


@kernel
def running_median(series: Floats, bounds: Ints, reach: int) -> Floats:
    """The median of each row and `reach` rows to either side in its unit, skipping NaN."""
    medians = np.empty(len(series))
    window = np.empty(2 * reach + 1)
    for unit in range(len(bounds) - 1):
        for row in range(bounds[unit], bounds[unit + 1]):
            count = 0
            for other in range(
                max(bounds[unit], row - reach), min(bounds[unit + 1], row + reach + 1)
            ):
                if not np.isnan(series[other]):
                    at = count
                    while at > 0 and window[at - 1] > series[other]:
                        window[at] = window[at - 1]
                        at -= 1
                    window[at] = series[other]
                    count += 1
            middle = (window[(count - 1) // 2] + window[count // 2]) / 2
            medians[row] = middle if count else np.nan
    return medians
