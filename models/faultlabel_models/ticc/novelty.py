"""Finding the stretches that fit no state.

A window's misfit is its squared Mahalanobis distance for each cell. A stretch is unknown if the
misfit stays above, or below, what its state showed in the fit, for longer than chance explains.
"""

import numpy as np

from faultlabel_models.arrays import Bools, Floats, Ints
from faultlabel_models.ticc.assignment import cheapest_path
from faultlabel_models.ticc.parameters import Mode, Tolerance
from faultlabel_models.ticc.windows import Gaussian, Windows

LEAST_ALLOWANCE = 0.2  # in log misfit
CALM_ALLOWANCE = 0.4  # more, on the low side: a calmer machine is seldom news
LARGEST_EXCESS = 2.0  # of one row, so that a single wild one decides nothing


def tolerance_of(windows: Windows, state: Gaussian, members: Bools, links: int) -> Tolerance:
    """`links` is the number of free entries in the state's precision matrix."""
    scores = np.log(windows.misfit(state, members))
    scores = scores[np.isfinite(scores)]
    if len(scores) == 0:
        scores = np.zeros(1)
    length = min(20 * windows.width, len(scores) // 4 + 1)
    means = scores[: len(scores) // length * length].reshape(-1, length).mean(axis=1)
    # A state fits the rows that it was estimated from better than it will fit new ones.
    optimism = np.log1p(2 * (links / windows.sensors + 1) / len(scores))
    allowance = max(LEAST_ALLOWANCE, 2 * float(means.std())) + optimism
    low, high = scores.mean() - allowance - CALM_ALLOWANCE, scores.mean() + allowance
    seen = max(_largest_sum(excess) for excess in _excess(scores, low, high))
    patience = max(1.5 * seen, 2.0 * windows.width + 2)
    return Tolerance(float(low), float(high), patience)


def unknown_rows(windows: Windows, modes: list[Mode], labels: Ints) -> Bools:
    """`labels` are positions in `modes`. Rows with no readings at all are unknown too."""
    evidence = np.zeros((3, len(labels)))  # for the state, for too low, and for too high
    for label in np.unique(labels):
        members, limits = labels == label, modes[label].tolerance
        scores = np.log(windows.misfit(modes[label].gaussian(), members))
        evidence[1:, members] = _excess(scores, limits.low, limits.high) / limits.patience
    blind = np.isnan(evidence[1])
    evidence[:, blind] = 0
    path, _ = cheapest_path(-evidence, windows.firmness / 2)
    linked = windows.firmness > 0
    # At the edge of a unit the path changes for free, so each stretch must earn its place.
    stretch = np.cumsum((np.diff(path, prepend=-1) != 0) | ~linked)
    earned = np.bincount(stretch, evidence[path, np.arange(len(path))]) >= 1
    edged = np.pad(~blind, 1)
    spike = edged[:-2] & edged[2:] & linked
    unknown: Bools = earned[stretch] | (blind & ~spike)
    return unknown


def _excess(scores: Floats, low: float, high: float) -> Floats:
    excess: Floats = np.clip([low - scores, scores - high], -LARGEST_EXCESS, LARGEST_EXCESS)
    return excess


def _largest_sum(values: Floats) -> float:
    """Of any run of consecutive values."""
    totals = np.concatenate([[0], np.cumsum(values, dtype=np.float64)])
    return float((totals - np.minimum.accumulate(totals)).max())
