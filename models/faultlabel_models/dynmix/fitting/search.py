"""The best point estimate over numbers of groups and restarts."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from faultlabel_models.arrays import Floats, Json
from faultlabel_models.data import SensorTable
from faultlabel_models.dynmix.fitting.em import (
    ROUGH,
    THOROUGH,
    Fit,
    Stopping,
    bic_score,
    first_counts,
    run_em,
)
from faultlabel_models.dynmix.fitting.starts import guess_groups
from faultlabel_models.dynmix.fleet import Fleet, choose_sensors, nearest_kept
from faultlabel_models.dynmix.mixture.densities import densities
from faultlabel_models.dynmix.mixture.groups import Groups, PathModel, Pooled
from faultlabel_models.dynmix.mixture.memberships import MembershipModel
from faultlabel_models.dynmix.settings import BACKEND, Settings, listed
from faultlabel_models.errors import ModelError
from faultlabel_models.progress import Progress, no_progress, part_of
from faultlabel_models.trials import Trials

MOST_GROUPS = 8
_PATIENCE = 2  # numbers of groups tried past the best so far
_TRIAL_READINGS = 80_000  # trials on more than this see only every n-th step
_FEWEST_TRIAL_STEPS = 60


@dataclass(frozen=True)
class Problem:
    fleet: Fleet
    settings: Settings
    season: float | None  # as a length of time

    @classmethod
    def of(cls, data: SensorTable, settings: Settings) -> Self:
        fleet = Fleet.from_table(data, choose_sensors(data, listed(settings.log_sensors)))
        return cls(fleet, settings, settings.period and settings.period * fleet.interval)

    def sample(self) -> Self:
        """The smaller problem on which trials run."""
        readings, longest = self.fleet.values.size, int(self.fleet.lengths.max())
        stride = max(1, min(readings // _TRIAL_READINGS, longest // _FEWEST_TRIAL_STEPS))
        return type(self)(self.fleet.thinned(stride), self.settings, self.season)

    def path_model(self) -> PathModel:
        shapes = listed(self.settings.shapes)
        return PathModel(self.fleet, shapes, self.season, self.settings.path_discount)

    def membership_model(self) -> MembershipModel:
        return MembershipModel(
            self.settings.mixture, self.fleet.bounds, self.settings.unit_discount
        )

    def attempt(self, request: Json) -> Fit:
        groups, restart = request["groups"], request["restart"]
        rng = np.random.default_rng([request["seed"], groups, restart])
        guess = guess_groups(self.fleet, groups, restart, rng)
        counted = first_counts(self.fleet, self.membership_model(), *guess)
        return self.run_em(counted, ROUGH, no_progress)

    def run_em(self, counted: Floats, stopping: Stopping, progress: Progress) -> Fit:
        paths, shapes = self.path_model(), listed(self.settings.shapes)
        shapes *= -(-counted.shape[1] // len(shapes))

        def refit(pooled: Pooled, previous: Groups | None) -> Groups:
            if previous:
                return paths.fit(pooled, previous.shapes, previous.discounts)
            matched = paths.match_shapes(pooled, shapes)
            return paths.fit(pooled, matched, paths.best_discounts(pooled, matched))

        return run_em(self.fleet, self.membership_model(), refit, counted, stopping, progress)

    def score(self, fit: Fit) -> float:
        """Paths count by their effective parameters; memberships are integrated out."""
        parameters = fit.groups.freedom().sum() + 2 * fit.groups.variances.size
        return bic_score(fit.log_likelihood, parameters, self.fleet)


def run_trial(data: SensorTable, request: Json) -> Json:
    sample = Problem.of(data, Settings.parse(request["settings"])).sample()
    return {"score": sample.score(sample.attempt(request))}


def search(
    problem: Problem, seed: int, progress: Progress, trials: Trials
) -> tuple[Fit, dict[int, float]]:
    """The best fit, and the best score for each number of groups tried."""
    counts = _group_counts(problem)
    common = {"settings": problem.settings.model_dump(), "seed": seed}
    scores: dict[int, float] = {}
    winners: dict[int, Json] = {}
    for done, groups in enumerate(counts):
        restarts = range(problem.settings.restarts if groups > 1 else 1)
        requests = [{**common, "groups": groups, "restart": restart} for restart in restarts]
        part = part_of(progress, 0.8 * done / len(counts), 0.8 * (done + 1) / len(counts))
        step = f"Trying {groups} groups" if groups > 1 else "Trying one group"
        part(0, step)
        found = [answer["score"] for answer in trials(requests, part, step)]
        scores[groups], winners[groups] = max(found), requests[int(np.argmax(found))]
        best = max(scores, key=scores.__getitem__)
        if groups - best >= _PATIENCE:
            break
    # Repeating the winner is cheaper than sending every trial's labels back.
    sample = problem.sample()
    counted = _carried_over(problem.fleet, sample.fleet, sample.attempt(winners[best]))
    return problem.run_em(counted, THOROUGH, part_of(progress, 0.8, 1)), scores


def _group_counts(problem: Problem) -> range:
    units, shapes = problem.fleet.units, len(listed(problem.settings.shapes))
    wanted = problem.settings.states or (shapes if shapes > 1 else None)
    if units < BACKEND.min_units and wanted != 1:
        raise ModelError(
            "Fleet groups compare units, but only one unit has readings. "
            "Say which column names the unit, or choose another model."
        )
    if wanted is None:
        return range(1, min(MOST_GROUPS, units) + 1)
    if wanted > units:
        raise ModelError(
            f"{units} units cannot form {wanted} groups. Ask for at most {units} states."
        )
    return range(wanted, wanted + 1)


def _carried_over(fleet: Fleet, sample: Fleet, fit: Fit) -> Floats:
    """A start for the whole fleet from a fit to its sample."""
    fits = densities(sample, fit.groups.paths, fit.groups.variances)
    counted = fit.memberships.labels * fits.ordinary[:, None]
    source = nearest_kept(fleet.unit, sample.rows)
    return np.where(source[:, None] >= 0, counted[source], 0.0)
