"""Logs drawn from the model, with their truth. No numba."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.data import MessageLog
from faultlabel_models.errors import ModelError
from faultlabel_models.messages.ship import SHIP_SHARES, ship_compositions

_HOUR = 3600.0


@dataclass(frozen=True)
class Timing:
    """Gamma distributions as (shape, mean), in seconds. The defaults are near the paper's ship."""

    durations: tuple[tuple[float, float], ...] = ((1.02, 1.28 * _HOUR), (3.44, 0.009 * _HOUR))
    rates: tuple[tuple[float, float], ...] = ((6.0, 10.7 / _HOUR), (20.2, 500 / _HOUR))
    pace_shares: tuple[float, ...] = (0.82, 0.18)
    idles: tuple[tuple[float, float], ...] = ((0.3, 6.1 * _HOUR), (1.93, 219 * _HOUR))
    idle_shares: tuple[float, ...] = (0.83, 0.17)
    idle_after_active: float = 0.93
    resolution: float = 1.0


@dataclass(frozen=True)
class Truth:
    """What `simulate` drew, row for row with its log."""

    state: Ints  # (rows,) from 1
    segment: Ints  # (rows,) from 0
    breaks_before: Ints  # (rows,) breakpoints since the row before: 0, 1 or 2
    compositions: pd.DataFrame  # states by type names


def simulate(
    segments: int = 570,
    *,
    compositions: pd.DataFrame | None = None,
    shares: tuple[float, ...] | None = None,
    timing: Timing | None = None,
    seed: int = 1,
) -> tuple[MessageLog, Truth]:
    """One unit's log of that many active segments; by default a ship's drive with 8 states.

    `compositions` has a row for each state and a column for each type. Its states are equally
    common unless `shares` (states,) says otherwise. `timing` sets the gammas of equations 4 and 5.
    """
    if compositions is None:
        compositions, shares = ship_compositions(), shares or SHIP_SHARES
    weights = np.ones(len(compositions)) if shares is None else np.array(shares)
    if segments < 1 or len(weights) != len(compositions):
        raise ModelError("A simulation needs at least one segment, and one share for each state.")
    timing, rng = timing or Timing(), np.random.default_rng(seed)

    def gammas(table: tuple[tuple[float, float], ...], which: Ints) -> Floats:
        shape, mean = np.array(table)[which].T
        return np.asarray(rng.gamma(shape, mean / shape))

    state = rng.choice(len(weights), segments, p=weights / weights.sum())
    pace = rng.choice(len(timing.durations), segments, p=timing.pace_shares)
    duration = gammas(timing.durations, pace)
    size = 1 + rng.poisson(gammas(timing.rates, pace) * duration)
    idles = rng.random(segments) < timing.idle_after_active
    idle = idles * gammas(
        timing.idles, rng.choice(len(timing.idles), segments, p=timing.idle_shares)
    )
    begin = np.cumsum(idle + duration) - duration

    segment = np.repeat(np.arange(segments), size)
    time = np.sort(begin[segment] + duration[segment] * rng.random(len(segment)))
    types = np.empty(len(segment), np.int32)
    for index, row in enumerate(compositions.to_numpy(float)):
        rows = state[segment] == index
        types[rows] = rng.choice(len(row), rows.sum(), p=row / row.sum())
    log = MessageLog(
        np.zeros(len(time), np.int32),
        np.floor((time - time[0]) / timing.resolution) * timing.resolution,
        types,
        tuple(map(str, compositions.columns)),
    )
    breaks = np.diff(segment, prepend=0) * (1 + idles[segment])
    return log, Truth(state[segment] + 1, segment, breaks, compositions)


def example(seed: int = 1) -> pd.DataFrame:
    """A simulated ship's drive, drawn with `seed`: about 7,500 rows of time and message."""
    log, _ = simulate(seed=seed)
    time = pd.Timestamp("2022-03-07 06:12:40") + pd.to_timedelta(log.time, unit="s")
    return pd.DataFrame({"time": time, "message": np.array(log.type_names)[log.type]})
