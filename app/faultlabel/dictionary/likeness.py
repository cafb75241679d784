"""Which segments and states are alike. Likeness runs from 0 to 1: see profiles.py."""

import numpy as np
import pandas as pd

from faultlabel.dictionary.labelled import Labelled
from faultlabel_models import UNKNOWN
from faultlabel_models.arrays import Floats, Ints

_SIZE_WEIGHT = 0.05  # a segment of e times the size loses about this share of its likeness


def similar_segments(labelled: Labelled, segment: int, limit: int) -> pd.DataFrame:
    """Columns segment (a position) and likeness, the most alike first; none with nothing alike."""
    profiles, sizes = labelled.segment_profiles, _log_sizes(labelled)
    likeness = profiles.likeness(profiles.take([segment]))[:, 0]
    likeness = likeness / (1 + _SIZE_WEIGHT * np.abs(sizes - sizes[segment]))
    likeness[segment] = 0
    best = _largest(likeness, limit)
    best = best[likeness[best] > 0]
    return pd.DataFrame({"segment": best, "likeness": likeness[best]})


def typical_segments(labelled: Labelled, state: int, limit: int) -> Ints:
    """Positions of the state's segments that show it best: like the whole state, of the usual
    size, and sure."""
    members = np.flatnonzero(labelled.segments.state == state)
    if not len(members):
        return members
    profiles = labelled.segment_profiles.take(members)
    likeness = profiles.likeness(profiles.pooled(np.zeros(len(members), int), 1))[:, 0]
    sizes, table = _log_sizes(labelled)[members], labelled.segment_table.iloc[members]
    sure = table["probability"].where(~table["expert"]).fillna(1).to_numpy()
    usual_size = 1 / (1 + 3 * _SIZE_WEIGHT * np.abs(sizes - np.median(sizes)))
    return members[_largest(likeness * sure * usual_size, limit)]


def similar_states(labelled: Labelled, state: int) -> list[tuple[int, float]]:
    """The other states that have rows, each with its likeness, the most alike first."""
    present = [int(other) for other in np.unique(labelled.segments.state) if other != UNKNOWN]
    if state not in present:
        return []
    profiles = labelled.state_profiles
    likeness = profiles.likeness(profiles.take([state - 1]))[:, 0]
    others = [(other, float(likeness[other - 1])) for other in present if other != state]
    return sorted(others, key=lambda item: -item[1])


def _log_sizes(labelled: Labelled) -> Floats:
    sizes: Floats = np.log(labelled.segments.stop - labelled.segments.start)
    return sizes


def _largest(values: Floats, limit: int) -> Ints:
    return np.argsort(-values, kind="stable")[:limit]
