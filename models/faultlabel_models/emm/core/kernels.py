"""The loops over points: distances, threshold clustering and labelling.

Centres are compared through a `table` (features, centres), so that the inner loops run along
the centres and vectorise. `gaps` says whether any point or centre has a missing value.
"""

import numpy as np

from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.jit import kernel

EUCLIDEAN, MANHATTAN, COSINE, JACCARD, KULLBACK = range(5)  # the order of settings.MEASURES


@kernel
def _enter(centre: Floats, at: int, measure: int, table: Floats, squares: Floats) -> None:
    total = square = 0.0
    for value in centre:
        total += value
        square += value * value
    squares[at] = square
    for j in range(len(centre)):
        table[j, at] = np.log(centre[j] / total) if measure == KULLBACK else centre[j]


@kernel
def _tabulate(centres: Floats, measure: int) -> tuple[Floats, Floats]:
    table, squares = np.empty((centres.shape[1], len(centres))), np.empty(len(centres))
    for k in range(len(centres)):
        _enter(centres[k], k, measure, table, squares)
    return table, squares


@kernel
def _differences(
    point: Floats, table: Floats, size: int, squared: bool, gaps: bool, work: Floats, out: Floats
) -> None:
    """Euclidean or Manhattan: the features that both have stand in for all."""

    def term(step: float) -> float:
        return step * step if squared else abs(step)

    features = len(point)
    if gaps:
        for k in range(size):
            work[0, k] = 0.0
        for j in range(features):
            x = point[j]
            for k in range(size):
                step = x - table[j, k]
                out[k] += term(step) if step == step else 0.0
                work[0, k] += 1.0 if step == step else 0.0
        for k in range(size):
            out[k] *= features / work[0, k]
        return
    for j in range(features % 3):
        x = point[j]
        for k in range(size):
            out[k] += term(x - table[j, k])
    for j in range(features % 3, features, 3):  # three at a time saves passes over `out`
        x, y, z = point[j], point[j + 1], point[j + 2]
        a, b, c = table[j], table[j + 1], table[j + 2]
        for k in range(size):
            out[k] = out[k] + term(x - a[k]) + term(y - b[k]) + term(z - c[k])


@kernel
def _overlaps(
    point: Floats,
    table: Floats,
    squares: Floats,
    size: int,
    cosine: bool,
    gaps: bool,
    work: Floats,
    out: Floats,
) -> None:
    """Cosine or extended Jaccard, over the features that both have."""
    if gaps:
        for k in range(size):
            product = own = other = 0.0
            shared = False
            for j in range(len(point)):
                x, c = point[j], table[j, k]
                if x == x and c == c:
                    product, own, other, shared = product + x * c, own + x * x, other + c * c, True
            out[k], work[0, k], work[1, k] = product, own if shared else np.nan, other
    else:
        own = 0.0
        for j in range(len(point)):
            x = point[j]
            if x != 0:  # a window holds few of the message types
                own += x * x
                for k in range(size):
                    out[k] += x * table[j, k]
        for k in range(size):
            work[0, k], work[1, k] = own, squares[k]
    for k in range(size):
        own, other = work[0, k], work[1, k]
        similarity = (
            out[k] / np.sqrt(own * other) if cosine else abs(out[k] / (own + other - out[k]))
        )
        if own * other == 0:  # nothing is like nothing, and unlike all else
            similarity = 1.0 if own == other else 0.0
        out[k] = 0.0 if similarity > 1 else 1 - similarity


@kernel
def _distances(
    point: Floats,
    table: Floats,
    squares: Floats,
    size: int,
    measure: int,
    gaps: bool,
    work: Floats,
    out: Floats,
) -> None:
    """Fill out[:size], with NaN where the point and a centre have no feature in common.

    Euclidean distances are left squared, since most are only ever compared with a limit.
    """
    for k in range(size):
        out[k] = 0.0
    if measure <= MANHATTAN:
        _differences(point, table, size, measure == EUCLIDEAN, gaps, work, out)
    elif measure <= JACCARD:
        _overlaps(point, table, squares, size, measure == COSINE, gaps, work, out)
    else:
        total = 0.0
        for value in point:
            total += value
        for j in range(len(point)):
            share = point[j] / total
            log_share = np.log(share)
            for k in range(size):
                out[k] += share * (log_share - table[j, k])


