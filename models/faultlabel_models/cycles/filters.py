"""A cyclic sensor as a sequence of points, each of which describes the shape over two cycles.

A point holds, for each of many random dilated filters, the share of the time that its response
is above a threshold, after ROCKET (Dempster, Petitjean and Webb 2020). That share does not depend
on where a cycle begins. Points are then whitened against the differences between nearby cycles,
so that what varies anyway counts for little.
"""

from typing import Self

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator
from scipy.ndimage import uniform_filter1d

from faultlabel_models.arrays import Bools, Floats, Ints
from faultlabel_models.common.sensors import centre_and_scale
from faultlabel_models.common.stored import FloatArray, IntArray, Stored, check_shape

SHORTEST_SPAN = 20  # rows
MOST_SPANS = 8000  # in a table: a longer one is read over several cycles at a time
TAPS = 5
REACH = 0.45  # of the widest filter, in cycles
SOFTNESS = 0.2  # of a threshold, against the usual response: a hard one feels the sampling
POINTS_PER_CYCLE = 4
LEAST_NOISE = 0.002  # of a share, from cycle to cycle
LEAST_TOTAL_NOISE = 0.02  # for each whitened feature
LEVEL_WEIGHT = 0.5  # against a filter: levels wander more than shapes do
RIDGE = 1.5
RIDGE_IF_FEW = 0.5  # more, times the features for each difference that was seen
HEAVIEST_TAIL, MOST_CUT = 1.5, 10  # how far the root mean square may exceed the robust deviation
LEAST_SHRINK = 0.1  # a direction that whitening would shrink by less is left as it is
SHORT_OUTAGE = 5  # rows
WILD = 100  # standard deviations
CHUNK_ROWS = 8192
SAMPLE_ROWS, SAMPLE_POINTS = 2000, 4000
DECIMALS = 5


