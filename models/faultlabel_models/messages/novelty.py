"""Telling a segment of a known state from one of a state that the dictionary has never seen."""

import numpy as np
import pandas as pd
from scipy.special import expit, gammaln, logsumexp

from faultlabel_models.arrays import Bools, Floats, Ints
from faultlabel_models.messages.compositions import Counts, row_sums
from faultlabel_models.messages.dictionary import Dictionary
from faultlabel_models.messages.timeline import Timeline

NEW_STATE_SHARE = 0.03  # of segments, before their messages are seen
_CONCENTRATIONS = (4.0, 15.0, 60.0)  # a new state may be pure or diffuse
_FALSE_ALARMS = 0.005  # of the fitted log's own messages
_LEAST_BREAK = 1e-4  # the chance of a breakpoint in any gap, however sure the smoother is of none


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


def known_ends(
    line: Timeline, bounds: Ints, unknown: Bools, breaks: Floats, dictionary: Dictionary, types: int
) -> Ints:
    """The gaps at which a known state's stretch begins or ends within an `unknown` segment.

    The smoother does not know a new state's composition, so it may miss where that meets a known
    state, and then both are unknown as one segment. Each end is cut off where that is likelier.
    """
    log_break = np.full(len(line.type) + 1, -np.inf)  # before each message
    log_break[line.first] = np.log(np.maximum(breaks, _LEAST_BREAK))
    start, stop = line.first[bounds[:-1][unknown]], line.first[bounds[1:][unknown]]
    head = _known_head(line.type, log_break, start, stop - start, dictionary, types)
    start, back = start + head, len(line.type) - stop
    tail = _known_head(line.type[::-1], log_break[::-1], back, stop - start, dictionary, types)
    return np.searchsorted(line.first, np.append(start[head > 0], (stop - tail)[tail > 0]))


def _known_head(
    messages: Ints, log_break: Floats, start: Ints, sizes: Ints, dictionary: Dictionary, types: int
) -> Ints:
    """(stretches,) how many first messages of each are best taken as known, and the rest as new."""
    known, base = open_compositions(dictionary, types)
    first, stretch = np.cumsum(sizes) - sizes, np.repeat(np.arange(len(sizes)), sizes)
    place = np.arange(len(stretch)) - first[stretch]
    message = messages[start[stretch] + place]

    def before(terms: Floats) -> Floats:
        sums = np.cumsum(terms) - terms
        own: Floats = sums - sums[first][stretch]
        return own

    as_known = np.full(len(message), -np.inf)
    for logs, share in zip(np.log(known.T), dictionary.shares, strict=True):
        as_known = np.logaddexp(as_known, before(logs[message]) + np.log(share))
    # Polya's urn, drawn from the stretch's end, gives the evidence of every tail at once.
    later = pd.Series(message).groupby(stretch * types + message).cumcount(ascending=False)
    as_new = np.full(len(message), -np.inf)
    for total in _CONCENTRATIONS:
        weight = later.to_numpy() + total * base[message, 0]
        terms = np.log(weight / (sizes[stretch] - place - 1 + total))
        as_new = np.logaddexp(as_new, np.bincount(stretch, terms)[stretch] - before(terms))
    cut = as_known + dictionary.slack * place + log_break[start[stretch] + place]
    best: Ints = place[np.lexsort((-as_new - np.where(place > 0, cut, 0), stretch))[first]]
    return best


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
