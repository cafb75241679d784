"""Dynamic mixtures of dynamic linear models (Sartório and Fonseca, 2020)."""

from dataclasses import replace

import numpy as np

from faultlabel_models.arrays import Json
from faultlabel_models.data import SensorTable
from faultlabel_models.dynmix.fitting.em import ROUGH, run_em
from faultlabel_models.dynmix.fitting.gibbs import sample_posterior
from faultlabel_models.dynmix.fitting.search import Problem, run_trial, search
from faultlabel_models.dynmix.fleet import Fleet
from faultlabel_models.dynmix.mixture.densities import (
    PLAIN_MISFIT,
    densities,
    lastingly_above,
    misfits,
)
from faultlabel_models.dynmix.mixture.groups import PathModel, Pooled
from faultlabel_models.dynmix.mixture.memberships import MembershipModel
from faultlabel_models.dynmix.parameters import Parameters, known_groups
from faultlabel_models.dynmix.report import NO_GROUP, build_result, cut_segments, diagnose
from faultlabel_models.dynmix.settings import Settings
from faultlabel_models.dynmix.tracking import track
from faultlabel_models.progress import Progress, part_of
from faultlabel_models.result import Result, Segments, commonest_first
from faultlabel_models.trials import Trials

trial = run_trial


def fit(
    data: SensorTable, settings: Settings, seed: int, progress: Progress, trials: Trials
) -> Result:
    problem = Problem.of(data, settings)
    fleet, searching = problem.fleet, 0.2 if settings.method == "gibbs" else 1.0
    found, scores = search(problem, seed, part_of(progress, 0, searching), trials)
    trace = None
    if settings.method == "gibbs":
        rng = np.random.default_rng(seed)
        found, trace = sample_posterior(problem, found, rng, part_of(progress, searching, 1))

    likeliest = found.memberships.weights.argmax(axis=1)
    if settings.mixture == "dynamic":
        misfit = misfits(fleet, found.groups.paths, found.groups.variances, likeliest)
        likeliest[lastingly_above(fleet, misfit, PLAIN_MISFIT)] = NO_GROUP
    unordered = cut_segments(data, fleet, likeliest).row_states(len(data)) - 1
    order = commonest_first(unordered, len(found.groups.shapes))
    groups, memberships = found.groups.take(order), found.memberships.take(order)
    group_of_row = np.append(np.argsort(order), NO_GROUP)[likeliest]
    known = Parameters(
        sensors=list(fleet.sensors),
        mixture=settings.mixture,
        unit_discount=settings.unit_discount,
        path_discount=settings.path_discount,
        season=problem.season,
        groups=known_groups(fleet, groups, group_of_row),
    )
    found = replace(found, groups=groups, memberships=memberships)
    diagnostics = diagnose(data, fleet, found, scores, trace)
    segments = cut_segments(data, fleet, group_of_row)
    return build_result(data, fleet, segments, found, known, diagnostics)


def predict(data: SensorTable, parameters: Json, progress: Progress) -> Result:
    known = Parameters.read(parameters)
    fleet = Fleet.from_table(data, known.sensors)
    found, stored_paths = track(fleet, known, progress)
    group = found.memberships.weights.argmax(axis=1)
    limits = np.array([each.limit for each in known.groups])
    misfit = misfits(fleet, found.groups.paths, known.variances, group)
    group[lastingly_above(fleet, misfit, limits[group])] = NO_GROUP
    notes = [
        "The units were compared with the groups' stored paths at the same times."
        if stored_paths
        else "The stored paths do not cover or match this time, so the groups were followed "
        "from their known levels."
    ]
    if not stored_paths and fleet.units <= len(known.groups):
        notes.append("With so few units to compare, a group may be mistaken for its neighbour.")
    segments = cut_segments(data, fleet, group)
    return build_result(data, fleet, segments, found, known, {"notes": notes})


def estimate(data: SensorTable, segments: Segments, parameters: Json, progress: Progress) -> Result:
    known = Parameters.read(parameters)
    fleet = Fleet.from_table(data, known.sensors)
    group_of_row = segments.row_states(len(data))[fleet.rows] - 1
    count = max(len(known.groups), int(segments.state.max(initial=0)))
    counted = (group_of_row[:, None] == np.arange(count)).astype(np.float64)
    shapes = tuple(group.shape for group in known.groups) + ("level",) * (count - len(known.groups))
    paths = PathModel(fleet, shapes, known.season, known.path_discount)
    for _ in range(2):  # the second pass leaves out the strays that the first shows up
        pooled = Pooled.of(fleet, counted)
        groups = paths.fit(pooled, shapes, paths.best_discounts(pooled, shapes))
        counted = counted * densities(fleet, groups.paths, groups.variances).ordinary[:, None]

    for at in range(count):
        # Where this data says nothing, a state keeps what it had; a new one takes the first's.
        old = known.groups[at if at < len(known.groups) else 0]
        unseen = ~groups.members[at].any(axis=1)
        groups.paths[at, unseen] = old.path_at(fleet.step_times)[unseen]
        groups.variances[at, unseen] = np.array(old.variances)[unseen]
    stored = known_groups(fleet, groups, group_of_row)
    for at, old in enumerate(known.groups):
        if at not in group_of_row:
            stored[at] = old
    model = MembershipModel(known.mixture, fleet.bounds, known.unit_discount)
    found = run_em(fleet, model, lambda *_: groups, counted, ROUGH, progress)
    return build_result(data, fleet, segments, found, known.replace(groups=stored), {})
