"""Remaining life from how far a unit has moved. Where wear is smooth, its stage tells less.

Along a few directions of the sensors, a unit with a life of L steps reads

    y(t) = mean(u) + z trend(u) + sum_k s_k variation_k(u) + noise,        u = t / (L - 1)

where z is its standardised log L, and its scores s_k are standard normal. The curves are the
fleet's functional principal components. Given L this is linear in the scores, so a Kalman filter
for each L on a grid gives the posterior of L after every step.
"""

from typing import Self

import numpy as np
from numpy.polynomial.legendre import legvander
from pydantic import Field, PositiveFloat, model_validator
from scipy.linalg import eigh
from scipy.special import erfcx

from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.common.stored import FloatArray, Stored, check_shape
from faultlabel_models.hhsmm.core.sequences import Sequences, filled
from faultlabel_models.hhsmm.life.posterior import TAIL, quantile
from faultlabel_models.jit import fast_kernel

FEWEST_LIVES = 8
_TERMS = 8  # of each curve's polynomial
_MOST_DIRECTIONS = 3
_CLEAR = 1.5  # variance within a life over that of the noise, for a direction to count
_WILD = 16.0  # squared standard deviations, beyond which a reading counts for less
_LIVES_TRIED = 150


class WearCurves(Stored):
    """Curves are coefficients of `_basis`. Along `axes` the noise has a variance of 1."""

    centre: FloatArray  # (sensors,)
    noise: FloatArray  # (sensors,) variances
    axes: FloatArray  # (sensors, directions) from sensors to directions
    patterns: FloatArray  # (sensors, directions) and back
    curves: FloatArray  # (2 + scores, terms, directions): the mean, the trend, the variations
    log_life: float = Field(ge=0, le=12)  # the mean over the fleet
    log_spread: PositiveFloat = Field(le=2)

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        if self.curves.ndim != 3 or min(self.curves.shape) < 1 or len(self.curves) < 2:
            raise ValueError("the mean curve or its trend is missing")
        sensors, directions = self.centre.size, self.curves.shape[2]
        check_shape((sensors,), self.centre, self.noise)
        check_shape((sensors, directions), self.axes, self.patterns)
        check_shape((_TERMS, directions), self.curves[0])
        return self

    @classmethod
    def learnt(cls, levels: Sequences) -> Self | None:
        """From the units that failed. None if they are too few or short, or nothing moves."""
        whole = np.flatnonzero(levels.failed & (levels.lengths >= 2 * _TERMS))
        if len(whole) < FEWEST_LIVES:
            return None
        lives = levels.take(whole)
        values = filled(np.concatenate([_bridged(unit) for unit in lives.split()]))
        centre = values.mean(axis=0)
        units = np.split(values - centre, lives.bounds[1:-1])
        bases = [_basis(len(unit)) for unit in units]
        fits = np.array(
            [np.linalg.solve(b.T @ b, b.T @ y) for b, y in zip(bases, units, strict=True)]
        )
        rest = np.concatenate([y - b @ fit for y, b, fit in zip(units, bases, fits, strict=True)])
        noise = rest.T @ rest / (len(rest) - _TERMS * len(units)) + 1e-6 * np.eye(len(centre))
        moved = np.concatenate([unit - unit.mean(axis=0) for unit in units])
        strength, axes = eigh(moved.T @ moved / len(moved), noise)
        axes = axes[:, strength > _CLEAR][:, -_MOST_DIRECTIONS:]
        if not axes.size:
            return None
        # Noise that lingers tells less at each step, by its autocorrelation time.
        rest = rest @ axes
        lingering = (rest[1:] * rest[:-1]).mean(axis=0).clip(0, 0.95)
        scale = np.sqrt((1 + lingering) / (1 - lingering))

        log_life, log_spread = _log_life(levels)
        design = np.column_stack(
            [np.ones(len(units)), (np.log(lives.lengths) - log_life) / log_spread]
        )
        own = (fits @ (axes / scale)).reshape(len(units), -1)
        shared = np.linalg.solve(design.T @ design + np.diag([0, 1]), design.T @ own)
        sizes, turns = np.linalg.eigh(np.cov((own - design @ shared).T, ddof=2))
        kept = slice(-2 * axes.shape[1] - 2, None)
        # Each unit's coefficients hold some noise too, which is no variation of the fleet.
        # Alone it would give sizes up to this, the edge of the Marchenko-Pastur law.
        by_chance = np.mean(1 / lives.lengths) * (1 + np.sqrt(own.shape[1] / len(own))) ** 2
        variations = turns[:, kept] * np.sqrt((sizes[kept] - by_chance).clip(0))
        return cls(
            centre=centre,
            noise=noise.diagonal(),
            axes=axes / scale,
            patterns=noise @ axes * scale,
            curves=np.vstack([shared, variations.T[variations.any(axis=0)]]).reshape(
                -1, _TERMS, axes.shape[1]
            ),
            log_life=log_life,
            log_spread=log_spread,
        )

    def life(self, values: Floats, bounds: Ints) -> Floats:
        """(steps, 3): the steps left and their 95% interval, from each unit's steps so far.

        NaN where the curves have no say: the unit fits none of them, or outlives them all.
        """
        levels = Sequences(values, bounds, np.zeros(len(bounds) - 1, bool))
        reach = np.linspace(-4, 6, _LIVES_TRIED) * self.log_spread
        lives = np.unique(np.exp(self.log_life + reach).clip(2, 5000).round()).astype(np.int64)
        lives = np.append(lives, lives[-1] + 1)
        z = (np.log(lives) - self.log_life) / self.log_spread
        log_prior = -0.5 * z**2 + np.log(np.gradient(np.log(lives)))
        along, weights = self._along(values)
        misfit = np.full((len(lives), len(along)), np.inf)
        for length, own_z, out in zip(lives, z, misfit, strict=True):
            curves = np.einsum("tb,cbd->tdc", _basis(length)[: levels.lengths.max()], self.curves)
            mean = curves[..., 0] + own_z * curves[..., 1]
            variations = np.ascontiguousarray(curves[..., 2:])
            _filter(along, weights, bounds, np.ascontiguousarray(mean), variations, out)
        least = misfit.min(axis=0).clip(max=1e300)
        chances = np.exp(log_prior - 0.5 * (misfit.T - least[:, None]))
        chances /= chances.sum(axis=1, keepdims=True).clip(1e-300)
        below = chances.cumsum(axis=1) - chances / 2
        ends = [chances @ lives, quantile(below, lives, TAIL) - 1, quantile(below, lives, 1 - TAIL)]
        life: Floats = (np.column_stack(ends) - 1 - levels.age[:, None]).clip(0)
        # The misfit of a unit like the fleet's grows by about 1 with each reading.
        strange = least > 1.5 * along.shape[1] * (levels.age + 1) + 60
        life[strange | (chances[:, -2:].sum(axis=1) > TAIL)] = np.nan
        return life

    def _along(self, values: Floats) -> tuple[Floats, Floats]:
        """(steps, directions) each: the readings, and the share of their information that is there.

        A missing sensor is taken to read what the others imply.
        """
        centred, seen = values - self.centre, ~np.isnan(values)
        gappy = ~seen.all(axis=1)
        precise = self.patterns / self.noise[:, None]
        information = np.einsum("rs,sd,se->rde", seen[gappy], precise, self.patterns)
        covariance = np.linalg.inv(information + 1e-3 * np.eye(precise.shape[1]))
        implied = np.einsum("rde,re->rd", covariance, np.nan_to_num(centred[gappy]) @ precise)
        centred[gappy] = np.where(seen[gappy], centred[gappy], implied @ self.patterns.T)
        weights = np.ones((len(values), precise.shape[1]))
        complete = np.linalg.inv(precise.T @ self.patterns).diagonal()
        weights[gappy] = (complete / covariance.diagonal(axis1=1, axis2=2)).clip(max=1)
        weights[~seen.any(axis=1)] = 0
        return centred @ self.axes, weights


