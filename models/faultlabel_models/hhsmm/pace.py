"""Units differ in pace: one that is slow in its first stages tends to be slow in the rest."""

from dataclasses import replace
from typing import Any

import numpy as np

from faultlabel_models.arrays import Floats
from faultlabel_models.hhsmm.hybrid import HybridModel
from faultlabel_models.hhsmm.sojourn import Sojourn

_FEW_UNITS_PACE = 0.25  # assumed until the units say otherwise, with the weight of one unit


def measure_pace(stays: Floats) -> float:
    """The spread of the log of a factor common to a unit's stays, from (units, stages) steps."""
    units, stages = stays.shape
    shared = 0.0
    if units > 1 and stages > 1:
        apart = ~np.eye(stages, dtype=bool)
        means = stays.mean(axis=0)
        products = max(np.outer(means, means)[apart].sum(), 1e-9)
        shared = np.log1p(max(np.cov(stays.T)[apart].sum() / products, 0))
    return float(np.sqrt((max(units - 1, 0) * shared + _FEW_UNITS_PACE**2) / max(units, 1)))


def paced_models(model: HybridModel[Any], pace: float) -> tuple[list[HybridModel[Any]], Floats]:
    """Faster and slower versions of a model, with their prior chances.

    Their mixture has about the model's own sojourns, but they are correlated within a unit.
    """
    if pace == 0:
        return [model], np.ones(1)
    deviations = np.linspace(-2.7, 2.7, 7)
    priors = np.exp(-0.5 * deviations**2)
    priors /= priors.sum()
    factors = np.exp(pace * deviations)
    factors /= priors @ factors
    return [
        replace(model, sojourns=tuple(law and _paced(law, pace, factor) for law in model.sojourns))
        for factor in factors
    ], priors


def _paced(law: Sojourn, pace: float, factor: float) -> Sojourn:
    """The law stretched by `factor`, less the part of its spread that pace accounts for."""
    chances = law.chances[: law.longest] / law.chances[: law.longest].sum()
    middles = np.arange(law.longest) + 0.5
    mean = chances @ middles
    spread = np.log(chances @ middles**2 / mean**2) + 1e-9
    power = np.sqrt(max(1 - pace**2 / spread, 0.25))
    edges = np.arange(law.longest + 1) ** power
    edges *= factor * mean / (chances @ middles**power)
    longest = int(np.ceil(edges[-1]))
    weights = np.diff(np.interp(np.arange(longest + 1), edges, np.append(0, np.cumsum(chances))))
    overstay = law.overstay and max(law.overstay * factor, 2.0)
    return Sojourn("nonparametric", tuple(weights.clip(0).tolist()), longest, overstay)
