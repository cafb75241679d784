"""Ward's agglomeration (Ward 1963) with weights, which leaves rare but distinct kinds apart."""

from dataclasses import dataclass

import numpy as np

from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.incidents.describing import Vectors

_DISTINCT = 0.8  # the squared distance between centres from which two tight groups are two kinds
_TIGHT = 0.2  # a group's mean squared distance from its centre, over that distance


@dataclass(frozen=True)
class Tree:
    """Step s joins the group of leaf `joined[s]` to that of leaf `kept[s]`."""

    kept: Ints
    joined: Ints
    cost: Floats

    def groups(self, count: int) -> Ints:
        """(leaves,) from 0, when that many groups are left."""
        group = np.arange(len(self.cost) + 1)
        for step in reversed(range(len(group) - count)):
            group[self.joined[step]] = group[self.kept[step]]
        return np.unique(group, return_inverse=True)[1]

    def count_at(self, threshold: float) -> int:
        """The groups that are left before the first step that costs that much."""
        return 1 + int(np.maximum.accumulate(self.cost >= threshold).sum())


def squared_distances(vectors: Vectors) -> Floats:
    products = (vectors @ vectors.T).toarray()
    lengths = products.diagonal()
    distances: Floats = np.maximum(lengths[:, None] + lengths - 2 * products, 0)
    return distances


def agglomerate(distances: Floats, weights: Floats | Ints, rare_cost: float = 0.0) -> Tree:
    """`distances` (leaves, leaves) are squared. A step costs the rise in the weighted sum of
    squares, but at least `rare_cost` if it joins two distinct groups that have both recurred."""
    size, distances, weights = len(weights), distances.copy(), weights.astype(float)
    members, scatter, gone = np.ones(size), np.zeros(size), np.zeros(size, bool)
    costs = distances * weights[:, None] * weights / (weights[:, None] + weights)
    np.fill_diagonal(costs, np.inf)
    partner, cheapest = costs.argmin(axis=1), costs.min(axis=1)
    tree = Tree(np.zeros(size - 1, int), np.zeros(size - 1, int), np.zeros(size - 1))
    for step in range(size - 1):
        a = int(cheapest.argmin())
        b = int(partner[a])
        tree.kept[step], tree.joined[step], tree.cost[step] = a, b, cheapest[a]
        # The update of Lance and Williams (1967), for distances between centres.
        p = weights[a] / (weights[a] + weights[b])
        between = p * (1 - p) * distances[a, b]
        apart = np.maximum(p * distances[a] + (1 - p) * distances[b] - between, 0)
        distances[a] = distances[:, a] = apart
        scatter[a] = p * scatter[a] + (1 - p) * scatter[b] + between
        weights[a], members[a], gone[b] = weights[a] + weights[b], members[a] + members[b], True

        row = apart * weights * weights[a] / (weights + weights[a])
        smaller = np.where(weights < weights[a], scatter, scatter[a])
        distinct = (members > 1) & (apart >= _DISTINCT) & (smaller <= _TIGHT * apart)
        row = np.maximum(row, distinct * rare_cost)
        row[gone] = row[a] = np.inf
        costs[a] = costs[:, a] = row
        costs[b] = costs[:, b] = cheapest[b] = np.inf
        stale = np.flatnonzero(((partner == a) | (partner == b) | (row < cheapest)) & ~gone)
        partner[stale] = costs[stale].argmin(axis=1)
        cheapest[stale] = costs[stale, partner[stale]]
    return tree
