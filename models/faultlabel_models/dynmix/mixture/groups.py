"""The groups' paths and variances, given how much each row counts towards each group."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.dynmix.fleet import Fleet
from faultlabel_models.dynmix.mixture.dlm import Dlm, PathPrior
from faultlabel_models.jit import kernel

_DISCOUNTS = np.array([0.002, 0.03, 0.15, 0.35, 0.55, 0.72, 0.85, 0.94, 0.99])
# A discount filter follows whatever it is given, however light, so crumbs of weight are dropped.
_LEAST_WEIGHT = 0.01
_LEAST_MEMBERS = 0.2
PRIOR_ROWS = 2.0  # at the variance of all groups together; steadies a small group's variance


@dataclass(frozen=True)
class Groups:
    shapes: tuple[str, ...]
    paths: Floats  # (groups, sensors, steps)
    errors: Floats  # (groups, sensors, steps) the posterior variance of the path
    members: Floats  # (groups, sensors, steps) total weight of the readings
    variances: Floats  # (groups, sensors) V: of the members around the path
    discounts: Floats  # (groups, sensors)

    def freedom(self) -> Floats:
        """(steps,): the paths' effective number of parameters, the trace of the smoother."""
        leverage: Floats = (self.members * self.errors / self.variances[..., None]).sum(axis=(0, 1))
        return leverage

    def take(self, order: Ints) -> Self:
        arrays = (self.paths, self.errors, self.members, self.variances, self.discounts)
        return type(self)(tuple(self.shapes[at] for at in order), *(a[order] for a in arrays))


@dataclass(frozen=True)
class Pooled:
    """Each group's members as one observation a step."""

    means: Floats  # (groups, sensors, steps)
    members: Floats  # (groups, sensors, steps)
    scatter: Floats  # (groups, sensors) weighted squares around the means

    @classmethod
    def of(cls, fleet: Fleet, weights: Floats) -> Self:
        """`weights` is (rows, groups)."""
        return cls.of_rows(fleet.values, fleet.step, weights, fleet.steps)

    @classmethod
    def of_rows(cls, values: Floats, step: Ints, weights: Floats, steps: int) -> Self:
        return cls(*_pool(values, step, np.ascontiguousarray(weights), steps))

    def squares_around(self, paths: Floats) -> Floats:
        squares: Floats = self.scatter + (self.members * (self.means - paths) ** 2).sum(axis=2)
        return squares

    def series(self, groups: list[int] | slice) -> tuple[Floats, Floats]:
        """Observations and precisions for a filter, with a series for each group and sensor."""
        steps = self.means.shape[2]
        return self.means[groups].reshape(-1, steps), self.members[groups].reshape(-1, steps)


