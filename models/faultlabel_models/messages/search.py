"""Good starts for the sampler, and the evidence for each number of states.

The search fits the hidden Markov model with too many states and merges them down. Rare states
survive that, as merging two unlike states costs more evidence than merging two halves of one.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import gammaln

from faultlabel_models.arrays import Floats, Json
from faultlabel_models.messages.compositions import (
    USUAL_CONCENTRATION,
    Counts,
    improved_concentrations,
    log_evidence,
    posterior_mean,
    segment_counts,
)
from faultlabel_models.messages.hmm import Rhythm, Smoothed, smooth
from faultlabel_models.messages.timeline import FREE, Timeline

_SEED_CANDIDATES = 8
_COMPARED_TYPES = 300
_FIRST_CONCENTRATION = 15.0


@dataclass(frozen=True)
class Sketch:
    """A fit of the hidden Markov model, held as expected counts."""

    counts: Floats  # (types, states)
    segments: Floats  # (states,)
    rhythm: Rhythm
    concentrations: Floats  # (states,)
    evidence: float = -np.inf

    @property
    def states(self) -> int:
        return len(self.segments)

    def probabilities(self, base: Floats) -> tuple[Floats, Floats]:
        """The compositions and the shares."""
        shares = (self.segments + 1) / (self.segments.sum() + self.states)
        return posterior_mean(self.counts, self.concentrations * base), shares

    def smoothed(self, line: Timeline, base: Floats) -> Smoothed:
        return smooth(line, *self.probabilities(base), self.rhythm)

    def to_json(self) -> Json:
        return {
            "counts": self.counts.tolist(),
            "segments": self.segments.tolist(),
            "rhythm": self.rhythm.to_json(),
            "concentrations": self.concentrations.tolist(),
            "evidence": self.evidence,
        }

    @classmethod
    def from_json(cls, values: Json) -> Self:
        return cls(
            np.array(values["counts"]),
            np.array(values["segments"]),
            Rhythm(
                *(np.array(values["rhythm"][name]) for name in ("within", "between", "segments"))
            ),
            np.array(values["concentrations"]),
            values["evidence"],
        )


class Search:
    """Keeps the best sketch that it has met for each number of states."""

    def __init__(self, line: Timeline, base: Floats, rng: np.random.Generator) -> None:
        self.best: dict[int, Sketch] = {}
        self._line = line
        self._base = base
        self._rng = rng
        self._pinned = line.pinned_states

    def descend(self, paces: int, most: int, fewest: int) -> None:
        """Start afresh with well over `most` states, and merge down to `fewest`."""
        line, states = self._line, max(self._pinned, 1)
        counts = np.zeros((len(self._base), states))
        pin = np.repeat(line.pin, np.diff(line.first))
        known = (pin != FREE) | (self._pinned == 0)
        np.add.at(counts, (line.type[known], np.maximum(pin[known], 0)), 1)
        sketch = Sketch(
            counts,
            np.ones(states),
            Rhythm.guess(line, paces),
            np.full(states, _FIRST_CONCENTRATION),
        )
        sketch = self._refine(self._grow(sketch, most + 6 - states), 12)
        self._shrink(self._refine(self._grow(sketch, 3), 5), most, fewest)

    def perturb(self, states: int) -> None:
        """Offer the best sketch a few new states, then merge as many away."""
        grown = self._grow(self.best[states], int(self._rng.integers(1, 4)))
        self._shrink(self._refine(grown, 6), states, states)

    def cross(self, one: Sketch, other: Sketch) -> None:
        """Pool the states of two sketches, so that the merges keep the best of both."""
        free = slice(self._pinned, None)
        pooled = replace(
            one,
            counts=np.hstack([one.counts, other.counts[:, free]]) / 2,
            segments=np.append(one.segments, other.segments[free]) / 2,
            concentrations=np.append(one.concentrations, other.concentrations[free]),
        )
        self._shrink(pooled, one.states, one.states)

    def polish(self, sketch: Sketch) -> Sketch:
        return self._refine(sketch, 60, tolerance=0.02)

    def _refine(self, sketch: Sketch, steps: int, tolerance: float = 1.0) -> Sketch:
        """EM steps, then the evidence by the approximation of Cheeseman and Stutz."""
        before = -np.inf
        for _ in range(steps):
            compositions, shares = sketch.probabilities(self._base)
            fit = smooth(self._line, compositions, shares, sketch.rhythm)
            concentrations = improved_concentrations(fit.counts, self._base, sketch.concentrations)
            sketch = Sketch(fit.counts, fit.segments, fit.rhythm, concentrations)
            if abs(fit.log_likelihood - before) < tolerance * (1 + self._line.blocks / 5000):
                break
            before = fit.log_likelihood
        relative = concentrations / USUAL_CONCENTRATION
        integrated = (
            log_evidence(fit.counts, concentrations * self._base).sum()
            + (np.log(relative) - relative).sum()
            + log_evidence(fit.segments[:, None], np.ones((sketch.states, 1))).sum()
        )
        fitted = (fit.counts * np.log(compositions)).sum() + fit.segments @ np.log(shares)
        sketch = replace(sketch, evidence=float(fit.log_likelihood + integrated - fitted))
        if sketch.states not in self.best or sketch.evidence > self.best[sketch.states].evidence:
            self.best[sketch.states] = sketch
        return sketch

    def _shrink(self, sketch: Sketch, most: int, fewest: int) -> None:
        """Merge down to `fewest` states, and note the evidence from `most` on."""
        while sketch.states > fewest:
            sketch, gain = self._merge_closest(sketch)
            if sketch.states <= most:
                sketch = self._refine(sketch, 12)
            elif gain < 0:  # merging two copies of a state needs no refit
                sketch = self._refine(sketch, 2)

    def _merge_closest(self, sketch: Sketch) -> tuple[Sketch, float]:
        base, counts = self._lump(self._base), self._lump(sketch.counts)
        segments, concentrations = sketch.segments, sketch.concentrations.copy()
        one, other = np.triu_indices(sketch.states, 1)
        one, other = one[other >= self._pinned], other[other >= self._pinned]
        alone = log_evidence(counts, concentrations * base) + gammaln(segments + 1)
        weights = counts.sum(axis=0) + 1
        logs = weights * np.log(concentrations)
        joint = np.exp((logs[one] + logs[other]) / (weights[one] + weights[other]))
        together = log_evidence(counts[:, one] + counts[:, other], joint * base)
        gains = together + gammaln(segments[one] + segments[other] + 1) - alone[one] - alone[other]
        best = gains.argmax()
        merge = np.eye(sketch.states)
        merge[other[best], one[best]] = 1
        merge = np.delete(merge, other[best], axis=1)
        concentrations[one[best]] = joint[best]
        concentrations = np.delete(concentrations, other[best])
        merged = Sketch(sketch.counts @ merge, segments @ merge, sketch.rhythm, concentrations)
        return merged, gains[best]

    def _lump(self, table: Floats) -> Floats:
        """Thousands of rare types would slow the comparison of all pairs, so they count as one."""
        if len(table) <= _COMPARED_TYPES:
            return table
        common, rare = np.split(np.argsort(-self._base[:, 0], kind="stable"), [_COMPARED_TYPES])
        return np.vstack([table[common], table[rare].sum(axis=0)])

    def _grow(self, sketch: Sketch, extra: int) -> Sketch:
        """Add states, each seeded by a segment that the others explain badly."""
        pieces = self._pieces(sketch)
        sizes = pieces.sum(axis=1)
        fit = (pieces @ np.log(sketch.probabilities(self._base)[0])).max(axis=1)
        own = pieces.copy()
        own.data = own.data * np.log(own.data / np.repeat(sizes, np.diff(own.indptr)))
        perfect = own.sum(axis=1)
        counts, segments = [sketch.counts], [sketch.segments]
        for _ in range(extra):
            misfit = np.maximum(perfect - fit, 1e-9)
            chosen = self._rng.choice(len(fit), _SEED_CANDIDATES, p=misfit / misfit.sum())
            seeds = pieces[chosen].toarray().T
            fits = pieces @ np.log(posterior_mean(seeds, np.sqrt(seeds.sum()) / 4 * self._base))
            best = np.maximum(fits - fit[:, None], 0).sum(axis=0).argmax()
            won = fits[:, best] > fit
            won[chosen[best]] = True
            fit = np.maximum(fit, fits[:, best])
            counts.append((won @ pieces)[:, None])
            segments.append(won.sum(keepdims=True))
        concentrations = np.append(sketch.concentrations, np.full(extra, _FIRST_CONCENTRATION))
        return Sketch(np.hstack(counts), np.concatenate(segments), sketch.rhythm, concentrations)

    def _pieces(self, sketch: Sketch) -> Counts:
        """(segments, types) the counts in a random segmentation that the sketch finds likely."""
        breaks = sketch.smoothed(self._line, self._base).breaks
        bounds = self._line.first[self._rng.random(len(breaks)) < breaks]
        return segment_counts(self._line.type, bounds, len(self._base))
