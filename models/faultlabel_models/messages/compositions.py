"""Dirichlet compositions. `counts` is (types, states) throughout."""

from typing import TypeAlias

import numpy as np
from scipy.sparse import csr_array
from scipy.special import betaincinv, digamma, gammaln

from faultlabel_models.arrays import Floats, Ints

Counts: TypeAlias = "csr_array[np.float64]"

USUAL_CONCENTRATION = 50.0  # the mean of each state's exponential prior


def segment_counts(messages: Ints, bounds: Ints, types: int) -> Counts:
    """(segments, types), sparse: segment s holds messages[bounds[s]:bounds[s + 1]]."""
    parts = (np.ones(len(messages)), messages, bounds)
    counts: Counts = csr_array(parts, shape=(len(bounds) - 1, types), copy=True)
    counts.sum_duplicates()
    return counts


def row_sums(counts: Counts) -> Floats:
    return np.asarray(counts.sum(axis=1))


def base_measure(frequencies: Floats) -> Floats:
    """(types, 1) the prior's mean. The root keeps common types from leaking into every state."""
    root = np.sqrt(np.maximum(frequencies, 0.25))
    base: Floats = (root / root.sum())[:, None]
    return base


def posterior_mean(counts: Floats, prior: Floats) -> Floats:
    mean: Floats = (counts + prior) / (counts.sum(axis=0) + prior.sum(axis=0))
    return mean


def log_evidence(counts: Floats, prior: Floats) -> Floats:
    """(states,) the log probability of each state's messages, its composition integrated out."""
    total = prior.sum(axis=0)
    by_type = (gammaln(counts + prior) - gammaln(prior)).sum(axis=0)
    evidence: Floats = by_type + gammaln(total) - gammaln(total + counts.sum(axis=0))
    return evidence


def improved_concentrations(counts: Floats, base: Floats, concentrations: Floats) -> Floats:
    """One fixed-point step towards the mode of each state's log concentration."""
    prior = concentrations * base
    gain = (prior * (digamma(counts + prior) - digamma(prior))).sum(axis=0)
    cost = digamma(counts.sum(axis=0) + concentrations) - digamma(concentrations)
    improved: Floats = (gain + 1) / (cost + 1 / USUAL_CONCENTRATION)
    return improved


def credible_intervals(
    counts: Floats, prior: Floats, extra_variance: Floats | float = 0.0
) -> tuple[Floats, Floats]:
    """95% limits of each probability. `extra_variance` is that of its mean between draws."""
    mean = posterior_mean(counts, prior)
    if len(counts) == 1:
        return mean, mean
    spread = mean * (1 - mean)
    variance = spread / (counts.sum(axis=0) + prior.sum(axis=0) + 1) + extra_variance
    size = np.maximum(spread / variance - 1, 1e-3)
    low, high = (betaincinv(mean * size, (1 - mean) * size, tail) for tail in (0.025, 0.975))
    # The mean of a very skewed beta lies outside its central interval.
    return np.minimum(low, mean), np.maximum(high, mean)


def draw_log_compositions(rng: np.random.Generator, weights: Floats) -> Floats:
    """The log of a Dirichlet draw for each column, exact even where the draw would underflow."""
    logs = (
        np.log(rng.standard_gamma(weights + 1)) - rng.standard_exponential(weights.shape) / weights
    )
    logs -= logs.max(axis=0)
    normalised: Floats = logs - np.log(np.exp(logs).sum(axis=0))
    return normalised
