"""The evolutional Dirichlet process: how a unit's membership weights move (the paper's part 3).

`weights` is the paper's eta, `labels` its z (one-hot or soft), `counts` c and a discount delta.
Arrays are (rows, groups), the u-th unit holds rows bounds[u] to bounds[u + 1], and `discounts`
has one entry for each unit.
"""

import numpy as np

from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.common.viterbi import cheapest_path
from faultlabel_models.jit import fast_kernel, kernel

PRIOR = 0.1  # every entry of c[0]
_LEAST_COUNT = 1e-100  # keeps a long-forgotten group from underflowing
# Above 0.5, one odd row cannot take the larger share of the weights.
DISCOUNTS = np.array([0.52, 0.62, 0.72, 0.82, 0.9, 0.96])
_STAYING_POWER, _MOVING_POWER = 16, -8
_FORGOTTEN = 1e-12  # what is left of a label when its effect is no longer followed
_LONG_STAY = 125  # rows; its cube root is the longest memory that a stay can demand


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


@kernel
def move_labels(
    group: Ints, likelihood: Floats, bounds: Ints, discounts: Floats, leak: float, uniforms: Floats
) -> None:
    """A Metropolis-Hastings step for each row's `group`, in place, with the weights integrated out.

    The paper draws a label from that time's weights alone, although all later ones depend on it.
    Here it is proposed from the past and the next label, and accepted by its effect on the rest.
    """
    groups = likelihood.shape[1]
    counts, ahead, offer = np.empty(groups), np.empty(groups), np.empty(groups)
    # Of each row: its own label's chance given the past, and what one count adds to a chance.
    own, worth = np.empty(len(group)), np.empty(len(group))
    for unit in range(len(discounts)):
        start, stop, discount = bounds[unit], bounds[unit + 1], discounts[unit]
        reach = stop if discount == 1 else int(np.log(_FORGOTTEN) / np.log(discount)) + 2
        counts.fill(PRIOR)
        total = PRIOR * groups
        for row in range(start, stop):
            worth[row] = (1 - leak) / total
            own[row] = worth[row] * counts[group[row]] + leak / groups
            total = discount * total + 1
            for each in range(groups):
                counts[each] = max(discount * counts[each] + (each == group[row]), _LEAST_COUNT)
        counts.fill(PRIOR)
        for row in range(start, stop):
            offered = 0.0
            for each in range(groups):
                ahead[each] = worth[row] * counts[each] + leak / groups
                offer[each] = ahead[each] + (row + 1 < stop and group[row + 1] == each)
                offered += offer[each] * likelihood[row, each]
            old, new, left = group[row], 0, uniforms[row, 0] * offered
            while new < groups - 1 and left > offer[new] * likelihood[row, new]:
                left -= offer[new] * likelihood[row, new]
                new += 1
            if new != old:
                odds, faded = ahead[new] * offer[old] / (ahead[old] * offer[new]), 1.0
                for later in range(row + 1, min(row + reach, stop)):
                    sign = int(group[later] == new) - int(group[later] == old)
                    odds *= 1 + sign * faded * worth[later] / own[later]
                    faded *= discount
                if uniforms[row, 1] < odds:
                    group[row], faded = new, 1.0
                    for later in range(row + 1, min(row + reach, stop)):
                        sign = int(group[later] == new) - int(group[later] == old)
                        own[later] += sign * faded * worth[later]
                        faded *= discount
            for each in range(groups):
                counts[each] = max(discount * counts[each] + (each == group[row]), _LEAST_COUNT)


def discount_log_prior(likelihood: Floats, bounds: Ints) -> Floats:
    """(units, DISCOUNTS): log p(delta), from `likelihood` relative to each row's best group.

    The rows say little about the delta of a unit that never moves, or moves near its end. So, as
    in part 3.3, a first look at them decides. The form is ours: p(delta) is proportional to
    delta^16 for a unit that seems to stay (94% on 0.9 and 0.96), and to delta^-8 for one that
    seems to move (91% on 0.52 and 0.62). A short memory lets noise through and only short stays
    need it, so the memory 1 / (1 - delta) must reach the cube root of the shortest stay.
    """
    stay = shortest_stays(likelihood, bounds)[:, None]
    power = np.where(stay == np.diff(bounds)[:, None], _STAYING_POWER, _MOVING_POWER)
    long_enough = np.cbrt(np.minimum(stay, _LONG_STAY)) <= 1 / (1 - DISCOUNTS)
    prior = DISCOUNTS**power * (long_enough + 1e-100)
    log_prior: Floats = np.log(prior / prior.sum(axis=1, keepdims=True))
    return log_prior


def shortest_stays(likelihood: Floats, bounds: Ints) -> Ints:
    """(units,): the fewest rows in one group on the likeliest path.

    A switch costs log(8 T) in a unit of T rows, and a row at most 3/4 of that: one cannot pay it.
    """
    lengths = np.diff(bounds)
    penalties = np.repeat(np.log(8 * lengths), lengths)
    costs = np.minimum(-np.log(likelihood.T, order="C"), 0.75 * penalties)
    penalties[bounds[:-1]] = 0
    path, _ = cheapest_path(costs, penalties)
    edges = np.flatnonzero(np.append((path != np.roll(path, 1)) | (penalties == 0), True))
    return np.minimum.reduceat(np.diff(edges), np.searchsorted(edges, bounds[:-1]))
