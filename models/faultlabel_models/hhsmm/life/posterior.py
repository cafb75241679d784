"""Remaining life (equation 15 of the paper) from a left-to-right model's exact posterior."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import softmax

from faultlabel_models.arrays import Bools, Floats, Ints
from faultlabel_models.errors import ModelError
from faultlabel_models.hhsmm.core.hybrid import HybridModel
from faultlabel_models.hhsmm.core.inference import Filter

TAIL = 0.025  # on each side of the interval
_FURTHEST = 100_000  # steps; bounds the memory when a state is all but absorbing


def absorbing_states(model: HybridModel[Any]) -> Bools:
    """Those in which no life is left. Refuses a model in which life need not end."""
    if np.tril(model.transition, -1).any():
        raise ModelError("Remaining life needs a left-to-right model: no move to an earlier state.")
    return np.diagonal(model.transition) > 1 - 1e-9


def horizon(model: HybridModel[Any]) -> int:
    """A number of steps that hardly any life outlasts."""
    living = np.flatnonzero(~absorbing_states(model))
    return min(2 + sum(_reach(model, int(state)) for state in living), _FURTHEST)


def posterior_life(
    models: Sequence[HybridModel[Any]], priors: Floats, log_density: Floats, bounds: Ints
) -> Floats:
    """(rows, 3): the mean and the 95% interval of the steps left, given the unit's rows so far.

    Each unit follows one of `models`, with these prior chances. They share their emission.
    """
    grid = _grid(max(map(horizon, models)))
    filters = [Filter.run(model.chain, log_density, bounds) for model in models]
    chances, evidence = zip(*(filtered.states() for filtered in filters), strict=True)
    shares = softmax(np.array(evidence) + np.log(priors)[:, None], axis=0)
    summary = np.zeros((len(log_density), 1 + len(grid)))
    for model, filtered, chance, share in zip(models, filters, chances, shares, strict=True):
        table = _life_table(model, grid)
        filtered.add_expectation(chance * share[:, None], table, np.arange(len(summary)), summary)
    low, high = (quantile(summary[:, 1:], grid, level) for level in (TAIL, 1 - TAIL))
    return np.column_stack([summary[:, 0], low, high])


def _reach(model: HybridModel[Any], state: int) -> int:
    """A number of steps that hardly any stay outlasts, however old it already is."""
    law = model.sojourns[state]
    if law:
        return int(law.longest + 8 * (law.overstay or 0))
    return int(12 / (1 - model.transition[state, state]))


def _grid(longest: int) -> Ints:
    """Where the distribution function is kept: every step at first, then every 5%."""
    points = int(np.log(longest) / np.log(1.05)) + 2
    return np.unique(np.append(0, np.geomspace(1, longest, points).round())).astype(np.int64)


def _life_table(model: HybridModel[Any], grid: Ints) -> Floats:
    """(states, ages, 1 + grid): the mean life left, then its distribution function.

    Life is the rest of the present stay, convolved with all that follows it.
    """
    chain, steps = model.chain, int(grid[-1]) + 1
    table = np.zeros((model.states, chain.ages.max(), 1 + len(grid)))
    on_entry = np.zeros((model.states, steps))  # life from the row before a state is entered
    absorbing = absorbing_states(model)
    for state in reversed(range(model.states)):
        if absorbing[state]:
            table[state, :, 1:] = on_entry[state, 1] = 1
            continue
        after = model.transition[state] @ on_entry
        after[0] += chain.failure[state]
        after /= after.sum()
        stay = model.stay_chances(state, steps + chain.ages[state])
        reach = min(_reach(model, state), steps)
        rest = np.lib.stride_tricks.sliding_window_view(stay, reach)[: chain.ages[state]]
        rest = rest / rest.sum(axis=1, keepdims=True)
        gap = grid - np.arange(reach)[:, None]
        table[state, : len(rest), 1:] = rest @ np.where(gap >= 0, after.cumsum()[gap.clip(0)], 0)
        table[state, : len(rest), 0] = rest @ np.arange(reach) + after @ np.arange(steps)
        spectrum = np.fft.rfft(rest[0], 2 * steps) * np.fft.rfft(after, 2 * steps)
        on_entry[state, 1:] = np.fft.irfft(spectrum)[: steps - 1].clip(0)
    return table


def quantile(distribution: Floats, grid: Ints, level: float) -> Floats:
    """The first whole step at which each row's distribution function reaches the level."""
    above = np.minimum((distribution < level).sum(axis=1), len(grid) - 1)
    below = np.maximum(above - 1, 0)
    rows = np.arange(len(distribution))
    start, stop = distribution[rows, below], distribution[rows, above]
    share = ((level - start) / np.maximum(stop - start, 1e-12)).clip(0, 1)
    steps: Floats = np.ceil(grid[below] + share * (grid[above] - grid[below]))
    return steps
