"""A fitted model with all that it needs to label a table: the content of `parameters`."""

from typing import Self

import numpy as np
import pandas as pd
from pydantic import model_validator

from faultlabel_models.arrays import Bools, Floats, Ints, Json
from faultlabel_models.common.stored import FloatArray, Stored
from faultlabel_models.data import SensorTable
from faultlabel_models.hhsmm.core.hybrid import Chain, GaussianModel, StoredModel
from faultlabel_models.hhsmm.core.inference import Filter, decode, log_densities
from faultlabel_models.hhsmm.core.sequences import Sequences
from faultlabel_models.hhsmm.core.viterbi import best_path
from faultlabel_models.hhsmm.life.curves import WearCurves
from faultlabel_models.hhsmm.life.remaining import (
    in_batches,
    life_from_densities,
    stretched,
)
from faultlabel_models.hhsmm.preparing.preparation import Preparation

_WINDOW = 10  # steps
_SWITCH = float(np.exp(-4))  # so that it takes about five steps of gross misfit to be unknown


class States(StoredModel):
    """A model, and how badly a stretch may fit each state and still belong to it."""

    limits: FloatArray  # (states,)

    @classmethod
    def measured(cls, model: GaussianModel, values: Floats, members: list[Ints]) -> Self:
        """`members` holds each state's steps."""
        misfit = model.emission.misfit(values)
        limits = [_misfit_limit(misfit[own, at], values.shape[1]) for at, own in enumerate(members)]
        return cls(model=model, limits=np.array(limits))

    @classmethod
    def along(cls, model: GaussianModel, steps: Sequences) -> Self:
        """Measured along the model's own best path."""
        path, _ = decode(model, steps)
        members: list[Ints] = [np.flatnonzero(path == state) for state in range(model.states)]
        return cls.measured(model, steps.values, members)

    def evidence(self, steps: Sequences) -> tuple[Floats, Floats]:
        """(steps, states) each: the log density, and the misfit over its limit."""
        excess = self.model.emission.misfit(steps.values) / self.limits
        # Steps far from every state are muted, lest a glitch count as proof of the widest.
        muting = np.maximum(excess.min(axis=1, keepdims=True) / 2, 1) ** 2
        return log_densities(self.model, steps) / muting, excess

    def label(self, steps: Sequences) -> tuple[Ints, Floats, Bools, Filter]:
        """Each step's state on the best path, its chances, and whether it fits that state badly.
        Also the filter, from which the future follows."""
        chain, bounds = self.model.chain, steps.bounds
        log_density, excess = self.evidence(steps)
        filtered = Filter.run(chain, log_density, bounds)
        chances = filtered.smooth(steps.failed).probabilities
        path = best_path(chain, log_density, bounds, steps.failed).states
        return path, chances, _unknown_steps(excess[np.arange(len(path)), path], bounds), filtered


class Life(Stored):
    """The wear stages in their order. Corrections to the states leave them as they are."""

    stages: States
    rule: str
    pace: float  # the spread of the frailty, under its public name
    stretch: list[float]  # see `stretched`
    curves: WearCurves | None = None  # if they did better than the stages on held-out units

    def in_steps(self, data: SensorTable, preparation: Preparation) -> Floats:
        """(steps, 3), before calibration: by the curves where they have a say."""
        if not self.curves:
            return self._by_stages(preparation.steps(data))
        levels = preparation.levels(data)
        life = in_batches(self.curves.life, levels.values, levels.bounds)
        units = np.unique(levels.unit[np.isnan(life[:, 0])])
        if len(units):
            own = np.isin(levels.unit, units)
            by_stages = self._by_stages(preparation.steps(data).take(units))
            life[own] = np.where(np.isnan(life[own]), by_stages, life[own])
        return life

    def _by_stages(self, steps: Sequences) -> Floats:
        log_density, _ = self.stages.evidence(steps)
        return life_from_densities(
            self.stages.model, self.rule, self.pace, log_density, steps.bounds
        )

    def table(self, data: SensorTable, preparation: Preparation) -> pd.DataFrame:
        """For every row, in the data's own time."""
        step = preparation.step_of_rows(data, past_only=True)
        since_step = np.arange(len(data)) - np.searchsorted(step, step)
        life = stretched(self.in_steps(data, preparation), self.stretch)
        rows = life[step] * preparation.stride
        rul, low, high = ((rows - since_step[:, None]).clip(0) * preparation.row_time).T
        return pd.DataFrame({"row": np.arange(len(data)), "rul": rul, "low": low, "high": high})


class Labeller(Stored):
    preparation: Preparation
    states: States
    profiles: list[Json]  # see describe.profile
    life: Life | None

    @model_validator(mode="after")
    def _each_stage_is_a_state(self) -> Self:
        stages = range(1, self.life.stages.model.states + 1) if self.life else ()
        if any(all(own.get("stage") != stage for own in self.profiles) for stage in stages):
            raise ValueError("a stage has no state")
        return self


def _misfit_limit(misfit: Floats, sensors: int) -> float:
    """The mean misfit above which a stretch is not this state, from the state's own steps."""
    usual = 1 + 3 * np.sqrt(2 / (_WINDOW * sensors))
    if len(misfit) >= _WINDOW:
        # Clipped, so that a few glitches in training do not excuse everything later.
        means = np.convolve(misfit.clip(max=10 * usual), np.ones(_WINDOW) / _WINDOW, "valid")
        usual = max(usual, np.quantile(means, 0.995))
    # New steps fit worse than those that the covariance was estimated from.
    optimism = min((len(misfit) + 1) / max(len(misfit) - sensors - 2, 0.25), 4)
    return float(1.5 * usual * optimism)


def _unknown_steps(excess: Floats, bounds: Ints) -> Bools:
    """The stretches in which the (steps,) misfit stays over its limit."""
    scores = np.column_stack([np.zeros(len(excess)), (excess - 1).clip(max=2)])
    chain = Chain.of(np.array([1, _SWITCH]), np.array([[1, _SWITCH], [_SWITCH, 1]]), (None, None))
    unknown: Bools = best_path(chain, scores, bounds, np.zeros(len(bounds) - 1, bool)).states == 1
    return unknown
