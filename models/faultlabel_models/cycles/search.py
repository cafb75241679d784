"""States among points of shape: too many penalised cuts, then merging, then reassignment.

Squared distances are counted in cycles' worth of noise. In those units, what is gained by
keeping two groups apart is about 1 if they are alike, as with an F statistic.
"""

from itertools import pairwise

import numpy as np

from faultlabel_models.arrays import Bools, Floats, Ints
from faultlabel_models.common.kmeans import k_means, nearest
from faultlabel_models.common.viterbi import cheapest_path
from faultlabel_models.cycles.filters import POINTS_PER_CYCLE
from faultlabel_models.cycles.shapes import BLUR, SWITCH_PRICE, Cycles, cores, group_means
from faultlabel_models.jit import kernel

CUT_PRICE = 2.0
FEWEST_CYCLES = 3  # in a first segment
BY_CHANCE = 2.3  # the gain of the best cut through noise, before whitening flatters it
LEAST_GAIN = 0.02  # for each cycle of the recording, if the shape wanders
LEAST_SHARE = 0.2  # of the gain of the main division, likewise
WANDER_MARGIN = 6.0
CHUNK_POINTS = 1000
MOST_GROUPS = 200
PARTS = 16
ROUNDS = 2


def find_shapes(points: Floats, opens: Bools, cycles: Cycles, fewest: int, most: int) -> Ints:
    """(points,) labels from 0. `opens` marks the points that do not follow the one before."""
    points, noise = points - points.mean(axis=0), cycles.noise
    unit = noise * POINTS_PER_CYCLE
    for halvings in range(8):
        labels = _cuts(points, opens, cycles.eased(CUT_PRICE) * unit / 4**halvings)
        if labels.max() + 1 >= fewest:
            break
    if labels.max() >= MOST_GROUPS:
        means = group_means(points, labels)
        centres = k_means(means, MOST_GROUPS, np.random.default_rng(0), 1, rounds=1, candidates=1)
        labels = _renumbered(nearest(means, centres)[labels])
    flattery = 1 + cycles.freedom
    price = cycles.eased(max(BY_CHANCE, _worth(points, opens, labels, noise) / flattery)) * flattery
    labels = _merged(points, labels, noise, price, fewest, most)
    for _ in range(ROUNDS):
        core = cores(labels, opens)
        means = group_means(points, labels, core)
        kept = _lasting(labels, opens)
        means = means[kept] if kept.sum() >= fewest else means
        costs = (means**2).sum(axis=1)[:, None] - 2 * means @ points.T
        moved = _renumbered(
            cheapest_path(costs, cycles.eased(SWITCH_PRICE) * unit * np.where(opens, 0.5, 1))[0]
        )
        if moved.max() + 1 >= fewest:
            labels = _merged(points, moved, noise, price, fewest, most)
    return labels


def _renumbered(labels: Ints) -> Ints:
    return np.unique(labels, return_inverse=True)[1]