def _basis(steps: int) -> Floats:
    """(steps, terms): Legendre polynomials over a life, each with a mean square of 1."""
    polynomials = legvander(np.linspace(-1, 1, steps), _TERMS - 1)
    basis: Floats = polynomials * np.sqrt(2 * np.arange(_TERMS) + 1)
    return basis


def _bridged(unit: Floats) -> Floats:
    """With straight lines across the gaps of each sensor that has a reading."""
    unit, steps, gaps = unit.copy(), np.arange(len(unit)), np.isnan(unit)
    for sensor in np.flatnonzero(gaps.any(axis=0) & ~gaps.all(axis=0)):
        seen = ~gaps[:, sensor]
        unit[:, sensor] = np.interp(steps, steps[seen], unit[seen, sensor])
    return unit


def _log_life(levels: Sequences) -> tuple[float, float]:
    """The mean and spread of log life, by EM: a running unit's life is at least its length."""
    logs, failed = np.log(levels.lengths), levels.failed
    mean, spread = logs[failed].mean(), max(logs[failed].std(), 0.02)
    for _ in range(100):
        edge = (logs - mean) / spread
        hazard = np.sqrt(2 / np.pi) / erfcx(edge / np.sqrt(2))
        expected = np.where(failed, logs, mean + spread * hazard)
        doubt = np.where(failed, 0, spread**2 * (1 + edge * hazard - hazard**2))
        mean, spread = expected.mean(), np.sqrt(expected.var() + doubt.mean()).clip(0.02, 2)
    return float(mean), float(spread)


