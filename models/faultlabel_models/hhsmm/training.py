"""Fitting the hybrid model to prepared steps: quick Markov candidates, then the full model."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.ndimage import uniform_filter1d

from faultlabel_models.arrays import Bools, Floats, Ints, Json
from faultlabel_models.data import SensorTable
from faultlabel_models.errors import ModelError
from faultlabel_models.hhsmm.core import starts
from faultlabel_models.hhsmm.core.em import Fit, fit_em
from faultlabel_models.hhsmm.core.emission import GaussianMixture
from faultlabel_models.hhsmm.core.hybrid import GaussianModel, StoredModel
from faultlabel_models.hhsmm.core.inference import decode
from faultlabel_models.hhsmm.core.sequences import Sequences, filled
from faultlabel_models.hhsmm.preparing.preparation import Preparation
from faultlabel_models.hhsmm.preparing.wear import FLEET, drift_floor
from faultlabel_models.hhsmm.settings import Settings
from faultlabel_models.progress import Progress

_MOST_STATES = 8
_SEARCH_STEPS = 12_000
_SEMI_MARKOV_WORK = 3e8  # steps times ages in one pass; beyond it, free states stay Markov


class Candidate(StoredModel):
    """An all-Markov fit to a sample of the steps, with what `choose` needs to judge it."""

    guess: str
    score: float
    penalty: float
    autocorrelation_time: float


@dataclass(frozen=True)
class Training:
    steps: Sequences
    settings: Settings
    floor: Floats
    seed: int

    @classmethod
    def of(
        cls,
        data: SensorTable,
        preparation: Preparation,
        failed: Bools,
        settings: Settings,
        seed: int,
    ) -> Self:
        # Where states are free, a glitch may be a state worth naming. It is never a wear stage.
        steps = preparation.steps(data, glitches=not settings.left_to_right)
        steps = replace(steps, failed=failed)
        floor = np.diag(preparation.least_variance)
        if settings.left_to_right:
            floor = floor + drift_floor(steps)
        return cls(steps, settings, floor, seed)

    def lives(self, states: int) -> Sequences:
        """The steps. A unit too short to pass through every stage cannot be a whole life."""
        return replace(self.steps, failed=self.steps.failed & (self.steps.lengths >= states))

    def requests(self) -> list[Json]:
        """The candidates worth trying."""
        settings, steps = self.settings, self.steps
        room = int(np.median(steps.lengths)) if settings.left_to_right else len(steps.values)
        fewest = settings.states or max([1 + (settings.failure == "last_state"), *settings.markov])
        if fewest > room:
            where = "a typical unit" if settings.left_to_right else "the table"
            raise ModelError(
                f"{fewest} states need at least as many rows, but {where} has {room}. "
                "Ask for fewer states, or add rows."
            )
        most = settings.states or max(min(_MOST_STATES, room // 5), fewest)
        guesses = ["hotelling", "kmeans"] if settings.left_to_right else ["kmeans", "smoothed"]
        if settings.start:
            guesses = [settings.start]
        if settings.states and not settings.left_to_right:
            guesses *= 2
        return [
            {"states": states, "guess": guess, "restart": restart}
            for states in range(most, fewest - 1, -1)
            for restart, guess in enumerate(guesses[: 1 if states == 1 else None])
        ]

    def candidate(self, states: int, guess: str, restart: int) -> Candidate:
        steps = self._sample(self.lives(states))
        seed = self.seed * 10 + restart
        if guess == "hotelling":
            path = starts.hotelling_states(steps, states)
        else:
            path = starts.k_means_states(
                _smoothed(steps) if guess == "smoothed" else steps, states, seed
            )
        start = self._markov_start(steps, path, states, self.settings.components or 1, seed)
        fit = fit_em(start, steps, iterations=min(self.settings.iterations, 30), tolerance=1e-3)
        path, score = decode(fit.model, steps)
        if not self.settings.left_to_right:  # nobody can name states that flicker
            score -= float(np.count_nonzero(np.diff(path)) * np.log(len(path)))
        return Candidate(
            model=fit.model,
            guess=guess,
            score=score,
            penalty=fit.bic / 2 + fit.log_likelihood,
            autocorrelation_time=_autocorrelation_time(steps, path),
        )

    def finish(self, candidate: GaussianModel, progress: Progress) -> Fit[GaussianMixture]:
        """Choose components and sojourns along the candidate's path, and fit all the steps."""
        settings, steps = self.settings, self.lives(candidate.states)
        path, _ = decode(candidate, steps)
        model = self._markov_start(steps, path, candidate.states, settings.components, self.seed)
        if settings.components:
            model = replace(model, emission=candidate.emission)
        # A handful of lives would make every stay look certain, so their wide start is kept.
        few_lives = settings.left_to_right and steps.units < FLEET
        law = settings.sojourn or ("gamma" if few_lives else None)
        laws: list[starts.Law] = [
            "geometric" if state + 1 in settings.markov else law for state in range(model.states)
        ]
        hybrid = starts.with_sojourns(model, steps, path, laws)
        affordable = len(steps.values) * hybrid.chain.ages.sum() <= _SEMI_MARKOV_WORK
        return fit_em(
            hybrid if affordable or settings.sojourn or settings.left_to_right else model,
            steps,
            locked=["sojourns"] if few_lives else [],
            iterations=settings.iterations,
            tolerance=3e-4,
            progress=progress,
        )

    def _markov_start(
        self, steps: Sequences, path: Ints, states: int, components: int | None, seed: int
    ) -> GaussianModel:
        allowed = None
        if self.settings.left_to_right:
            absorbing = self.settings.failure == "last_state"
            allowed = starts.left_to_right(states, skips=self.settings.skips, absorbing=absorbing)
        laws: list[starts.Law] = ["geometric"] * states
        return starts.initial_model(
            steps, path, laws, allowed=allowed, components=components, floor=self.floor, seed=seed
        )

    def _sample(self, steps: Sequences) -> Sequences:
        """Whole lives, or short stretches from all over the table."""
        if len(steps.values) <= _SEARCH_STEPS:
            return steps
        if not self.settings.left_to_right:
            cuts = np.union1d(steps.bounds, np.arange(0, len(steps.values), 100))
            steps = Sequences(steps.values, cuts, np.zeros(len(cuts) - 1, bool))
        order = np.random.default_rng(self.seed).permutation(steps.units)
        order = order[np.argsort(~steps.failed[order], kind="stable")]
        return steps.take(
            order[: np.searchsorted(steps.lengths[order].cumsum(), _SEARCH_STEPS) + 1]
        )


