"""From a sensor table to standardised readings, with its gaps, outages and jumps marked."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from faultlabel_models.arrays import Bools, Floats, Ints
from faultlabel_models.common.sensors import centre_and_scale, changes, changing_sensors
from faultlabel_models.common.stored import FloatArray, Stored, check_shape
from faultlabel_models.data import SensorTable
from faultlabel_models.ticc.drift import Drift, baseline, drift_of

LARGEST_READING = 1e4  # in standard deviations; keeps single precision exact enough
SHORT_OUTAGE = 5  # rows
JUMP_CONTEXT = 8  # rows on each side
BLOCK_ROWS = 16_384


class Scaling(Stored):
    """The sensors in use. Arrays are (sensors,), and variances are in standardised units."""

    names: tuple[str, ...]
    centre: FloatArray
    scale: FloatArray
    jitter: FloatArray  # the usual variance from one row to the next
    rounding: FloatArray  # the variance that the sensor's resolution hides
    freedom: float  # how many independent sensors their steps amount to
    drifting: dict[str, Drift] = Field(default_factory=dict)

    @classmethod
    def of(cls, data: SensorTable, used: Sequence[str] = (), drifting: Sequence[str] = ()) -> Self:
        """Of the sensors `used`, or else of all that change."""
        names = tuple(used or changing_sensors(data))
        values = data.columns(names)
        centre, scale, jitter, rounding = np.array([_measure(column) for column in values.T]).T
        rows = np.arange(1, len(data), len(data) // 5000 + 1)
        with np.errstate(invalid="ignore"):
            steps = np.nan_to_num((values[rows] - values[rows - 1]) / scale / np.sqrt(jitter))
        steps = np.clip(steps, -4, 4)
        products = steps.T @ steps + np.eye(len(scale))
        freedom = np.trace(products) ** 2 / (products**2).sum()
        return cls(
            names=names,
            centre=centre,
            scale=scale,
            jitter=jitter,
            rounding=rounding,
            freedom=freedom,
            drifting={name: drift_of(data, name) for name in names if name in drifting},
        )

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_shape((len(self.names),), self.centre, self.scale, self.jitter, self.rounding)
        if np.min([self.scale, self.jitter, self.rounding]) <= 0:
            raise ValueError("a sensor's scale is missing")
        if not {*self.drifting} <= {*self.names}:
            raise ValueError("a drifting sensor is not in use")
        return self


def _measure(column: Floats) -> tuple[float, float, float, float]:
    values = column[np.isfinite(column)].astype(np.float64, copy=False)
    thin = slice(None, None, len(values) // 50_000 + 1)
    centre, scale = centre_and_scale(values[thin] if changes(values[thin]) else values)
    steps = np.minimum(np.abs(np.diff(values)) / scale, LARGEST_READING)
    moves = steps[steps > 0]
    resolution = np.quantile(moves[:: len(moves) // 50_000 + 1], 0.05, method="lower")
    rounding = resolution**2 / 12 + 1e-6
    # Normal noise makes steps whose median is 0.954, and whose 5% point is 0.089, times its
    # deviation. The second is the better guide if the mode changes at most rows.
    deviation = min(np.median(steps[thin]) / 0.954, 2 * resolution / 0.089)
    return centre, scale, deviation**2 + rounding, rounding


@dataclass(frozen=True)
class Readings:
    values: Floats  # (rows, sensors) float32; 0 where not `present`
    present: Bools  # (rows, sensors)
    linked: Bools  # (rows,) see `linked_rows`
    jumps: Bools  # (rows,) the readings leap between the row before and this one

    @classmethod
    def of(
        cls, data: SensorTable, scaling: Scaling, stretches: Sequence[Sequence[int]] = ()
    ) -> Self:
        """Of all rows, or of these ranges of them. A drifting sensor is read from its baseline."""
        rows = np.concatenate([np.arange(*stretch) for stretch in stretches or [(0, len(data))]])
        lines = {
            scaling.names.index(name): baseline(data, name, drift, rows)
            for name, drift in scaling.drifting.items()
        }
        if len(rows) < len(data):  # a new unit wherever rows were passed over
            data = data.take(rows)
            opens = np.concatenate([[False], (np.diff(rows) > 1) | (np.diff(data.unit) != 0)])
            data = replace(data, unit=np.cumsum(opens))
        raw = data.columns(scaling.names)
        linked = linked_rows(data)
        values, present = np.empty(raw.shape, np.float32), np.isfinite(raw)
        for start in range(0, len(raw), BLOCK_ROWS):
            block = slice(start, start + BLOCK_ROWS)
            apart = raw[block] - scaling.centre
            for at, line in lines.items():
                apart[:, at] = raw[block, at] - line[block]
            standard = np.where(present[block], apart, 0) / scaling.scale
            values[block] = np.clip(standard, -LARGEST_READING, LARGEST_READING)
        sequence = np.cumsum(~linked, dtype=np.int64)
        for sensor in np.flatnonzero(~present.all(axis=0) & present.any(axis=0)):
            _bridge_short_outages(values[:, sensor], present[:, sensor], sequence)
        jumps = _jumps(values, present, linked, scaling)
        spikes = _spikes(values, scaling.jitter, jumps)
        present[spikes] = jumps[spikes] = jumps[spikes + 1] = False
        return cls(values, present, linked, jumps)


def linked_rows(data: SensorTable) -> Bools:
    """(rows,) the row follows the one before, in one unit and with no long gap."""
    same_unit, pauses = np.diff(data.unit) == 0, np.diff(data.time)
    usual = pauses[same_unit & (pauses > 0)]
    longest = 10 * np.quantile(usual, 0.9, method="lower") if len(usual) else np.inf
    return np.concatenate([[False], same_unit & (pauses <= longest)])


def _bridge_short_outages(values: Floats, present: Bools, sequence: Ints) -> None:
    """Interpolate in place. For a sensor that is logged less often, "short" is longer."""
    known, missing = np.flatnonzero(present), np.flatnonzero(~present)
    spacing = np.median(np.diff(known)) if len(known) > SHORT_OUTAGE else 1
    place = np.searchsorted(known, missing)
    before, after = known[np.maximum(place - 1, 0)], known[np.minimum(place, len(known) - 1)]
    before = np.where(sequence[before] == sequence[missing], before, after)
    after = np.where(sequence[after] == sequence[missing], after, before)
    length = np.maximum(after, missing) - np.minimum(before, missing)
    short = (sequence[before] == sequence[missing]) & (length <= max(SHORT_OUTAGE + 1, 3 * spacing))
    share = (missing - before) / np.maximum(after - before, 1)
    values[missing[short]] = (values[before] + share * (values[after] - values[before]))[short]
    present[missing[short]] = True


def _jumps(values: Floats, present: Bools, linked: Bools, scaling: Scaling) -> Bools:
    """Steps far larger than those on either side.

    Windows across such a step fit no state, and would otherwise be given one of their own.
    """
    rows, sensors = values.shape
    energy = np.zeros(rows)
    for start in range(1, rows, BLOCK_ROWS):
        block = slice(start - 1, start + BLOCK_ROWS)
        steps = np.diff(values[block], axis=0) * (present[block][1:] & present[block][:-1])
        energy[start : start + BLOCK_ROWS] = steps**2 @ (1 / scaling.jitter)
    energy[~linked] = 0
    # The next step is no part of the context, so that a spike's two edges do not hide each other.
    means = np.convolve(energy, np.full(JUMP_CONTEXT, 1 / JUMP_CONTEXT))
    means = np.pad(means, 2)
    context = np.maximum(means[:rows], means[JUMP_CONTEXT + 3 :])
    jumps: Bools = energy > (1.5 + 20 / scaling.freedom) * np.maximum(context, 2 * sensors)
    return jumps


def _spikes(values: Floats, jitter: Floats, jumps: Bools) -> Ints:
    """The rows that the readings jump to, only to jump most of the way back."""
    rows = np.flatnonzero(jumps[:-1] & jumps[1:])
    away, left = ((values[rows + ahead] - values[rows - 1]) ** 2 @ (1 / jitter) for ahead in (0, 1))
    return rows[left < away / 4]
