"""Remaining life by any rule, and its calibration on held-out units."""

from typing import Any

import numpy as np

from faultlabel_models.arrays import Floats, Ints, Json
from faultlabel_models.errors import ModelError
from faultlabel_models.hhsmm.hybrid import HybridModel
from faultlabel_models.hhsmm.inference import log_densities
from faultlabel_models.hhsmm.pace import paced_models
from faultlabel_models.hhsmm.paper_rul import paper_life
from faultlabel_models.hhsmm.rul import TAIL, posterior_life
from faultlabel_models.hhsmm.sequences import Sequences
from faultlabel_models.hhsmm.settings import Settings

_BATCH = 30_000  # steps at a time, which bounds the memory


def remaining_life(
    model: HybridModel[Any], data: Sequences, *, rule: str = "posterior", pace: float = 0.0
) -> Floats:
    """(rows, 3): the steps left until failure, and the 95% interval, from each row's past.

    `pace` is the spread of the log of a factor that stretches all of a unit's stays alike.
    """
    Settings.parse({"left_to_right": True, "rul": rule})
    if not 0 <= pace <= 2:
        raise ModelError(f"The pace must be between 0 and 2, not {pace}.")
    return life_from_densities(model, rule, pace, log_densities(model, data), data.bounds)


def life_from_densities(
    model: HybridModel[Any], rule: str, pace: float, log_density: Floats, bounds: Ints
) -> Floats:
    if rule == "posterior":
        models, priors = paced_models(model, pace)
        firsts = np.unique(bounds[:-1] // _BATCH, return_index=True)[1]
        batches = [
            bounds[a : b + 1] for a, b in zip(firsts, [*firsts[1:], len(bounds)], strict=True)
        ]
        life = np.concatenate(
            [
                posterior_life(models, priors, log_density[part[0] : part[-1]], part - part[0])
                for part in batches
            ]
        )
    else:
        life = paper_life(model, rule, log_density, bounds)
    # The mean of a very skewed law can lie outside its interval.
    return np.column_stack([life[:, 0], life.min(axis=1), life.max(axis=1)])


def stretched(life: Floats, stretch: list[float]) -> Floats:
    """With the interval's lower and upper arm multiplied by these factors.

    Each arm counts half a step more, since failure is only seen to the nearest step.
    """
    middle, low, high = life.T
    return np.column_stack(
        [
            middle,
            (middle - stretch[0] * (middle - low + 0.5)).clip(0),
            middle + stretch[1] * (high - middle + 0.5),
        ]
    )


def calibrate(life: Floats, truth: Floats) -> tuple[list[float], Json]:
    """The stretch that leaves 2.5% of held-out truths beyond each end, and how they fared.

    It never narrows the interval: a unit's rows are so alike that this would take a huge fleet.
    """
    error = life[:, 0] - truth
    arms = np.abs(life[:, 1:] - life[:, :1]) + 0.5
    needed = np.quantile(np.column_stack([error, -error]) / arms, 1 - TAIL, axis=0)
    _, low, high = stretched(life, [1.0, 1.0]).T
    return np.maximum(needed, 1).tolist(), {
        "rmse": float(np.sqrt(np.mean(error**2))),
        "coverage": float(np.mean((low <= truth) & (truth <= high))),
    }
