"""The Markov layer: transition counts between states that may come, go, merge and split.

Hahsler and Dunham (2010), section 2. `counts` is its C, and `transition_matrix` its A.
This knows nothing of clustering and imports no numba.
"""

from collections.abc import Iterable, Sequence
from typing import TypeAlias

import numpy as np

from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.errors import ModelError
from faultlabel_models.result import UNKNOWN

States: TypeAlias = Sequence[int] | Ints


class MarkovChain:
    """States are positive numbers, which they keep through every edit.

    Rows and columns are in the order of `states`, which is ascending. Edits work in place.
    `prior` adds 1 to every count.
    """

    def __init__(self, states: States = ()) -> None:
        self.states: Ints = np.zeros(0, np.int64)
        self.counts: Floats = np.zeros((0, 0))  # from row to column
        self.initial_counts: Floats = np.zeros(0)
        self.current: int | None = None
        self.add_states(states)

    def __len__(self) -> int:
        return len(self.states)

    def positions(self, states: States) -> Ints:
        """The rows of these states."""
        wanted = np.asarray(states, np.int64)
        absent = wanted[~np.isin(wanted, self.states)]
        if absent.size:
            raise ModelError(f"There is no state {absent[0]}.")
        return np.searchsorted(self.states, wanted)

    def add_states(self, states: States) -> None:
        """Add those of `states` that are new, with no counts."""
        united = np.union1d(self.states, np.asarray(states, np.int64))
        if len(united) == len(self):
            return
        if united[0] < 1:
            raise ModelError(f"States count from 1, so {united[0]} cannot be one.")
        old = np.searchsorted(united, self.states)
        counts, initial_counts = np.zeros((len(united), len(united))), np.zeros(len(united))
        counts[np.ix_(old, old)], initial_counts[old] = self.counts, self.initial_counts
        self.states, self.counts, self.initial_counts = united, counts, initial_counts

    def update(self, sequence: States, decay: float = 0.0) -> None:
        """Count a `sequence` (steps,) of states, going on from the current one. UNKNOWN ends one.

        Before each state, all counts fade by 2^-decay.
        """
        sequence = np.asarray(sequence, np.int64)
        if not len(sequence):
            return
        known = sequence != UNKNOWN
        first = np.append(self.current is None, ~known[:-1])[known]
        self.add_states(sequence[known])
        target = np.searchsorted(self.states, sequence[known])
        source = np.append(np.searchsorted(self.states, self.current or 0), target)[:-1]
        self.fade(decay * len(target))
        weights = np.exp2(-decay * np.arange(len(target))[::-1])
        self.initial_counts += np.bincount(target[first], weights[first], len(self))
        cells = (source * len(self) + target)[~first]
        self.counts += np.bincount(cells, weights[~first], len(self) ** 2).reshape(
            self.counts.shape
        )
        self.current = int(sequence[-1]) if known[-1] else None

    def reset(self) -> None:
        """Let the next state start a new sequence."""
        self.current = None

    def fade(self, halvings: float) -> None:
        """Multiply all counts by 2^-halvings."""
        if not halvings >= 0:
            raise ModelError(f"Counts cannot fade by {halvings}: use 0 or more.")
        self.counts *= 2.0**-halvings
        self.initial_counts *= 2.0**-halvings

    def remove_states(self, states: States) -> None:
        """Remove these `states`, with their counts in and out."""
        kept = np.delete(np.arange(len(self)), self.positions(states))
        self.states, self.initial_counts = self.states[kept], self.initial_counts[kept]
        self.counts = self.counts[np.ix_(kept, kept)]
        if self.current not in self.states:
            self.reset()

    def remove_transitions(self, pairs: Iterable[tuple[int, int]]) -> None:
        """Set the count of each (from, to) in `pairs` to 0."""
        source, target = self.positions(np.reshape(list(pairs), (-1, 2))).T
        self.counts[source, target] = 0

    def remove_self_transitions(self) -> None:
        """Set the count from each state to itself to 0."""
        np.fill_diagonal(self.counts, 0)

    def rare_transitions(self, count: float) -> list[tuple[int, int]]:
        """The (from, to) pairs that were seen, but at most `count` times."""
        pairs = self.states[np.argwhere((self.counts > 0) & (self.counts <= count))]
        return [(source, target) for source, target in pairs.tolist()]

    def merge(self, states: States) -> None:
        """Join `states` under the number of the first."""
        if not len(states) or len(set(states)) < len(states):
            raise ModelError("Name each of the states to merge once.")
        members = self.positions(states)
        self.counts[members[0]] = self.counts[members].sum(axis=0)
        self.counts[:, members[0]] = self.counts[:, members].sum(axis=1)
        self.initial_counts[members[0]] = self.initial_counts[members].sum()
        if self.current in list(states):
            self.current = int(states[0])
        self.remove_states(states[1:])

    def split(self, state: int, new_state: int, share: float) -> None:
        """Hand a `share` of the counts of `state`, in and out, to `new_state`."""
        self.positions([state])
        if new_state in self.states:
            raise ModelError(f"There already is a state {new_state}.")
        if not 0 < share < 1:
            raise ModelError(f"The new state's share must be between 0 and 1, not {share}.")
        self.add_states([new_state])
        old, new = self.positions([state, new_state])
        for counts in (self.counts, self.counts.T, self.initial_counts):
            counts[new] = share * counts[old]
            counts[old] *= 1 - share

    def transition_matrix(self, *, prior: bool = False) -> Floats:
        """(states, states) probabilities. Without `prior`, a dead end leads to itself."""
        counts = self.counts + prior
        dead_ends = np.flatnonzero(counts.sum(axis=1) == 0)
        counts[dead_ends, dead_ends] = 1
        matrix: Floats = counts / counts.sum(axis=1, keepdims=True)
        return matrix

    def initial_probabilities(self, *, prior: bool = False) -> Floats:
        """(states,): all 0 if no start of a sequence is left and there is no `prior`."""
        counts = self.initial_counts + prior
        return counts / (counts.sum() or 1.0)

    def forecast(self, steps: int = 1, start: int | None = None, *, prior: bool = False) -> Floats:
        """(states,) probabilities `steps` after `start`, or else after the current state."""
        if steps < 1:
            raise ModelError(f"A forecast looks at least 1 step ahead, not {steps}.")
        start = self.current if start is None else start
        if start is None:
            spread, steps = self.initial_probabilities(prior=prior), steps - 1
        else:
            spread = np.zeros(len(self))
            spread[self.positions([start])] = 1
        leap: Floats = np.linalg.matrix_power(self.transition_matrix(prior=prior), steps)
        return spread @ leap

    def likeliest(self, steps: int = 1, start: int | None = None, *, prior: bool = False) -> int:
        """The state at the peak of `forecast` with these arguments; of equals, the lowest."""
        spread = self.forecast(steps, start, prior=prior)
        if not spread.any():
            raise ModelError("There is nothing to predict from. Name a state to start at.")
        return int(self.states[spread.argmax()])

    def chance_counts(self) -> Floats:
        """(states, states): the counts to expect if the next state did not depend on the last.

        A change of state is compared with other changes only. Otherwise all changes would look
        frequent where a state cannot follow itself, and rare where it mostly does.
        """
        expected = _quasi_independent(self.counts - np.diag(self.counts.diagonal()))
        repeats = self.counts.sum(axis=1) * self.counts.sum(axis=0) / (self.counts.sum() or 1.0)
        np.fill_diagonal(expected, repeats)
        return expected


def _quasi_independent(changes: Floats) -> Floats:
    """The table a_i b_j whose sums off the diagonal are those of `changes`."""
    leaving, entering = changes.sum(axis=1), changes.sum(axis=0)
    if np.any(leaving + entering >= changes.sum() * (1 - 1e-12)):
        return changes  # one state takes part in every change, so the sums allow no other table
    columns = entering
    for _ in range(5000):  # iterative proportional fitting
        rows = leaving / (columns.sum() - columns)
        previous, columns = columns, entering / (rows.sum() - rows)
        if (np.abs(columns - previous) <= 1e-9 * columns).all():
            break
    return np.outer(rows, columns)
