"""Undoing label switching: section 3.4 of Gramuglia et al. (2021).

Each method gives (draws, states) permutations: entry [d, k] is draw d's label for state k.
"""

from dataclasses import dataclass

import numpy as np

from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.messages.settings import Relabelling

_MOST_ROUNDS = 50


@dataclass(frozen=True)
class Labelled:
    """What the methods see of the draws. Anchors are a fixed sample of the blocks."""

    allocations: Ints  # (draws, anchors)
    chances: Floats  # (draws, anchors, states)
    compositions: Floats  # (draws, types, states)
    fits: Floats  # (draws,) log likelihoods

    def take(self, draws: Ints) -> "Labelled":
        return Labelled(*(values[draws] for values in vars(self).values()))


def relabel(draws: Labelled, method: Relabelling, guide: Ints, fixed: int = 0) -> Ints:
    """`guide` (anchors,) is a first allocation, whose numbering the answer follows.

    The first `fixed` states are pinned, and keep their labels.
    """
    one_hot = np.eye(draws.chances.shape[2], dtype=np.float32)
    allocations = one_hot[draws.allocations]
    orders = _match(one_hot[guide].T @ allocations, fixed)
    if method == "pivot":  # Marin, Mengersen and Robert (2005)
        best = draws.fits.argmax()
        pivot = draws.compositions[best][:, orders[best]]
        # Taking off a constant for each state turns products into distances: the same best order.
        return _match(pivot.T @ draws.compositions - (pivot**2).sum(axis=0)[:, None] / 2, fixed)

    for _ in range(_MOST_ROUNDS):
        # ECR 1 matches allocations with their mode, ECR 2 with the mode of the mean chances
        # (Rodriguez and Walker 2014); Stephens (2000) minimises the chances' divergence.
        mean = (allocations if method == "ecr1" else draws.chances) @ one_hot[orders].mT
        mean = mean.mean(axis=0)
        if method == "stephens":
            better = _match(np.log(mean + 1e-6).T @ draws.chances, fixed)
        else:
            better = _match(one_hot[mean.argmax(axis=1)].T @ allocations, fixed)
        if (better == orders).all():
            break
        orders = better
    return orders


def _match(gains: Floats, fixed: int) -> Ints:
    """The orders with the most gain. `gains` is (draws, states, the draw's labels)."""
    orders = np.tile(np.arange(gains.shape[1]), (len(gains), 1))
    free = gains[:, fixed:, fixed:]
    if free.size == 0:
        return orders
    favourites = free.argmax(axis=1)
    orders[:, fixed:] = fixed + favourites.argsort(axis=1)
    for draw in np.flatnonzero((np.diff(np.sort(favourites)) == 0).any(axis=1)):
        # Only where two labels want one state: this import is slow for a fit of seconds.
        from scipy.optimize import linear_sum_assignment

        orders[draw, fixed:] = fixed + linear_sum_assignment(free[draw], maximize=True)[1]
    return orders
