"""What a fleet's lives have in common, measured before any state is fitted."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from faultlabel_models.arrays import Bools, Floats
from faultlabel_models.hhsmm.core.sequences import Sequences, filled

FLEET = 5  # fewer units than this say too little about how units differ


@dataclass(frozen=True)
class Wear:
    axis: Floats  # (sensors,) turns a change of the sensors into wear: 1 over a typical life
    pattern: Floats  # (sensors,) that typical change
    head_start: float  # how much less a unit wears before it fails, for wear in its baseline
    failed: Bools  # (units,)


def starts_differ(data: Sequences, rows: int) -> bool:
    """Whether units differ in their first rows by clearly more than noise explains."""
    starts = [unit[:rows] for unit in np.split(filled(data.values), data.bounds[1:-1])]
    whole = np.array([start for start in starts if len(start) == rows])
    if len(whole) < 2 or rows < 2:
        return False
    between, within = whole.mean(axis=1).var(axis=0, ddof=1), whole.var(axis=1, ddof=1).mean(axis=0)
    return bool((rows * between > (2 + 20 / len(whole)) * within + 1e-12).any())


def measure_wear(data: Sequences, baselines: Floats, all_failed: bool) -> Wear:
    """Compare each unit's last rows with its (units, sensors) baseline.

    Units that fail end about equally worn, so one that ends far less worn is still running.
    """
    failed = np.ones(data.units, bool)
    unknown = Wear(np.zeros(baselines.shape[1]), np.zeros(baselines.shape[1]), 0.0, failed)
    if data.units < FLEET:
        return unknown
    values = filled(data.values)
    units = np.split(values, data.bounds[1:-1])
    window = max(int(np.median(data.lengths)) // 40, 3)
    rises = np.array([unit[-window:].mean(axis=0) for unit in units]) - baselines
    noise = (np.diff(values, axis=0) ** 2).mean(axis=0) / (2 * window) + 1e-9
    for refinement in range(5):
        # Correlations are left out: a small fleet would overfit them.
        axis = rises[failed].mean(axis=0) / (rises[failed].var(axis=0) + noise)
        wear, at_start = rises @ axis, baselines @ axis
        if refinement == 0 and not all_failed:
            failed = wear >= min(0.6 * np.quantile(wear, 0.8), np.sort(wear)[-3])
        slope, typical = _regression(at_start[failed], wear[failed])
        beyond = wear - (typical + slope * at_start)
        middle = np.median(beyond[failed])
        # Only the upper half tells the spread: running units may be hiding in the lower.
        deviation = np.sqrt(np.mean((beyond[beyond >= middle] - middle) ** 2))
        deviation = max(deviation, np.sqrt(axis**2 @ noise))
        failed = all_failed | (beyond >= middle - max(4 * deviation, 0.15 * abs(typical)))
    if typical <= 2 * deviation:  # the units share no direction of wear
        return unknown
    return Wear(axis / typical, rises[failed].mean(axis=0), -slope, failed)


def drift_floor(data: Sequences) -> Floats:
    """A covariance floor for the directions in which each unit drifts in a way of its own.

    Without it, EM spends stages on kinds of unit, and hurries the other kinds through them. The
    model takes steps as independent, but along such a direction many steps are worth only one. So
    the floor is the direction's variance times that number, its autocorrelation time.
    """
    sensors = data.values.shape[1]
    lives = data.take(np.flatnonzero(data.failed)) if data.failed.sum() >= FLEET else data
    if lives.units < FLEET:
        return np.zeros((sensors, sensors))
    values = filled(lives.values)
    values = values - values.mean(axis=0)
    total = values.T @ values / len(values) + 1e-9 * np.eye(sensors)
    tenth = np.eye(10)[lives.age * 10 // lives.lengths[lives.unit]]
    sums = tenth.T @ values
    shared = sums.T @ (sums / tenth.sum(axis=0).clip(1)[:, None]) / len(values)
    explained, axes = eigh(shared, total)
    # Directions that the time of life does not explain; the best is kept in any case.
    unshared = axes[:, :-1][:, explained[:-1] < 0.1]
    # Of those, the ones that hold their value over a good part of a life.
    lag = max(int(np.median(lives.lengths)) // 10, 1)
    same_unit = lives.unit[lag:] == lives.unit[:-lag]
    along = values @ unshared
    lagged = along[lag:][same_unit].T @ along[:-lag][same_unit] / max(same_unit.sum(), 1)
    persistence, turns = np.linalg.eigh((lagged + lagged.T) / 2)
    drifting = unshared @ turns[:, persistence > 0.25]
    # The variance of a life's sum over that of as many independent steps.
    sums = np.add.reduceat(values @ drifting, lives.bounds[:-1])
    autocorrelation_time = (sums**2).sum(axis=0) / len(values)
    patterns = total @ drifting
    floor: Floats = patterns * autocorrelation_time @ patterns.T
    return floor


def _regression(at_start: Floats, wear: Floats) -> tuple[float, float]:
    """Slope and intercept. The slope is 0 unless it is clear, and stays between -1 and 0."""
    centred = at_start - at_start.mean()
    slope = 0.0
    if len(wear) >= FLEET and centred @ centred > 1e-12:
        fitted = float(centred @ wear / (centred @ centred))
        error = np.std(wear - fitted * centred, ddof=2) / np.sqrt(centred @ centred)
        slope = max(fitted, -1.0) if fitted < -2.5 * error else 0.0
    return slope, float(np.mean(wear - slope * at_start))
