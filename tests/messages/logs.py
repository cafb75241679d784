import numpy as np

from faultlabel_models import MessageLog

QUICK = {"effort": 0.15, "chains": 2}


def make_log(time, names, unit=None, pinned=None):
    type_names, types = np.unique(list(names), return_inverse=True)
    unit = np.zeros(len(time), int) if unit is None else np.array(unit)
    return MessageLog(unit, np.array(time, float), types, tuple(map(str, type_names)), pinned)


def row_states(result):
    return result.segments.row_states(len(result.probabilities))


def matched_share(one, other):
    """The share of rows whose label in `other` is the commonest for their label in `one`."""
    return sum(np.bincount(other[one == k] + 1).max() for k in np.unique(one)) / len(one)