class PathModel:
    """Fits groups to one fleet. `season` is a length of time; no `discount` means estimated."""

    def __init__(
        self, fleet: Fleet, shapes: Sequence[str], season: float | None, discount: float | None
    ) -> None:
        period = season and season / fleet.interval
        self._fleet = fleet
        self._dlms = {
            shape: Dlm.of_shape(shape, fleet.gaps, period) for shape in dict.fromkeys(shapes)
        }
        self._grid = _DISCOUNTS if discount is None else np.array([discount])

    def match_shapes(self, pooled: Pooled, shapes: Sequence[str]) -> tuple[str, ...]:
        """Deal one of `shapes` to each group, as suits them best (the paper's part 2.3)."""
        if len(self._dlms) == 1:
            return tuple(shapes[: len(pooled.means)])
        from scipy.optimize import linear_sum_assignment

        suitability = {
            shape: self._evidence(dlm, pooled, slice(None)).max(axis=0).sum(axis=1)
            for shape, dlm in self._dlms.items()
        }
        table = np.column_stack([suitability[shape] for shape in shapes])
        return tuple(shapes[at] for at in linear_sum_assignment(table, maximize=True)[1].tolist())

    def best_discounts(self, pooled: Pooled, shapes: Sequence[str]) -> Floats:
        discounts = np.empty(pooled.scatter.shape)
        for dlm, groups in self._by_shape(shapes):
            discounts[groups] = self._grid[self._evidence(dlm, pooled, groups).argmax(axis=0)]
        return discounts

    def fit(self, pooled: Pooled, shapes: tuple[str, ...], discounts: Floats) -> Groups:
        """The M step."""
        paths, spreads = np.empty(pooled.means.shape), np.empty(pooled.means.shape)
        for dlm, groups in self._by_shape(shapes):
            filtered = dlm.filter(*pooled.series(groups), discounts[groups].ravel())
            size = (len(groups), *paths.shape[1:])
            paths[groups] = (filtered.smoothed_means() @ dlm.design).reshape(size)
            spread = np.einsum(
                "stij,i,j->st", filtered.smoothed_covariances(), dlm.design, dlm.design
            )
            spreads[groups] = np.maximum(spread, 0).reshape(size)
        spare_rows = np.maximum((pooled.members * (1 - spreads)).sum(axis=2), 0)
        squares, rows = _with_prior(pooled.squares_around(paths), spare_rows)
        variances = np.maximum(squares / rows, self._fleet.least_variances)
        errors = spreads * variances[..., None]
        return Groups(
            shapes, bridged(paths, pooled.members), errors, pooled.members, variances, discounts
        )

    def priors(self, pooled: Pooled, groups: Groups) -> list[PathPrior]:
        """For each group: paths as stiff as those that its discounts give with these members."""
        return [
            self._dlms[shape]
            .filter(*pooled.series([at]), groups.discounts[at])
            .as_prior(groups.variances[at])
            for at, shape in enumerate(groups.shapes)
        ]

    def _by_shape(self, shapes: Sequence[str]) -> Iterator[tuple[Dlm, list[int]]]:
        for shape, dlm in self._dlms.items():
            if shape in shapes:
                yield dlm, [group for group, its in enumerate(shapes) if its == shape]

    def _evidence(self, dlm: Dlm, pooled: Pooled, groups: list[int] | slice) -> Floats:
        """(grid, groups, sensors): the log marginal likelihood of each discount, at the best V."""
        observed, members = pooled.series(groups)
        scatter = pooled.scatter[groups]
        rows = members.sum(axis=1).reshape(scatter.shape)
        evidence = np.empty((len(self._grid), *scatter.shape))
        for at, discount in enumerate(self._grid):
            filtered = dlm.filter(observed, members, np.full(len(observed), discount))
            squares = scatter + filtered.squares.reshape(scatter.shape)
            variances = np.maximum(squares / np.maximum(rows, 1), self._fleet.least_variances)
            spreads = filtered.log_spreads.reshape(scatter.shape)
            evidence[at] = -0.5 * (rows * np.log(variances) + squares / variances + spreads)
        return evidence


def _with_prior(squares: Floats, rows: Floats) -> tuple[Floats, Floats]:
    shared = squares.sum(axis=0) / np.maximum(rows.sum(axis=0), 1)
    return squares + PRIOR_ROWS * shared, rows + PRIOR_ROWS


def bridged(paths: Floats, members: Floats) -> Floats:
    """While a group has no members, keep it at its usual distance from the steadiest group.

    Left alone it would stand still, and catch the other groups' members as they pass.
    """
    present = members > 0
    if present.all():
        return paths
    steps = present.sum(axis=2)
    steadiest = paths[steps.argmax(axis=0), np.arange(paths.shape[1])]
    distance = ((paths - steadiest) * present).sum(axis=2) / np.maximum(steps, 1)
    return np.where(present, paths, steadiest + distance[..., None])


@kernel
def _pool(values: Floats, step: Ints, weights: Floats, steps: int) -> tuple[Floats, Floats, Floats]:
    groups, sensors = weights.shape[1], values.shape[1]
    means, members = np.zeros((groups, sensors, steps)), np.zeros((groups, sensors, steps))
    squares, scatter = np.zeros((groups, sensors, steps)), np.zeros((groups, sensors))
    for row in range(len(values)):
        for group in range(groups):
            weight = weights[row, group]
            if weight < _LEAST_WEIGHT:
                continue
            for sensor in range(sensors):
                value, at = values[row, sensor], (group, sensor, step[row])
                if not np.isnan(value):  # Welford's update, which survives a large offset
                    members[at] += weight
                    change = value - means[at]
                    means[at] += change * (weight / members[at])
                    squares[at] += weight * change * (value - means[at])
    for group in range(groups):
        for sensor in range(sensors):
            for t in range(steps):
                if members[group, sensor, t] < _LEAST_MEMBERS:
                    members[group, sensor, t] = 0.0
                else:
                    scatter[group, sensor] += squares[group, sensor, t]
    return means, members, scatter
