"""The four approximate rules for remaining life in section 4 of the paper.

`chances` is its delta_t(j), `_elapsed` its d_t(j), and `stays` its mu, less and plus z sigma.
"""

from typing import Any

import numpy as np
from scipy.special import ndtri, softmax

from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.hhsmm.core.hybrid import HybridModel
from faultlabel_models.hhsmm.core.inference import Filter
from faultlabel_models.hhsmm.core.viterbi import best_path
from faultlabel_models.hhsmm.life.posterior import TAIL, absorbing_states, horizon


def paper_life(model: HybridModel[Any], rule: str, log_density: Floats, bounds: Ints) -> Floats:
    """(rows, 3): the steps left and their interval, given the unit's rows so far.

    `rule` is "viterbi" or "smoothing", then "_mean" or "_max".
    """
    method, summary = rule.split("_")
    if method == "viterbi":
        running = np.zeros(len(bounds) - 1, bool)
        chances = softmax(best_path(model.chain, log_density, bounds, running).so_far, axis=1)
    else:  # smoothing that stops at a row is filtering
        chances = Filter.run(model.chain, log_density, bounds).states()[0]
    absorbing = absorbing_states(model)
    stays = np.zeros((model.states, 3))
    for state in np.flatnonzero(~absorbing).tolist():
        stays[state] = _typical_stay(model.stay_chances(state, horizon(model)), summary)
    rest = (stays - _elapsed(chances, bounds)[:, :, None]).clip(0)
    life: Floats = np.einsum("rs,rsc->rc", chances, rest)  # equations 16, 19 and 20
    jumps = np.triu(model.transition, 1)
    jumps[~absorbing] /= 1 - np.diagonal(model.transition)[~absorbing, None]
    going_on = np.ones(len(chances), bool)
    for _ in range(model.states):  # equations 21 to 26: on until failure is the likeliest
        chances = chances @ jumps * ~absorbing
        going_on &= chances.max(axis=1) > 1 - chances.sum(axis=1)
        life += going_on[:, None] * (chances @ stays)
    return life


def _typical_stay(chances: Floats, summary: str) -> tuple[float, float, float]:
    lengths = np.arange(1, len(chances) + 1)
    if summary == "max":
        low, high = np.searchsorted(np.cumsum(chances), [TAIL, 1 - TAIL]) + 1
        return float(lengths[chances.argmax()]), low, high
    mean = float(chances @ lengths)
    margin = float(-ndtri(TAIL) * np.sqrt(chances @ (lengths - mean) ** 2))
    return mean, max(mean - margin, 0), mean + margin


def _elapsed(chances: Floats, bounds: Ints) -> Floats:
    """The time spent in each state so far. The paper omits the + 1, and so never counts down."""
    elapsed = np.ones_like(chances)
    lengths = np.diff(bounds)
    for age in range(1, lengths.max()):
        rows = bounds[:-1][lengths > age] + age
        elapsed[rows] = elapsed[rows - 1] * chances[rows] + 1
    return elapsed
