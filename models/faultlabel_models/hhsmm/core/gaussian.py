"""The two passes over the rows that normal components need.

Rows are taken in blocks and transposed, so that the inner loops run along rows in the cache.
"""

import numpy as np

from faultlabel_models.arrays import Floats
from faultlabel_models.jit import fast_kernel

_BLOCK = 128


@fast_kernel
def squared_distances(values: Floats, means: Floats, whiteners: Floats, out: Floats) -> None:
    """Fill (rows, components) `out` with Mahalanobis distances. Whiteners are lower triangular."""
    components, sensors = means.shape
    # Four sensors a pass saves most of the loads and stores; the padding multiplies zeros.
    factors = np.zeros((components, sensors, sensors + 3))
    centres = np.zeros((components, sensors))
    for component in range(components):
        for sensor in range(sensors):
            for other in range(sensor + 1):
                factor = factors[component, sensor, other] = whiteners[component, sensor, other]
                centres[component, sensor] += factor * means[component, other]
    columns, white, total = np.zeros((sensors + 3, _BLOCK)), np.zeros(_BLOCK), np.zeros(_BLOCK)
    for start in range(0, len(values), _BLOCK):
        rows = min(_BLOCK, len(values) - start)
        for row in range(rows):
            for sensor in range(sensors):
                columns[sensor, row] = values[start + row, sensor]
        for component in range(components):
            for sensor in range(sensors):
                centre = centres[component, sensor]
                for four in range(sensor // 4 + 1):
                    at = 4 * four
                    a, b = factors[component, sensor, at], factors[component, sensor, at + 1]
                    c, d = factors[component, sensor, at + 2], factors[component, sensor, at + 3]
                    for row in range(_BLOCK):
                        part = a * columns[at, row] + b * columns[at + 1, row]
                        part += c * columns[at + 2, row] + d * columns[at + 3, row]
                        part += white[row] if four else -centre
                        if four == sensor // 4:
                            total[row] += part * part
                        else:
                            white[row] = part
            for row in range(_BLOCK):
                if row < rows:
                    out[start + row, component] = total[row]
                total[row] = 0.0


@fast_kernel
def add_moments(
    values: Floats, weights: Floats, means: Floats, sums: Floats, scatters: Floats
) -> None:
    """Add each component's weighted sum and scatter about its mean."""
    sensors = values.shape[1]
    centred, weight, weighted = np.zeros((sensors, _BLOCK)), np.zeros(_BLOCK), np.zeros(_BLOCK)
    for component in range(len(means)):
        rows = 0
        for source in range(len(values)):
            if weights[source, component] > 1e-18:  # most rows are surely in another state
                weight[rows] = weights[source, component]
                for sensor in range(sensors):
                    centred[sensor, rows] = values[source, sensor] - means[component, sensor]
                rows += 1
            if rows < _BLOCK and source < len(values) - 1:
                continue
            for sensor in range(sensors):
                total = 0.0
                for row in range(rows):
                    weighted[row] = weight[row] * centred[sensor, row]
                    total += weighted[row]
                sums[component, sensor] += total
                for other in range(sensor + 1):
                    total = 0.0
                    for row in range(rows):
                        total += weighted[row] * centred[other, row]
                    scatters[component, sensor, other] += total
                    scatters[component, other, sensor] = scatters[component, sensor, other]
            rows = 0
