"""The window, beta and each sensor's noise, read from pilot fits that have states to spare."""

from dataclasses import dataclass, replace

import numpy as np

from faultlabel_models.arrays import Bools, Floats, Ints
from faultlabel_models.ticc.em import Clustering
from faultlabel_models.ticc.readings import Readings, Scaling
from faultlabel_models.ticc.search.merging import SLACK, initial_clustering, search_windows
from faultlabel_models.ticc.windows import Windows

USUAL_WINDOW = 5
USUAL_SIZE = 100  # cells in a window
PILOT_STATES = 6  # which `initial_clustering` doubles
PILOT_ROUNDS = 6
STEADY_ROWS = 40  # segments are taken to be this long, unless the rows show otherwise
NOISE_SHARE = 0.01  # of a sensor's variance within states
CLEARLY_BETTER = 0.1  # in log likelihood for each row
HIDDEN_MEMORY = 4
HOLDING = 0.25  # of a sensor's usual step from row to row; white noise gives 0.13
PENALTY_MARGIN = 1.5  # real readings have heavier tails than the normal distribution


@dataclass(frozen=True)
class Calibration:
    window: int
    switch_penalty: float
    overcount: float  # how many times the windows' costs count each piece of evidence
    segment_rows: float
    variance: Floats  # each sensor's, within states
    floors: dict[str, Floats]  # ridge, noise and drift: see Windows.of


@dataclass(frozen=True)
class _Pilot:
    clustering: Clustering
    found: Calibration

    def forecast_cost(self) -> float:
        """The mean cost of a row given those before it: comparable between widths of window."""
        clustering = self.clustering
        windows, labels = clustering.windows, clustering.labels
        older = np.arange(windows.size) < windows.size - windows.sensors
        past = replace(windows, observed=windows.observed & older).costs(clustering.states)
        costs = (clustering.costs - past)[labels, np.arange(len(labels))]
        rows, switches = windows.stride * len(windows), len(clustering.switches())
        switching = switches * np.log(len(clustering.states) * (1 + rows / (switches + 1)))
        overfit = len(clustering.states) * windows.sensors * windows.size / 2
        return float(costs.mean(dtype=np.float64) + switching / rows + overfit / len(windows))


def calibrate(
    readings: Readings, scaling: Scaling, window: int | None, states: int, rng: np.random.Generator
) -> Calibration:
    found = _calibrate(readings, scaling, window, states, rng)
    drift = np.where(_holds_its_level(readings.values), 0, found.floors["drift"])
    for sensor in (scaling.names.index(name) for name in scaling.drifting):
        # What wanders about the baseline earns no state either. Clipping spares real excursions.
        values = readings.values[readings.present[:, sensor], sensor, None]
        if len(values):
            reach = 3 * np.median(np.abs(values))
            variance, memory = _spread(np.clip(values, -reach, reach), scaling.rounding[[sensor]])
            drift[sensor] = max(drift[sensor], variance[0] * memory[0] / found.overcount)
    return replace(found, floors=found.floors | {"drift": drift})


