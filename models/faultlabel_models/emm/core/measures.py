"""Distances between points, and what follows from them alone: a threshold and a map."""

import numpy as np
from numpy.typing import ArrayLike

from faultlabel_models.arrays import Bools, Floats
from faultlabel_models.emm.core import kernels
from faultlabel_models.emm.settings import MEASURES, Measure
from faultlabel_models.errors import ModelError

_LANDMARKS = 60
_SAMPLE = 4000
_LARGEST = 1e150  # its square is still finite


def measure_code(measure: Measure) -> int:
    if measure not in MEASURES:
        raise ModelError(f"There is no measure {measure!r}. Choose from: {', '.join(MEASURES)}.")
    return MEASURES.index(measure)


def as_points(values: ArrayLike, features: int | None = None) -> Floats:
    """(points, features), as the kernels need them. A flat list is one point."""
    points = np.atleast_2d(np.require(values, np.float64, ["C", "W"]))
    if points.ndim != 2 or not points.shape[1]:
        raise ModelError("Points must be a table, with a row for each and at least one column.")
    if features is not None and points.shape[1] != features:
        raise ModelError(f"Each point must have {features} values, not {points.shape[1]}.")
    if (np.abs(points) > _LARGEST).any():
        raise ModelError("Some values are infinite or absurdly large. Leave them empty instead.")
    return points


def has_gaps(*tables: Floats) -> bool:
    return any(np.isnan(table).any() for table in tables)


def are_empty(points: Floats) -> Bools:
    return np.asarray(np.isnan(points).all(axis=1))


def check_comparable(points: Floats, measure: Measure) -> None:
    if measure == "Kullback" and not (points[~are_empty(points)] > 0).all():
        raise ModelError(
            "The Kullback distance needs every value present and above 0. For zeros, add a "
            "pseudocount; for negative or missing values, choose another measure."
        )


def distances(points: ArrayLike, centres: ArrayLike, measure: Measure = "euclidean") -> Floats:
    """(points, centres) by `measure`, from (points, features) and (centres, features).

    Missing values are left out; a pair with nothing in common gives NaN.
    """
    left = as_points(points)
    right = as_points(centres, left.shape[1])
    return kernels.all_distances(left, right, measure_code(measure), has_gaps(left, right))


def dissimilarities(centres: Floats, measure: Measure) -> Floats:
    """Symmetric and complete: centres with nothing in common are as far apart as any."""
    between = distances(centres, centres, measure)
    between = np.maximum(between + between.T, 0) / 2
    np.fill_diagonal(between, 0)
    return np.where(np.isfinite(between), between, between[np.isfinite(between)].max())


def suggest_threshold(points: ArrayLike, measure: Measure = "euclidean", seed: int = 1) -> float:
    """A threshold for fine clusters, some tens to a few hundred, ready to be joined.

    It is the distance, by `measure`, within which 19 in 20 of `points` (points, features) have
    one of a few dozen others, which `seed` draws.
    """
    table = as_points(points)
    check_comparable(table, measure)
    present = np.flatnonzero(~are_empty(table))
    sample = table[np.random.default_rng(seed).permutation(present)[:_SAMPLE]]
    apart = distances(sample, sample[:_LANDMARKS], measure)
    np.fill_diagonal(apart, np.nan)
    # Rounding leaves equal points slightly apart where the measure is a ratio.
    is_apart = apart > (0 if measure in ("euclidean", "manhattan") else 1e-12)
    if not is_apart.any():
        return 0.1
    nearest = np.fmin.reduce(apart, axis=1)
    threshold = max(np.nanquantile(nearest, 0.95), apart[is_apart].min() / 2)
    if measure in ("cosine", "eJaccard"):  # at 1, points with nothing in common would match
        threshold = min(threshold, 0.2)
    return float(f"{threshold:.2g}")


def map_positions(centres: Floats, measure: Measure) -> Floats:
    """(centres, 2) by classical multidimensional scaling."""
    squares = dissimilarities(centres, measure) ** 2
    means = squares.mean(axis=0)
    spreads, axes = np.linalg.eigh((means[:, None] + means - means.mean() - squares) / 2)
    positions = np.zeros((len(centres), 2))
    positions[:, : len(centres)] = (axes * np.sqrt(np.maximum(spreads, 0)))[:, :-3:-1]
    return np.where(positions[0] > 0, -positions, positions)  # an axis has no sign of its own
