"""EM, as in section 2.2 of the paper. Every step is exact, so the likelihood never falls."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Generic

import numpy as np

from faultlabel_models.errors import ModelError
from faultlabel_models.hhsmm.core.hybrid import AnyEmission, HybridModel
from faultlabel_models.hhsmm.core.inference import Posterior, smooth
from faultlabel_models.hhsmm.core.sequences import Sequences
from faultlabel_models.progress import Progress, no_progress

PARTS = ("initial", "transition", "sojourns", "emission")


@dataclass(frozen=True)
class Fit(Generic[AnyEmission]):
    """What `fit_em` gives."""

    model: HybridModel[AnyEmission]
    trace: list[float]  # the log likelihood of the start, and after each iteration
    converged: bool  # False if the limit on iterations stopped it
    free_parameters: int
    rows: int

    @property
    def log_likelihood(self) -> float:
        return self.trace[-1]

    @property
    def aic(self) -> float:
        return 2 * self.free_parameters - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        return float(np.log(self.rows)) * self.free_parameters - 2 * self.log_likelihood


def fit_em(
    start: HybridModel[AnyEmission],
    data: Sequences,
    *,
    locked: Collection[str] = (),
    iterations: int = 100,
    tolerance: float = 1e-4,
    progress: Progress = no_progress,
) -> Fit[AnyEmission]:
    """Improve `start` on `data` until one of `iterations` gains less than `tolerance` a row.

    `locked` names the PARTS that stay as they are. A chance of 0 always does.
    `progress` is called with the share done and the step.
    """
    if not set(locked) <= set(PARTS):
        raise ModelError(f"`locked` must be a list of some of: {', '.join(PARTS)}.")
    model, posterior = start, smooth(start, data)
    trace, converged = [posterior.log_likelihood], False
    while not converged and len(trace) <= iterations:
        progress(1 - 0.9 ** len(trace), "Fitting the states")
        model = _maximise(model, data, posterior, locked)
        posterior = smooth(model, data)
        converged = posterior.log_likelihood - trace[-1] < tolerance * len(data.values)
        trace.append(posterior.log_likelihood)
    return Fit(model, trace, converged, _free_parameters(start, locked), len(data.values))


def _maximise(
    model: HybridModel[AnyEmission], data: Sequences, posterior: Posterior, locked: Collection[str]
) -> HybridModel[AnyEmission]:
    initial, transition = model.initial, model.transition
    sojourns, emission = model.sojourns, model.emission
    if "initial" not in locked:
        starts = posterior.probabilities[data.bounds[:-1]].sum(axis=0) * (initial > 0)
        initial = starts / starts.sum()
    if "transition" not in locked:  # equations 9 and 10
        exits = (posterior.moves.sum(axis=1) + posterior.failures)[:, None]
        transition = np.divide(
            posterior.moves, exits, out=transition.astype(float), where=exits > 1e-12
        )
    if "sojourns" not in locked:
        counts = zip(sojourns, posterior.completed, posterior.censored, strict=True)
        sojourns = tuple(
            law and law.refit(law.expected_lengths(completed, censored))
            for law, completed, censored in counts
        )
    if "emission" not in locked:
        emission = emission.refit(data.values, posterior.probabilities)
    return HybridModel(initial, transition, sojourns, emission)


def _free_parameters(model: HybridModel[AnyEmission], locked: Collection[str]) -> int:
    ways_out = np.count_nonzero(model.transition) + np.count_nonzero(model.chain.failure)
    counts = {
        "initial": int(np.count_nonzero(model.initial)) - 1,
        "transition": int(ways_out) - model.states,
        "sojourns": sum(law.free_parameters for law in model.sojourns if law),
        "emission": model.emission.free_parameters,
    }
    return sum(count for part, count in counts.items() if part not in locked)
