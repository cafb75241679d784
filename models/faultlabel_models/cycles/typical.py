"""A state's typical cycle, from its readings. The web process imports this: no numba."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from faultlabel_models.arrays import Floats, Ints

MOST_CYCLES = 60
CANDIDATES = 8  # cycles that are tried as the pattern for the others
MOST_POINTS = 240


class Cycle(NamedTuple):
    rows: Floats  # (points,) since its start
    low: Floats  # the 10% point of the cycles there
    middle: Floats
    high: Floats


def typical_cycle(column: Floats, runs: Ints, period: float, like: Cycle | None) -> Cycle | None:
    """The median of cycles within `runs` (runs, 2), each shifted to where it matches best.

    It begins where it agrees most with `like`, or else at its lowest. None if no run holds two
    whole cycles.
    """
    step = max(period / MOST_POINTS, 1)
    points = max(round(period / step), 2)
    offsets, length = np.arange(2 * points) * step, round(2 * points * step) + 1
    starts = np.concatenate([[], *(np.arange(a, b - length + 1, period) for a, b in runs)])
    starts = starts[np.linspace(0, len(starts) - 1, min(len(starts), MOST_CYCLES)).astype(int)]
    doubles = column[starts.astype(int)[:, None] + offsets.astype(int)]
    doubles[np.abs(doubles) > 1e100] = np.nan  # too large to square
    doubles = doubles[np.isfinite(doubles).mean(axis=1) > 0.8]
    if not len(doubles):
        return None
    for double in doubles:
        known = np.isfinite(double)
        double[:] = np.interp(offsets, offsets[known], double[known])
    shifts = sliding_window_view(doubles, points, axis=1)[:, :points]  # (cycles, shift, points)
    centred = shifts - shifts.mean(axis=2, keepdims=True)
    lengths, each = (centred**2).sum(axis=2), np.arange(len(shifts))

    def misfit(pattern: Floats) -> Floats:
        apart = pattern - pattern.mean()
        squares: Floats = lengths - 2 * centred @ apart + apart @ apart
        return squares

    candidates = shifts[:: len(shifts) // CANDIDATES + 1, 0]
    pattern = min(candidates, key=lambda one: np.median(misfit(one).min(axis=1)))
    for _ in range(2):
        pattern = np.median(shifts[each, misfit(pattern).argmin(axis=1)], axis=0)
    turn = int(pattern.argmin())
    if like is not None:
        model = np.interp(np.arange(points) / points, like.rows / like.rows[-1], like.middle)
        turn = int(np.argmax([np.roll(pattern, -by) @ model for by in range(points)]))
    cycles = shifts[each, misfit(np.roll(pattern, -turn)).argmin(axis=1)]
    return Cycle(offsets[:points], *np.quantile(cycles, [0.1, 0.5, 0.9], axis=0))
