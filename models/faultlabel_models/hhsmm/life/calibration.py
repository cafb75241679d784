"""Learning the remaining life of a fleet, and checking it on units that a fit has not seen."""

from dataclasses import replace

import numpy as np

from faultlabel_models.arrays import Floats, Ints, Json
from faultlabel_models.data import SensorTable
from faultlabel_models.hhsmm.core.inference import decode
from faultlabel_models.hhsmm.core.sequences import Sequences
from faultlabel_models.hhsmm.labeller import Life, States
from faultlabel_models.hhsmm.life.curves import WearCurves
from faultlabel_models.hhsmm.life.frailty import measure_frailty
from faultlabel_models.hhsmm.life.posterior import TAIL, absorbing_states
from faultlabel_models.hhsmm.life.remaining import stretched
from faultlabel_models.hhsmm.preparing.preparation import Preparation, prepare, stride_for
from faultlabel_models.hhsmm.preparing.wear import FLEET
from faultlabel_models.hhsmm.settings import Settings
from faultlabel_models.hhsmm.training import Training
from faultlabel_models.progress import Progress, no_progress
from faultlabel_models.trials import Trials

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


def uncalibrated_life(
    stages: States, steps: Sequences, levels: Sequences, path: Ints, settings: Settings
) -> Life:
    stays = np.zeros((steps.units, stages.model.states))
    np.add.at(stays, (steps.unit, path), 1)
    absorbing = absorbing_states(stages.model)
    whole_lives = stays[steps.failed | stays[:, absorbing].any(axis=1)]
    frailty = min(measure_frailty(whole_lives[:, ~absorbing]), 1.0)
    curves = None
    if settings.rul == "posterior":  # with an absorbing state, no unit counts as failed
        curves = WearCurves.learnt(replace(levels, failed=steps.failed))
    return Life(stages=stages, rule=settings.rul, pace=frailty, stretch=[1.0, 1.0], curves=curves)


def cross_validate(
    life: Life, common: Json, ages: Ints, trials: Trials, progress: Progress
) -> tuple[Life, Json | None]:
    """`life` as it did best on units that each fold leaves out, and how it fared there: None if
    too few units failed.

    `common` is what all folds' requests share, and `ages` come from `failure_ages`.
    """
    failed = ages >= 0
    order = np.random.default_rng(common["seed"]).permutation(len(failed))
    order = order[np.argsort(~failed[order], kind="stable")][:_MOST_UNITS]
    lives = order[failed[order]]
    if len(lives) < FLEET:
        return life.replace(curves=None), None
    folds = [
        {"fitted": np.setdiff1d(order, held).tolist(), "held": np.sort(held).tolist()}
        for held in np.array_split(lives, _FOLDS)
    ]
    requests = [common | {"failure_ages": ages.tolist(), "fold": fold} for fold in folds]
    checks = trials(requests, progress, "Checking on held-out units")
    by_stages, by_curves, truth = (
        np.concatenate([check[part] for check in checks]) for part in ("stages", "curves", "truth")
    )
    if _relative_error(by_curves, truth) >= _relative_error(by_stages, truth):
        life = life.replace(curves=None)
    stretch, held_out = calibrate(by_curves if life.curves else by_stages, truth)
    held_out |= {"units": len(lives), "stages_rmse": calibrate(by_stages, truth)[1]["rmse"]}
    return life.replace(stretch=stretch), held_out


def _relative_error(life: Floats, truth: Floats) -> float:
    """A miss matters most near the end. Plain errors are mostly those of young units, of which
    no method knows anything."""
    margin = 0.1 * truth.mean() + 1
    return float(np.mean(np.log((life[:, 0] + margin) / (truth + margin)) ** 2))


def check_fold(data: SensorTable, settings: Settings, request: Json) -> Json:
    """Fit afresh without some units, and give their estimated and true lives, in steps."""
    codes, fold = np.unique(data.unit), request["fold"]
    fitted, held = (data.take(np.isin(data.unit, codes[fold[part]])) for part in ("fitted", "held"))
    preparation, _ = prepare(fitted, settings, stride_for(data, settings))
    failed = np.array(request["failed"])[fold["fitted"]]
    training = Training.of(fitted, preparation, failed, settings, request["seed"])
    candidate = training.candidate(request["states"], request["guess"], restart=0)
    model = training.finish(candidate.model, no_progress).model
    steps = training.lives(model.states)
    path, _ = decode(model, steps)
    levels = preparation.levels(fitted)
    life = uncalibrated_life(States.along(model, steps), steps, levels, path, settings)
    by_stages = life.replace(curves=None).in_steps(held, preparation)
    by_curves = life.in_steps(held, preparation) if life.curves else by_stages
    ends = np.array(request["failure_ages"])[fold["held"], None] / preparation.stride
    ages = (ends * (np.arange(_CHECKS_PER_UNIT) + 0.5) / _CHECKS_PER_UNIT).astype(int)
    checked = (preparation.levels(held).bounds[:-1, None] + ages).ravel()
    return {
        "stages": by_stages[checked].tolist(),
        "curves": by_curves[checked].tolist(),
        "truth": (ends - ages).ravel().tolist(),
    }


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
