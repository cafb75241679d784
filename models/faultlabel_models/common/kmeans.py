"""k-means: Lloyd's method from greedy k-means++ seeds."""

from collections.abc import Callable

import numpy as np

from faultlabel_models.arrays import Floats, Ints


def nearest(values: Floats, centres: Floats) -> Ints:
    """(rows,): the nearest of `centres` (clusters, columns) to `values` (rows, columns).

    A row with NaN is compared on the columns that it has.
    """
    norms = (centres**2).sum(axis=1)
    if (missing := np.isnan(values)).any():
        values, norms = np.where(missing, 0, values), ~missing @ (centres**2).T
    closest: Ints = (norms - values @ (2 * centres.T)).argmin(axis=1)
    return closest


def k_means(
    values: Floats,
    clusters: int,
    rng: np.random.Generator,
    starts: int = 3,
    *,
    rounds: int = 20,
    candidates: int = 4,
    most_rows: int = 3000,
) -> Floats:
    """(clusters, columns): centres of the complete `values` (rows, columns).

    The best of `starts` tries of up to `rounds` steps, on a sample of `most_rows` rows.
    `candidates` is as in `spread_seeds`. With too few distinct rows, some centres are twins.
    """
    if len(values) > most_rows:
        values = values[rng.choice(len(values), most_rows, replace=False)]

    def squares(centre: Floats) -> Floats:
        offsets = values - centre
        return np.asarray(np.einsum("ij,ij->i", offsets, offsets))

    found = []
    for _ in range(starts):
        centres = spread_seeds(len(values), clusters, values.__getitem__, squares, rng, candidates)
        for _ in range(rounds):
            members = np.eye(clusters, dtype=values.dtype)[nearest(values, centres)]
            sizes = members.sum(axis=0)[:, None]
            before, centres = centres, np.where(sizes, members.T @ values / sizes.clip(1), centres)
            if np.array_equal(before, centres):
                break
        found.append((squares(members @ centres).sum(), centres))
    return min(found, key=lambda pair: pair[0])[1]


def spread_seeds(
    rows: int,
    count: int,
    seed_at: Callable[[int], Floats],
    squares: Callable[[Floats], Floats],
    rng: np.random.Generator,
    candidates: int,
) -> Floats:
    """(count, ...) seeds, each the best of `candidates` rows that those so far explain badly.

    `seed_at` makes a seed of a row, and `squares` gives the (rows,) squared distances from one.
    """
    seeds = [seed_at(int(rng.integers(rows)))]
    closest = squares(seeds[0])
    while len(seeds) < count:
        chances = closest.astype(np.float64) + 1e-12
        drawn = [seed_at(row) for row in rng.choice(rows, candidates, p=chances / chances.sum())]
        left = [np.minimum(closest, squares(seed)) for seed in drawn]
        best = int(np.argmin(np.sum(left, axis=1)))
        seeds.append(drawn[best])
        closest = left[best]
    return np.array(seeds)
