"""An imported log or sensor table."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from faultlabel_models.arrays import Floats, Ints, Json
from faultlabel_models.data import Data, MessageLog, SensorTable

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

    @property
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
    def elapsed(self) -> Floats:
        """Seconds since the earliest row of any unit, or the counter itself."""
        time = self.table["time"].to_numpy()
        if not self.has_dates:
            return time.astype(np.float64)
        seconds: Floats = (time - time.min()) / np.timedelta64(1, "s")
        return seconds

    def model_data(self) -> Data:
        """The rows as a model takes them: a MessageLog or a SensorTable."""
        if self.sensors is not None:
            values = self.sensors.to_numpy(np.float64)
            return SensorTable(self.unit_codes, self.elapsed, values, tuple(self.sensors.columns))
        types = self.table["type"].cat
        codes = types.codes.to_numpy(np.int32)
        return MessageLog(self.unit_codes, self.elapsed, codes, tuple(types.categories))
