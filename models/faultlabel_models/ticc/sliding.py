"""The Mahalanobis distance of every window under a block Toeplitz precision matrix.

Overlapping windows share their products of two rows. Computing each once divides the work by the
width of the window.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from faultlabel_models.arrays import Floats
from faultlabel_models.ticc.glasso import to_blocks

BLOCK_CELLS = 120_000


def sliding_distances(values: Floats, mean: Floats, precision: Floats) -> Floats:
    """(rows - width + 1,): the squared distance of each window of `values` (rows, sensors)."""
    sensors = values.shape[1]
    width = len(mean) // sensors
    # Rows are taken from the state's own level, so that single precision is enough.
    level = mean[:sensors].astype(np.float32)
    rest = mean - np.tile(level, width)
    linear = -2 * (precision @ rest).reshape(width, sensors)
    blocks = to_blocks(precision, width) * np.where(np.arange(width), 2, 1)[:, None, None]
    weights = np.vstack([blocks.reshape(-1, sensors), linear[::-1]]).astype(np.float32)

    distances = np.full(len(values) - width + 1, rest @ precision @ rest, np.float32)
    step = min(max(BLOCK_CELLS // len(mean), 512), len(distances))
    span = step + width - 1
    rows = np.zeros((sensors, span + width - 1), np.float32)  # its unfilled end is never summed
    later = sliding_window_view(rows, span, axis=1)
    weighted = np.empty((len(weights), span), np.float32)
    earlier, terms = weighted[:-width].reshape(width, sensors, span), weighted[-width:]
    for start in range(0, len(distances), step):
        chunk, total = values[start : start + span], distances[start : start + step]
        np.subtract(chunk.T, level[:, None], out=rows[:, : len(chunk)])
        np.matmul(weights, rows[:, :span], out=weighted)
        products = np.einsum("slt,lst->lt", later, earlier)
        # A row with `lag` rows after it in a window adds its products with itself and with those.
        for lag in range(1, width):
            products[lag] += products[lag - 1]
        terms += products
        for place in range(width):
            total += terms[width - 1 - place, place : place + len(total)]
    return distances