@fast_kernel
def _filter(
    along: Floats, weights: Floats, bounds: Ints, mean: Floats, variations: Floats, misfit: Floats
) -> None:
    """Sets `misfit`, -2 log likelihood of the unit so far, for the steps that `mean` reaches."""
    steps, directions, size = variations.shape
    scores, gains = np.empty(size), np.empty(variations.shape)
    precisions, log_spreads = np.empty((steps, directions)), np.empty((steps, directions))
    # The gains depend on the gaps alone, so most units can use those of the unit before.
    pattern = np.full((steps, directions), -1.0)
    for unit in range(len(bounds) - 1):
        start, seen, same = bounds[unit], min(steps, bounds[unit + 1] - bounds[unit]), True
        for age in range(seen):
            for direction in range(directions):
                same &= pattern[age, direction] == weights[start + age, direction]
                pattern[age, direction] = weights[start + age, direction]
        if not same:
            pattern[seen:] = 1.0
            _set_gains(pattern, variations, gains, precisions, log_spreads)
        total = 0.0
        scores.fill(0.0)
        for age in range(seen):
            for direction in range(directions):
                error = along[start + age, direction] - mean[age, direction]
                for i in range(size):
                    error -= scores[i] * variations[age, direction, i]
                square = error * error * precisions[age, direction]
                if square > _WILD:
                    error, square = error * _WILD / square, _WILD + np.log(square / _WILD)
                total += square + log_spreads[age, direction]
                for i in range(size):
                    scores[i] += gains[age, direction, i] * error
            misfit[start + age] = total


@fast_kernel
def _set_gains(
    weights: Floats, variations: Floats, gains: Floats, precisions: Floats, log_spreads: Floats
) -> None:
    """The Kalman gain and the forecast's precision at each reading; 0 where its weight is."""
    steps, directions, size = variations.shape
    covariance, shared = np.zeros((size, size)), np.empty(size)
    for i in range(size):
        covariance[i, i] = 1.0
    for age in range(steps):
        for direction in range(directions):
            signal, weight = 0.0, weights[age, direction]
            for i in range(size):
                shared[i] = 0.0
                for j in range(size):
                    shared[i] += covariance[i, j] * variations[age, direction, j]
                signal += shared[i] * variations[age, direction, i]
            precision = precisions[age, direction] = weight / (1 + weight * signal)
            log_spreads[age, direction] = np.log(1 + weight * signal)
            for i in range(size):
                gains[age, direction, i] = shared[i] * precision
                for j in range(size):
                    covariance[i, j] -= shared[i] * shared[j] * precision
