"""The evolutional Dirichlet process: how a unit's membership weights move (the paper's part 3).

Arrays are (rows, groups), the u-th unit holds rows bounds[u] to bounds[u + 1], and `discounts`
has one entry for each unit.
"""

import numpy as np

from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.jit import fast_kernel, kernel

PRIOR = 0.1  # every entry of c[0]
_LEAST_COUNT = 1e-100  # keeps a long-forgotten group from underflowing


@kernel
def filtered_counts(labels: Floats, bounds: Ints, discounts: Floats) -> Floats:
    """Theorem 1: c[t] = discount c[t-1] + labels[t]."""
    counts = np.empty(labels.shape)
    for unit in range(len(discounts)):
        for row in range(bounds[unit], bounds[unit + 1]):
            for group in range(labels.shape[1]):
                before = PRIOR if row == bounds[unit] else counts[row - 1, group]
                counts[row, group] = max(
                    discounts[unit] * before + labels[row, group], _LEAST_COUNT
                )
    return counts


def mean_weights(labels: Floats, bounds: Ints, discounts: Floats) -> Floats:
    """The posterior mean. It is linear in the labels, so soft labels need no simulation."""
    counts = filtered_counts(labels, bounds, discounts)
    return _blend_back(normalise(counts), np.repeat(discounts, np.diff(bounds)), bounds)


def draw_weights(
    labels: Floats, bounds: Ints, discounts: Floats, rng: np.random.Generator
) -> Floats:
    """Theorem 2: one joint draw from the posterior."""
    counts = filtered_counts(labels, bounds, discounts)
    discount = np.repeat(discounts, np.diff(bounds))
    discount[bounds[1:] - 1] = 0  # the last row is drawn from the whole of its counts
    totals = counts.sum(axis=1)
    carried, lost = np.maximum([discount * totals, (1 - discount) * totals], _LEAST_COUNT)
    kept = np.asarray(rng.beta(carried, lost))
    shape = np.maximum((1 - discount)[:, None] * counts, _LEAST_COUNT)
    # In logs, as a gamma draw with a shape far below 1 underflows.
    log_gamma = (
        np.log(rng.standard_gamma(shape + 1)) - rng.standard_exponential(shape.shape) / shape
    )
    fresh = np.exp(log_gamma - log_gamma.max(axis=1, keepdims=True))
    return _blend_back(normalise(fresh), kept, bounds)


@fast_kernel
def normalise(weights: Floats) -> Floats:
    """Scale each row, in place, to sum to 1."""
    for row in range(len(weights)):
        total = 0.0
        for group in range(weights.shape[1]):
            total += weights[row, group]
        for group in range(weights.shape[1]):
            weights[row, group] /= total
    return weights


@kernel
def _blend_back(weights: Floats, kept: Floats, bounds: Ints) -> Floats:
    for unit in range(len(bounds) - 1):
        for row in range(bounds[unit + 1] - 2, bounds[unit] - 1, -1):
            for group in range(weights.shape[1]):
                weights[row, group] += kept[row] * (weights[row + 1, group] - weights[row, group])
    return weights


@fast_kernel
def discount_evidence(likelihood: Floats, bounds: Ints, grid: Floats, leak: float) -> Floats:
    """(units, grid): the log probability of each unit's rows under each discount.

    For one-hot `likelihood` and no leak this is the paper's marginal likelihood of the labels.
    Otherwise the filter counts each row's label probabilities in place of its label.
    `leak` is the chance that a row ignores its unit's weights and picks any group.
    """
    groups, size = likelihood.shape[1], len(grid)
    evidence = np.zeros((len(bounds) - 1, size))
    counts, joint = np.empty((size, groups)), np.empty(groups)
    totals, products = np.empty(size), np.empty(size)
    for unit in range(len(bounds) - 1):
        counts.fill(PRIOR)
        totals.fill(PRIOR * groups)
        products.fill(1.0)
        for row in range(bounds[unit], bounds[unit + 1]):
            for at in range(size):  # innermost, as independent recursions overlap in the processor
                chance, scale = 0.0, (1 - leak) / totals[at]
                for group in range(groups):
                    ahead = scale * counts[at, group] + leak / groups
                    joint[group] = ahead * likelihood[row, group]
                    chance += joint[group]
                for group in range(groups):
                    count = grid[at] * counts[at, group] + joint[group] / chance
                    counts[at, group] = max(count, _LEAST_COUNT)
                totals[at] = grid[at] * totals[at] + 1
                products[at] *= chance
                # A log for each row would take most of the time.
                if products[at] < 1e-150 or row == bounds[unit + 1] - 1:
                    evidence[unit, at] += np.log(products[at])
                    products[at] = 1.0
    return evidence
