"""From incidents to kinds of incident. Groups count from 0."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from faultlabel_models.arrays import Bools, Floats, Ints
from faultlabel_models.incidents.describing import Tally, Vectors
from faultlabel_models.incidents.ward import agglomerate, squared_distances

STRAY = 0.3  # an incident whose cosine with the rest of its group is lower is a one-off
_WORTH = 1 / 200  # of the incidents' weight: a division must explain so much variance
_LEAST_WORTH = 0.4  # but in any log, two incidents with a cosine over 0.6 are one kind
_SAMPLE, _MISFITS = 1200, 400  # incidents in the tree: at random, and those fitted worst
_OFTEN_ALONE = 8  # incidents
_ROUNDS = 6
_MOST_REFINED = 10_000  # incidents that the centres are refined on
_CHUNK = 5000
_MOST_DENSE = 4_000_000  # cells of the centres


@dataclass(frozen=True)
class Incidents:
    vectors: Vectors
    weights: Floats  # (incidents,) more for a larger one

    @classmethod
    def of(cls, vectors: Vectors, tally: Tally) -> Self:
        onsets = tally.onsets
        most = np.quantile(onsets, 0.9) if len(onsets) else 1
        return cls(vectors, np.sqrt(np.minimum(onsets, most)))

    def __len__(self) -> int:
        return len(self.weights)

    def take(self, chosen: Ints | Bools) -> Self:
        return type(self)(self.vectors[chosen], self.weights[chosen])

    def centres(self, group: Ints) -> Vectors:
        """(groups, features) weighted means."""
        shares = self.weights / np.bincount(group, self.weights)[group]
        return csr_array((shares, (group, np.arange(len(group))))) @ self.vectors

    def cosines(self, group: Ints, *, without_self: bool = False) -> Floats:
        """(incidents,) of each with the centre of its own group, or of the group's others."""
        centres, own = self.centres(group), np.empty(len(group))
        for rows, products in _products(self.vectors, centres):
            own[rows] = products[np.arange(len(products)), group[rows]]
        share = self.weights / np.bincount(group, self.weights)[group] * without_self
        share[share > 1 - 1e-9] = 0  # it has no others
        lengths = (centres**2).sum(axis=1)[group] - 2 * share * own + share**2
        cosines: Floats = (own - share) / np.sqrt(np.maximum(lengths, 1e-9))
        return cosines


def _products(vectors: Vectors, centres: Vectors) -> Iterator[tuple[slice, Floats]]:
    """Each chunk of the vectors, with its (chunk, centres) dot products."""
    dense = np.prod(centres.shape) <= _MOST_DENSE
    columns = centres.T.astype(np.float32)
    columns = columns.toarray(order="C") if dense else columns.tocsr()
    for at in range(0, vectors.shape[0], _CHUNK):
        products = vectors[at : at + _CHUNK].astype(np.float32) @ columns
        yield slice(at, at + _CHUNK), products if dense else products.toarray()


def distances_to(vectors: Vectors, centres: Vectors, group: Ints, groups: int) -> Floats:
    """(incidents, groups) squared, to the nearest of each group's `centres`; inf if it has none."""
    order = np.argsort(group, kind="stable")
    present, firsts = np.unique(group[order], return_index=True)
    centres, distances = centres[order], np.full((vectors.shape[0], groups), np.inf, np.float32)
    lengths = 1 + (centres**2).sum(axis=1).astype(np.float32)
    for rows, products in _products(vectors, centres):
        distances[rows, present] = np.minimum.reduceat(lengths - 2 * products, firsts, axis=1)
    return np.maximum(distances, 0)


def most_kinds(incidents: int) -> int:
    """A short log cannot show that many kinds recur, and naming them would cost as much as
    naming its incidents."""
    return max(20, int(1.5 * incidents**0.5))


