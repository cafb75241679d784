"""What a model says about the hidden states of some sequences."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.special import softmax

from faultlabel_models.arrays import Bools, Floats, Ints
from faultlabel_models.errors import ModelError
from faultlabel_models.hhsmm.core import recursions
from faultlabel_models.hhsmm.core.hybrid import Chain, HybridModel
from faultlabel_models.hhsmm.core.recursions import Forward
from faultlabel_models.hhsmm.core.sequences import Sequences
from faultlabel_models.hhsmm.core.viterbi import best_path


@dataclass(frozen=True)
class Posterior:
    """Given all of each unit's rows."""

    log_likelihood: float
    probabilities: Floats  # (rows, states)
    moves: Floats  # (states, states) expected transitions
    failures: Floats  # (states,) expected failures on leaving each state
    completed: Floats  # (states, ages) expected stays of 1, 2, ... steps in semi-Markov states
    censored: Floats  # (states, ages) the same for stays that the end of the data cut off


@dataclass(frozen=True)
class Filter:
    """Given each unit's rows so far."""

    chain: Chain
    bounds: Ints
    past: Forward

    @classmethod
    def run(cls, chain: Chain, log_density: Floats, bounds: Ints) -> Self:
        past = Forward.empty(*log_density.shape)
        recursions.forward(chain, log_density, bounds, past)
        _check_possible(past.offset[bounds[1:] - 1])
        return cls(chain, bounds, past)

    def states(self) -> tuple[Floats, Floats]:
        """(rows, states) chances, and the (rows,) log likelihood of the unit so far."""
        mass = np.exp(self.past.log_mass)
        total = mass.sum(axis=1)
        return mass / total[:, None], self.past.offset + np.log(total)

    def add_expectation(self, weights: Floats, table: Floats, lines: Ints, out: Floats) -> None:
        recursions.add_expectation(self.chain, self.past, self.bounds, weights, table, lines, out)

    def future(self, ahead: Ints) -> Floats:
        """(units, ahead, states): the chances at these rising numbers of steps after each unit."""
        chain, last = self.chain, self.bounds[1:] - 1
        states, ages = chain.leave.shape
        older = np.minimum(np.arange(ages) + 1, chain.ages[:, None] - 1)
        # table[state, age] becomes the chance of each state so many steps later.
        table = np.repeat(np.eye(states)[:, None], ages, axis=1)
        tables = np.empty((states, ages, len(ahead), states))
        for at, more in enumerate(np.diff(ahead, prepend=0)):
            for _ in range(more):
                moved = chain.leave[..., None] * (chain.transition @ table[:, 0])[:, None]
                table = moved + chain.go_on[..., None] * table[np.arange(states)[:, None], older]
            tables[:, :, at] = table
        weights = np.zeros_like(self.past.log_mass)
        weights[last] = softmax(self.past.log_mass[last], axis=1)
        future = np.zeros((len(last), len(ahead) * states))
        unit = np.repeat(np.arange(len(last)), np.diff(self.bounds))
        self.add_expectation(weights, tables.reshape(states, ages, -1), unit, future)
        return future.reshape(len(last), len(ahead), states)

    def endings(self, failed: Bools) -> tuple[Floats, Floats]:
        """(units, states) chances of the last state, and each unit's log likelihood."""
        last = self.bounds[1:] - 1
        leaving = np.where(self.chain.ages > 1, self.past.exit_share[last], 1.0)
        with np.errstate(divide="ignore", invalid="ignore"):
            ending = np.where(failed[:, None], np.log(leaving * self.chain.failure), 0.0)
            joint = self.past.log_mass[last] + ending
            total = np.logaddexp.reduce(joint, axis=1)
            return np.exp(joint - total[:, None]), self.past.offset[last] + total

    def smooth(self, failed: Bools) -> Posterior:
        chain, past, bounds = self.chain, self.past, self.bounds
        last_state, log_likelihoods = self.endings(failed)
        _check_possible(log_likelihoods)
        cut_off, failing = last_state * ~failed[:, None], last_state * failed[:, None]
        occupied, exit_weight = np.empty_like(past.exit), np.empty_like(past.exit)
        moves = np.zeros_like(chain.transition)
        completed, censored = np.zeros_like(chain.leave), np.zeros_like(chain.leave)
        recursions.backward(chain, past, bounds, cut_off, failing, occupied, exit_weight, moves)
        if chain.ages.max() > 1:
            recursions.count_stays(chain, past, bounds, cut_off, exit_weight, completed, censored)
        total = float(log_likelihoods.sum())
        return Posterior(total, occupied, moves, failing.sum(axis=0), completed, censored)


def log_densities(model: HybridModel[Any], data: Sequences) -> Floats:
    """The emission's answer, checked: it may be a user's own."""
    log_density = np.ascontiguousarray(model.emission.log_density(data.values), dtype=float)
    if log_density.shape != (len(data.values), model.states) or not log_density.max() < np.inf:
        raise ModelError(
            "The emission must give a log density for each row and state, never NaN or +inf."
        )
    return log_density


def smooth(model: HybridModel[Any], data: Sequences) -> Posterior:
    """The likelihood of `data` under `model`, and the (rows, states) chances, as a Posterior."""
    return Filter.run(model.chain, log_densities(model, data), data.bounds).smooth(data.failed)


def decode(model: HybridModel[Any], data: Sequences) -> tuple[Ints, float]:
    """The (rows,) Viterbi path of `data` under `model`, and their joint log probability."""
    path, scores, _ = best_path(model.chain, log_densities(model, data), data.bounds, data.failed)
    _check_possible(scores)
    return path, float(scores.sum())


def future_states(model: HybridModel[Any], data: Sequences, steps: int) -> Floats:
    """(units, steps, states): the chances under `model` of the `steps` after each unit of `data`.

    What they lack to 1 is the chance that the unit has failed by then.
    """
    filtered = Filter.run(model.chain, log_densities(model, data), data.bounds)
    return filtered.future(np.arange(1, steps + 1))


def _check_possible(log_likelihoods: Floats) -> None:
    impossible = np.flatnonzero(~np.isfinite(log_likelihoods))
    if len(impossible):
        raise ModelError(
            f"No path through the model can produce sequence {impossible[0] + 1}. Check that its "
            "length and its ending suit the transitions and the longest stays."
        )
