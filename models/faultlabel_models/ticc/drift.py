"""Sensors whose level only marks the passing of time, and the baseline that is taken off them."""

from itertools import pairwise

import numpy as np
from pydantic import PositiveInt
from scipy.ndimage import median_filter

from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.common.stored import Stored
from faultlabel_models.data import SensorTable

LONG_ROWS = 2000  # in a shorter unit, a slow change may well be what happened
PIECES = 64  # of a unit, whose medians are its slow course
LEAST_SHARE = 0.3  # of a sensor's variance, in that course
MOST_RETURN = 0.25  # how far the course has forgotten itself after a sixteenth of the unit
LEAST_CREEP = 0.15  # its median move in an eighth of the unit, in its own deviations
STEP = 4  # times the median move from piece to piece
HORIZONS = 4  # to the longest unit
KNOTS = 32  # to a horizon
PIECE_READINGS = 500  # are enough for a median


class Drift(Stored):
    """A drifting sensor is read against its running median over `horizon` rows."""

    horizon: PositiveInt
    low: float  # the limits of that baseline: a level far from any in the fit is still news
    high: float


def drifting_sensors(data: SensorTable, names: list[str]) -> list[str]:
    """Those that creep, in most long units, and seldom come back to where they were.

    A sensor that steps between levels and holds them does not creep.
    """
    bounds = data.unit_bounds()
    longest = np.argsort(-np.diff(bounds), kind="stable")[:9]
    units = [slice(*bounds[u : u + 2]) for u in longest if bounds[u + 1] - bounds[u] >= LONG_ROWS]
    found = []
    for name in names:
        column = data.column(name)
        if 2 * sum(_creeps(column[unit]) for unit in units) > len(units):
            found.append(name)
    return found


def _creeps(column: Floats) -> bool:
    readings = column[:: len(column) // 20_000 + 1]
    readings = readings[np.isfinite(readings)]
    if len(readings) < 4 * PIECES:
        return False
    readings = np.clip(readings, *np.quantile(readings, [0.005, 0.995]))
    readings = readings / (np.abs(readings).max() or 1)
    course = np.array([np.median(piece) for piece in np.array_split(readings, PIECES)])
    near, far = (course[lag:] - course[:-lag] for lag in (PIECES // 16, PIECES // 8))
    moves = np.diff(course)
    gradual = np.cumsum(moves * (np.abs(moves) <= STEP * np.median(np.abs(moves))))
    return bool(
        course.var() > LEAST_SHARE * readings.var()
        and np.mean(near**2) / 2 < MOST_RETURN * course.var()
        and np.median(np.abs(far)) > LEAST_CREEP * course.std()
        and gradual.std() > course.std() / 2
    )


def drift_of(data: SensorTable, name: str) -> Drift:
    column = data.column(name)
    low, high = np.quantile(column[np.isfinite(column)], [0.005, 0.995])
    horizon = int(np.diff(data.unit_bounds()).max()) // HORIZONS + 1
    return Drift(horizon=horizon, low=low - 2 * (high - low), high=high + 2 * (high - low))


def baseline(data: SensorTable, name: str, drift: Drift, rows: Ints) -> Floats:
    """At these rows, the running median within each unit, by way of the medians of short pieces."""
    column, step, line = data.column(name), drift.horizon // KNOTS + 1, np.zeros(len(rows))
    thin = step // PIECE_READINGS + 1
    for start, stop in pairwise(data.unit_bounds()):
        own = slice(*np.searchsorted(rows, [start, stop]))
        known = start + np.flatnonzero(np.isfinite(column[start:stop:thin])) * thin
        if len(known) < PIECE_READINGS:  # thinning may have missed a sensor that is seldom logged
            known = start + np.flatnonzero(np.isfinite(column[start:stop]))
        if len(known) and own.start < own.stop:
            pieces = np.split(known, np.flatnonzero(np.diff((known - start) // step)) + 1)
            places = np.array([piece.mean() for piece in pieces])
            knots = np.array([np.median(column[piece]) for piece in pieces])
            # Without its trend the course can be mirrored, so a fault at either end stands out.
            slopes = np.diff(knots) / np.diff(places)
            trend = (np.median(slopes) if len(slopes) else 0) * (places - start)
            smooth = median_filter(knots - trend, min(KNOTS, len(knots)) | 1, mode="mirror")
            line[own] = np.interp(rows[own], places, smooth + trend)
    return np.clip(line, drift.low, drift.high)
