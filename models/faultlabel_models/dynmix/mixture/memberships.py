"""The three ways in which units belong to groups: dynamic, static and independent.

`likelihood` is (rows, groups): each row's density under each group, relative to its best.
"""

from dataclasses import dataclass, replace

import numpy as np

from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.dynmix.mixture.dirichlet import (
    DISCOUNTS,
    discount_evidence,
    discount_log_prior,
    draw_weights,
    mean_weights,
    move_labels,
    normalise,
)
from faultlabel_models.dynmix.settings import Mixture

# Without a leak a switch costs more the longer a unit has stayed, which drives the discount of a
# long series towards 1 and hides its late or short switches.
LEAK = 0.01


@dataclass(frozen=True)
class Memberships:
    weights: Floats  # (rows, groups) eta: how much the unit belongs to each group at that time
    labels: Floats  # (rows, groups) z: which group this one reading came from
    discounts: Floats | None = None  # (units,) in the dynamic mixture
    discount_chances: Floats | None = None  # (units, grid) their posterior

    def take(self, order: Ints) -> "Memberships":
        weights, labels = self.weights.take(order, axis=1), self.labels.take(order, axis=1)
        return replace(self, weights=weights, labels=labels)


@dataclass(frozen=True)
class MembershipModel:
    mixture: Mixture
    bounds: Ints
    discount: float | None  # for all units; None estimates one for each

    @property
    def grid(self) -> Floats:
        """The discounts that a unit may have."""
        return DISCOUNTS if self.discount is None else np.array([self.discount])

    def discount_prior(self, likelihood: Floats) -> Floats:
        """(units, grid), in logs."""
        if self.discount is None:
            return discount_log_prior(likelihood, self.bounds)
        return np.zeros((len(self.bounds) - 1, 1))

    def expect(self, likelihood: Floats, previous: Memberships | None, retune: bool) -> Memberships:
        """The E step, and the weights that follow from it."""
        if self.mixture != "dynamic":
            chances = self._spread(self._chances(likelihood))
            return Memberships(chances, chances)
        if previous is None or previous.discount_chances is None or retune:
            chances = _softmax(self._log_joint(likelihood))
        else:
            chances = previous.discount_chances
        discounts: Floats = chances @ self.grid
        labels = self._label_chances(likelihood, previous.weights if previous else 1.0)
        labels = self._label_chances(likelihood, mean_weights(labels, self.bounds, discounts))
        return Memberships(mean_weights(labels, self.bounds, discounts), labels, discounts, chances)

    def draw(
        self, likelihood: Floats, previous: Memberships, log_prior: Floats, rng: np.random.Generator
    ) -> Memberships:
        """A step of the sampler. With the weights integrated out: discounts from their
        `log_prior` and the labels, then labels. Then the weights, on which nothing depends."""
        one_hot = np.eye(likelihood.shape[1])
        if self.mixture != "dynamic":
            chances = self._chances(likelihood)
            return Memberships(self._spread(chances), self._spread(one_hot[_pick(chances, rng)]))
        group = previous.labels.argmax(axis=1)
        chances = _softmax(self._log_joint(one_hot[group], log_prior))
        discounts = self.grid[_pick(chances, rng)]
        move_labels(group, likelihood, self.bounds, discounts, LEAK, rng.random((len(group), 2)))
        weights = draw_weights(one_hot[group], self.bounds, discounts, rng)
        return Memberships(weights, one_hot[group], discounts, chances)

    def evidence(self, likelihood: Floats) -> float:
        """The log of `likelihood` averaged over labels, weights and discounts."""
        if self.mixture == "independent":
            return float(np.log(likelihood.mean(axis=1)).sum())
        if self.mixture == "static":
            log_joint = self._unit_logs(likelihood) - np.log(likelihood.shape[1])
        else:
            log_joint = self._log_joint(likelihood)
        return float(np.logaddexp.reduce(log_joint, axis=1).sum())

    def _log_joint(self, likelihood: Floats, log_prior: Floats | None = None) -> Floats:
        """(units, grid): of each discount and the unit's rows."""
        prior = self.discount_prior(likelihood) if log_prior is None else log_prior
        return prior + discount_evidence(likelihood, self.bounds, self.grid, LEAK)

    def _label_chances(self, likelihood: Floats, weights: Floats | float) -> Floats:
        return normalise((weights + LEAK / (1 - LEAK) / likelihood.shape[1]) * likelihood)

    def _unit_logs(self, likelihood: Floats) -> Floats:
        return np.add.reduceat(np.log(likelihood), self.bounds[:-1])

    def _chances(self, likelihood: Floats) -> Floats:
        """For each unit (static) or row. Weights that serve one label integrate out to 1/K."""
        if self.mixture == "static":
            return _softmax(self._unit_logs(likelihood))
        return normalise(likelihood.copy())

    def _spread(self, chances: Floats) -> Floats:
        static = self.mixture == "static"
        return np.repeat(chances, np.diff(self.bounds), axis=0) if static else chances


def _softmax(logs: Floats) -> Floats:
    return normalise(np.exp(logs - logs.max(axis=1, keepdims=True)))


def _pick(chances: Floats, rng: np.random.Generator) -> Ints:
    picked: Ints = (chances.cumsum(axis=1)[:, :-1] < rng.random((len(chances), 1))).sum(axis=1)
    return picked
