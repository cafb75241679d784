"""What tells a state from its nearest neighbour, with the values of both."""

import numpy as np
import pandas as pd

from faultlabel.dictionary.labelled import Labelled
from faultlabel.dictionary.profiles import SensorProfiles
from faultlabel.reading.signals import Signals

_LEAST_SHARE = 0.2  # of the segments
_LEAST_DISTANCE = 0.2  # in standard deviations within the two states
_LEAST_RATIO = 1.5  # of two spreads


def sensor_contrast(profiles: SensorProfiles, state: int, other: int) -> pd.DataFrame:
    """Columns feature, here and there, the clearest difference first. A feature is a sensor's mean
    or, where that differs, its spread. The clearest is given however slight it is."""
    mean, variance = (m[[state - 1, other - 1]] for m in profiles.moments(profiles.names))
    spread, names = np.sqrt(variance), [str(name) for name in profiles.names]
    ratio = np.abs(np.log(spread[0] / spread[1]))
    distance = np.abs(mean[0] - mean[1]) / np.sqrt(variance.mean(axis=0))
    table = pd.DataFrame(
        {
            "feature": [*names, *(f"spread of {name}" for name in names)],
            "here": np.append(mean[0], spread[0]),
            "there": np.append(mean[1], spread[1]),
            "size": np.append(distance, ratio * (ratio > np.log(_LEAST_RATIO)) + 0 * distance),
        }
    ).dropna()
    return _clearest(table, min(_LEAST_DISTANCE, table["size"].max()))


def signal_contrast(labelled: Labelled, signals: Signals, state: int, other: int) -> pd.DataFrame:
    """As above, for a log: the share of each state's segments that have an alarm or message."""
    segments, size, shares = labelled.segments, len(signals.names), []
    for own in (state, other):
        chosen = np.flatnonzero(segments.state == own)
        lengths = (segments.stop - segments.start)[chosen]
        every = int(lengths.sum()) // 30_000 + 1  # a sample is enough, and quick
        chosen, lengths = chosen[::every], lengths[::every]
        segment = np.repeat(np.arange(len(chosen)), lengths)
        rows = np.arange(len(segment)) + (segments.stop[chosen] - np.cumsum(lengths))[segment]
        pairs = np.unique((segment * size + signals.codes[rows])[labelled.heard_rows[rows]])
        shares.append(np.bincount(pairs % size, minlength=size) / len(chosen))
    table = pd.DataFrame({"feature": signals.names, "here": shares[0], "there": shares[1]})
    return _clearest(table.assign(size=np.abs(shares[0] - shares[1])), _LEAST_SHARE)


def _clearest(table: pd.DataFrame, least: float) -> pd.DataFrame:
    clear = table[table["size"] >= least]
    return clear.sort_values("size", ascending=False, kind="stable").drop(columns="size")
