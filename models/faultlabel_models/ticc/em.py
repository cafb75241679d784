"""Alternating between assigning windows and updating states (Hallac et al. 2017, algorithm 2)."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from faultlabel_models.arrays import Bools, Ints
from faultlabel_models.common.viterbi import cheapest_path
from faultlabel_models.progress import Progress, no_progress
from faultlabel_models.ticc.states import State, dense_state
from faultlabel_models.ticc.windows import Windows

Fitter: TypeAlias = Callable[[Windows, Bools, State | None], State]


class Clustering:
    """Windows, their labels (from 0, none unused) and the states fitted to them."""

    def __init__(
        self,
        windows: Windows,
        labels: Ints,
        switch_penalty: float,
        fitter: Fitter = dense_state,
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
        return changes[self.windows.firmness[changes] > 0]

    def fit_cost(self) -> float:
        """With `switching_cost`, equation 1, for all the rows that the windows stand for."""
        fit = self.costs[self.labels, np.arange(len(self.labels))].sum(dtype=np.float64)
        return float(self.windows.stride * (fit + sum(state.penalty for state in self.states)))

    def switching_cost(self) -> float:
        return self.switch_penalty * float(self.windows.firmness[self.switches()].sum())

    def run(self, iterations: int, *, fewest: int = 1, slack: float = 0.0) -> bool:
        """Iterate until at most the share `slack` of the windows moves.

        Stops, and returns False, before a step that would leave under `fewest` states.
        """
        self.converged = False
        for iteration in range(iterations):
            self._share = iteration / iterations
            self.update_states()
            penalty = self.switch_penalty / self.windows.stride
            labels, _ = cheapest_path(self.costs, penalty * self.windows.firmness)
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
