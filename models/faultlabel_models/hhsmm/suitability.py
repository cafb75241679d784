"""Whether a table looks like runs to failure. The web process imports this: no numba."""

import numpy as np

from faultlabel_models.arrays import Json
from faultlabel_models.data import SensorTable

WEAR_SUGGESTION: Json = {
    "why": "These look like runs to failure: the units last for different times, and change in "
    "the same way towards their ends. If they wear out, their remaining life can be worked out.",
    "action": "Units wear out",
    "settings": {"left_to_right": True},
}
_FEWEST_UNITS, _MOST_UNITS = 5, 200
_FEWEST_ROWS, _SAMPLED_ROWS = 20, 60


def looks_like_wear(data: SensorTable) -> bool:
    """Whether lives differ in length, and one blend of the sensors rises ever faster in most.

    An hour meter rises steadily, and a warm-up ever more slowly. Each unit is judged by a blend
    learnt from others, since some blend of enough wandering sensors will always rise.
    """
    bounds = data.unit_bounds()
    units = np.flatnonzero(np.diff(bounds) >= _FEWEST_ROWS)[:_MOST_UNITS]
    lengths = np.diff(bounds)[units]
    if len(units) < _FEWEST_UNITS or lengths.std() < 0.08 * lengths.mean():
        return False
    lateness = np.linspace(0, 1, _SAMPLED_ROWS)
    rows = bounds[units, None] + np.outer(lengths - 1, lateness).round().astype(np.int64)
    readings = np.ma.masked_invalid(data.values[rows].clip(-1e100, 1e100))
    readings -= readings.mean(axis=1, keepdims=True)
    values = (readings / readings.std(axis=(0, 1))).filled(0).clip(-6, 6)
    wear, fold = np.empty(rows.shape), np.arange(len(units)) % _FEWEST_UNITS
    for held in range(_FEWEST_UNITS):
        others = values[fold != held]
        target = np.tile(lateness**2, len(others))
        blend = np.linalg.lstsq(np.concatenate(others), target, rcond=1e-6)[0]
        wear[fold == held] = values[fold == held] @ blend
    first, middle, last = (wear[:, part].mean(axis=1) for part in np.s_[:6, 27:33, -6:])
    noise = np.diff(wear).std(axis=1) / np.sqrt(2)
    wearing = (last - first > 2.5 * noise) & (last - middle > 1.3 * np.abs(middle - first))
    wearing &= last - first > np.quantile(last - first, 0.85) / 2  # those that fail end alike
    return bool(wearing.sum() >= max(_FEWEST_UNITS, 0.55 * len(units)))
