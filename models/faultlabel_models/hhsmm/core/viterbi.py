"""The most likely path of states: equations 11 to 14 of the paper, in logarithms."""

from typing import NamedTuple

import numpy as np

from faultlabel_models.arrays import Bools, Floats, Ints
from faultlabel_models.hhsmm.core.hybrid import Chain
from faultlabel_models.jit import kernel


class BestPath(NamedTuple):
    states: Ints  # (rows,)
    scores: Floats  # (units,) the log probability of the path and the values together
    so_far: Floats  # (rows, states) the score of the best path up to a row that is in a state


def best_path(chain: Chain, log_density: Floats, bounds: Ints, failed: Bools) -> BestPath:
    with np.errstate(divide="ignore"):
        logs = Chain._make(part if part is chain.ages else np.log(part) for part in chain)
    rows = len(log_density)
    out = BestPath(np.empty(rows, np.int64), np.empty(len(failed)), np.empty_like(log_density))
    sources, starts = np.empty((2, *log_density.shape), np.int32)
    _viterbi(logs, log_density, bounds, failed, sources, starts, out)
    return out


@kernel
def _viterbi(
    logs: Chain,
    log_density: Floats,
    bounds: Ints,
    failed: Bools,
    sources: Ints,
    starts: Ints,
    out: BestPath,
) -> None:
    """`sources[row, state]` is the best state to enter from, and `starts[row, state]` is where
    the best stay began that ends at that row. `exits` is the paper's alpha_j(t), and `best` holds
    the terms of its maximum over u."""
    initial, transition, failure, ages, leave, go_on = logs
    path, scores, so_far = out
    states = len(ages)
    best = np.zeros(leave.shape)
    exits, entries = np.zeros(states), np.zeros(states)
    oldest_start = np.zeros(states, np.int64)
    for unit in range(len(bounds) - 1):
        first, last = bounds[unit], bounds[unit + 1] - 1
        for row in range(first, last + 1):
            for state in range(states):
                entry, best_source = initial[state] if row == first else -np.inf, 0
                for source in range(states if row > first else 0):
                    if exits[source] + transition[source, state] > entry:
                        entry, best_source = exits[source] + transition[source, state], source
                entries[state], sources[row, state] = entry, best_source
            for state in range(states):
                oldest, used = ages[state] - 1, min(row - first + 1, ages[state])
                lingering = -np.inf
                if row - first > oldest:
                    lingering = best[state, oldest] + go_on[state, oldest]
                for age in range(used - 1, 0, -1):
                    best[state, age] = best[state, age - 1] + go_on[state, age - 1]
                best[state, 0] = entries[state]
                if lingering > best[state, used - 1]:
                    best[state, oldest] = lingering
                else:
                    oldest_start[state] = row - oldest
                cut_off = row == last and not failed[unit]
                top, top_age, in_state = -np.inf, 0, -np.inf
                for age in range(used):
                    best[state, age] += log_density[row, state]
                    in_state = max(in_state, best[state, age])
                    score = best[state, age] + (0.0 if cut_off else leave[state, age])
                    if score > top:
                        top, top_age = score, age
                exits[state], so_far[row, state] = top, in_state
                starts[row, state] = oldest_start[state] if top_age == oldest else row - top_age
        scores[unit], current = -np.inf, 0
        for state in range(states):
            score = exits[state] + (failure[state] if failed[unit] else 0.0)
            if score > scores[unit]:
                scores[unit], current = score, state
        while last >= first:
            start = starts[last, current]
            for row in range(start, last + 1):
                path[row] = current
            current, last = sources[start, current], start - 1
