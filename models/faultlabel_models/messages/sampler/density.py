"""The model's density, equations 2 to 7 of Gramuglia et al. (2021), a piece at a time.

One thing is added: a segment may keep the state of the one before instead of drawing its own.
A run of segments that share one draw is a spell. Without persistence, spells are segments.

In the paper's symbols: state is V, pace is the frequency state Z, duration D, size N, type E.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np
from numba.extending import register_jitable
from scipy.special import gammaln

from faultlabel_models.arrays import Floats
from faultlabel_models.jit import Function, kernel
from faultlabel_models.messages.timeline import FREE, Timeline

IDLE_KINDS = 2
_FORBIDDEN = -1e7  # stands for log 0, which running sums could not subtract
_TABLED_SIZES = 128


@dataclass
class Parameters:
    """The gamma distributions lie in one array: durations and rates by pace, then idle times."""

    log_compositions: Floats  # (types, states) lambda
    concentrations: Floats  # (states,) of each composition's prior
    shares: Floats  # (states,) nu
    persistence: float  # the chance that a segment keeps the state of the one before
    pace_shares: Floats  # (paces,) rho
    idle_shares: Floats  # (2,) psi
    follow: Floats  # (3,) after a segment comes: another at once, an idle spell, the end of the log
    shape: Floats  # (2 paces + 2,) kappa, alpha, kappa_0
    mean: Floats  # (2 paces + 2,) phi, mu, phi_0

    @property
    def durations(self) -> slice:
        return slice(0, len(self.pace_shares))

    @property
    def rates(self) -> slice:
        return slice(len(self.pace_shares), -IDLE_KINDS)

    @property
    def idles(self) -> slice:
        return slice(-IDLE_KINDS, None)


class Terms(NamedTuple):
    """The parameters, laid out so that a segment's density costs O(states + paces)."""

    running: Floats  # (blocks + 1, states) sums of log lambda over the blocks before
    log_shares: Floats  # (states,)
    gammas: Floats  # (2 paces + 2, 3) log of share and normaliser, shape, shape / mean
    log_sizes: Floats  # (paces, _TABLED_SIZES) log of N Gamma(N - 1 + alpha), from N = 1
    persistence: float
    log_direct: float  # one segment follows another with no idle spell


def make_terms(line: Timeline, theta: Parameters) -> Terms:
    running = np.empty((line.blocks + 1, len(theta.shares)))
    running[0] = 0
    _accumulate(line, theta.log_compositions, running)
    inverse_scale = theta.shape / theta.mean
    constant = theta.shape * np.log(inverse_scale) - gammaln(theta.shape)
    constant[theta.durations] += np.log(theta.pace_shares)
    constant[theta.idles] += np.log(theta.idle_shares * theta.follow[1])
    sizes = np.arange(1, _TABLED_SIZES + 1)
    return Terms(
        running,
        np.log(theta.shares),
        np.column_stack([constant, theta.shape, inverse_scale]),
        np.log(sizes) + gammaln(sizes - 1 + theta.shape[theta.rates, None]),
        theta.persistence,
        math.log(theta.follow[0]),
    )


@kernel
def _accumulate(line: Timeline, log_compositions: Floats, running: Floats) -> None:
    states = running.shape[1]
    for block in range(len(line.pin)):
        pin = line.pin[block]
        for state in range(states):
            forbidden = (pin != FREE) & (pin != state)
            running[block + 1, state] = running[block, state] + forbidden * _FORBIDDEN
        for message in range(line.first[block], line.first[block + 1]):
            for state in range(states):
                running[block + 1, state] += log_compositions[line.type[message], state]


def inlined(function: Function) -> Function:
    """Compiled into each kernel that calls it, since counting references to its array arguments
    would cost more than its arithmetic. It must not create arrays."""
    options = {"_nrt": False, "forceinline": True, "error_model": "numpy"}
    return cast(Function, register_jitable(**options)(function))


@inlined
def log_add(one: float, other: float) -> float:
    top, lag = max(one, other), abs(one - other)
    return top + math.log(1 + math.exp(-lag)) if lag < 25 else top


@inlined
def log_activity(running: Floats, log_shares: Floats, start: int, stop: int) -> float:
    """Equations 2 and 7: the types of a spell's blocks, with its state summed out."""
    top = -np.inf
    for state in range(len(log_shares)):
        top = max(top, log_shares[state] + running[stop, state] - running[start, state])
    total = 0.0
    for state in range(len(log_shares)):
        lag = log_shares[state] + running[stop, state] - running[start, state] - top
        if lag > -25:
            total += math.exp(lag)
    return top + math.log(total)


@inlined
def log_pace(
    gammas: Floats, log_sizes: Floats, pace: int, size: int, duration: float, log_duration: float
) -> float:
    """Equations 3 to 6: a segment's pace, duration, size (N - 1 ~ NB) and uniform times."""
    value: float = gammas[pace, 0] + (gammas[pace, 1] - 1) * log_duration
    value -= gammas[pace, 2] * duration
    if size == 0:  # blocks without messages: the prior alone
        return float(value)
    rate = len(log_sizes) + pace
    alpha, beta = gammas[rate, 1], gammas[rate, 2]
    if size <= _TABLED_SIZES:
        value += log_sizes[pace, size - 1]
    else:
        value += math.log(size) + math.lgamma(size - 1 + alpha)
    value += gammas[rate, 0] - (alpha + size - 1) * math.log(beta + duration) - log_duration
    return float(value)


@inlined
def log_timing(gammas: Floats, log_sizes: Floats, size: int, duration: float) -> float:
    """`log_pace` with the pace summed out."""
    log_duration, total = math.log(duration), -np.inf
    for pace in range(len(log_sizes)):
        total = log_add(total, log_pace(gammas, log_sizes, pace, size, duration, log_duration))
    return total


@inlined
def log_idle_kind(gammas: Floats, kind: int, idle: float, log_idle: float) -> float:
    row = len(gammas) - IDLE_KINDS + kind
    value: float = gammas[row, 0] + (gammas[row, 1] - 1) * log_idle - gammas[row, 2] * idle
    return value


@inlined
def log_idling(gammas: Floats, idle: float) -> float:
    """Equations 2 and 4 at V = 0: an idle spell of this duration follows a segment."""
    logged = math.log(idle)
    return log_add(log_idle_kind(gammas, 0, idle, logged), log_idle_kind(gammas, 1, idle, logged))
