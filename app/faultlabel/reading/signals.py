"""What each row of a log is about: its alarm, be it raise or clear, or else its message type."""

from dataclasses import dataclass
from typing import Any, Self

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
    subjects: list[str]  # for each message type its signal's name, or its own if it has several

    @classmethod
    def of(cls, log: Dataset) -> Self:
        types, alarms = log.table["type"].cat, log.alarms
        names, codes = list(types.categories), types.codes.to_numpy(np.int32)
        if alarms is None:
            return cls(names, codes, np.zeros(0, np.int64), names)
        codes = np.where(alarms.alarm >= 0, alarms.alarm + len(names), codes)
        used = np.bincount(codes, minlength=len(names) + len(alarms.names)) > 0
        place, distinct = pd.factorize(pd.Series([*names, *alarms.names]).where(used))
        codes, of_type = place.astype(np.int32)[codes], np.zeros(len(names), np.int32)
        of_type[types.codes] = codes
        mixed = np.bincount(types.codes, of_type[types.codes] != codes, len(names)) > 0
        subjects = np.where(mixed, np.array(names, object), distinct.to_numpy(object)[of_type])
        return cls(list(distinct), codes, np.flatnonzero(alarms.event == RAISE), subjects.tolist())

    @classmethod
    def kept_in(cls, memo: dict[str, Any], log: Dataset) -> Self:
        """Worked out once for a `Labelled.memo`."""
        if memo.get("signals", [None])[0] is not log:
            memo["signals"] = log, cls.of(log)
        signals: Self = memo["signals"][1]
        return signals
