"""From a sensor table to the steps that the model sees. A step uses no later row."""

from dataclasses import replace

import numpy as np

from faultlabel_models.arrays import Bools, Floats, Ints
from faultlabel_models.common.kmeans import nearest
from faultlabel_models.common.sensors import (
    centre_and_scale,
    changing_sensors,
    finite_columns,
    plausible_range,
)
from faultlabel_models.common.stored import FloatArray, Stored
from faultlabel_models.data import SensorTable
from faultlabel_models.hhsmm.core.sequences import Sequences
from faultlabel_models.hhsmm.preparing.conditions import find_conditions
from faultlabel_models.hhsmm.preparing.wear import measure_wear, starts_differ
from faultlabel_models.hhsmm.settings import Settings

_STEPS_IN_A_LIFE = 400  # more would cost their square in time, and tell no more about wear


class Preparation(Stored):
    sensors: list[str]
    plausible: FloatArray  # (2, sensors) limits; a reading beyond them is a glitch
    overall: FloatArray  # (2, sensors) mean and spread
    centres: FloatArray  # (conditions, sensors), in units of `overall`, as are the next
    spreads: FloatArray
    least_variance: FloatArray  # (sensors,) from each sensor's resolution
    stride: int  # rows in a step
    row_time: float  # the mean time between rows
    baseline: int  # steps
    usual_start: FloatArray  # (sensors,) the fleet's mean baseline
    wear_axis: FloatArray  # see Wear, also for the next two
    wear_pattern: FloatArray
    head_start: float = 0.0
    most_worn_start: float = 0.0

    def steps(self, data: SensorTable, *, glitches: bool = True) -> Sequences:
        """With `glitches` false, they count as missing."""
        clean = self.levels(data)
        levels = self.levels(data, glitches=True) if glitches else clean
        if not self.baseline:
            return levels
        baselines = self._baselines(clean)
        change = levels.values - baselines
        # The first reading is its own baseline, and a state could collapse on those exact zeros.
        change[levels.age == (self.stride > 1)] = np.nan
        # Wear is measured as a share of what this unit can take, given how worn it started.
        reserve = 1 - self.head_start * (baselines - self.usual_start) @ self.wear_axis
        wear = np.nan_to_num(change) @ self.wear_axis
        extra = wear * (1 / reserve.clip(0.5, 2) - 1)
        return replace(levels, values=change + np.outer(extra, self.wear_pattern))

    def step_of_rows(self, data: SensorTable, *, past_only: bool = False) -> Ints:
        """(rows,): the step that each row is part of, or else the latest that is complete."""
        bounds = data.unit_bounds()
        lengths = np.diff(bounds)
        steps = (lengths - 1) // self.stride + 1
        age = np.arange(len(data)) - np.repeat(bounds[:-1], lengths)
        step = (age if past_only else age + self.stride - 1) // self.stride
        ends = np.repeat(np.cumsum(steps), lengths)
        found: Ints = np.minimum(ends - np.repeat(steps, lengths) + step, ends - 1)
        return found

    def worn_at_start(self, data: SensorTable) -> Bools:
        """(units,): whose baseline is so worn that its record cannot start with a new unit."""
        levels = self.levels(data)
        baselines = self._baselines(levels)[levels.bounds[1:] - 1]
        worn: Bools = (baselines - self.usual_start) @ self.wear_axis > self.most_worn_start + 0.2
        return worn

    def glitches(self, data: SensorTable) -> int:
        raw = data.columns(self.sensors)
        return int((~np.isnan(raw) & ~_within(raw, self.plausible)).sum())

    def levels(self, data: SensorTable, *, glitches: bool = False) -> Sequences:
        """The steps before any baseline is taken off."""
        raw = data.columns(self.sensors)
        usable = np.isfinite(raw) if glitches else _within(raw, self.plausible)
        centre, scale = self.overall
        values = ((np.where(usable, raw, np.nan) - centre) / scale).clip(-1e4, 1e4)
        if len(self.centres) > 1:
            condition = nearest(values, self.centres)
            values = (values - self.centres[condition]) / self.spreads[condition]
        bounds = data.unit_bounds()
        rows = Sequences(values, bounds, np.zeros(len(bounds) - 1, bool))
        if self.stride == 1:
            return rows
        return Sequences.of([_pooled(unit, self.stride) for unit in rows.split()])

    def _baselines(self, levels: Sequences) -> Floats:
        """(steps, sensors): the mean of the unit's first steps, as far as they have come."""
        baselines = np.empty_like(levels.values)
        for start, unit in zip(levels.bounds, levels.split(), strict=False):
            first = unit[: max(self.baseline, 1)]
            seen = np.cumsum(~np.isnan(first), axis=0)
            means = np.where(seen, np.nancumsum(first, axis=0) / seen.clip(1), self.usual_start)
            baselines[start : start + len(unit)] = means[-1]
            baselines[start : start + len(first)] = means
        return baselines


