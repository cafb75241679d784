"""The cheapest sequence of states when every change of state has a price (Viterbi).

Algorithm 1 of Hallac et al. (2017): `costs` is its -log likelihood and `penalties` its beta.
As the price does not depend on the states, a path is known by the points of its changes, and no
table of points by states is kept.
"""

from collections.abc import Iterable

import numpy as np

from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.jit import kernel


def cheapest_path(costs: Floats | Iterable[Floats], penalties: Floats) -> tuple[Ints, float]:
    """The state (points,) of each point, from 0, and the total of its costs and penalties.

    `costs` is (states, points), or yields such blocks of consecutive points.
    `penalties` (points,) is the price of a change on the way into each point: 0 where a
    sequence starts. Of equal choices, the path keeps its state.
    """
    penalties = np.ascontiguousarray(penalties, np.float64)
    best, best_since = np.empty((2, len(penalties)), np.int32)
    done, total = 0, 0.0
    for block in [costs] if isinstance(costs, np.ndarray) else costs:
        if not done:
            totals, since = np.zeros(len(block)), np.zeros(len(block), np.int32)
        if done + block.shape[1] > len(penalties):  # the kernel checks no bounds
            raise ValueError("Each point needs a penalty.")
        total += _advance(block, penalties, done, totals, since, best, best_since)
        done += block.shape[1]
    return _trace_back(best[:done], best_since), total


@kernel
def _advance(
    costs: Floats,
    penalties: Floats,
    offset: int,
    totals: Floats,
    since: Ints,
    best: Ints,
    best_since: Ints,
) -> float:
    """`totals` and `since` hold each state's best path: its cost, and its last change."""
    lowest, gained = totals.min(), 0.0
    for column in range(costs.shape[1]):
        point, before = offset + column, lowest
        leader, lowest = 0, np.inf
        for state in range(len(totals)):
            behind = totals[state] - before  # so that one huge cost does not swamp later ones
            stay = behind <= penalties[point]
            since[state] = since[state] if stay else point
            totals[state] = total = (behind if stay else penalties[point]) + costs[state, column]
            if total < lowest:
                leader, lowest = state, total
        best[point], best_since[point] = leader, since[leader]
        gained += lowest
    return gained


@kernel
def _trace_back(best: Ints, best_since: Ints) -> Ints:
    last = len(best) - 1
    while last >= 0:
        for point in range(best_since[last], last):
            best[point] = best[last]
        last = best_since[last] - 1
    return best
