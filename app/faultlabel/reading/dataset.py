"""An imported log or sensor table."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from faultlabel.reading.alarms.pairing import clear_times
from faultlabel_models.arrays import Floats, Ints, Json
from faultlabel_models.data import RAISE, Alarms, Data, MessageLog, SensorTable

Kind: TypeAlias = Literal["log", "sensors"]


@dataclass(frozen=True)
class Dataset:
    """Rows sorted by unit, time and row, with a plain 0..n-1 index.

    `table` has the columns
        row      int64: counts the input's non-blank data rows from 1, in file order
        unit     categorical text, its categories in row order; "" if the input names no unit
        time     naive datetime64[ns], or int64 or float64 for a counter
        message  logs only, categorical text: as the input has it
        type     logs only, categorical text: the category that the model sees
    and, where a log tells when its alarms end,
        alarm    categorical text: the alarm that the row is an event of, or ""
        event    int8: PLAIN, RAISE, CLEAR or ACKNOWLEDGE
        ended    only if the input has a column of end times: as `time`, missing where it has none
    """

    table: pd.DataFrame
    sensors: pd.DataFrame | None = None  # float64, row for row; apart, as names may clash
    utc: bool = False  # the input's times had offsets, and are now in UTC
    time_name: str = "time"  # what the input calls its time, such as "cycle"
    recipe: Json = field(default_factory=dict)  # how to read another file in the same way
    guesses: tuple[str, ...] = ()  # sentences: what was inferred
    warnings: tuple[str, ...] = ()  # sentences: rows skipped, clock jumps and the like

    def __len__(self) -> int:
        return len(self.table)

    @property
    def kind(self) -> Kind:
        return "log" if self.sensors is None else "sensors"

    @cached_property
    def has_dates(self) -> bool:
        return self.table["time"].dtype.kind == "M"

    @cached_property
    def unit_names(self) -> tuple[str, ...]:
        return tuple(self.table["unit"].cat.categories)

    @cached_property
    def unit_codes(self) -> Ints:
        return self.table["unit"].cat.codes.to_numpy(np.int32)

    @cached_property
    def unit_bounds(self) -> Ints:
        """(units + 1,): unit u holds rows bounds[u] to bounds[u + 1]."""
        return np.searchsorted(self.unit_codes, np.arange(len(self.unit_names) + 1))

    @cached_property
    def ticks(self) -> Ints | Floats:
        """Nanoseconds since 1970, or the counter itself: the same in any export of the data."""
        time = self.table["time"].to_numpy()
        return time.view(np.int64) if self.has_dates else time

    @cached_property
    def origin(self) -> np.datetime64:
        """The moment that `elapsed` counts from, if the dataset has dates."""
        earliest: np.datetime64 = self.table["time"].to_numpy().min()
        return earliest

    @cached_property
    def elapsed(self) -> Floats:
        """Seconds since the earliest row of any unit, or the counter itself."""
        return self._as_elapsed("time")

    @cached_property
    def alarms(self) -> Alarms | None:
        """None unless this is a log that tells when its alarms end. Ends are as `elapsed`."""
        if "alarm" not in self.table:
            return None
        event = self.table["event"].fillna(0).to_numpy(np.int8)
        column = self.table["alarm"].astype("category").cat
        codes = column.codes.to_numpy(np.int32)
        used = np.bincount(codes[event > 0], minlength=len(column.categories)) > 0
        alarm = np.where(event > 0, np.append(np.cumsum(used) - 1, -1)[codes], -1).astype(np.int32)
        if "ended" in self.table:
            ended = self._as_elapsed("ended")
            end = np.where(event == RAISE, np.where(np.isnan(ended), np.inf, ended), np.nan)
        else:
            end = clear_times(self.unit_codes, self.elapsed, alarm, event)
        return Alarms(tuple(column.categories[used]), alarm, event, end)

    def _as_elapsed(self, column: str) -> Floats:
        values = self.table[column].to_numpy()
        if not self.has_dates:
            return values.astype(np.float64)
        seconds: Floats = (values - self.origin) / np.timedelta64(1, "s")
        return seconds

    def model_data(self) -> Data:
        """The rows as a model takes them: a MessageLog or a SensorTable."""
        if self.sensors is not None:
            values = self.sensors.to_numpy(np.float64)
            return SensorTable(self.unit_codes, self.elapsed, values, tuple(self.sensors.columns))
        types = self.table["type"].cat
        codes = types.codes.to_numpy(np.int32)
        return MessageLog(
            self.unit_codes, self.elapsed, codes, tuple(types.categories), alarms=self.alarms
        )
