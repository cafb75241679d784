"""The cheapest sequence of states, by dynamic programming (Hallac et al. 2017, algorithm 1)."""

import numpy as np

from faultlabel_models.arrays import Bools, Floats, Ints
from faultlabel_models.jit import kernel


def cheapest_path(costs: Floats, penalties: Floats) -> tuple[Ints, float]:
    """The state of each point, and the total of its `costs` (states, points) and penalties.

    `penalties` (points,) is what a change of state costs on the way into each point.
    """
    path = np.empty(costs.shape[1], np.int32)
    stays = np.empty(costs.shape[::-1], np.bool_)
    costs = np.ascontiguousarray(costs, np.float32)
    total = _fill_path(costs, penalties.astype(np.float64), np.zeros(len(costs)), stays, path)
    return path, total


@kernel
def _fill_path(costs: Floats, penalties: Floats, totals: Floats, stays: Bools, path: Ints) -> float:
    states, points = costs.shape
    best, lowest = 0, 0.0
    for point in range(points):
        path[point] = best  # where a change at this point comes from
        switched = lowest + penalties[point]
        lowest = np.inf
        for state in range(states):
            stay = totals[state] <= switched
            stays[point, state] = stay
            total = (totals[state] if stay else switched) + costs[state, point]
            totals[state] = total
            if total < lowest:
                best, lowest = state, total
    for point in range(points - 1, -1, -1):
        before = best if stays[point, best] else path[point]
        path[point] = best
        best = before
    return lowest
