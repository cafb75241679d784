"""Frailty: a factor on all of a unit's stays, since one that wears slowly tends to go on so."""

from dataclasses import replace
from typing import Any

import numpy as np

from faultlabel_models.arrays import Floats
from faultlabel_models.hhsmm.core.hybrid import HybridModel
from faultlabel_models.hhsmm.core.sojourn import Sojourn

_PRIOR_SPREAD = 0.25  # assumed until the units say otherwise, with the weight of one unit


def measure_frailty(stays: Floats) -> float:
    """The standard deviation of the factor's log, from (units, stages) stays in steps."""
    units, stages = stays.shape
    shared = 0.0
    if units > 1 and stages > 1:
        apart = ~np.eye(stages, dtype=bool)
        means = stays.mean(axis=0)
        products = max(np.outer(means, means)[apart].sum(), 1e-9)
        shared = np.log1p(max(np.cov(stays.T)[apart].sum() / products, 0))
    return float(np.sqrt((max(units - 1, 0) * shared + _PRIOR_SPREAD**2) / max(units, 1)))


def frailty_models(
    model: HybridModel[Any], frailty: float
) -> tuple[list[HybridModel[Any]], Floats]:
    """Faster and slower versions of a model, with their prior chances.

    Their mixture has about the model's own sojourns, but they are correlated within a unit.
    """
    if frailty == 0:
        return [model], np.ones(1)
    deviations = np.linspace(-2.7, 2.7, 7)
    priors = np.exp(-0.5 * deviations**2)
    priors /= priors.sum()
    factors = np.exp(frailty * deviations)
    factors /= priors @ factors
    laws = [[law and _scaled(law, frailty, each) for law in model.sojourns] for each in factors]
    return [replace(model, sojourns=tuple(own)) for own in laws], priors


def _scaled(law: Sojourn, frailty: float, factor: float) -> Sojourn:
    """The law stretched by `factor`, less the part of its spread that frailty accounts for."""
    chances = law.chances[: law.longest] / law.chances[: law.longest].sum()
    middles = np.arange(law.longest) + 0.5
    mean = chances @ middles
    spread = np.log(chances @ middles**2 / mean**2) + 1e-9
    power = np.sqrt(max(1 - frailty**2 / spread, 0.25))
    edges = np.arange(law.longest + 1) ** power
    edges *= factor * mean / (chances @ middles**power)
    longest = int(np.ceil(edges[-1]))
    weights = np.diff(np.interp(np.arange(longest + 1), edges, np.append(0, np.cumsum(chances))))
    overstay = law.overstay and max(law.overstay * factor, 2.0)
    return Sojourn("nonparametric", tuple(weights.clip(0).tolist()), longest, overstay)
