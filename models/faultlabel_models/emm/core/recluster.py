"""The paper's ways to join cluster centres: hierarchical, k-means and k-medoids."""

from typing import get_args

import numpy as np

from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.common.kmeans import k_means, nearest
from faultlabel_models.emm.core.measures import dissimilarities
from faultlabel_models.emm.settings import Measure, Reclustering
from faultlabel_models.errors import ModelError

_RESTARTS = 10


def group_centres(
    centres: Floats, measure: Measure, groups: int, method: Reclustering, seed: int
) -> Ints:
    """Each centre's group, from 0. Every centre counts once, however many points it has."""
    if method not in get_args(Reclustering):
        raise ModelError(f"Recluster by {', '.join(get_args(Reclustering))}, not {method!r}.")
    if not 1 <= groups <= len(centres):
        raise ModelError(f"{len(centres)} states cannot be joined into {groups}.")
    if groups == len(centres):
        return np.arange(groups)
    if method == "kmeans":
        return _k_means(as_euclidean(centres, measure), groups, seed)
    apart = dissimilarities(centres, measure)
    if method == "kmedoids":
        return _k_medoids(apart, groups)

    from scipy.cluster.hierarchy import cut_tree, linkage

    tree = linkage(apart[np.triu_indices(len(apart), 1)], method)
    return cut_tree(tree, [groups]).ravel()


def mean_centres(centres: Floats, counts: Floats, groups: Ints) -> Floats:
    """Each group's mean, weighted by the counts; each feature over the centres that have it."""
    members = groups == np.unique(groups)[:, None]
    weights = members * np.maximum(counts, 1e-100)  # counts may fade to 0
    weights /= weights.sum(axis=1, keepdims=True)
    missing = np.isnan(centres)
    with np.errstate(invalid="ignore"):
        means: Floats = (weights @ np.where(missing, 0, centres)) / (weights @ ~missing)
    return means


def as_euclidean(points: Floats, measure: Measure) -> Floats:
    """Complete coordinates in which straight-line distance ranks pairs much as `measure` does."""
    missing = np.isnan(points)
    typical = np.nansum(points, axis=0) / np.maximum((~missing).sum(axis=0), 1)
    points = np.where(missing, typical, points)
    if measure == "cosine":
        points = points / np.maximum(np.linalg.norm(points, axis=1, keepdims=True), 1e-300)
    elif measure == "Kullback":
        points = np.sqrt(points / points.sum(axis=1, keepdims=True))
    return points


def _k_means(centres: Floats, groups: int, seed: int) -> Ints:
    centres = centres - centres.mean(axis=0)
    group = nearest(centres, k_means(centres, groups, np.random.default_rng(seed), _RESTARTS))
    if len(np.unique(group)) < groups:
        raise ModelError(f"k-means finds no {groups} distinct groups. Ask for fewer states.")
    return group


def _k_medoids(apart: Floats, groups: int) -> Ints:
    """Partitioning around medoids: choose them greedily, then swap for as long as that pays."""

    def totals_beside(others: list[int]) -> Floats:
        closest = apart[others].min(axis=0, initial=np.inf)
        totals: Floats = np.minimum(apart, closest).sum(axis=1)
        totals[others] = np.inf
        return totals

    medoids: list[int] = []
    for _ in range(groups):
        medoids.append(int(totals_beside(medoids).argmin()))
    unchanged = 0
    while unchanged < groups:
        oldest = medoids.pop(0)
        totals = totals_beside(medoids)
        pays = totals.min() < totals[oldest] * (1 - 1e-12)
        medoids.append(int(totals.argmin()) if pays else oldest)
        unchanged = 0 if pays else unchanged + 1
    group: Ints = apart[medoids].argmin(axis=0)
    group[medoids] = np.arange(groups)
    return group
