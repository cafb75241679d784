"""The extensible Markov model: threshold clustering under a Markov chain.

Hahsler and Dunham (2010), with the rules of rEMM 1.2.1 where the paper is silent.
"""

import copy
from typing import Literal, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.emm.core import kernels, measures
from faultlabel_models.emm.core.markov import MarkovChain, States
from faultlabel_models.emm.core.recluster import group_centres, mean_centres
from faultlabel_models.emm.settings import Measure, Reclustering
from faultlabel_models.errors import ModelError
from faultlabel_models.result import UNKNOWN

Matching: TypeAlias = Literal["exact", "nn", "weighted"] | float
_BLOCK = 2048  # points whose distances are held at once


class TooManyStates(ModelError):
    """The threshold is too small for the data. The model is as it was before the update."""


class EMM:
    """A state is a cluster; `centres` (states, features), `counts`, `thresholds` follow `states`.

    A point starts a state if it is `threshold` or more from all, by `measure`; there may be
    `most_states`. `centroids` moves centres to their points' mean (by default, if Euclidean). Each
    point fades all counts by 2^-`decay`, the paper's lambda. Edits work in place. Those of
    transitions alone, and forecasts, belong to `chain`.
    """

    def __init__(
        self,
        threshold: float,
        measure: Measure = "euclidean",
        *,
        centroids: bool | None = None,
        decay: float = 0.0,
        most_states: int = 2000,
    ) -> None:
        if not (0 < threshold < np.inf and 0 <= decay < np.inf):
            raise ModelError("The threshold must be above 0, and the decay 0 or more.")
        self._code = measures.measure_code(measure)
        self.threshold, self.measure, self.decay = threshold, measure, decay
        self.centroids = measure == "euclidean" if centroids is None else centroids
        self.most_states = most_states
        self.chain = MarkovChain()
        self.centres: Floats = np.zeros((0, 0))
        self.counts: Floats = np.zeros(0)
        self.thresholds: Floats = np.zeros(0)
        self._created = 0  # a removed state's number is never given again

    def __len__(self) -> int:
        return len(self.chain)

    @property
    def states(self) -> Ints:
        """(states,) their numbers, ascending."""
        return self.chain.states

    def copy(self) -> Self:
        """A model that shares nothing with this one."""
        return copy.deepcopy(self)

    def update(self, points: ArrayLike) -> Ints:
        """Learn from `points` (points, features) in order, and give their states (points,).

        A point with every value missing is UNKNOWN, and ends the sequence.
        """
        table = self._checked(points)
        present = ~measures.are_empty(table)
        found = self._cluster(table if present.all() else table[present])
        self._number_new_clusters()
        sequence = np.full(len(table), UNKNOWN)
        sequence[present] = self.states[found]
        self.chain.update(sequence, self.decay)
        return sequence

    def reset(self) -> None:
        """Let the next point start a new sequence."""
        self.chain.reset()

    def match(self, points: ArrayLike, matching: Matching = "exact") -> tuple[Ints, Floats]:
        """For `points` (points, features): each one's state, or UNKNOWN, and its distance from it.

        "exact" needs the point within a state's threshold, a number within that many thresholds;
        "nn" and "weighted" take the nearest state however far it is. Nothing is learnt.
        """
        nearest = matching in ("nn", "weighted")
        factor = 0 if nearest else 1 if matching == "exact" else matching
        if isinstance(factor, str) or not (nearest or factor > 0):
            raise ModelError(f"Match by exact, nn, weighted or a number above 0, not {matching!r}.")
        table = self._checked(points)
        states, distance = np.full(len(table), UNKNOWN), np.full(len(table), np.nan)
        for start in range(0, len(table) if len(self) else 0, _BLOCK):
            apart = measures.distances(table[start : start + _BLOCK], self.centres, self.measure)
            margins = np.fmin(apart - factor * self.thresholds, np.inf)
            best, margin = margins.argmin(axis=1), margins.min(axis=1)
            hits = np.flatnonzero(margin < np.inf if nearest else margin <= 0)
            states[start + hits] = self.states[best[hits]]
            distance[start + hits] = apart[hits, best[hits]]
        return states, distance

    def fade(self, steps: float = 1, decay: float | None = None) -> None:
        """Age all counts by `steps` at the rate `decay`, or else at the model's own."""
        halvings = steps * (self.decay if decay is None else decay)
        self.chain.fade(halvings)
        self.counts *= 2.0**-halvings

    def add_state(self, centre: ArrayLike) -> int:
        """Add a state at `centre` (features,) that has seen no point yet, and give its number."""
        self._append(self._one_centre(centre), 0.0, self.threshold)
        self._number_new_clusters()
        return self._created

    def remove_states(self, states: States) -> None:
        """Remove the `states` with these numbers, and their transitions."""
        self._drop_clusters(self.chain.positions(states))
        self.chain.remove_states(states)

    def rare_states(self, count: float) -> list[int]:
        """The states with at most `count` points."""
        return [int(state) for state in self.states[self.counts <= count]]

    def prune(self, count: float, *, states: bool = True, transitions: bool = True) -> None:
        """Remove the `states` and the `transitions` that were seen at most `count` times."""
        if states:
            self.remove_states(self.rare_states(count))
        if transitions:
            self.chain.remove_transitions(self.chain.rare_transitions(count))

    def merge(self, states: States) -> None:
        """Join `states` under the number of the first. Its threshold grows to cover them all."""
        members = self.chain.positions(states)
        self.chain.merge(states)
        centres, counts = self.centres[members], self.counts[members]
        mean = mean_centres(centres, counts, np.zeros_like(members))[0]
        centre = mean if self.centroids else centres[counts.argmax()]
        offsets = np.nan_to_num(measures.distances(centres, centre, self.measure)[:, 0])
        self.thresholds[members[0]] = (offsets + self.thresholds[members]).max()
        self.centres[members[0]], self.counts[members[0]] = centre, counts.sum()
        self._drop_clusters(members[1:])

    def split(self, state: int, kept: ArrayLike, parted: ArrayLike, share: float = 0.5) -> int:
        """Move `state` to `kept` (features,); give the new one at `parted` that takes a `share`."""
        old, new = self._one_centre(kept), self._one_centre(parted)
        (at,) = self.chain.positions([state])
        self.chain.split(state, self._created + 1, share)
        self._created += 1
        self._append(new, share * self.counts[at], self.thresholds[at])
        self.centres[at] = old
        self.counts[at] *= 1 - share
        return self._created

    def recluster(self, states: int, method: Reclustering = "average", seed: int = 1) -> Self:
        """A copy, merged down to `states` states by `method`. Only k-means uses `seed`."""
        groups = group_centres(self.centres, self.measure, states, method, seed)
        merged = self.copy()
        for group in range(states):
            merged.merge(self.states[groups == group])
        return merged

    def _checked(self, points: ArrayLike) -> Floats:
        table = measures.as_points(points, self.centres.shape[1] if len(self) else None)
        measures.check_comparable(table, self.measure)
        return table

    def _one_centre(self, centre: ArrayLike) -> Floats:
        table = self._checked(centre)
        if len(table) != 1 or np.isnan(table).all():
            raise ModelError("A centre is one point, with at least one value.")
        return table

    def _cluster(self, points: Floats) -> Ints:
        """Each point's position among the clusters. Works on copies until all have one."""
        centres = self.centres.reshape(len(self), points.shape[1])
        counts, thresholds = self.counts, self.thresholds
        options = self._code, measures.has_gaps(points, centres), self.centroids, 2.0**-self.decay
        found, done, size = np.empty(len(points), np.int64), 0, len(self)
        while done < len(points):
            spare = max(0, min(size + 64, self.most_states - size))
            centres = np.vstack([centres, np.ones((spare, points.shape[1]))])
            counts = np.append(counts, np.zeros(spare))
            thresholds = np.append(thresholds, np.full(spare, self.threshold))
            more, size = kernels.cluster(
                points[done:], centres, counts, thresholds, size, *options, found[done:]
            )
            done += more
            if done < len(points) and not spare:
                raise TooManyStates(
                    f"The threshold {self.threshold:g} gives more than {self.most_states:,} "
                    "states. Choose a larger one."
                )
        self.centres, self.counts = centres[:size], counts[:size]
        self.thresholds = thresholds[:size]
        return found

    def _append(self, centre: Floats, count: float, threshold: float) -> None:
        self.centres = np.vstack([self.centres, centre]) if len(self.counts) else centre.copy()
        self.counts = np.append(self.counts, count)
        self.thresholds = np.append(self.thresholds, threshold)

    def _number_new_clusters(self) -> None:
        new = len(self.counts) - len(self.chain)
        self.chain.add_states(self._created + 1 + np.arange(new))
        self._created += new

    def _drop_clusters(self, positions: Ints) -> None:
        self.centres = np.delete(self.centres, positions, axis=0)
        self.counts = np.delete(self.counts, positions)
        self.thresholds = np.delete(self.thresholds, positions)
