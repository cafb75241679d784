"""Downtime: the time that alarms stood, where a log tells when they end."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.data import Alarms

_STALE = 100  # times as long as the log's slower alarms usually stand
_SAMPLE = 50_000  # raises: enough for medians, and quick after every edit


@dataclass(frozen=True)
class Standing:
    """Raised alarms, and how long each counts as standing.

    An alarm that never cleared, or stood far longer than alarms do, says nothing of when the
    machine came back. It is stale, and counts only until its occurrence's last message.
    """

    raises: pd.DataFrame  # in row order: segment, unit, begin, end, stale
    longest: float  # that an alarm may stand and not be stale

    @classmethod
    def of(cls, raises: pd.DataFrame, alarms: Alarms) -> Self:
        """`raises` has segment, unit, begin, and `over`: the time of its occurrence's last
        message. `alarms` has the same rows."""
        length = np.maximum(alarms.end - raises["begin"].to_numpy(), 0)
        longest = _STALE * _usual_length(length, alarms.alarm)
        stale = ~np.isfinite(length) | (length > longest)
        cut_short = np.minimum(raises["over"], raises["begin"] + longest)
        end = np.where(stale, cut_short, raises["begin"] + length)
        return cls(raises.drop(columns="over").assign(end=end, stale=stale), longest)

    def between(self, begin: float, end: float) -> Self:
        """Only the part of each alarm that lies between two times."""
        raises = self.raises[(self.raises["end"] >= begin) & (self.raises["begin"] < end)]
        times = {name: raises[name].clip(begin, end) for name in ("begin", "end")}
        return replace(self, raises=raises.assign(**times))

    def downtime(self, groups: Ints, size: int) -> Floats:
        """(size,) the time in which any alarm of each group stood, added up over the units.

        `groups` (segments,) gives each segment's group, or -1 for none. A group that raised no
        alarm gets NaN.
        """
        group = groups[self.raises["segment"].to_numpy()].astype(np.int64)
        raises, group = self.raises[group >= 0], group[group >= 0]
        within = raises["unit"].to_numpy(np.int64) * size + group
        covered = raises["end"].groupby(within).cummax().groupby(within).shift()
        new = (raises["end"] - np.fmax(raises["begin"], covered)).clip(lower=0)
        raised = np.bincount(group, minlength=size) > 0
        return np.where(raised, np.bincount(group, new, size), np.nan)


def _usual_length(length: Floats, alarm: Ints) -> float:
    """The upper quartile of the alarms' median lengths: a chattering alarm has only one say."""
    timed = np.flatnonzero((length > 0) & np.isfinite(length))
    if not len(timed):
        return np.inf
    timed = timed[:: len(timed) // _SAMPLE + 1]
    medians = pd.Series(length[timed]).groupby(alarm[timed]).quantile(interpolation="lower")
    return float(medians.quantile(0.75, interpolation="lower"))
