"""What each row of a log is about: its alarm, be it raise or clear, or else its message type."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from faultlabel.reading.dataset import Dataset
from faultlabel_models.arrays import Ints
from faultlabel_models.data import RAISE


@dataclass(frozen=True)
class Signals:
    names: list[str]
    codes: Ints  # (rows,) positions in names
    raises: Ints  # the rows that raise an alarm

    @classmethod
    def of(cls, log: Dataset) -> Self:
        types, alarms = log.table["type"].cat, log.alarms
        names, codes = list(types.categories), types.codes.to_numpy(np.int32)
        if alarms is None:
            return cls(names, codes, np.zeros(0, np.int64))
        codes = np.where(alarms.alarm >= 0, alarms.alarm + len(names), codes)
        used = np.bincount(codes, minlength=len(names) + len(alarms.names)) > 0
        place, distinct = pd.factorize(pd.Series([*names, *alarms.names]).where(used))
        return cls(
            list(distinct), place.astype(np.int32)[codes], np.flatnonzero(alarms.event == RAISE)
        )
