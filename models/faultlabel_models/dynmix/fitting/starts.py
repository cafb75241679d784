"""First guesses at the groups' paths, all by k-means++ (the paper's part 2.3)."""

import numpy as np

from faultlabel_models.arrays import Bools, Floats
from faultlabel_models.common.kmeans import spread_seeds
from faultlabel_models.dynmix.fleet import Fleet, running_median
from faultlabel_models.dynmix.mixture.dlm import Dlm
from faultlabel_models.dynmix.mixture.groups import Pooled

_SEED_DISCOUNT = 0.7
_MEDIAN_TO_SD = 1.48
_CANDIDATES = 3  # for each seed, of which the best is kept


def guess_groups(
    fleet: Fleet, groups: int, restart: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Paths (groups, sensors, steps) and variances (groups, sensors). Three kinds take turns.

    0. The paper's: each group follows one unit.
    1. Each group keeps a fixed distance from the fleet. This finds groups, such as a fault,
       that no unit is in all the time.
    2. Each group has a fixed level. This works where the units hardly overlap in time.
    """
    kind = restart % 3
    base = fleet.mean_path
    if kind == 2:
        base = np.broadcast_to(base.mean(axis=1, keepdims=True), base.shape)
    raw = fleet.values - base.T[fleet.step]
    # Medians keep k-means++ from spending a group on a spike.
    calm = np.column_stack(
        [running_median(np.ascontiguousarray(c), fleet.bounds, 2) for c in raw.T]
    )
    jumps = [_typical_size(np.diff(column[~np.isnan(column)])) for column in raw.T]
    noise = np.maximum(jumps, np.sqrt(fleet.least_variances))

    def distances(offsets: Floats) -> Floats:
        squares: Floats = np.nansum(((calm - offsets.T[fleet.step]) / noise) ** 2, axis=1)
        return squares

    def follow_unit(row: int) -> Floats:
        return _smoothed(fleet, calm, fleet.unit == fleet.unit[row])

    def stay_at(row: int) -> Floats:
        return np.broadcast_to(np.nan_to_num(calm[row])[:, None], base.shape)

    seed_at = follow_unit if kind == 0 else stay_at
    seeds = spread_seeds(len(fleet), groups, seed_at, distances, rng, _CANDIDATES)
    nearest = np.argmin([distances(seed) for seed in seeds], axis=0)
    left = raw - seeds[nearest, :, fleet.step]
    spread = np.maximum([_MEDIAN_TO_SD * _typical_size(column) for column in left.T], noise)
    return base + seeds, np.tile(spread**2, (groups, 1))


def _smoothed(fleet: Fleet, values: Floats, chosen: Bools) -> Floats:
    """(sensors, steps): a level model fitted to the chosen rows of `values`."""
    pooled = Pooled.of_rows(
        values[chosen], fleet.step[chosen], np.ones((chosen.sum(), 1)), fleet.steps
    )
    observed, members = pooled.series([0])
    discounts = np.full(len(observed), _SEED_DISCOUNT)
    filtered = Dlm.of_shape("level", fleet.gaps, None).filter(observed, members, discounts)
    return filtered.smoothed_means()[..., 0]


def _typical_size(values: Floats) -> float:
    sizes = np.abs(values[~np.isnan(values)])
    return float(np.median(sizes)) if len(sizes) else 0.0
