"""First guesses at which rows belong together."""

import heapq

import numpy as np

from faultlabel_models.arrays import Floats, Ints

_SAMPLE = 3000


def filled(values: Floats) -> Floats:
    """With each sensor's mean in its gaps: good enough for a start."""
    missing = np.isnan(values)
    if not missing.any():
        return values
    return np.where(missing, np.nansum(values, axis=0) / (~missing).sum(axis=0).clip(1), values)


def nearest(values: Floats, centres: Floats) -> Ints:
    """Each row's nearest centre, by the sensors that it has."""
    norms = (centres**2).sum(axis=1)
    if (missing := np.isnan(values)).any():
        values, norms = np.where(missing, 0, values), ~missing @ (centres**2).T
    closest: Ints = (norms - values @ (2 * centres.T)).argmin(axis=1)
    return closest


def k_means(values: Floats, clusters: int, random: np.random.Generator, starts: int = 3) -> Floats:
    """(clusters, sensors) centres of complete values, by Lloyd's method on a sample."""
    if len(values) > _SAMPLE:
        values = values[random.choice(len(values), _SAMPLE, replace=False)]
    found = []
    for _ in range(starts):
        centres = _spread_centres(values, clusters, random)
        for _ in range(20):
            members = np.eye(clusters)[nearest(values, centres)]
            sizes = members.sum(axis=0)[:, None]
            before, centres = centres, np.where(sizes, members.T @ values / sizes.clip(1), centres)
            if np.array_equal(before, centres):
                break
        found.append((((values - members @ centres) ** 2).sum(), centres))
    return min(found, key=lambda pair: pair[0])[1]


def hotelling_split(values: Floats) -> tuple[int, float]:
    """The length of the first part that maximises Hotelling's two-sample statistic, and the
    statistic as an F value: algorithm 1 of the paper, for all cuts at once."""
    rows = len(values)
    centred = values - values.mean(axis=0)
    sizes, axes = np.linalg.eigh(centred.T @ centred)
    # With as many directions as rows, every cut would separate perfectly.
    rank = min(int((sizes > 1e-12 * sizes[-1]).sum()), max(rows // 3, 1))
    if rows < 4 or rank == 0:
        return rows // 2, 0.0
    first = np.arange(2, rows - 1)
    sums = np.cumsum(centred @ (axes[:, -rank:] / np.sqrt(sizes[-rank:])), axis=0)[first - 1]
    explained = (sums**2).sum(axis=1) * rows / (first * (rows - first))
    best = explained.argmax()
    odds = explained[best] / max(1 - explained[best], 1e-12)
    return int(first[best]), float(odds * (rows - rank - 1) / rank)


def hotelling_stages(values: Floats, stages: int) -> Ints:
    """Each row's stage, from cutting one unit again and again where the cut is clearest."""
    cuts: list[int] = []
    offers: list[tuple[float, int, int, int]] = []
    parts = [(0, len(values))]
    while len(cuts) < min(stages, len(values)) - 1:
        for start, stop in parts:
            if stop - start > 1:
                length, statistic = hotelling_split(values[start:stop])
                heapq.heappush(offers, (-statistic, start, start + length, stop))
        _, start, cut, stop = heapq.heappop(offers)
        cuts.append(cut)
        parts = [(start, cut), (cut, stop)]
    return np.searchsorted(sorted(cuts), np.arange(len(values)), side="right")


def _spread_centres(values: Floats, clusters: int, random: np.random.Generator) -> Floats:
    """Greedy k-means++: of a few rows drawn by their distance, the best is the next centre."""
    chosen = [int(random.integers(len(values)))]
    norms = (values**2).sum(axis=1)
    distance = ((values - values[chosen[0]]) ** 2).sum(axis=1) + 1e-12
    while len(chosen) < clusters:
        drawn = random.choice(len(values), 4, p=distance / distance.sum())
        squares = norms - 2 * values[drawn] @ values.T + norms[drawn, None]
        distances = np.minimum(distance, np.maximum(squares, 1e-12))
        best = distances.sum(axis=1).argmin()
        chosen.append(int(drawn[best]))
        distance = distances[best]
    return values[chosen]
