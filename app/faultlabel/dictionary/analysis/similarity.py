"""Which segments and states are alike. Similarity runs from 0 to 1: see profiles.py."""

import numpy as np
import pandas as pd

from faultlabel.dictionary.labelled import Labelled
from faultlabel_models import UNKNOWN
from faultlabel_models.arrays import Floats, Ints

_SIZE_WEIGHT = 0.05  # a segment of e times the size loses about this share of its similarity


def similar_segments(labelled: Labelled, segment: int, limit: int) -> pd.DataFrame:
    """Columns segment (a position) and similarity, the most alike first. All are above 0."""
    profiles, sizes = labelled.segment_profiles, _log_sizes(labelled)
    similarity = profiles.similarity(profiles.take([segment]))[:, 0]
    similarity = similarity / (1 + _SIZE_WEIGHT * np.abs(sizes - sizes[segment]))
    similarity[segment] = 0
    best = _largest(similarity, limit)
    best = best[similarity[best] > 0]
    return pd.DataFrame({"segment": best, "similarity": similarity[best]})


def typical_segments(labelled: Labelled, state: int, limit: int) -> Ints:
    """Positions of the state's segments that show it best: like the whole state, of the usual
    size, and sure."""
    members = np.flatnonzero(labelled.segments.state == state)
    if not len(members):
        return members
    profiles = labelled.segment_profiles.take(members)
    similarity = profiles.similarity(profiles.pooled(np.zeros(len(members), int), 1))[:, 0]
    sizes, table = _log_sizes(labelled)[members], labelled.segment_table.iloc[members]
    sure = table["probability"].where(~table["expert"]).fillna(1).to_numpy()
    usual_size = 1 / (1 + 3 * _SIZE_WEIGHT * np.abs(sizes - np.median(sizes)))
    return members[_largest(similarity * sure * usual_size, limit)]


def similar_states(labelled: Labelled, state: int) -> list[tuple[int, float]]:
    """The other states that have rows, each with its similarity, the most alike first."""
    present = [int(other) for other in np.unique(labelled.segments.state) if other != UNKNOWN]
    if state not in present:
        return []
    profiles = labelled.state_profiles
    similarity = profiles.similarity(profiles.take([state - 1]))[:, 0]
    others = [(other, float(similarity[other - 1])) for other in present if other != state]
    return sorted(others, key=lambda item: -item[1])


def _log_sizes(labelled: Labelled) -> Floats:
    sizes: Floats = np.log(labelled.segments.stop - labelled.segments.start)
    return sizes


def _largest(values: Floats, limit: int) -> Ints:
    return np.argsort(-values, kind="stable")[:limit]
