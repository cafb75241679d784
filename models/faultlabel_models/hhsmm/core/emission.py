"""What the sensors read in each state."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol, Self

import numpy as np

from faultlabel_models.arrays import Floats, Ints, Json
from faultlabel_models.common.stored import FloatArray, IntArray
from faultlabel_models.errors import ModelError

_BATCH = 4096
_LOG_TWO_PI = float(np.log(2 * np.pi))


class Emission(Protocol):
    """All that EM and decoding ask of an emission. Write these three to use your own."""

    @property
    def free_parameters(self) -> int:
        """For AIC and BIC."""

    def log_density(self, values: Floats) -> Floats:
        """(rows, states) for (rows, sensors) values."""

    def refit(self, values: Floats, weights: Floats) -> Self:
        """The M-step: the emission that fits best, given (rows, states) weights."""


@dataclass(frozen=True)
class GaussianMixture:
    """Each state is a normal mixture (equation 7). Missing values are integrated out."""

    state: IntArray  # (components,) the state that each belongs to: 0, 0, 1, 2, 2, ...
    weights: FloatArray  # (components,) adding up to 1 within a state: lambda
    means: FloatArray  # (components, sensors): mu
    covariances: FloatArray  # (components, sensors, sensors): Sigma
    floor: float | FloatArray = 1e-6  # a variance or a covariance that `refit` never goes below

    def __post_init__(self) -> None:
        components, sensors = len(np.atleast_1d(self.state)), np.atleast_1d(self.means).shape[-1]
        shapes = (self.weights.shape, self.means.shape, self.covariances.shape)
        if shapes != ((components,), (components, sensors), (components, sensors, sensors)):
            raise ModelError("Each component needs one weight, one mean and one covariance.")
        if (np.diff(self.state) < 0).any() or not np.allclose(self._by_state(self.weights), 1):
            raise ModelError("List components state by state, with weights that add up to 1.")

    @property
    def free_parameters(self) -> int:
        components, sensors = map(int, self.means.shape)
        return components * (1 + sensors + sensors * (sensors + 1) // 2) - len(self._firsts)

    def log_density(self, values: Floats) -> Floats:
        """(rows, states) for (rows, sensors) `values`."""
        return self._mix(self._component_log_density(values))

    def misfit(self, values: Floats) -> Floats:
        """(rows, states): squared Mahalanobis distance to the nearest component, per sensor."""
        seen = np.maximum(np.isfinite(values).sum(axis=1, keepdims=True), 1)
        nearest: Floats = np.minimum.reduceat(self._distances(values), self._firsts, axis=1) / seen
        return nearest

    def refit(self, values: Floats, weights: Floats) -> Self:
        """The M-step (section 2.2) for (rows, sensors) `values` and (rows, states) `weights`."""
        if len(self.state) > len(self._firsts):  # equation 8
            joint = self._component_log_density(values)
            weights = weights[:, self.state] * np.exp(joint - self._mix(joint)[:, self.state])
        totals = np.ones(len(weights)) @ weights
        sums, scatters = self._moments(values, weights)
        used = totals > 1e-8  # an empty component keeps its place
        shift = sums[used] / totals[used, None]
        means, covariances = self.means.astype(float), self.covariances.astype(float)
        means[used] += shift
        scatter = scatters[used] / totals[used, None, None] - shift[:, :, None] * shift[:, None]
        covariances[used] = floored(scatter, self.floor)
        totals = np.maximum(totals, 1e-100)
        shares = totals / self._by_state(totals)[self.state]
        return replace(self, weights=shares, means=means, covariances=covariances)

    def sample(self, states: Ints, random: np.random.Generator) -> Floats:
        """(rows, sensors) readings for (rows,) `states`, drawn with `random`."""
        # State s owns the stretch from s to s + 1 of the weights' running sum.
        drawn = np.searchsorted(np.cumsum(self.weights), states + random.random(len(states)))
        roots = np.linalg.cholesky(self.covariances)[drawn]
        noise = random.standard_normal((len(states), self.means.shape[1]))
        values: Floats = self.means[drawn] + np.einsum("nij,nj->ni", roots, noise)
        return values

    def of_states(self, states: Ints) -> Self:
        """These states alone, numbered in this order."""
        members = [np.flatnonzero(self.state == state) for state in states]
        kept = np.concatenate(members)
        return replace(
            self,
            state=np.repeat(np.arange(len(states)), [len(member) for member in members]),
            weights=self.weights[kept],
            means=self.means[kept],
            covariances=self.covariances[kept],
        )

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        """One emission from emissions of one state each."""
        return cls(
            np.repeat(np.arange(len(parts)), [len(part.state) for part in parts]),
            np.concatenate([part.weights for part in parts]),
            np.concatenate([part.means for part in parts]),
            np.concatenate([part.covariances for part in parts]),
            parts[0].floor,
        )

    def to_json(self) -> Json:
        """The fields, as plain lists."""
        return {name: np.asarray(getattr(self, name)).tolist() for name in self.__match_args__}

    @classmethod
    def from_json(cls, stored: Json) -> Self:
        """From what `to_json` gave."""
        return cls(**{name: np.array(values) for name, values in stored.items()})

    @cached_property
    def _firsts(self) -> Ints:
        return np.searchsorted(self.state, np.arange(self.state[-1] + 1))

    @cached_property
    def _whiteners(self) -> Floats:
        """(components, sensors, sensors): the inverse Cholesky factors."""
        try:
            return _plain(np.linalg.inv(np.linalg.cholesky(self.covariances)))
        except np.linalg.LinAlgError:
            raise ModelError("Every covariance must be positive definite.") from None

    def _by_state(self, per_component: Floats) -> Floats:
        return np.bincount(self.state, per_component).astype(float)

    def _mix(self, joint: Floats) -> Floats:
        if len(self.state) == len(self._firsts):
            return joint
        top = np.maximum.reduceat(joint, self._firsts, axis=1)
        total = np.add.reduceat(np.exp(joint - top[:, self.state]), self._firsts, axis=1)
        mixed: Floats = top + np.log(total)
        return mixed

    def _component_log_density(self, values: Floats) -> Floats:
        log_density = self._distances(values, integrate=True)
        scales = np.log(np.diagonal(self._whiteners, axis1=1, axis2=2)).sum(axis=1)
        log_density *= -0.5
        log_density += np.log(self.weights) + scales - 0.5 * values.shape[1] * _LOG_TWO_PI
        return log_density

    def _distances(self, values: Floats, *, integrate: bool = False) -> Floats:
        """(rows, components), squared. `integrate` takes off the volume of the missing values."""
        from faultlabel_models.hhsmm.core.gaussian import squared_distances  # imports numba

        if values.shape[1] != self.means.shape[1]:
            raise ModelError(
                f"The model has {self.means.shape[1]} sensors, but the values {values.shape[1]}."
            )
        values, means = _plain(values), _plain(self.means)
        distances = np.empty((len(values), len(means)))
        squared_distances(values, means, self._whiteners, distances)
        for rows, gaps in _incomplete(values):
            for component, whitener in enumerate(self._whiteners):
                centred, gap_covariance = self._completed(component, values[rows], gaps)
                distances[rows, component] = ((centred @ whitener.T) ** 2).sum(axis=1)
                if integrate:
                    distances[rows, component] -= np.linalg.slogdet(2 * np.pi * gap_covariance)[1]
        return distances

    def _moments(self, values: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """Expected weighted sums and scatters about the present means."""
        from faultlabel_models.hhsmm.core.gaussian import add_moments

        sums, scatters = np.zeros(self.means.shape), np.zeros(self.covariances.shape)
        of_complete = _plain(weights)
        for rows, gaps in _incomplete(values):
            of_complete = weights.copy() if of_complete is weights else of_complete
            of_complete[rows] = 0
            for component, weight in enumerate(weights[rows].T):
                centred, gap_covariance = self._completed(component, values[rows], gaps)
                sums[component] += weight @ centred
                scatters[component] += (centred.T * weight) @ centred
                cells = gaps[:, :, None], gaps[:, None]
                np.add.at(scatters[component], cells, gap_covariance * weight[:, None, None])
        add_moments(_plain(values), of_complete, _plain(self.means), sums, scatters)
        return sums, scatters

    def _completed(self, component: int, values: Floats, gaps: Ints) -> tuple[Floats, Floats]:
        """Centred values with conditional means in the gaps, and the gaps' covariances."""
        precision = self._whiteners[component].T @ self._whiteners[component]
        centred = values - self.means[component]
        cells = np.arange(len(gaps))[:, None], gaps
        centred[cells] = 0
        gap_covariance = np.linalg.inv(precision[gaps[:, :, None], gaps[:, None]])
        centred[cells] = -np.einsum("nij,nj->ni", gap_covariance, (centred @ precision)[cells])
        return centred, gap_covariance


def floored(covariances: Floats, floor: Floats | float) -> Floats:
    """The likeliest covariances that keep to the floor. Adding a ridge could make EM fall."""
    root = np.linalg.cholesky(np.dot(floor, np.eye(covariances.shape[-1])))
    whitener = np.linalg.inv(root)
    sizes, axes = np.linalg.eigh(whitener @ covariances @ whitener.T)
    axes = root @ axes
    raised: Floats = (axes * np.maximum(sizes, 1)[..., None, :]) @ axes.swapaxes(-1, -2)
    return raised


def _incomplete(values: Floats) -> Iterator[tuple[Ints, Ints]]:
    """Batches of rows that lack equally many sensors, and which (rows, gaps) sensors."""
    if not np.isnan(values.sum()):
        return
    missing = np.isnan(values)
    counts = missing.sum(axis=1)
    for count in np.unique(counts[counts > 0]):
        alike = np.flatnonzero(counts == count)
        for rows in np.array_split(alike, -(-len(alike) // _BATCH)):
            yield rows, np.nonzero(missing[rows])[1].reshape(len(rows), count)


def _plain(values: Floats) -> Floats:
    """The one layout that the kernels are compiled for."""
    return np.require(values, float, ["C", "W"])
