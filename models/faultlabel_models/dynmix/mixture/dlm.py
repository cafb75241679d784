"""Discount dynamic linear models (West and Harrison), for a batch of univariate series.

With a diagonal V each sensor has a filter of its own, and a group's members pool into one
observation y a step, whose `precision` is their total weight over V. With the discount d:

    a = G m,  R = G C G' / d,  Q = F R F' + 1 / precision          `ahead` is a, `gain` is R F'
    m = a + R F' (y - F a) / Q,  C = R - R F' F R / Q              `means` is m, `covariances` C
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from faultlabel_models.arrays import Floats
from faultlabel_models.jit import kernel

# Variances are in units of V, so a path does not depend on V and needs no alternation with it.
_FIRST_VARIANCE = 1e4
_MOST_VARIANCE = 1e6  # discounting stops here, or a long silence would overflow
_LONGEST_TREND = 100.0  # steps for which a slope is carried across a silence
_HARMONICS = 3


@dataclass(frozen=True)
class Dlm:
    design: Floats  # (p,) F
    evolution: Floats  # (steps, p, p) G, from the step before
    inverse: Floats  # (steps, p, p) of G
    gaps: Floats  # (steps,) intervals since the step before

    @classmethod
    def of_shape(cls, shape: str, gaps: Floats, period: float | None) -> Self:
        """`shape` is one of settings.SHAPES, and `period` is in intervals."""
        base = 2 if "trend" in shape else 1
        waves = min(_HARMONICS, int(period / 2 + 1e-6)) if period and "seasonal" in shape else 0
        design = np.array([1.0, 0.0][:base] + [1.0, 0.0] * waves)

        def advance(by: Floats) -> Floats:
            matrices = np.tile(np.eye(len(design)), (len(by), 1, 1))
            if base == 2:
                matrices[:, 0, 1] = np.clip(by, -_LONGEST_TREND, _LONGEST_TREND)
            for wave in range(waves):
                at, angle = base + 2 * wave, 2 * np.pi * (wave + 1) * by / (period or 1)
                matrices[:, at, at] = matrices[:, at + 1, at + 1] = np.cos(angle)
                matrices[:, at, at + 1], matrices[:, at + 1, at] = np.sin(angle), -np.sin(angle)
            return matrices

        return cls(design, advance(gaps), advance(-gaps), gaps)

    def filter(self, observed: Floats, precision: Floats, discounts: Floats) -> "Filtered":
        """From a vague prior at each series' first observation. Arrays are (series, steps)."""
        first = observed[np.arange(len(observed)), (precision > 0).argmax(axis=1)]
        return self.filter_from(first, _FIRST_VARIANCE, observed, precision, discounts)

    def filter_from(
        self, level: Floats, variance: float, observed: Floats, precision: Floats, discounts: Floats
    ) -> "Filtered":
        model = (self.design, self.evolution, self.gaps)
        return Filtered(self, *_filter(model, level, variance, observed, precision, discounts))


@dataclass(frozen=True)
class Filtered:
    """As R = G C G' / d, the backward gain C G' inv(R) is d inv(G): nothing is inverted."""

    dlm: Dlm
    means: Floats  # (series, steps, p)
    covariances: Floats  # (series, steps, p, p)
    carried: Floats  # (series, steps) the discount d on the way to the next step; 0 at the last
    squares: Floats  # (series,) sum of squared forecast errors over their variances Q
    log_spreads: Floats  # (series,) sum of log(Q * precision)

    def smoothed_means(self) -> Floats:
        own = (1 - self.carried)[..., None] * self.means
        return _unwind(own, self.carried, self.dlm.inverse)

    def smoothed_covariances(self) -> Floats:
        return _smooth_covariances(self.covariances, self.carried, self.dlm.inverse)

    def as_prior(self, variances: Floats) -> "PathPrior":
        """With the innovations W = R - G C G' that this filter used, given (series,) V."""
        evolution, carried = self.dlm.evolution[1:], self.carried[:, :-1, None, None]
        moved = evolution @ self.covariances[:, :-1] @ evolution.swapaxes(1, 2)
        innovations = np.empty_like(self.covariances)
        innovations[:, 0] = _FIRST_VARIANCE * np.eye(len(self.dlm.design))
        innovations[:, 1:] = moved * (1 / carried - 1)
        innovations *= variances[:, None, None, None]
        return PathPrior(self.dlm, self.means[:, 0] @ self.dlm.design, innovations)


