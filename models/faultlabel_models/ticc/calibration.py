"""The window, beta and each sensor's noise, read from pilot fits that have states to spare."""

from dataclasses import dataclass, replace

import numpy as np

from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.ticc.em import Clustering
from faultlabel_models.ticc.readings import Readings, Scaling
from faultlabel_models.ticc.search import SLACK, first_labels, search_windows
from faultlabel_models.ticc.windows import Windows

USUAL_WINDOW = 5
USUAL_SIZE = 100  # cells in a window
PILOT_STATES = 12
PILOT_ROUNDS = 6
STEADY_ROWS = 40  # segments are taken to be this long, unless the rows show otherwise
NOISE_SHARE = 0.01  # of a sensor's variance within states
PENALTY_MARGIN = 1.5  # real readings have heavier tails than the normal distribution


@dataclass(frozen=True)
class Calibration:
    window: int
    switch_penalty: float
    overcount: float  # how many times the windows' costs count each piece of evidence
    segment_rows: float
    variance: Floats  # each sensor's, within states
    noise: Floats  # with `drift`: see Windows.of
    drift: Floats


def calibrate(
    readings: Readings, scaling: Scaling, window: int | None, states: int, rng: np.random.Generator
) -> Calibration:
    def pilot(width: int, rows: int) -> tuple[Clustering, Calibration]:
        noise = scaling.rounding + NOISE_SHARE * scaling.jitter
        windows = search_windows(Windows.of(readings, width, scaling.jitter, noise, 0 * noise))
        return _pilot(windows, max(PILOT_STATES, states + 4), rows, rng)

    width = window or _usual_window(readings, states)
    steady, chosen = pilot(width, min(STEADY_ROWS, len(readings.values) // (4 * states) + 1))
    if window in (None, 1):
        # Where the mode changes every few rows, any longer window mixes modes.
        hopping, other = pilot(1, 1)
        sharper = np.median(other.variance / chosen.variance) < 1 / 3
        if sharper and _forecast_cost(hopping) < _forecast_cost(steady):
            return other
    return replace(chosen, switch_penalty=PENALTY_MARGIN * chosen.switch_penalty)


def _usual_window(readings: Readings, states: int) -> int:
    """Shorter where there are many sensors, few rows or short units."""
    rows, sensors = readings.values.shape
    sequence_rows = rows // np.count_nonzero(~readings.linked)
    limits = (USUAL_SIZE // sensors, rows // (4 * states * sensors), sequence_rows // 3)
    return max(1, int(min(USUAL_WINDOW, *limits)))


def _pilot(
    windows: Windows, states: int, rows: int, rng: np.random.Generator
) -> tuple[Clustering, Calibration]:
    """Begin with segments of `rows`. Beta follows the segments that it gives until they agree."""
    labels = first_labels(windows, states, rows // windows.stride, rng)
    clustering = Clustering(windows, labels, _switch_penalty(windows.width, rows))
    for _ in range(PILOT_ROUNDS):
        clustering.run(3, slack=SLACK)
        found = _read(clustering, rows)
        if clustering.converged and found.switch_penalty < 1.1 * clustering.switch_penalty:
            break
        clustering.switch_penalty = found.switch_penalty
    return clustering, found


def _switch_penalty(overcount: float, segment_rows: float) -> float:
    """The log odds against a change at any one row, in the units of the windows' costs."""
    return overcount * float(np.log(2 + 2 * segment_rows))


def _read(clustering: Clustering, least_rows: int) -> Calibration:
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
    penalty = _switch_penalty(overcount, rows)
    return Calibration(windows.width, penalty, overcount, rows, variance, noise, drift)


def _spread(values: Floats, floor: Floats) -> tuple[Floats, Floats]:
    """Each column's variance, and its autocorrelation time up to where the correlation fades."""
    length, counts = len(values), np.maximum(np.isfinite(values).sum(axis=0), 1)
    residuals = np.nan_to_num(values - np.nansum(values, axis=0, dtype=np.float64) / counts)
    power = np.abs(np.fft.rfft(residuals, 2 << length.bit_length(), axis=0)) ** 2
    covariances = np.fft.irfft(power, axis=0)[:length] / counts
    variance = covariances[0] + floor
    correlation = covariances[1:] / variance
    return variance, 1 + 2 * (correlation * np.cumprod(correlation > 0.05, axis=0)).sum(axis=0)


def _weighted_median(values: Floats, weights: Ints) -> Floats:
    median: Floats = np.quantile(values, 0.5, axis=0, weights=weights, method="inverted_cdf")
    return median


def _forecast_cost(clustering: Clustering) -> float:
    """The mean cost of a row given those before it: comparable between widths of window."""
    windows, labels = clustering.windows, clustering.labels
    older = np.arange(windows.size) < windows.size - windows.sensors
    past = replace(windows, observed=windows.observed & older).costs(clustering.states)
    costs = (clustering.costs - past)[labels, np.arange(len(labels))]
    rows, switches = windows.stride * len(windows), len(clustering.switches())
    switching = switches * np.log(len(clustering.states) * (1 + rows / (switches + 1)))
    return float(costs.mean(dtype=np.float64) + switching / rows)
