"""Alternating between assigning windows and updating states (Hallac et al. 2017, algorithm 2).

The objective is equation 1: `labels` is the paper's P, a state's precision its Theta, `link_costs`
lambda and `switch_penalty` beta. The E-step is problem 3, and `costs` is minus equation 2.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from faultlabel_models.arrays import Bools, Floats, Ints
from faultlabel_models.common.viterbi import cheapest_path
from faultlabel_models.progress import Progress, no_progress
from faultlabel_models.ticc.glasso import Solution, from_blocks, toeplitz_graphical_lasso
from faultlabel_models.ticc.windows import Gaussian, Windows

LINK_THRESHOLD = 2.8  # standard errors
TOLERANCE = 3e-3
ADMM_STEPS = 300

Sparsity: TypeAlias = float | list[list[float]] | None  # lambda for each window; None chooses it


@dataclass(frozen=True)
class State(Gaussian):
    count: int
    moments: Gaussian
    penalty: float  # its part of the objective, apart from its windows' costs
    link_costs: Floats | None = None  # lambda of equation 1; None in a dense state
    solution: Solution | None = None


def dense_state(windows: Windows, members: Bools, previous: State | None) -> State:
    """The M-step of the search: the members' moments, with no sparsity and no Toeplitz form."""
    count, moments = windows.moments(members, previous)
    covariance = moments.covariance + np.diag(windows.ridge / max(count, 1))
    penalty = windows.ridge @ np.diag(np.linalg.inv(covariance)) / 2
    return State(moments.mean, covariance, count, moments, float(penalty))


def sparse_state(
    windows: Windows, members: Bools, previous: State | None, sparsity: Sparsity
) -> State:
    """The M-step: problem 4, whose S is `sample` and whose |P| is `count`.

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


class Clustering:
    """Windows, their labels (from 0, none unused) and the states fitted to them."""

    def __init__(
        self,
        windows: Windows,
        labels: Ints,
        switch_penalty: float,
        fitter: Callable[[Windows, Bools, State | None], State] = dense_state,
        progress: Progress = no_progress,
    ) -> None:
        self.windows, self.switch_penalty = windows, switch_penalty
        self._fitter, self._progress = fitter, progress
        self.labels: Ints = (np.cumsum(np.bincount(labels) > 0) - 1)[labels]
        self._share = 0.0
        self.states = [self._fit(label, None) for label in range(self.labels.max() + 1)]
        self.costs = windows.costs(self.states)
        self._stale = np.zeros(len(self.states), bool)  # its members changed since it was fitted
        self.trace: list[float] = []  # the objective after each assignment
        self.converged = False

    def switches(self) -> Ints:
        """The windows at which the state changes at a cost."""
        changes = np.flatnonzero(self.labels[1:] != self.labels[:-1]) + 1
        return changes[self.windows.beta_share[changes] > 0]

    def fit_cost(self) -> float:
        """With `switching_cost`, equation 1, for all the rows that the windows stand for."""
        fit = self.costs[self.labels, np.arange(len(self.labels))].sum(dtype=np.float64)
        return float(self.windows.stride * (fit + sum(state.penalty for state in self.states)))

    def switching_cost(self) -> float:
        return self.switch_penalty * float(self.windows.beta_share[self.switches()].sum())

    def run(self, iterations: int, *, fewest: int = 1, slack: float = 0.0) -> bool:
        """Iterate until at most the share `slack` of the windows moves.

        Stops, and returns False, before a step that would leave under `fewest` states.
        """
        self.converged = False
        for iteration in range(iterations):
            self._share = iteration / iterations
            self.update_states()
            penalty = self.switch_penalty / self.windows.stride
            labels, _ = cheapest_path(self.costs, penalty * self.windows.beta_share)
            if np.count_nonzero(np.bincount(labels)) < fewest:
                return False
            moved = self.relabel(labels)
            self.trace.append(self.fit_cost() + self.switching_cost())
            if moved <= slack * len(labels):
                self.converged = True
                break
        return True

    def relabel(self, labels: Ints) -> int:
        """Take these labels and drop the states that they leave empty. Gives how many moved."""
        moved = np.flatnonzero(labels != self.labels)
        self._stale[labels[moved]] = self._stale[self.labels[moved]] = True
        used = np.bincount(labels, minlength=len(self.states)) > 0
        if not used.all():
            self.states = [state for state, keep in zip(self.states, used, strict=True) if keep]
            self.costs, self._stale = self.costs[used], self._stale[used]
            labels = (np.cumsum(used) - 1)[labels]
        self.labels = labels
        return len(moved)

    def update_states(self) -> None:
        stale = np.flatnonzero(self._stale).tolist()
        for label in stale:
            self.states[label] = self._fit(label, self.states[label])
        if stale:
            self.costs[stale] = self.windows.costs([self.states[label] for label in stale])
        self._stale[:] = False

    def _fit(self, label: int, previous: State | None) -> State:
        self._progress(self._share, "Refining the states")
        return self._fitter(self.windows, self.labels == label, previous)
