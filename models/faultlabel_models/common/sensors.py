"""Which sensors a model uses, and their scale. A `column` is (rows,), with NaN where missing."""

from collections.abc import Sequence

import numpy as np

from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.data import SensorTable
from faultlabel_models.errors import ModelError

_GLITCH_REACH = 5  # in widths of the middle 99% of the readings
_LARGEST = 1e100
_PROFILE_ROWS = 20_000


def changes(column: Floats) -> bool:
    """Whether it has two different finite readings."""
    readings = column[np.isfinite(column)]
    return bool(len(readings) and readings.min() < readings.max())


def changing_sensors(table: SensorTable) -> list[str]:
    """The names of those that are neither constant nor empty. Having none is a ModelError."""
    columns = zip(table.sensor_names, table.values.T, strict=True)
    if names := [name for name, column in columns if changes(column)]:
        return names
    raise ModelError(
        "No sensor changes in these rows, so there are no states to tell apart. "
        "Choose other sensors or more rows."
    )


def left_out_notes(table: SensorTable, used: Sequence[str]) -> list[str]:
    """A note that names the table's sensors that are not `used`, if there are any."""
    unused = [name for name in table.sensor_names if name not in used]
    return [f"Left out, since they never change: {', '.join(unused)}."] if unused else []


def finite_columns(table: SensorTable, names: Sequence[str]) -> Floats:
    """(rows, names) as float64. A reading too large to square is a ModelError."""
    values = np.asarray(table.columns(tuple(names)), np.float64)
    if (wild := np.abs(values) > _LARGEST).any():
        raise ModelError(
            f"The sensor {names[int(wild.any(axis=0).argmax())]} has infinite or impossibly large "
            "readings. Empty those cells, or leave the sensor out."
        )
    return values


def plausible_range(column: Floats) -> tuple[float, float]:
    """The limits beyond which a reading is a glitch, such as an error code of -9999."""
    readings = column[np.isfinite(column)]
    low, high = np.quantile(readings, [0.005, 0.995], method="nearest")
    if low == high:
        low, high = readings.min(), readings.max()
    return low - _GLITCH_REACH * (high - low), high + _GLITCH_REACH * (high - low)


def centre_and_scale(column: Floats, ddof: int = 0) -> tuple[float, float]:
    """The mean and standard deviation of the plausible readings of a column that `changes`."""
    low, high = plausible_range(column)
    readings = column[(column >= low) & (column <= high)]
    size = 2.0 ** int(np.frexp(np.abs(readings).max())[1])  # keeps the squares in range, exactly
    readings = readings / size
    return float(size * readings.mean()), float(size * readings.std(ddof=ddof))


def profile_of(values: Floats, rows: Ints, scale: Floats) -> Floats:
    """(4, sensors): the mean, standard deviation and 5% and 95% points of these rows."""
    if len(rows) > _PROFILE_ROWS:
        rows = np.sort(np.random.default_rng(0).choice(rows, _PROFILE_ROWS, replace=False))
    profile = np.full((4, values.shape[1]), np.nan)
    for sensor, column in enumerate(values[rows].T):
        if len(readings := column[np.isfinite(column)]):
            low, high = np.quantile(readings, [0.05, 0.95])
            reach = 5 * (high - low) or np.inf  # leaves out error codes and the like
            core = np.clip(readings, low - reach, high + reach) / scale[sensor]
            profile[:2, sensor] = np.array([core.mean(), core.std()]) * scale[sensor]
            profile[2:, sensor] = low, high
    return profile
