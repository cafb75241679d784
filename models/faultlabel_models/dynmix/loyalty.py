"""The prior on each unit's discount.

The likelihood says little about a unit that never moves, or that moves near its end. So, as in
the paper's part 3.3, a first look at the rows decides: a unit that seems to stay leans to a high
discount, and one that seems to move leans to a low one.
"""

import numpy as np

from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.jit import kernel

# Above 0.5, one odd row cannot take the larger share of the weights.
DISCOUNTS = np.array([0.52, 0.62, 0.72, 0.82, 0.9, 0.96])
_STAYING, _MOVING = DISCOUNTS**16, DISCOUNTS**-8
_LONG_STAY = 125


def discount_log_prior(likelihood: Floats, bounds: Ints) -> Floats:
    """(units, discounts), from `likelihood` (rows, groups) relative to each row's best group."""
    stay = shortest_stays(likelihood, bounds)[:, None]
    # Only short stays need a short memory; with long ones it would let noise through.
    calm_enough = np.cbrt(np.minimum(stay, _LONG_STAY)) <= 1 / (1 - DISCOUNTS)
    prior = np.where(stay == np.diff(bounds)[:, None], _STAYING, _MOVING) * (calm_enough + 1e-100)
    log_prior: Floats = np.log(prior / prior.sum(axis=1, keepdims=True))
    return log_prior


@kernel
def shortest_stays(likelihood: Floats, bounds: Ints) -> Ints:
    """(units,): the fewest rows in one group on the likeliest path, with a toll on each switch.

    The toll grows with the unit's length, and no single row can pay it.
    """
    groups = likelihood.shape[1]
    stays = np.empty(len(bounds) - 1, dtype=np.int64)
    best = np.empty(groups)
    entered, shortest = np.empty(groups, dtype=np.int64), np.empty(groups, dtype=np.int64)
    for unit in range(len(stays)):
        start, stop = bounds[unit], bounds[unit + 1]
        toll = 1 / (8 * (stop - start))
        least, leader = toll**0.75, 0
        for group in range(groups):
            best[group], entered[group], shortest[group] = 1.0, start, stop - start
        for row in range(start, stop):
            scale, on_leaving = 1 / best[leader], min(shortest[leader], row - entered[leader])
            for group in range(groups):
                if best[group] * scale < toll:
                    entered[group], shortest[group] = row, on_leaving
                best[group] = max(best[group] * scale, toll) * max(likelihood[row, group], least)
            for group in range(groups):
                if best[group] > best[leader]:
                    leader = group
        stays[unit] = min(shortest[leader], stop - entered[leader])
    return stays