@dataclass(frozen=True)
class PathPrior:
    """A dynamic linear model whose innovations are given, and so do not depend on the data."""

    dlm: Dlm
    first_level: Floats  # (series,)
    innovations: Floats  # (series, steps, p, p) W, in the data's own units

    def draw(self, observed: Floats, precision: Floats, rng: np.random.Generator) -> Floats:
        """(series, steps): a joint draw of the path F theta from its posterior."""
        shocks = _correlate(self.innovations, rng.standard_normal(self.innovations.shape[:3]))
        noise = rng.standard_normal(observed.shape) / np.sqrt(np.where(precision, precision, 1))
        model = (self.dlm.design, self.dlm.evolution)
        return _simulate(
            model, self.first_level, self.innovations, shocks, observed + noise, precision
        )


@kernel
def _sandwich(outer: Floats, inner: Floats, scratch: Floats, out: Floats) -> None:
    """out = outer inner outer', exactly symmetric."""
    size = len(outer)
    for i in range(size):
        for j in range(size):
            total = 0.0
            for k in range(size):
                total += outer[i, k] * inner[k, j]
            scratch[i, j] = total
    for i in range(size):
        for j in range(i + 1):
            total = 0.0
            for k in range(size):
                total += scratch[i, k] * outer[j, k]
            out[i, j] = out[j, i] = total


@kernel
def _filter(
    model: tuple[Floats, Floats, Floats],
    first_level: Floats,
    first_variance: float,
    observed: Floats,
    precision: Floats,
    discounts: Floats,
) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    design, evolution, gaps = model
    count, steps = observed.shape
    size = len(design)
    means, covariances = np.empty((count, steps, size)), np.empty((count, steps, size, size))
    carried, squares, log_spreads = np.zeros((count, steps)), np.zeros(count), np.zeros(count)
    mean, ahead, gain = np.empty(size), np.empty(size), np.empty(size)
    covariance, scratch = np.empty((size, size)), np.empty((size, size))
    for s in range(count):
        for i in range(size):
            mean[i] = first_level[s] if i == 0 else 0.0
            for j in range(size):
                covariance[i, j] = first_variance if i == j else 0.0
        for t in range(steps):
            _sandwich(evolution[t], covariance, scratch, covariance)
            trace, error = 0.0, observed[s, t]
            for i in range(size):
                trace += covariance[i, i]
                ahead[i] = 0.0
                for j in range(size):
                    ahead[i] += evolution[t, i, j] * mean[j]
                error -= design[i] * ahead[i]
            discount = discounts[s] if gaps[t] == 1 else discounts[s] ** gaps[t]
            discount = max(discount, min(1.0, trace / _MOST_VARIANCE))
            if t > 0:
                carried[s, t - 1] = discount
            signal = 0.0
            for i in range(size):
                gain[i] = 0.0
                for j in range(size):
                    covariance[i, j] /= discount
                    gain[i] += covariance[i, j] * design[j]
                signal += design[i] * gain[i]
            weight = precision[s, t] / (1 + signal * precision[s, t])  # 1 / Q, or 0 if unseen
            squares[s] += error * error * weight
            log_spreads[s] += np.log(1 + signal * precision[s, t])
            for i in range(size):
                means[s, t, i] = mean[i] = ahead[i] + gain[i] * error * weight
                for j in range(size):
                    covariance[i, j] -= gain[i] * gain[j] * weight
                    covariances[s, t, i, j] = covariance[i, j]
    return means, covariances, carried, squares, log_spreads


