"""Rank-normalised split R-hat and bulk effective sample size (Vehtari et al. 2021).

`draws` is (chains, draws) throughout.
"""

import numpy as np
from scipy.special import ndtri

from faultlabel_models.arrays import Floats

_WORST_R_HAT = 99.0  # for chains that each stand still, in different places


def r_hat(draws: Floats) -> float:
    """Near 1 when the chains, and the halves of each, look alike."""
    within, pooled = _variances(_normal_halves(draws))
    if pooled < 1e-12:
        return 1.0
    return float(min(np.sqrt(pooled / max(within, 1e-12)), _WORST_R_HAT))


def effective_size(draws: Floats) -> float:
    """How many independent draws these are worth."""
    halves = _normal_halves(draws)
    within, pooled = _variances(halves)
    if pooled < 1e-12:
        return float(draws.size)
    length = halves.shape[1]
    spectrum = np.fft.rfft(halves - halves.mean(axis=1, keepdims=True), 2 * length)
    covariance = np.fft.irfft(np.abs(spectrum) ** 2)[:, :length].mean(axis=0) / length
    correlation = 1 - (within - covariance) / pooled
    correlation[0] = 1
    # Geyer's rule: sums of pairs of lags, for as long as they stay positive and do not rise.
    pairs = correlation[: length // 2 * 2].reshape(-1, 2).sum(axis=1)
    time = 2 * np.maximum(np.minimum.accumulate(pairs), 0).sum() - 1
    return float(halves.size / max(time, 1))


def _normal_halves(draws: Floats) -> Floats:
    half = draws.shape[1] // 2
    halves = np.vstack([draws[:, :half], draws[:, -half:]])
    ordered = np.sort(halves, axis=None)
    ranks = (ordered.searchsorted(halves) + ordered.searchsorted(halves, side="right") + 1) / 2
    scores: Floats = ndtri((ranks - 3 / 8) / (halves.size + 1 / 4))
    return scores


def _variances(chains: Floats) -> tuple[float, float]:
    """Within a chain, and an estimate of the posterior's that counts the chains' differences."""
    within = float(chains.var(axis=1, ddof=1).mean())
    return within, within * (1 - 1 / chains.shape[1]) + float(chains.mean(axis=1).var(ddof=1))
