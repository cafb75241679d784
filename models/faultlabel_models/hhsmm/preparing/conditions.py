"""Operating conditions: distinct loads or speeds that hide the wear unless they are taken out."""

import numpy as np

from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.common.kmeans import k_means, nearest
from faultlabel_models.hhsmm.core.sequences import filled

_MOST = 12
_APART = 8.0  # standard deviations between conditions; halves of one cloud are under 4 apart
_VISITS = 3.0  # by a unit that has the condition at all; a wear stage is visited once


def find_conditions(values: Floats, unit: Ints, count: int | None) -> Floats:
    """(conditions, sensors) centres of standardised values.

    Without a `count`: the most clusters that lie well apart and that units keep coming back to.
    """
    random = np.random.default_rng(0)
    complete = ~np.isnan(values).any(axis=1)
    sample = values[complete] if complete.mean() > 0.2 else filled(values)
    sample = sample[random.permutation(len(sample))[:1500]]
    if count is not None:
        return k_means(sample, count, random)
    for clusters in range(min(_MOST, len(sample) // 20), 1, -1):
        centres = k_means(sample, clusters, random, starts=2)
        if _well_apart(sample, centres) and _recurring(nearest(values, centres), unit):
            return centres
    return np.zeros((1, values.shape[1]))


def _well_apart(sample: Floats, centres: Floats) -> bool:
    cluster = nearest(sample, centres)
    if np.bincount(cluster, minlength=len(centres)).min() < 5:
        return False
    for number, centre in enumerate(centres):
        towards = np.delete(centres, number, axis=0) - centre
        # Each row's place on the line to another centre, which lies at 1.
        along = (sample[cluster == number] - centre) @ towards.T / (towards**2).sum(axis=1)
        if along.std(axis=0).max() > 1 / _APART:
            return False
    return True


def _recurring(cluster: Ints, unit: Ints) -> bool:
    enters = np.append(True, (np.diff(cluster) != 0) | (np.diff(unit) != 0))
    first, stop = np.searchsorted(unit, unit), np.searchsorted(unit, unit, side="right")
    lateness = (np.arange(len(unit)) - first + 0.5) / (stop - first)
    for number in np.unique(cluster):
        visitors = unit[enters & (cluster == number)]
        if len(visitors) < _VISITS * len(np.unique(visitors)):
            return False
        # A cluster of mostly early or late rows is a sign of wear, such as a coarse sensor's step.
        if abs(lateness[cluster == number].mean() - 0.5) > 0.08 + 0.9 / np.sqrt(len(visitors)):
            return False
    return True
