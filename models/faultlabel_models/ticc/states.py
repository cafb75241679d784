"""A state's parameters from its windows: the M-step, dense for the search and sparse at the end."""

from dataclasses import dataclass, replace

import numpy as np

from faultlabel_models.arrays import Bools, Floats
from faultlabel_models.ticc.glasso import Solution, from_blocks, toeplitz_graphical_lasso
from faultlabel_models.ticc.windows import Gaussian, Windows

LINK_THRESHOLD = 2.8  # standard errors
TOLERANCE = 3e-3
ADMM_STEPS = 300


@dataclass(frozen=True)
class State(Gaussian):
    count: int
    moments: Gaussian
    penalty: float  # its part of the objective, apart from its windows' costs
    link_costs: Floats | None = None  # lambda of equation 1; None in a dense state
    solution: Solution | None = None


def dense_state(windows: Windows, members: Bools, previous: State | None) -> State:
    count, moments = windows.moments(members, previous)
    covariance = moments.covariance + np.diag(windows.ridge / max(count, 1))
    penalty = windows.ridge @ np.diag(np.linalg.inv(covariance)) / 2
    return State(moments.mean, covariance, count, moments, float(penalty))


def sparse_state(
    windows: Windows, members: Bools, previous: State | None, sparsity: float | Floats | None
) -> State:
    """`sparsity` is lambda for each window, or None to choose it.

    A state keeps its first link costs, so that all steps of EM lower one objective.
    """
    dense = dense_state(windows, members, previous)
    count, sample = max(dense.count, 1), dense.covariance
    if previous is not None and previous.link_costs is not None:
        link_costs = previous.link_costs
    elif sparsity is None:
        link_costs = _adaptive_link_costs(sample, windows.width)
    else:
        link_costs = np.broadcast_to(sparsity, sample.shape) * count / 2

    def objective(solution: Solution) -> float:
        precision = solution.precision
        fit = (sample * precision).sum() - np.linalg.slogdet(precision)[1]
        return float(count / 2 * fit + (link_costs * np.abs(precision)).sum())

    start = previous.solution if previous else None
    solution = toeplitz_graphical_lasso(
        sample,
        windows.width,
        2 * link_costs / count,
        start=start,
        tolerance=TOLERANCE,
        max_iterations=ADMM_STEPS,
    )
    if start is not None:  # ADMM stops short of the optimum, so it may end above where it began
        solution = min(solution, start, key=objective)
    precision = solution.precision
    penalty = windows.ridge @ np.diag(precision) / 2 + (link_costs * np.abs(precision)).sum()
    return replace(
        dense,
        covariance=np.linalg.inv(precision),
        toeplitz=precision,
        penalty=float(penalty),
        link_costs=link_costs,
        solution=solution,
    )


def _adaptive_link_costs(covariance: Floats, window: int) -> Floats:
    """The adaptive lasso: a link goes if it is within LINK_THRESHOLD standard errors of zero.

    Strong links are hardly shrunk, and the sensors' units do not matter.
    """
    # A first estimate of the links: the regression of a window's newest row on all its cells.
    sensors = len(covariance) // window
    newest = np.linalg.inv(covariance)[-sensors:]
    rough = from_blocks(newest.reshape(sensors, window, sensors).transpose(1, 0, 2)[::-1])
    least = 1e-4 * np.sqrt(np.outer(np.diag(rough), np.diag(rough)))
    costs: Floats = LINK_THRESHOLD**2 / 2 / np.maximum(np.abs(rough), least)
    np.fill_diagonal(costs, 0)
    return costs