def _cuts(points: Floats, opens: Bools, price: float) -> Ints:
    """Each point's segment, by optimal partitioning (Jackson et al. 2005) of a chunk at a time."""
    cuts = opens.copy()
    for start, stop in pairwise([*np.flatnonzero(opens), len(points)]):
        edges = np.linspace(start, stop, (stop - start) // CHUNK_POINTS + 2).astype(int)
        for first, last in pairwise(edges):
            at = np.append(np.arange(0, max(last - first - 1, 1), 2), last - first)
            sums = np.add.reduceat(points[first:last], at[:-1]).cumsum(axis=0, dtype=np.float64)
            sums = np.vstack([np.zeros_like(sums[0]), sums])
            cuts[first + at[_partition(sums @ sums.T, at, price)]] = True
    return np.cumsum(cuts) - 1


@kernel
def _partition(products: Floats, at: Ints, price: float) -> Ints:
    """Where segments start, as positions in `at`. `products` are those of the sums up to each."""
    best = np.full(len(at), np.inf)
    previous = np.zeros(len(at), np.int64)
    best[0] = 0
    for stop in range(1, len(at)):
        for start in range(stop):
            length = at[stop] - at[start]
            if length < FEWEST_CYCLES * POINTS_PER_CYCLE:
                break
            square = products[stop, stop] + products[start, start] - 2 * products[stop, start]
            cost = best[start] + price - square / length
            if cost < best[stop]:
                best[stop], previous[stop] = cost, start
    starts, stop = np.zeros(len(at), np.bool_), len(at) - 1
    while stop > 0:
        stop = previous[stop]
        starts[stop] = True
    return np.flatnonzero(starts)


def _worth(points: Floats, opens: Bools, labels: Ints, noise: float) -> float:
    """The least gain that deserves a name.

    A real shape wanders, so with enough cycles any two stretches differ beyond chance. A state must
    then explain a fair part of the recording, or stand well out from how the others wander.
    """
    cycles = len(points) / POINTS_PER_CYCLE
    halves = _merged(points, labels, noise, 0, 2, 2)
    between = np.bincount(halves) @ (group_means(points, halves) ** 2).sum(axis=1)
    within = max(np.einsum("ij,ij->i", points, points).sum(dtype=float) - between, noise)
    fair = cycles * max(LEAST_GAIN, LEAST_SHARE * between / within)

    main = _merged(points, labels, noise, fair, 1, MOST_GROUPS)
    core = cores(main, opens)
    parts = np.arange(len(points)) * PARTS // len(points)
    mixes = np.zeros((parts[-1] + 1, main.max() + 1))
    np.add.at(mixes, (parts, main), core)
    mixes /= np.maximum(mixes.sum(axis=1, keepdims=True), 1)
    left = group_means(points, parts, core) - mixes @ group_means(points, main, core)
    wander = (np.diff(left, axis=0) ** 2).sum(axis=1) * cycles / PARTS / 2 / noise
    return float(min(fair, WANDER_MARGIN * np.median(wander)))


def _merged(
    points: Floats, labels: Ints, noise: float, price: float, fewest: int, most: int
) -> Ints:
    """Join the two groups that differ least against their own spread, until all pay `price`."""
    counts = np.bincount(labels).astype(np.float64)
    means = group_means(points, labels).astype(np.float64)
    scatter = np.bincount(labels, np.einsum("ij,ij->i", points, points))
    scatter = np.maximum(scatter - counts * (means**2).sum(axis=1), 0)
    products, joined = means @ means.T, np.arange(len(counts))
    prior = FEWEST_CYCLES * POINTS_PER_CYCLE * noise  # for what the groups' own means took up
    while len(alive := np.unique(joined)) > fewest:
        sizes, lengths = counts[alive], products[alive, alive]
        between = lengths[:, None] + lengths - 2 * products[np.ix_(alive, alive)]
        between /= 1 / sizes[:, None] + 1 / sizes
        within = (scatter[alive, None] + scatter[alive] + prior) / (sizes[:, None] + sizes)
        gains = between / within / POINTS_PER_CYCLE
        np.fill_diagonal(gains, np.inf)
        pair = np.unravel_index(gains.argmin(), gains.shape)
        if gains[pair] >= price and len(alive) <= most:
            break
        one, other = alive[list(pair)]
        share = counts[other] / (counts[one] + counts[other])
        products[one] += share * (products[other] - products[one])
        products[:, one] += share * (products[:, other] - products[:, one])
        scatter[one] += scatter[other] + between[pair]
        counts[one] += counts[other]
        joined[joined == other] = one
    return _renumbered(joined)[labels]


def _lasting(labels: Ints, opens: Bools) -> Bools:
    """(labels,) all but those that are mostly the blur between two other shapes."""
    starts = np.flatnonzero((np.diff(labels, prepend=-1) != 0) | opens)
    lengths, own = np.diff(starts, append=len(labels)), labels[starts]
    inner = ~opens[starts] & ~np.append(opens[starts[1:]], True)
    passing = inner & (np.roll(own, 1) != np.roll(own, -1)) & (lengths <= 3 * BLUR)
    lasting: Bools = 2 * np.bincount(own, lengths * passing) < np.bincount(labels)
    return lasting
