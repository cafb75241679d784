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
    step = max(BLOCK_CELLS // len(mean), 512)
    for start in range(0, len(distances), step):
        chunk, total = values[start : start + step + width - 1], distances[start : start + step]
        rows = np.zeros((sensors, len(chunk) + width - 1), np.float32)
        np.subtract(chunk.T, level[:, None], out=rows[:, : len(chunk)])
        weighted = weights @ rows[:, : len(chunk)]
        later = sliding_window_view(rows, len(chunk), axis=1)
        products = np.einsum("slt,lst->lt", later, weighted[:-width].reshape(width, sensors, -1))
        # A row with `lag` rows after it in a window adds its products with itself and with those.
        terms = np.zeros(len(chunk), np.float32)
        for lag in range(width):
            terms += products[lag]
            total += (terms + weighted[lag - width])[width - 1 - lag :][: len(total)]
    return distances
