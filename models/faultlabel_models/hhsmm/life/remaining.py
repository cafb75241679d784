"""Remaining life by any rule."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.errors import ModelError
from faultlabel_models.hhsmm.core.hybrid import HybridModel
from faultlabel_models.hhsmm.core.inference import log_densities
from faultlabel_models.hhsmm.core.sequences import Sequences
from faultlabel_models.hhsmm.life.frailty import frailty_models
from faultlabel_models.hhsmm.life.paper_rules import paper_life
from faultlabel_models.hhsmm.life.posterior import posterior_life
from faultlabel_models.hhsmm.settings import Settings

_BATCH = 30_000  # steps at a time, which bounds the memory


def remaining_life(
    model: HybridModel[Any], data: Sequences, *, rule: str = "posterior", pace: float = 0.0
) -> Floats:
    """(rows, 3): the steps left and their 95% interval, from each row's past in `data`.

    `model` is left to right, and `rule` is a value of the setting `rul`. `pace` is the spread of
    the log of the frailty, a factor that stretches all of a unit's stays alike.
    """
    Settings.parse({"left_to_right": True, "rul": rule})
    if not 0 <= pace <= 2:
        raise ModelError(f"The pace must be between 0 and 2, not {pace}.")
    return life_from_densities(model, rule, pace, log_densities(model, data), data.bounds)


def life_from_densities(
    model: HybridModel[Any], rule: str, frailty: float, log_density: Floats, bounds: Ints
) -> Floats:
    if rule == "posterior":
        models, priors = frailty_models(model, frailty)
        life = in_batches(partial(posterior_life, models, priors), log_density, bounds)
    else:
        life = paper_life(model, rule, log_density, bounds)
    # The mean of a very skewed law can lie outside its interval.
    return np.column_stack([life[:, 0], life.min(axis=1), life.max(axis=1)])


def in_batches(work: Callable[[Floats, Ints], Floats], values: Floats, bounds: Ints) -> Floats:
    """`work(values, bounds)`, for some whole units at a time."""
    firsts = np.unique(bounds[:-1] // _BATCH, return_index=True)[1]
    batches = [bounds[a : b + 1] for a, b in pairwise([*firsts, len(bounds)])]
    return np.concatenate([work(values[own[0] : own[-1]], own - own[0]) for own in batches])


def stretched(life: Floats, stretch: list[float]) -> Floats:
    """With the interval's lower and upper arm multiplied by these factors.

    Each arm counts half a step more, since failure is only seen to the nearest step.
    """
    middle, low, high = life.T
    below, above = stretch[0] * (middle - low + 0.5), stretch[1] * (high - middle + 0.5)
    return np.column_stack([middle, (middle - below).clip(0), middle + above])
