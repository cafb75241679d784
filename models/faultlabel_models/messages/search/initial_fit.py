"""The initial fit that a chain starts from, and ways to give it more states."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from faultlabel_models.arrays import Floats
from faultlabel_models.common.stored import FloatArray
from faultlabel_models.messages.compositions import Counts, log_evidence, posterior_mean, row_sums
from faultlabel_models.messages.search.hmm import Rhythm, Smoothed, smooth
from faultlabel_models.messages.timeline import FREE, Timeline

_FIRST_CONCENTRATION = 15.0
_SEED_CANDIDATES = 8
_POWER_STEPS = 8


@dataclass(frozen=True)
class InitialFit:
    counts: FloatArray  # (types, states) expected messages
    spells: FloatArray  # (states,) expected
    concentrations: FloatArray  # (states,)
    evidence: float = -np.inf

    @classmethod
    def first(cls, line: Timeline, types: int) -> Self:
        """A state for each pinned group, or else one for the whole log."""
        states = max(line.pinned_states, 1)
        counts = np.zeros((types, states))
        pin = np.repeat(line.pin, np.diff(line.first))
        known = (pin != FREE) | (line.pinned_states == 0)
        np.add.at(counts, (line.type[known], np.maximum(pin[known], 0)), 1)
        return cls(counts, np.ones(states), np.full(states, _FIRST_CONCENTRATION))

    @property
    def states(self) -> int:
        return len(self.spells)

    @property
    def shares(self) -> Floats:
        shares: Floats = (self.spells + 1) / (self.spells.sum() + self.states)
        return shares

    def compositions(self, base: Floats) -> Floats:
        return posterior_mean(self.counts, self.concentrations * base)

    def smoothed(self, line: Timeline, base: Floats, rhythm: Rhythm) -> Smoothed:
        return smooth(line, self.compositions(base), self.shares, rhythm)


def seeded(
    initial: InitialFit, pieces: Counts, base: Floats, extra: int, rng: np.random.Generator
) -> InitialFit:
    """With more states, each seeded by one of the `pieces` that the others explain badly."""
    fit = (pieces @ np.log(initial.compositions(base))).max(axis=1)
    own, sizes = pieces.copy(), np.repeat(row_sums(pieces), np.diff(pieces.indptr))
    own.data = own.data * np.log(own.data / sizes)
    perfect = row_sums(own)
    won = np.zeros((len(fit), extra))
    for state in range(extra):
        misfit = np.maximum(perfect - fit, 1e-9)
        chosen = rng.choice(len(fit), _SEED_CANDIDATES, p=misfit / misfit.sum())
        seeds = pieces[chosen].toarray().T
        fits = pieces @ np.log(posterior_mean(seeds, np.sqrt(seeds.sum(axis=0)) * base))
        best = np.maximum(fits - fit[:, None], 0).sum(axis=0).argmax()
        won[fits[:, best] > fit, state] = won[chosen[best], state] = 1
        fit = np.maximum(fit, fits[:, best])
    return InitialFit(
        np.hstack([initial.counts, np.asarray(pieces.T @ won)]),
        np.append(initial.spells, won.mean(axis=0) * initial.spells.sum()),
        np.append(initial.concentrations, np.full(extra, _FIRST_CONCENTRATION)),
    )


def split(
    initial: InitialFit, pieces: Counts, base: Floats, extra: int, rng: np.random.Generator
) -> InitialFit:
    """With up to `extra` states cut in two, along the main direction in which their pieces vary.

    Seeding misses two rare states that are fused, since the fused state fits both tolerably.
    """
    compositions, sizes = initial.compositions(base), row_sums(pieces)[:, None]
    nearest = (pieces @ np.log(compositions) + np.log(initial.shares)).argmax(axis=1)
    member = np.eye(initial.states)[nearest]
    direction = rng.normal(size=compositions.shape)
    for _ in range(_POWER_STEPS):
        along = np.asarray(pieces @ direction) / sizes
        scores = member * (along - (compositions * direction).sum(axis=0))
        direction = pieces.T @ scores - compositions * (sizes * scores).sum(axis=0)
        direction /= compositions + 0.02  # as in correspondence analysis, but deaf to rare types
        direction /= np.abs(direction).max(axis=0) + 1e-12

    sides = member * (scores > 0), member * (scores <= 0)
    one, other = (pieces.T @ side for side in sides)
    prior = initial.concentrations * base
    gains = log_evidence(one, prior) + log_evidence(other, prior) - log_evidence(one + other, prior)
    gains[(one.sum(axis=0) == 0) | (other.sum(axis=0) == 0)] = -np.inf
    cut = rng.permutation(np.argsort(-gains)[: extra + 1])[:extra]
    share = sides[0].sum(axis=0)[cut] / np.maximum(member.sum(axis=0)[cut], 1)
    counts, spells = initial.counts.copy(), initial.spells.copy()
    counts[:, cut], spells[cut] = other[:, cut], spells[cut] * (1 - share)
    return InitialFit(
        np.hstack([counts, one[:, cut]]),
        np.append(spells, initial.spells[cut] * share),
        np.append(initial.concentrations, initial.concentrations[cut]),
    )
