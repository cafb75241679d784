"""Which state each unit will be in, at some round numbers of rows after its last."""

import numpy as np
import pandas as pd

from faultlabel_models.arrays import Floats, Ints
from faultlabel_models.data import SensorTable
from faultlabel_models.hhsmm.core.inference import Filter
from faultlabel_models.hhsmm.core.sequences import Sequences
from faultlabel_models.hhsmm.labeller import Labeller, States
from faultlabel_models.hhsmm.life.posterior import TAIL, absorbing_states, horizon
from faultlabel_models.result import FAILED

_ROUND = np.outer(10 ** np.arange(8), [1, 2, 3, 5]).ravel()
_MOST_HORIZONS = 10
_FURTHEST = 2000  # steps ahead, and steps of the past that free states need
_LEAST_CHANCE = 5e-4


def forecast_table(
    data: SensorTable, labeller: Labeller, units: Ints, life: pd.DataFrame | None
) -> pd.DataFrame:
    """row (the last of each of `units`), ahead (in the data's time), state and probability.

    `life` is the table of the remaining life, with which the chance of failure is made to agree.
    """
    preparation, last = labeller.preparation, data.unit_bounds()[1:][units] - 1
    steps = preparation.steps(data).take(units)
    if labeller.life and life is not None:
        left = life[["low", "rul", "high"]].to_numpy()[last] / preparation.row_time
        ahead = _horizons(left[:, 2].max() + 1)
        chances = _wearing(labeller.life.stages, steps, left + 1, ahead)
        state_of = {own.get("stage"): at for at, own in enumerate(labeller.profiles, 1)}
        states = np.array([*(state_of[at] for at in range(1, chances.shape[2])), FAILED])
    else:
        model = labeller.states.model
        ending = np.flatnonzero(model.transition.diagonal() < 1 - 1e-6)
        stays = [
            (1 - model.stay_chances(at, _FURTHEST).cumsum()).sum() + 1 for at in ending.tolist()
        ]
        ahead = _horizons(min(2 * max(stays, default=1), _FURTHEST))
        recent = Sequences.of([unit[-_FURTHEST:] for unit in steps.split()])
        chances, states = _future(labeller.states, recent, ahead), np.arange(model.states) + 1
    unit, when, state = np.nonzero(chances >= _LEAST_CHANCE)
    return pd.DataFrame(
        {
            "row": last[unit],
            "ahead": ahead[when] * preparation.row_time,
            "state": states[state],
            "probability": chances[unit, when, state].clip(max=1),
        }
    )


def _horizons(rows: float) -> Ints:
    horizons: Ints = _ROUND[: np.searchsorted(_ROUND, rows) + 1][-_MOST_HORIZONS:]
    return horizons


def _future(states: States, steps: Sequences, ahead: Ints) -> Floats:
    return Filter.run(states.model.chain, states.evidence(steps)[0], steps.bounds).future(ahead)


def _wearing(stages: States, steps: Sequences, failing: Floats, ahead: Ints) -> Floats:
    """(units, ahead, stages + 1), with failure last.

    `failing` is (units, 3): the low, mean and high number of rows to the first one after failure.
    Each unit's clock is stretched until the stages' own three figures meet those.
    """
    furthest = min(horizon(stages.model), _FURTHEST)
    grid = np.unique(np.append(0, np.geomspace(1, furthest, 60).round())).astype(np.int64)
    future = _future(stages, steps, grid)
    alive = future[..., ~absorbing_states(stages.model)].sum(axis=2)
    mean = ((alive[:, 1:] + alive[:, :-1]) / 2) @ np.diff(grid) + 0.5
    chances = np.empty((steps.units, len(ahead), stages.model.states))
    for unit, own in enumerate(future):
        low, high = np.interp([TAIL, 1 - TAIL], 1 - alive[unit], grid)
        theirs = np.sort([0, low, mean[unit], high, 100 * high])
        clock = np.interp(ahead, [0, *failing[unit], 100 * failing[unit, 2]], theirs)
        chances[unit] = np.column_stack([np.interp(clock, grid, stage) for stage in own.T])
    return np.dstack([chances, 1 - chances.sum(axis=2)])