def choose(candidates: list[Candidate]) -> tuple[Candidate, list[Json]]:
    """The best candidate, and the best score of each number of states.

    The score is BIC with the best path in place of the likelihood, which favours states that can
    be told apart. Where readings drift, a step tells less, and the penalty grows to match.
    """
    time = min(candidate.autocorrelation_time for candidate in candidates)
    scores = [candidate.score - time * candidate.penalty for candidate in candidates]
    ranked = [(scores[at], candidates[at]) for at in np.argsort(scores)]
    best_of = {candidate.model.states: score for score, candidate in ranked}
    return ranked[-1][1], [{"states": k, "score": best_of[k]} for k in sorted(best_of)]


def _smoothed(steps: Sequences) -> Sequences:
    """Local level and spread, which reveal states that single rows do not."""
    values = filled(steps.values)
    level = uniform_filter1d(values, 9, axis=0)
    spread = uniform_filter1d(np.abs(values - level), 9, axis=0)
    return replace(steps, values=np.hstack([level, 2 * spread]))


def _autocorrelation_time(steps: Sequences, path: Ints) -> float:
    """How many steps are worth one independent step, by the residuals' autocorrelation."""
    residuals = filled(steps.values).copy()
    for state in np.unique(path):
        own = residuals[path == state]
        residuals[path == state] = (own - own.mean(axis=0)) / (own.std(axis=0) + 1e-9)
    lagged = (residuals[1:] * residuals[:-1]).sum(axis=0) / ((residuals**2).sum(axis=0) + 1e-9)
    correlation = lagged.clip(0, 0.95)
    return float(np.mean((1 + correlation) / (1 - correlation)))
