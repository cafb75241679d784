"""Where the states of a transition graph go, and which of its arrows matter most."""

from collections.abc import Iterator
from itertools import combinations

import networkx as nx
import numpy as np

from faultlabel_models.arrays import Bools, Floats, Ints

_MOST_ON_A_CIRCLE = 12


def place_states(weights: Floats) -> Floats:
    """(states, 2). It does not depend on the selection, so that a click moves nothing."""
    if len(weights) <= _MOST_ON_A_CIRCLE:
        return _circle(without_loops(weights))
    skeleton = strongest_arrows(weights, 2 * len(weights))
    network = nx.from_numpy_array(skeleton | skeleton.T)
    hops = nx.floyd_warshall_numpy(network)
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].mean() + 1
    return _stress_layout(hops)


def _circle(changes: Floats) -> Floats:
    """In the order that makes heavy arrows short and, other things equal, clockwise."""
    count = len(changes)

    def length(seats: Ints) -> float:
        ahead = (seats - seats[:, None]) % count
        return float((np.minimum(ahead, count - ahead + 0.1) * np.sqrt(changes)).sum())

    def variations(seats: Ints) -> Iterator[Ints]:
        yield seats
        for low, high in combinations(range(count), 2):
            for between in (low + high - seats, low + (seats - low + 1) % (high - low + 1)):
                yield np.where((low <= seats) & (seats <= high), between, seats)

    seats: Ints = np.arange(count)
    while (better := min(variations(seats), key=length)) is not seats:
        seats = better
    angle = 2 * np.pi * (seats - seats[0]) / count
    return np.column_stack([-np.cos(angle), np.sin(angle)])


def _stress_layout(hops: Floats) -> Floats:
    """Points as far apart as `hops` says, by stress majorisation.

    networkx's Kamada-Kawai layout has the same aim, but takes seconds for hundreds of states.
    """
    count = len(hops)
    pull = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
    _, axes = np.linalg.eigh(np.diag(pull.sum(axis=1)) - pull)
    solver = np.linalg.inv(np.diag(pull.sum(axis=1)) - pull + 1 / count)
    points = axes[:, 1:3] + np.random.default_rng(0).normal(0, 0.01, (count, 2))
    for _ in range(60):
        x, y = points.T
        push = pull * hops / np.sqrt((x[:, None] - x) ** 2 + (y[:, None] - y) ** 2 + 1e-12)
        points = solver @ (push.sum(axis=1)[:, None] * points - push @ points)
    widest_first: Floats = points @ np.linalg.svd(points, full_matrices=False).Vh.T
    return widest_first


def without_loops(weights: Floats) -> Floats:
    return weights - np.diag(weights.diagonal())


def strongest_arrows(weights: Floats, most: int) -> Bools:
    """Each state's main way in and out, then the heaviest of the rest, up to `most` in all."""
    changes = without_loops(weights)
    rank, every = changes.copy(), np.arange(len(changes))
    rank[every, changes.argmax(axis=1)] += changes.max()
    rank[changes.argmax(axis=0), every] += changes.max()
    rank[changes == 0] = 0
    kept = np.zeros(changes.size, bool)
    kept[np.argsort(-rank, axis=None, kind="stable")[:most]] = True
    return kept.reshape(changes.shape) & (changes > 0)
