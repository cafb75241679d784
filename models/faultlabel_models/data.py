"""What the models read. Rows are sorted by unit, then time.

`time` is in seconds from any origin, or in the table's own counter (cycle, year).
"""

from dataclasses import dataclass, replace
from typing import Self, TypeAlias

import numpy as np

from faultlabel_models.arrays import Bools, Floats, Ints
from faultlabel_models.errors import ModelError


@dataclass(frozen=True)
class _Rows:
    unit: Ints  # (n,) codes that never fall
    time: Floats  # (n,)

    def __len__(self) -> int:
        return len(self.time)

    def unit_bounds(self) -> Ints:
        """(units + 1,): the u-th unit present holds rows bounds[u] to bounds[u + 1]."""
        changes = np.flatnonzero(np.diff(self.unit)) + 1
        return np.concatenate([[0], changes, [len(self)]]).astype(np.int64)

    def _check_rows(self, columns_length: int) -> None:
        if not len(self.unit) == len(self.time) == columns_length:
            raise ModelError("Unit, time and values must have the same number of rows.")
        if len(self) == 0:
            raise ModelError("There are no rows to work with.")
        if not np.isfinite(self.time).all():
            raise ModelError("Every row needs a finite time.")
        unit_steps = np.diff(self.unit)
        if (unit_steps < 0).any() or (np.diff(self.time)[unit_steps == 0] < 0).any():
            raise ModelError("Rows must be sorted by unit, then by time.")


PLAIN, RAISE, CLEAR, ACKNOWLEDGE = range(4)


@dataclass(frozen=True)
class Alarms:
    """Which rows of a log are the events of one alarm, and when each raise ended."""

    names: tuple[str, ...]
    alarm: Ints  # (n,) positions in names; -1 for a PLAIN row
    event: Ints  # (n,) PLAIN, RAISE, CLEAR or ACKNOWLEDGE
    end: Floats  # (n,) when a raise cleared, as the log's `time`; inf if never; NaN for other rows

    def take(self, rows: Ints | Bools) -> Self:
        return replace(self, alarm=self.alarm[rows], event=self.event[rows], end=self.end[rows])


@dataclass(frozen=True)
class MessageLog(_Rows):
    """A log: the `unit` (n,), `time` (n,) and `type` (n,) of each message."""

    type: Ints  # (n,) positions in type_names
    type_names: tuple[str, ...]
    pinned: Ints | None = None
    """(n,) an expert's corrections. 0 is free; rows with the same positive number share a
    state, and rows with different ones do not."""
    alarms: Alarms | None = None  # None if the log does not tell when alarms end

    def __post_init__(self) -> None:
        self._check_rows(len(self.type))
        if self.type.min() < 0 or self.type.max() >= len(self.type_names):
            raise ModelError("Every message type must be a position in type_names.")

    def take(self, rows: Ints | Bools) -> Self:
        return replace(
            self,
            unit=self.unit[rows],
            time=self.time[rows],
            type=self.type[rows],
            pinned=None if self.pinned is None else self.pinned[rows],
            alarms=self.alarms and self.alarms.take(rows),
        )


@dataclass(frozen=True)
class SensorTable(_Rows):
    """Readings: the `unit` (n,), `time` (n,) and `values` (n, sensors) of each row."""

    values: Floats  # (n, sensors), NaN where missing
    sensor_names: tuple[str, ...]

    def __post_init__(self) -> None:
        self._check_rows(len(self.values))
        if self.values.ndim != 2 or self.values.shape[1] != len(self.sensor_names):
            raise ModelError("There must be one column of values for each sensor name.")

    def take(self, rows: Ints | Bools) -> Self:
        return replace(self, unit=self.unit[rows], time=self.time[rows], values=self.values[rows])

    def column(self, name: str) -> Floats:
        """(n,) one sensor's values, not copied."""
        if name not in self.sensor_names:
            self.columns([name])  # raises
        return self.values[:, self.sensor_names.index(name)]

    def columns(self, names: list[str] | tuple[str, ...]) -> Floats:
        """The values of the named sensors, in that order: new data meets a model by name."""
        missing = [name for name in names if name not in self.sensor_names]
        if missing:
            raise ModelError(
                f"The model needs sensors that this table lacks: {', '.join(missing)}. "
                f"The table has: {', '.join(self.sensor_names)}."
            )
        if tuple(names) == self.sensor_names:
            return self.values
        return self.values[:, [self.sensor_names.index(name) for name in names]]


Data: TypeAlias = MessageLog | SensorTable
