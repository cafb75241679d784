"""Telling when readings fit no state."""

import numpy as np

from faultlabel_models.arrays import Bools, Floats, Ints
from faultlabel_models.hhsmm.hybrid import Chain
from faultlabel_models.hhsmm.viterbi import best_path

_WINDOW = 10  # steps
_SWITCH = float(np.exp(-4))  # so that it takes about five steps of gross misfit to be unknown


def misfit_limit(misfit: Floats, sensors: int) -> float:
    """The mean misfit above which a stretch is not this state, from the state's own steps."""
    usual = 1 + 3 * np.sqrt(2 / (_WINDOW * sensors))
    if len(misfit) >= _WINDOW:
        # Clipped, so that a few glitches in training do not excuse everything later.
        means = np.convolve(misfit.clip(max=10 * usual), np.ones(_WINDOW) / _WINDOW, "valid")
        usual = max(usual, np.quantile(means, 0.995))
    # New steps fit worse than those that the covariance was estimated from.
    optimism = min((len(misfit) + 1) / max(len(misfit) - sensors - 2, 0.25), 4)
    return float(1.5 * usual * optimism)


def tempered(log_density: Floats, excess: Floats) -> Floats:
    """Mute the steps that are far from every state, lest a glitch count as proof of the widest.

    `excess` is the (steps, states) misfit over its limit.
    """
    muted: Floats = log_density / np.maximum(excess.min(axis=1, keepdims=True) / 2, 1) ** 2
    return muted


def unknown_steps(excess: Floats, bounds: Ints) -> Bools:
    """The stretches in which the (steps,) misfit stays over its limit."""
    scores = np.column_stack([np.zeros(len(excess)), (excess - 1).clip(max=2)])
    chain = Chain.of(np.array([1, _SWITCH]), np.array([[1, _SWITCH], [_SWITCH, 1]]), (None, None))
    unknown: Bools = best_path(chain, scores, bounds, np.zeros(len(bounds) - 1, bool)).states == 1
    return unknown
