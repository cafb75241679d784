"""Finding the stretches that fit no state.

A stretch is unknown if one of two measures stays beyond what its state showed in the fit, for
longer than chance explains. A window's misfit is its squared Mahalanobis distance for each cell,
which sees new levels and spreads. A block's distortion is how far from round its whitened windows
are, which sees new correlations.
"""

import numpy as np

from faultlabel_models.arrays import Bools, Floats, Ints
from faultlabel_models.common.viterbi import cheapest_path
from faultlabel_models.ticc.parameters import Mode, Tolerance
from faultlabel_models.ticc.windows import Gaussian, Windows

LEAST_SHIFT = 2.0  # of one sensor, in standard deviations: a smaller one is not news
LEAST_ALLOWANCE = 0.2  # in the log of either measure
CALM_ALLOWANCE = 0.4  # more, on the low side: a calmer machine is seldom news
LARGEST_EXCESS = 2.0  # of one row, so that a single wild one decides nothing
BLOCK_WINDOWS = 80
BLOCK_PATIENCE = 0.3  # in log distortion, summed over blocks
FEWEST_BLOCKS = 3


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
    shift = np.log1p(LEAST_SHIFT**2 / windows.sensors)
    allowance = max(LEAST_ALLOWANCE, min(shift, 0.5), 2 * float(means.std())) + optimism
    low, high = scores.mean() - allowance - CALM_ALLOWANCE, scores.mean() + allowance
    seen = max(_largest_sum(excess) for excess in _excess(scores, low, high))
    patience = max(1.5 * seen, 2.0 * windows.width + 2)
    blocks = _distortions(windows, state, members)[1]
    limit = np.log(windows.size)  # more than any block can reach
    if len(blocks) >= FEWEST_BLOCKS:
        usual = blocks.mean() + max(LEAST_ALLOWANCE, 2 * blocks.std()) + 2 * optimism
        limit = max(usual, np.quantile(blocks, 0.99))
    return Tolerance(low=low, high=high, patience=patience, distortion=limit)


def unknown_rows(windows: Windows, modes: list[Mode], labels: Ints) -> Bools:
    """`labels` are positions in `modes`. Rows with no readings at all are unknown too."""
    evidence = np.zeros((4, len(labels)))  # for the state; too low, too high, and distorted
    covering = np.zeros(len(labels))
    for label in np.unique(labels):
        members, state, limits = labels == label, modes[label].gaussian(), modes[label].tolerance
        scores = np.log(windows.misfit(state, members))
        evidence[1:3, members] = _excess(scores, limits.low, limits.high) / limits.patience
        rows, blocks = _distortions(windows, state, members)
        # One block cannot decide alone, and yields to the misfit, which finds edges more exactly.
        excess = np.clip((blocks - limits.distortion) / BLOCK_PATIENCE, -0.9, 0.9)
        evidence[3] += np.bincount(rows.ravel(), excess.repeat(BLOCK_WINDOWS), len(labels))
        covering += np.bincount(rows.ravel(), minlength=len(labels))
    evidence[3] = (
        np.where(covering > 0, evidence[3] / np.maximum(covering, 1), -0.1) / BLOCK_WINDOWS
    )
    blind = np.isnan(evidence[1])
    evidence[:, blind] = 0
    # An unknown stretch most likely begins and ends where the state changes anyway.
    edges = np.diff(labels, prepend=-1) != 0
    path, _ = cheapest_path(-evidence, windows.beta_share * np.where(edges, 0.1, 0.5))
    linked = windows.beta_share > 0
    # At the edge of a unit the path changes for free, so each stretch must earn its place.
    stretch = np.cumsum((np.diff(path, prepend=-1) != 0) | ~linked)
    earned = np.bincount(stretch, evidence[path, np.arange(len(path))]) >= 1
    edged = np.pad(~blind, 1)
    spike = edged[:-2] & edged[2:] & linked
    unknown: Bools = earned[stretch] | (blind & ~spike)
    return unknown


def _distortions(windows: Windows, state: Gaussian, members: Bools) -> tuple[Ints, Floats]:
    """Blocks (blocks, BLOCK_WINDOWS) that cover the members' longer runs, and their scores."""
    whole = members & np.take(windows.observed.all(axis=1), windows.pattern)
    runs = np.flatnonzero(np.diff(whole, prepend=False, append=False)).reshape(-1, 2)
    starts = [
        start
        for first, stop in runs[runs[:, 1] - runs[:, 0] >= BLOCK_WINDOWS]
        for start in np.linspace(first, stop - BLOCK_WINDOWS, 2 * (stop - first) // BLOCK_WINDOWS)
    ]
    blocks = np.array(starts, np.intp)[:, None] + np.arange(BLOCK_WINDOWS)
    whiten = np.linalg.inv(np.linalg.cholesky(state.covariance)).T.astype(np.float32)
    distortions = np.empty(len(blocks))
    for start in range(0, len(blocks), 64):
        cells = windows.stacked[windows.rows[blocks[start : start + 64]]]
        white = (cells - cells.mean(axis=1, keepdims=True)) @ whiten
        shape = (white.transpose(0, 2, 1) @ white).astype(np.float64) + 1e-9 * np.eye(windows.size)
        roundness = np.trace(shape, axis1=1, axis2=2) ** 2 / (shape**2).sum(axis=(1, 2))
        distortions[start : start + 64] = windows.size / roundness - 1
    return blocks, np.log(distortions + 1 / BLOCK_WINDOWS)


def _excess(scores: Floats, low: float, high: float) -> Floats:
    excess: Floats = np.clip([low - scores, scores - high], -LARGEST_EXCESS, LARGEST_EXCESS)
    return excess


def _largest_sum(values: Floats) -> float:
    """Of any run of consecutive values."""
    totals = np.concatenate([[0], np.cumsum(values, dtype=np.float64)])
    return float((totals - np.minimum.accumulate(totals)).max())
