"""Learning the remaining life of a fleet, and checking it on units that a fit has not seen."""

import numpy as np

from faultlabel_models.arrays import Bools, Ints, Json
from faultlabel_models.data import SensorTable
from faultlabel_models.hhsmm.hybrid import model_from_json
from faultlabel_models.hhsmm.inference import decode
from faultlabel_models.hhsmm.labeller import Life, States
from faultlabel_models.hhsmm.pace import measure_pace
from faultlabel_models.hhsmm.preparation import Preparation, prepare, stride_for
from faultlabel_models.hhsmm.rul import absorbing_states
from faultlabel_models.hhsmm.sequences import Sequences
from faultlabel_models.hhsmm.settings import Settings
from faultlabel_models.hhsmm.training import Training
from faultlabel_models.hhsmm.wear import FLEET
from faultlabel_models.progress import no_progress

_FOLDS = 4
_MOST_UNITS = 200  # that take part in the check
_CHECKS_PER_UNIT = 40


def failure_ages(
    data: SensorTable, preparation: Preparation, stages: States, steps: Sequences, path: Ints
) -> Ints:
    """(units,): how many of each unit's rows precede its failure, or -1 if it has none."""
    bounds = data.unit_bounds()
    alive = ~absorbing_states(stages.model)[path][preparation.step_of_rows(data)]
    living = np.add.reduceat(alive.astype(np.int64), bounds[:-1])
    return np.where(living < np.diff(bounds), living, np.where(steps.failed, living - 1, -1))


def uncalibrated_life(stages: States, steps: Sequences, path: Ints, rule: str) -> Life:
    stays = np.zeros((steps.units, stages.model.states))
    np.add.at(stays, (steps.unit, path), 1)
    absorbing = absorbing_states(stages.model)
    whole_lives = stays[steps.failed | stays[:, absorbing].any(axis=1)]
    return Life(stages, rule, min(measure_pace(whole_lives[:, ~absorbing]), 1.0), [1.0, 1.0])


def folds(failed: Bools, seed: int) -> list[Json]:
    """Units to fit and failed units to check on, or none if too few failed."""
    order = np.random.default_rng(seed).permutation(len(failed))
    order = order[np.argsort(~failed[order], kind="stable")][:_MOST_UNITS]
    lives = order[failed[order]]
    if len(lives) < FLEET:
        return []
    return [
        {"fitted": np.setdiff1d(order, held).tolist(), "held": np.sort(held).tolist()}
        for held in np.array_split(lives, _FOLDS)
    ]


def check_fold(data: SensorTable, settings: Settings, request: Json) -> Json:
    """Fit afresh without some units, and give their estimated and true lives, in steps."""
    codes, fold = np.unique(data.unit), request["fold"]
    fitted, held = (data.take(np.isin(data.unit, codes[fold[part]])) for part in ("fitted", "held"))
    preparation, _ = prepare(fitted, settings, stride_for(data, settings))
    failed = np.array(request["failed"])[fold["fitted"]]
    training = Training.of(fitted, preparation, failed, settings, request["seed"])
    candidate = training.candidate(request["states"], request["guess"], restart=0)
    model = training.finish(model_from_json(candidate["model"]), no_progress).model
    steps, new = training.lives(model.states), preparation.steps(held)
    path, _ = decode(model, steps)
    life = uncalibrated_life(States.along(model, steps), steps, path, settings.rul).in_steps(new)
    ends = np.array(request["failure_ages"])[fold["held"], None] / preparation.stride
    ages = (ends * (np.arange(_CHECKS_PER_UNIT) + 0.5) / _CHECKS_PER_UNIT).astype(int)
    return {
        "life": life[(new.bounds[:-1, None] + ages).ravel()].tolist(),
        "truth": (ends - ages).ravel().tolist(),
    }
