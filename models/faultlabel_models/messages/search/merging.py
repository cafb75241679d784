"""Good starts for the sampler, and the evidence for each number of states.

The search fits the hidden Markov model with too many states and merges them down. Rare states
survive that, as merging two unlike states costs more evidence than merging two halves of one.
The rhythm stays fixed, so that the evidence of any two initial fits can be compared.
"""

from dataclasses import replace

import numpy as np
from scipy.special import gammaln

from faultlabel_models.arrays import Floats
from faultlabel_models.messages.compositions import (
    USUAL_CONCENTRATION,
    Counts,
    improved_concentrations,
    log_evidence,
    segment_counts,
)
from faultlabel_models.messages.search.hmm import Rhythm
from faultlabel_models.messages.search.initial_fit import InitialFit, seeded, split
from faultlabel_models.messages.timeline import Timeline

_COMPARED_TYPES = 300


class Search:
    """Keeps the best fit that it has met for each number of states."""

    def __init__(
        self, line: Timeline, base: Floats, rhythm: Rhythm, rng: np.random.Generator
    ) -> None:
        self.best: dict[int, InitialFit] = {}
        self._line, self._base, self._rhythm, self._rng = line, base, rhythm, rng
        self._pinned = line.pinned_states

    def afresh(self, states: int) -> InitialFit:
        """A rough fit with at least that many states."""
        initial = InitialFit.first(self._line, len(self._base))
        extra = max(states - initial.states, 0)
        return self.refine(seeded(initial, self._pieces(initial), self._base, extra, self._rng), 6)

    def descend(self, most: int, fewest: int) -> None:
        """Start afresh with well over `most` states, and merge down to `fewest`."""
        self._shrink(self._grow(self.afresh(most + 3), 3, 2), most, fewest)

    def perturb(self, states: int) -> None:
        """Offer the best fit a few new states, then merge as many away."""
        self._shrink(self._grow(self.best[states], 2, 1), states, states)

    def cross(self, one: InitialFit, other: InitialFit) -> None:
        """Pool the states of two fits, so that the merges keep the best of both."""
        free = slice(self._pinned, None)
        pooled = InitialFit(
            np.hstack([one.counts, other.counts[:, free]]) / 2,
            np.append(one.spells, other.spells[free]) / 2,
            np.append(one.concentrations, other.concentrations[free]),
        )
        self._shrink(pooled, one.states, one.states)

    def refine(self, initial: InitialFit, steps: int, tolerance: float = 1.0) -> InitialFit:
        """EM steps, then the evidence by the approximation of Cheeseman and Stutz (1996)."""
        before = -np.inf
        for _ in range(steps):
            old, fit = initial, initial.smoothed(self._line, self._base, self._rhythm)
            concentrations = improved_concentrations(fit.counts, self._base, old.concentrations)
            initial = InitialFit(fit.counts, fit.spells, concentrations)
            if abs(fit.log_likelihood - before) < tolerance * (1 + self._line.blocks / 5000):
                break
            before = fit.log_likelihood
        relative = concentrations / USUAL_CONCENTRATION
        integrated = (
            log_evidence(fit.counts, concentrations * self._base).sum()
            + log_evidence(fit.spells[:, None], np.ones((initial.states, 1))).sum()
            + (np.log(relative) - relative).sum()
        )
        fitted = (fit.counts * np.log(old.compositions(self._base))).sum()
        fitted += fit.spells @ np.log(old.shares)
        initial = replace(initial, evidence=float(fit.log_likelihood + integrated - fitted))
        if initial.states not in self.best or initial.evidence > self.best[initial.states].evidence:
            self.best[initial.states] = initial
        return initial

    def _grow(self, initial: InitialFit, splits: int, seeds: int) -> InitialFit:
        pieces = self._pieces(initial)
        initial = split(initial, pieces, self._base, splits, self._rng)
        return self.refine(seeded(initial, pieces, self._base, seeds, self._rng), 5)

    def _shrink(self, initial: InitialFit, most: int, fewest: int) -> None:
        """Merge down to `fewest` states, and note the evidence from `most` on."""
        while initial.states > fewest:
            initial, gain = self._merge_closest(initial)
            if initial.states <= most:
                initial = self.refine(initial, 12)
            elif gain < 0:  # merging two copies of a state needs no refit
                initial = self.refine(initial, 2)

    def _merge_closest(self, initial: InitialFit) -> tuple[InitialFit, float]:
        base, counts = self._lump(self._base), self._lump(initial.counts)
        spells, concentrations = initial.spells, initial.concentrations.copy()
        one, other = np.triu_indices(initial.states, 1)
        one, other = one[other >= self._pinned], other[other >= self._pinned]
        alone = log_evidence(counts, concentrations * base) + gammaln(spells + 1)
        weights = counts.sum(axis=0) + 1
        logs = weights * np.log(concentrations)
        joint = np.exp((logs[one] + logs[other]) / (weights[one] + weights[other]))
        together = log_evidence(counts[:, one] + counts[:, other], joint * base)
        gains = together + gammaln(spells[one] + spells[other] + 1) - alone[one] - alone[other]
        best = gains.argmax()
        merge = np.eye(initial.states)
        merge[other[best], one[best]] = 1
        merge = np.delete(merge, other[best], axis=1)
        concentrations[one[best]] = joint[best]
        concentrations = np.delete(concentrations, other[best])
        return InitialFit(initial.counts @ merge, spells @ merge, concentrations), gains[best]

    def _lump(self, table: Floats) -> Floats:
        """Thousands of rare types would slow the comparison of all pairs, so they count as one."""
        if len(table) <= _COMPARED_TYPES:
            return table
        common, rare = np.split(np.argsort(-self._base[:, 0], kind="stable"), [_COMPARED_TYPES])
        return np.vstack([table[common], table[rare].sum(axis=0)])

    def _pieces(self, initial: InitialFit) -> Counts:
        """(spells, types) the counts in a random division that the fit finds likely."""
        breaks = initial.smoothed(self._line, self._base, self._rhythm).breaks
        chances = np.where(self._line.edge, 1, breaks * (1 - self._rhythm.persistence))
        bounds = self._line.first[self._rng.random(len(breaks)) < chances]
        return segment_counts(self._line.type, bounds, len(self._base))
