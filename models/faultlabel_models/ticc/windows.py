"""Each row's window, and the two passes over them: their moments and their costs in a state.

A row's window is centred on it. Cells beyond a unit, gap or jump, or in an outage, are unobserved:
costs use the marginal of the rest, and moments use their expectation.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from faultlabel_models.arrays import Bools, Floats, Ints
from faultlabel_models.ticc.glasso import to_blocks
from faultlabel_models.ticc.readings import Readings

BETA_SHARE_AT_A_JUMP = 0.25
BLOCK_CELLS = 40_000  # of windows copied at a time: they stay in the processor's cache
SLIDING_CELLS = 120_000


@dataclass(frozen=True)
class Gaussian:
    mean: Floats
    covariance: Floats
    toeplitz: Floats | None = field(default=None, kw_only=True)  # its inverse, if block Toeplitz


@dataclass(frozen=True)
class Windows:
    width: int
    padded: Floats  # (all rows + width - 1, sensors)
    rows: Ints  # (windows,) the rows whose windows these are
    beta_share: Floats  # (windows,) the share of beta that a change of state costs here
    pattern: Ints  # (windows,) positions in `observed`
    observed: Bools  # (patterns, size)
    noise: Floats  # (size, size) covariance that every window is taken to carry
    ridge: Floats  # (size,) scatter added to every state, which steadies the tiny ones
    stride: int = 1  # rows that each window stands for

    @classmethod
    def of(
        cls, readings: Readings, width: int, ridge: Floats, noise: Floats, drift: Floats
    ) -> Self:
        """Each sensor has three variances: `ridge` is what a tiny state is drawn towards, `noise`
        is added to every cell, and `drift` to the level of a whole window."""
        rows, sensors = readings.values.shape
        size, before = sensors * width, width // 2
        padded = np.pad(readings.values, ((before, width - 1 - before), (0, 0)))
        pattern, observed = _patterns(readings, width)
        ridge = np.tile(ridge, width) * (1 + size / 4)
        noise = np.diag(np.tile(noise, width)) + np.tile(np.diag(drift), (width, width))
        # No window sees a jump, so its evidence for a change of state is counted here.
        beta_share = np.where(
            readings.linked, np.where(readings.jumps, BETA_SHARE_AT_A_JUMP, 1.0), 0
        )
        return cls(width, padded, np.arange(rows), beta_share, pattern, observed, noise, ridge)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def size(self) -> int:
        return self.sensors * self.width

    @property
    def sensors(self) -> int:
        return int(self.padded.shape[1])

    @cached_property
    def stacked(self) -> Floats:
        """(all rows, size): each row's window. It is a view, and never built whole."""
        return sliding_window_view(self.padded.ravel(), self.size)[:: self.sensors]

    @property
    def centre(self) -> slice:
        """The cells of a window's own row."""
        return slice(self.width // 2 * self.sensors, (self.width // 2 + 1) * self.sensors)

    def thinned(self, stride: int) -> Self:
        """Every stride-th window; only those of full length, unless they are too few."""
        cells = self.observed.reshape(-1, self.width, self.sensors)
        full = (cells.sum(axis=2).min(axis=1) > 0)[self.pattern]
        kept = np.flatnonzero(full | (full.mean() < 0.7))[::stride]
        beta_share = np.minimum.reduceat(
            self.beta_share[: kept[-1] + 1], np.append(0, kept[:-1] + 1)
        )
        return replace(
            self,
            rows=self.rows[kept],
            beta_share=beta_share,
            pattern=self.pattern[kept],
            stride=stride,
        )

    def centres(self) -> Floats:
        """(windows, sensors): each window's own row, NaN where unobserved."""
        seen = self.observed[self.pattern, self.centre]
        return np.where(seen, self.stacked[self.rows, self.centre], np.nan)

    @cached_property
    def _groups(self) -> list[tuple[Ints, Ints]]:
        """For each pattern with any observed cell: those cells, and its windows."""
        order = np.argsort(self.pattern, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(self.pattern[order])) + 1)
        seen = [(self.observed[self.pattern[group[0]]], group) for group in groups if len(group)]
        return [(np.flatnonzero(cells), group) for cells, group in seen if cells.any()]

    def _blocks(self, cells: Ints, group: Ints) -> Iterator[tuple[Ints, Floats]]:
        step = max(BLOCK_CELLS // self.size, 512)
        for start in range(0, len(group), step):
            positions = group[start : start + step]
            block = self.stacked[self.rows[positions]]
            yield positions, block if len(cells) == self.size else block[:, cells]

    def costs(self, states: Sequence[Gaussian]) -> Floats:
        """(states, windows): minus equation 2 (its n corrected to nw), expected under `noise`."""
        return self._distances(states, as_costs=True)

    def misfit(self, state: Gaussian, members: Bools) -> Floats:
        """The members' squared Mahalanobis distance per observed cell: about 1 if they fit."""
        pattern = self.pattern[members]
        cells = self.observed.sum(axis=1)[pattern]
        chosen = replace(self, rows=self.rows[members], pattern=pattern)
        distances = chosen._distances([state], as_costs=False)[0]
        return np.where(cells > 0, np.maximum(distances, 1e-9) / np.maximum(cells, 1), np.nan)

    def _distances(self, states: Sequence[Gaussian], *, as_costs: bool) -> Floats:
        means = np.array([state.mean for state in states], np.float32)
        covariances = np.array([state.covariance for state in states])
        result = np.zeros((len(states), len(self)), np.float32)
        sliding = [(state.mean, state.toeplitz) for state in states if state.toeplitz is not None]
        for cells, group in self._groups:
            factors = np.linalg.cholesky(covariances[:, cells[:, None], cells])
            whiten = np.linalg.inv(factors)
            offsets = ((whiten @ self.noise[cells[:, None], cells]) * whiten).sum(axis=(1, 2))
            if as_costs:
                scales = np.diagonal(factors, axis1=1, axis2=2) * np.sqrt(2 * np.pi)
                offsets += 2 * np.log(scales).sum(axis=1)
            most_rows = len(cells) == self.size and 2 * len(group) > len(self.padded)
            if most_rows and len(sliding) == len(states):
                for state, (mean, precision) in enumerate(sliding):
                    distances = _sliding_distances(self.padded, mean, precision)
                    result[state, group] = distances[self.rows[group]] + offsets[state]
                continue
            whiten = whiten.astype(np.float32)
            for positions, block in self._blocks(cells, group):
                columns = np.ascontiguousarray(block.T)
                for state, mean in enumerate(means[:, cells, None]):
                    white = whiten[state] @ (columns - mean)
                    result[state, positions] = np.einsum("ij,ij->j", white, white) + offsets[state]
        return result / 2 if as_costs else result

    def moments(self, members: Bools, guess: Gaussian | None) -> tuple[int, Gaussian]:
        """The members that have readings: their number, mean and covariance, `noise` included.

        Unobserved cells are expected under `guess`; with none, a few rounds of EM supply it.
        """
        parts = [
            (cells, len(chosen), self._observed_moments(cells, chosen))
            for cells, group in self._groups
            if len(chosen := group[members[group]])
        ]
        count = sum(weight for _, weight, _ in parts)
        if count == 0:
            return 0, guess or Gaussian(np.zeros(self.size), np.eye(self.size))
        if len(parts) == 1 and len(parts[0][0]) == self.size:
            return count, parts[0][2]
        rounds = 1 if guess else 4
        guess = guess or self._independent_cells(parts)
        for _ in range(rounds):
            filled = [(weight, _completed(cells, seen, guess)) for cells, weight, seen in parts]
            moments = _pooled(filled)
            guess = Gaussian(moments.mean, moments.covariance + np.diag(self.ridge / count))
        return count, moments

    def _observed_moments(self, cells: Ints, group: Ints) -> Gaussian:
        origin = self.stacked[self.rows[group[0]], cells].astype(np.float64)
        total, products = np.zeros(len(cells)), np.zeros((len(cells), len(cells)))
        for _, block in self._blocks(cells, group):
            centred = block.astype(np.float64)
            centred -= origin
            total += np.ones(len(block)) @ centred
            products += centred.T @ centred
        mean = total / len(group)
        covariance = products / len(group) - np.outer(mean, mean)
        return Gaussian(origin + mean, covariance + self.noise[cells[:, None], cells])

    def _independent_cells(self, parts: list[tuple[Ints, int, Gaussian]]) -> Gaussian:
        sums = np.zeros((3, self.sensors))
        for cells, weight, seen in parts:
            powers = (np.ones(len(cells)), seen.mean, seen.mean**2 + np.diag(seen.covariance))
            sums += [weight * np.bincount(cells % self.sensors, p, self.sensors) for p in powers]
        mean, square = sums[1:] / np.maximum(sums[0], 1)
        variance = np.where(sums[0] > 0, np.maximum(square - mean**2, 1e-6), 1)
        return Gaussian(np.tile(mean, self.width), np.diag(np.tile(variance, self.width)))


def _pooled(parts: Sequence[tuple[int, Gaussian]]) -> Gaussian:
    """The moments of several sets of windows together, from each one's number and moments."""
    weights = np.array([count for count, _ in parts], np.float64)
    weights /= weights.sum()
    means = np.array([part.mean for _, part in parts])
    apart = means - weights @ means
    within = sum(w * part.covariance for w, (_, part) in zip(weights, parts, strict=True))
    return Gaussian(weights @ means, within + (apart.T * weights) @ apart)


def _completed(cells: Ints, seen: Gaussian, guess: Gaussian) -> Gaussian:
    if len(cells) == len(guess.mean):
        return seen
    known = guess.covariance[cells[:, None], cells]
    slopes = np.linalg.solve(known, guess.covariance[cells]).T
    mean = guess.mean + slopes @ (seen.mean - guess.mean[cells])
    return Gaussian(mean, guess.covariance + slopes @ (seen.covariance - known) @ slopes.T)


def _patterns(readings: Readings, width: int) -> tuple[Ints, Bools]:
    """Each row's pattern, and the cells that each pattern observes."""
    present = readings.present
    opens = ~readings.linked | readings.jumps
    opens[1:] |= (present[1:] != present[:-1]).any(axis=1)
    starts = np.flatnonzero(opens)
    piece, row = np.cumsum(opens) - 1, np.arange(len(present))
    sensor_sets, sensor_set = np.unique(present[starts], axis=0, return_inverse=True)
    first = np.maximum(starts[piece] - row + width // 2, 0)
    last = np.minimum(np.append(starts[1:], len(row))[piece] - row + width // 2, width) - 1
    shape = (len(sensor_sets), width, width)
    keys = np.ravel_multi_index((sensor_set.ravel()[piece], first, last), shape)
    changes = np.flatnonzero(np.diff(keys, prepend=-1))  # few, so sorting them is quick
    keys, pattern = np.unique(keys[changes], return_inverse=True)
    pattern = pattern.repeat(np.diff(changes, append=len(row)))
    sensor_set, first, last = np.unravel_index(keys, shape)
    steps = (first[:, None] <= np.arange(width)) & (np.arange(width) <= last[:, None])
    observed = steps[:, :, None] & sensor_sets[sensor_set][:, None, :]
    return pattern, observed.reshape(len(keys), -1)


def _sliding_distances(values: Floats, mean: Floats, precision: Floats) -> Floats:
    """(rows - width + 1,): the squared distance of each window of `values` (rows, sensors).

    With a block Toeplitz `precision`, overlapping windows share their products of two rows.
    Computing each once divides the work by the width of the window.
    """
    sensors = values.shape[1]
    width = len(mean) // sensors
    # Rows are taken from the state's own level, so that single precision is enough.
    level = mean[:sensors].astype(np.float32)
    rest = mean - np.tile(level, width)
    linear = -2 * (precision @ rest).reshape(width, sensors)
    blocks = to_blocks(precision, width) * np.where(np.arange(width), 2, 1)[:, None, None]
    weights = np.vstack([blocks.reshape(-1, sensors), linear[::-1]]).astype(np.float32)

    distances = np.full(len(values) - width + 1, rest @ precision @ rest, np.float32)
    step = min(max(SLIDING_CELLS // len(mean), 512), len(distances))
    span = step + width - 1
    rows = np.zeros((sensors, span + width - 1), np.float32)  # its unfilled end is never summed
    later = sliding_window_view(rows, span, axis=1)
    weighted = np.empty((len(weights), span), np.float32)
    earlier, terms = weighted[:-width].reshape(width, sensors, span), weighted[-width:]
    for start in range(0, len(distances), step):
        chunk, total = values[start : start + span], distances[start : start + step]
        np.subtract(chunk.T, level[:, None], out=rows[:, : len(chunk)])
        np.matmul(weights, rows[:, :span], out=weighted)
        products = np.einsum("slt,lst->lt", later, earlier)
        # A row with `lag` rows after it in a window adds its products with itself and with those.
        for lag in range(1, width):
            products[lag] += products[lag - 1]
        terms += products
        for place in range(width):
            total += terms[width - 1 - place, place : place + len(total)]
    return distances
