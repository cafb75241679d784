"""The strong baseline for message logs: a hidden Markov model with a state for each message.

Before each message the state is drawn afresh with a chance that depends on the wait, or else kept.
"""

from typing import NamedTuple

import numpy as np

from faultlabel_models import MessageLog
from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.jit import fast_kernel

_STARTS, _MOST_STEPS = 20, 200
_SEED_MESSAGES = 20
_PSEUDOCOUNT = 0.05


class Fit(NamedTuple):
    """The posterior of one E step."""

    log_likelihood: float
    states: Floats  # (messages, states)
    redrawn: Floats  # (messages,) the chance that the state was drawn afresh just before
    draws: Floats  # (states,) how often each was drawn


def fit_gap_hmm(log: MessageLog, states: int, seed: int = 1) -> Fit:
    """The likeliest of 20 EM runs on a log of one unit, timed in seconds."""
    rng = np.random.default_rng(seed)
    wait_class = np.ceil(np.log2(1 + np.diff(log.time, prepend=log.time[0]))).astype(np.int64)
    runs = (_em(log, wait_class, _seeds(log, states, rng)) for _ in range(_STARTS))
    return max(runs, key=lambda fit: fit.log_likelihood)


def _seeds(log: MessageLog, states: int, rng: np.random.Generator) -> Floats:
    """(types, states) the counts of stretches of messages that lie far apart, as in k-means++."""
    counts = np.zeros((-(-len(log) // _SEED_MESSAGES), len(log.type_names)))
    np.add.at(counts, (np.arange(len(log)) // _SEED_MESSAGES, log.type), 1)
    points, nearest, chosen = np.sqrt(counts), np.full(len(counts), 2.0 * _SEED_MESSAGES), []
    for _ in range(states):
        chosen.append(rng.choice(len(points), p=nearest**2 / (nearest**2).sum()))
        nearest = np.minimum(nearest, ((points - points[chosen[-1]]) ** 2).sum(axis=1))
    return counts[chosen].T + 0.2


def _em(log: MessageLog, wait_class: Ints, counts: Floats) -> Fit:
    (types, states), waits = counts.shape, np.bincount(wait_class)
    shares, switch = np.full(states, 1 / states), np.linspace(0.1, 0.9, len(waits)) ** 3
    before = -np.inf
    for _ in range(_MOST_STEPS):
        emission = (counts / counts.sum(axis=0))[log.type]
        fit = Fit(*smooth(emission, switch[wait_class], shares))
        if abs(fit.log_likelihood - before) < 0.01:
            break
        before = fit.log_likelihood
        counts = np.array([np.bincount(log.type, own, types) for own in fit.states.T]).T
        counts += _PSEUDOCOUNT
        shares = (fit.draws + _PSEUDOCOUNT) / (fit.draws + _PSEUDOCOUNT).sum()
        switch = (np.bincount(wait_class, fit.redrawn) + _PSEUDOCOUNT) / (waits + 2 * _PSEUDOCOUNT)
    return fit


@fast_kernel
def smooth(
    emission: Floats, switch: Floats, shares: Floats
) -> tuple[float, Floats, Floats, Floats]:
    """The fields of `Fit`, from each message's likelihood in each state and chance of a switch."""
    messages, states = emission.shape
    belief, scale = np.empty((messages, states)), np.zeros(messages)
    for at in range(messages):
        for k in range(states):
            before = belief[at - 1, k] if at else shares[k]
            belief[at, k] = (switch[at] * shares[k] + (1 - switch[at]) * before) * emission[at, k]
            scale[at] += belief[at, k]
        for k in range(states):
            belief[at, k] /= scale[at]

    later, redrawn, draws = np.ones(states), np.zeros(messages), np.zeros(states)
    for at in range(messages - 1, -1, -1):
        chance = switch[at] if at else 1.0
        for k in range(states):
            belief[at, k] *= later[k]
            later[k] *= emission[at, k] / scale[at]
            draws[k] += chance * shares[k] * later[k]
            redrawn[at] += chance * shares[k] * later[k]
        for k in range(states):
            later[k] = (1 - chance) * later[k] + redrawn[at]
    return np.log(scale).sum(), belief, redrawn, draws
