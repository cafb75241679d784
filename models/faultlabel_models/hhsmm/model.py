"""The backend's entry points. backend.py documents them.

A fit turns rows into steps (preparing/), searches for states and trains the hybrid model on
them (training.py, core/), labels the rows, and, if units wear out, learns their life (life/).
"""

from dataclasses import replace

import numpy as np

from faultlabel_models.arrays import Bools, Floats, Ints, Json
from faultlabel_models.data import SensorTable
from faultlabel_models.hhsmm import describe
from faultlabel_models.hhsmm.core.hybrid import renumbered
from faultlabel_models.hhsmm.core.inference import decode
from faultlabel_models.hhsmm.core.sequences import Sequences
from faultlabel_models.hhsmm.forecast import Forecast, free_forecast, wear_forecast
from faultlabel_models.hhsmm.labeller import Labeller, States
from faultlabel_models.hhsmm.life import calibration
from faultlabel_models.hhsmm.preparing.preparation import Preparation, prepare, stride_for
from faultlabel_models.hhsmm.revision import revised
from faultlabel_models.hhsmm.settings import BACKEND, Settings
from faultlabel_models.hhsmm.suitability import WEAR_SUGGESTION, looks_like_wear
from faultlabel_models.hhsmm.training import Candidate, Training, choose
from faultlabel_models.progress import Progress, part_of
from faultlabel_models.result import UNKNOWN, Result, Segments, commonest_first, surest_rows
from faultlabel_models.trials import Trials


def fit(
    data: SensorTable, settings: Settings, seed: int, progress: Progress, trials: Trials
) -> Result:
    progress(0.0, "Preparing the sensors")
    preparation, failed = prepare(data, settings, stride_for(data, settings))
    training = Training.of(data, preparation, failed, settings, seed)
    shared = {"settings": settings.model_dump(), "seed": seed, "failed": failed.tolist()}
    requests = [
        shared | {"preparation": preparation.to_json(), "candidate": candidate}
        for candidate in training.requests()
    ]
    tried = trials(requests, part_of(progress, 0.05, 0.45), "Searching for states")
    best, search = choose([Candidate.read(candidate) for candidate in tried])
    start, finishing = best.model, part_of(progress, 0.45, 0.6)
    steps, step_of_rows = training.lives(start.states), preparation.step_of_rows(data)
    keeps_numbers = bool(settings.markov) and not settings.left_to_right
    if keeps_numbers:  # the setting means the numbers that a fit without it gives
        without = replace(training, settings=settings.model_copy(update={"markov": ()}))
        path, _ = decode(without.finish(start, part_of(finishing, 0, 0.5)).model, steps)
        start = renumbered(start, commonest_first(path, start.states))
        finishing = part_of(finishing, 0.5, 1)
    fitted = training.finish(start, finishing)

    progress(0.6, "Labelling the rows")
    stages = States.along(fitted.model, steps)
    path, chances, _, forecast = _label(stages, steps)
    order = commonest_first(path[step_of_rows], start.states)
    order = np.sort(order) if keeps_numbers else order
    forecast = forecast._replace(states=np.argsort(order) + 1)
    states = States(model=renumbered(stages.model, order), limits=stages.limits[order])
    row_states = np.argsort(order)[path][step_of_rows] + 1
    profiles = _profiles(data, preparation, steps, row_states, len(order))
    diagnostics: Json = {
        "notes": describe.fit_notes(data, preparation, steps, settings.left_to_right),
        "log_likelihood": fitted.trace,
        "converged": fitted.converged,
        "aic": fitted.aic,
        "bic": fitted.bic,
    }
    if len(search) > 1:
        diagnostics["state_search"] = search

    if not settings.left_to_right and looks_like_wear(data):
        diagnostics["suggestion"] = WEAR_SUGGESTION

    life = None
    if settings.left_to_right:
        for described, stage in zip(profiles, order.tolist(), strict=True):
            described["stage"] = stage + 1
        life = calibration.uncalibrated_life(
            stages, steps, preparation.levels(data), path, settings
        )
        ages = calibration.failure_ages(data, preparation, stages, steps, path)
        diagnostics["failure_rows"] = (data.unit_bounds()[:-1] + ages)[ages >= 0].tolist()
        shared |= {"states": best.model.states, "guess": best.guess}
        # The folds take over these counts, since searching again would double their time.
        shared["settings"] = settings.model_dump() | {"conditions": len(preparation.centres)}
        if len(fitted.model.emission.state) == fitted.model.states:
            shared["settings"]["components"] = 1
        checking = part_of(progress, 0.65, 0.9)
        life, held_out = calibration.cross_validate(life, shared, ages, trials, checking)
        if held_out:
            for error in ("rmse", "stages_rmse"):
                held_out[error] *= preparation.stride * preparation.row_time
            diagnostics["held_out"] = held_out
    sureness = float(chances.max(axis=1).mean())
    diagnostics["verdict"] = describe.verdict(diagnostics, sureness, settings.left_to_right)
    labeller = Labeller(preparation=preparation, states=states, profiles=profiles, life=life)
    segments = Segments.from_row_states(row_states, data.unit)
    return _result(data, labeller, segments, chances[:, order], forecast, diagnostics, progress)


