"""Telling a segment of a known state from one of a state that the dictionary has never seen."""

import numpy as np
from scipy.special import expit, gammaln, logsumexp

from faultlabel_models.arrays import Floats
from faultlabel_models.messages.compositions import Counts, row_sums
from faultlabel_models.messages.dictionary import Dictionary

NEW_STATE_SHARE = 0.03  # of segments, before their messages are seen
_CONCENTRATIONS = (4.0, 15.0, 60.0)  # a new state may be pure or diffuse
_FALSE_ALARMS = 0.005  # of the fitted log's own messages


def open_compositions(dictionary: Dictionary, types: int) -> tuple[Floats, Floats]:
    """The states' compositions and the prior's mean, extended by unseen types to that many.

    Those take no weight from the known types, so no label depends on what else is in the log.
    """
    unseen = ((0, types - len(dictionary.types)), (0, 0))
    base = np.pad(dictionary.base, unseen, constant_values=dictionary.base.min() / 2)
    counts, concentrations = np.pad(dictionary.counts, unseen), dictionary.concentrations
    return (counts + concentrations * base) / (counts.sum(axis=0) + concentrations), base


def familiarity(counts: Counts, dictionary: Dictionary) -> Floats:
    """(segments,) the chance of a known state. It is 0 where most messages are of unseen types."""
    sizes = row_sums(counts)
    unseen = counts @ (np.arange(counts.shape[1]) >= len(dictionary.types))
    chance = expit(dictionary.slack * sizes - _log_odds_of_new(counts, dictionary))
    return np.where(unseen > sizes / 2, 0.0, chance)


def calibrated(dictionary: Dictionary, counts: Counts) -> Dictionary:
    """With enough slack that the fitted log's own segments are hardly ever unknown."""
    sizes = row_sums(counts)
    excess = _log_odds_of_new(counts, dictionary) / sizes
    slack = np.quantile(excess, 1 - _FALSE_ALARMS, weights=sizes, method="inverted_cdf")
    return dictionary.replace(slack=max(float(slack) + 0.02, 0.0))


def _log_odds_of_new(counts: Counts, dictionary: Dictionary) -> Floats:
    """A new state's composition is a draw from the prior."""
    known, base = open_compositions(dictionary, counts.shape[1])
    as_known = logsumexp(counts @ np.log(known) + np.log(dictionary.shares), axis=1)
    sizes, terms, as_new = row_sums(counts), counts.copy(), []
    for total in _CONCENTRATIONS:
        prior = total * base[:, 0]
        terms.data = gammaln(counts.data + prior[counts.indices]) - gammaln(prior)[counts.indices]
        as_new.append(row_sums(terms) + gammaln(total) - gammaln(total + sizes))
    odds: Floats = np.logaddexp.reduce(as_new) + np.log(NEW_STATE_SHARE / len(as_new)) - as_known
    return odds