@kernel
def all_distances(points: Floats, centres: Floats, measure: int, gaps: bool) -> Floats:
    table, squares = _tabulate(centres, measure)
    work, out = np.empty((2, len(centres))), np.empty((len(points), len(centres)))
    for i in range(len(points)):
        _distances(points[i], table, squares, len(centres), measure, gaps, work, out[i])
        if measure == EUCLIDEAN:
            for k in range(len(centres)):
                out[i, k] = np.sqrt(out[i, k])
    return out


@kernel
def cluster(
    points: Floats,
    centres: Floats,
    counts: Floats,
    thresholds: Floats,
    size: int,
    measure: int,
    gaps: bool,
    centroids: bool,
    retention: float,
    found: Ints,
) -> tuple[int, int]:
    """Threshold nearest-neighbour clustering (section 3), in place on the first `size` clusters.

    Sets `found` to each point's cluster. Stops when the arrays have no room for a new cluster.
    Returns the numbers of points done and of clusters.
    """
    room, features = centres.shape
    table, squares = _tabulate(centres, measure)
    rival_table, rival_squares = np.empty_like(table), np.empty_like(squares)
    work, distance = np.empty((2, room)), np.empty(room)
    squared = measure == EUCLIDEAN
    limits = np.empty(room)
    for k in range(room):  # a little generous: the root decides
        limits[k] = thresholds[k] ** 2 * (1 + 1e-9) if squared else thresholds[k]
    matched, moved = np.empty(room, np.int64), np.empty(features)
    for i in range(len(points)):
        point = points[i]
        _distances(point, table, squares, size, measure, gaps, work, distance)
        near = 0
        for k in range(size):  # without a branch, which would often be mispredicted
            matched[near] = k
            near += distance[k] <= limits[k]
        best, best_margin, matches = -1, 0.0, 0
        for m in range(near):
            k = matched[m]
            margin = (np.sqrt(distance[k]) if squared else distance[k]) - thresholds[k]
            matched[matches] = k
            matches += margin < 0
            if margin < best_margin:
                best, best_margin = k, margin
        if best < 0 and size == room:
            return i, size
        if retention < 1:
            for k in range(size):
                counts[k] *= retention

        moves = centroids or best < 0
        if best < 0:
            best, size = size, size + 1
        if moves:
            for j in range(features):
                x, old = point[j], centres[best, j]
                mean = (old * counts[best] + x) / (counts[best] + 1)
                moved[j] = x if old != old or counts[best] == 0 else mean
                if x != x and matches:
                    moved[j] = old
        if moves and matches > 1:  # as in rEMM, a centre may not drift into a neighbour
            for m in range(matches):
                rival_squares[m] = squares[matched[m]]
                for j in range(features):
                    rival_table[j, m] = table[j, matched[m]]
            _distances(moved, rival_table, rival_squares, matches, measure, gaps, work, distance)
            overlaps = 0
            for m in range(matches):
                apart = np.sqrt(distance[m]) if squared else distance[m]
                overlaps += apart < thresholds[matched[m]]
            moves = overlaps < 2
        if moves:
            for j in range(features):
                centres[best, j] = moved[j]
            _enter(moved, best, measure, table, squares)
        counts[best] += 1
        found[i] = best
    return len(points), size


@kernel
def state_costs(distances: Floats, owners: Ints, reach: float) -> Floats:
    """(points, states + 1): the squared distance to a state's nearest centre, or `reach`² for 0."""
    costs = np.full((len(distances), owners.max() + 1), np.inf)
    for i in range(len(distances)):
        costs[i, 0] = reach**2
        for k in range(len(owners)):
            if distances[i, k] ** 2 < costs[i, owners[k]]:
                costs[i, owners[k]] = distances[i, k] ** 2
    return costs