def row_time(data: SensorTable) -> float | None:
    """The mean time between a unit's rows, if time passes at all."""
    gaps = np.diff(data.time)[np.diff(data.unit) == 0]
    return float(gaps.mean()) if gaps.any() else None


def stride_for(data: SensorTable, settings: Settings) -> int:
    lengths = np.diff(data.unit_bounds())
    life = max(np.median(lengths), lengths.max() / 2.5)
    return int(np.ceil(life / _STEPS_IN_A_LIFE)) if settings.left_to_right else 1


def prepare(data: SensorTable, settings: Settings, stride: int) -> tuple[Preparation, Bools]:
    """The preparation that suits this training data, and which of its units ended in failure."""
    preparation = _scaled(data, settings, stride)
    levels = preparation.levels(data)
    tenth = max(round(float(np.median(levels.lengths)) / 10), 1)
    if settings.baseline is not None:
        baseline = -(-settings.baseline // stride)
    else:
        baseline = tenth if settings.left_to_right and starts_differ(levels, tenth // 2) else 0
    starts = preparation.replace(baseline=baseline or tenth)._baselines(levels)
    starts = starts[levels.bounds[1:] - 1]
    usual = starts.mean(axis=0)
    preparation = preparation.replace(baseline=baseline, usual_start=usual)
    if not settings.left_to_right or settings.failure == "last_state":
        return preparation, levels.failed
    wear = measure_wear(
        replace(levels, values=levels.values - usual),
        starts - usual,
        all_failed=settings.failure == "last_row",
    )
    return preparation.replace(
        wear_axis=wear.axis,
        wear_pattern=wear.pattern,
        head_start=wear.head_start,
        most_worn_start=float(((starts - usual) @ wear.axis).max()),
    ), wear.failed


def _scaled(data: SensorTable, settings: Settings, stride: int) -> Preparation:
    """All but the baselines."""
    sensors = changing_sensors(data)
    raw, count = data.columns(sensors), len(sensors)
    plausible = np.array([plausible_range(column) for column in raw.T]).T
    clean = np.where(_within(raw, plausible), raw, np.nan)
    clean = finite_columns(replace(data, values=clean, sensor_names=tuple(sensors)), sensors)
    overall = np.array([centre_and_scale(column) for column in raw.T]).T
    resolution = np.array([np.diff(np.unique(each[np.isfinite(each)])).min() for each in raw.T])
    values = (clean - overall[0]) / overall[1]
    centres, spreads = np.zeros((1, count)), np.ones((1, count))
    if settings.conditions != 1 and (settings.left_to_right or settings.conditions):
        condition = nearest(values, find_conditions(values, data.unit, settings.conditions))
        groups = [np.ma.masked_invalid(values[condition == at]) for at in np.unique(condition)]
        centres = np.array([group.mean(axis=0).filled(0) for group in groups])
        spreads = np.array([group.std(axis=0).filled(0) for group in groups])
        spreads[spreads < 1e-9] = 1  # a set point, which says nothing more within its condition
    rounding = (resolution / overall[1] / spreads.mean(axis=0)) ** 2 / 12 / stride
    return Preparation(
        sensors=sensors,
        plausible=plausible,
        overall=overall,
        centres=centres,
        spreads=spreads,
        least_variance=np.maximum(rounding, 1e-4 / stride),
        stride=stride,
        row_time=row_time(data) or 1.0,
        baseline=0,
        usual_start=np.zeros(count),
        wear_axis=np.zeros(count),
        wear_pattern=np.zeros(count),
    )


def _within(values: Floats, limits: Floats) -> Bools:
    inside: Bools = (values >= limits[0]) & (values <= limits[1])
    return inside


def _pooled(unit: Floats, stride: int) -> Floats:
    """Step i is the mean of the rows after (i - 1) * stride, up to i * stride. Step 0 is blank."""
    steps = (len(unit) - 1) // stride
    blocks = unit[1 : 1 + steps * stride].reshape(steps, stride, unit.shape[1])
    seen = (~np.isnan(blocks)).sum(axis=1)
    means = np.where(seen, np.nansum(blocks, axis=1) / seen.clip(1), np.nan)
    return np.vstack([np.full(unit.shape[1], np.nan), means])
