"""How well each row fits each group."""

from dataclasses import dataclass

import numpy as np

from faultlabel_models.arrays import Bools, Floats, Ints
from faultlabel_models.dynmix.fleet import Fleet, running_median
from faultlabel_models.jit import kernel

_STRAY_SHARE = 1e-3  # of rows that may fall anywhere in the sensors' spans, such as spikes
_LEAST_LOG_RATIO = -30.0  # limits the say of one row in a unit's static group
_MISFIT_REACH = 3
_VOTE_REACH = 5
PLAIN_MISFIT = 6.0  # beyond this a row fits no group, whatever is usual in its own


@dataclass(frozen=True)
class Densities:
    likelihood: Floats  # (rows, groups) relative to the row's best group
    ordinary: Floats  # (rows,) the chance that the row is no stray
    log_scale: float  # what `likelihood` leaves out, summed over rows


def densities(fleet: Fleet, paths: Floats, variances: Floats) -> Densities:
    """`paths` is (groups, sensors, steps) and `variances` is (groups, sensors)."""
    constants = -0.5 * np.log(2 * np.pi * variances)
    paths, halves = np.ascontiguousarray(paths), np.ascontiguousarray(0.5 / variances)
    return Densities(
        *_densities(fleet.values, fleet.step, paths, halves, constants, fleet.log_spans)
    )


def misfits(fleet: Fleet, paths: Floats, variances: Floats, group: Ints) -> Floats:
    """(rows,): standard deviations from the row's group on its worst sensor.

    A running median, so that only a lasting departure counts.
    """
    distances = np.abs(fleet.values - paths[group, :, fleet.step]) / np.sqrt(variances)[group]
    return running_median(np.fmax.reduce(distances, axis=1), fleet.bounds, _MISFIT_REACH)


def lastingly_above(fleet: Fleet, misfit: Floats, limit: Floats | float) -> Bools:
    """(rows,): by a vote of the neighbouring rows, so that a borderline stretch stays whole."""
    return running_median(misfit / limit, fleet.bounds, _VOTE_REACH) > 1


@kernel
def _densities(
    values: Floats, step: Ints, paths: Floats, halves: Floats, constants: Floats, log_spans: Floats
) -> tuple[Floats, Floats, float]:
    rows, groups = len(values), len(paths)
    likelihood, ordinary, log_scale = np.zeros((rows, groups)), np.ones(rows), 0.0
    for row in range(rows):
        stray = np.log(_STRAY_SHARE)
        for sensor in range(values.shape[1]):
            if not np.isnan(values[row, sensor]):
                stray -= log_spans[sensor]
                for group in range(groups):
                    error = values[row, sensor] - paths[group, sensor, step[row]]
                    likelihood[row, group] += (
                        constants[group, sensor] - halves[group, sensor] * error**2
                    )
        best = -np.inf
        for group in range(groups):
            best = max(best, likelihood[row, group])
        for group in range(groups):
            ratio = likelihood[row, group] - best
            if _LEAST_LOG_RATIO < ratio < 0:  # most rows are spared the exponential
                likelihood[row, group] = np.exp(ratio)
            else:
                likelihood[row, group] = 1.0 if ratio == 0 else np.exp(_LEAST_LOG_RATIO)
        odds = np.exp(-abs(best - stray))
        ordinary[row] = (1.0 if best > stray else odds) / (1 + odds)
        log_scale += max(best, stray) + np.log(1 + odds)
    return likelihood, ordinary, log_scale
