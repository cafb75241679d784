"""The states of the cyclic sensors, as they are stored. The web process imports this: no numba.

`points` is (points, sensors, features), and NaN where a sensor cannot be seen: see filters.py.
"""

from collections.abc import Mapping
from typing import Self

import numpy as np
from pydantic import Field, model_validator
from scipy.ndimage import uniform_filter1d
from scipy.sparse import csr_array

from faultlabel_models.arrays import Bools, Floats, Ints
from faultlabel_models.common.sensors import profile_of
from faultlabel_models.common.stored import FloatArray, GappyArray, Stored, check_shape
from faultlabel_models.cycles.filters import (
    DECIMALS,
    POINTS_PER_CYCLE,
    SHORTEST_SPAN,
    Filters,
    Grid,
    steps_of,
)
from faultlabel_models.cycles.rhythm import period_near
from faultlabel_models.data import SensorTable
from faultlabel_models.result import Segments

MOST_FILTERS, FEWEST_FILTERS, ALL_FILTERS = 256, 32, 512  # for a sensor, and for all together
SWITCH_PRICE = 3.5  # in cycles' worth of noise
BLUR = POINTS_PER_CYCLE + 1  # points on each side of a change that see both shapes
AVERAGED = 4 * POINTS_PER_CYCLE + 1  # points whose mean is held against a state's
DIMENSIONS = 48
SMEAR = 2.0  # the least ratio of one point's squared distance to that of such a mean
ALLOWANCE = 1.5  # times the furthest that a state strayed in the fit


class Shape(Stored):
    """One state. Arrays are (sensors,), and from `level` on in the sensors' own units."""

    rows: int  # that it was estimated from; with none, it is never predicted
    mean: FloatArray  # (sensors, features) of its points
    limit: FloatArray  # the squared distance from that, beyond which points are unknown
    level: GappyArray
    spread: GappyArray
    low: GappyArray  # the 5% point
    high: GappyArray
    period: FloatArray  # rows


