"""How hard a log works its operators, by the usual measures of alarm management (ISA-18.2)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from faultlabel.dictionary.analysis.periods import ALL_TIME, TimeRange
from faultlabel.reading.dataset import Dataset
from faultlabel.reading.signals import Signals
from faultlabel_models.data import PLAIN, RAISE

FLOOD_ALARMS, FLOOD_SECONDS = 10, 600  # a flood is more than so many in so long
CHATTER_ALARMS, CHATTER_SECONDS = 3, 60  # and chatter at least so many of one alarm
STALE_SECONDS = 86_400


@dataclass(frozen=True)
class AlarmLoad:
    """Each table has its worst row first. Without dates, only `commonest` has rows."""

    commonest: "pd.Series[int]"  # raises by alarm
    floods: pd.DataFrame  # unit (a code), row (the first), duration, alarms
    chattering: "pd.Series[int]"  # by alarm, the raises that were part of chatter
    stale: pd.DataFrame  # by alarm: times, longest, row (of that raise)


def alarm_load(dataset: Dataset, signals: Signals, within: TimeRange = ALL_TIME) -> AlarmLoad:
    """A message that is no alarm's event counts as a raise. Each unit is judged by itself."""
    alarms = dataset.alarms
    raised = np.isin(alarms.event, (PLAIN, RAISE)) if alarms else True
    rows = np.flatnonzero(raised & within.holds(dataset.elapsed))
    raises = pd.DataFrame(
        {
            "row": rows,
            "unit": dataset.unit_codes[rows],
            "time": dataset.elapsed[rows],
            "alarm": pd.Categorical.from_codes(signals.codes[rows], pd.Index(signals.names)),
        }
    )
    timed = raises if dataset.has_dates else raises.head(0)
    by_alarm = timed.sort_values("alarm", kind="stable")
    series = (
        by_alarm["alarm"].cat.codes.astype(np.int64) * len(dataset.unit_names) + by_alarm["unit"]
    )
    chatter = _bursts(series, by_alarm["time"], CHATTER_ALARMS, CHATTER_SECONDS) > 0
    return AlarmLoad(
        _ranked(raises), _floods(timed), _ranked(by_alarm[chatter]), _stale(dataset, timed)
    )


def _ranked(raises: pd.DataFrame) -> "pd.Series[int]":
    counts = raises["alarm"].value_counts()
    return counts[counts > 0]


def _bursts(
    group: "pd.Series[int]", time: "pd.Series[float]", size: int, seconds: float
) -> np.ndarray:
    """Each row's burst from 1, or 0. A burst is `size` rows of a group within `seconds`, joined
    with all others like it that share a row."""
    reach, rows = size - 1, len(time)
    first = np.flatnonzero((group.diff(-reach) == 0) & (-time.diff(-reach) <= seconds))
    steps = np.bincount(first, minlength=rows) - np.bincount(first + reach, minlength=rows)
    goes_on = np.cumsum(steps) > 0  # the next row is in the same burst
    continues = np.roll(goes_on, 1)
    return np.cumsum(goes_on & ~continues) * (goes_on | continues)


def _floods(raises: pd.DataFrame) -> pd.DataFrame:
    flood = _bursts(raises["unit"], raises["time"], FLOOD_ALARMS + 1, FLOOD_SECONDS)
    groups = raises[flood > 0].groupby(flood[flood > 0])
    floods = groups[["unit", "row"]].first()
    floods = floods.assign(
        duration=groups["time"].max() - groups["time"].min(), alarms=groups.size()
    )
    return floods.sort_values("alarms", ascending=False, kind="stable")


def _stale(dataset: Dataset, raises: pd.DataFrame) -> pd.DataFrame:
    """One that never cleared stands until it is raised again, or else until its unit's log ends."""
    alarms, time = dataset.alarms, raises["time"].to_numpy()
    end = alarms.end[raises["row"]] if alarms else time
    again = raises.groupby(["unit", "alarm"], observed=True)["time"].shift(-1)
    last = dataset.elapsed[dataset.unit_bounds[raises["unit"] + 1] - 1]
    stale = raises.assign(longest=np.where(np.isinf(end), np.fmin(again, last), end) - time)
    stale = stale[stale["longest"] > STALE_SECONDS].sort_values("longest", ascending=False)
    groups = stale.groupby("alarm", observed=True, sort=False)
    return groups[["longest", "row"]].first().assign(times=groups.size())
