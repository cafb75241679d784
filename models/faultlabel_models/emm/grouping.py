"""From fine clusters to a handful of states, when the user gives no threshold.

The paper's reclustering counts every centre once, so it spends its states on outliers. Here
clusters are joined by Ward's rule with their counts, for as long as nothing divides them.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from faultlabel_models.arrays import Bools, Floats, Ints
from faultlabel_models.emm.core.measures import distances

_PIECES = 32  # groups at which the tests of pairs begin
_MOST_RARE = 3
_ISOLATION = 3.0  # a gap of this many cluster radii makes an island
_VALLEY = 0.7  # of the lower peak
_FLICKER = 0.5  # 0 if two groups never alternate, 1 if they do so at random
_SAME_MIX, _OTHER_MIX = 0.2, 0.6  # squared gaps, which are twice the cosine distance
_TOO_FEW_TO_TEST = 50  # points
_WORTHWHILE = 0.04  # the part of all variance that cutting a continuum must explain


@dataclass(frozen=True)
class Clusters:
    """In coordinates where distance is Euclidean."""

    centres: Floats
    rows: Floats  # (clusters,) how many each stands for
    transitions: Floats  # (clusters, clusters)
    sample: Floats  # (sample, features) random points
    sample_cluster: Ints
    are_mixes: bool  # the points are windows of messages, on the unit sphere


def find_groups(clusters: Clusters, states: int | None, most: int, rare_share: float) -> Ints:
    """Each cluster's group, from 0: `states` groups, or else up to `most` and a few rare ones."""
    island, outlying = _islands(clusters, rare_share)
    main = np.flatnonzero(~outlying)
    pieces = max(states or 0, min(_PIECES, max(most, len(clusters.sample) // 15)))
    start = _ward(clusters.centres[main], clusters.rows[main], pieces)
    cuts, natural = _join(clusters, [main[piece] for piece in start], island)

    rare = min(_MOST_RARE, len(np.unique(island[outlying])))
    common = min(natural, most)
    if states is not None:
        rare = max(min(rare, states - max(natural, 2)), states - max(cuts), 0)
        common = states - rare
    groups = cuts[common]
    if rare:
        outliers = np.flatnonzero(outlying)
        parts = _ward(clusters.centres[outliers], clusters.rows[outliers], rare)
        groups = groups + [outliers[part] for part in parts]

    group = np.full(len(island), -1)
    for number, members in enumerate(groups):
        group[members] = number
    left = group < 0
    group[left] = group[main[distances(clusters.centres[left], clusters.centres[main]).argmin(1)]]
    return group


def _islands(clusters: Clusters, rare_share: float) -> tuple[Ints, Bools]:
    """Each cluster's island, and whether that is small enough to be set aside as rare."""
    offsets = clusters.sample - clusters.centres[clusters.sample_cluster]
    radius = np.quantile(np.linalg.norm(offsets, axis=1), 0.95)
    near = distances(clusters.centres, clusters.centres) <= _ISOLATION * radius
    island = np.arange(len(near))
    while ((lowest := np.where(near, island, len(near)).min(axis=1)) != island).any():
        island = lowest[lowest]
    share = clusters.rows / clusters.rows.sum()
    outlying = np.bincount(island, share)[island] <= rare_share
    return island, outlying & (share[outlying].sum() <= 0.05)  # or they are the rule


def _ward(centres: Floats, rows: Floats, groups: int) -> list[Ints]:
    """Ward's rule for weighted points, which scipy lacks. Gives each group's members."""
    rows = rows.copy()
    cost = distances(centres, centres) ** 2 * np.outer(rows, rows) / np.add.outer(rows, rows)
    np.fill_diagonal(cost, np.inf)
    group = np.arange(len(rows))
    for _ in range(len(rows) - groups):
        a, b = divmod(int(cost.argmin()), len(rows))
        joined = (rows[a] + rows) * cost[a] + (rows[b] + rows) * cost[b] - rows * cost[a, b]
        cost[a] = cost[:, a] = joined / (rows[a] + rows[b] + rows)
        cost[b] = cost[:, b] = np.inf
        rows[a] += rows[b]
        group[group == b] = a
    return [np.flatnonzero(group == number) for number in np.unique(group)]


@dataclass(frozen=True, eq=False)
class _Group:
    members: Ints
    mean: Floats
    rows: float
    sample: Floats
    radius: float  # root mean square

    @classmethod
    def of(cls, clusters: Clusters, members: Ints) -> "_Group":
        rows = clusters.rows[members]
        sample = clusters.sample[np.isin(clusters.sample_cluster, members)]
        mean = rows @ clusters.centres[members] / rows.sum()
        radius = np.sqrt(((sample - mean) ** 2).sum() / max(len(sample), 1))
        return cls(members, mean, rows.sum(), sample, radius)


def _join(
    clusters: Clusters, pieces: list[Ints], island: Ints
) -> tuple[dict[int, list[Ints]], int]:
    """The groups at each number of groups, and the number at which all were distinct."""
    whole = _Group.of(clusters, np.concatenate(pieces))
    worthwhile = _WORTHWHILE * whole.rows * whole.radius**2

    def judge(a: _Group, b: _Group) -> tuple[bool, float]:
        """Whether the two are distinct, and the variance that joining them would add."""
        squares = (a.mean - b.mean) ** 2
        cost = squares.sum() * a.rows * b.rows / (a.rows + b.rows)
        if clusters.are_mixes:
            if not _mixes_differ(a, b):
                return False, cost
            if cost > worthwhile / 4:
                return True, cost
        far = squares.sum() > (2 * max(a.radius, b.radius)) ** 2
        if far and not np.isin(island[a.members], island[b.members]).any():
            return True, cost
        lasting = _flicker(clusters.transitions, a.members, b.members) < _FLICKER
        if cost > worthwhile and (lasting or len(clusters.sample) < _TOO_FEW_TO_TEST):
            return True, cost
        # One coarse sensor that flickers between two steps makes a valley, but not two states.
        credible = lasting or far or squares.max() < 0.7 * squares.sum()
        return credible and _has_valley(a, b), cost

    groups = [_Group.of(clusters, members) for members in pieces]
    verdicts = {(a, b): judge(a, b) for a, b in combinations(groups, 2)}
    cuts, natural = {len(groups): pieces}, 1
    while verdicts:
        pair = min(verdicts, key=verdicts.__getitem__)
        if verdicts[pair][0]:
            natural = max(natural, len(groups))
        joined = _Group.of(clusters, np.concatenate([group.members for group in pair]))
        groups = [group for group in groups if group not in pair]
        verdicts = {key: value for key, value in verdicts.items() if not set(key) & set(pair)}
        verdicts |= {(group, joined): judge(group, joined) for group in groups}
        groups.append(joined)
        cuts[len(groups)] = [group.members for group in groups]
    return cuts, natural


def _mixes_differ(a: _Group, b: _Group) -> bool:
    """Windows of a few messages differ by chance, so a moderate gap must beat their scatter."""
    gap = b.mean - a.mean
    if not _SAME_MIX < gap @ gap < _OTHER_MIX:
        return bool(gap @ gap >= _OTHER_MIX)
    return all(4 * np.std(group.sample @ gap) < gap @ gap for group in (a, b) if len(group.sample))


def _flicker(transitions: Floats, a: Ints, b: Ints) -> float:
    """How often two groups alternate, against halves of one state that are taken at random."""
    (stay_a, to_b), (to_a, stay_b) = (
        [transitions[np.ix_(source, target)].sum() for target in (a, b)] for source in (a, b)
    )
    if not (stay_a and stay_b):
        return 1.0
    return float(to_b / (stay_a + to_b) + to_a / (stay_b + to_a))


def _has_valley(a: _Group, b: _Group) -> bool:
    """Whether points thin out, beyond chance, on the line from one mean to the other."""
    gap = b.mean - a.mean
    if not (gap.any() and len(a.sample) and len(b.sample)):
        return False
    noise = a.sample.var(axis=0) + b.sample.var(axis=0)
    line = gap / (noise + 0.1 * noise.mean() + 1e-9 * (gap @ gap))  # trusts the quiet features
    along = (np.concatenate([a.sample @ line, b.sample @ line]) - a.mean @ line) / (gap @ line)
    counts = np.histogram(along, bins=16, range=(-0.3, 1.3))[0]
    density = np.convolve(counts, np.ones(3), "valid")
    peak = np.minimum(np.maximum.accumulate(density), np.maximum.accumulate(density[::-1])[::-1])
    dips = _VALLEY * peak - density > 2 * np.sqrt(_VALLEY**2 * peak + density)
    return bool(dips[4:-4].any())