class Grid(Stored):
    """Point p describes the rows around the middle of rows p * hop to (p + 1) * hop."""

    span: float = Field(ge=1, le=1e7)  # rows: a whole number of the longest cycle

    @classmethod
    def over(cls, period: float, rows: int) -> "Grid":
        return Grid(span=period * np.ceil(max(SHORTEST_SPAN, rows / MOST_SPANS) / period))

    @property
    def hop(self) -> int:
        return max(round(self.span / POINTS_PER_CYCLE), 1)

    def rows(self, total: int) -> Ints:
        """(points,) each one's middle row, in a table of `total` rows."""
        return np.minimum(np.arange(0, total, self.hop) + self.hop // 2, total - 1)

    def taper(self) -> Floats:
        """A triangle over two spans. It hides the phase even if the period is a little off."""
        side = int(np.ceil(self.span / self.hop)) - 1
        weights = 1 - np.abs(np.arange(-side, side + 1)) * self.hop / self.span
        taper: Floats = weights / weights.sum()
        return taper


class Filters(Stored):
    """One cyclic sensor. Its features are those of the filters, and last its level."""

    name: str
    period: PositiveFloat  # rows
    centre: float
    scale: PositiveFloat
    dilations: IntArray  # (filters,) rows between taps, rising
    weights: FloatArray  # (filters, TAPS + 1) the last is minus the threshold
    gains: FloatArray  # (features,) one over the noise of each; 0 for the level if it drifts
    directions: FloatArray  # (features, some) whitening takes x to x - x D D'
    noise: PositiveFloat  # the summed variance of a whitened point about its neighbours
    freedom: NonNegativeFloat  # how many directions whitening learnt, for each cycle that it saw

    @model_validator(mode="after")
    def _check(self) -> Self:
        count = len(self.dilations)
        check_shape((count, TAPS + 1), self.weights)
        check_shape((count + 1,), self.gains)
        check_shape((count + 1, self.directions.shape[-1]), self.directions)
        if not 1 <= self.dilations.min() <= self.dilations.max() <= 1e6:
            raise ValueError("a filter's dilation is impossible")
        return self

    @classmethod
    def drawn(
        cls,
        name: str,
        column: Floats,
        period: float,
        width: float,
        count: int,
        rng: np.random.Generator,
    ) -> Self:
        """`count` random filters that suit a shape of `width` rows. They are not yet `tuned`."""
        centre, scale = centre_and_scale(column)
        widest = max(REACH * width / (TAPS - 1), 1.5)
        dilations = np.sort((widest + 1) ** rng.random(count)).astype(np.int64)
        return cls(
            name=name,
            period=period,
            centre=centre,
            scale=scale,
            dilations=dilations,
            weights=_random_weights(_standardised(column, centre, scale), dilations, rng),
            gains=np.ones(count + 1),
            directions=np.zeros((count + 1, 1)),
            noise=1,
            freedom=0,
        )

    def tuned(
        self, column: Floats, linked: Bools, grid: Grid, *, drifts: bool
    ) -> tuple[Self, Floats]:
        """Drawn filters with their whitening learnt from this column, and its points."""
        points = self.points_of(column, linked, grid)
        steps = steps_of(points)
        count = max(len(steps), 1)
        deviations = _deviations(steps)
        gains = 1 / (deviations + 0.1 * deviations[:-1].mean() + LEAST_NOISE)
        gains[-1] *= 0 if drifts else LEVEL_WEIGHT
        vectors = np.linalg.eigh((steps * gains).T @ (steps * gains))[1]
        variances = _deviations(steps * gains @ vectors) ** 2
        learnt = variances / (variances + RIDGE + RIDGE_IF_FEW * len(gains) / count)
        shrink = 1 - np.sqrt(1 - learnt)
        kept = shrink >= min(LEAST_SHRINK, shrink.max())
        tuned = self.replace(
            gains=np.round(gains, DECIMALS),
            directions=np.round(vectors[:, kept] * np.sqrt(shrink[kept]), DECIMALS),
            freedom=float(learnt.sum() * POINTS_PER_CYCLE / (np.isfinite(points[:, 0]).sum() + 1)),
        )
        noise = float((tuned._whitened(steps) ** 2).sum()) / count
        return tuned.replace(noise=max(noise, LEAST_TOTAL_NOISE * len(gains))), tuned._whitened(
            points
        )

    def points_of(self, column: Floats, linked: Bools, grid: Grid) -> Floats:
        """(points, features) float32. NaN where a gap, an outage or a unit's end is in sight."""
        values = _standardised(column, self.centre, self.scale)
        points = self._whitened(_shares(values, self.dilations, self.weights, grid))
        points[~seen_points(column, linked, grid)] = np.nan
        return points

    def _whitened(self, shares: Floats) -> Floats:
        """In place."""
        directions = self.directions.astype(shares.dtype)
        shares *= self.gains.astype(shares.dtype)
        shares -= shares @ directions @ directions.T
        return shares


def _standardised(column: Floats, centre: float, scale: float) -> Floats:
    """With missing readings interpolated, and so are wild ones, such as error codes."""
    with np.errstate(over="ignore"):
        values = (column - centre) / scale
    known = np.flatnonzero(np.abs(values) < WILD)
    if 0 < len(known) < len(column):
        values = np.interp(np.arange(len(column)), known, values[known])
    clipped: Floats = np.clip(np.nan_to_num(values), -WILD, WILD).astype(np.float32)
    return clipped


def _smoothed(values: Floats, dilation: int) -> Floats:
    """A tap stands for all the rows up to the next, which keeps noise out of the wide filters."""
    return uniform_filter1d(values, int(dilation)) if dilation > 1 else values


def _random_weights(values: Floats, dilations: Ints, rng: np.random.Generator) -> Floats:
    """Filters that sum to zero, each with a threshold at a random quantile of its response."""
    weights = rng.normal(size=(len(dilations), TAPS))
    weights -= weights.mean(axis=1, keepdims=True)
    rows = rng.integers(len(values), size=SAMPLE_ROWS)
    responses = np.empty((len(dilations), SAMPLE_ROWS))
    for dilation in np.unique(dilations):
        taps = rows + dilation * (np.arange(TAPS)[:, None] - TAPS // 2)
        responses[dilations == dilation] = weights[dilations == dilation] @ _smoothed(
            values, dilation
        ).take(taps, mode="clip")
    responses.sort(axis=1)
    places = (rng.uniform(0.05, 0.95, len(dilations)) * SAMPLE_ROWS).astype(int)
    thresholds = responses[np.arange(len(dilations)), places]
    widths = SOFTNESS * np.maximum(np.abs(responses).mean(axis=1), 1e-3)
    scaled: Floats = np.round(np.column_stack([weights, -thresholds]) / widths[:, None], DECIMALS)
    return scaled


def _shares(values: Floats, dilations: Ints, weights: Floats, grid: Grid) -> Floats:
    """(points, filters + 1): the tapered mean of each soft threshold, and of the level."""
    hop, margin = grid.hop, TAPS // 2 * int(dilations.max())
    points = -(-len(values) // hop)
    padded = np.pad(values, (margin, margin + hop), mode="edge")
    sums = np.empty((len(dilations) + 1, points), np.float32)
    sums[-1] = padded[margin : margin + points * hop].reshape(points, hop).sum(axis=1)
    step, ones = max(CHUNK_ROWS // hop, 1), np.ones(hop, np.float32)
    for dilation in np.unique(dilations):
        own = np.flatnonzero(dilations == dilation)
        matrix, smooth = weights[own].astype(np.float32), _smoothed(padded, dilation)
        for first in range(0, points, step):
            rows = min(step, points - first) * hop
            taps = np.ones((TAPS + 1, rows), np.float32)
            for tap in range(TAPS):
                start = margin + first * hop + (tap - TAPS // 2) * dilation
                taps[tap] = smooth[start : start + rows]
            responses = matrix @ taps
            np.clip(responses, -0.5, 0.5, out=responses)
            sums[own, first : first + step] = (responses.reshape(-1, hop) @ ones).reshape(
                len(own), -1
            )
    taper = (grid.taper() / hop).astype(np.float32)
    for row in sums:
        row[:] = np.convolve(row, taper)[len(taper) // 2 :][:points]
    return np.ascontiguousarray(sums.T)


def seen_points(column: Floats, linked: Bools, grid: Grid) -> Bools:
    """(points,) whether the rows that a point draws on are there, and in one run."""
    edges = np.flatnonzero(np.diff(np.isfinite(column), prepend=True, append=True)).reshape(-1, 2)
    broken = np.append(~linked, True)
    for start, stop in edges[edges[:, 1] - edges[:, 0] > max(SHORT_OUTAGE, grid.hop // 4)]:
        broken[start : stop + 1] = True
    breaks, rows = np.flatnonzero(broken), grid.rows(len(column))
    reach = len(grid.taper()) * grid.hop // 2 + round(REACH * grid.span / TAPS)
    before, after = (np.searchsorted(breaks, rows + side, "right") for side in (-reach, reach))
    seen: Bools = before == after
    return seen


def _deviations(steps: Floats) -> Floats:
    """Of each column. Steps across changes of state are no noise, and show as a heavy tail."""
    if not len(steps):
        return np.zeros(steps.shape[1])
    usual = 1.48 * np.median(np.abs(steps), axis=0)
    whole = np.sqrt((steps**2).mean(axis=0))
    deviations: Floats = np.clip(HEAVIEST_TAIL * usual, whole / MOST_CUT, whole)
    return deviations


def steps_of(points: Floats) -> Floats:
    """A sample of the differences between points that just share no rows, scaled as one's noise."""
    lag, seen = 2 * POINTS_PER_CYCLE, np.isfinite(points.sum(axis=1))
    first = np.flatnonzero(seen[lag:] & seen[:-lag])
    first = first[:: max(len(first) // SAMPLE_POINTS + 1, 2)]
    steps: Floats = (points[first + lag] - points[first]).astype(np.float64) / np.sqrt(2)
    return steps
