"""Which state each unit will be in, at some round numbers of rows after its last."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from faultlabel_models.arrays import Bools, Floats, Ints
from faultlabel_models.hhsmm.core.hybrid import GaussianModel
from faultlabel_models.hhsmm.core.inference import Filter
from faultlabel_models.hhsmm.core.sequences import Sequences
from faultlabel_models.hhsmm.labeller import States
from faultlabel_models.hhsmm.life.posterior import TAIL, absorbing_states, horizon
from faultlabel_models.result import FAILED

_ROUND = np.outer(10 ** np.arange(8), [1, 2, 3, 5]).ravel()
_MOST_HORIZONS = 10
_FURTHEST = 2000  # steps ahead
_LEAST_CHANCE = 5e-4


class Forecast(NamedTuple):
    ahead: Ints  # in rows
    states: Ints  # from 1, or FAILED
    chances: Floats  # (units, ahead, states)

    def table(self, last_rows: Ints, foreseen: Bools, row_time: float) -> pd.DataFrame:
        """row (the last of each unit that is `foreseen`), ahead (as a time), state, probability."""
        unit, when, state = np.nonzero((self.chances >= _LEAST_CHANCE) & foreseen[:, None, None])
        return pd.DataFrame(
            {
                "row": last_rows[unit],
                "ahead": self.ahead[when] * row_time,
                "state": self.states[state],
                "probability": self.chances[unit, when, state].clip(max=1),
            }
        )


def free_forecast(model: GaussianModel, filtered: Filter, numbers: Ints) -> Forecast:
    """As far as twice the longest mean stay. `numbers` are those of the model's states."""
    ending = np.flatnonzero(model.transition.diagonal() < 1 - 1e-6).tolist()
    stays = [(1 - model.stay_chances(at, _FURTHEST).cumsum()).sum() + 1 for at in ending]
    ahead = _horizons(min(2 * max(stays, default=1), _FURTHEST))
    return Forecast(ahead, numbers, filtered.future(ahead))


def wear_forecast(stages: States, steps: Sequences, left: Floats, numbers: Ints) -> Forecast:
    """`left` is (units, 3): the low, mean and high number of rows of remaining life.

    Each unit's clock is stretched until the stages' own three figures meet those.
    """
    ahead, furthest = _horizons(left.max() + 1), min(horizon(stages.model), _FURTHEST)
    grid = np.unique(np.append(0, np.geomspace(1, furthest, 60).round())).astype(np.int64)
    future = Filter.run(stages.model.chain, stages.evidence(steps)[0], steps.bounds).future(grid)
    alive = future[..., ~absorbing_states(stages.model)].sum(axis=2)
    mean = ((alive[:, 1:] + alive[:, :-1]) / 2) @ np.diff(grid) + 0.5
    chances = np.empty((steps.units, len(ahead), stages.model.states))
    for unit, (own, failing) in enumerate(zip(future, left + 1, strict=True)):
        low, high = np.interp([TAIL, 1 - TAIL], 1 - alive[unit], grid)
        theirs = np.sort([0, low, mean[unit], high, 100 * high])
        clock = np.interp(ahead, [0, *failing, 100 * failing[2]], theirs)
        chances[unit] = np.column_stack([np.interp(clock, grid, stage) for stage in own.T])
    return Forecast(
        ahead, np.append(numbers, FAILED), np.dstack([chances, 1 - chances.sum(axis=2)])
    )


def _horizons(rows: float) -> Ints:
    horizons: Ints = _ROUND[: np.searchsorted(_ROUND, rows) + 1][-_MOST_HORIZONS:]
    return horizons