class Cycles(Grid):
    sensors: list[Filters] = Field(min_length=1)
    independent: float = Field(ge=1)  # how many sensors with noise of their own they amount to
    states: list[Shape]

    @model_validator(mode="after")
    def _check(self) -> Self:
        count, features = len(self.sensors), len(self.sensors[0].gains)
        check_shape((features,), *(sensor.gains for sensor in self.sensors))
        for shape in self.states:
            check_shape((count, features), shape.mean)
            check_shape((count,), shape.limit, shape.period)
            check_shape((count,), shape.level, shape.spread, shape.low, shape.high)
        return self

    @property
    def names(self) -> list[str]:
        return [sensor.name for sensor in self.sensors]

    @property
    def noise(self) -> float:
        return sum(sensor.noise for sensor in self.sensors)

    @property
    def freedom(self) -> float:
        return float(np.mean([sensor.freedom for sensor in self.sensors]))

    def eased(self, price: float) -> float:
        """A price for one sensor, for all. Noise alone gains 1, and more surely the more sensors
        there are; without this, a change in one sensor would drown in the noise of the rest."""
        return float(1 + (price - 1) / self.independent**0.5)

    @classmethod
    def fitted(
        cls,
        data: SensorTable,
        linked: Bools,
        periods: Mapping[str, float],
        drifting: list[str],
        rng: np.random.Generator,
    ) -> tuple[Self, Floats]:
        """Filters for the sensors of `periods`, as yet with no states, and the table's points."""
        grid = Grid.over(max(periods.values()), len(data))
        count = int(np.clip(ALL_FILTERS // len(periods), FEWEST_FILTERS, MOST_FILTERS))
        points = np.empty((len(grid.rows(len(data))), len(periods), count + 1), np.float32)
        sensors = []
        for at, (name, period) in enumerate(periods.items()):
            column, width = data.column(name), period * np.ceil(SHORTEST_SPAN / period)
            drawn = Filters.drawn(name, column, period, width, count, rng)
            sensor, points[:, at] = drawn.tuned(column, linked, grid, drifts=name in drifting)
            sensors.append(sensor)
        return cls(
            span=grid.span, sensors=sensors, independent=_independent(points), states=[]
        ), points

    def points_of(self, data: SensorTable, linked: Bools) -> Floats:
        data.columns(self.names)  # names all that are missing
        parts = [one.points_of(data.column(one.name), linked, self) for one in self.sensors]
        return np.stack(parts, axis=1)

    def costs(self, points: Floats, rows: int) -> Floats:
        """(states, rows), in units of the price of a change of state."""
        squares = np.zeros((len(self.states), len(points)), np.float32)
        for at in range(len(self.sensors)):
            means = np.array([shape.mean[at] for shape in self.states], np.float32)
            origin = means.mean(axis=0)  # near the points, so that single precision is enough
            products = (means - origin) @ (points[:, at] - origin).T
            squares += np.nan_to_num(((means - origin) ** 2).sum(axis=1)[:, None] - 2 * products)
        squares -= squares.min(axis=0)
        squares /= self.eased(SWITCH_PRICE) * POINTS_PER_CYCLE * self.noise * self.hop
        every, middles = np.arange(rows), self.rows(rows)
        costs = np.array([np.interp(every, middles, own) for own in squares], np.float32)
        costs[[shape.rows == 0 for shape in self.states]] = np.inf
        return costs

    def estimated(self, data: SensorTable, points: Floats, segments: Segments) -> Self:
        """With the states of these segments. One that has too few rows here stays as it is."""
        states, values = segments.row_states(len(data)), data.columns(self.names)
        labels = np.maximum(states[self.rows(len(data))], 0)  # 0 is unknown
        core, seen = cores(labels, np.zeros(len(labels), bool)), np.isfinite(points[:, :, 0])
        scale = np.array([sensor.scale for sensor in self.sensors])
        shapes = list(self.states)
        for state in range(1, max(len(shapes), int(states.max())) + 1):
            rows, own = np.flatnonzero(states == state), segments.state == state
            if state <= len(self.states) and len(rows) < min(
                3 * self.span, shapes[state - 1].rows + 1
            ):
                continue
            runs = np.column_stack([segments.start[own], segments.stop[own]])
            means, limits, periods = [], [], []
            for at, sensor in enumerate(self.sensors):
                chosen = core & (labels == state) & seen[:, at]
                members = points[chosen if chosen.any() else seen[:, at], at]
                members = members if len(members) else np.zeros_like(points[:1, at])
                means.append(members.mean(axis=0, dtype=np.float64))
                limits.append(_limit(members, means[-1], sensor))
                periods.append(
                    period_near(values[:, at], runs, sensor.period) if len(runs) else sensor.period
                )
            level, spread, low, high = profile_of(values, rows, scale)
            shape = Shape(
                rows=len(rows),
                mean=np.round(means, DECIMALS),
                limit=np.array(limits),
                level=level,
                spread=spread,
                low=low,
                high=high,
                period=np.array(periods),
            )
            shapes[state - 1 : state] = [shape]
        return self.replace(states=shapes)

    def strangeness(self, points: Floats, labels: Ints) -> Floats:
        """(points,) the log of how far beyond its state's limit the worst sensor is.

        NaN where none is seen. `labels` are positions in `states`. Near a change of state the
        points lie between two shapes, so those take the value of the nearest that do not.
        """
        core = cores(labels, np.zeros(len(labels), bool))
        worst = np.full(len(labels), np.nan)
        for label in np.unique(labels):
            shape, members = self.states[label], labels == label
            for at in range(len(self.sensors)):
                seen = np.flatnonzero(members & np.isfinite(points[:, at, 0]))
                if len(chosen := seen[core[seen]]):
                    # Averaging sees slight changes, but alone it would smear a gross one.
                    averaged, single = _distances(points[chosen, at], shape.mean[at])
                    scores = np.log(np.minimum(averaged, single / SMEAR) / shape.limit[at] + 1e-9)
                    worst[seen] = np.fmax(worst[seen], np.interp(seen, chosen, scores))
        return worst

    def vectors(self, points: Floats, segments: Segments, rows: int) -> Floats:
        """(segments, DIMENSIONS): a random projection of their mean points, in which states lie
        at least 1.5 apart if noise allows. A segment that cannot be seen has its state's."""
        means = np.array([shape.mean.ravel() for shape in self.states])
        owner = segments.row_segments(rows)[self.rows(rows)] + 1
        flat = points.reshape(len(points), -1)
        chosen = cores(owner, np.zeros(len(owner), bool)) & np.isfinite(flat).all(axis=1)
        found = group_means(np.nan_to_num(flat), owner, chosen)[1:]
        seen = np.flatnonzero(np.bincount(owner, chosen)[1:])
        vectors = means[np.maximum(segments.state, 1) - 1]
        vectors[seen] = found[seen]
        apart = ((means[:, None] - means) ** 2).sum(axis=2)
        nearest = apart[apart > 0.1 * self.noise].min(initial=np.inf)
        scaled = (vectors - means.mean(axis=0)) / np.sqrt(min(nearest / 2.25, self.noise))
        # The legacy generator's numbers are fixed for good, as those of a dictionary must be.
        signs = np.random.RandomState(0).choice([-1, 1], (flat.shape[1], DIMENSIONS))
        projected: Floats = (scaled @ signs / DIMENSIONS**0.5).astype(np.float32)
        return projected


def cores(labels: Ints, opens: Bools) -> Bools:
    """The points that see one segment alone; of a label that has none, all its points."""
    changes = np.flatnonzero((np.diff(labels) != 0) & ~opens[1:]) + 1
    core = np.ones(len(labels), bool)
    core[np.clip(changes[:, None] + np.arange(-BLUR, BLUR), 0, len(labels) - 1)] = False
    enough = np.bincount(labels, core) >= POINTS_PER_CYCLE
    return core | ~enough[labels]


def group_means(points: Floats, labels: Ints, chosen: Bools | None = None) -> Floats:
    """(labels, features) of all points, or of the `chosen`."""
    weights = np.ones(len(labels), bool) if chosen is None else chosen
    members = csr_array((weights.astype(points.dtype), (labels, np.arange(len(labels)))))
    means: Floats = members @ points / np.maximum(members.sum(axis=1), 1)[:, None]
    return means


def _independent(points: Floats) -> float:
    """The participation ratio of the sensors, by how alike their noise is."""
    steps = steps_of(points.reshape(len(points), -1))[:500].reshape(-1, *points.shape[1:])
    if points.shape[1] == 1 or len(steps) < 10:
        return 1.0
    apart = np.triu_indices(len(steps), POINTS_PER_CYCLE)
    likeness = np.array([(own @ own.T)[apart] for own in steps.transpose(1, 0, 2)])
    return max(
        float(len(likeness) * (likeness**2).sum() / ((likeness.sum(axis=0) ** 2).sum() + 1e-9)), 1
    )


def _distances(points: Floats, mean: Floats) -> tuple[Floats, Floats]:
    """Each (points,): the squared distance from `mean` of their running mean, and of each."""
    apart = points - mean.astype(np.float32)
    running = uniform_filter1d(apart, AVERAGED, axis=0)
    return np.einsum("ij,ij->i", running, running), np.einsum("ij,ij->i", apart, apart)


def _limit(members: Floats, mean: Floats, sensor: Filters) -> float:
    """New points stray further than fitted ones, which the whitening and the mean have seen."""
    if (blocks := len(members) // AVERAGED) < 200:
        averaged = _distances(members, mean)[0]
    else:  # enough without overlap
        means = members[: blocks * AVERAGED].reshape(blocks, AVERAGED, -1).mean(axis=1)
        averaged = ((means - mean) ** 2).sum(axis=1)
    usual = max(float(np.quantile(averaged, 0.98)), sensor.noise * POINTS_PER_CYCLE / AVERAGED)
    optimism = (1 + sensor.freedom) * (1 + 2 * AVERAGED / len(members))
    return float(ALLOWANCE * optimism * usual)