def trial(data: SensorTable, request: Json) -> Json:
    settings = Settings.parse(request["settings"])
    if "fold" in request:
        return calibration.check_fold(data, settings, request)
    preparation, failed = Preparation.read(request["preparation"]), np.array(request["failed"])
    training = Training.of(data, preparation, failed, settings, request["seed"])
    return training.candidate(**request["candidate"]).to_json()


def predict(data: SensorTable, parameters: Json, progress: Progress) -> Result:
    progress(0.0, "Labelling the rows")
    labeller = Labeller.read(parameters)
    preparation = labeller.preparation
    path, chances, unknown, forecast = _label(labeller.states, preparation.steps(data))
    row_states = np.where(unknown, UNKNOWN, path + 1)[preparation.step_of_rows(data)]
    segments = Segments.from_row_states(row_states, data.unit)
    notes = describe.new_data_notes(data, preparation, labeller.life is not None)
    return _result(data, labeller, segments, chances, forecast, {"notes": notes}, progress)


def estimate(data: SensorTable, segments: Segments, parameters: Json, progress: Progress) -> Result:
    progress(0.0, "Estimating the states")
    old = Labeller.read(parameters)
    preparation = old.preparation
    steps, step_of_rows = preparation.steps(data), preparation.step_of_rows(data)
    row_states = segments.row_states(len(data))
    count = max(len(old.profiles), int(row_states.max()))
    members = [np.unique(step_of_rows[row_states == state + 1]) for state in range(count)]
    states = revised(old.states, steps, members, np.diag(preparation.least_variance))
    profiles = _profiles(data, preparation, steps, row_states, count)
    for state, before in enumerate(old.profiles):
        profiles[state] = before | profiles[state] if len(members[state]) else before
    progress(0.5, "Labelling the rows")
    _, chances, _, forecast = _label(states, steps)
    labeller = old.replace(states=states, profiles=profiles)
    return _result(data, labeller, segments, chances, forecast, {}, progress)


def _label(states: States, steps: Sequences) -> tuple[Ints, Floats, Bools, Forecast]:
    path, chances, unknown, filtered = states.label(steps)
    numbers = np.arange(states.model.states) + 1
    return path, chances, unknown, free_forecast(states.model, filtered, numbers)


def _profiles(
    data: SensorTable, preparation: Preparation, steps: Sequences, row_states: Ints, states: int
) -> list[Json]:
    readings, step_of_rows = data.columns(preparation.sensors), preparation.step_of_rows(data)
    return [
        describe.profile(
            readings[own], steps.values[step_of_rows[own]], steps.values, preparation.sensors
        )
        for own in (row_states == state + 1 for state in range(states))
    ]


def _result(
    data: SensorTable,
    labeller: Labeller,
    segments: Segments,
    step_chances: Floats,
    forecast: Forecast,
    diagnostics: Json,
    progress: Progress,
) -> Result:
    preparation = labeller.preparation
    chances = step_chances.clip(0, 1).astype(np.float32)[preparation.step_of_rows(data)]
    row_states = segments.row_states(len(data))
    chances[row_states == UNKNOWN] = 0
    sureness = chances[np.arange(len(data)), np.maximum(row_states, 1) - 1]
    tables, last = {}, data.unit_bounds()[1:] - 1
    foreseen = row_states[last] != UNKNOWN
    if labeller.life:
        progress(0.9, "Working out the remaining life")
        tables["rul"] = life = labeller.life.table(data, preparation)
        foreseen[:] = True
        foreseen[np.searchsorted(last, diagnostics.get("failure_rows", []))] = False
        left = life[["low", "rul", "high"]].to_numpy()[last] / preparation.row_time
        stages = [own.get("stage", 0) for own in labeller.profiles]
        numbers = np.array(
            [stages.index(at + 1) + 1 for at in range(labeller.life.stages.model.states)]
        )
        forecast = wear_forecast(labeller.life.stages, preparation.steps(data), left, numbers)
    if foreseen.any():
        tables["forecast"] = forecast.table(last, foreseen, preparation.row_time)
    return Result(
        model=BACKEND.name,
        states=len(labeller.profiles),
        segments=segments,
        hotspots=surest_rows(segments, sureness),
        probabilities=chances,
        composition=describe.composition(labeller.profiles, preparation.sensors),
        summaries=describe.summaries(labeller.profiles),
        parameters=labeller.to_json(),
        diagnostics=diagnostics,
        tables=tables,
    )
