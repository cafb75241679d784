"""Thinning long series for storing and drawing. The web process imports this."""

import numpy as np

from faultlabel_models.arrays import Ints


def spaced(count: int, most: int) -> Ints:
    """At most `most` evenly spaced positions below `count`, with the first and the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)