def find_kinds(
    incidents: Incidents, tally: Tally, bursts: Bools, most: int, rng: np.random.Generator
) -> Ints:
    """(incidents,) at most `most` groups, but for very small limits.

    Floods are clustered, and a signal that usually or often comes alone gets a group. Where room
    is short, they compete by the variance that they explain. Other lone signals and the one-offs
    share one group. `bursts` (incidents,) are chatter.
    """
    sole, group = tally.sole_signal, np.full(len(incidents), -1)
    group[bursts] = _chatter_families(tally, bursts, max(most // 8, 1))
    lone, floods = (sole >= 0) & ~bursts, (sole < 0) & ~bursts
    alone = np.bincount(sole[lone], minlength=tally.signals)
    in_all = np.bincount(tally.signal[~bursts[tally.incident]], minlength=tally.signals)
    deserving = (2 * alone >= in_all) & (alone >= min(2, len(group) / 50)) | (alone >= _OFTEN_ALONE)
    # Where even the alarms of floods often stray alone, it takes more to be a fault of its own.
    if (flooding := in_all - alone >= np.maximum(alone, 5)).any():
        deserving &= alone > 2 * np.median(alone[flooding])
    gains = np.bincount(sole[lone], incidents.weights[lone], tally.signals).astype(float)
    gains *= deserving
    ranked = np.argsort(-gains, kind="stable")[: np.count_nonzero(gains)]

    if floods.any():
        within, room = incidents.take(floods), max(most - (group.max() + 1) - 1, 1)
        kinds = cluster(within, rng, most=room, rivals=gains[ranked])
        usual = within.cosines(kinds, without_self=True) >= STRAY
        kinds[usual] = np.unique(kinds[usual], return_inverse=True)[1]
        group[floods] = np.where(usual, kinds + group.max() + 1, -1)
    for signal in ranked[: max(most - (group.max() + 1) - 1, 0)]:
        group[lone & (sole == signal)] = group.max() + 1
    return np.unique(group, return_inverse=True)[1]


def cluster(
    incidents: Incidents,
    rng: np.random.Generator,
    *,
    most: int,
    exactly: bool = False,
    rivals: Floats | None = None,
) -> Ints:
    """(incidents,) as many groups as are worth having, or `exactly` the `most`, as far as the
    incidents differ. `rivals` are the gains of other groups that want a place among the `most`.
    A long log's tree is grown on a sample, and then again with the misfits."""
    weights = incidents.weights
    worth = max(_WORTH * len(weights), _LEAST_WORTH) * weights.mean()

    def from_tree(leaves: Ints, leaf_weights: Floats) -> Ints:
        sample = Incidents(incidents.vectors[leaves], leaf_weights)
        tree = agglomerate(squared_distances(sample.vectors), leaf_weights, worth)
        count = min(most, tree.count_at(1e-6 if exactly else worth))
        if rivals is not None:
            while count > 1 and count + np.count_nonzero(rivals > tree.cost[1 - count]) > most:
                count -= 1
        centres = sample.centres(tree.groups(count))
        stride = 1 + len(weights) // _MOST_REFINED
        chosen = np.union1d(leaves, np.arange(0, len(weights), stride))
        sample, group = incidents.take(chosen), np.zeros(0, int)
        for _ in range(_ROUNDS):  # k-means mends the early steps of the tree
            before, group = group, _nearest(sample, centres)
            if np.array_equal(before, group):
                break
            centres = sample.centres(group)
        return group if stride == 1 else _nearest(incidents, centres)

    if len(weights) <= _SAMPLE + _MISFITS:
        return from_tree(np.arange(len(weights)), weights)
    drawn = rng.permutation(len(weights))[:_SAMPLE]
    scale = len(weights) / _SAMPLE
    group = from_tree(drawn, scale * weights[drawn])
    misfits = np.argsort(incidents.cosines(group), kind="stable")[:_MISFITS]
    drawn = np.setdiff1d(drawn, misfits)
    return from_tree(np.append(drawn, misfits), np.append(scale * weights[drawn], weights[misfits]))


def with_count(incidents: Incidents, group: Ints, count: int, rng: np.random.Generator) -> Ints:
    """Join the closest groups or halve the widest until there are `count`, if there can be."""
    if group.max() >= count:
        distances = squared_distances(incidents.centres(group))
        return agglomerate(distances, np.bincount(group, incidents.weights)).groups(count)[group]
    group, halves = group.copy(), dict[int, tuple[float, Ints]]()
    while group.max() + 1 < count:
        for at in {*range(group.max() + 1)} - {*halves}:
            halves[at] = halve(incidents.take(group == at), rng)
        widest = max(sorted(halves), key=lambda at: halves[at][0])
        gain, side = halves.pop(widest)
        if gain == 0:
            break
        group[np.flatnonzero(group == widest)[side == 1]] = group.max() + 1
    return group


def halve(incidents: Incidents, rng: np.random.Generator) -> tuple[float, Ints]:
    """The variance that two groups would explain, and each incident's side."""
    side = cluster(incidents, rng, most=2, exactly=True)
    return (float(joining_costs(incidents, side)[0, 1]) if side.any() else 0.0), side


def joining_costs(incidents: Incidents, group: Ints) -> Floats:
    """(groups, groups) the variance that joining two would leave unexplained."""
    weights = np.bincount(group, incidents.weights) + 1e-12
    pooled = weights[:, None] * weights / (weights[:, None] + weights)
    costs: Floats = pooled * squared_distances(incidents.centres(group))
    return costs


def _nearest(incidents: Incidents, centres: Vectors) -> Ints:
    """(incidents,) groups by the nearest centre, numbered without gaps."""
    count = centres.shape[0]
    nearest = distances_to(incidents.vectors, centres, np.arange(count), count).argmin(axis=1)
    return np.unique(nearest, return_inverse=True)[1]


def _chatter_families(tally: Tally, bursts: Bools, most: int) -> Ints:
    """(bursts,) by each burst's main signal. Signals that mostly chatter together are a family."""
    if not bursts.any():
        return np.zeros(0, int)
    counts = tally.table(tally.count)[bursts]
    signals = np.argsort(-counts.sum(axis=0), kind="stable")[: len(np.unique(counts.indices))]
    counts = counts[:, signals].toarray()
    together = (counts > 0).T.astype(float) @ (counts > 0)
    family = np.arange(len(signals))
    for at in family.copy():
        family[at] = family[np.argmax(2 * together[at] >= together[at, at])]
    return np.minimum(np.unique(family[counts.argmax(axis=1)], return_inverse=True)[1], most - 1)
