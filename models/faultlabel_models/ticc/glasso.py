"""The Toeplitz graphical lasso by ADMM (Hallac et al. 2017, problem 4 and section 4.2).

`covariance` is the paper's S and `sparsity` its lambda / |P|; theta, z, u and rho are its own.
A window is `window` rows of n sensors, oldest first, so matrices are (n window, n window).
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.errors import ModelError

RELAXATION = 1.7
CHECK_EVERY = 5


@dataclass(frozen=True)
class Solution:
    precision: Floats  # the paper's Z: block Toeplitz, positive definite, with exact zeros
    converged: bool
    iterations: int
    dual: Floats  # with `rho`, what a warm start needs
    rho: float


def from_blocks(blocks: Floats) -> Floats:
    """The matrix of blocks (window, n, n); blocks[m][i, j] ties sensor i to j, m rows earlier."""
    steps = range(len(blocks))
    return np.block([[blocks[i - j] if i >= j else blocks[j - i].T for j in steps] for i in steps])


def to_blocks(matrix: Floats, window: int) -> Floats:
    sensors = len(matrix) // window
    return matrix[:, :sensors].reshape(window, sensors, sensors)


@lru_cache(maxsize=4)
def _tied_entries(size: int, window: int) -> tuple[Ints, Ints]:
    """A number for each entry, shared by those that must be equal, and how many share each."""
    sensors = size // window
    numbers = np.arange(size * sensors).reshape(window, sensors, sensors)
    numbers[0] = np.minimum(numbers[0], numbers[0].T)
    group = from_blocks(numbers).astype(np.intp)  # type: ignore[arg-type]
    return group, np.maximum(np.bincount(group.ravel()), 1)


def nearest_toeplitz(matrix: Floats, window: int) -> Floats:
    group, sizes = _tied_entries(len(matrix), window)
    nearest: Floats = (np.bincount(group.ravel(), matrix.ravel()) / sizes)[group]
    return nearest


def toeplitz_graphical_lasso(
    covariance: Floats,
    window: int,
    sparsity: float | Floats,
    *,
    start: Solution | None = None,
    tolerance: float = 1e-6,
    max_iterations: int = 5000,
) -> Solution:
    """Minimise -log det T + tr(covariance T) + sum |sparsity * T| over block Toeplitz T.

    `covariance` is (n window, n window), and `sparsity` is one number or the same shape. It goes
    on from the solution `start` until its residuals are within `tolerance`, or `max_iterations`.
    """
    size = len(covariance)
    if covariance.shape != (size, size) or window < 1 or size % window:
        raise ModelError("The covariance must be square, with a size that the window divides.")
    if np.shape(sparsity) not in ((), (size, size)) or np.any(np.less(sparsity, 0)):
        raise ModelError(f"The sparsity must be one number or {size} by {size}, and not negative.")
    penalty = nearest_toeplitz(np.broadcast_to(sparsity, (size, size)), window)
    variance = np.diag(nearest_toeplitz(covariance, window) + penalty)
    if not (np.isfinite(covariance).all() and (variance > 0).all()):
        raise ModelError("The covariance must be finite, with a positive diagonal.")

    # One step size suits all entries only if each sensor has unit variance.
    units = np.sqrt(np.outer(variance, variance))
    sample, penalty = covariance / units, penalty / units
    z: Floats
    if start is None:
        spectrum = np.linalg.eigvalsh(sample + np.diag(np.diag(penalty)))
        z, u, rho = np.eye(size), np.zeros((size, size)), max(spectrum[0], 1e-4) * spectrum[-1]
    else:
        z, u, rho = start.precision * units, start.dual / units / start.rho, start.rho

    converged, iteration = False, 0
    while not converged and iteration < max_iterations:
        iteration += 1
        # Equation 6, corrected: the paper's form holds only at rho = 1.
        values, vectors = np.linalg.eigh(rho * (z - u) - sample)
        values = (values + np.sqrt(values**2 + 4 * rho)) / (2 * rho)
        theta = (vectors * values) @ vectors.T
        target = RELAXATION * theta + (1 - RELAXATION) * z + u
        mean, previous = nearest_toeplitz(target, window), z
        z = np.sign(mean) * np.maximum(np.abs(mean) - penalty / rho, 0)  # equation 9
        u = target - z
        if iteration % CHECK_EVERY == 0:
            # Residuals relative to theta, so that they mean the same however collinear the data.
            shrink, grow = vectors / np.sqrt(values), vectors * np.sqrt(values)
            primal = float(np.linalg.norm(shrink.T @ (theta - z) @ shrink))
            dual = rho * float(np.linalg.norm(grow.T @ (z - previous) @ grow))
            converged = max(primal, dual) < tolerance * np.sqrt(size)
            change = float(np.clip(np.sqrt((primal + 1e-300) / (dual + 1e-300)), 0.5, 2))
            if not 0.6 < change < 1.7:
                rho, u = rho * change, u / change

    lowest = np.linalg.eigvalsh(z)[0]
    if lowest <= 0:  # only when stopped early
        z = z + (1 / size - lowest) * np.eye(size)
    return Solution(z / units + 0.0, converged, iteration, rho * u * units, rho)
