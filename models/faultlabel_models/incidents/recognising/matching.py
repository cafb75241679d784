"""Giving the incidents of another log their states, whether they are whole or only half seen."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import softmax

from faultlabel_models.arrays import Bools, Floats, Ints
from faultlabel_models.incidents.cutting import closing_waits
from faultlabel_models.incidents.describing import FEATURES, Tally
from faultlabel_models.incidents.dictionary import SHARPNESS, Dictionary
from faultlabel_models.incidents.recognising.beginnings import Excerpt, compare
from faultlabel_models.incidents.report import Found, Matches
from faultlabel_models.result import UNKNOWN

_FEWEST_CUT, _MOST_TRIED = 5, 200  # floods that tell whether a log has only beginnings
_ONE_ONSET = 0.5  # further spread of an incident of one onset: the next may change it wholly
_CUT_OFF = (
    "This log's incidents seem cut off: most are far more like the beginnings of known ones than "
    "like whole ones. They were named by their beginnings."
)


def match(found: Found, dictionary: Dictionary) -> Matches:
    """An incident may be half seen if its unit's log ends before it is over, or if the whole log
    is of incidents that were cut off."""
    distances = dictionary.distances(found.incidents.vectors)
    nearest, chances = distances.argmin(axis=1), dictionary.chances(distances)
    known = distances.min(axis=1) <= np.array(dictionary.limits)[nearest]
    known &= ~_swapped(found.tally, nearest, dictionary)
    half_seen, cut_off = np.zeros(len(known), bool), False
    if dictionary.beginnings:
        cut_off = _cut_off(found, dictionary, distances, known)
        chosen = np.flatnonzero((cut_off | _unfinished(found, dictionary)) & ~found.bursts)
        if len(chosen):
            early = _Early.of(found, dictionary, chosen, distances)
            chosen = chosen[early.known]
            half_seen[chosen], chances[chosen] = True, early.chances[early.known]
            nearest[chosen] = chances[chosen].argmax(axis=1)
    state = np.where(known | half_seen | found.bursts, nearest + 1, UNKNOWN).astype(np.int32)
    return Matches(state, chances, half_seen, [_CUT_OFF] * cut_off)


@dataclass(frozen=True)
class _Early:
    """Some incidents, taken as ones that may go on."""

    distance: Floats  # (incidents,) to the nearest beginning
    known: Bools  # (incidents,) like a beginning, and not far more like a whole incident
    chances: Floats  # (incidents, states)

    @classmethod
    def of(cls, found: Found, dictionary: Dictionary, chosen: Ints, whole: Floats) -> Self:
        """`whole` holds the distances of all that was found, as whole incidents."""
        beginnings, states, whole = dictionary.beginnings, dictionary.states, whole[chosen]
        excerpt = Excerpt.of(found.stream, found.segments, found.heard, chosen)
        scales = dictionary.scales.widened(len(found.stream.names))
        distances, position = compare(excerpt, beginnings, scales, states)
        nearest = position[np.arange(len(chosen)), distances.argmin(axis=1)]
        limit, spread = np.array([(item.limit, item.spread) for item in beginnings])[nearest].T
        distance, spread = distances.min(axis=1), np.maximum(spread, dictionary.spread)
        # Where states begin alike, only how often each comes can tell them apart.
        sizes = np.ones(states)
        for centre in dictionary.centres:
            sizes[centre.state - 1] += centre.incidents
        doubt = spread + _ONE_ONSET / found.tally.onsets[chosen]
        odds = np.log(sizes) - np.minimum(distances, whole) * SHARPNESS / doubt[:, None]
        known = distance <= np.minimum(limit, whole.min(axis=1) + spread)
        return cls(distance, known, softmax(odds, axis=1))


def _swapped(tally: Tally, nearest: Ints, dictionary: Dictionary) -> Bools:
    """(incidents,) those that lack a signal which their `nearest` state (from 0) always has, and
    have one that it never has. That tells a twin fault, such as the next valve's, from a variant.
    """
    always, seen = np.zeros((2, dictionary.states, tally.signals), bool)
    for centre in dictionary.centres:
        seen[centre.state - 1, centre.features // FEATURES] = True
    for state, signals in dictionary.always.items():
        always[state - 1, signals] = True
    cells = nearest[tally.incident], tally.signal
    lacks = np.bincount(tally.incident, always[cells], len(tally)) < always.sum(axis=1)[nearest]
    swapped: Bools = lacks & (np.bincount(tally.incident, ~seen[cells], len(tally)) > 0)
    return swapped


def _unfinished(found: Found, dictionary: Dictionary) -> Bools:
    """(incidents,) those that are not over when their unit's log ends."""
    log, last = found.stream.log, found.segments.stop - 1
    waits = closing_waits(found.stream, found.segments, found.heard, dictionary.timing)
    end = np.searchsorted(log.unit, log.unit[last], side="right") - 1
    unfinished: Bools = log.time[end] - log.time[last] <= waits
    return unfinished


def _cut_off(found: Found, dictionary: Dictionary, whole: Floats, known: Bools) -> bool:
    """Whether most of the floods are twice as near to a beginning as to any whole incident.

    They must be of several states, since a new fault may well look like one's beginning.
    """
    floods = np.flatnonzero(found.floods)
    if len(floods) < _FEWEST_CUT or known[floods].mean() > 0.8:
        return False
    floods = floods[:: 1 + len(floods) // _MOST_TRIED]
    early = _Early.of(found, dictionary, floods, whole)
    cut = early.known & (2 * early.distance < whole[floods].min(axis=1))
    states = np.bincount(early.chances[cut].argmax(axis=1), minlength=1)
    return bool(cut.mean() > 0.5 and states.max() <= 0.75 * cut.sum())