@kernel
def _unwind(states: Floats, carried: Floats, inverse: Floats) -> Floats:
    """In place, from the last step back: state[t] += d inv(G) state[t + 1]."""
    count, steps, size = states.shape
    for s in range(count):
        for t in range(steps - 2, -1, -1):
            for i in range(size):
                for j in range(size):
                    states[s, t, i] += carried[s, t] * inverse[t + 1, i, j] * states[s, t + 1, j]
    return states


@kernel
def _smooth_covariances(filtered: Floats, carried: Floats, inverse: Floats) -> Floats:
    count, steps, size, _ = filtered.shape
    smoothed = np.empty((count, steps, size, size))
    later, scratch = np.zeros((size, size)), np.empty((size, size))
    for s in range(count):
        for t in range(steps - 1, -1, -1):
            discount = carried[s, t]
            for i in range(size):
                for j in range(size):
                    later[i, j] = (1 - discount) * filtered[s, t, i, j] + discount**2 * later[i, j]
                    smoothed[s, t, i, j] = later[i, j]
            _sandwich(inverse[t], later, scratch, later)
    return smoothed


@kernel
def _correlate(covariances: Floats, normals: Floats) -> Floats:
    """Cholesky factors times normals. Unlike numpy's, it bears a pivot that rounds to zero."""
    count, steps, size = normals.shape
    shocks, factor = np.zeros((count, steps, size)), np.empty((size, size))
    for s in range(count):
        for t in range(steps):
            for i in range(size):
                for j in range(i + 1):
                    rest = covariances[s, t, i, j]
                    for k in range(j):
                        rest -= factor[i, k] * factor[j, k]
                    if i == j:
                        factor[i, j] = np.sqrt(max(rest, 0.0))
                    else:
                        factor[i, j] = rest / factor[j, j] if factor[j, j] > 0 else 0.0
                    shocks[s, t, i] += factor[i, j] * normals[s, t, j]
    return shocks


@kernel
def _simulate(
    model: tuple[Floats, Floats],
    first_level: Floats,
    innovations: Floats,
    shocks: Floats,
    observed: Floats,
    precision: Floats,
) -> Floats:
    """Durbin and Koopman's simulation smoother, which inverts nothing: a draw from the prior, made
    of `shocks`, is moved by the smoothed mean of what it lacks to `observed`."""
    design, evolution = model
    count, steps, size = shocks.shape
    paths, gains = np.empty((count, steps)), np.empty((steps, size))
    errors, weights = np.empty(steps), np.empty(steps)
    vector, moved = np.empty(size), np.empty(size)
    covariance, scratch = np.empty((size, size)), np.empty((size, size))
    for s in range(count):
        covariance.fill(0.0)
        vector.fill(0.0)
        vector[0] = first_level[s]
        for t in range(steps):  # `vector` is the prior's draw plus the filtered mean
            _sandwich(evolution[t], covariance, scratch, covariance)
            path, signal = 0.0, 0.0
            for i in range(size):
                moved[i], gains[t, i] = shocks[s, t, i], 0.0
                for j in range(size):
                    moved[i] += evolution[t, i, j] * vector[j]
                    covariance[i, j] += innovations[s, t, i, j]
                    gains[t, i] += covariance[i, j] * design[j]
                path += design[i] * moved[i]
                signal += design[i] * gains[t, i]
            paths[s, t], errors[t] = path, observed[s, t] - path
            weights[t] = precision[s, t] / (1 + signal * precision[s, t])
            for i in range(size):
                vector[i] = moved[i] + gains[t, i] * errors[t] * weights[t]
                for j in range(size):
                    covariance[i, j] -= gains[t, i] * gains[t, j] * weights[t]
        vector.fill(0.0)
        for t in range(steps - 1, -1, -1):  # now it is their r, the pull of the later errors
            error = errors[t]
            for i in range(size):
                error -= gains[t, i] * vector[i]
            for i in range(size):
                moved[i] = vector[i] + design[i] * error * weights[t]
                paths[s, t] += gains[t, i] * moved[i]
            for i in range(size):
                vector[i] = 0.0
                for j in range(size):
                    vector[i] += evolution[t, j, i] * moved[j]
    return paths