def _calibrate(
    readings: Readings, scaling: Scaling, window: int | None, states: int, rng: np.random.Generator
) -> Calibration:
    width, spare = window or _usual_window(readings, states), max(PILOT_STATES, states)
    rows = min(STEADY_ROWS, len(readings.values) // (4 * states) + 1)
    steady = _pilot(readings, scaling, width, spare, rows, rng)
    if window not in (None, 1):
        return steady.found
    # If brief segments explain most sensors far better, either the mode changes every few rows,
    # and any longer window mixes modes, or the sensors oscillate, and it forecasts them better.
    hopping = _pilot(readings, scaling, 1, spare, 1, rng)
    sharper = np.median(hopping.found.variance / steady.found.variance) < 1 / 2
    brief = sharper and hopping.found.segment_rows < rows
    if brief and hopping.forecast_cost() < steady.forecast_cost() - CLEARLY_BETTER:
        return hopping.found
    return steady.found


def _holds_its_level(values: Floats) -> Bools:
    """(sensors,) whether it seldom moves from one stretch to the next, for all its noise.

    Such a sensor seems to wander only because a pilot state joins several of its levels.
    """
    stretches = len(values) // STEADY_ROWS
    if stretches < 6:
        return np.zeros(values.shape[1], bool)
    cells = values[: stretches * STEADY_ROWS].reshape(stretches, STEADY_ROWS, -1)
    levels = np.median(cells, axis=1)
    noise = np.median(np.diff(cells, axis=1).std(axis=1), axis=0)
    holds: Bools = np.median(np.abs(levels[2:] - levels[:-2]), axis=0) <= HOLDING * noise
    return holds


def _usual_window(readings: Readings, states: int) -> int:
    """Shorter where there are many sensors, few rows or short units."""
    rows, sensors = readings.values.shape
    sequence_rows = rows // np.count_nonzero(~readings.linked)
    limits = (USUAL_SIZE // sensors, rows // (4 * states * sensors), sequence_rows // 3)
    return max(1, int(min(USUAL_WINDOW, *limits)))


def _pilot(
    readings: Readings,
    scaling: Scaling,
    width: int,
    states: int,
    rows: int,
    rng: np.random.Generator,
) -> _Pilot:
    """Begin with segments of `rows`. Beta follows the segments that it gives until they agree."""
    jitter, noise = scaling.jitter, scaling.rounding + NOISE_SHARE * scaling.jitter
    windows = search_windows(Windows.of(readings, width, jitter, noise, np.zeros_like(noise)))
    clustering = initial_clustering(
        windows, states, rows / 2, _switch_penalty(windows.width, rows), rng
    )
    for _ in range(PILOT_ROUNDS):
        clustering.run(3, slack=SLACK)
        found = _read(clustering, rows, jitter)
        penalty = _switch_penalty(found.overcount, found.segment_rows)
        if clustering.converged and penalty < 1.1 * clustering.switch_penalty:
            break
        clustering.switch_penalty = penalty
    return _Pilot(clustering, found)


def _switch_penalty(overcount: float, segment_rows: float) -> float:
    """The log odds against a change at any one row, in the units of the windows' costs."""
    return overcount * float(np.log(2 + 2 * segment_rows))


def _read(clustering: Clustering, least_rows: int, jitter: Floats) -> Calibration:
    windows, labels = clustering.windows, clustering.labels
    floor, centres = np.diag(windows.noise)[: windows.sensors], windows.centres()
    spreads = np.array([_spread(centres[labels == label], floor) for label in np.unique(labels)])
    # Medians over states, since a pilot state that joins two modes seems to have a long memory.
    variance, memory = _weighted_median(spreads, np.bincount(labels))
    memory = memory * windows.stride
    overcount = float(np.median(memory)) + windows.width - windows.stride
    rows = max(windows.stride * len(windows) / (len(clustering.switches()) + 1), least_rows)
    # A sensor that wanders far more slowly than the rest, such as a temperature, would cut the
    # data by its own level. This much drift leaves its level the weight that it has earned.
    drift = variance * np.maximum(memory / overcount - 1, 0)
    noise = floor + NOISE_SHARE * variance
    # Segments not much longer than the memory hide part of it.
    hidden = HIDDEN_MEMORY * (overcount - windows.width) * overcount / rows
    penalty = _switch_penalty(PENALTY_MARGIN * (overcount + min(hidden, overcount)), rows)
    floors = {"ridge": np.minimum(jitter, variance), "noise": noise, "drift": drift}
    return Calibration(windows.width, penalty, overcount, rows, variance, floors)


def _spread(values: Floats, floor: Floats) -> tuple[Floats, Floats]:
    """Each column's variance, and its autocorrelation time up to where the correlation fades."""
    length, counts = len(values), np.maximum(np.isfinite(values).sum(axis=0), 1)
    residuals = np.nan_to_num(values - np.nansum(values, axis=0, dtype=np.float64) / counts)
    power = np.abs(np.fft.rfft(residuals, 2 << length.bit_length(), axis=0)) ** 2
    cofloors = np.fft.irfft(power, axis=0)[:length] / counts
    variance = cofloors[0] + floor
    correlation = cofloors[1:] / variance
    return variance, 1 + 2 * (correlation * np.cumprod(correlation > 0.05, axis=0)).sum(axis=0)


def _weighted_median(values: Floats, weights: Ints) -> Floats:
    median: Floats = np.quantile(values, 0.5, axis=0, weights=weights, method="inverted_cdf")
    return median
