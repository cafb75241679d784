"""Which segments of one label are fragments of one occurrence, judged by the gaps between them.

This is the bout criterion of animal behaviour studies: gaps come from a fast process within bouts
and a slow one between them. Every limit here is a ratio, so the unit of time does not matter.
"""

import numpy as np
import pandas as pd

from faultlabel_models.arrays import Bools, Floats, Ints

_APART = 10  # the mean long gap is at least so many times the longest short one
_FINEST = 1e-3  # of a unit's time
_MOST_BETWEEN = 30  # segments that a busy log may have in a short gap, on average
_BAND = 4  # gaps within this ratio count as alike


def occurrence_numbers(segments: pd.DataFrame, observed: Floats, *, bridge: bool) -> Ints:
    """(segments,) each one's occurrence, from 0 in the order of their first segments.

    `segments` is in row order, with unit and label (codes), begin, end, and `touches`: it goes on
    from the segment before with no gap. `observed` is each unit's time. Without `bridge`, only
    segments that touch are joined, and those that the optional column `resumes` marks.
    """
    order = np.argsort(segments["label"].to_numpy(), kind="stable")
    label, unit, begin, end, touches = (
        segments[name].to_numpy()[order] for name in ("label", "unit", "begin", "end", "touches")
    )
    follows = (np.diff(label, prepend=-1) == 0) & (np.diff(unit, prepend=-1) == 0)
    gap = begin - np.roll(end, 1)
    joins = follows & ((gap <= 0) | (touches & (np.diff(order, prepend=-2) == 1)))
    if "resumes" in segments:
        joins |= follows & segments["resumes"].to_numpy()[order]
    if bridge and len(order):
        most = _ceiling(observed, len(order))
        for own in np.split(np.arange(len(order)), np.flatnonzero(np.diff(label)) + 1):
            first, last = own[~follows[own]], own[~np.roll(follows[own], -1)]
            outer = observed[unit[first]] - (end[last] - begin[first])
            limit = _longest_short_gap(gap[own[follows[own] & ~joins[own]]], outer, most)
            joins[own] |= follows[own] & (gap[own] <= limit)
    leader = np.empty(len(order), np.int64)
    leader[order] = order[~joins][np.cumsum(~joins) - 1]
    numbers: Ints = (np.cumsum(leader == np.arange(len(order))) - 1)[leader]
    return numbers


def _ceiling(observed: Floats, segments: int) -> float:
    """No gap is short that is longer than the mean time from one segment to the next, or a month
    in which a fault came daily would pass for one occurrence. Chatter must not make that tiny."""
    pace = observed.sum() / segments
    return float(np.clip(_FINEST * observed.mean(), pace, _MOST_BETWEEN * pace))


def _longest_short_gap(gaps: Floats, outer: Floats, most: float) -> float:
    """Where `gaps` divide best into short and long ones, each exponential; 0 if they do not.

    `outer` is each unit's time before the first segment and after the last, which counts as one
    long gap: so a fault that was seen on one afternoon only is known to be rare.
    """
    if not len(gaps):
        return 0.0
    gaps = np.sort(gaps)
    count, total = len(gaps) + len(outer), gaps.sum() + outer.sum()
    short, short_time = np.arange(1, len(gaps) + 1), np.cumsum(gaps)
    long = count - short
    short_mean, long_mean = short_time / short, (total - short_time) / long
    possible = (_APART * gaps <= long_mean) & (gaps <= most) & _ends_a_mode(gaps)
    if not possible.any():
        return 0.0
    sizes = np.array([short, long])[:, possible]
    means = np.array([short_mean, long_mean])[:, possible]
    # The log likelihood of two kinds of gap over that of one, less a price for choosing the cut.
    gain = (sizes * np.log(sizes * total / (means * count**2))).sum(axis=0) - 2 * np.log(count)
    return float(gaps[possible][gain.argmax()]) if gain.max() > 0 else 0.0


def _ends_a_mode(gaps: Floats) -> Bools:
    """Of sorted gaps: those above which gaps are at most half as dense as somewhere below."""
    up_to = np.searchsorted(gaps, gaps, side="right")
    below = up_to - np.searchsorted(gaps, gaps / _BAND)
    above = np.searchsorted(gaps, gaps * _BAND, side="right") - up_to
    last_of_equals = up_to == np.arange(1, len(gaps) + 1)
    ends: Bools = last_of_equals & (2 * above <= np.maximum.accumulate(below))
    return ends
